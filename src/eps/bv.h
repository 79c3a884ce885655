/* Between SLEPc's vectors and bundles on the host, in PETSc's precision. */
#pragma once

#include "basis/bundles.h"
#include <slepcbv.h>

/* To the first columns of X, whose others become zero */
PETSC_INTERN PetscErrorCode ArrowReadColumns(BV V, PetscInt first, PetscInt count, ArrowBundles X);
/* To the first columns of V, which become its active ones */
PETSC_INTERN PetscErrorCode ArrowWriteColumns(ArrowBundles X, PetscInt count, BV V);
