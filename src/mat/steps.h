/* Steps for the library's own solvers, and what the functions on row-major arrays share. */
#pragma once

#include "state/state.h"

/* Runs where the operands are. A may be plain AIJ, with a borrowed state. */
PETSC_INTERN PetscErrorCode ArrowRunSteps(Mat A, MatArrowState state, ArrowSteps *steps, const ArrowOperands *operands);
/* Of an assembled arrow matrix, with its options read */
PETSC_INTERN PetscErrorCode ArrowGetReadyState(Mat A, MatArrowState *state);
/* The ranks cannot see each other's arrays, so they agree on whether all are usable */
PETSC_INTERN PetscErrorCode ArrowCheckArrays(Mat A, PetscInt k, MatArrowPrecision precision, PetscBool lacksOne);
