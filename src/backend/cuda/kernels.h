/* Our own device kernels. Panels are row-major with k columns. Each call queues work on the stream and may have none. */
#pragma once

#include <cuda_runtime_api.h>
#include <petscconf.h>
#include <stdint.h>

#if defined(__cplusplus)
extern "C" {
#endif

/* out[i * ldout + v] = in[v * ldin + i], or +=, for `vectors` vectors of `length` entries */
cudaError_t ArrowDeviceTranspose(cudaStream_t stream, size_t vectors, size_t length, const void *in, size_t ldin, int add, void *out,
                                 size_t ldout);
/* out[t] = in[from[t]] */
cudaError_t ArrowDevicePack(cudaStream_t stream, size_t n, const int32_t *from, size_t k, const void *in, void *out);
/* out[target[t]] += in[from[e]] for e from start[t] to start[t + 1], in that order; the targets are distinct */
cudaError_t ArrowDeviceFold(cudaStream_t stream, size_t n, const int32_t *target, const int32_t *start, const int32_t *from, size_t k,
                            const void *in, void *out);
/* y = a y + b x + c previous + d first, without the terms whose panels are NULL. The host holds the four coefficients. */
cudaError_t ArrowDeviceCombine(cudaStream_t stream, size_t n, const void *coefficients, const void *x, const void *previous,
                               const void *first, void *y);
cudaError_t ArrowDeviceReLU(cudaStream_t stream, size_t n, void *values);

#if defined(__cplusplus)
}
#endif
