/* Making our device the current one for a call, and giving the caller's back. */
#pragma once

#include "backend/cuda/context.h"

/* The device of this process */
PETSC_INTERN int ArrowChosenDevice;

/* For the first contact, where a failure is no error */
PETSC_INTERN cudaError_t ArrowSwitchDevice(ArrowCallersDevice *callers);
PETSC_INTERN cudaError_t ArrowSwitchBack(const ArrowCallersDevice *callers);

PETSC_INTERN PetscErrorCode ArrowEnterDevice(ArrowCallersDevice *callers);
PETSC_INTERN PetscErrorCode ArrowLeaveDevice(const ArrowCallersDevice *callers);
