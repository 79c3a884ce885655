/* The part of the CUDA runtime that the back end uses, as the test double provides it. */
#pragma once

#include <stddef.h>

#if defined(__cplusplus)
extern "C" {
#endif

typedef enum {
  cudaSuccess                     = 0,
  cudaErrorInvalidValue           = 1,
  cudaErrorMemoryAllocation       = 2,
  cudaErrorNoDevice               = 100,
  cudaErrorNoKernelImageForDevice = 209
} cudaError_t;
enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost = 2, cudaMemcpyDeviceToDevice = 3 };
enum { cudaStreamNonBlocking = 1, cudaEventDisableTiming = 2 };
typedef enum { CUDA_R_32F = 0, CUDA_R_64F = 1, CUDA_C_32F = 4, CUDA_C_64F = 5 } cudaDataType;
typedef struct FakeStream *cudaStream_t;
typedef struct FakeEvent  *cudaEvent_t;

cudaError_t cudaGetDeviceCount(int *count);
cudaError_t cudaGetDevice(int *device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaDeviceSynchronize(void);
cudaError_t cudaGetLastError(void);
const char *cudaGetErrorString(cudaError_t error);
cudaError_t cudaMalloc(void **pointer, size_t bytes);
cudaError_t cudaMallocHost(void **pointer, size_t bytes);
cudaError_t cudaFree(void *pointer);
cudaError_t cudaFreeHost(void *pointer);
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind, cudaStream_t stream);
cudaError_t cudaMemsetAsync(void *to, int value, size_t bytes, cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventSynchronize(cudaEvent_t event);

/* The driver's part */
#define ARROW_CUDA_DRIVER "libcuda_double.so"
int cuCtxGetCurrent(void **context);
int cuCtxSetCurrent(void *context);

/* What the warps of our block kernel have asked of global memory, in sectors of 32 bytes */
typedef struct {
  size_t requests, lanes, sectors;
} FakeTraffic;

/* What only the double has: its records, and the faults that a test can ask for */
typedef struct {
  size_t      uploaded, downloaded, pageable; /* bytes; the last are uploads from memory that is not pinned */
  size_t      allocations, live, inUse;       /* calls so far; objects and bytes of device memory not yet freed */
  size_t      products, longestRow;           /* calls of a block kernel; the longest row that cuSPARSE saw */
  size_t      launches;                       /* of our kernels */
  FakeTraffic operands, results, other;       /* loads of X, stores of Y, and the rest */
  int         countsTraffic;                  /* which is slow */
  size_t      waits, deviceWaits;             /* calls in which the host waits for the device; those for all of it */
  unsigned    contexts;                       /* a bit for each device that has one */
  double      loggedFlops, loggedBytes;       /* for -log_view */
  size_t      timings;
  size_t      capacity; /* bytes of device memory, or 0 for no limit */
  size_t      failing;  /* the value of `allocations` from which they fail, or 0 */
} FakeDevice;

extern FakeDevice fakeDevice;
/* Where the host can reach device memory, as a GPU-aware MPI can */
void *FakeReach(const void *pointer, size_t bytes);

#if defined(__cplusplus)
}
#endif
