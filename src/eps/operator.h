/* The matrix of an eigenproblem, as something that filters blocks of columns. */
#pragma once

#include "eps/basis.h"
#include "eps/filter.h"
#include "state/state.h"

typedef struct {
  Mat           given, ordered;               /* the second once the arrow layout is in use */
  MatArrowState state;                        /* of the given one; NULL if it is not AIJ, and has only its own MatMult() */
  Mat           views[ARROW_WIDEST_BLOCK][2]; /* of the basis, by their number of columns */
  Vec           work[3];
  PetscInt64    products; /* with single vectors, so far */
} ArrowOperator;

PETSC_INTERN PetscErrorCode ArrowOperatorCreate(Mat A, ArrowOperator *op);
PETSC_INTERN PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op);
/* From k columns of the basis to k others */
PETSC_INTERN PetscErrorCode ArrowOperatorApply(ArrowOperator *op, const ArrowFilter *filter, const ArrowBasis *basis, PetscInt from,
                                               PetscInt to, PetscInt k);
/* Moves to the arrow layout, with the leading columns of the basis, if so many more products with single vectors would pay for it */
PETSC_INTERN PetscErrorCode ArrowOperatorReorderIfPays(ArrowOperator *op, double products, ArrowBasis *basis, PetscInt count);
/* Brings the leading columns back to the caller's layout */
PETSC_INTERN PetscErrorCode ArrowOperatorRestoreLayout(const ArrowOperator *op, ArrowBasis *basis, PetscInt count);
