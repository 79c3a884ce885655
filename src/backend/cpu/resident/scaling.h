/* How the panels differ from the caller's X. Steps on a normalized graph S P S, with a diagonal S, keep S X. A step is then S^2 P, whose
   rows each have one value. The rows may also stand in an order of the engine's own. */
#pragma once

#include "backend/cpu/sweep.h"

typedef enum { ARROW_SCALE_IN, ARROW_SCALE_OUT } ArrowScaleDirection;

typedef struct {
  PetscScalar *native[2]; /* for each direction, in the caller's order; NULL if the panels hold X itself */
  float       *single[2];
  int32_t     *position; /* of each row in a panel; NULL for the caller's order */
  int32_t      counting[ARROW_LONGEST_TILE + ARROW_LOOKAHEAD], quarters[ARROW_LONGEST_TILE + ARROW_LOOKAHEAD];
} ArrowScaling;

/* NULL stands for ones */
PETSC_INTERN PetscErrorCode ArrowScalingSet(ArrowScaling *scaling, const ArrowKernels *kernels, PetscInt m, const PetscReal scale[]);
PETSC_INTERN PetscErrorCode ArrowScalingDestroy(ArrowScaling *scaling);
/* At most a tile of the caller's rows, from row `first` on. Without positions, `out` may be `in`. With them, the panels' side is a whole
   panel. */
PETSC_INTERN void ArrowScaleRows(const ArrowScaling *scaling, ArrowScaleDirection direction, const ArrowKernels *kernels,
                                 MatArrowPrecision precision, PetscInt k, size_t first, PetscInt rows, const void *in, void *out);
