/* The part of cuBLAS that the back end uses, as the test double provides it. */
#pragma once

#include "cuda_runtime_api.h"

#if defined(__cplusplus)
extern "C" {
#endif

typedef enum { CUBLAS_STATUS_SUCCESS = 0, CUBLAS_STATUS_NOT_INITIALIZED = 1, CUBLAS_STATUS_ALLOC_FAILED = 3 } cublasStatus_t;
typedef enum { CUBLAS_OP_N = 0, CUBLAS_OP_T = 1, CUBLAS_OP_C = 2 } cublasOperation_t;
typedef enum { CUBLAS_COMPUTE_32F = 68, CUBLAS_COMPUTE_64F = 70 } cublasComputeType_t;
typedef enum { CUBLAS_GEMM_DEFAULT = -1 } cublasGemmAlgo_t;
typedef struct FakeBLAS *cublasHandle_t;

cublasStatus_t cublasCreate(cublasHandle_t *handle);
cublasStatus_t cublasDestroy(cublasHandle_t handle);
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream);
cublasStatus_t cublasNrm2Ex(cublasHandle_t handle, int n, const void *x, cudaDataType type, int step, void *result, cudaDataType resultType,
                            cudaDataType executionType);
cublasStatus_t cublasGemmEx(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k, const void *alpha,
                            const void *A, cudaDataType typeA, int lda, const void *B, cudaDataType typeB, int ldb, const void *beta,
                            void *C, cudaDataType typeC, int ldc, cublasComputeType_t compute, cublasGemmAlgo_t algorithm);

#if defined(__cplusplus)
}
#endif
