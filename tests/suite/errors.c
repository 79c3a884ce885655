/* Bad input fails on every rank, names the value, and leaves the matrix as it was. */
#include "suite.h"

static PetscErrorCode MultiplyInto(Mat A, Mat X, Mat Y)
{
  PetscCall(MatProductCreateWithMat(A, X, NULL, Y));
  PetscCall(MatProductSetType(Y, MATPRODUCT_AB));
  PetscCall(MatProductSetFromOptions(Y));
  PetscCall(MatProductSymbolic(Y));
  return MatProductNumeric(Y);
}

/* `moved` rows go from rank 1 to rank 0, so that the other ranks' own sizes are right */
static PetscErrorCode CreateMisfit(PetscInt N, PetscInt moved, PetscInt k, Mat *X)
{
  PetscLayout rows;
  PetscInt    n = PETSC_DECIDE;

  PetscCall(PetscSplitOwnership(WORLD, &n, &N));
  PetscCall(PetscLayoutCreateFromSizes(WORLD, n + (Rank() == 0 ? moved : Rank() == 1 ? -moved : 0), N, 1, &rows));
  PetscCall(ToolCreateRandom(rows, k, 1, X));
  return PetscLayoutDestroy(&rows);
}

CASE(bad_sizes)
{
  const struct {
    PetscInt    xRows, xMoved, yRows, yMoved, yColumns;
    const char *text;
  } misfits[]     = {{211, 0, 210, 0, 5, "211"},
                     {210, 0, 209, 0, 5, "209"},
                     {210, 0, 210, 0, 6, "6 columns"},
                     {210, 4, 210, 0, 5, "Rank 0 has"},
                     {210, 0, 210, 4, 5, "Rank 0 has"}};
  const int count = Ranks() > 1 ? 5 : 3; /* rows can move only between ranks */
  Mat       aij, A, X, Y;

  PetscCall(Generate("stars:210", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  for (int t = 0; t < count; t++) {
    PetscCall(CreateMisfit(misfits[t].xRows, misfits[t].xMoved, 5, &X));
    PetscCall(CreateMisfit(misfits[t].yRows, misfits[t].yMoved, misfits[t].yColumns, &Y));
    CHECK_ERROR(MultiplyInto(A, X, Y), misfits[t].text);
    if (t % 3 == 0) {
      Vec x, y;

      CHECK_ERROR(MatArrowIterate(A, 1, NULL, NULL, X), misfits[t].text);
      PetscCall(MatCreateVecs(X, NULL, &x));
      PetscCall(MatCreateVecs(Y, NULL, &y));
      /* PETSc's own check words it differently on the ranks that can see the mismatch. With debugging on, it leaves the others in a
       * reduction of its own before any type is called. */
      if (!t || !PetscDefined(USE_DEBUG)) CHECK_ERROR(MatMult(A, x, y), "");
      if (Rank() > 1 && t && !PetscDefined(USE_DEBUG)) PetscCall(VecLockReadPop(x));
      PetscCall(VecDestroy(&x));
      PetscCall(VecDestroy(&y));
    }
    PetscCall(MatDestroy(&Y));
    PetscCall(MatDestroy(&X));
    PetscCall(CheckProducts(A, aij));
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(bad_options)
{
  static const char *const bad[][2] = {
    {"-bad_mat_arrow_width", "0"},         {"-bad_mat_arrow_width", "wide"},      {"-bad_mat_arrow_max_levels", "-7"},
    {"-bad_mat_arrow_algorithm", "quick"}, {"-bad_mat_arrow_arrangement", "zig"}, {"-bad_mat_arrow_backend", "abacus"},
    {"-bad_mat_arrow_replication", "-3"},  {"-bad_mat_arrow_kernel", "mmx"},      {"-bad_mat_arrow_prune", "perhaps"}};
  Mat aij, A;

  PetscCall(Generate("stars:210", &aij));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(bad); t++) {
    PetscCall(MatDuplicate(aij, MAT_COPY_VALUES, &A));
    PetscCall(MatSetOptionsPrefix(A, "bad_"));
    PetscCall(PetscOptionsSetValue(NULL, bad[t][0], bad[t][1]));
    CHECK_ERROR(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A), bad[t][1]);
    PetscCall(CheckType(A, PETSC_FALSE));
    PetscCall(PetscOptionsClearValue(NULL, bad[t][0]));
    PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
    PetscCall(PetscOptionsSetValue(NULL, bad[t][0], bad[t][1]));
    CHECK_ERROR(MatSetFromOptions(A), bad[t][1]);
    PetscCall(PetscOptionsClearValue(NULL, bad[t][0]));
    PetscCall(CheckSameEntries(A, aij));
    PetscCall(CheckProducts(A, aij));
    PetscCall(MatDestroy(&A));
  }
  return MatDestroy(&aij);
}

CASE(bad_arguments)
{
  MatArrowInfo info;
  Mat          aij, A, X, B, wide;

  PetscCall(Generate("stars:210", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(ToolCreateRandom(A->rmap, 4, 1, &X));
  PetscCall(RandomMatrixOfSize(PETSC_DECIDE, PETSC_DECIDE, 30, 45, &wide));
  CHECK_ERROR(MatArrowSetWidth(A, -5), "-5");
  CHECK_ERROR(MatArrowSetAlgorithm(A, (MatArrowAlgorithm)3), "3 is not");
  CHECK_ERROR(MatArrowGetLevel(A, 17, &B, NULL), "17");
  CHECK_ERROR(MatArrowGetInfo(aij, &info), "aij is not arrow");
  CHECK_ERROR(MatArrowIterate(A, -2, NULL, NULL, X), "-2");
  CHECK_ERROR(MatArrowIterate(A, 1, NULL, NULL, aij), "must be dense");
  CHECK_ERROR(MatArrowCreateOrdered(wide, &B, NULL), "45");
  CHECK_ERROR(MatArrowPermuteDense(A, SCATTER_FORWARD, X, X), "must differ");
  CHECK_ERROR(MatArrowPredict(A, 0, PETSC_FALSE, &info), "ranks 0");
  PetscCall(MatArrowSetAlgorithm(A, MAT_ARROW_ALGORITHM_15D));
  PetscCall(MatArrowSetReplication(A, 5));
  CHECK_ERROR(MatArrowGetInfo(A, &info), "Replication 5 does not fit");
  CHECK_ERROR(MatArrowPredict(A, 24, PETSC_FALSE, &info), "These fit: 1 to 4");
  PetscCall(MatArrowSetReplication(A, 1));
  PetscCall(CheckProducts(A, aij));
  PetscCall(MatDestroy(&wide));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}
