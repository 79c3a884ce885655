/* The Rayleigh-Ritz method, with the operator itself. */
#pragma once

#include "operator/operator.h"
#include "spectral/spectrum.h"

/* Replaces the first `count` columns by the Ritz vectors of A in their span, highest first. Lost directions lower the count. */
PETSC_INTERN PetscErrorCode ArrowRayleighRitz(ArrowOperator *op, ArrowWhich which, ArrowBundles X, PetscInt *count, PetscReal values[]);
