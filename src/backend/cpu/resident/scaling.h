/* Steps on a normalized graph S P S, with a diagonal S, keep S X in their panels. A step is then S^2 P, whose rows each have one value. */
#pragma once

#include "backend/cpu/sweep.h"

typedef enum { ARROW_SCALE_IN, ARROW_SCALE_OUT } ArrowScaleDirection;

typedef struct {
  PetscScalar *native[2]; /* for each direction; NULL if the panels hold X itself */
  float       *single[2];
  int32_t      counting[ARROW_LONGEST_TILE + ARROW_LOOKAHEAD];
} ArrowScaling;

/* NULL frees it */
PETSC_INTERN PetscErrorCode ArrowScalingSet(ArrowScaling *scaling, const ArrowKernels *kernels, PetscInt m, const PetscReal scale[]);
/* At most a tile of rows, from row `first` on. `out` may be `in`. */
PETSC_INTERN void ArrowScaleRows(const ArrowScaling *scaling, ArrowScaleDirection direction, const ArrowKernels *kernels,
                                 MatArrowPrecision precision, PetscInt k, size_t first, PetscInt rows, const void *in, void *out);
