/* What an EPS of type arrow keeps. */
#pragma once

#include "spectral/solver.h"
#include <petscarroweps.h>
#include <slepc/private/epsimpl.h>

typedef struct {
  EPSArrowFilter    filter;
  EPSArrowPrecision precision;
  PetscBool         mergesTwins, keepsSector;
} ArrowSolverSettings;

typedef struct {
  ArrowSolverSettings settings;
  PetscInt            ownColumns; /* the default that set-up gave to ncv and mpd, which it finds there the next time */
  ArrowRecord         record;
  ArrowSummary        summary; /* of the last solve */

  /* Of the solve that is running */
  PetscInt  needed;        /* nev, or all the pairs that there are */
  PetscInt  delivered;     /* converged pairs that stand in the EPS, with their vectors */
  PetscBool verifiesEarly; /* so that only delivered pairs count as converged, as a monitor needs */
} EPS_Arrow;

PETSC_INTERN PetscErrorCode EPSSolve_Arrow(EPS eps);
PETSC_INTERN PetscErrorCode EPSView_Arrow(EPS eps, PetscViewer viewer);
PETSC_INTERN PetscErrorCode EPSSetFromOptions_Arrow(EPS eps, ArrowOptionItems PetscOptionsObject);
