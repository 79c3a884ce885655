/* What is solved: something that multiplies bundles, behind one small table.

   An operator stands for A / scale, whose entries are near 1 at most, so that no square in a norm underflows. Every eigenvalue and
   residual inside the solver is of that matrix, in the space that the deflation leaves.

   With a mass matrix M it stands for the *pencil* A x = lambda M x. Vectors then have M's inner product. Their *images* under A or M
   are of another kind: the product of a vector with an image is the Euclidean one. */
#pragma once

#include "basis/bundles.h"

typedef struct ArrowOperator ArrowOperator;

/* The Chebyshev polynomial that stays within [-1, 1] on center +- half */
typedef struct {
  PetscInt  degree;
  PetscReal center, half;
  PetscInt
    period; /* divides the degree, or is 0: so often it projects off the deflation space, whose vectors would grow too large or leak */
} ArrowPolynomial;

typedef struct {
  PetscErrorCode (*multiply)(ArrowOperator *op, ArrowBundles X, ArrowBundles Y);
  /* NULL if it has no faster way than a product at a time */
  PetscErrorCode (*evaluate)(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y);
  /* About the length of each local row. NULL if only products can tell. */
  PetscErrorCode (*rowsizes)(ArrowOperator *op, PetscReal sizes[]);
  PetscErrorCode (*destroy)(ArrowOperator *op);
} ArrowOperatorOps;

/* What an operator's costs follow from, and what it can do. All ranks have the same figures. */
typedef struct {
  PetscInt    rows, dimension; /* the second without the deflation space */
  PetscMPIInt ranks;
  int         threads;
  PetscBool   hasMass;
  PetscInt    massless; /* the dimension of M's null space */
  PetscBool   hasSingle, mayReorder;
  PetscBool   hasBlockProduct;               /* of its own, if it has no entries */
  PetscInt    passBundles[ARROW_PRECISIONS]; /* of a Gram matrix on the kernels: so many cost no more than one. Otherwise 0. */

  /* Only with entries, and then `entries` is positive */
  PetscInt64 entries;        /* of all ranks, with a diagonal one for each row */
  double     excess;         /* of the busiest rank's entries and ghosts over the mean of the entries, as a share of that mean */
  double     misses[2];      /* the shares of the entries that probably miss the cache, within the ranks' own blocks and outside them */
  PetscBool  hasHubs;        /* rows far longer than the mean */
  double     diagonalSpread; /* with hubs: the greatest diagonal entry over the mean, if none is negative */
  double     work, traffic;  /* the most entries that a rank multiplies in a step, and the most rows that it exchanges */
  double     balance;        /* that work over the mean */

  /* Only with a deflation space */
  PetscBool leaks;                           /* A takes some vector out of it */
  PetscReal leastDeflated, greatestDeflated; /* bounds of A within it */
} ArrowTraits;

/* An eigenproblem as it is given. Its vectors are on the host, in PETSc's precision. */
typedef struct {
  Mat                    A, M;      /* the second is NULL in a standard problem */
  PetscInt               massless;  /* the dimension of M's null space */
  Vec                    scaling;   /* NULL, or what turns its vectors into the caller's, row by row */
  struct ArrowRectangle *rectangle; /* whose Gram matrix stands in for A, or NULL */
  ArrowBundles           deflation; /* orthonormal; all other bundles are made like it */
  PetscInt               deflated;  /* its columns that the caller gave */
  PetscInt               locked;    /* those that the solve has added, from the next bundle on */
  PetscReal             *values;    /* of the operator within both, once it has inspected them */
  ArrowBundles           initial;   /* the caller's guesses at the wanted vectors */
  PetscInt               guesses;   /* its columns */
} ArrowProblem;

struct ArrowOperator {
  const ArrowOperatorOps *ops;
  void                   *data;
  Mat                     A;
  PetscReal               scale; /* a power of two */
  ArrowInnerProduct       inner; /* in which it is Hermitian */
  ArrowOperator          *mass;  /* multiplies by M, or is NULL */
  ArrowTraits             traits;
  ArrowBundles            like;                        /* its vectors are made like this */
  ArrowBundles            deflation[ARROW_PRECISIONS]; /* see ArrowOperatorGetDeflation() */
  ArrowBundles            terms;                       /* work space of a recurrence, or of a mass operator */
  const PetscReal        *deflatedValues;              /* its problem's */
  PetscInt64             *products;                    /* the solve's count of products with single vectors */
};

/* How the kernels are to be set up for a matrix with entries */
typedef struct {
  PetscBool seeksCover;    /* or else leaves each entry where AIJ has it */
  PetscInt  deviceBundles; /* that the solve would keep on a device; 0 keeps it on the CPU */
  PetscBool prefersDevice;
} ArrowKernelUse;

/* The traits that take no set-up to find */
PETSC_INTERN PetscErrorCode ArrowProblemGetTraits(const ArrowProblem *problem, ArrowTraits *traits);
PETSC_INTERN PetscErrorCode ArrowProblemDestroy(ArrowProblem *problem);
/* Whether A has entries, and M too if there is one */
PETSC_INTERN PetscErrorCode ArrowProblemHasEntries(const ArrowProblem *problem, PetscBool *hasEntries);

/* It borrows the problem. With a `use`, entries are multiplied by the kernels; without one, where they lie, which needs no set-up and no
   memory. Any other matrix goes through MatMult(). The scale is PETSC_DECIDE, unless it and the traits are those of an earlier
   operator for the problem. */
PETSC_INTERN PetscErrorCode ArrowOperatorCreate(const ArrowProblem *problem, const ArrowTraits *traits, const ArrowKernelUse *use,
                                                PetscReal scale, PetscInt64 *products, ArrowOperator *op);
PETSC_INTERN PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op);
/* Y = A X / scale, where Y is not X, and Y = p(A / scale) X, where it may be. Neither projects Y off the deflation space. */
PETSC_INTERN PetscErrorCode ArrowOperatorMultiply(ArrowOperator *op, ArrowBundles X, ArrowBundles Y);
PETSC_INTERN PetscErrorCode ArrowOperatorEvaluate(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y);
/* About the length of each local row, in a new array. Without entries that takes so many products, up to a bundle. */
PETSC_INTERN PetscErrorCode ArrowOperatorRowSizes(ArrowOperator *op, PetscInt samples, PetscReal *sizes[]);
/* Finds the problem's values, and whether its deflation space leaks */
PETSC_INTERN PetscErrorCode ArrowOperatorInspectDeflation(ArrowOperator *op, ArrowProblem *problem);

/* deflation.c */
/* After the problem's space has changed */
PETSC_INTERN PetscErrorCode ArrowOperatorSetDeflation(ArrowOperator *op, const ArrowProblem *problem);
/* The deflation space beside the operator's other vectors. A copy is made when it is first needed, and stays with the operator. */
PETSC_INTERN PetscErrorCode ArrowOperatorGetDeflation(ArrowOperator *op, MatArrowPrecision precision, ArrowBundles *deflation);
/* Projects X off the deflation space */
PETSC_INTERN PetscErrorCode ArrowOperatorDeflate(ArrowOperator *op, ArrowBundles X);

/* mass.c, all in PETSc's precision */
/* Gives M x, which lasts until the operator's next inner product, or x itself in a standard problem */
PETSC_INTERN PetscErrorCode ArrowOperatorWeigh(const ArrowOperator *op, ArrowBundles x, ArrowBundles *weighed);
/* Turns the image A x of one bundle into the residual for these values, and gives its columns' lengths over those of M x. Rounding leaves a
   residual `stretch` times as large as it would in a standard problem. */
PETSC_INTERN PetscErrorCode ArrowOperatorResidual(ArrowOperator *op, ArrowBundles x, ArrowBundles weighed, const PetscReal values[],
                                                  ArrowBundles image, PetscReal residuals[], PetscReal stretch[]);
PETSC_INTERN PetscErrorCode ArrowOperatorDeflateImage(ArrowOperator *op, ArrowBundles image);
/* It serves as `op->inner`, with the mass operator for its context */
PETSC_INTERN PetscErrorCode ArrowDotWithMass(void *mass, ArrowBundles V, ArrowBundles W, PetscScalar C[]);

/* C = V^H W for images W */
static inline PetscErrorCode ArrowDotWithImage(ArrowBundles V, ArrowBundles W, PetscScalar C[])
{
  return ArrowEuclidean.dot(NULL, V, W, C);
}

/* C = V^H W in the operator's inner product */
static inline PetscErrorCode ArrowOperatorDot(const ArrowOperator *op, ArrowBundles V, ArrowBundles W, PetscScalar C[])
{
  return op->inner.dot(op->inner.context, V, W, C);
}

static inline PetscInt ArrowDeflated(const ArrowTraits *traits)
{
  return traits->rows - traits->dimension;
}

/* The eigenvalues that are finite and not deflated */
static inline PetscInt ArrowFinite(const ArrowTraits *traits)
{
  return traits->dimension - traits->massless;
}

/* T(t + 1) = coefficient (A - center) T(t) - T(t - 1) */
static inline PetscReal ArrowChebyshevCoefficient(const ArrowPolynomial *p, PetscInt t)
{
  return (t ? 2 : 1) / p->half;
}
