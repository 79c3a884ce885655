/* The AIJ types beneath MATARROW. */
#pragma once

#include "sys/compat.h"

typedef PetscErrorCode ArrowMatFn(Mat);

typedef struct {
  MatType        name, arrowName;
  PetscBool      isParallel, isKnown;
  struct _MatOps ops;
  ArrowMatFn    *retrieveValues;
} ArrowParent;

PETSC_INTERN PetscErrorCode ArrowIsArrow(Mat A, PetscBool *isArrow);
/* Exactly AIJ, not a subclass */
PETSC_INTERN PetscErrorCode ArrowIsAIJ(Mat A, PetscBool *isAIJ);
/* Of an AIJ or an arrow matrix */
PETSC_INTERN PetscErrorCode ArrowGetParent(Mat A, const ArrowParent **parent);
PETSC_INTERN PetscErrorCode ArrowGetParentOfKind(PetscBool isParallel, const ArrowParent **parent);
