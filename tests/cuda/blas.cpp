/* cuBLAS in PETSc's precision. */
#include "cublas_v2.h"
#include "double.h"
#include <complex>
#include <petscconf.h>

struct FakeBLAS {
  cudaStream_t stream;
};

namespace
{

#if defined(PETSC_USE_REAL_SINGLE)
using Real = float;
#else
using Real   = double;
#endif
#if defined(PETSC_USE_COMPLEX)
using Scalar = std::complex<Real>;
Scalar Conjugate(Scalar x)
{
  return std::conj(x);
}
#else
using Scalar = Real;
Scalar Conjugate(Scalar x)
{
  return x;
}
#endif
constexpr bool         IS_SINGLE = sizeof(Real) == sizeof(float), IS_COMPLEX = sizeof(Scalar) > sizeof(Real);
constexpr cudaDataType REAL = IS_SINGLE ? CUDA_R_32F : CUDA_R_64F, SCALAR = !IS_COMPLEX ? REAL : IS_SINGLE ? CUDA_C_32F : CUDA_C_64F;

struct Matrix {
  Scalar *first;
  size_t  rows, columns, stride;

  Scalar &operator()(size_t i, size_t j) const
  {
    return first[j * stride + i];
  }
  bool IsApartFrom(const Matrix &other) const
  {
    return &other(other.rows - 1, other.columns - 1) < first || &(*this)(rows - 1, columns - 1) < other.first;
  }
};

Matrix Reach(const void *first, size_t rows, size_t columns, size_t stride)
{
  REQUIRE(rows && columns && stride >= rows);
  return {static_cast<Scalar *>(FakeReach(first, ((columns - 1) * stride + rows) * sizeof(Scalar))), rows, columns, stride};
}

void Multiply(cublasOperation_t op, Scalar alpha, const Matrix &A, const Matrix &B, Scalar beta, const Matrix &C)
{
  for (size_t j = 0; j < C.columns; j++) {
    for (size_t i = 0; i < C.rows; i++) {
      Scalar sum = 0;

      for (size_t t = 0; t < B.rows; t++) sum += (op == CUBLAS_OP_N ? A(i, t) : op == CUBLAS_OP_T ? A(t, i) : Conjugate(A(t, i))) * B(t, j);
      C(i, j) = beta == Scalar(0) ? alpha * sum : alpha * sum + beta * C(i, j);
    }
  }
}

} // namespace

cublasStatus_t cublasCreate(cublasHandle_t *handle)
{
  if (AllocationFails()) return CUBLAS_STATUS_NOT_INITIALIZED;
  Track(*handle = new FakeBLAS{});
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle)
{
  Untrack(handle);
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream)
{
  REQUIRE(IsLive(handle));
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasNrm2Ex(cublasHandle_t handle, int n, const void *x, cudaDataType type, int step, void *result, cudaDataType resultType,
                            cudaDataType executionType)
{
  const auto *const entries = static_cast<const Scalar *>(FakeReach(x, n * sizeof(Scalar)));
  Real              norm    = 0;

  REQUIRE(IsLive(handle) && type == SCALAR && step == 1 && resultType == REAL && executionType == REAL);
  cudaStreamSynchronize(handle->stream);
  for (int i = 0; i < n; i++) norm = std::hypot(norm, std::abs(entries[i]));
  *static_cast<Real *>(result) = norm;
  fakeDevice.downloaded += sizeof(Real);
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasGemmEx(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k, const void *alpha,
                            const void *A, cudaDataType typeA, int lda, const void *B, cudaDataType typeB, int ldb, const void *beta,
                            void *C, cudaDataType typeC, int ldc, cublasComputeType_t compute, cublasGemmAlgo_t /*algorithm*/)
{
  const Matrix a = opA == CUBLAS_OP_N ? Reach(A, m, k, lda) : Reach(A, k, m, lda), b = Reach(B, k, n, ldb), c = Reach(C, m, n, ldc);

  REQUIRE(IsLive(handle) && opB == CUBLAS_OP_N && typeA == SCALAR && typeB == SCALAR && typeC == SCALAR);
  REQUIRE(compute == (IS_SINGLE ? CUBLAS_COMPUTE_32F : CUBLAS_COMPUTE_64F) && c.IsApartFrom(a) && c.IsApartFrom(b));
  Enqueue(handle->stream, [=, alpha = *static_cast<const Scalar *>(alpha), beta = *static_cast<const Scalar *>(beta)] {
    Multiply(opA, alpha, a, b, beta, c);
  });
  return CUBLAS_STATUS_SUCCESS;
}
