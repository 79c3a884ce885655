/* A shell matrix on the caller's compressed arrays. */
#pragma once

#include "sys/compat.h"

typedef struct {
  PetscBool         isByColumns;
  const PetscInt   *start, *index;
  const void       *value;
  MatArrowPrecision precision;
  PetscInt          threads; /* as MatArrowSetThreads() takes them */
} ArrowArrays;

/* NULL unless A is such a matrix, and has not been changed */
PETSC_INTERN PetscErrorCode ArrowGetArrays(Mat A, const ArrowArrays **arrays);
