/* What LOBPCG applies to its residuals: about the inverse of sign (A - shift M), with the shift just beyond the wanted end.

   That is the caller's PC, or else a Chebyshev polynomial in single precision of the matrix scaled to a unit diagonal. An operator
   without entries gets neither. */
#pragma once

#include "spectral/request.h"

typedef struct {
  /* The caller sets these */
  const ArrowRequest *request;
  const ArrowProblem *given; /* for its scaling */
  ArrowOperator      *op;
  PetscInt64         *products;

  PetscReal shift;    /* a height */
  PetscReal diagonal; /* the greatest height of a unit vector */
  Mat       matrix;   /* W sign (A - shift M) W */
  Vec       weights;  /* the diagonal of W */
  PetscReal top;      /* of that matrix's spectrum */
  PetscReal typical;  /* of the diagonal before it was scaled */
  PetscReal range;    /* that over the *edge*, where the block ends in that spectrum */
  PetscInt  degree;
  void     *rows; /* room for the polynomial's operand */
} ArrowPreconditioner;

PETSC_INTERN PetscErrorCode ArrowPreconditionerSetUp(ArrowPreconditioner *T);
/* Follows the heights of a block's first and last Ritz value, and the first one's residual */
PETSC_INTERN PetscErrorCode ArrowPreconditionerAdapt(ArrowPreconditioner *T, PetscReal first, PetscReal last, PetscReal residual);
/* In place, on images. The lengths of the results mean nothing. */
PETSC_INTERN PetscErrorCode ArrowPreconditionerApply(ArrowPreconditioner *T, ArrowBundles R);
PETSC_INTERN PetscErrorCode ArrowPreconditionerDestroy(ArrowPreconditioner *T);
