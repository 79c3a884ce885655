/* The state of a matrix. */
#pragma once

#include "mat/parent.h"
#include "state/state.h"

/* Creates it on first use; an error for other types */
PETSC_INTERN PetscErrorCode ArrowStateGet(Mat A, MatArrowState *state);
PETSC_INTERN void           ArrowStateAttach(Mat A, MatArrowState state);
/* NULL if there is none yet */
PETSC_INTERN PetscErrorCode ArrowStatePeek(Mat A, MatArrowState *state);
/* As the matrix is destroyed */
PETSC_INTERN PetscErrorCode ArrowStateRetire(Mat A);
/* For functions that also take plain AIJ: A's own state, or a temporary one that follows A's options. Both are up to date. */
PETSC_INTERN PetscErrorCode ArrowStateBorrow(Mat A, MatArrowState *state);
/* Only the settings are up to date, which spares a pass over the matrix */
PETSC_INTERN PetscErrorCode ArrowStateBorrowSettings(Mat A, MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateReturn(Mat A, MatArrowState *state);
