/* The solver's vectors, on either back end and across the ranks. Where they do not fill their last bundle, its other columns are zero. */
#pragma once

#include "backend/cpu/cpu.h"
#include "backend/cpu/kernels.h"
#include <float.h>
#include <petscsf.h>

/* It gives C = V^H M W, for a positive definite M */
typedef struct {
  PetscErrorCode (*dot)(void *context, ArrowBundles V, ArrowBundles W, PetscScalar C[]);
  void *context;
} ArrowInnerProduct;

/* Where M is the identity */
PETSC_INTERN const ArrowInnerProduct ArrowEuclidean;

/* With the rows, back end, kernels and threads of `like`. Memory is touched only as bundles are written. */
PETSC_INTERN PetscErrorCode ArrowBundlesCreate(ArrowBundles like, MatArrowPrecision precision, PetscInt count, ArrowBundles *V);
/* Whether so many would fit on every rank's device */
PETSC_INTERN PetscErrorCode ArrowBundlesWouldFit(ArrowBundles like, PetscInt count, PetscBool *fits);
/* A slice is only emptied */
PETSC_INTERN PetscErrorCode ArrowBundlesDestroy(ArrowBundles *V);

PETSC_INTERN PetscErrorCode ArrowBundlesZero(ArrowBundles V);
/* On one back end; the precisions may differ */
PETSC_INTERN PetscErrorCode ArrowBundlesCopy(ArrowBundles from, ArrowBundles to);
/* Between any two back ends. Beyond the first `columns`, all is taken to be zero. */
PETSC_INTERN PetscErrorCode ArrowBundlesTransfer(ArrowBundles from, PetscInt columns, ArrowBundles to);
/* Into another order of the rows, forward from the star forest's roots or in reverse, in PETSc's precision and between any two back ends.
   Without a star forest it copies. */
PETSC_INTERN PetscErrorCode ArrowBundlesCarry(PetscSF order, ScatterMode mode, ArrowBundles from, ArrowBundles to);
/* Sets one column to a random vector of about unit length, the same on any number of ranks. Each call advances the seed. */
PETSC_INTERN PetscErrorCode ArrowBundlesRandomize(ArrowBundles V, PetscInt column, uint64_t *seed);
/* Makes the first `count` columns such vectors, and the others zero */
PETSC_INTERN PetscErrorCode ArrowBundlesSetRandom(ArrowBundles V, PetscInt count, uint64_t *seed);
/* Between a column in PETSc's precision and this rank's part of a vector on the host */
PETSC_INTERN PetscErrorCode ArrowBundlesGetColumn(ArrowBundles V, PetscInt column, PetscScalar x[]);
PETSC_INTERN PetscErrorCode ArrowBundlesSetColumn(ArrowBundles V, PetscInt column, const PetscScalar x[]);

/* Of one bundle in PETSc's precision, also where the squares would underflow */
PETSC_INTERN PetscErrorCode ArrowBundlesNorms(ArrowBundles V, PetscReal norms[ARROW_BUNDLE]);
/* W = V C, where W may be a part of V */
PETSC_INTERN PetscErrorCode ArrowBundlesCombine(ArrowBundles V, const PetscScalar C[], ArrowBundles W);
/* W = W - V C */
PETSC_INTERN PetscErrorCode ArrowBundlesSubtract(ArrowBundles V, const PetscScalar C[], ArrowBundles W);
/* y = y + weight x, for one bundle each */
PETSC_INTERN PetscErrorCode ArrowBundlesAdd(PetscReal weight, ArrowBundles x, ArrowBundles y);
/* Removes from W its part in an orthonormal V */
PETSC_INTERN PetscErrorCode ArrowBundlesProject(ArrowInnerProduct inner, ArrowBundles V, ArrowBundles W);

static inline ArrowBundles ArrowLikeOnHost(ArrowBundles V)
{
  V.backend = &ArrowBackendResident;
  return V;
}

static inline PetscInt ArrowBundlesFor(PetscInt columns)
{
  return (columns + ARROW_BUNDLE - 1) / ARROW_BUNDLE;
}

static inline PetscReal ArrowEpsilon(MatArrowPrecision precision)
{
  return precision == MAT_ARROW_PRECISION_SINGLE ? FLT_EPSILON : PETSC_MACHINE_EPSILON;
}
