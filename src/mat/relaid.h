/* A better layout for the steps of a matrix, which it buys once its earlier steps would have paid for it. */
#pragma once

#include "state/state.h"

/* Counts these steps, and gives a copy of A in another layout if they should run on that, or else NULL. The state must be up to date. */
PETSC_INTERN PetscErrorCode ArrowChooseRelaid(Mat A, MatArrowState state, const ArrowSteps *steps, PetscInt k, Mat *B);
/* Row-major rows into B's layout or out of it */
PETSC_INTERN PetscErrorCode ArrowCarryRows(Mat B, ScatterMode mode, PetscInt k, MatArrowPrecision precision, const void *from, void *to);
