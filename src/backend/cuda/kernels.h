/* Our own device kernels. Panels are row-major with k columns. Each call queues work on the stream and may have none. */
#pragma once

#include <cuda_runtime_api.h>
#include <petscconf.h>
#include <stdint.h>

#if defined(__cplusplus)
extern "C" {
#endif

/* A block's task is a run of segments, with at most this many nonzeros and segments. A segment is a row, or a piece of a long one. */
enum { ARROW_TASK_NONZEROS = 512, ARROW_TASK_SEGMENTS = 128, ARROW_SEGMENT_NONZEROS = 128 };

/* Sums of weighted rows. A column below `ownRows` names a row of x, the next `ghostRows` name ghosts, and the rest rows of `sums`. */
typedef struct {
  size_t         tasks, k;
  const int32_t *firstSegment; /* of each task, and one more */
  const int32_t *start;        /* each segment's first nonzero, and one more */
  const int32_t *target;       /* each segment's row of y; or below 0, the bitwise complement of its row of `sums` */
  const int32_t *column;
  const void    *value;
  int32_t        ownRows, ghostRows;
  const void    *x, *ghosts;
  void          *sums;
} ArrowDeviceRows;

/* What becomes of a finished row: y = a sum + b x + c previous + d first, without the terms whose panels are NULL, then perhaps ReLU */
typedef struct {
  const void *coefficients; /* the four, on the host */
  const void *x, *previous, *first;
  int         relu, add;
  void       *y;
  size_t      rowStride, columnStride; /* of y */
} ArrowDeviceFinish;

cudaError_t ArrowDeviceMultiply(cudaStream_t stream, const ArrowDeviceRows *rows, const ArrowDeviceFinish *finish);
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
/* Real number t of n scalars comes from the hash of first + t, as on the host, and lies within `width` round 0 */
cudaError_t ArrowDeviceRandomize(cudaStream_t stream, size_t n, uint64_t first, double width, void *values);

#if defined(__cplusplus)
}
#endif
