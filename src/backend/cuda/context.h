/* The process's hold on its device: two streams, the libraries' handles, and memory that may run out. All engines and vectors share it,
   which keeps their work in order. */
#pragma once

#include "backend/cuda/kernels.h"
#include "multiply/engine.h"
#include <cublas_v2.h>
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

#define ArrowCallBLAS(call)                                                                                                                \
  do {                                                                                                                                     \
    const cublasStatus_t status_ = (call);                                                                                                 \
    PetscCheck(status_ == CUBLAS_STATUS_SUCCESS, PETSC_COMM_SELF, PETSC_ERR_GPU, "%s: status %d", #call, (int)status_);                    \
  } while (0)

/* PetscScalar, as the libraries name it */
#if defined(PETSC_USE_REAL_SINGLE)
  #define ARROW_CUDA_SCALAR (PetscDefined(USE_COMPLEX) ? CUDA_C_32F : CUDA_R_32F)
#else
  #define ARROW_CUDA_SCALAR (PetscDefined(USE_COMPLEX) ? CUDA_C_64F : CUDA_R_64F)
#endif

typedef struct {
  int              users;
  cudaStream_t     compute, copy;
  cudaStream_t     own; /* `compute`, unless PETSc has a stream */
  cudaEvent_t      handOver;
  cusparseHandle_t sparse; /* these two only once they are asked for */
  cublasHandle_t   blas;
  PetscBool        isFull; /* an allocation has failed, and later ones are skipped until this is cleared */
  size_t           bytes;  /* allocated since this was last cleared */
} ArrowContext;

typedef enum { ARROW_NO_LIBRARY, ARROW_CUSPARSE, ARROW_CUBLAS } ArrowLibrary;

/* Clears `isFull` and `bytes`, and then makes whatever is missing. It must be released also if it is full. */
PETSC_INTERN PetscErrorCode ArrowContextAcquire(ArrowLibrary library, ArrowContext **context);
PETSC_INTERN PetscErrorCode ArrowContextRelease(void);
/* Before any work, as PETSc may have changed its stream */
PETSC_INTERN PetscErrorCode ArrowContextFollowPetsc(void);
/* For -log_view_gpu_time, round work on `compute` */
PETSC_INTERN PetscErrorCode ArrowTimeDevice(PetscBool starts);
/* Work that is queued on `then` from now on follows all that is queued on `first` */
PETSC_INTERN PetscErrorCode ArrowContextOrder(const ArrowContext *context, cudaStream_t first, cudaStream_t then);
PETSC_INTERN PetscErrorCode ArrowContextCreateEvent(ArrowContext *context, cudaEvent_t *event);

/* `pointer` is the address of a pointer, which is NULL when memory runs out */
PETSC_INTERN PetscErrorCode ArrowAllocate(ArrowContext *context, PetscMemType where, size_t bytes, void *pointer);
PETSC_INTERN PetscErrorCode ArrowRelease(PetscMemType where, void *pointer);
/* cudaMemcpyAsync(), for any number of bytes, which -log_view counts */
PETSC_INTERN PetscErrorCode ArrowQueueCopy(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind, cudaStream_t stream);
/* For set-up: from any host memory, complete on return */
PETSC_INTERN PetscErrorCode ArrowUpload(const ArrowContext *context, size_t bytes, const void *host, void *target);
/* Into new device memory, as 32-bit integers */
PETSC_INTERN PetscErrorCode ArrowUploadIndices(ArrowContext *context, PetscInt n, const PetscInt host[], int32_t *target[]);
