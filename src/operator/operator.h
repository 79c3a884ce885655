/* The matrix of an eigenproblem, as something that multiplies bundles. It stands for A / scale, whose entries are near 1 at most, so that
   no square in a norm underflows. Every eigenvalue and residual inside the solver is of that matrix. */
#pragma once

#include "operator/entries.h"
#include "state/state.h"

typedef struct {
  Mat           A;
  MatArrowState state;   /* if the products go through the kernels; */
  PetscSF       halo;    /* else if they come straight from the entries; */
  Vec           work[2]; /* else they go column by column, through MatMult() */
  PetscReal     scale;   /* a power of two */
  PetscBool     hasEntries;
  PetscBool     hasHubs;  /* rows far longer than the mean, if the entries are known */
  PetscInt64   *products; /* the solve's count of products with single vectors */

  /* The problem is that which the deflation space leaves */
  ArrowBundles deflation[ARROW_PRECISIONS];
  PetscInt     deflated;                        /* columns */
  PetscBool    isInvariant;                     /* A takes no vector out of the space */
  PetscReal    leastDeflated, greatestDeflated; /* bounds of A within the space, if there is one */
} ArrowOperator;

/* The Chebyshev polynomial that stays within [-1, 1] on center +- half */
typedef struct {
  PetscInt  degree;
  PetscReal center, half;
  PetscBool projectsEachStep; /* off the deflation space, whose vectors would otherwise grow too large or leak out of it */
} ArrowPolynomial;

/* What an operator is for. With all zero, it multiplies by the CPU's kernels. */
typedef struct {
  PetscBool onlyVerifies;  /* too few products to pay for any set-up, and none in place */
  double    steps;         /* expected, with one bundle each; 0 if that is not known */
  PetscInt  deviceBundles; /* that the solve would keep on a device, if it may use one */
  PetscBool prefersDevice;
} ArrowUse;

/* Copies the deflation space, whose columns are orthonormal. Bundles for it must be made like that copy. The scale may be PETSC_DECIDE. */
PETSC_INTERN PetscErrorCode ArrowOperatorCreate(Mat A, ArrowBundles deflation, PetscInt deflated, PetscReal scale, ArrowUse use,
                                                PetscInt64 *products, ArrowOperator *op);
PETSC_INTERN PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op);
/* Whether it can multiply in single precision */
PETSC_INTERN PetscBool ArrowOperatorHasSingle(const ArrowOperator *op);
/* Y = A X / scale and Y = p(A / scale) X, where Y may be X. Neither projects Y off the deflation space. */
PETSC_INTERN PetscErrorCode ArrowOperatorMultiply(ArrowOperator *op, ArrowBundles X, ArrowBundles Y);
PETSC_INTERN PetscErrorCode ArrowOperatorEvaluate(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y);
/* About the length of each local row, for a matrix of any type, in a new array */
PETSC_INTERN PetscErrorCode ArrowOperatorRowSizes(ArrowOperator *op, PetscReal *sizes[]);

static inline PetscBool ArrowOperatorIsOnDevice(const ArrowOperator *op)
{
  return op->deflation[MAT_ARROW_PRECISION_NATIVE].backend->isDevice;
}

static inline int ArrowOperatorThreads(const ArrowOperator *op)
{
  return op->deflation[MAT_ARROW_PRECISION_NATIVE].threads;
}

static inline PetscInt ArrowOperatorDimension(const ArrowOperator *op)
{
  return op->A->rmap->N - op->deflated;
}
