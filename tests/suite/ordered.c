/* The arrow layout, iterated products and saved decompositions. */
#include "suite.h"

static PetscErrorCode CheckOrdered(Mat aij, Mat B, IS rows)
{
  const PetscInt *row;
  PetscScalar    *entries;
  Mat             X, Y, expected;
  Vec             x, carried, back;

  PetscCall(CheckType(B, PETSC_TRUE));
  PetscCall(MatCreateVecs(aij, &x, &back));
  PetscCall(MatCreateVecs(B, &carried, NULL));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < aij->rmap->n; i++) entries[i] = (PetscReal)(aij->rmap->rstart + i);
  PetscCall(VecRestoreArray(x, &entries));
  PetscCall(MatArrowPermuteVec(B, SCATTER_FORWARD, x, carried));
  PetscCall(ISGetIndices(rows, &row));
  PetscCall(VecGetArray(carried, &entries));
  for (PetscInt i = 0; i < B->rmap->n; i++) CHECK(entries[i] == (PetscReal)row[i]);
  PetscCall(VecRestoreArray(carried, &entries));
  PetscCall(ISRestoreIndices(rows, &row));
  PetscCall(MatArrowPermuteVec(B, SCATTER_REVERSE, carried, back));
  PetscCall(CheckCloseVec(back, x));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&carried));
  PetscCall(VecDestroy(&back));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall(ToolCreateRandom(aij->rmap, 1 + Below(35), 1, &X));
    PetscCall(MultiplyByColumns(aij, (PetscBool)transpose, X, &expected));
    PetscCall(ToolCarry(B, SCATTER_FORWARD, B->rmap, &X));
    PetscCall(transpose ? MatTransposeMatMult(B, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y)
                        : MatMatMult(B, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
    PetscCall(ToolCarry(B, SCATTER_REVERSE, aij->rmap, &Y));
    PetscCall(CheckClose(Y, expected));
    PetscCall(MatDestroy(&X));
    PetscCall(MatDestroy(&Y));
    PetscCall(MatDestroy(&expected));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode OrderAndCheck(Mat aij, Mat from)
{
  Mat B;
  IS  rows;

  PetscCall(MatArrowCreateOrdered(from, &B, &rows));
  PetscCall(CheckOrdered(aij, B, rows));
  PetscCall(ISDestroy(&rows));
  return MatDestroy(&B);
}

static PetscErrorCode TryOrdered(void)
{
  Mat aij, A;

  PetscCall(RandomMatrix(PETSC_TRUE, &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(RandomSettings(A));
  PetscCall(OrderAndCheck(aij, Below(4) ? A : aij));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(ordered)
{
  return ForSeeds(30, TryOrdered);
}

CASE(input_ordered)
{
  Mat aij;

  PetscCall(LoadInput(&aij));
  PetscCall(OrderAndCheck(aij, aij));
  return MatDestroy(&aij);
}

/* Depends on the step, the row and the column, so a panel that lies about any of them shows */
static PetscErrorCode Bend(const MatArrowPanel *panel, void *context)
{
  for (PetscInt i = 0; i < panel->rows; i++) {
    for (PetscInt c = 0; c < panel->k; c++) {
      PetscScalar *const value = &panel->values[i * panel->k + c];

      *value = *value / 4 + (PetscReal)((panel->first + i + 3 * c + 5 * panel->step) % 7);
    }
  }
  *(PetscInt *)context += panel->rows;
  return PETSC_SUCCESS;
}

static PetscErrorCode IterateByColumns(Mat aij, PetscInt steps, MatArrowSigmaFn *sigma, Mat *X)
{
  for (PetscInt step = 0; step < steps; step++) {
    PetscScalar *y, row[64];
    PetscInt     seen = 0;
    Mat          Y;

    PetscCall(MultiplyByColumns(aij, PETSC_FALSE, *X, &Y));
    PetscCall(MatDenseGetArray(Y, &y));
    for (PetscInt i = 0; i < Y->rmap->n && sigma; i++) {
      for (PetscInt c = 0; c < Y->cmap->N; c++) row[c] = y[c * Y->rmap->n + i];
      if (sigma == Bend) PetscCall(Bend(&(MatArrowPanel){step, Y->rmap->rstart + i, 1, Y->cmap->N, row, NULL}, &seen));
      for (PetscInt c = 0; c < Y->cmap->N; c++) y[c * Y->rmap->n + i] = sigma == Bend || PetscRealPart(row[c]) >= 0 ? row[c] : 0;
    }
    PetscCall(MatDenseRestoreArray(Y, &y));
    PetscCall(MatDestroy(X));
    *X = Y;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckIterate(Mat A, Mat aij, PetscInt steps, PetscInt k, MatArrowSigmaFn *sigma)
{
  PetscInt seen = 0;
  Mat      X, expected;

  PetscCall(RandomDense(A->rmap, k, &X));
  PetscCall(ToolCreateDense(A->rmap, k, &expected));
  PetscCall(MatCopy(X, expected, SAME_NONZERO_PATTERN));
  PetscCall(MatArrowIterate(A, steps, sigma, &seen, X));
  CHECK(sigma != Bend || !k || seen == steps * A->rmap->n);
  PetscCall(IterateByColumns(aij, steps, sigma, &expected));
  PetscCall(CheckClose(X, expected));
  PetscCall(MatDestroy(&expected));
  return DestroyGuarded(&X);
}

static PetscErrorCode TryIterate(void)
{
  MatArrowSigmaFn *const sigmas[] = {NULL, MatArrowSigmaReLU, Bend};
  Mat                    aij, A;

  PetscCall(RandomMatrix(PETSC_TRUE, &aij));
  PetscCall(MatScale(aij, 0.25));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  if (Below(3)) PetscCall(RandomSettings(A));
  for (int t = 0; t < 3; t++) {
    const PetscInt steps = Below(4), k = Below(50);

    PetscCall(CheckIterate(A, aij, steps, k, sigmas[t]));
    PetscCall(MatScale(A, -0.5));
    PetscCall(MatScale(aij, -0.5));
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(iterate)
{
  return ForSeeds(25, TryIterate);
}

CASE(input_iterate)
{
  Mat aij, A;

  PetscCall(LoadInput(&aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckIterate(A, aij, 2, 37, Bend));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

static PetscErrorCode FailOnLastRank(const MatArrowPanel *panel, PETSC_UNUSED void *context)
{
  return panel->step == 1 && Rank() + 1 == Ranks() ? PETSC_ERR_USER : PETSC_SUCCESS;
}

CASE(failing_sigma)
{
  Mat A, X, original;

  PetscCall(Generate("web:900", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(ToolCreateRandom(A->rmap, 6, 1, &X));
  PetscCall(ToolCreateRandom(A->rmap, 6, 1, &original));
  CHECK_ERROR(MatArrowIterate(A, 4, FailOnLastRank, NULL, X), "Sigma failed");
  PetscCall(CheckIdentical(X, original));
  PetscCall(MatDestroy(&original));
  PetscCall(MatDestroy(&X));
  return MatDestroy(&A);
}

static PetscErrorCode TrySaved(void)
{
  Mat       aij, A[2], B[2];
  IS        rows[2];
  PetscBool same;
  int       before, after;

  PetscCall(RandomMatrix(PETSC_TRUE, &aij));
  for (int t = 0; t < 2; t++) PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A[t]));
  PetscCall(RandomSettings(A[0]));
  PetscCall(MatArrowSaveDecomposition(A[0], "saved.arrow"));
  PetscCall(CountEvent("MatArrowOrder", &before));
  PetscCall(MatArrowLoadDecomposition(A[1], "saved.arrow"));
  for (int t = 0; t < 2; t++) PetscCall(MatArrowCreateOrdered(A[t], &B[t], &rows[t]));
  PetscCall(CountEvent("MatArrowOrder", &after));
  CHECK(after == before);
  PetscCall(ISEqualUnsorted(rows[0], rows[1], &same));
  CHECK(same);
  PetscCall(CheckOrdered(aij, B[1], rows[1]));
  PetscCall(CheckProducts(A[1], aij));
  for (int t = 0; t < 2; t++) {
    PetscCall(ISDestroy(&rows[t]));
    PetscCall(MatDestroy(&B[t]));
    PetscCall(MatDestroy(&A[t]));
  }
  return MatDestroy(&aij);
}

CASE(saved)
{
  return ForSeeds(12, TrySaved);
}
