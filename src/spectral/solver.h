/* The solver, as its adapters see it. */
#pragma once

#include "spectral/choose.h"

/* What a solve did, for the view */
typedef struct {
  PetscInt64     products, solves;
  PetscInt       mergedRows;
  ArrowEigenPlan plan; /* the last that ran */
  ArrowHistory   history;
  PetscReal      countedWithin; /* inertia shows that no eigenvalue is missing so far or further above the last; 0 without a count */
  PetscBool      isOrdered, usedDevice;
  char           inverse[160]; /* why it was taken or not, if it was considered */
} ArrowSummary;

/* Creates the pairs, on the host. With fewer converged than wanted, it was stopped or has failed in every way that it knows. */
PETSC_INTERN PetscErrorCode ArrowEigensolve(const ArrowRequest *request, const ArrowProblem *problem, ArrowSummary *summary,
                                            ArrowPairs *pairs);
