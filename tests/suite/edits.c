/* No change to a matrix gives a stale product. */
#include "suite.h"

typedef enum {
  SET_VALUES,
  SCALE,
  DIAGONAL_SCALE,
  AXPY_SAME,
  AXPY_OTHER,
  COPY_SAME,
  ZERO_ENTRIES,
  ZERO_ROWS,
  RETRIEVE,
  FIRST_REAL,
  CONJUGATE,
  BLOCK_SCALE,
  BLOCK_ARRAY,
  SHIFT,
  TRANSPOSE,
  SETTINGS,
  THROUGH_AIJ,
  DUPLICATE,
  EDITS
} Edit;

/* From one rank, into any rank's rows */
static PetscErrorCode SetSomeValues(Mat A)
{
  const PetscInt sender = Below(Ranks());

  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  for (PetscInt t = 1 + Below(4); t > 0 && A->rmap->N && A->cmap->N; t--) {
    const PetscInt    row = Below(A->rmap->N), column = Below(A->cmap->N);
    const PetscScalar value = RandomScalar();

    if (Rank() == sender) PetscCall(MatSetValues(A, 1, &row, 1, &column, &value, ADD_VALUES));
  }
  return Assemble(A);
}

static PetscErrorCode ScaleByVectors(Mat A)
{
  Vec left, right;

  PetscCall(MatCreateVecs(A, &right, &left));
  PetscCall(VecSet(left, 1.5));
  PetscCall(VecSet(right, -0.5));
  PetscCall(MatDiagonalScale(A, left, right));
  PetscCall(VecDestroy(&left));
  return VecDestroy(&right);
}

static PetscErrorCode CombineWithOther(Mat A, Edit edit)
{
  Mat other;

  if (edit == AXPY_OTHER) PetscCall(RandomMatrixOfSize(A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N, &other));
  else PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &other));
  PetscCall(MatScale(other, 0.75));
  if (edit == COPY_SAME) PetscCall(MatCopy(other, A, SAME_NONZERO_PATTERN));
  else PetscCall(MatAXPY(A, 0.5, other, edit == AXPY_SAME ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
  return MatDestroy(&other);
}

/* On one rank alone, which tells the others nothing */
static PetscErrorCode EditBlock(Mat A, Edit edit)
{
  const PetscInt editor = Below(Ranks()), where = Below(1000);
  Mat            block = A;
  MatInfo        info;
  PetscScalar   *values;

  if (Rank() != editor) return PETSC_SUCCESS;
  if (Ranks() > 1) PetscCall(MatMPIAIJGetSeqAIJ(A, where % 2 ? &block : NULL, where % 2 ? NULL : &block, NULL));
  if (edit == BLOCK_SCALE) return MatScale(block, 3);
  PetscCall(MatGetInfo(block, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJGetArray(block, &values));
  if (info.nz_used > 0) values[where % (PetscInt)info.nz_used] += 2;
  return MatSeqAIJRestoreArray(block, &values);
}

static PetscErrorCode StoreAndRetrieve(Mat A)
{
  Vec x, y;
  Mat copy;

  /* AIJ sizes its store once, so this edit is for a pattern that it has not stored before */
  PetscCall(PetscObjectQuery((PetscObject)A, "stored", (PetscObject *)&copy));
  if (copy) return PETSC_SUCCESS;
  PetscCall(MatCreate(WORLD, &copy));
  PetscCall(PetscObjectCompose((PetscObject)A, "stored", (PetscObject)copy));
  PetscCall(MatDestroy(&copy));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(MatStoreValues(A));
  PetscCall(MatScale(A, 5));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatMult(A, x, y));
  PetscCall(MatRetrieveValues(A));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
  PetscCall(VecDestroy(&x));
  return VecDestroy(&y);
}

static PetscErrorCode Apply(Edit edit, PetscBool isArrow, PetscBool isGraph, Mat *A)
{
  const PetscInt row = Below((*A)->rmap->N);
  Mat            copy;

  if (edit == SET_VALUES) return SetSomeValues(*A);
  if (edit == SCALE) return MatScale(*A, -1.25);
  if (edit == DIAGONAL_SCALE) return ScaleByVectors(*A);
  if (edit == AXPY_SAME || edit == AXPY_OTHER || edit == COPY_SAME) return CombineWithOther(*A, edit);
  if (edit == ZERO_ENTRIES && !Below(3)) return MatZeroEntries(*A);
  if (edit == ZERO_ROWS) return MatZeroRows(*A, (*A)->rmap->N && !Rank(), &row, 0, NULL, NULL);
  if (edit == RETRIEVE) return StoreAndRetrieve(*A);
  if (edit == FIRST_REAL) return Below(4) ? MatRealPart(*A) : MatImaginaryPart(*A);
  if (edit == CONJUGATE) return MatConjugate(*A);
  if (edit == BLOCK_SCALE || edit == BLOCK_ARRAY) return EditBlock(*A, edit);
  if (edit == SHIFT && isGraph && (*A)->rmap->N < 400) {
    PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
    return MatShift(*A, 2);
  }
  if (edit == TRANSPOSE && isGraph) return MatTranspose(*A, MAT_INPLACE_MATRIX, A);
  if (edit == SETTINGS && isArrow) return RandomSettings(*A);
  if (edit == THROUGH_AIJ && isArrow) {
    PetscCall(MatConvert(*A, MATAIJ, MAT_INPLACE_MATRIX, A));
    PetscCall(MatScale(*A, 2));
    PetscCall(MatConvert(*A, MATARROW, MAT_INPLACE_MATRIX, A));
    return MatScale(*A, 0.5);
  }
  if (edit == DUPLICATE) {
    PetscCall(MatDuplicate(*A, MAT_COPY_VALUES, &copy));
    PetscCall(MatDestroy(A));
    *A = copy;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TryEdits(void)
{
  const PetscBool isGraph = (PetscBool)(Below(4) > 0);
  Mat             aij, A;

  PetscCall(RandomMatrix(isGraph, &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  if (Below(2)) PetscCall(RandomSettings(A));
  for (int step = 0; step < 10; step++) {
    const Edit     edit = (Edit)Below(EDITS);
    const uint64_t seed = (uint64_t)Below(1 << 30);

    if (Below(4)) PetscCall(CheckBlockProduct(A, aij, (PetscBool)!Below(3), 1 + Below(9)));
    for (int isArrow = 0; isArrow < 2; isArrow++) {
      Reseed(seed);
      PetscCall(Apply(edit, (PetscBool)isArrow, isGraph, isArrow ? &A : &aij));
    }
    PetscCall(CheckType(A, PETSC_TRUE));
  }
  PetscCall(CheckProducts(A, aij));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(edits)
{
  return ForSeeds(40, TryEdits);
}

/* A warm product starts before the ranks know of the edit, and must not return what it computed, also where it adds in place */
static PetscErrorCode EditOnOneRank(const char shape[])
{
  Mat A[2], block;
  Vec x, y[2];

  for (int t = 0; t < 2; t++) PetscCall(Generate(shape, &A[t]));
  PetscCall(MatConvert(A[1], MATARROW, MAT_INPLACE_MATRIX, &A[1]));
  PetscCall(MatArrowSetKernel(A[1], MAT_ARROW_KERNEL_PORTABLE));
  PetscCall(MatCreateVecs(A[0], &x, &y[0]));
  PetscCall(VecDuplicate(y[0], &y[1]));
  PetscCall(VecSetRandom(x, NULL));
  for (int round = 0; round < 3 * Ranks(); round++) {
    PetscCall(CheckBlockProduct(A[1], A[0], PETSC_FALSE, 9));
    PetscCall(CheckVectorProducts(A[1], A[0]));
    for (int t = 0; t < 2; t++) {
      block = A[t];
      if (Ranks() > 1) PetscCall(MatMPIAIJGetSeqAIJ(A[t], NULL, &block, NULL));
      if (Rank() == round / 3) PetscCall(MatScale(block, 1.5));
      if (Rank() == round / 3 && round % 2) PetscCall(PetscObjectStateIncrease((PetscObject)A[t]));
      PetscCall(VecSet(y[t], 2));
      if (round % 3) PetscCall(round % 3 == 1 ? MatMult(A[t], x, y[t]) : MatMultAdd(A[t], x, y[t], y[t]));
    }
    PetscCall(round % 3 ? CheckCloseVec(y[1], y[0]) : CheckBlockProduct(A[1], A[0], PETSC_FALSE, 9));
  }
  for (int t = 0; t < 2; t++) {
    PetscCall(VecDestroy(&y[t]));
    PetscCall(MatDestroy(&A[t]));
  }
  return VecDestroy(&x);
}

/* The plan for stars moves entries, and that for a mesh does not */
CASE(one_rank_edits_between_warm_products)
{
  PetscCall(EditOnOneRank("stars:3000"));
  return EditOnOneRank("mesh:1000");
}

CASE(values_keep_the_plan)
{
  static const Edit edits[] = {SCALE, DIAGONAL_SCALE, AXPY_SAME, COPY_SAME, RETRIEVE, BLOCK_SCALE, BLOCK_ARRAY, AXPY_OTHER};
  Mat               aij, A;
  int               before, after;

  PetscCall(Generate("stars:3000", &aij));
  PetscCall(CountEvent("MatArrowDecomp", &before));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(CountEvent("MatArrowDecomp", &after));
  CHECK(after == before);
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(edits); t++) {
    for (int isArrow = 0; isArrow < 2; isArrow++) {
      Reseed(3);
      PetscCall(Apply(edits[t], (PetscBool)isArrow, PETSC_TRUE, isArrow ? &A : &aij));
      PetscCall(Assemble(isArrow ? A : aij));
    }
    PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 8));
    PetscCall(CheckBlockProduct(A, aij, PETSC_TRUE, 12));
    PetscCall(CountEvent("MatArrowDecomp", &after));
    CHECK(after == before + 1 + (edits[t] == AXPY_OTHER));
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* These put new insides into the same handle */
CASE(settings_survive)
{
  Mat      A, copy;
  PetscInt width;

  PetscCall(Generate("web:300", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(MatArrowSetWidth(A, 41));
  Reseed(3);
  PetscCall(CombineWithOther(A, AXPY_OTHER));
  PetscCall(MatTranspose(A, MAT_INPLACE_MATRIX, &A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(MatArrowGetWidth(copy, &width));
  CHECK(width == 41);
  PetscCall(MatDestroy(&copy));
  return MatDestroy(&A);
}
