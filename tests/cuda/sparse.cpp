/* cuSPARSE's products, refusing everything that its documentation forbids or that it has been known to get wrong. */
#include "cusparse.h"
#include "double.h"
#include <algorithm>
#include <complex>
#include <cstring>
#include <map>

struct FakeHandle {
  cudaStream_t stream;
};

struct FakeSparse {
  int64_t      rows, columns, count;
  void        *start, *column, *value;
  cudaDataType type;
  void        *buffer; /* the one that it was first used with, and for how many columns */
  int64_t      width;
};

struct FakeMatrix {
  int64_t      rows, columns, ld;
  void        *values;
  cudaDataType type;
};

struct FakeVector : FakeMatrix {
};

namespace
{

std::map<void *, FakeSparse *> bufferOwners;

size_t SizeOf(cudaDataType type)
{
  REQUIRE(type == CUDA_R_64F || type == CUDA_C_64F);
  return type == CUDA_C_64F ? 16 : 8;
}

/* Not monotonic, as nothing promises that the real one is */
size_t BufferSize(const FakeSparse *A, int64_t width)
{
  return 256 + static_cast<size_t>(A->count / 8 + A->rows * (width % 5));
}

template <typename Scalar> void Multiply(const FakeSparse &A, Scalar alpha, const FakeMatrix &X, Scalar beta, const FakeMatrix &Y)
{
  const auto *start  = static_cast<int32_t *>(FakeReach(A.start, (A.rows + 1) * sizeof(int32_t)));
  const auto *column = static_cast<int32_t *>(FakeReach(A.column, A.count * sizeof(int32_t)));
  const auto *value  = static_cast<Scalar *>(FakeReach(A.value, A.count * sizeof(Scalar)));
  const auto *x      = static_cast<Scalar *>(FakeReach(X.values, X.rows * X.ld * sizeof(Scalar)));
  auto       *y      = static_cast<Scalar *>(FakeReach(Y.values, Y.rows * Y.ld * sizeof(Scalar)));

  REQUIRE(start[0] == 0 && start[A.rows] == A.count && beta == Scalar(0) && x != y);
  for (int64_t i = 0; i < A.rows; i++) {
    REQUIRE(start[i] <= start[i + 1]);
    fakeDevice.longestRow = std::max<size_t>(fakeDevice.longestRow, start[i + 1] - start[i]);
    std::fill_n(y + i * Y.ld, Y.columns, 0);
    for (int32_t e = start[i]; e < start[i + 1]; e++) {
      REQUIRE(column[e] >= 0 && column[e] < A.columns && (e == start[i] || column[e] > column[e - 1]));
      for (int64_t c = 0; c < Y.columns; c++) y[i * Y.ld + c] += alpha * value[e] * x[column[e] * X.ld + c];
    }
  }
}

void CheckOperands(cusparseHandle_t handle, const FakeSparse *A, const FakeMatrix *X, const FakeMatrix *Y, cudaDataType type)
{
  REQUIRE(IsLive(handle) && IsLive(A) && IsLive(X) && IsLive(Y));
  REQUIRE(A->columns == X->rows && A->rows == Y->rows && X->columns == Y->columns && X->columns <= 1048560);
  REQUIRE(A->type == type && X->type == type && Y->type == type);
  for (const void *pointer : {A->start, A->column, A->value, X->values, Y->values})
    REQUIRE(pointer && reinterpret_cast<uintptr_t>(pointer) % 16 == 0);
}

void Claim(FakeSparse *A, int64_t width, void *buffer)
{
  REQUIRE(!A->buffer || (A->buffer == buffer && A->width == width));
  REQUIRE(bufferOwners.emplace(buffer, A).first->second == A);
  FakeReach(buffer, BufferSize(A, width));
  A->buffer = buffer;
  A->width  = width;
}

template <typename Scalar>
void Queue(cudaStream_t stream, const FakeSparse &A, const void *alpha, const FakeMatrix &X, const void *beta, const FakeMatrix &Y)
{
  /* The algorithms add in any order, so every other call is off by a unit in the last place */
  const double drift = 1 + static_cast<double>(fakeDevice.products % 2) * 0x1p-52;

  REQUIRE(*static_cast<const Scalar *>(alpha) == Scalar(1));
  Enqueue(stream,
          [=, a = drift * *static_cast<const Scalar *>(alpha), b = *static_cast<const Scalar *>(beta)] { Multiply(A, a, X, b, Y); });
}

cusparseStatus_t Product(cusparseHandle_t handle, const void *alpha, FakeSparse *A, const FakeMatrix *X, const void *beta,
                         const FakeMatrix *Y, cudaDataType type, void *buffer)
{
  CheckOperands(handle, A, X, Y, type);
  Claim(A, X->columns, buffer);
  fakeDevice.products++;
  (SizeOf(type) == 8 ? Queue<double> : Queue<std::complex<double>>)(handle->stream, *A, alpha, *X, beta, *Y);
  return CUSPARSE_STATUS_SUCCESS;
}

template <typename Object> cusparseStatus_t Create(Object **made, Object object)
{
  Track(*made = new Object(object));
  return CUSPARSE_STATUS_SUCCESS;
}

template <typename Object> cusparseStatus_t Destroy(Object *object)
{
  Untrack(object);
  delete object;
  return CUSPARSE_STATUS_SUCCESS;
}

} // namespace

/* NOLINTBEGIN(misc-unused-parameters): the double's headers admit only the values that it supports */
#pragma GCC diagnostic ignored "-Wunused-parameter"

const char *cusparseGetErrorString(cusparseStatus_t status)
{
  return status == CUSPARSE_STATUS_SUCCESS ? "success" : "out of memory";
}

cusparseStatus_t cusparseCreate(cusparseHandle_t *handle)
{
  return AllocationFails() ? CUSPARSE_STATUS_NOT_INITIALIZED : Create(handle, {nullptr});
}

cusparseStatus_t cusparseDestroy(cusparseHandle_t handle)
{
  return Destroy(handle);
}

cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream)
{
  REQUIRE(IsLive(handle) && (!stream || IsLive(stream)));
  handle->stream = stream;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateCsr(cusparseSpMatDescr_t *A, int64_t rows, int64_t columns, int64_t count, void *start, void *column,
                                   void *value, cusparseIndexType_t startType, cusparseIndexType_t columnType, cusparseIndexBase_t base,
                                   cudaDataType type)
{
  REQUIRE(rows > 0 && columns > 0 && count > 0 && count <= rows * columns);
  FakeReach(start, (rows + 1) * sizeof(int32_t));
  FakeReach(column, count * sizeof(int32_t));
  FakeReach(value, count * SizeOf(type));
  return Create(A, {rows, columns, count, start, column, value, type, nullptr, 0});
}

cusparseStatus_t cusparseDestroySpMat(cusparseSpMatDescr_t A)
{
  REQUIRE(IsLive(A));
  bufferOwners.erase(A->buffer);
  return Destroy(A);
}

cusparseStatus_t cusparseCreateDnMat(cusparseDnMatDescr_t *X, int64_t rows, int64_t columns, int64_t ld, void *values, cudaDataType type,
                                     cusparseOrder_t order)
{
  REQUIRE(rows > 0 && columns > 0 && ld >= columns);
  FakeReach(values, rows * ld * SizeOf(type));
  return Create(X, {rows, columns, ld, values, type});
}

cusparseStatus_t cusparseDnMatSetValues(cusparseDnMatDescr_t X, void *values)
{
  REQUIRE(IsLive(X));
  X->values = values;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseDestroyDnMat(cusparseDnMatDescr_t X)
{
  return Destroy(X);
}

cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t *x, int64_t size, void *values, cudaDataType type)
{
  REQUIRE(size > 0);
  FakeReach(values, size * SizeOf(type));
  return Create(x, {{size, 1, 1, values, type}});
}

cusparseStatus_t cusparseDnVecSetValues(cusparseDnVecDescr_t x, void *values)
{
  return cusparseDnMatSetValues(x, values);
}

cusparseStatus_t cusparseDestroyDnVec(cusparseDnVecDescr_t x)
{
  return Destroy(x);
}

cusparseStatus_t cusparseSpMV_bufferSize(FAKE_SPMV, size_t *bytes)
{
  CheckOperands(handle, A, x, y, type);
  *bytes = BufferSize(A, 1);
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMV(FAKE_SPMV, void *buffer)
{
  return Product(handle, alpha, A, x, beta, y, type, buffer);
}

cusparseStatus_t cusparseSpMM_bufferSize(FAKE_SPMM, size_t *bytes)
{
  CheckOperands(handle, A, X, Y, type);
  *bytes = BufferSize(A, X->columns);
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMM(FAKE_SPMM, void *buffer)
{
  return Product(handle, alpha, A, X, beta, Y, type, buffer);
}
/* NOLINTEND(misc-unused-parameters) */
