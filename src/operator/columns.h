/* The means and the spreads of a compressed matrix's columns. */
#pragma once

#include "operator/compressed.h"

typedef struct {
  PetscScalar mean;
  PetscReal   deviation; /* the sample's standard one; exactly 0 for a constant column */
  PetscBool   isFull;    /* every entry is stored */
} ArrowColumn;

/* A new array, for this rank's columns */
PETSC_INTERN PetscErrorCode ArrowMeasureColumns(const ArrowCompressed *c, ArrowColumn *columns[]);
/* Gives the matrix values of its own, in which the full columns are centred. That adds no entry. */
PETSC_INTERN PetscErrorCode ArrowCenterFullColumns(ArrowCompressed *c, const ArrowColumn columns[]);
