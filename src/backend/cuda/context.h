/* One engine's hold on the device: two streams, a cuSPARSE handle, and memory that may run out. */
#pragma once

#include "backend/cuda/kernels.h"
#include "multiply/engine.h"
#include <cusparse.h>

#define ArrowCallCUDA(call)                                                                                                                \
  do {                                                                                                                                     \
    const cudaError_t status_ = (call);                                                                                                    \
    PetscCheck(status_ == cudaSuccess, PETSC_COMM_SELF, PETSC_ERR_GPU, "%s: %s", #call, cudaGetErrorString(status_));                      \
  } while (0)

#define ArrowCallSparse(call)                                                                                                              \
  do {                                                                                                                                     \
    const cusparseStatus_t status_ = (call);                                                                                               \
    PetscCheck(status_ == CUSPARSE_STATUS_SUCCESS, PETSC_COMM_SELF, PETSC_ERR_GPU, "%s: %s", #call, cusparseGetErrorString(status_));      \
  } while (0)

typedef struct {
  cudaStream_t     compute, copy;
  cudaStream_t     own; /* `compute`, unless PETSc has a stream */
  cudaEvent_t      handOver;
  cusparseHandle_t sparse;
  PetscBool        isFull; /* an allocation has failed, and later ones are skipped until this is cleared */
  size_t           bytes;  /* allocated since this was last cleared */
} ArrowContext;

/* The device of this process */
PETSC_INTERN int ArrowChosenDevice;

PETSC_INTERN PetscErrorCode ArrowContextCreate(ArrowContext *context);
/* Before any work: makes our device the current one, and follows PETSc's stream */
PETSC_INTERN PetscErrorCode ArrowContextEnter(ArrowContext *context);
PETSC_INTERN PetscErrorCode ArrowContextDestroy(ArrowContext *context);
/* Work that is queued on `then` from now on follows all that is queued on `first` */
PETSC_INTERN PetscErrorCode ArrowContextOrder(const ArrowContext *context, cudaStream_t first, cudaStream_t then);
PETSC_INTERN PetscErrorCode ArrowContextCreateEvent(ArrowContext *context, cudaEvent_t *event);

/* `pointer` is the address of a pointer, which is NULL when memory runs out */
PETSC_INTERN PetscErrorCode ArrowAllocate(ArrowContext *context, PetscMemType where, size_t bytes, void *pointer);
PETSC_INTERN PetscErrorCode ArrowRelease(PetscMemType where, void *pointer);
/* For set-up: from any host memory, complete on return */
PETSC_INTERN PetscErrorCode ArrowUpload(const ArrowContext *context, size_t bytes, const void *host, void *target);
/* Into new device memory, as 32-bit integers */
PETSC_INTERN PetscErrorCode ArrowUploadIndices(ArrowContext *context, PetscInt n, const PetscInt host[], int32_t *target[]);

PETSC_INTERN const ArrowBackend ArrowBackendCUDA;
