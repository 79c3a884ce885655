/* Chooses among the ways to decompose. */
#include "decompose/level.h"
#include "sys/log.h"

static PetscErrorCode MarkAll(ArrowPattern pattern, char *pending[], PetscInt64 *count)
{
  PetscFunctionBegin;
  *count = ArrowPatternEntries(pattern);
  PetscCall(PetscMalloc1(*count + 1, pending));
  memset(*pending, 1, (size_t)*count);
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDecompose(const ArrowMethod *method, ArrowPlacement *placement, ArrowDecomposition *decomposition)
{
  PetscInt64 entries;
  PetscBool  isGraph;
  char      *pending;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Decompose, 0, 0, 0, 0));
  PetscCall(ArrowPatternIsGraph(placement->pattern, &isGraph));
  PetscCall(MarkAll(placement->pattern, &pending, &entries));
  if (!decomposition->nlevels) decomposition->arrangement = MAT_ARROW_ARRANGEMENT_NATURAL;
  if (decomposition->nlevels) PetscCall(ArrowApplyKnownLevels(placement, pending, entries, decomposition));
  else if (method->algorithm != MAT_ARROW_ALGORITHM_ARROW || method->movesNothing)
    PetscCall(ArrowTakeRemainder(placement, PETSC_FALSE, pending, &entries, decomposition));
  else if (method->width != PETSC_DECIDE && isGraph) PetscCall(ArrowDecomposeByWidth(method, placement, pending, entries, decomposition));
  else PetscCall(ArrowDecomposeByCost(method, placement, isGraph, pending, entries, decomposition));
  PetscCall(PetscFree(pending));
  PetscCall(PetscLogEventEnd(ARROW_Decompose, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDecompositionSelect(const ArrowDecomposition *decomposition, PetscInt level, ArrowPlacement *placement,
                                        char *selected[])
{
  const PetscInt entries = ArrowPatternEntries(placement->pattern);
  PetscInt64     count;
  char          *pending;

  PetscFunctionBegin;
  PetscCall(MarkAll(placement->pattern, &pending, &count));
  PetscCall(PetscMalloc1(entries + 1, selected));
  for (PetscInt l = 0; l <= level; l++) {
    PetscCall(PetscArraycpy(*selected, pending, entries));
    PetscCall(ArrowLevelHolds(&decomposition->levels[l], l, PETSC_TRUE, placement, pending, &count));
  }
  for (PetscInt e = 0; e < entries; e++) (*selected)[e] = (char)((*selected)[e] && !pending[e]);
  PetscCall(PetscFree(pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}
