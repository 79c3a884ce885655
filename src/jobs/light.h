/* The coordinates of vertices with very light weights. */
#pragma once

#include "sys/compat.h"

/* N is the normalized matrix, and the roots are those of its graph's degrees */
typedef struct {
  Mat N;
  Vec roots, inverseRoots;
} ArrowNormalized;

/* Turns a unit eigenvector of N, which is accurate to the tolerance, into one of the random walk D^-1 A */
PETSC_INTERN PetscErrorCode ArrowScaleToCoordinates(const ArrowNormalized *graph, PetscReal eigenvalue, PetscReal tolerance, Vec v);
