/* What comes straight from the arrays of an AIJ matrix, without a plan: its traits, and an operator for a few products. */
#pragma once

#include "operator/operator.h"

/* Whether the products follow from AIJ entries that we can read */
PETSC_INTERN PetscErrorCode ArrowHasEntries(Mat A, PetscBool *hasEntries);
/* The fewest that the matrix's settings give any rank, since the ranks' choices must agree; 1 if it has no entries */
PETSC_INTERN PetscErrorCode ArrowThreadsOfMatrix(Mat A, int *threads);
PETSC_INTERN PetscErrorCode ArrowMeasureEntries(Mat A, ArrowTraits *traits);
/* The length of each local row of an operator with entries */
PETSC_INTERN PetscErrorCode ArrowMeasureRows(ArrowOperator *op, PetscReal sizes[]);
/* It works on the host and in PETSc's precision */
PETSC_INTERN PetscErrorCode ArrowOperatorSetUp_Entries(ArrowOperator *op);
