/* Solves with PETSc's own Cholesky factor for all columns of a bundle at once. PETSc takes one column at a time, and with the few entries a
   row that such a factor has, four cost hardly more than one. That makes a whole solve of a road graph 1.3 to 1.4 times as fast.

   PETSc does not document how it stores the factor, so a view is only given if it reproduces one of PETSc's solves. */
#pragma once

#include "multiply/bundles.h"
#include <petscksp.h>

/* U^T D U. A row has the negated entries of U beyond the diagonal, and last the inverse of its entry of D. */
typedef struct {
  Mat             factor; /* NULL without a view */
  PetscInt        n;
  const PetscInt *start, *column;
  PetscScalar    *value;
} ArrowFactorView;

/* Of a KSP that is set up, on one rank. It must be restored before the factor changes. */
PETSC_INTERN PetscErrorCode ArrowFactorViewGet(KSP ksp, ArrowFactorView *view);
PETSC_INTERN PetscErrorCode ArrowFactorViewRestore(ArrowFactorView *view);
/* Gives the solution times the weight. In place, on 1, 2 or ARROW_BUNDLE row-major columns */
PETSC_INTERN void ArrowSubstitute(const ArrowFactorView *view, size_t k, PetscReal weight, PetscScalar x[]);
