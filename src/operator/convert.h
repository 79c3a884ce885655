/* Sparse matrices of other types, as AIJ. */
#pragma once

#include "sys/compat.h"

/* An AIJ matrix with A's entries, options and prefix. NULL unless A is of a sparse type other than AIJ, or dense if it `takesDense`,
   and its product follows its entries. */
PETSC_INTERN PetscErrorCode ArrowCopyAsAIJ(Mat A, PetscBool takesDense, Mat *copy, PetscBool *isFromDevice);
