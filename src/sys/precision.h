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

static inline PetscScalar ArrowReadScalar(MatArrowPrecision precision, const void *values, size_t t)
{
  if (precision == MAT_ARROW_PRECISION_NATIVE) return ((const PetscScalar *)values)[t];
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(((const float *)values)[2 * t], ((const float *)values)[2 * t + 1]);
#else
  return ((const float *)values)[t];
#endif
}

static inline void ArrowWriteScalar(MatArrowPrecision precision, void *values, size_t t, PetscScalar value)
{
  if (precision == MAT_ARROW_PRECISION_NATIVE) ((PetscScalar *)values)[t] = value;
  else if (!PetscDefined(USE_COMPLEX)) ((float *)values)[t] = (float)PetscRealPart(value);
  else {
    ((float *)values)[2 * t]     = (float)PetscRealPart(value);
    ((float *)values)[2 * t + 1] = (float)PetscImaginaryPart(value);
  }
}
