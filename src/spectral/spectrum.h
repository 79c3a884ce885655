/* What the probe has learnt of a spectrum.

   A *height* is an eigenvalue turned so that the wanted ones are the highest: lambda, -lambda or |lambda|. An *interior* problem has been
   shifted so that its target is 0, and its heights are -|lambda|, on the wanted sides. */
#pragma once

#include "sys/compat.h"

typedef enum { ARROW_LARGEST, ARROW_SMALLEST, ARROW_LARGEST_MAGNITUDE, ARROW_NEAREST, ARROW_NEXT_ABOVE, ARROW_NEXT_BELOW } ArrowWhich;

typedef struct {
  ArrowWhich which;
  PetscReal  least, greatest; /* estimates from outside */
  PetscReal  top, bottom;     /* heights that some eigenvalues reach, from below and from above */
  PetscReal  last;            /* about the height of the last wanted eigenvalue */
  PetscReal  edge;            /* a lower height, with some unwanted eigenvalues above it, and never inside a tight cluster */
  PetscReal  excess;          /* how many times more eigenvalues lie above the edge than a filter should lift */
  PetscBool  isResolved;      /* more steps would not move the edge */
  PetscBool  hasCluster;      /* of more wanted eigenvalues than a bundle has columns, too close for the probe to tell apart */
  PetscBool  hasOutlier;      /* the top has converged, well clear of what follows */
  PetscInt   steps;           /* that the probe took */
} ArrowSpectrum;

static inline int ArrowEnds(ArrowWhich which)
{
  return which == ARROW_LARGEST_MAGNITUDE ? 2 : 1;
}

static inline PetscBool ArrowIsInterior(ArrowWhich which)
{
  return (PetscBool)(which >= ARROW_NEAREST);
}

static inline PetscReal ArrowHeight(ArrowWhich which, PetscReal eigenvalue)
{
  if (which == (eigenvalue < 0 ? ARROW_NEXT_ABOVE : ARROW_NEXT_BELOW)) return PETSC_MIN_REAL;
  if (ArrowIsInterior(which)) return -PetscAbsReal(eigenvalue);
  return which == ARROW_LARGEST ? eigenvalue : which == ARROW_SMALLEST ? -eigenvalue : PetscAbsReal(eigenvalue);
}

/* The estimate from outside of the highest height */
static inline PetscReal ArrowCeiling(const ArrowSpectrum *spectrum)
{
  return PetscMax(ArrowHeight(spectrum->which, spectrum->least), ArrowHeight(spectrum->which, spectrum->greatest));
}

static inline PetscReal ArrowNorm(const ArrowSpectrum *spectrum)
{
  return PetscMax(PetscAbsReal(spectrum->least), PetscAbsReal(spectrum->greatest));
}
