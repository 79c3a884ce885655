/* What the device kernels share. */
#pragma once

#include "backend/cuda/kernels.h"

/* The tests define these to run the kernels without a GPU, and to count the bytes of global memory that they move */
#if !defined(LAUNCH)
  #define LAUNCH(kernel, blocks, threads, stream, ...) kernel<<<blocks, threads, 0, stream>>>(__VA_ARGS__)
  #define COUNT_BYTES(bytes)
#endif

namespace
{

#if defined(PETSC_USE_REAL_SINGLE)
using Real = float;
#else
using Real          = double;
#endif
#if defined(PETSC_USE_COMPLEX)
constexpr int PARTS = 2;
#else
constexpr int PARTS = 1;
#endif

struct Scalar {
  Real part[PARTS];
};

constexpr unsigned THREADS = 256;

__device__ inline void Add(Scalar &sum, const Scalar &term)
{
  for (int p = 0; p < PARTS; p++) sum.part[p] += term.part[p];
}

struct Terms {
  Scalar a, b, c, d;
};

__device__ inline Scalar Times(const Scalar &x, const Scalar &y)
{
  Scalar product;

  product.part[PARTS - 1] = x.part[0] * y.part[PARTS - 1] + x.part[PARTS - 1] * y.part[0];
  product.part[0]         = x.part[0] * y.part[0] - (PARTS == 2 ? x.part[PARTS - 1] * y.part[PARTS - 1] : 0);
  return product;
}

} // namespace
