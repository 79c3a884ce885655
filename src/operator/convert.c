#include "operator/convert.h"
#include "sys/aij.h"

/* MatConvert() takes a device's type for a kind of AIJ already, changes a parallel BAIJ matrix, and is slow on SBAIJ. That stores the
   upper triangle, whose mirror image is conjugated if it is marked Hermitian. */
static PetscErrorCode CopyRows(Mat A, PetscBool isTriangle, Mat *copy)
{
  PetscBool    isKnown, isHermitian;
  PetscInt     n = 0, most;
  ArrowTriple *triples;
  MatInfo      info;

  PetscFunctionBegin;
  PetscCall(MatIsHermitianKnown(A, &isKnown, &isHermitian));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(PetscIntCast((PetscInt64)info.nz_used * (isTriangle ? 2 : 1), &most));
  PetscCall(PetscMalloc1(most, &triples));
  if (isTriangle) PetscCall(MatGetRowUpperTriangular(A));
  for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           length;

    PetscCall(MatGetRow(A, row, &length, &column, &value));
    for (PetscInt e = 0; e < length; e++) {
      if (value[e] == 0 || (isTriangle && column[e] < row)) continue;
      triples[n++] = (ArrowTriple){row, column[e], value[e]};
      if (isTriangle && column[e] > row)
        triples[n++] = (ArrowTriple){column[e], row, isKnown && isHermitian ? PetscConj(value[e]) : value[e]};
    }
    PetscCall(MatRestoreRow(A, row, &length, &column, &value));
  }
  if (isTriangle) PetscCall(MatRestoreRowUpperTriangular(A));
  PetscCall(ArrowAIJCreate(A->rmap, A->cmap, n, &triples, ARROW_REPEATS_SUM, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its rows cannot be read, and the conversion of a parallel one takes that apart */
static PetscErrorCode ConvertSELL(Mat A, Mat *copy)
{
  Mat spare;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &spare));
  PetscCall(MatConvert(spare, MATAIJ, MAT_INITIAL_MATRIX, copy));
  PetscCall(MatDestroy(&spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A product that the caller has set need not follow the entries. Each row is compared by its own size, so a small change in a few shows. */
static PetscErrorCode MultipliesAlike(Mat A, Mat copy, PetscBool *isAlike)
{
  const PetscReal    rounding = 1000 * PETSC_MACHINE_EPSILON;
  const PetscScalar *theirs, *ours, *size;
  Vec                x, y[3];

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &y[0]));
  PetscCall(VecSetRandom(x, NULL));
  for (int t = 1; t < 3; t++) PetscCall(VecDuplicate(y[0], &y[t]));
  PetscCall(MatMult(A, x, y[0]));
  PetscCall(MatMult(copy, x, y[1]));
  PetscCall(MatGetRowMaxAbs(copy, y[2], NULL));
  PetscCall(VecGetArrayRead(y[0], &theirs));
  PetscCall(VecGetArrayRead(y[1], &ours));
  PetscCall(VecGetArrayRead(y[2], &size));
  int alike = 1;

  for (PetscInt i = 0; i < A->rmap->n; i++)
    alike &= PetscAbsScalar(theirs[i] - ours[i]) <= rounding * (PetscAbsScalar(size[i]) + PetscAbsScalar(ours[i]));
  PetscCall(VecRestoreArrayRead(y[2], &size));
  PetscCall(VecRestoreArrayRead(y[1], &ours));
  PetscCall(VecRestoreArrayRead(y[0], &theirs));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &alike, 1, MPI_INT, MPI_MIN, A->rmap->comm));
  *isAlike = (PetscBool)alike;
  for (int t = 0; t < 3; t++) PetscCall(VecDestroy(&y[t]));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCopyAsAIJ(Mat A, PetscBool takesDense, Mat *copy, PetscBool *isFromDevice)
{
  PetscBool isBAIJ, isSBAIJ, isSELL, isDense, isAlike = PETSC_FALSE;

  PetscFunctionBegin;
  *copy = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, isFromDevice, MATSEQAIJCUSPARSE, MATMPIAIJCUSPARSE, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &isBAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &isSBAIJ, MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &isSELL, MATSEQSELL, MATMPISELL, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &isDense, MATSEQDENSE, MATMPIDENSE, ""));
  if (*isFromDevice || isBAIJ || isSBAIJ || (isDense && takesDense)) PetscCall(CopyRows(A, isSBAIJ, copy));
  else if (isSELL) PetscCall(ConvertSELL(A, copy));
  else PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectSetOptions((PetscObject)*copy, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(*copy, ((PetscObject)A)->prefix));
  PetscCall(MultipliesAlike(A, *copy, &isAlike));
  if (!isAlike) PetscCall(MatDestroy(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
