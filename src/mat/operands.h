/* Checks and arrays of a product's operands. */
#pragma once

#include "multiply/engine.h"

/* Every rank holds all ranges, so all reach the same verdict without a message */
PETSC_INTERN PetscErrorCode ArrowCheckOwnership(PetscLayout given, const char givenName[], PetscLayout wanted, const char wantedName[]);
PETSC_INTERN PetscErrorCode ArrowCheckDense(Mat X, const char name[]);
PETSC_INTERN PetscErrorCode ArrowIsOnDevice(PetscObject operand, PetscBool *onDevice);
/* X to read and Y to write, which may be one matrix. A host engine gets host arrays; a device engine takes them where they are. */
PETSC_INTERN PetscErrorCode ArrowGetDenseOperands(ArrowEngine engine, Mat X, Mat Y, ArrowOperands *operands);
PETSC_INTERN PetscErrorCode ArrowRestoreDenseOperands(ArrowEngine engine, Mat X, Mat Y, ArrowOperands *operands);

static inline PetscBool ArrowTakesDeviceOperands(ArrowEngine engine)
{
  return (PetscBool)(ARROW_HAVE_DEVICE_OPERANDS && engine->backend->isDevice);
}
