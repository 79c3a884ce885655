/* The Rayleigh-Ritz method, with the operator itself or with a filter of it. */
#pragma once

#include "spectral/filter/filter.h"

/* Replaces the first `count` columns by the Ritz vectors of A in their span, highest first. Lost directions lower the count. */
PETSC_INTERN PetscErrorCode ArrowRayleighRitz(ArrowOperator *op, ArrowWhich which, ArrowBundles X, PetscInt *count, PetscReal values[]);
/* The same for a filter that keeps the operator's order. The values are the filter's own, in the order of A's heights. */
PETSC_INTERN PetscErrorCode ArrowRayleighRitzOfFilter(const ArrowFilter *filter, ArrowBundles X, PetscInt *count, PetscReal values[]);
