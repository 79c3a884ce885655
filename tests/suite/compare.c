/* References made by PETSc's AIJ alone, and comparisons with them. */
#include "suite.h"

PetscErrorCode CreateFromEntries(PetscInt m, PetscInt n, PetscInt M, PetscInt N, PetscInt count, const Entry entries[], Mat *A)
{
  PetscLayout rows, cols;
  PetscInt   *inside, *outside;

  PetscCall(PetscLayoutCreateFromSizes(WORLD, m, M, 1, &rows));
  PetscCall(PetscLayoutCreateFromSizes(WORLD, n, N, 1, &cols));
  PetscCall(PetscCalloc2(rows->n + 1, &inside, rows->n + 1, &outside));
  for (const Entry *e = entries; e < entries + count; e++) {
    if (e->row < rows->rstart || e->row >= rows->rend) continue;
    const PetscInt i = e->row - rows->rstart;

    if (e->column >= cols->rstart && e->column < cols->rend) inside[i] = PetscMin(inside[i] + 1, cols->n);
    else outside[i] = PetscMin(outside[i] + 1, N - cols->n);
  }
  PetscCall(MatCreateAIJ(WORLD, rows->n, cols->n, M, N, 0, inside, 0, outside, A));
  for (const Entry *e = entries; e < entries + count; e++) {
    if (e->row >= rows->rstart && e->row < rows->rend) PetscCall(MatSetValue(*A, e->row, e->column, e->value, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscFree2(inside, outside));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(PetscLayoutDestroy(&cols));
  return PETSC_SUCCESS;
}

PetscErrorCode MultiplyByColumns(Mat aij, PetscBool transpose, Mat X, Mat *Y)
{
  PetscCall(CheckType(aij, PETSC_FALSE));
  PetscCall(ToolCreateDense(transpose ? aij->cmap : aij->rmap, X->cmap->N, Y));
  for (PetscInt c = 0; c < X->cmap->N; c++) {
    Vec x, y;

    PetscCall(MatDenseGetColumnVecRead(X, c, &x));
    PetscCall(MatDenseGetColumnVecWrite(*Y, c, &y));
    /* The operations themselves, since a PETSc with debugging refuses NaN */
    PetscCall(transpose ? aij->ops->multtranspose(aij, x, y) : aij->ops->mult(aij, x, y));
    PetscCall(MatDenseRestoreColumnVecWrite(*Y, c, &y));
    PetscCall(MatDenseRestoreColumnVecRead(X, c, &x));
  }
  return PETSC_SUCCESS;
}

static PetscBool IsClose(PetscScalar got, PetscScalar wanted, PetscReal tolerance)
{
  if (!PetscIsInfOrNanScalar(wanted)) return (PetscBool)(PetscAbsScalar(got - wanted) <= tolerance);
  /* C leaves it open which part of a complex product is NaN and which Inf */
  if (PetscDefined(USE_COMPLEX)) return PetscIsInfOrNanScalar(got);
  return (PetscBool)(got == wanted || (PetscIsNanScalar(got) && PetscIsNanScalar(wanted)));
}

static PetscErrorCode CheckColumn(PetscInt n, const PetscScalar got[], const PetscScalar wanted[], PetscReal relative)
{
  PetscReal largest = 1;

  for (PetscInt i = 0; i < n; i++) {
    if (!PetscIsInfOrNanScalar(wanted[i])) largest = PetscMax(largest, PetscAbsScalar(wanted[i]));
  }
  for (PetscInt i = 0; i < n; i++) {
    PetscCheck(IsClose(got[i], wanted[i], relative * largest), PETSC_COMM_SELF, PETSC_ERR_PLIB,
               "Local row %" PetscInt_FMT " of rank %d is %.17g, not %.17g", i, Rank(), (double)PetscRealPart(got[i]),
               (double)PetscRealPart(wanted[i]));
  }
  return PETSC_SUCCESS;
}

static const PetscReal ROUNDING = PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-11;

static PetscErrorCode CheckDense(Mat Y, Mat expected, PetscReal relative)
{
  const PetscScalar *y, *e;
  PetscInt           ldy, lde;

  CHECK(Y->assembled && Y->rmap->n == expected->rmap->n && Y->rmap->N == expected->rmap->N && Y->cmap->N == expected->cmap->N);
  PetscCall(MatDenseGetLDA(Y, &ldy));
  PetscCall(MatDenseGetLDA(expected, &lde));
  PetscCall(MatDenseGetArrayRead(Y, &y));
  PetscCall(MatDenseGetArrayRead(expected, &e));
  for (size_t c = 0; c < (size_t)Y->cmap->N && Y->rmap->n; c++) PetscCall(CheckColumn(Y->rmap->n, y + c * ldy, e + c * lde, relative));
  PetscCall(MatDenseRestoreArrayRead(expected, &e));
  PetscCall(MatDenseRestoreArrayRead(Y, &y));
  return PETSC_SUCCESS;
}

PetscErrorCode CheckClose(Mat Y, Mat expected)
{
  return CheckDense(Y, expected, ROUNDING);
}

PetscErrorCode CheckIdentical(Mat Y, Mat expected)
{
  return CheckDense(Y, expected, 0);
}

PetscErrorCode CheckCloseVec(Vec y, Vec expected)
{
  const PetscScalar *got, *wanted;
  PetscInt           n;

  PetscCall(VecGetLocalSize(expected, &n));
  PetscCall(VecGetArrayRead(y, &got));
  PetscCall(VecGetArrayRead(expected, &wanted));
  PetscCall(CheckColumn(n, got, wanted, ROUNDING));
  PetscCall(VecRestoreArrayRead(expected, &wanted));
  PetscCall(VecRestoreArrayRead(y, &got));
  return PETSC_SUCCESS;
}

PetscErrorCode CheckSameEntries(Mat A, Mat B)
{
  CHECK(A->rmap->N == B->rmap->N && A->cmap->N == B->cmap->N && A->rmap->n == B->rmap->n);
  for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) {
    const PetscInt    *columns[2];
    const PetscScalar *values[2];
    PetscInt           n[2];

    PetscCall(MatGetRow(A, row, &n[0], &columns[0], &values[0]));
    PetscCall(MatGetRow(B, row, &n[1], &columns[1], &values[1]));
    CHECK(n[0] == n[1]);
    for (PetscInt t = 0; t < n[0]; t++) CHECK(columns[0][t] == columns[1][t] && values[0][t] == values[1][t]);
    PetscCall(MatRestoreRow(B, row, &n[1], &columns[1], &values[1]));
    PetscCall(MatRestoreRow(A, row, &n[0], &columns[0], &values[0]));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CheckType(Mat A, PetscBool isArrow)
{
  static const MatType types[2][2] = {{MATSEQAIJ, MATSEQAIJARROW}, {MATMPIAIJ, MATMPIAIJARROW}};

  PetscCheck(!strcmp(((PetscObject)A)->type_name, types[A->rmap->size > 1][isArrow]), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Unexpected type %s",
             ((PetscObject)A)->type_name);
  return PETSC_SUCCESS;
}

/* Into a new matrix or into the caller's, then once more into the same */
PetscErrorCode CheckBlockProduct(Mat A, Mat aij, PetscBool transpose, PetscInt k)
{
  const PetscBool isCallers = (PetscBool)Below(2);
  Mat             X, Y, expected;

  PetscCall(RandomDense(transpose ? A->rmap : A->cmap, k, &X));
  if (isCallers) PetscCall(RandomDense(transpose ? A->cmap : A->rmap, k, &Y));
  for (int again = 0; again < 2; again++) {
    const MatReuse reuse = isCallers || again ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX;

    if (again) PetscCall(MatScale(X, -2));
    PetscCall(transpose ? MatTransposeMatMult(A, X, reuse, PETSC_DEFAULT, &Y) : MatMatMult(A, X, reuse, PETSC_DEFAULT, &Y));
    PetscCall(MultiplyByColumns(aij, transpose, X, &expected));
    PetscCall(CheckClose(Y, expected));
    PetscCall(MatDestroy(&expected));
  }
  PetscCall(isCallers ? DestroyGuarded(&Y) : MatDestroy(&Y));
  PetscCall(DestroyGuarded(&X));
  return PETSC_SUCCESS;
}

PetscErrorCode CheckVectorProducts(Mat A, Mat aij)
{
  static PetscErrorCode (*const multiply[])(Mat, Vec, Vec)         = {MatMult, MatMultTranspose, MatMultHermitianTranspose};
  static PetscErrorCode (*const multiplyAdd[])(Mat, Vec, Vec, Vec) = {MatMultAdd, MatMultTransposeAdd, MatMultHermitianTransposeAdd};

  for (int t = 0; t < 3; t++) {
    Vec x, y, z, expected;

    PetscCall(MatCreateVecs(A, t ? &y : &x, t ? &x : &y));
    PetscCall(VecDuplicate(y, &z));
    PetscCall(VecDuplicate(y, &expected));
    PetscCall(VecSetRandom(x, NULL));
    PetscCall(VecSetRandom(y, NULL));
    PetscCall(VecSetRandom(z, NULL));
    PetscCall(multiply[t](A, x, y));
    PetscCall(multiply[t](aij, x, expected));
    PetscCall(CheckCloseVec(y, expected));
    PetscCall(multiplyAdd[t](A, x, z, y));
    PetscCall(multiplyAdd[t](aij, x, z, expected));
    PetscCall(CheckCloseVec(y, expected));
    PetscCall(multiplyAdd[t](A, x, z, z));
    PetscCall(CheckCloseVec(z, expected));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(VecDestroy(&z));
    PetscCall(VecDestroy(&expected));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CheckProducts(Mat A, Mat aij)
{
  static const PetscInt widths[] = {0, 1, 2, 3, 4, 5, 7, 8, 13, 16, 17, 31, 32, 33, 70};

  for (int transpose = 0; transpose < 2; transpose++)
    PetscCall(CheckBlockProduct(A, aij, (PetscBool)transpose, widths[Below(PETSC_STATIC_ARRAY_LENGTH(widths))]));
  PetscCall(CheckVectorProducts(A, aij));
  return PETSC_SUCCESS;
}

PetscErrorCode Assemble(Mat A)
{
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}
