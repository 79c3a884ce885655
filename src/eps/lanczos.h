/* The state of one solve. The columns of the basis are: the deflation space, the locked eigenvectors, the active Krylov basis, and
   the block that comes next. */
#pragma once

#include "eps/operator.h"
#include <slepc/private/epsimpl.h>

typedef struct {
  PetscReal value;      /* of the filter, if this is a Ritz pair */
  PetscReal eigenvalue; /* of A */
  PetscReal height;     /* of the eigenvalue if that is known, else of the value */
  PetscReal residual;   /* for A: estimated for a Ritz pair, and true for a locked one */
  PetscBool isKnown;    /* the filter lifts it on a wanted side, so that its eigenvalue can be told */
  PetscInt  column;     /* among the Ritz vectors, or the locked ones */
} ArrowPair;

typedef struct {
  EPS           eps;
  ArrowOperator op;
  ArrowBasis    basis;
  ArrowFilter   filter;
  ArrowSpectrum spectrum;
  PetscInt      block, widestBlock; /* columns */
  PetscInt      limit;              /* of locked and active columns together */
  PetscInt      highestDegree;      /* so far */
  PetscInt      wanted;             /* pairs */

  PetscInt   deflated, locked, active;
  PetscInt   inherited;  /* locked pairs from before the present run's random start */
  PetscInt   seenCopies; /* the columns of that start */
  ArrowPair *pairs;      /* the locked ones */
  ArrowPair *ritz;       /* the active ones, highest first */

  PetscScalar *H;                                          /* the filter in the active basis, with `limit` as its leading dimension */
  PetscScalar  R[ARROW_WIDEST_BLOCK * ARROW_WIDEST_BLOCK]; /* the next block's part in the filter of the last */
  PetscScalar *Y, *C;                                      /* the Ritz vectors in the active basis; work space of the same size */
  PetscReal   *values;
  PetscInt     near; /* the first active column that the next block's image is coupled to */

  PetscReal mostGain; /* that a filter may have without spoiling the tolerance */
  PetscReal leak;     /* the most that A takes a deflated vector out of the deflation space */
  PetscReal caution;  /* by which estimated residuals have proved too small */
  PetscReal floor;    /* of residuals, in units of rounding */
} ArrowLanczos;

/* lanczos.c: the basis holds the deflation space, and after it so many initial vectors */
PETSC_INTERN PetscErrorCode ArrowLanczosSolve(ArrowLanczos *solver, PetscInt initial);

/* ritz.c */
PETSC_INTERN void           ArrowSortPairs(PetscInt n, ArrowPair pairs[]);
PETSC_INTERN PetscErrorCode ArrowComputeRitzPairs(ArrowLanczos *solver);
/* Replaces the active basis by its first Ritz vectors, and keeps the next block */
PETSC_INTERN PetscErrorCode ArrowKeepRitzVectors(ArrowLanczos *solver, PetscInt count);
/* By the EPS's test, or for being as small as rounding allows */
PETSC_INTERN PetscErrorCode ArrowHasConverged(const ArrowLanczos *solver, PetscReal eigenvalue, PetscReal residual, PetscReal *error,
                                              PetscBool *converged);
/* After ArrowKeepRitzVectors(): locks as many of the first Ritz vectors as prove to have converged, and at most `count` */
PETSC_INTERN PetscErrorCode ArrowLock(ArrowLanczos *solver, PetscInt count);
/* Sorts the locked pairs with their vectors, and keeps the wanted ones. The active basis is lost. */
PETSC_INTERN PetscErrorCode ArrowSortLocked(ArrowLanczos *solver);

static inline PetscInt ArrowFirstActive(const ArrowLanczos *solver)
{
  return solver->deflated + solver->locked;
}

static inline PetscReal ArrowNormEstimate(const ArrowLanczos *solver)
{
  return PetscMax(PetscMax(solver->spectrum.greatest, -solver->spectrum.least), 0);
}
