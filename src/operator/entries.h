/* What the solver takes straight from the arrays of an AIJ matrix, without a plan. */
#pragma once

#include "basis/bundles.h"

/* Whether the products follow from AIJ entries that we can read */
PETSC_INTERN PetscErrorCode ArrowHasEntries(Mat A, PetscBool *hasEntries);
/* The fewest that the matrix's settings give any rank, since the ranks' choices must agree; 1 if it has no entries */
PETSC_INTERN PetscErrorCode ArrowThreadsOfMatrix(Mat A, int *threads);
/* Whether some rows are far longer than the mean */
PETSC_INTERN PetscErrorCode ArrowHasHubs(Mat A, PetscBool *hasHubs);
/* The length of each local row of A / scale */
PETSC_INTERN PetscErrorCode ArrowMeasureRows(Mat A, PetscReal scale, int threads, PetscReal sizes[]);
/* Y = A X / scale, on the host and in PETSc's precision. Y must not be X. The halo is ArrowAIJCreateHalo()'s. */
PETSC_INTERN PetscErrorCode ArrowMultiplyEntries(Mat A, PetscReal scale, PetscSF halo, ArrowBundles X, ArrowBundles Y);
