/* New values for a pattern, and the sampled product. */
#include "suite.h"
#include "sys/precision.h"

/* Entry (i, c) of a dense matrix that every rank knows whole; floats hold it exactly */
static PetscScalar Known(PetscInt salt, PetscInt i, PetscInt c)
{
  const PetscReal real = (PetscReal)((salt + 7 * i + 13 * c) % 17 - 8) / 8;

#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(real, (PetscReal)((i + c) % 3) / 4);
#else
  return real;
#endif
}

static PetscErrorCode CreateRows(PetscLayout rows, PetscInt k, PetscInt salt, MatArrowPrecision precision, char *array[])
{
  PetscCall(PetscMalloc1((size_t)rows->n * k * ArrowScalarBytes(precision), array));
  for (PetscInt t = 0; t < rows->n * k; t++) ArrowWriteScalar(precision, *array, t, Known(salt, rows->rstart + t / k, t % k));
  return PETSC_SUCCESS;
}

/* The samples are sums of a few small fractions, and so are exact. They become the values of both matrices. */
static PetscErrorCode SampleAndSet(Mat A, Mat aij)
{
  const MatArrowPrecision precision = (MatArrowPrecision)Below(2);
  const PetscInt          k = Below(4) ? Below(70) : 16, salt = Below(17), isOrdered = Below(2);
  char                   *g, *x, *values;
  PetscInt               *order, n;
  const PetscInt         *column;
  MatInfo                 info;

  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  const PetscInt entries = (PetscInt)info.nz_used;

  PetscCall(PetscMalloc2(entries * ArrowScalarBytes(precision), &values, isOrdered * entries, &order));
  for (PetscInt t = 0; t < isOrdered * entries; t++) order[t] = entries - 1 - t;
  PetscCall(CreateRows(A->rmap, k, salt, precision, &g));
  PetscCall(CreateRows(A->cmap, k, 0, precision, &x));
  PetscCall(MatArrowSampleRows(A, order, k, precision, g, x, values));
  for (PetscInt i = A->rmap->rstart, at = 0; i < A->rmap->rend; i++) {
    PetscCall(MatGetRow(A, i, &n, &column, NULL));
    for (PetscInt t = 0; t < n; t++, at++) {
      PetscScalar sum = 0;

      for (PetscInt c = 0; c < k; c++) sum += Known(salt, i, c) * Known(0, column[t], c);
      CHECK(sum == ArrowReadScalar(precision, values, order ? order[at] : at));
      PetscCall(MatSetValue(aij, i, column[t], sum, INSERT_VALUES));
    }
    PetscCall(MatRestoreRow(A, i, &n, &column, NULL));
  }
  PetscCall(Assemble(aij));
  PetscCall(MatArrowSetEntries(A, order, precision, values));
  PetscCall(PetscFree(g));
  PetscCall(PetscFree(x));
  return PetscFree2(values, order);
}

static PetscErrorCode CheckProduct(Mat A, Mat aij)
{
  Mat X, Y, expected;

  PetscCall(ToolCreateRandom(A->cmap, 5, 1, &X));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(MultiplyByColumns(aij, PETSC_FALSE, X, &expected));
  PetscCall(CheckClose(Y, expected));
  for (Mat *each = (Mat[]){X, Y, expected, NULL}; *each; each++) PetscCall(MatDestroy(each));
  return PETSC_SUCCESS;
}

static PetscErrorCode TryEntries(void)
{
  int before[2], after[2];
  Mat aij, A;

  PetscCall(RandomMatrix((PetscBool)Below(2), &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(RandomSettings(A));
  PetscCall(CheckProduct(A, aij));
  PetscCall(CountEvent("MatArrowPlan", &before[0]));
  PetscCall(CountEvent("MatArrowBlocks", &before[1]));
  for (int round = 0; round < 2; round++) {
    PetscCall(SampleAndSet(A, aij));
    PetscCall(CheckSameEntries(A, aij));
    PetscCall(CheckProduct(A, aij));
  }
  PetscCall(CountEvent("MatArrowPlan", &after[0]));
  PetscCall(CountEvent("MatArrowBlocks", &after[1]));
  CHECK(after[0] == before[0] && after[1] == before[1]);
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(entries)
{
  Mat A;

  PetscCall(ForSeeds(25, TryEntries));
  PetscCall(Generate("road:100", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  CHECK_ERROR(MatArrowSetEntries(A, NULL, MAT_ARROW_PRECISION_NATIVE, NULL), "gave no array");
  CHECK_ERROR(MatArrowSampleRows(A, NULL, -1, MAT_ARROW_PRECISION_NATIVE, NULL, NULL, NULL), "must not be negative");
  return MatDestroy(&A);
}
