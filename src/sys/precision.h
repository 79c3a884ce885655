/* The two precisions in which steps can run. A scalar is one real number, or two in a complex build. */
#pragma once

#include "sys/compat.h"

#if defined(PETSC_USE_COMPLEX)
  #define ARROW_REALS 2
#else
  #define ARROW_REALS 1
#endif

enum { ARROW_PRECISIONS = 2 };

static inline size_t ArrowScalarBytes(MatArrowPrecision precision)
{
  return precision == MAT_ARROW_PRECISION_SINGLE ? ARROW_REALS * sizeof(float) : sizeof(PetscScalar);
}
