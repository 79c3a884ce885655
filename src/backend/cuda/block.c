/* Blocks for cuSPARSE, with its fastest algorithms. Their results can differ in the last digits from run to run. */
#include "backend/cuda/block.h"

enum { LONGEST_ROW = 512 };

/* A transposed product has its own blocks, since cuSPARSE is slow with transposes */
#define PLAIN CUSPARSE_OPERATION_NON_TRANSPOSE

static const PetscScalar one = 1, zero = 0;

static inline ArrowBlockKind KindOf(const ArrowShare *share, PetscInt e)
{
  return share->row[e] >= share->m ? ARROW_BLOCK_PARTIAL : share->column[e] >= share->n ? ARROW_BLOCK_GHOST : ARROW_BLOCK_INTERIOR;
}

/* The block's entries by row of the result and then by column, as cuSPARSE wants them. `start` has `rows` + 1 zeros. */
static PetscErrorCode SortEntries(const ArrowShare *share, ArrowBlockKind kind, PetscInt rows, const ArrowBlock *block, PetscInt start[],
                                  PetscInt entry[])
{
  const PetscInt first = kind == ARROW_BLOCK_PARTIAL ? share->m : 0;
  PetscInt      *columnStart, *byColumn;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(block->columns + 1, &columnStart, block->count, &byColumn));
  for (PetscInt e = 0; e < share->count; e++) {
    if (KindOf(share, e) != kind) continue;
    columnStart[share->column[e] + 1]++;
    start[share->row[e] - first + 1]++;
  }
  ArrowCountsToStarts(block->columns, columnStart);
  ArrowCountsToStarts(rows, start);
  for (PetscInt e = 0; e < share->count; e++) {
    if (KindOf(share, e) == kind) byColumn[columnStart[share->column[e]]++] = e;
  }
  for (PetscInt t = 0; t < block->count; t++) entry[start[share->row[byColumn[t]] - first]++] = byColumn[t];
  ArrowRewindStarts(rows, start);
  PetscCall(PetscFree2(columnStart, byColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBlockCreate(ArrowContext *context, const ArrowShare *share, ArrowBlockKind kind, ArrowBlock *block)
{
  const PetscInt rows = kind == ARROW_BLOCK_PARTIAL ? ArrowExchangeGhosts(share->fold) : share->m;
  PetscInt      *rowStart, *entry, *start, *column, *target, filled = 0;

  PetscFunctionBegin;
  *block = (ArrowBlock){.direct = kind == ARROW_BLOCK_GHOST ? 0 : rows, .columns = share->n + ArrowExchangeGhosts(share->expand)};

  for (PetscInt e = 0; e < share->count; e++) block->count += KindOf(share, e) == kind;
  const size_t most = (size_t)rows + block->count / LONGEST_ROW + 1;

  PetscCall(PetscCalloc5(rows + 1, &rowStart, block->count, &entry, most, &start, block->count, &column, most, &target));
  PetscCall(PetscMalloc1(block->count, &block->source));
  PetscCall(SortEntries(share, kind, rows, block, rowStart, entry));
  for (int isPiece = !block->direct; isPiece < 2; isPiece++) {
    for (PetscInt i = 0; i < rows; i++) {
      PetscInt at = rowStart[i] + (isPiece && block->direct ? LONGEST_ROW : 0);

      if (isPiece && at >= rowStart[i + 1]) continue;
      do {
        for (const PetscInt end = PetscMin(at + LONGEST_ROW, rowStart[i + 1]); at < end; at++, filled++) {
          column[filled]        = share->column[entry[at]];
          block->source[filled] = share->source[entry[at]];
        }
        target[block->rows++] = i;
        start[block->rows]    = filled;
      } while (isPiece && at < rowStart[i + 1]);
    }
  }
  PetscCall(ArrowUploadIndices(context, block->rows + 1, start, &block->start));
  PetscCall(ArrowUploadIndices(context, block->count, column, &block->column));
  PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, block->count * sizeof(PetscScalar), &block->value));
  PetscCall(ArrowFoldCreate(context, block->direct, block->rows - block->direct, target + block->direct, rows, &block->pieces));
  PetscCall(PetscFree5(rowStart, entry, start, column, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forget(ArrowBlock *block)
{
  PetscFunctionBegin;
  if (!block->k) PetscFunctionReturn(PETSC_SUCCESS);
  ArrowCallSparse(cusparseDestroySpMat(block->A));
  ArrowCallSparse(block->k == 1 ? cusparseDestroyDnVec(block->x) : cusparseDestroyDnMat(block->X));
  ArrowCallSparse(block->k == 1 ? cusparseDestroyDnVec(block->y) : cusparseDestroyDnMat(block->Y));
  block->k = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sparse descriptor is new too, because it remembers what preprocessing left in the buffer */
static PetscErrorCode Describe(ArrowBlock *block, PetscInt k, PetscScalar *in, PetscScalar *out)
{
  PetscFunctionBegin;
  PetscCall(Forget(block));
  ArrowCallSparse(cusparseCreateCsr(&block->A, block->rows, block->columns, block->count, block->start, block->column, block->value,
                                    CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, ARROW_CUDA_SCALAR));
  if (k == 1) {
    ArrowCallSparse(cusparseCreateDnVec(&block->x, block->columns, in, ARROW_CUDA_SCALAR));
    ArrowCallSparse(cusparseCreateDnVec(&block->y, block->rows, out, ARROW_CUDA_SCALAR));
  } else {
    ArrowCallSparse(cusparseCreateDnMat(&block->X, block->columns, k, k, in, ARROW_CUDA_SCALAR, CUSPARSE_ORDER_ROW));
    ArrowCallSparse(cusparseCreateDnMat(&block->Y, block->rows, k, k, out, ARROW_CUDA_SCALAR, CUSPARSE_ORDER_ROW));
  }
  block->k = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The leading arguments of each of cuSPARSE's calls for a product */
#define SPMV(context, block)                                                                                                               \
  (context)->sparse, PLAIN, &one, (block)->A, (block)->x, &zero, (block)->y, ARROW_CUDA_SCALAR, CUSPARSE_SPMV_CSR_ALG1
#define SPMM(context, block)                                                                                                               \
  (context)->sparse, PLAIN, PLAIN, &one, (block)->A, (block)->X, &zero, (block)->Y, ARROW_CUDA_SCALAR, CUSPARSE_SPMM_CSR_ALG2

PetscErrorCode ArrowBlockReserve(ArrowContext *context, ArrowBlock *block, PetscInt k, PetscScalar *in, PetscScalar *out)
{
  size_t largest = 0, bytes;

  PetscFunctionBegin;
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &block->buffer));
  for (PetscInt w = 1; w <= k && block->count && !context->isFull; w++) {
    PetscCall(Describe(block, w, in, out));
    if (w == 1) ArrowCallSparse(cusparseSpMV_bufferSize(SPMV(context, block), &bytes));
    else ArrowCallSparse(cusparseSpMM_bufferSize(SPMM(context, block), &bytes));
    largest = PetscMax(largest, bytes);
  }
  PetscCall(Forget(block));
  PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, largest, &block->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBlockMultiply(const ArrowContext *context, ArrowBlock *block, PetscInt k, PetscScalar *in, PetscScalar *out,
                                  PetscScalar *result)
{
  PetscFunctionBegin;
  /* cuSPARSE has got empty blocks wrong */
  if (!block->count) {
    if (block->rows) ArrowCallCUDA(cudaMemsetAsync(out, 0, (size_t)block->rows * k * sizeof(PetscScalar), context->compute));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (k != block->k) PetscCall(Describe(block, k, in, out));
  ArrowCallSparse(k == 1 ? cusparseDnVecSetValues(block->x, in) : cusparseDnMatSetValues(block->X, in));
  ArrowCallSparse(k == 1 ? cusparseDnVecSetValues(block->y, out) : cusparseDnMatSetValues(block->Y, out));
  if (k == 1) ArrowCallSparse(cusparseSpMV(SPMV(context, block), block->buffer));
  else ArrowCallSparse(cusparseSpMM(SPMM(context, block), block->buffer));
  PetscCall(ArrowFoldApply(context, &block->pieces, k, out, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBlockDestroy(ArrowBlock *block)
{
  PetscFunctionBegin;
  PetscCall(Forget(block));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &block->start));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &block->column));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &block->value));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &block->buffer));
  PetscCall(ArrowFoldDestroy(&block->pieces));
  PetscCall(PetscFree(block->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
