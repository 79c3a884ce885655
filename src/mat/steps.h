/* Steps for the library's own solvers. */
#pragma once

#include "state/state.h"

/* From X to Y, which may be the same. A may be plain AIJ, with a state of the caller's; otherwise `state` is NULL. */
PETSC_INTERN PetscErrorCode ArrowRunSteps(Mat A, MatArrowState state, ArrowSteps *steps, MatArrowPrecision precision, Mat X, Mat Y);
