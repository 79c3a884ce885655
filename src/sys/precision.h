/* The two precisions in which steps can run. A scalar is one real number, or two in a complex build. */
#pragma once

#include "sys/compat.h"

#if defined(PETSC_USE_COMPLEX)
  #define ARROW_PARTS 2
#else
  #define ARROW_PARTS 1
#endif

enum { ARROW_PRECISIONS = 2 };

static inline size_t ArrowScalarBytes(MatArrowPrecision precision)
{
  return precision == MAT_ARROW_PRECISION_SINGLE ? ARROW_PARTS * sizeof(float) : sizeof(PetscScalar);
}
