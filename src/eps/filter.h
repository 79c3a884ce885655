/* The polynomial in A on which Lanczos runs: a Chebyshev polynomial of odd degree, which stays within [-1, 1] on the unwanted part of the
   spectrum and grows fast outside it. An odd degree keeps the order of the eigenvalues out there, on both sides.

   A *height* is an eigenvalue turned so that the wanted ones are the highest: lambda, -lambda or |lambda|. */
#pragma once

#include "sys/compat.h"

typedef enum { ARROW_LARGEST, ARROW_SMALLEST, ARROW_LARGEST_MAGNITUDE } ArrowWhich;

typedef struct {
  ArrowWhich which;
  PetscInt   degree;       /* 1 is no filter: A itself */
  PetscReal  center, half; /* of the damped interval */
} ArrowFilter;

/* What is known of the spectrum */
typedef struct {
  PetscReal least, greatest; /* estimates from outside */
  PetscReal lastWanted;      /* a height at most that of the last wanted eigenvalue */
  PetscReal edge;            /* a lower height, with some unwanted eigenvalues above it */
} ArrowSpectrum;

static inline PetscReal ArrowHeight(ArrowWhich which, PetscReal eigenvalue)
{
  return which == ARROW_LARGEST ? eigenvalue : which == ARROW_SMALLEST ? -eigenvalue : PetscAbsReal(eigenvalue);
}

/* It amplifies no eigenvalue more than `mostGain` times */
PETSC_INTERN ArrowFilter ArrowFilterChoose(ArrowWhich which, const ArrowSpectrum *spectrum, PetscReal mostGain, PetscInt mostDegree);
/* The eigenvalue that the filter takes to this value. Within the damped interval there are many, and it returns PETSC_FALSE. */
PETSC_INTERN PetscBool ArrowFilterInvert(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue);
/* About how much larger a residual is for A than for the filter */
PETSC_INTERN PetscReal ArrowFilterResidualScale(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue);
/* The coefficients of step t of its recurrence */
PETSC_INTERN void ArrowFilterGetTerms(const ArrowFilter *filter, PetscInt t, PetscScalar *a, PetscScalar *b);
