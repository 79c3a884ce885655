/* New matrices from those of a problem, which must have entries. */
#pragma once

#include "sys/compat.h"

/* Makes a new matrix an arrow one that is multiplied as A would have been */
PETSC_INTERN PetscErrorCode ArrowInheritSettings(Mat A, Mat heir);
/* C = S (A - shift M) S, for a diagonal S. M and S may be NULL for the identity. */
PETSC_INTERN PetscErrorCode ArrowCreateShifted(Mat A, PetscReal shift, Mat M, Vec S, Mat *C);
