/* Singular triplets, and their verification with the rectangle itself. */
#pragma once

#include "operator/rectangle.h"
#include "spectral/request.h"

typedef struct {
  ArrowBundles vectors[ARROW_BOTH_SIDES];
  PetscInt     wanted, count, converged;
  PetscReal   *value, *error;
  PetscReal   *residual[ARROW_BOTH_SIDES]; /* on each side */
} ArrowTriplets;

PETSC_INTERN PetscErrorCode ArrowTripletsCreate(const ArrowRectangle *r, PetscInt wanted, ArrowTriplets *triplets);
PETSC_INTERN PetscErrorCode ArrowTripletsDestroy(ArrowTriplets *triplets);

/* From the short side's vectors, makes the long side's, the values and the residuals. From the first triplet whose residual is not below
   that share of its value, the long vectors are also made orthogonal to those before them. */
PETSC_INTERN PetscErrorCode ArrowMeasureTriplets(ArrowRectangle *r, PetscReal share, uint64_t *seed, ArrowTriplets *triplets);

/* Makes all but the first `count` columns of their bundles zero, and gives those bundles */
PETSC_INTERN PetscErrorCode ArrowKeepColumns(ArrowBundles X, PetscInt count, ArrowBundles *kept);
/* Gram-Schmidt on these columns, in their order. One without a direction of its own gets a random one. The arrays, which may be NULL,
   get each column's length after the projection, and that of what it lost. */
PETSC_INTERN PetscErrorCode ArrowOrthonormalizeColumns(ArrowBundles X, PetscInt first, PetscInt end, uint64_t *seed, PetscReal left[],
                                                       PetscReal lost[]);
