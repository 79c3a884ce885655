#include "mat/arrays.h"
#include "sys/precision.h"
#include "sys/threads.h"

static const char KEY[] = "ArrowArrays";

typedef struct {
  ArrowArrays      arrays;
  PetscObjectState state; /* a shell can be scaled or shifted, and its arrays then no longer tell its product */
} Borrowed;

static PetscErrorCode Multiply(Mat A, PetscBool transposes, Vec x, Vec y)
{
  const ArrowArrays *a;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &a));
  PetscCall(VecSet(y, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  for (PetscInt i = 0; i < (a->isByColumns ? A->cmap : A->rmap)->n; i++) {
    for (PetscInt e = a->start[i]; e < a->start[i + 1]; e++) {
      const PetscScalar value = ArrowReadScalar(a->precision, a->value, e);

      if (transposes == a->isByColumns) out[i] += value * in[a->index[e]];
      else out[a->index[e]] += value * in[i];
    }
  }
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Arrays(Mat A, Vec x, Vec y)
{
  return Multiply(A, PETSC_FALSE, x, y);
}

static PetscErrorCode MatMultTranspose_Arrays(Mat A, Vec x, Vec y)
{
  return Multiply(A, PETSC_TRUE, x, y);
}

PetscErrorCode ArrowGetArrays(Mat A, const ArrowArrays **arrays)
{
  PetscContainer container;
  Borrowed      *borrowed = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, KEY, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)&borrowed));
  *arrays = borrowed && borrowed->state == ((PetscObject)A)->state ? &borrowed->arrays : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeBorrowed(ArrowContained contained)
{
  return PetscFree(ArrowContainedPointer(contained));
}

static PetscErrorCode CheckArrays(const ArrowArrays *a, PetscInt lists, PetscInt length)
{
  int isWrong = a->start[0] != 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < lists; i++) isWrong |= a->start[i + 1] < a->start[i];
  PetscCheck(!isWrong, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The starts of the matrix's entries must rise from 0");
  for (PetscInt e = 0; e < a->start[lists]; e++) isWrong |= (a->index[e] < 0) | (a->index[e] >= length);
  PetscCheck(!isWrong, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The matrix has an index that is negative, or not below %" PetscInt_FMT,
             length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowWrapArrays - Makes a sequential shell matrix on compressed rows or columns, which `SVDARROW` multiplies where they lie

  Not Collective

  Input Parameters:
+ m           - rows
. n           - columns
. isByColumns - whether the arrays are CSC, and not CSR
. start       - where each row or column starts, from 0, and the number of entries
. index       - the column or row of each entry, in any order
. precision   - `MAT_ARROW_PRECISION_SINGLE` if the values are of `float`, and not `PetscScalar`
. values      - of the entries
- threads     - for the solver, as `MatArrowSetThreads()` takes them

  Output Parameter:
. A - the matrix, which has `MatMult()` and `MatMultTranspose()`

  Note:
  The arrays are only read, and must outlive the matrix. Repeated entries add up, but there must be none if columns are centred or scaled.

  Level: advanced

.seealso: `SVDARROW`, `MatCreateSeqAIJWithArrays()`
@*/
PetscErrorCode PetscArrowWrapArrays(PetscInt m, PetscInt n, PetscBool isByColumns, const PetscInt start[], const PetscInt index[],
                                    MatArrowPrecision precision, const void *values, PetscInt threads, Mat *A)
{
  const ArrowArrays arrays = {isByColumns ? PETSC_TRUE : PETSC_FALSE, start, index, values, precision, threads};
  PetscContainer    container;
  Borrowed         *borrowed;

  PetscFunctionBegin;
  PetscAssertPointer(start, 4);
  PetscAssertPointer(A, 9);
  PetscCheck(m >= 0 && n >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The sizes %" PetscInt_FMT " and %" PetscInt_FMT " must not be negative", m, n);
  PetscCheck((unsigned)precision <= MAT_ARROW_PRECISION_SINGLE, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%d is not a MatArrowPrecision",
             (int)precision);
  PetscCheck(threads >= PETSC_DECIDE && threads <= ARROW_MOST_THREADS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The threads, %" PetscInt_FMT ", must be from 1 to %d, 0 for all cores, or PETSC_DECIDE", threads, ARROW_MOST_THREADS);
  PetscCall(CheckArrays(&arrays, isByColumns ? n : m, isByColumns ? m : n));
  PetscCall(PetscNew(&borrowed));
  PetscCall(MatCreateShell(PETSC_COMM_SELF, m, n, m, n, &borrowed->arrays, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (ArrowMatOperation *)MatMult_Arrays));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (ArrowMatOperation *)MatMultTranspose_Arrays));
  *borrowed = (Borrowed){arrays, ((PetscObject)*A)->state};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, borrowed));
  PetscCall(PetscContainerSetCtxDestroy(container, FreeBorrowed));
  PetscCall(PetscObjectCompose((PetscObject)*A, KEY, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}
