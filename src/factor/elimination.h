/* L D L^H of a dissected matrix, across the ranks. Each front passes the Schur complement on its border to its parent, as in Duff and
   Reid's multifrontal method (ACM TOMS 9, 1983). All these functions are collective. */
#pragma once

#include "factor/dissection.h"

/* A bundle on one rank's fronts */
typedef struct {
  PetscScalar *held;            /* the separator's own rows, and then all the block's */
  PetscScalar *x[ARROW_FRONTS]; /* with their borders. The block's lies in `held`. */
  PetscScalar *message[2];      /* for each child */
} ArrowFrontBundle;

typedef struct {
  ArrowCholesky    cholesky[ARROW_FRONTS];
  ArrowFrontBundle work;
} ArrowElimination;

/* As ArrowCholeskyFactorize(), of shift M - sign A. A rank that lacks memory calls the error handler, and there is then no factor. */
PETSC_INTERN PetscErrorCode ArrowEliminate(const ArrowDissection *dissection, PetscReal sign, PetscReal shift, PetscInt most,
                                           ArrowElimination *factor, PetscInt *negative);
/* The solution times the weight, for a row-major bundle in the factor's order and this layout. y may be x. */
PETSC_INTERN PetscErrorCode ArrowEliminationSolve(const ArrowDissection *dissection, ArrowElimination *factor, PetscLayout layout,
                                                  PetscReal weight, const PetscScalar x[], PetscScalar y[]);
/* The norms of a solution for a random right-hand side, and of its residual */
PETSC_INTERN PetscErrorCode ArrowEliminationTry(const ArrowDissection *dissection, const ArrowElimination *factor, PetscReal *size,
                                                PetscReal *residual);
PETSC_INTERN PetscErrorCode ArrowEliminationDestroy(ArrowElimination *factor);
