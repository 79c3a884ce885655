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
constexpr int REALS = 2;
#else
constexpr int REALS = 1;
#endif

struct Scalar {
  Real reals[REALS];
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
  for (int p = 0; p < REALS; p++) sum.reals[p] += term.reals[p];
}

struct Terms {
  Scalar a, b, c, d;
};

__device__ inline Scalar Times(const Scalar &x, const Scalar &y)
{
  Scalar product;

  product.reals[REALS - 1] = x.reals[0] * y.reals[REALS - 1] + x.reals[REALS - 1] * y.reals[0];
  product.reals[0]         = x.reals[0] * y.reals[0] - (REALS == 2 ? x.reals[REALS - 1] * y.reals[REALS - 1] : 0);
  return product;
}

} // namespace
