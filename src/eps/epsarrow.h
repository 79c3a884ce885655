/* What an EPS of type arrow keeps. */
#pragma once

#include "spectral/solver.h"

typedef struct {
  ArrowSolverSettings settings;
  ArrowSummary        summary; /* of the last solve */
} EPS_Arrow;

PETSC_INTERN PetscErrorCode EPSSetFromOptions_Arrow(EPS eps, ArrowOptionItems PetscOptionsObject);
