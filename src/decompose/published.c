/* The published algorithm: LA-Decompose, in section 5.1 of Gianinazzi et al., "Arrow Matrix Decomposition", PPoPP 2024.

   While nonzeros remain, it makes one more level from them:
     1. the b vertices of highest degree go first, as the head (pruning, section 5.6);
     2. a linear arrangement orders the other vertices;
     3. the level takes the nonzeros in the head's rows and columns, and those in the b x b blocks along the diagonal.
   level.c has the three steps. If the levels are limited in number, a vertex cover places whatever the last one cannot hold. */
#include "decompose/level.h"

PetscErrorCode ArrowDecomposeByWidth(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt64 left,
                                     ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  placement->hasFullHead = PETSC_TRUE;
  do {
    const PetscInt index = decomposition->nlevels;
    ArrowLevel     level = {
          .info = {.shape = method->band ? MAT_ARROW_LEVEL_BAND : MAT_ARROW_LEVEL_BLOCKS, .head = method->width, .width = method->width}};
    MatArrowArrangement used;
    PetscInt64          held = left;

    PetscCall(ArrowLevelArrange(method, placement, pending, index, &level, &used));
    if (!index) decomposition->arrangement = used;
    if (index + 1 == method->maxLevels) PetscCall(ArrowLevelHolds(&level, index, PETSC_FALSE, placement, pending, &held));
    if (held < left) {
      level.info.shape = MAT_ARROW_LEVEL_COVER;
      level.info.head = level.info.width = 0;
      PetscCall(ArrowPlaceByCover(placement, pending, 0, NULL));
    }
    PetscCall(ArrowTakeLevel(&level, placement, pending, &left, decomposition));
  } while (left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowApplyKnownLevels(ArrowPlacement *placement, char pending[], PetscInt64 left, ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < decomposition->nlevels; l++) {
    ArrowLevel *level = &decomposition->levels[l];

    if (level->info.width) placement->hasFullHead = PETSC_TRUE;
    if (level->info.shape == MAT_ARROW_LEVEL_COVER) PetscCall(ArrowPlaceByCover(placement, pending, 0, NULL));
    PetscCall(ArrowLevelHolds(level, l, PETSC_TRUE, placement, pending, &level->info.nonzeros));
    left -= level->info.nonzeros;
  }
  PetscCheck(!left, placement->pattern->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The stored levels miss %" PetscInt64_FMT " nonzeros of this matrix", left);
  PetscFunctionReturn(PETSC_SUCCESS);
}
