/* The function of A on which Lanczos runs. It lifts the wanted eigenvalues clear of the others, and keeps their order.

     none        A itself, for eigenvalues that stand clear already
     polynomial  a Chebyshev polynomial, which stays within [-1, 1] below the edge. An odd degree keeps the order on both sides.
     inverse     (s I - A)^-1, with s just beyond the wanted end; see inverse.h */
#pragma once

#include "spectral/filter/inverse.h"

typedef enum { ARROW_FILTER_NONE, ARROW_FILTER_POLYNOMIAL, ARROW_FILTER_INVERSE } ArrowFilterKind;

typedef struct {
  ArrowFilterKind kind;
  ArrowWhich      which;
  ArrowPolynomial polynomial;
  PetscReal       leastLifted; /* the height below which the polynomial lifts too little for Lanczos */
  PetscBool       isForCluster;
  ArrowInverse   *inverse;
} ArrowFilter;

/* A polynomial for Lanczos that amplifies no eigenvalue more than `mostGain` times, or no filter */
PETSC_INTERN ArrowFilter ArrowFilterForLanczos(const ArrowOperator *op, const ArrowSpectrum *spectrum, PetscReal mostGain);
/* One of at most `degree` that damps as much of the spectrum as it can by this `reduction`, beside the last wanted eigenvalue */
PETSC_INTERN ArrowFilter ArrowFilterForPolish(const ArrowOperator *op, const ArrowSpectrum *spectrum, PetscReal reduction, PetscInt degree);
/* Y may be X */
PETSC_INTERN PetscErrorCode ArrowFilterApply(const ArrowFilter *filter, ArrowOperator *op, ArrowBundles X, ArrowBundles Y);
/* The eigenvalue that the filter takes to this value, or PETSC_FALSE if it does not lift one there */
PETSC_INTERN PetscBool ArrowFilterInvert(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue);
/* About how much larger a residual is for A than for the filter */
PETSC_INTERN PetscReal ArrowFilterResidualScale(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue);
