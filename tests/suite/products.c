/* Products equal AIJ's. */
#include "suite.h"
#include <sys/mman.h>

static PetscErrorCode CreatePair(Mat *aij, Mat *A)
{
  PetscCall(RandomMatrix((PetscBool)(Below(3) > 0), aij));
  PetscCall(MatConvert(*aij, MATARROW, MAT_INITIAL_MATRIX, A));
  if (Below(4)) PetscCall(RandomSettings(*A));
  return PETSC_SUCCESS;
}

static PetscErrorCode TryProducts(void)
{
  Mat aij, A;

  PetscCall(CreatePair(&aij, &A));
  for (int round = 0; round < 2; round++) PetscCall(CheckProducts(A, aij));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(products)
{
  return ForSeeds(60, TryProducts);
}

static PetscErrorCode TryNonFinite(void)
{
  const PetscReal poisons[] = {NAN, INFINITY, -INFINITY};
  const PetscBool transpose = (PetscBool)Below(2);
  Mat             aij, A, X, Y, expected;

  PetscCall(CreatePair(&aij, &A));
  PetscCall(RandomDense(transpose ? A->rmap : A->cmap, 4 + Below(33), &X));
  PetscCall(RandomDense(transpose ? A->cmap : A->rmap, X->cmap->N, &Y));
  /* Nothing of a poisoned product may linger in the work space or in Y */
  for (int round = 0; round < 2; round++) {
    PetscScalar *x;
    PetscInt     lda;

    PetscCall(MatDenseGetLDA(X, &lda));
    PetscCall(MatDenseGetArray(X, &x));
    for (PetscInt c = 0; c < X->cmap->N; c++) {
      const PetscInt row = Below(X->rmap->N) - X->rmap->rstart, poison = Below(3);

      for (PetscInt i = 0; i < X->rmap->n; i++) x[c * lda + i] = i == row ? poisons[poison] : (PetscReal)((i + c) % 5);
    }
    PetscCall(MatDenseRestoreArray(X, &x));
    PetscCall(transpose ? MatTransposeMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &Y)
                        : MatMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &Y));
    PetscCall(MultiplyByColumns(aij, transpose, X, &expected));
    PetscCall(CheckClose(Y, expected));
    PetscCall(MatDestroy(&expected));
  }
  PetscCall(DestroyGuarded(&Y));
  PetscCall(DestroyGuarded(&X));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(non_finite)
{
  return ForSeeds(20, TryNonFinite);
}

/* The same product twice, and once more from a set-up of its own */
static PetscErrorCode TryRepeat(void)
{
  Mat aij, A[2], X, Y[3];

  PetscCall(CreatePair(&aij, &A[0]));
  PetscCall(MatDuplicate(A[0], MAT_COPY_VALUES, &A[1]));
  PetscCall(RandomDense(aij->cmap, 1 + Below(40), &X));
  for (int t = 0; t < 3; t++) {
    if (Rank() == t) PetscCall(PetscSleep(0.002));
    PetscCall(MatMatMult(A[t / 2], X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[t]));
  }
  for (int t = 1; t < 3; t++) PetscCall(CheckIdentical(Y[t], Y[0]));
  for (int t = 0; t < 3; t++) PetscCall(MatDestroy(&Y[t]));
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&A[t]));
  PetscCall(DestroyGuarded(&X));
  return MatDestroy(&aij);
}

CASE(repeatable)
{
  return ForSeeds(25, TryRepeat);
}

/* One product object, given other operands without a new symbolic phase */
CASE(replaced_operands)
{
  Mat aij[2], A[2], X[2], Y, expected;

  Reseed(5);
  for (int t = 0; t < 2; t++) {
    PetscCall(RandomMatrixOfSize(PETSC_DECIDE, PETSC_DECIDE, 700, 500, &aij[t]));
    PetscCall(MatConvert(aij[t], MATARROW, MAT_INITIAL_MATRIX, &A[t]));
    PetscCall(RandomDense(A[t]->cmap, 9, &X[t]));
  }
  PetscCall(MatProductCreate(A[0], X[0], NULL, &Y));
  PetscCall(MatProductSetType(Y, MATPRODUCT_AB));
  PetscCall(MatProductSetFromOptions(Y));
  PetscCall(MatProductSymbolic(Y));
  for (int t = 0; t < 4; t++) {
    if (t == 3) PetscCall(MatConvert(A[1], MATAIJ, MAT_INPLACE_MATRIX, &A[1]));
    else PetscCall(MatProductReplaceMats(A[t / 2], X[t % 2], NULL, Y));
    PetscCall(MatProductNumeric(Y));
    PetscCall(MultiplyByColumns(aij[t / 2], PETSC_FALSE, X[t == 1], &expected));
    PetscCall(CheckClose(Y, expected));
    PetscCall(MatDestroy(&expected));
  }
  PetscCall(MatDestroy(&Y));
  for (int t = 0; t < 2; t++) {
    PetscCall(DestroyGuarded(&X[t]));
    PetscCall(MatDestroy(&A[t]));
    PetscCall(MatDestroy(&aij[t]));
  }
  return PETSC_SUCCESS;
}

/* Columns so far apart that their offsets pass 2^31, in address space of which little is touched */
static PetscErrorCode CreateFarApart(Mat from, PetscInt lda, size_t bytes, PetscScalar **array, Mat *X)
{
  *array = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  CHECK(*array != MAP_FAILED);
  PetscCall(MatCreateDense(WORLD, from->rmap->n, PETSC_DECIDE, from->rmap->N, from->cmap->N, *array, X));
  PetscCall(MatDenseSetLDA(*X, lda));
  return PETSC_SUCCESS;
}

static PetscErrorCode CopyColumns(Mat near, PetscBool toFar, PetscInt lda, PetscScalar far[])
{
  const size_t m = near->rmap->n;
  PetscScalar *array;

  PetscCall(MatDenseGetArray(near, &array));
  for (size_t c = 0; c < (size_t)near->cmap->N; c++)
    PetscCall(toFar ? PetscArraycpy(far + c * lda, array + c * m, m) : PetscArraycpy(array + c * m, far + c * lda, m));
  return MatDenseRestoreArray(near, &array);
}

CASE(huge_offsets)
{
  const PetscInt lda = 80000003, k = 62;
  const size_t   bytes = (size_t)lda * k * sizeof(PetscScalar);
  PetscScalar   *arrays[2];
  Mat            aij, A, near, far[2], expected;

  PetscCall(Generate("web:3000", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(ToolCreateRandom(A->cmap, k, 1, &near));
  PetscCall(MultiplyByColumns(aij, PETSC_FALSE, near, &expected));
  for (int t = 0; t < 2; t++) PetscCall(CreateFarApart(near, lda, bytes, &arrays[t], &far[t]));
  PetscCall(CopyColumns(near, PETSC_TRUE, lda, arrays[0]));
  PetscCall(MatAssemblyBegin(far[0], MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(far[0], MAT_FINAL_ASSEMBLY));
  PetscCall(MatMatMult(A, far[0], MAT_REUSE_MATRIX, PETSC_DEFAULT, &far[1]));
  PetscCall(MatArrowIterate(A, 1, NULL, NULL, far[0]));
  for (int t = 0; t < 2; t++) {
    PetscCall(CopyColumns(near, PETSC_FALSE, lda, arrays[t]));
    PetscCall(CheckClose(near, expected));
    PetscCall(MatDestroy(&far[t]));
    CHECK(!munmap(arrays[t], bytes));
  }
  PetscCall(MatDestroy(&near));
  PetscCall(MatDestroy(&expected));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* The matrix of -matrix, under the options given */
CASE(input_products)
{
  Mat aij, A;

  PetscCall(LoadInput(&aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  Reseed(1);
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 32));
  PetscCall(CheckBlockProduct(A, aij, PETSC_TRUE, 7));
  PetscCall(CheckVectorProducts(A, aij));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}
