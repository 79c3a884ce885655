#include "backend/cpu/resident/scaling.h"

PetscErrorCode ArrowScalingSet(ArrowScaling *scaling, const ArrowKernels *kernels, PetscInt m, const PetscReal scale[])
{
  const size_t n = (size_t)m + 1;

  PetscFunctionBegin;
  PetscCall(PetscFree4(scaling->native[0], scaling->native[1], scaling->single[0], scaling->single[1]));
  *scaling = (ArrowScaling){.position = scaling->position};
  if (!scale && !scaling->position) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc4(n, &scaling->native[0], n, &scaling->native[1], n * ARROW_REALS, &scaling->single[0], n * ARROW_REALS,
                         &scaling->single[1]));
  for (PetscInt i = 0; i < m; i++) {
    scaling->native[ARROW_SCALE_IN][i]  = scale ? scale[i] : 1;
    scaling->native[ARROW_SCALE_OUT][i] = scale ? 1 / scale[i] : 1;
  }
  for (int direction = 0; direction < 2; direction++) kernels->toSingle(scaling->native[direction], m, scaling->single[direction]);
  for (int32_t i = 0; i < ARROW_LONGEST_TILE; i++) {
    scaling->counting[i] = i;
    scaling->quarters[i] = i * ARROW_QUARTERS;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowScalingDestroy(ArrowScaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(scaling->position));
  PetscCall(ArrowScalingSet(scaling, NULL, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a product with a tile of one entry a row, which the kernels are tuned for at every width */
void ArrowScaleRows(const ArrowScaling *scaling, ArrowScaleDirection direction, const ArrowKernels *kernels, MatArrowPrecision precision,
                    PetscInt k, size_t first, PetscInt rows, const void *in, void *out)
{
  ArrowRule rule     = {0};
  ArrowTile diagonal = {.group       = &(ArrowRowGroup){1, (int32_t)rows},
                        .ngroups     = 1,
                        .target      = scaling->counting,
                        .slot        = scaling->quarters,
                        .hasQuarters = PETSC_TRUE,
                        .value       = scaling->native[direction] + first};

  if (precision == MAT_ARROW_PRECISION_SINGLE) diagonal.value = scaling->single[direction] + first * ARROW_REALS;
  if (scaling->position && direction == ARROW_SCALE_IN) {
    diagonal.target = scaling->position + first;
    rule.flags      = ARROW_COLD_OUT;
  } else if (scaling->position) {
    diagonal.slot        = scaling->position + first;
    diagonal.hasQuarters = PETSC_FALSE;
    rule.flags           = ARROW_COLD_IN;
  }
  kernels->multiply[precision](&diagonal, &rule, k, in, out);
}
