/* Steps for the library's own solvers. */
#pragma once

#include "state/state.h"

/* Runs where the operands are. A may be plain AIJ, with a borrowed state. */
PETSC_INTERN PetscErrorCode ArrowRunSteps(Mat A, MatArrowState state, ArrowSteps *steps, const ArrowOperands *operands);
