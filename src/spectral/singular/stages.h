/* The singular value solver, as its adapter sees it. */
#pragma once

#include "spectral/singular/triplets.h"
#include "spectral/solver.h"

typedef struct {
  ArrowSummary eigensolver; /* of the last attempt */
  PetscInt     stages;
  PetscInt64   products;
  const char  *shortfall; /* why no more triplets converge, or NULL */
} ArrowSingularSummary;

/* The request's functions get singular values and their residuals. The guesses are columns on the short side. With fewer triplets
   converged than wanted, it was stopped or there is a shortfall. */
PETSC_INTERN PetscErrorCode ArrowFindTriplets(const ArrowRequest *request, ArrowRectangle *r, ArrowBundles initial, PetscInt guesses,
                                              ArrowSingularSummary *summary, ArrowTriplets *triplets);
