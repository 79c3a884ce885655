/* What an SVD of type arrow keeps. */
#pragma once

#include "spectral/singular/stages.h"
#include <petscarrowsvd.h>
#include <slepc/private/svdimpl.h>

typedef struct {
  PetscBool         centers, scales;
  EPSArrowPrecision precision;
  PetscInt          seed;
} ArrowSingularSettings;

typedef struct {
  ArrowSingularSettings settings;
  const volatile int   *stop;
  PetscBool             hadImplicitTranspose; /* under its last type */
  PetscInt              ownColumns;           /* the default that set-up gave to ncv and mpd, which it finds there the next time */

  /* Of the last solve */
  ArrowSingularSummary summary;
  ArrowTriplets        triplets;                  /* their vectors stay here until SLEPc asks for them */
  PetscLayout          layouts[ARROW_BOTH_SIDES]; /* of those, which may outlive the matrix */
  ArrowColumn         *columns;                   /* if it has measured them */
} SVD_Arrow;

PETSC_INTERN PetscErrorCode SVDSolve_Arrow(SVD svd);
PETSC_INTERN PetscErrorCode SVDComputeVectors_Arrow(SVD svd);
PETSC_INTERN PetscErrorCode SVDReset_Arrow(SVD svd);
PETSC_INTERN PetscErrorCode SVDSetFromOptions_Arrow(SVD svd, ArrowOptionItems PetscOptionsObject);

/* NULL for another type, unless the caller `needs` it */
PETSC_INTERN PetscErrorCode ArrowFindSVD(SVD svd, PetscBool needs, SVD_Arrow **arrow);
