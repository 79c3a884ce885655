/* The small kernels that move and combine panels. */
#include "backend/cuda/scalar.cuh"
#include "sys/hash.h"

namespace
{

constexpr unsigned THREADS = 256, TILE = 32;
/* Beyond this, threads take several entries each */
constexpr size_t MOST_BLOCKS = 1 << 16;

__device__ size_t FirstEntry()
{
  return size_t{blockIdx.x} * THREADS + threadIdx.x;
}

__device__ size_t Stride()
{
  return size_t{gridDim.x} * THREADS;
}

/* Through shared memory, so that both sides coalesce; its odd row length avoids bank conflicts */
__global__ void Transpose(size_t vectors, size_t length, const Scalar *in, size_t ldin, int add, Scalar *out, size_t ldout)
{
  __shared__ Scalar tile[TILE][TILE + 1];
  const size_t      along = (length + TILE - 1) / TILE, firstVector = blockIdx.x / along * TILE, firstEntry = blockIdx.x % along * TILE;
  const unsigned    lane = threadIdx.x % TILE;

  for (unsigned v = threadIdx.x / TILE; v < TILE; v += THREADS / TILE) {
    if (firstVector + v < vectors && firstEntry + lane < length) tile[v][lane] = in[(firstVector + v) * ldin + firstEntry + lane];
  }
  __syncthreads();
  for (unsigned i = threadIdx.x / TILE; i < TILE; i += THREADS / TILE) {
    if (firstVector + lane >= vectors || firstEntry + i >= length) continue;
    Scalar &target = out[(firstEntry + i) * ldout + firstVector + lane];

    if (add) Add(target, tile[lane][i]);
    else target = tile[lane][i];
  }
}

/* A thread for each entry, not each row, so that neighbours coalesce */
__global__ void Pack(size_t n, const int32_t *from, size_t k, const Scalar *in, Scalar *out)
{
  for (size_t t = FirstEntry(); t < n * k; t += Stride()) out[t] = in[from[t / k] * k + t % k];
}

/* No atomics, so results repeat */
__global__ void Fold(size_t n, const int32_t *target, const int32_t *start, const int32_t *from, size_t k, const Scalar *in, Scalar *out)
{
  for (size_t t = FirstEntry(); t < n * k; t += Stride()) {
    const size_t row = t / k, column = t % k;
    Scalar       sum = out[target[row] * k + column];

    for (int32_t e = start[row]; e < start[row + 1]; e++) Add(sum, in[from[e] * k + column]);
    out[target[row] * k + column] = sum;
  }
}

__global__ void Combine(size_t n, Terms terms, const Scalar *x, const Scalar *previous, const Scalar *first, Scalar *y)
{
  for (size_t t = FirstEntry(); t < n; t += Stride()) {
    Scalar sum = Times(terms.a, y[t]);

    if (x) Add(sum, Times(terms.b, x[t]));
    if (previous) Add(sum, Times(terms.c, previous[t]));
    if (first) Add(sum, Times(terms.d, first[t]));
    y[t] = sum;
  }
}

__global__ void ReLU(size_t n, Scalar *values)
{
  for (size_t t = FirstEntry(); t < n; t += Stride()) {
    if (values[t].reals[0] < 0) values[t] = Scalar{};
  }
}

__global__ void Randomize(size_t n, uint64_t first, double width, Real *values)
{
  for (size_t t = FirstEntry(); t < n; t += Stride()) values[t] = static_cast<Real>(width * (ArrowUniform(ArrowHash(first + t)) - 0.5));
}

unsigned BlocksFor(size_t entries)
{
  const size_t blocks = (entries + THREADS - 1) / THREADS;

  return static_cast<unsigned>(blocks < MOST_BLOCKS ? blocks : MOST_BLOCKS);
}

} // namespace

cudaError_t ArrowDeviceTranspose(cudaStream_t stream, size_t vectors, size_t length, const void *in, size_t ldin, int add, void *out,
                                 size_t ldout)
{
  const size_t tiles = (vectors + TILE - 1) / TILE * ((length + TILE - 1) / TILE);

  if (tiles > INT32_MAX) return cudaErrorInvalidValue;
  if (!tiles) return cudaSuccess;
  return LAUNCH(Transpose, tiles, THREADS, stream, vectors, length, static_cast<const Scalar *>(in), ldin, add, static_cast<Scalar *>(out),
                ldout);
}

cudaError_t ArrowDevicePack(cudaStream_t stream, size_t n, const int32_t *from, size_t k, const void *in, void *out)
{
  if (!n || !k) return cudaSuccess;
  return LAUNCH(Pack, BlocksFor(n * k), THREADS, stream, n, from, k, static_cast<const Scalar *>(in), static_cast<Scalar *>(out));
}

cudaError_t ArrowDeviceFold(cudaStream_t stream, size_t n, const int32_t *target, const int32_t *start, const int32_t *from, size_t k,
                            const void *in, void *out)
{
  if (!n || !k) return cudaSuccess;
  return LAUNCH(Fold, BlocksFor(n * k), THREADS, stream, n, target, start, from, k, static_cast<const Scalar *>(in),
                static_cast<Scalar *>(out));
}

cudaError_t ArrowDeviceReLU(cudaStream_t stream, size_t n, void *values)
{
  if (!n) return cudaSuccess;
  return LAUNCH(ReLU, BlocksFor(n), THREADS, stream, n, static_cast<Scalar *>(values));
}

cudaError_t ArrowDeviceCombine(cudaStream_t stream, size_t n, const void *coefficients, const void *x, const void *previous,
                               const void *first, void *y)
{
  if (!n) return cudaSuccess;
  return LAUNCH(Combine, BlocksFor(n), THREADS, stream, n, *static_cast<const Terms *>(coefficients), static_cast<const Scalar *>(x),
                static_cast<const Scalar *>(previous), static_cast<const Scalar *>(first), static_cast<Scalar *>(y));
}

cudaError_t ArrowDeviceRandomize(cudaStream_t stream, size_t n, uint64_t first, double width, void *values)
{
  if (!n) return cudaSuccess;
  return LAUNCH(Randomize, BlocksFor(n * REALS), THREADS, stream, n * REALS, first, width, static_cast<Real *>(values));
}
