/* The arrow layout for the library's own solvers. */
#pragma once

#include "state/state.h"

/* MatArrowCreateOrdered() with a state that is up to date */
PETSC_INTERN PetscErrorCode ArrowCreateOrdered(Mat A, MatArrowState state, Mat *B, IS *rows);
