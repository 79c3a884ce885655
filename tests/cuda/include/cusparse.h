/* The part of cuSPARSE that the back end uses, as the test double provides it. */
#pragma once

#include "cuda_runtime_api.h"
#include <stdint.h>

#if defined(__cplusplus)
extern "C" {
#endif

typedef enum { CUSPARSE_STATUS_SUCCESS = 0, CUSPARSE_STATUS_NOT_INITIALIZED = 1, CUSPARSE_STATUS_ALLOC_FAILED = 2 } cusparseStatus_t;
typedef enum { CUSPARSE_OPERATION_NON_TRANSPOSE = 0 } cusparseOperation_t;
typedef enum { CUSPARSE_INDEX_32I = 2 } cusparseIndexType_t;
typedef enum { CUSPARSE_INDEX_BASE_ZERO = 0 } cusparseIndexBase_t;
typedef enum { CUSPARSE_ORDER_ROW = 2 } cusparseOrder_t;
typedef enum { CUSPARSE_SPMV_CSR_ALG1 = 2 } cusparseSpMVAlg_t;
typedef enum { CUSPARSE_SPMM_CSR_ALG2 = 6 } cusparseSpMMAlg_t;
typedef struct FakeHandle *cusparseHandle_t;
typedef struct FakeSparse *cusparseSpMatDescr_t;
typedef struct FakeMatrix *cusparseDnMatDescr_t;
typedef struct FakeVector *cusparseDnVecDescr_t;

#define FAKE_SPMV                                                                                                                          \
  cusparseHandle_t handle, cusparseOperation_t opA, const void *alpha, cusparseSpMatDescr_t A, cusparseDnVecDescr_t x, const void *beta,   \
    cusparseDnVecDescr_t y, cudaDataType type, cusparseSpMVAlg_t algorithm
#define FAKE_SPMM                                                                                                                          \
  cusparseHandle_t handle, cusparseOperation_t opA, cusparseOperation_t opB, const void *alpha, cusparseSpMatDescr_t A,                    \
    cusparseDnMatDescr_t X, const void *beta, cusparseDnMatDescr_t Y, cudaDataType type, cusparseSpMMAlg_t algorithm

const char      *cusparseGetErrorString(cusparseStatus_t status);
cusparseStatus_t cusparseCreate(cusparseHandle_t *handle);
cusparseStatus_t cusparseDestroy(cusparseHandle_t handle);
cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream);
cusparseStatus_t cusparseCreateCsr(cusparseSpMatDescr_t *A, int64_t rows, int64_t columns, int64_t count, void *start, void *column,
                                   void *value, cusparseIndexType_t startType, cusparseIndexType_t columnType, cusparseIndexBase_t base,
                                   cudaDataType type);
cusparseStatus_t cusparseDestroySpMat(cusparseSpMatDescr_t A);
cusparseStatus_t cusparseCreateDnMat(cusparseDnMatDescr_t *X, int64_t rows, int64_t columns, int64_t ld, void *values, cudaDataType type,
                                     cusparseOrder_t order);
cusparseStatus_t cusparseDnMatSetValues(cusparseDnMatDescr_t X, void *values);
cusparseStatus_t cusparseDestroyDnMat(cusparseDnMatDescr_t X);
cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t *x, int64_t size, void *values, cudaDataType type);
cusparseStatus_t cusparseDnVecSetValues(cusparseDnVecDescr_t x, void *values);
cusparseStatus_t cusparseDestroyDnVec(cusparseDnVecDescr_t x);
cusparseStatus_t cusparseSpMV_bufferSize(FAKE_SPMV, size_t *bytes);
cusparseStatus_t cusparseSpMV(FAKE_SPMV, void *buffer);
cusparseStatus_t cusparseSpMM_bufferSize(FAKE_SPMM, size_t *bytes);
cusparseStatus_t cusparseSpMM(FAKE_SPMM, void *buffer);

#if defined(__cplusplus)
}
#endif
