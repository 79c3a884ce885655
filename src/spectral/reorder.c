/* Moves a solve to a better order, where the steps that the probe foretells would pay for that: to an order for the cache within each
   rank, or to the arrow layout, which also changes the owners. Counts decide, not times, so that a solve repeats exactly. */
#include "spectral/solver.h"
#include "mat/attach.h"
#include "mat/ordered.h"
#include "sys/aij.h"
#include "sys/route.h"

/* Measured, in steps with one bundle that stays in cache: each order, with the plan and blocks that follow it */
static const double CACHE_ORDER_PRICE = 90, LAYOUT_PRICE = 270;
/* In nonzeros: a read that misses the cache and a dense row that travels. An order saves this share of them if the graph is like a mesh. */
static const double MISS_COST = 1.4, ROW_COST = 4, HOPED_SAVING = 0.8;
/* Graphs with hubs have a small diameter and no good order, and save only this much. */
static const double SMALL_WORLD_SAVING = 0.2;
/* A step with one bundle in products of 32 columns, which is what the layout's search counts in */
static const double PRODUCTS_A_STEP = 0.15;
/* Rows of a bundle that stay in the second-level cache. One row of the matrix in so many is looked at. */
enum { CACHED_ROWS = 1 << 15, SAMPLED = 61 };

/* The shares of all entries that probably miss the cache, within the ranks' own blocks and outside them */
static PetscErrorCode EstimateMisses(Mat A, double misses[2])
{
  PetscInt64 counts[3] = {0};
  ArrowAIJ   aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  for (PetscInt64 i = 0; i < A->rmap->n; i += SAMPLED) {
    for (int b = 0; b < aij.nblocks; b++) {
      for (PetscInt e = aij.block[b].start[i]; e < aij.block[b].start[i + 1]; e++, counts[2]++)
        counts[b] += b ? aij.nghost > CACHED_ROWS : PetscAbs(aij.block[b].column[e] - i) > CACHED_ROWS / 4;
    }
  }
  if (A->rmap->n <= CACHED_ROWS) counts[0] = 0;
  PetscCall(ArrowReduce(A->rmap->comm, MPI_SUM, 3, counts));
  for (int b = 0; b < 2; b++) misses[b] = (double)counts[b] / (double)PetscMax(counts[2], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An arrow matrix would remember the layout, which suits only this solve */
static PetscErrorCode CreateOrdered(ArrowOperator *op, PetscBool keepsOwners, double steps, Mat *ordered)
{
  ArrowMethod *const method  = &op->state->settings.method;
  const ArrowMethod  callers = *method;
  const PetscBool    isOurs  = (PetscBool)!op->state->layout.range;

  PetscFunctionBegin;
  if (callers.products == PETSC_DECIDE) method->products = (PetscInt)PetscMin(steps * PRODUCTS_A_STEP, 1e9);
  if (keepsOwners && callers.arrangement == MAT_ARROW_ARRANGEMENT_AUTO) method->arrangement = MAT_ARROW_ARRANGEMENT_NATURAL;
  const PetscErrorCode error = ArrowCreateOrdered(op->A, op->state, ordered, NULL);

  *method = callers;
  if (isOurs) PetscCall(ArrowLayoutDestroy(&op->state->layout));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowReorderIfPays(ArrowOperator *op, double steps, Mat *ordered)
{
  double misses[2] = {0};

  PetscFunctionBegin;
  *ordered = NULL;
  if (!op->state || op->state->origin || ArrowOperatorIsOnDevice(op)) PetscFunctionReturn(PETSC_SUCCESS);
  const MatArrowCost *cost = &op->state->plan->cost;

  PetscCall(EstimateMisses(op->A, misses));
  /* Threads make the steps cheaper, but hardly the order */
  const double serialSteps = steps / ArrowWorkersFor(ArrowOperatorThreads(op), (double)cost->work);
  const double saving      = HOPED_SAVING * (op->hasHubs ? SMALL_WORLD_SAVING : 1);
  const double avoidable   = MISS_COST * (misses[0] + misses[1]) + ROW_COST * (double)cost->traffic / (double)(cost->work + 1);
  const double byCache     = serialSteps * saving * MISS_COST * misses[0] - CACHE_ORDER_PRICE;
  const double byLayout    = serialSteps * (saving * avoidable + 1 - 1 / (double)cost->balance) - LAYOUT_PRICE;

  if (byCache > 0 || byLayout > 0) PetscCall(CreateOrdered(op, (PetscBool)(byCache >= byLayout), steps, ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCarryBundles(Mat ordered, ScatterMode mode, PetscInt count, ArrowBundles *X)
{
  ArrowBundles  carried = *X;
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(ArrowStateGet(ordered, &state));
  carried.rows = mode == SCATTER_FORWARD ? ordered->rmap : state->originalRows;
  PetscCall(ArrowBundlesCreate(carried, X->precision, X->count, &carried));
  for (PetscInt p = 0; p < count; p++)
    PetscCall(ArrowMoveRows(state->origin, ARROW_BUNDLE, MPI_REPLACE, mode, (PetscScalar *)X->bundle[p], (PetscScalar *)carried.bundle[p]));
  ArrowBundlesClearPadding(carried);
  PetscCall(ArrowBundlesDestroy(X));
  *X = carried;
  PetscFunctionReturn(PETSC_SUCCESS);
}
