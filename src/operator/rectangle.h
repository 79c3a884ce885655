/* The matrix whose singular values are wanted: B = P A D / unit, where P may centre the columns and D may scale them. Neither is ever
   applied to the entries, so B stays as sparse as A. */
#pragma once

#include "operator/columns.h"

/* A vector on the side of the rows has an entry for each row */
typedef enum { ARROW_ROWS, ARROW_COLUMNS, ARROW_BOTH_SIDES } ArrowSide;

typedef struct ArrowRectangle {
  Mat                 A;
  ArrowBundles        like[ARROW_BOTH_SIDES]; /* its vectors are made like these */
  ArrowSide           shortSide, longSide;
  PetscReal           unit;     /* a power of two, which the caller keeps near the largest singular value that is left */
  ArrowBundles        removed;  /* orthonormal bundles of the long side, which the Gram matrix leaves out. The caller owns them. */
  ArrowColumn        *columns;  /* of A, once they have been measured */
  PetscInt64          products; /* of A or its transpose with single vectors */
  const volatile int *stop;     /* may be NULL */

  ArrowCompressed compressed;                /* it has no blocks if A is known only by its products */
  Vec             vectors[ARROW_BOTH_SIDES]; /* for those */
  ArrowBundles    work[ARROW_BOTH_SIDES];
  PetscReal      *weights;                 /* D, or NULL */
  ArrowBundles    ones[ARROW_PRECISIONS];  /* if it is centred: one column of unit length, which P removes */
  ArrowBundles    means[ARROW_PRECISIONS]; /* A^H times that, over `meansUnit` */
  PetscReal       meansUnit;
  PetscBool       hasLargeMeans, hasExtremeWeights;
} ArrowRectangle;

/* It starts as all zeros, and can be destroyed after an error too */
PETSC_INTERN PetscErrorCode ArrowRectangleCreate(Mat A, PetscBool centers, PetscBool scales, ArrowRectangle *r);
PETSC_INTERN PetscErrorCode ArrowRectangleDestroy(ArrowRectangle *r);

/* rectangleproducts.c */
/* Y = B X for a Y on the side of the rows, and otherwise Y = B^H X */
PETSC_INTERN PetscErrorCode ArrowRectangleMultiply(ArrowRectangle *r, ArrowSide sideOfY, ArrowBundles X, ArrowBundles Y);
/* From the short side to the long one and back. `between` gets the first product, if it has bundles. */
PETSC_INTERN PetscErrorCode ArrowRectangleMultiplyGram(ArrowRectangle *r, ArrowBundles X, ArrowBundles between, ArrowBundles Y);
/* Whether it has a faster way to a polynomial of the Gram matrix than a product at a time, and that way */
PETSC_INTERN PetscBool      ArrowRectangleCanEvaluate(const ArrowRectangle *r);
PETSC_INTERN PetscErrorCode ArrowRectangleEvaluate(ArrowRectangle *r, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y);

static inline PetscBool ArrowRectangleHasEntries(const ArrowRectangle *r)
{
  return (PetscBool)(r->compressed.pass.nblocks > 0);
}

/* Whether a factor of this size leaves the products well within float's range */
static inline PetscBool ArrowSuitsSingle(PetscReal factor)
{
  return (PetscBool)(factor > 1e-12 && factor < 1e12);
}
