/* A block Krylov decomposition of a filter F, with full orthogonalisation and thick restarts:

     F V = V H + Q R E^H

   V is the active basis, Q the next block, and E^H takes the rows of V's last block. The bundles of the basis are the deflation space,
   the locked vectors, V and Q, all orthonormal. A *narrow* block is one column, which has a bundle to itself until it joins V. */
#pragma once

#include "spectral/filter/filter.h"
#include "basis/orthogonal.h"

typedef struct {
  PetscReal value, residual; /* for the filter */
  PetscBool isLifted;        /* so that it stands for an eigenvalue of A */
  PetscReal eigenvalue;
  PetscReal height; /* for sorting only */
  PetscInt  column; /* of Y */
} ArrowRitzPair;

typedef struct {
  const ArrowFilter *filter;
  uint64_t          *seed;
  ArrowBundles       basis;
  PetscInt           deflation;             /* bundles */
  PetscInt           locked, active, block; /* columns: of the locked vectors, V and Q */
  PetscInt           first;                 /* the bundle where V starts */
  PetscInt           near;                  /* the first bundle of V that the image of Q is coupled to */
  PetscInt           ld;                    /* of H */
  PetscScalar       *H, R[ARROW_WIDEST_BLOCK * ARROW_WIDEST_BLOCK];
  PetscScalar       *Y, *work; /* the eigenvectors of H, and as much room again */
  PetscReal         *values;
  PetscReal          noise; /* by which H has been seen not to be Hermitian */
  PetscReal          slack; /* for ArrowOrthonormalize(); the caller may set it */
  ArrowRitzPair     *ritz;  /* highest first */
} ArrowKrylov;

/* Borrows the operator's deflation space, and the room for the locked vectors, V and Q */
PETSC_INTERN PetscErrorCode ArrowKrylovCreate(const ArrowFilter *filter, ArrowBundles room, PetscInt block, uint64_t *seed, ArrowKrylov *k);
PETSC_INTERN PetscErrorCode ArrowKrylovDestroy(ArrowKrylov *k);
/* Empties V, and makes Q from these bundles and from random ones */
PETSC_INTERN PetscErrorCode ArrowKrylovStart(ArrowKrylov *k, ArrowBundles start);
/* Has the threads clear the pages that so many more blocks will fill */
PETSC_INTERN void           ArrowKrylovTouch(const ArrowKrylov *k, PetscInt blocks);
PETSC_INTERN PetscErrorCode ArrowKrylovExtend(ArrowKrylov *k);
PETSC_INTERN PetscErrorCode ArrowKrylovFindRitzPairs(ArrowKrylov *k);
/* Replaces V by as many of the first Ritz vectors as fill these bundles */
PETSC_INTERN PetscErrorCode ArrowKrylovRestart(ArrowKrylov *k, PetscInt bundles);
/* Adds the first Ritz vectors to the locked ones, or their images if the filter asks for that.
   ArrowKrylovStart() must follow. */
PETSC_INTERN PetscErrorCode ArrowKrylovLock(ArrowKrylov *k, PetscInt count);
/* Writes the locked vectors, and those that locking so many more would add */
PETSC_INTERN PetscErrorCode ArrowKrylovGetVectors(const ArrowKrylov *k, PetscInt count, ArrowBundles X);

static inline PetscBool ArrowKrylovIsNarrow(const ArrowKrylov *k)
{
  return (PetscBool)(k->block < ARROW_BUNDLE);
}

/* The bundles that V can have */
static inline PetscInt ArrowKrylovRoom(const ArrowKrylov *k)
{
  return k->basis.count - k->first - ArrowBundlesFor(k->block) - ArrowKrylovIsNarrow(k);
}
