/* Streams and memory. */
#include "backend/cuda/context.h"
#if ARROW_HAVE_DEVICE_OPERANDS
  #include <petscdevice.h>
  #include <petscdevice_cuda.h>
#endif

static ArrowContext shared;

/* Turns lack of memory into a note. CUDA also keeps it as its last error, where the caller would find it. */
static cudaError_t Tolerate(ArrowContext *context, cudaError_t status)
{
  if (status != cudaErrorMemoryAllocation) return status;
  context->isFull = PETSC_TRUE;
  (void)cudaGetLastError();
  return cudaSuccess;
}

PetscErrorCode ArrowContextCreateEvent(ArrowContext *context, cudaEvent_t *event)
{
  PetscFunctionBegin;
  if (!context->isFull) ArrowCallCUDA(Tolerate(context, cudaEventCreateWithFlags(event, cudaEventDisableTiming)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseStream(cudaStream_t stream)
{
  PetscFunctionBegin;
  shared.compute = stream;
  if (shared.sparse) ArrowCallSparse(cusparseSetStream(shared.sparse, stream));
  if (shared.blas) ArrowCallBLAS(cublasSetStream(shared.blas, stream));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a device that is full, a library can also say that it is not initialised */
static PetscErrorCode CreateHandle(ArrowLibrary library)
{
  PetscBool isFull = PETSC_FALSE;

  PetscFunctionBegin;
  if (library == ARROW_CUSPARSE && !shared.sparse) {
    const cusparseStatus_t created = cusparseCreate(&shared.sparse);

    isFull = (PetscBool)(created == CUSPARSE_STATUS_ALLOC_FAILED || created == CUSPARSE_STATUS_NOT_INITIALIZED);
    if (isFull) shared.sparse = NULL;
    else ArrowCallSparse(created);
  } else if (library == ARROW_CUBLAS && !shared.blas) {
    const cublasStatus_t created = cublasCreate(&shared.blas);

    isFull = (PetscBool)(created == CUBLAS_STATUS_ALLOC_FAILED || created == CUBLAS_STATUS_NOT_INITIALIZED);
    if (isFull) shared.blas = NULL;
    else ArrowCallBLAS(created);
  }
  if (isFull) ArrowCallCUDA(Tolerate(&shared, cudaErrorMemoryAllocation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowContextAcquire(ArrowLibrary library, ArrowContext **context)
{
  PetscFunctionBegin;
  *context = &shared;
  shared.users++;
  shared.isFull = PETSC_FALSE;
  shared.bytes  = 0;
  if (!shared.own) {
    ArrowCallCUDA(Tolerate(&shared, cudaStreamCreateWithFlags(&shared.own, cudaStreamNonBlocking)));
    shared.compute = shared.own;
  }
  if (!shared.copy) ArrowCallCUDA(Tolerate(&shared, cudaStreamCreateWithFlags(&shared.copy, cudaStreamNonBlocking)));
  if (!shared.handOver) PetscCall(ArrowContextCreateEvent(&shared, &shared.handOver));
  if (shared.isFull) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowContextFollowPetsc());
  PetscCall(CreateHandle(library));
  PetscCall(UseStream(shared.compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowContextRelease(void)
{
  PetscFunctionBegin;
  if (--shared.users) PetscFunctionReturn(PETSC_SUCCESS);
  if (shared.blas) ArrowCallBLAS(cublasDestroy(shared.blas));
  if (shared.sparse) ArrowCallSparse(cusparseDestroy(shared.sparse));
  if (shared.handOver) ArrowCallCUDA(cudaEventDestroy(shared.handOver));
  if (shared.copy) ArrowCallCUDA(cudaStreamDestroy(shared.copy));
  if (shared.own) ArrowCallCUDA(cudaStreamDestroy(shared.own));
  shared = (ArrowContext){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's stream and its timer would each start its device, which the program may never want */
PetscErrorCode ArrowContextFollowPetsc(void)
{
  PetscFunctionBegin;
#if ARROW_HAVE_DEVICE_OPERANDS
  cudaStream_t stream;

  if (!shared.users || !PetscDeviceInitialized(PETSC_DEVICE_CUDA)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscGetCurrentCUDAStream(&stream));
  if (stream == shared.compute) PetscFunctionReturn(PETSC_SUCCESS);
  /* Not just the old stream, which its owner may have destroyed */
  ArrowCallCUDA(cudaDeviceSynchronize());
  PetscCall(UseStream(stream));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTimeDevice(PETSC_UNUSED PetscBool starts)
{
  PetscFunctionBegin;
#if ARROW_HAVE_DEVICE_OPERANDS
  if (PetscDeviceInitialized(PETSC_DEVICE_CUDA)) PetscCall(starts ? PetscLogGpuTimeBegin() : PetscLogGpuTimeEnd());
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowContextOrder(const ArrowContext *context, cudaStream_t first, cudaStream_t then)
{
  PetscFunctionBegin;
  ArrowCallCUDA(cudaEventRecord(context->handOver, first));
  ArrowCallCUDA(cudaStreamWaitEvent(then, context->handOver, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAllocate(ArrowContext *context, PetscMemType where, size_t bytes, void *pointer)
{
  void *memory = NULL;

  PetscFunctionBegin;
  /* Never empty, since cuSPARSE refuses NULL even where it reads nothing */
  bytes = PetscMax(bytes, 16);
  if (!context->isFull)
    ArrowCallCUDA(Tolerate(context, PetscMemTypeHost(where) ? cudaMallocHost(&memory, bytes) : cudaMalloc(&memory, bytes)));
  if (context->isFull) memory = NULL;
  else context->bytes += bytes;
  memcpy(pointer, &memory, sizeof(memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRelease(PetscMemType where, void *pointer)
{
  void *memory;

  PetscFunctionBegin;
  memcpy(&memory, pointer, sizeof(memory));
  memset(pointer, 0, sizeof(memory));
  if (memory) ArrowCallCUDA(PetscMemTypeHost(where) ? cudaFreeHost(memory) : cudaFree(memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowQueueCopy(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind, cudaStream_t stream)
{
  PetscFunctionBegin;
  if (!bytes) PetscFunctionReturn(PETSC_SUCCESS);
  ArrowCallCUDA(cudaMemcpyAsync(to, from, bytes, kind, stream));
  if (kind == cudaMemcpyHostToDevice) PetscCall(PetscLogCpuToGpu((PetscLogDouble)bytes));
  if (kind == cudaMemcpyDeviceToHost) PetscCall(PetscLogGpuToCpu((PetscLogDouble)bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUpload(const ArrowContext *context, size_t bytes, const void *host, void *target)
{
  PetscFunctionBegin;
  if (!bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowQueueCopy(target, host, bytes, cudaMemcpyHostToDevice, context->compute));
  ArrowCallCUDA(cudaStreamSynchronize(context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUploadIndices(ArrowContext *context, PetscInt n, const PetscInt host[], int32_t *target[])
{
  int32_t *narrow;

  PetscFunctionBegin;
  PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, n * sizeof(int32_t), target));
  if (context->isFull) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &narrow));
  for (PetscInt t = 0; t < n; t++) narrow[t] = (int32_t)host[t];
  PetscCall(ArrowUpload(context, n * sizeof(int32_t), narrow, *target));
  PetscCall(PetscFree(narrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
