/* Becoming an arrow matrix after another type has been set up. */
#pragma once

#include "mat/parent.h"

PETSC_INTERN PetscErrorCode ArrowInterceptAIJ(void);
/* From within a constructor: makes A the AIJ matrix that it was before, if it was one, and else a new one */
PETSC_INTERN PetscErrorCode ArrowBecomeAIJ(Mat A, MatType parent, PetscBool *needsSetUp);
