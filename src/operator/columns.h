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
/* Gives the matrix values of its own, in which the full columns with large means lie round 0. That adds no entry. */
PETSC_INTERN PetscErrorCode ArrowShiftFullColumns(ArrowCompressed *c, const ArrowColumn columns[]);

/* Taking a mean off the products loses as many digits as it has beyond its column's spread, and in a fused pass twice as many */
static inline PetscBool ArrowHasLargeMean(ArrowColumn column)
{
  return (PetscBool)(PetscAbsScalar(column.mean) > 16 * column.deviation);
}
