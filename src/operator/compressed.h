/* A matrix's compressed rows or columns, multiplied where they lie. A solve takes too few passes to pay for the blocks of MATARROW.

   The *major* side is the one that is compressed. Each worker scatters into a panel of its own for the *minor* side. */
#pragma once

#include "operator/operator.h"

enum { ARROW_MOST_PASS_BUNDLES = ARROW_PASS_BYTES / ARROW_BUNDLE_REALS / sizeof(float) };

typedef struct {
  ArrowPass   pass; /* its S is the matrix, or by columns the conjugate transpose */
  PetscLayout major, minor;
  PetscBool   isByColumns;
  PetscInt64  entries; /* of this rank */
  PetscInt    ghosts;
  PetscSF     halo; /* NULL on one rank */

  const ArrowKernels *kernels;
  int                 threads, workers;
  PetscInt           *firstRow;            /* of each worker, and their end */
  char               *allocation, *panels; /* the operand's, one for each worker's sums, and a spare one */
  void               *ownValues[2];        /* that have replaced those of the blocks, or NULL */
} ArrowCompressed;

/* Leaves no blocks unless A is AIJ or from PetscArrowWrapArrays(). It borrows A's arrays. */
PETSC_INTERN PetscErrorCode ArrowCompressedCreate(Mat A, ArrowCompressed *c);
PETSC_INTERN PetscErrorCode ArrowCompressedDestroy(ArrowCompressed *c);
/* One pass, as backend/cpu/kernels.h has them, with at most ArrowBundlesOfPass(). It gathers from X and scatters to Y, both on the minor
   side, if they have bundles. Between them lies T, which needs none if it does both. */
PETSC_INTERN PetscErrorCode ArrowCompressedMultiply(ArrowCompressed *c, PetscReal factor, ArrowBundles X, ArrowBundles T, ArrowBundles Y);
/* On one rank, Y = p(factor^2 S^H S) X for a polynomial without a period. Its terms stay in the panels. */
PETSC_INTERN PetscErrorCode ArrowCompressedEvaluate(ArrowCompressed *c, PetscReal factor, const ArrowPolynomial *p,
                                                    const volatile int *stop, ArrowBundles X, ArrowBundles Y);

static inline PetscInt ArrowBundlesOfPass(MatArrowPrecision precision)
{
  return (PetscInt)(ARROW_PASS_BYTES / ARROW_BUNDLE / ArrowScalarBytes(precision));
}

/* The bundles from `first` on that one pass takes */
static inline ArrowBundles ArrowSliceOfPass(ArrowBundles X, PetscInt first)
{
  return ArrowSlice(X, first, PetscMin(ArrowBundlesOfPass(X.precision), X.count - first));
}
