/* Reads AIJ's arrays, and builds AIJ matrices from scattered entries. */
#include "sys/aij.h"
#include "sys/numbering.h"
#include "sys/route.h"

/* Asked for its own arrays, a device's type such as MATSEQAIJCUSPARSE gives those on the device. This brings the host's copy up to date,
   and leaves it the valid one, as the caller may write. A caller that only reads must not make the matrix seem changed. */
static PetscErrorCode GetHostArrays(ArrowAIJBlock *block)
{
  const PetscObjectState state = ((PetscObject)block->mat)->state;
  const PetscInt        *start, *column;
  PetscScalar           *value;
  PetscInt               n;
  PetscBool              isDone;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(block->mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &isDone));
  PetscCheck(isDone, PETSC_COMM_SELF, PETSC_ERR_SUP, "The rows of a %s matrix cannot be read", ((PetscObject)block->mat)->type_name);
  PetscCall(MatSeqAIJGetArray(block->mat, &value));
  *block = (ArrowAIJBlock){block->mat, start, column, value, 0};
  PetscCall(MatSeqAIJRestoreArray(block->mat, &value));
  PetscCall(MatRestoreRowIJ(block->mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &start, &column, &isDone));
  ((PetscObject)block->mat)->state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAIJGet(Mat A, ArrowAIJ *aij)
{
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(aij, sizeof(*aij)));
  PetscCall(PetscStrbeginswith(((PetscObject)A)->type_name, MATMPIAIJ, &parallel));
  aij->nblocks      = parallel ? 2 : 1;
  aij->block[0].mat = A;
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(A, &aij->block[0].mat, &aij->block[1].mat, &aij->ghost));
    aij->nghost = aij->ghost ? aij->block[1].mat->cmap->n : 0;
  }
  for (int b = 0; b < aij->nblocks; b++) {
    ArrowAIJBlock *block = &aij->block[b];
    PetscMemType   memory;
    PetscBool      isPlain;

    PetscCall(PetscObjectTypeCompareAny((PetscObject)block->mat, &isPlain, MATSEQAIJ, MATSEQAIJARROW, ""));
    PetscCall(isPlain ? MatSeqAIJGetCSRAndMemType(block->mat, &block->start, &block->column, &block->value, &memory)
                      : GetHostArrays(block));
    block->entries = A->rmap->n ? block->start[A->rmap->n] : 0;
    PetscCall(PetscIntSumError(aij->entries, block->entries, &aij->entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAIJCreateHalo(Mat A, PetscSF *halo)
{
  ArrowAIJ aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscSFCreate(A->cmap->comm, halo));
  PetscCall(PetscSFSetGraphLayout(*halo, A->cmap, aij.nghost, NULL, PETSC_COPY_VALUES, (PetscInt *)aij.ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAIJCopyValues(Mat A, PetscScalar *values[])
{
  ArrowAIJ     aij;
  PetscScalar *next;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscMalloc1((size_t)aij.entries + 1, values));
  next = *values;
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    for (int b = 0; b < aij.nblocks; b++) {
      for (PetscInt t = aij.block[b].start[i]; t < aij.block[b].start[i + 1]; t++) *next++ = aij.block[b].value[t];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSendTriples(PetscLayout rows, PetscInt *n, ArrowTriple *triples[])
{
  ArrowRoute   route;
  ArrowTriple *received;

  PetscFunctionBegin;
  if (rows->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowRouteCreateToOwners(rows, *n, sizeof(ArrowTriple) / sizeof(PetscInt), (const PetscInt *)*triples, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(ArrowTriple), *triples, &received));
  PetscCall(PetscFree(*triples));
  *triples = received;
  *n       = route.nrecv;
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts each row by column and merges its repeats, in place */
static PetscErrorCode SortRows(PetscInt m, PetscInt start[], PetscInt column[], PetscScalar value[], ArrowRepeats repeats)
{
  PetscInt     longest = 0, kept = 0, from = 0, *order, *rowColumn;
  PetscScalar *rowValue;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) longest = PetscMax(longest, start[i + 1] - start[i]);
  PetscCall(PetscMalloc3(longest, &order, longest, &rowColumn, longest, &rowValue));
  for (PetscInt i = 0; i < m; i++) {
    const PetscInt length = start[i + 1] - from;
    PetscInt       rising = 1;

    while (rising < length && column[from + rising] > column[from + rising - 1]) rising++;
    if (rising >= length && kept == from) {
      kept = from += length;
      continue;
    }

    for (PetscInt t = 0; t < length; t++) {
      rowColumn[t] = column[from + t];
      rowValue[t]  = value[from + t];
    }
    PetscCall(ArrowSortOrder(length, rowColumn, order));
    for (PetscInt t = 0; t < length; t++) {
      const PetscScalar v = rowValue[order[t]];

      if (!t || rowColumn[order[t]] != column[kept - 1]) {
        column[kept]  = rowColumn[order[t]];
        value[kept++] = v;
      } else if (repeats == ARROW_REPEATS_SUM) value[kept - 1] += v;
      else if (PetscRealPart(v) > PetscRealPart(value[kept - 1])) value[kept - 1] = v;
    }
    from += length;
    start[i + 1] = kept;
  }
  PetscCall(PetscFree3(order, rowColumn, rowValue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSeqAIJSetPreallocationCSR() would search for the place of each entry. This overwrites `start`. */
static PetscErrorCode FillSequential(Mat A, PetscInt start[], PetscInt column[], const PetscScalar value[])
{
  const PetscInt m = A->rmap->n, entries = start[m];
  PetscScalar   *array;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) start[i] = start[i + 1] - start[i];
  PetscCall(MatSeqAIJSetPreallocation(A, 0, start));
  PetscCall(MatSeqAIJSetColumnIndices(A, column));
  PetscCall(MatSeqAIJGetArrayWrite(A, &array));
  PetscCall(PetscArraycpy(array, value, entries));
  PetscCall(MatSeqAIJRestoreArrayWrite(A, &array));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAIJCreate(PetscLayout rows, PetscLayout cols, PetscInt n, ArrowTriple *triples[], ArrowRepeats repeats, Mat *A)
{
  enum { AHEAD = 16 };
  PetscInt    *start, *column;
  PetscScalar *value;

  PetscFunctionBegin;
  PetscCall(ArrowSendTriples(rows, &n, triples));
  PetscCall(PetscCalloc1(rows->n + 1, &start));
  PetscCall(PetscMalloc1(n + 1, &column));
  PetscCall(PetscMalloc1(n + 1, &value));
  for (PetscInt t = 0; t < n; t++) start[(*triples)[t].row - rows->rstart + 1]++;
  ArrowCountsToStarts(rows->n, start);
  for (PetscInt t = 0; t < n; t++) {
    const PetscInt at    = start[(*triples)[t].row - rows->rstart]++,
                   later = start[(*triples)[PetscMin(t, n - 1 - AHEAD) + AHEAD].row - rows->rstart];

    __builtin_prefetch(column + later, 1);
    __builtin_prefetch(value + later, 1);

    column[at] = (*triples)[t].column;
    value[at]  = (*triples)[t].value;
  }
  ArrowRewindStarts(rows->n, start);
  PetscCall(PetscFree(*triples));
  PetscCall(SortRows(rows->n, start, column, value, repeats));

  PetscCall(MatCreate(rows->comm, A));
  PetscCall(MatSetSizes(*A, rows->n, cols->n, rows->N, cols->N));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(rows->size == 1 ? FillSequential(*A, start, column, value) : MatMPIAIJSetPreallocationCSR(*A, start, column, value));
  /* The caller may want to add entries, such as a shift on a diagonal that a graph lacks */
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  PetscCall(PetscFree(column));
  PetscCall(PetscFree(value));
  PetscCall(PetscFree(start));
  PetscFunctionReturn(PETSC_SUCCESS);
}
