/* The ways into and out of the type, its options, and what it inherits. */
#include "suite.h"

static PetscErrorCode CheckPrefix(Mat A, const char wanted[])
{
  const char *prefix;

  PetscCall(MatGetOptionsPrefix(A, &prefix));
  CHECK(prefix && !strcmp(prefix, wanted));
  return PETSC_SUCCESS;
}

static PetscErrorCode TryConversions(void)
{
  Mat aij, A, back, handle;

  PetscCall(RandomMatrix(PETSC_FALSE, &aij));
  PetscCall(MatSetOptionsPrefix(aij, "mine_"));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &back));
  PetscCall(CheckPrefix(A, "mine_"));
  PetscCall(CheckPrefix(back, "mine_"));
  PetscCall(CheckType(A, PETSC_TRUE));
  PetscCall(CheckProducts(A, back));
  PetscCall(MatScale(aij, 3));
  PetscCall(MatConvert(aij, MATARROW, MAT_REUSE_MATRIX, &A));
  PetscCall(MatConvert(A, MATAIJ, MAT_REUSE_MATRIX, &back));
  PetscCall(CheckSameEntries(back, aij));
  PetscCall(CheckProducts(A, aij));
  handle = A;
  for (int t = 0; t < 4; t++) {
    PetscCall(MatConvert(A, t ? MATARROW : MATAIJ, MAT_INPLACE_MATRIX, &A));
    CHECK(A == handle);
    PetscCall(CheckType(A, (PetscBool)(t > 0)));
    PetscCall(CheckPrefix(A, "mine_"));
    PetscCall(CheckSameEntries(A, aij));
  }
  PetscCall(MatSetType(back, MATARROW));
  PetscCall(CheckType(back, PETSC_TRUE));
  PetscCall(CheckProducts(back, aij));
  PetscCall(MatDestroy(&back));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(conversions)
{
  return ForSeeds(10, TryConversions);
}

CASE(other_types)
{
  static const MatType types[] = {MATDENSE, MATBAIJ, MATSBAIJ, MATIS, MATSELL};
  Mat                  aij, A, other, back;
  PetscBool            equal;

  PetscCall(Generate("mesh:216", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    PetscCall(MatConvert(A, types[t], MAT_INITIAL_MATRIX, &other));
    PetscCall(MatMultEqual(other, aij, 2, &equal));
    CHECK(equal);
    PetscCall(MatConvert(other, MATARROW, MAT_INITIAL_MATRIX, &back));
    PetscCall(CheckType(back, PETSC_TRUE));
    PetscCall(CheckProducts(back, aij));
    PetscCall(MatDestroy(&back));
    PetscCall(MatDestroy(&other));
  }
  PetscCall(CheckProducts(A, aij));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* A quadratic step on the hub would run into the time limit */
CASE(large_star)
{
  Mat aij, A, back;

  PetscCall(Generate("stars:1500000", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &back));
  PetscCall(MatConvert(A, MATAIJ, MAT_REUSE_MATRIX, &back));
  PetscCall(MatConvert(back, MATARROW, MAT_REUSE_MATRIX, &A));
  PetscCall(MatDestroy(&back));
  PetscCall(MatArrowSetWidth(A, 100000));
  PetscCall(MatArrowSetArrangement(A, MAT_ARROW_ARRANGEMENT_FOREST));
  PetscCall(MatArrowSetPrune(A, PETSC_FALSE));
  PetscCall(MatArrowSetMaxLevels(A, 2));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 2));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(load_by_options)
{
  PetscViewer viewer;
  Mat         aij, A;
  PetscInt    width;

  PetscCall(Generate("web:900", &aij));
  PetscCall(PetscViewerBinaryOpen(WORLD, "matrix.petsc", FILE_MODE_WRITE, &viewer));
  PetscCall(MatView(aij, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscOptionsInsertString(NULL, "-loaded_mat_type arrow -loaded_mat_arrow_width 100"));
  PetscCall(MatCreate(WORLD, &A));
  PetscCall(MatSetOptionsPrefix(A, "loaded_"));
  PetscCall(MatSetFromOptions(A));
  PetscCall(PetscViewerBinaryOpen(WORLD, "matrix.petsc", FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(CheckType(A, PETSC_TRUE));
  PetscCall(MatArrowGetWidth(A, &width));
  CHECK(width == 100);
  PetscCall(CheckSameEntries(A, aij));
  PetscCall(CheckProducts(A, aij));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(type_after_preallocation)
{
  Mat A[2];

  for (int t = 0; t < 2; t++) {
    PetscCall(MatCreateAIJ(WORLD, 20, 20, PETSC_DETERMINE, PETSC_DETERMINE, 12, NULL, 12, NULL, &A[t]));
    if (t) PetscCall(MatSetType(A[t], MATARROW));
    for (PetscInt e = 0; e < 240; e++)
      PetscCall(MatSetValue(A[t], A[t]->rmap->rstart + e / 12, e * 7 % A[t]->cmap->N, (PetscReal)e, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(A[t], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A[t], MAT_FINAL_ASSEMBLY));
  }
  PetscCall(CheckType(A[1], PETSC_TRUE));
  PetscCall(CheckProducts(A[1], A[0]));
  PetscCall(MatDestroy(&A[1]));
  return MatDestroy(&A[0]);
}

#define CHECK_SETTING(A, Name, Type, fromOptions, other)                                                                                   \
  do {                                                                                                                                     \
    Type value_;                                                                                                                           \
    PetscCall(MatArrowGet##Name(A, &value_));                                                                                              \
    CHECK(value_ == (fromOptions));                                                                                                        \
    PetscCall(MatArrowSet##Name(A, other));                                                                                                \
    PetscCall(MatArrowGet##Name(A, &value_));                                                                                              \
    CHECK(value_ == (other));                                                                                                              \
  } while (0)

CASE(settings)
{
  Mat A;

  PetscCall(PetscOptionsInsertString(NULL, "-a_mat_arrow_algorithm 15d -a_mat_arrow_replication 1 -a_mat_arrow_arrangement forest "
                                           "-a_mat_arrow_width 7 -a_mat_arrow_max_levels 3 -a_mat_arrow_prune 0 -a_mat_arrow_band "
                                           "-a_mat_arrow_seed 9 -a_mat_arrow_backend cpu -a_mat_arrow_kernel portable -a_mat_arrow_view"));
  PetscCall(Generate("web:50", &A));
  PetscCall(MatSetOptionsPrefix(A, "a_"));
  PetscCall(MatArrowSetWidth(A, 3));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  CHECK_SETTING(A, Algorithm, MatArrowAlgorithm, MAT_ARROW_ALGORITHM_15D, MAT_ARROW_ALGORITHM_HP1D);
  CHECK_SETTING(A, Replication, PetscInt, 1, PETSC_DECIDE);
  CHECK_SETTING(A, Arrangement, MatArrowArrangement, MAT_ARROW_ARRANGEMENT_FOREST, MAT_ARROW_ARRANGEMENT_NATURAL);
  CHECK_SETTING(A, Width, PetscInt, 7, 8);
  CHECK_SETTING(A, MaxLevels, PetscInt, 3, 2);
  CHECK_SETTING(A, Prune, PetscBool, PETSC_FALSE, PETSC_TRUE);
  CHECK_SETTING(A, Band, PetscBool, PETSC_TRUE, PETSC_FALSE);
  CHECK_SETTING(A, Seed, PetscInt, 9, 4);
  CHECK_SETTING(A, Backend, MatArrowBackend, MAT_ARROW_BACKEND_CPU, MAT_ARROW_BACKEND_AUTO);
  CHECK_SETTING(A, Kernel, MatArrowKernel, MAT_ARROW_KERNEL_PORTABLE, MAT_ARROW_KERNEL_AUTO);
  CHECK_SETTING(A, View, PetscBool, PETSC_TRUE, PETSC_FALSE);
  return MatDestroy(&A);
}

static PetscErrorCode CheckOtherProduct(MatProductType type, Mat left, Mat right, Mat plainLeft, Mat plainRight)
{
  Mat       C[2];
  PetscBool equal;

  for (int t = 0; t < 2; t++) {
    PetscCall(MatProductCreate(t ? plainLeft : left, t ? plainRight : right, NULL, &C[t]));
    PetscCall(MatProductSetType(C[t], type));
    PetscCall(MatProductSetFromOptions(C[t]));
    PetscCall(MatProductSymbolic(C[t]));
    PetscCall(MatProductNumeric(C[t]));
  }
  PetscCall(MatMultEqual(C[0], C[1], 2, &equal));
  CHECK(equal);
  PetscCall(MatDestroy(&C[0]));
  return MatDestroy(&C[1]);
}

CASE(inherited_products)
{
  static const MatProductType types[] = {MATPRODUCT_AB, MATPRODUCT_AtB, MATPRODUCT_PtAP, MATPRODUCT_RARt};
  Mat                         aij[2], arrow[2], dense;

  for (int t = 0; t < 2; t++) {
    PetscCall(Generate(t ? "web:120" : "stars:120", &aij[t]));
    PetscCall(MatConvert(aij[t], MATARROW, MAT_INITIAL_MATRIX, &arrow[t]));
  }
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    for (int which = 1; which < 4; which++)
      PetscCall(CheckOtherProduct(types[t], which & 1 ? arrow[0] : aij[0], which & 2 ? arrow[1] : aij[1], aij[0], aij[1]));
  }
  PetscCall(ToolCreateRandom(aij[0]->rmap, 120, 1, &dense));
  PetscCall(CheckOtherProduct(MATPRODUCT_AB, dense, arrow[1], dense, aij[1]));
  PetscCall(CheckOtherProduct(MATPRODUCT_PtAP, dense, arrow[1], dense, aij[1]));
  PetscCall(MatDestroy(&dense));
  for (int t = 0; t < 2; t++) {
    PetscCall(MatDestroy(&arrow[t]));
    PetscCall(MatDestroy(&aij[t]));
  }
  return PETSC_SUCCESS;
}

CASE(view_and_log)
{
  static const char *const phrases[] = {"level 0: 4000 rows",          "head ",  "balance",
                                        "traffic of the busiest rank", "(AIJ: ", "kernel for A X: "};
  char                     text[4096];
  Mat                      A, X, Y;
  MatInfo                  info;
  PetscLogDouble           before, flops;

  PetscCall(Generate("stars:4000", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(ToolCreateRandom(A->cmap, 40, 1, &X));
  PetscCall(PetscGetFlops(&before));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(PetscGetFlops(&flops));
  flops -= before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flops, 1, MPI_DOUBLE, MPI_SUM, WORLD));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  CHECK(flops == 2 * 40 * info.nz_used * PETSC_FLOPS_PER_OP);
  PetscCall(ViewToText((PetscObject)A, sizeof(text), text));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(phrases) && !Rank(); t++) CHECK(strstr(text, phrases[t]));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  return MatDestroy(&A);
}
