/* Between the caller's column-major operands and row-major panels on the device.
   Host operands pass in chunks through two lanes, so that the host's copy, the bus and the transposing kernel all overlap. */
#pragma once

#include "backend/cuda/context.h"

typedef struct {
  PetscScalar *pinned, *device;
  cudaEvent_t  copied, transposed; /* the last use of `device` by each stream */
} ArrowLane;

typedef struct {
  ArrowLane lanes[2];
  size_t    entries; /* of a lane */
} ArrowStaging;

PETSC_INTERN PetscErrorCode ArrowStagingReserve(ArrowContext *context, PetscInt rows, PetscInt k, ArrowStaging *staging);
PETSC_INTERN PetscErrorCode ArrowStagingDestroy(ArrowStaging *staging);
/* A host x is free again on return, and a host y complete */
PETSC_INTERN PetscErrorCode ArrowStagingLoad(const ArrowContext *context, const ArrowStaging *staging, const ArrowOperands *operands,
                                             PetscInt rows, PetscScalar *panel);
PETSC_INTERN PetscErrorCode ArrowStagingStore(const ArrowContext *context, const ArrowStaging *staging, const PetscScalar *panel,
                                              PetscInt rows, const ArrowOperands *operands);
/* Takes the panel to the host and back, for a sigma that runs only there */
PETSC_INTERN PetscErrorCode ArrowStagingApply(const ArrowContext *context, const ArrowStaging *staging, ArrowSteps *steps, PetscInt rows,
                                              PetscInt k, PetscScalar *panel);
