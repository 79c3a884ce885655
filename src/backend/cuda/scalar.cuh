/* What the device kernels share. */
#pragma once

#include "backend/cuda/kernels.h"

/* The tests define these to run the kernels without a GPU, and to count what their warps do with global memory */
#if !defined(GLOBAL)
  #define GLOBAL(Type, array, index)  (((Type *)(array))[index])
  #define OPERAND(Type, array, index) GLOBAL(Type, array, index)
  #define RESULT(Type, array, index)  GLOBAL(Type, array, index)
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

#if !defined(LAUNCH)
  #define LAUNCH Launch

template <typename Value> struct Exactly {
  using Type = Value;
};

/* Unlike <<< >>>, this returns its own error, so the last error stays the caller's */
template <typename... Parameters>
cudaError_t Launch(void (*kernel)(Parameters...), size_t blocks, unsigned threads, cudaStream_t stream,
                   typename Exactly<Parameters>::Type... arguments)
{
  void *pointers[] = {&arguments...};

  return cudaLaunchKernel(reinterpret_cast<const void *>(kernel), static_cast<unsigned>(blocks), threads, pointers, 0, stream);
}
#endif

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
