/* Rows of one panel that are added to rows of another, in a fixed order. */
#pragma once

#include "backend/cuda/context.h"

typedef struct {
  PetscInt n; /* distinct targets */
  int32_t *target, *start, *from;
} ArrowFold;

/* Row first + t is added to row target[t], which is below `rows` */
PETSC_INTERN PetscErrorCode ArrowFoldCreate(ArrowContext *context, PetscInt first, PetscInt n, const PetscInt target[], PetscInt rows,
                                            ArrowFold *fold);
PETSC_INTERN PetscErrorCode ArrowFoldApply(const ArrowContext *context, const ArrowFold *fold, PetscInt k, const PetscScalar *in,
                                           PetscScalar *out);
PETSC_INTERN PetscErrorCode ArrowFoldDestroy(ArrowFold *fold);
