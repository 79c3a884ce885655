/* Building levels. `pending` marks the local entries that no level holds yet, and `left` counts them over all ranks. */
#pragma once

#include "decompose/decompose.h"

/* Orders the entries that `pending` marks: the `head` vertices of highest degree, an arrangement of the others, the empty ones.
   `level` comes with its shape, head and width; a width of PETSC_DECIDE makes one block a part. */
PETSC_INTERN PetscErrorCode ArrowLevelArrange(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt index,
                                              ArrowLevel *level, MatArrowArrangement *used);
/* Counts the pending entries that the level holds. With `take`, also unmarks them and places those of blocks and bands. */
PETSC_INTERN PetscErrorCode ArrowLevelHolds(const ArrowLevel *level, PetscInt index, PetscBool take, ArrowPlacement *placement,
                                            char pending[], PetscInt64 *count);

PETSC_INTERN PetscErrorCode ArrowTakeLevel(ArrowLevel *level, ArrowPlacement *placement, char pending[], PetscInt64 *left,
                                           ArrowDecomposition *decomposition);
PETSC_INTERN PetscErrorCode ArrowTakeRemainder(ArrowPlacement *placement, PetscBool compact, char pending[], PetscInt64 *left,
                                               ArrowDecomposition *decomposition);

PETSC_INTERN PetscErrorCode ArrowDecomposeByWidth(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt64 left,
                                                  ArrowDecomposition *decomposition);
PETSC_INTERN PetscErrorCode ArrowApplyKnownLevels(ArrowPlacement *placement, char pending[], PetscInt64 left,
                                                  ArrowDecomposition *decomposition);
PETSC_INTERN PetscErrorCode ArrowDecomposeByCost(const ArrowMethod *method, ArrowPlacement *placement, PetscBool isGraph, char pending[],
                                                 PetscInt64 left, ArrowDecomposition *decomposition);
