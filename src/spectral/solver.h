/* The solver, as its adapters see it. */
#pragma once

#include "spectral/choose.h"
#include "spectral/record.h"

/* What a solve did, for the view */
typedef struct {
  PetscInt64     products, solves;
  PetscInt       mergedRows;
  PetscInt       stages; /* that ended with locked pairs */
  ArrowEigenPlan plan;   /* the last that ran */
  ArrowHistory   history;
  PetscReal      countedWithin; /* inertia shows that no eigenvalue is missing so far or further above the last; 0 without a count */
  PetscBool      isOrdered, usedDevice;
  PetscBool      usedReference; /* the guard did */
  PetscBool      isInexact;     /* the products have turned out to be */
  PetscBool      wasMisguided;  /* the guard did not clear a warm start */
  char           inverse[160];  /* why it was taken or not, if it was considered */
} ArrowSummary;

/* Creates the pairs, on the host. With fewer converged than wanted, it was stopped or has failed in every way that it knows. */
PETSC_INTERN PetscErrorCode ArrowEigensolve(const ArrowRequest *request, const ArrowProblem *problem, ArrowRecord *record,
                                            ArrowSummary *summary, ArrowPairs *pairs);
typedef struct {
  PetscReal ends[2];
  PetscReal doubt; /* an eigenvalue so near an end may be counted on either side */
} ArrowInterval;

/* Lowers the request's `wanted` to the eigenvalues between two ends, either of which may be infinite, or for the largest magnitudes to
   those outside them. It widens the ends a little. An interior request gets its target, or becomes one for an end of the spectrum. */
PETSC_INTERN PetscErrorCode ArrowCountRange(const ArrowProblem *problem, ArrowRecord *record, ArrowInterval *range, ArrowRequest *request);
