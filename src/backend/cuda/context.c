/* Streams and memory. */
#include "backend/cuda/context.h"
#if ARROW_HAVE_DEVICE_OPERANDS
  #include <petscdevice.h>
  #include <petscdevice_cuda.h>
#endif

int ArrowChosenDevice;

/* Turns lack of memory into a note. CUDA also keeps it as its last error, which the next launch would report. */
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

PetscErrorCode ArrowContextCreate(ArrowContext *context)
{
  PetscFunctionBegin;
  *context = (ArrowContext){0};
  ArrowCallCUDA(cudaSetDevice(ArrowChosenDevice));
  ArrowCallCUDA(Tolerate(context, cudaStreamCreateWithFlags(&context->own, cudaStreamNonBlocking)));
  ArrowCallCUDA(Tolerate(context, cudaStreamCreateWithFlags(&context->copy, cudaStreamNonBlocking)));
  PetscCall(ArrowContextCreateEvent(context, &context->handOver));
  const cusparseStatus_t created = cusparseCreate(&context->sparse);

  if (created == CUSPARSE_STATUS_ALLOC_FAILED) ArrowCallCUDA(Tolerate(context, cudaErrorMemoryAllocation));
  else ArrowCallSparse(created);
  context->compute = context->own;
  if (!context->isFull) ArrowCallSparse(cusparseSetStream(context->sparse, context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowContextEnter(PETSC_UNUSED ArrowContext *context)
{
  PetscFunctionBegin;
  ArrowCallCUDA(cudaSetDevice(ArrowChosenDevice));
#if ARROW_HAVE_DEVICE_OPERANDS
  cudaStream_t stream;

  /* Asking would start PETSc's device, which the program may never want */
  if (!PetscDeviceInitialized(PETSC_DEVICE_CUDA)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscGetCurrentCUDAStream(&stream));
  if (stream == context->compute) PetscFunctionReturn(PETSC_SUCCESS);
  /* Not just the old stream, which its owner may have destroyed */
  ArrowCallCUDA(cudaDeviceSynchronize());
  ArrowCallSparse(cusparseSetStream(context->sparse, stream));
  context->compute = stream;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowContextDestroy(ArrowContext *context)
{
  PetscFunctionBegin;
  if (context->sparse) ArrowCallSparse(cusparseDestroy(context->sparse));
  if (context->handOver) ArrowCallCUDA(cudaEventDestroy(context->handOver));
  if (context->copy) ArrowCallCUDA(cudaStreamDestroy(context->copy));
  if (context->own) ArrowCallCUDA(cudaStreamDestroy(context->own));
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

PetscErrorCode ArrowUpload(const ArrowContext *context, size_t bytes, const void *host, void *target)
{
  PetscFunctionBegin;
  if (!bytes) PetscFunctionReturn(PETSC_SUCCESS);
  ArrowCallCUDA(cudaMemcpyAsync(target, host, bytes, cudaMemcpyHostToDevice, context->compute));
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
