/* Steps for the library's own solvers. */
#pragma once

#include "state/state.h"

/* From the row-major x to y, which may be the same. A may be plain AIJ, with a borrowed state. */
PETSC_INTERN PetscErrorCode ArrowRunStepsOnRows(Mat A, MatArrowState state, ArrowSteps *steps, PetscInt k, MatArrowPrecision precision,
                                                const void *x, void *y);
