/* Making and reading the matrices of Python's operators. */
#include "binding/python/glue/glue.h"
#include <petsc/private/garbagecollector.h>

/* A process that is alone uses all cores, unless an option says otherwise */
PetscErrorCode GlueChooseThreads(int asked, PetscInt *threads)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  *threads = asked == PETSC_DECIDE && size == 1 ? MAT_ARROW_ALL_CORES : asked;
  if (asked == PETSC_DECIDE) PetscCall(PetscOptionsGetInt(NULL, NULL, "-mat_arrow_threads", threads, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeArrow(int asked, Mat *A)
{
  PetscInt threads;

  PetscFunctionBegin;
  PetscCall(GlueChooseThreads(asked, &threads));
  PetscErrorCode error = MatConvert(*A, MATARROW, MAT_INPLACE_MATRIX, A);

  if (!error && threads != PETSC_DECIDE) error = MatArrowSetThreads(*A, threads);
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueCreate(int64_t rows, int64_t columns, PetscInt start[], PetscInt column[], PetscScalar value[], int threads, Mat *A)
{
  Mat borrowed;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, (PetscInt)rows, (PetscInt)columns, start, column, value, &borrowed));
  PetscCall(MatDuplicate(borrowed, MAT_COPY_VALUES, A));
  PetscCall(MatDestroy(&borrowed));
  PetscCall(MakeArrow(threads, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueCopy(Mat from, int threads, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(PetscGarbageCleanup(PetscObjectComm((PetscObject)from)));
  PetscCall(MatConvert(from, MATAIJ, MAT_INITIAL_MATRIX, A));
  PetscCall(MakeArrow(threads, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueFormOperator(Mat from, const char kind[], double loops, int threads, Mat *A)
{
  PetscEnum which;
  PetscBool isKnown;

  PetscFunctionBegin;
  PetscCall(PetscEnumFind(PetscArrowOperators, kind, &which, &isKnown));
  PetscCheck(isKnown, PetscObjectComm((PetscObject)from), PETSC_ERR_ARG_WRONG,
             "kind must be adjacency, laplacian, normalized, random_walk, normalized_laplacian or gcn, not '%s'", kind);
  PetscCall(PetscArrowFormOperatorWithLoops(from, (PetscArrowOperator)which, (PetscReal)loops, A));
  PetscCall(MakeArrow(threads, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueTranspose(Mat from, int conjugate, int threads, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatTranspose(from, MAT_INITIAL_MATRIX, A));
  if (conjugate) PetscCall(MatConjugate(*A));
  PetscCall(MakeArrow(threads, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueMeanWithTranspose(Mat from, int threads, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatTranspose(from, MAT_INITIAL_MATRIX, A));
  PetscCall(MatAXPY(*A, 1, from, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(*A, 0.5));
  PetscCall(MakeArrow(threads, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueHermitianPart(Mat from, int threads, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(PetscArrowGetHermitianPart(from, A));
  if (*A && *A != from) PetscCall(MakeArrow(threads, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueMakeUndirected(Mat from, int *wasDirected, int64_t *components, int threads, Mat *A)
{
  PetscBool differs;
  PetscInt  count;

  PetscFunctionBegin;
  PetscCall(PetscArrowMakeUndirected(from, A, &differs));
  PetscCall(PetscArrowCountComponents(*A, &count, NULL));
  PetscCall(MakeArrow(threads, A));
  *wasDirected = differs;
  *components  = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Python drops objects at different times on different ranks, so a parallel matrix waits until all have dropped it */
PetscErrorCode GlueDestroy(Mat A)
{
  if (GlueHasEnded()) return PETSC_SUCCESS;
  return A->rmap->size > 1 ? PetscObjectDelayedDestroy((PetscObject *)&A) : MatDestroy(&A);
}

PetscErrorCode GlueDescribe(Mat A, int64_t facts[7])
{
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  const int64_t all[] = {A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, A->rmap->size, (int64_t)info.nz_used, ((PetscObject)A)->state};

  memcpy(facts, all, sizeof(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueGetEntries(Mat A, PetscInt start[], PetscInt column[], PetscScalar value[])
{
  PetscFunctionBegin;
  start[0] = 0;
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           n;

    PetscCall(MatGetRow(A, i, &n, &columns, &values));
    PetscCall(PetscArraycpy(column + start[i], columns, n));
    PetscCall(PetscArraycpy(value + start[i], values, n));
    start[i + 1] = start[i] + n;
    PetscCall(MatRestoreRow(A, i, &n, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueAgree(Mat A, int64_t signature, int *isAlike)
{
  int64_t most[] = {signature, -signature};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPI_INT64_T, MPI_MAX, PetscObjectComm((PetscObject)A)));
  *isAlike = most[0] == -most[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}
