/* The eigensolver's bundles on the device, by cuBLAS. Bundles that lie end to end are multiplied as one matrix. Only small matrices cross
   the bus. */
#include "backend/cuda/backend.h"

#if defined(PETSC_USE_REAL_SINGLE)
  #define REAL    CUDA_R_32F
  #define COMPUTE CUBLAS_COMPUTE_32F
#else
  #define REAL    CUDA_R_64F
  #define COMPUTE CUBLAS_COMPUTE_64F
#endif

/* Entries of a result that can wait until its operand has been read */
enum { MOST_WAITING = 1 << 22 };

/* Enough for any product among the sets of bundles that exist, so that no product can run out of memory on one rank */
static struct {
  ArrowContext *context;
  int           sets;
  size_t        columns, rows;
  PetscScalar  *small, *waiting; /* columns x columns, and rows x columns */
} work;

static PetscScalar *ColumnOf(ArrowBundles V, PetscInt column)
{
  return (PetscScalar *)V.bundle[column / ARROW_BUNDLE] + (size_t)(column % ARROW_BUNDLE) * ArrowDeviceStride(V);
}

static size_t BundleBytes(ArrowBundles V)
{
  return sizeof(PetscScalar) * ARROW_BUNDLE * ArrowDeviceStride(V);
}

/* What there is stays if more does not fit */
static PetscErrorCode GrowWork(ArrowBundles V)
{
  const size_t columns = ArrowColumns(V), rows = PetscMin((size_t)ArrowDeviceStride(V), MOST_WAITING / columns + 1);
  PetscScalar *small, *waiting;

  PetscFunctionBegin;
  PetscCall(ArrowAllocate(work.context, PETSC_MEMTYPE_CUDA, columns * columns * sizeof(PetscScalar), &small));
  PetscCall(ArrowAllocate(work.context, PETSC_MEMTYPE_CUDA, rows * columns * sizeof(PetscScalar), &waiting));
  if (!work.context->isFull) {
    ArrowSwap(PetscScalar *, small, work.small);
    ArrowSwap(PetscScalar *, waiting, work.waiting);
    work.columns = columns;
    work.rows    = rows;
  }
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &small));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &waiting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesCreate_CUDA(ArrowBundles *V, PetscBool *fits)
{
  PetscFunctionBegin;
  PetscCall(ArrowContextAcquire(ARROW_CUBLAS, &work.context));
  work.sets++;
  if ((size_t)ArrowColumns(*V) > work.columns) PetscCall(GrowWork(*V));
  PetscCall(ArrowAllocate(work.context, PETSC_MEMTYPE_CUDA, V->count * BundleBytes(*V), &V->allocation));
  *fits = (PetscBool)!work.context->isFull;
  for (PetscInt p = 0; p < V->count && *fits; p++) V->bundle[p] = V->allocation + p * BundleBytes(*V);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesDestroy_CUDA(ArrowBundles *V)
{
  PetscFunctionBegin;
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &V->allocation));
  if (!--work.sets) {
    PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &work.small));
    PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &work.waiting));
    work.columns = 0;
  }
  PetscCall(ArrowContextRelease());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesZero_CUDA(ArrowBundles V)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < V.count; p++) ArrowCallCUDA(cudaMemsetAsync(V.bundle[p], 0, BundleBytes(V), work.context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesCopy_CUDA(ArrowBundles from, ArrowBundles to)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < from.count; p++)
    PetscCall(ArrowQueueCopy(to.bundle[p], from.bundle[p], BundleBytes(from), cudaMemcpyDeviceToDevice, work.context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesRandomize_CUDA(ArrowBundles V, PetscInt column, uint64_t first, double width)
{
  PetscFunctionBegin;
  ArrowCallCUDA(ArrowDeviceRandomize(work.context->compute, V.rows->n, first, width, ColumnOf(V, column)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Download(size_t n, const PetscScalar *from, PetscScalar to[])
{
  PetscFunctionBegin;
  PetscCall(ArrowQueueCopy(to, from, n * sizeof(PetscScalar), cudaMemcpyDeviceToHost, work.context->compute));
  ArrowCallCUDA(cudaStreamSynchronize(work.context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesGetColumn_CUDA(ArrowBundles V, PetscInt column, PetscScalar x[])
{
  return Download(V.rows->n, ColumnOf(V, column), x);
}

static PetscErrorCode ArrowBundlesSetColumn_CUDA(ArrowBundles V, PetscInt column, const PetscScalar x[])
{
  return ArrowUpload(work.context, V.rows->n * sizeof(PetscScalar), x, ColumnOf(V, column));
}

static PetscErrorCode ArrowBundlesNorms_CUDA(ArrowBundles V, PetscReal norms[ARROW_BUNDLE])
{
  PetscFunctionBegin;
  for (int c = 0; c < ARROW_BUNDLE; c++)
    ArrowCallBLAS(cublasNrm2Ex(work.context->blas, (int)V.rows->n, ColumnOf(V, c), ARROW_CUDA_SCALAR, 1, &norms[c], REAL, REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscScalar *first;
  PetscInt     stride;
} Matrix;

/* C = alpha op(A) B + beta C, where C is m x n */
static PetscErrorCode Gemm(cublasOperation_t op, PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha, Matrix A, Matrix B,
                           PetscScalar beta, Matrix C)
{
  PetscFunctionBegin;
  PetscCall(ArrowTimeDevice(PETSC_TRUE));
  ArrowCallBLAS(cublasGemmEx(work.context->blas, op, CUBLAS_OP_N, (int)m, (int)n, (int)k, &alpha, A.first, ARROW_CUDA_SCALAR, (int)A.stride,
                             B.first, ARROW_CUDA_SCALAR, (int)B.stride, &beta, C.first, ARROW_CUDA_SCALAR, (int)C.stride, COMPUTE,
                             CUBLAS_GEMM_DEFAULT));
  PetscCall(ArrowTimeDevice(PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From this row of bundle p on */
static Matrix PartOf(ArrowBundles V, PetscInt row, PetscInt p)
{
  return (Matrix){(PetscScalar *)V.bundle[p] + row, ArrowDeviceStride(V)};
}

/* Of the small matrix, from the row for V's bundle p and the column for bundle q on */
static Matrix SmallPart(ArrowBundles V, PetscInt p, PetscInt q)
{
  return (Matrix){work.small + ((size_t)q * ArrowColumns(V) + p) * ARROW_BUNDLE, ArrowColumns(V)};
}

static PetscErrorCode ArrowBundlesDot_CUDA(ArrowBundles V, ArrowBundles W, PetscScalar C[])
{
  const cublasOperation_t adjoint = PetscDefined(USE_COMPLEX) ? CUBLAS_OP_C : CUBLAS_OP_T;
  const size_t            entries = (size_t)ArrowColumns(V) * ArrowColumns(W);

  PetscFunctionBegin;
  for (PetscInt p = 0; p < V.count && V.rows->n; p += ArrowDeviceRun(V, p)) {
    for (PetscInt q = 0; q < W.count; q += ArrowDeviceRun(W, q))
      PetscCall(Gemm(adjoint, ARROW_BUNDLE * ArrowDeviceRun(V, p), ARROW_BUNDLE * ArrowDeviceRun(W, q), V.rows->n, 1, PartOf(V, 0, p),
                     PartOf(W, 0, q), 0, SmallPart(V, p, q)));
  }
  PetscCall(V.rows->n ? Download(entries, work.small, C) : PetscArrayzero(C, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Subtract(ArrowBundles V, ArrowBundles W)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < V.count; p += ArrowDeviceRun(V, p)) {
    for (PetscInt q = 0; q < W.count; q += ArrowDeviceRun(W, q))
      PetscCall(Gemm(CUBLAS_OP_N, V.rows->n, ARROW_BUNDLE * ArrowDeviceRun(W, q), ARROW_BUNDLE * ArrowDeviceRun(V, p), -1, PartOf(V, 0, p),
                     SmallPart(V, p, q), 1, PartOf(W, 0, q)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* W may be a part of V, so each run of its rows waits until all of V's has been read */
static PetscErrorCode Combine(ArrowBundles V, ArrowBundles W)
{
  const PetscInt most = (PetscInt)(work.rows * work.columns / ArrowColumns(W));

  PetscFunctionBegin;
  for (PetscInt first = 0, rows; first < V.rows->n; first += rows) {
    rows = PetscMin(most, V.rows->n - first);
    for (PetscInt p = 0; p < V.count; p += ArrowDeviceRun(V, p))
      PetscCall(Gemm(CUBLAS_OP_N, rows, ArrowColumns(W), ARROW_BUNDLE * ArrowDeviceRun(V, p), 1, PartOf(V, first, p), SmallPart(V, p, 0),
                     p > 0, (Matrix){work.waiting, rows}));
    for (PetscInt c = 0; c < ArrowColumns(W); c++)
      PetscCall(ArrowQueueCopy(ColumnOf(W, c) + first, work.waiting + (size_t)c * rows, rows * sizeof(PetscScalar),
                               cudaMemcpyDeviceToDevice, work.context->compute));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesAddUp_CUDA(ArrowBundles V, const PetscScalar C[], PetscBool subtracts, ArrowBundles W)
{
  PetscFunctionBegin;
  if (!V.rows->n || !W.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowUpload(work.context, sizeof(PetscScalar) * ArrowColumns(V) * ArrowColumns(W), C, work.small));
  PetscCall(subtracts ? Subtract(V, W) : Combine(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBundleOps ArrowBundleOpsCUDA = {
  .create    = ArrowBundlesCreate_CUDA,
  .destroy   = ArrowBundlesDestroy_CUDA,
  .zero      = ArrowBundlesZero_CUDA,
  .copy      = ArrowBundlesCopy_CUDA,
  .randomize = ArrowBundlesRandomize_CUDA,
  .getcolumn = ArrowBundlesGetColumn_CUDA,
  .setcolumn = ArrowBundlesSetColumn_CUDA,
  .norms     = ArrowBundlesNorms_CUDA,
  .dot       = ArrowBundlesDot_CUDA,
  .addup     = ArrowBundlesAddUp_CUDA,
};
