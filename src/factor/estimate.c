/* Chooses between a dissection and the whole matrix on one rank, and counts the fill. */
#include "factor/factor.h"
#include "partition/partition.h"
#include "sys/log.h"
#include "sys/route.h"

/* Of the factorisation, as many as take the time of ordering one entry of the matrix */
static const double FLOPS_TO_ORDER = 1000;

/* As ArrowGuessFill() would have it. A breadth-first level is about twice as wide as a separator that a partitioner has found. */
static PetscErrorCode GuessFill(const ArrowFactor *factor, double entries, ArrowFill *fill)
{
  const ArrowDissection *d = &factor->dissection;
  const double           n = (double)factor->rows->N, edges = (entries - n) / 2;
  PetscInt64             widest = d->front[ARROW_SEPARATOR].own;

  PetscFunctionBegin;
  PetscCall(ArrowReduce(factor->rows->comm, MPI_MAX, 1, &widest));
  *fill = ArrowDenseFill(PetscClipInterval(edges - n + 1, 0, d->first ? 2.0 * (double)widest : n / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnalyseWhole(const ArrowFactor *factor, ArrowFillLimit limit, ArrowDissection *whole, ArrowFill *fill)
{
  double headFlops;

  PetscFunctionBegin;
  PetscCall(ArrowDissect(factor->rows, &factor->own, factor->hasMass, 1, factor->owner, whole));
  PetscCall(ArrowFrontsAnalyse(whole, factor->rows, &factor->own, limit, fill, &headFlops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Separators are taken as dense, which on a graph that is nearly a forest can be far worse than minimum degree */
static PetscErrorCode PreferWhole(ArrowFactor *factor, ArrowFillLimit limit)
{
  ArrowDissection whole;
  ArrowFill       fill;

  PetscFunctionBegin;
  limit.most =
    (ArrowFill){.entries = PetscMin(limit.most.entries, factor->fill.entries), .flops = PetscMin(limit.most.flops, factor->fill.flops)};
  limit.guessesFirst = PETSC_FALSE;
  PetscCall(AnalyseWhole(factor, limit, &whole, &fill));
  if (ArrowIsWithin(fill, limit.most)) {
    ArrowSwap(ArrowDissection, whole, factor->dissection);
    factor->fill = fill;
  }
  PetscCall(ArrowDissectionDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(ArrowFactor *factor, ArrowFillLimit limit)
{
  const PetscLayout      rows    = factor->rows;
  const PetscMPIInt      parts   = (PetscMPIInt)PetscMin(rows->size, rows->N / ARROW_LEAST_BLOCK);
  ArrowDissection *const d       = &factor->dissection;
  PetscInt64             entries = factor->own.start[rows->n];
  PetscBool              hasPartitioner;
  double                 headFlops;

  PetscFunctionBegin;
  PetscCall(ArrowReduce(rows->comm, MPI_SUM, 1, &entries));
  PetscCall(ArrowHavePartitioner(factor->owner, PETSC_FALSE, &hasPartitioner));
  if (!hasPartitioner) PetscCall(ArrowHavePartitioner(factor->owner, PETSC_TRUE, &hasPartitioner));
  if (parts > 1 && hasPartitioner) {
    PetscCall(PetscLogEventBegin(ARROW_Dissect, 0, 0, 0, 0));
    PetscCall(ArrowDissect(rows, &factor->own, factor->hasMass, parts, factor->owner, d));
    PetscCall(PetscLogEventEnd(ARROW_Dissect, 0, 0, 0, 0));
    PetscCall(GuessFill(factor, (double)entries, &factor->fill));
    if (limit.guessesFirst && !ArrowIsWithin(factor->fill, limit.most)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (d->first) {
    PetscCall(ArrowFrontsAnalyse(d, rows, &factor->own, limit, &factor->fill, &headFlops));
    PetscCall(PetscInfo(factor->owner, "%d blocks give %.3g entries, %.3g on the busiest rank, and %.3g flops in a row, %.3g in the head\n",
                        parts, factor->fill.entries, ArrowOnBusiestRank(factor->fill), factor->fill.flops, headFlops));
    if (limit.mayGather && headFlops > FLOPS_TO_ORDER * (double)entries) PetscCall(PreferWhole(factor, limit));
  } else if (limit.mayGather || rows->size == 1) PetscCall(AnalyseWhole(factor, limit, d, &factor->fill));
  else factor->fill.entries = PetscMax(factor->fill.entries, PetscMax(2 * limit.most.entries, (double)entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorEstimate(ArrowFactor *factor, ArrowFactor *earlier, ArrowFillLimit limit, ArrowFill *fill)
{
  ArrowDissection *const known  = &earlier->dissection;
  PetscBool              isSame = PETSC_FALSE;

  PetscFunctionBegin;
  if (known->first && known->threads == limit.threads && known->hasMass == factor->hasMass)
    PetscCall(ArrowFrontsTakeValues(known, factor->rows, &factor->own, &isSame));
  if (isSame) {
    ArrowSwap(ArrowDissection, factor->dissection, *known);
    factor->fill = earlier->fill;
  }
  PetscCall(ArrowFactorDestroy(earlier));
  if (!isSame) PetscCall(Analyse(factor, limit));
  *fill = factor->fill;
  PetscFunctionReturn(PETSC_SUCCESS);
}
