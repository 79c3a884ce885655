/* The list of levels, and moving nonzeros into it. */
#include "decompose/level.h"

PetscErrorCode ArrowDecompositionAppend(ArrowDecomposition *decomposition, const ArrowLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((decomposition->nlevels + 1) * sizeof(ArrowLevel), &decomposition->levels));
  decomposition->levels[decomposition->nlevels++] = *level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDecompositionDestroy(ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < decomposition->nlevels; l++) PetscCall(PetscFree(decomposition->levels[l].position));
  PetscCall(PetscFree(decomposition->levels));
  decomposition->nlevels = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the pending entries that the level holds into it, and the level into the decomposition */
PetscErrorCode ArrowTakeLevel(ArrowLevel *level, ArrowPlacement *placement, char pending[], PetscInt64 *left,
                              ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  PetscCall(ArrowLevelHolds(level, decomposition->nlevels, PETSC_TRUE, placement, pending, &level->info.nonzeros));
  *left -= level->info.nonzeros;
  PetscCall(ArrowDecompositionAppend(decomposition, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the vertices that the pending entries touch, and puts them first */
static PetscErrorCode CompactLevel(ArrowPattern p, const char pending[], ArrowLevel *level)
{
  PetscInt  *touched;
  PetscInt64 rows = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost + 1, &touched));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (pending[e]) touched[i] = touched[p->slot[e]] = 1;
    }
  }
  PetscCall(ArrowPatternCollect(p, MPI_SUM, touched));
  for (PetscInt i = 0; i < p->m; i++) {
    touched[i] = !touched[i];
    rows += !touched[i];
  }
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &rows));
  level->info.rows = (PetscInt)rows;
  PetscCall(PetscMalloc1(p->m + 1, &level->position));
  PetscCall(ArrowOffsetsByKey(p->comm, p->m, touched, NULL, level->position));
  PetscCall(PetscFree(touched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last level: whatever remains, wherever it has been placed */
PetscErrorCode ArrowTakeRemainder(ArrowPlacement *placement, PetscBool compact, char pending[], PetscInt64 *left,
                                  ArrowDecomposition *decomposition)
{
  ArrowLevel level = {.info = {.shape = MAT_ARROW_LEVEL_COVER, .rows = placement->pattern->rows->N}};

  PetscFunctionBegin;
  if (compact) PetscCall(CompactLevel(placement->pattern, pending, &level));
  PetscCall(ArrowTakeLevel(&level, placement, pending, left, decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}
