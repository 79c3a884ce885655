/* Programs that were written for AIJ and are switched by an option. */
#include "suite.h"
#include <petscmatcoarsen.h>
#include <petscts.h>

static PetscErrorCode ReadType(Mat A, const char type[])
{
  PetscCall(PetscOptionsSetValue(NULL, "-mat_type", type));
  const PetscErrorCode error = MatSetFromOptions(A);

  PetscCall(PetscOptionsClearValue(NULL, "-mat_type"));
  return error;
}

/* Preallocation, options and entries, some for another rank, all come before the type */
static PetscErrorCode BuildWithLateType(const char type[], Mat *A)
{
  const PetscScalar block[4] = {1, 2, 3, 0};
  MatInfo           info;

  PetscCall(MatCreateAIJ(WORLD, 30, 30, PETSC_DETERMINE, PETSC_DETERMINE, 24, NULL, 3, NULL, A));
  PetscCall(MatSetOption(*A, MAT_ROW_ORIENTED, PETSC_FALSE));
  PetscCall(MatSetOption(*A, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  const PetscInt first = (*A)->rmap->rstart;

  PetscCall(MatSetValue(*A, (first + 40) % (*A)->rmap->N, first, 7, ADD_VALUES));
  PetscCall(ReadType(*A, type));
  PetscCall(MatSetValues(*A, 2, (PetscInt[]){first, first + 1}, 2, (PetscInt[]){first + 21, first + 22}, block, ADD_VALUES));
  for (PetscInt t = 0; t < 20; t++) PetscCall(MatSetValue(*A, first + 5, first + t, 1, ADD_VALUES));
  PetscCall(Assemble(*A));
  PetscCall(MatGetInfo(*A, MAT_GLOBAL_SUM, &info));
  CHECK(info.mallocs == 0 && info.nz_used == 24 * Ranks());
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildWithLateTypeByCOO(const char type[], Mat *A)
{
  PetscCall(MatCreateAIJ(WORLD, 3, 3, PETSC_DETERMINE, PETSC_DETERMINE, 0, NULL, 0, NULL, A));
  PetscCall(MatSetPreallocationCOO(*A, 2, (PetscInt[]){3 * Rank(), 1}, (PetscInt[]){2, 3 * Rank()}));
  PetscCall(ReadType(*A, type));
  PetscCall(MatSetValuesCOO(*A, (PetscScalar[]){4, 5}, ADD_VALUES));
  return PETSC_SUCCESS;
}

static PetscErrorCode BuildByConstructor(const char type[], Mat *A)
{
  PetscCall((strcmp(type, MATARROW) ? MatCreateAIJ : MatCreateArrow)(WORLD, 9, 7, PETSC_DETERMINE, PETSC_DETERMINE, 7, NULL, 7, NULL, A));
  for (PetscInt t = 0; t < 7; t++) PetscCall(MatSetValue(*A, (*A)->rmap->rstart, t * Ranks(), (PetscReal)t, INSERT_VALUES));
  return Assemble(*A);
}

CASE(late_type_keeps_everything)
{
  PetscErrorCode (*const builds[])(const char[], Mat *) = {BuildWithLateType, BuildWithLateTypeByCOO, BuildByConstructor};
  Mat aij, A;

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(builds); t++) {
    PetscCall(builds[t](MATAIJ, &aij));
    PetscCall(builds[t](MATARROW, &A));
    PetscCall(CheckType(A, PETSC_TRUE));
    PetscCall(CheckSameEntries(A, aij));
    PetscCall(CheckProducts(A, aij));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&aij));
  }
  return PETSC_SUCCESS;
}

CASE(late_type_refuses_what_is_lost)
{
  Mat A;

  PetscCall(MatCreateMFFD(WORLD, 4, 4, PETSC_DETERMINE, PETSC_DETERMINE, &A));
  CHECK_ERROR(ReadType(A, MATARROW), "matrix-free");
  PetscCall(MatDestroy(&A));
  for (int inserts = 0; inserts < 2; inserts++) {
    PetscCall(MatCreateBAIJ(WORLD, 2, 4, 4, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &A));
    if (inserts && !Rank()) PetscCall(MatSetValue(A, 0, 0, 1, INSERT_VALUES));
    if (inserts) CHECK_ERROR(ReadType(A, MATARROW), "entries");
    else PetscCall(ReadType(A, MATARROW));
    if (!inserts) PetscCall(Assemble(A));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The entries went with the first change of type */
CASE(late_type_revives_nothing)
{
  Mat       A;
  PetscReal norm;

  PetscCall(MatCreateAIJ(WORLD, 4, 4, PETSC_DETERMINE, PETSC_DETERMINE, 2, NULL, 0, NULL, &A));
  PetscCall(MatSetValue(A, A->rmap->rstart, A->rmap->rstart, 100, ADD_VALUES));
  PetscCall(MatSetType(A, MATBAIJ));
  PetscCall(MatSetType(A, MATARROW));
  PetscCall(MatSetUp(A));
  PetscCall(MatSetValue(A, A->rmap->rstart, A->rmap->rstart, 1, ADD_VALUES));
  PetscCall(Assemble(A));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  CHECK(norm == 1);
  return MatDestroy(&A);
}

/* In parallel only the blocks have the other type */
CASE(other_subclass_beneath)
{
  Mat aij, A;

  PetscCall(PetscOptionsSetValue(NULL, "-mat_seqaij_type", MATSEQAIJPERM));
  PetscCall(BuildByConstructor(MATAIJ, &aij));
  if (Ranks() == 1) CHECK_ERROR(BuildByConstructor(MATARROW, &A), "-mat_seqaij_type");
  else {
    PetscCall(BuildByConstructor(MATARROW, &A));
    PetscCall(CheckProducts(A, aij));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&aij));
  return PetscOptionsClearValue(NULL, "-mat_seqaij_type");
}

CASE(convert_with_reuse)
{
  Mat aij, from[2], B;

  PetscCall(Generate("mesh:216", &aij));
  PetscCall(MatSetOption(aij, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(aij, MATSBAIJ, MAT_INITIAL_MATRIX, &from[0]));
  PetscCall(MatCreateNest(WORLD, 1, NULL, 1, NULL, &aij, &from[1]));
  for (int t = 0; t < 2; t++) {
    PetscCall(MatConvert(from[t], MATARROW, MAT_INITIAL_MATRIX, &B));
    PetscCall(CheckProducts(B, aij));
    PetscCall(MatScale(aij, 2));
    if (!t) PetscCall(MatScale(from[t], 2));
    PetscCall(MatConvert(from[t], MATARROW, MAT_REUSE_MATRIX, &B));
    PetscCall(CheckType(B, PETSC_TRUE));
    PetscCall(CheckProducts(B, aij));
    PetscCall(MatDestroy(&B));
    PetscCall(MatDestroy(&from[t]));
  }
  return MatDestroy(&aij);
}

CASE(nested_addend)
{
  Mat A[2];
  Vec x, y[2], nest;

  for (int t = 0; t < 2; t++) PetscCall(Generate("web:300", &A[t]));
  PetscCall(MatConvert(A[1], MATARROW, MAT_INPLACE_MATRIX, &A[1]));
  PetscCall(MatArrowSetKernel(A[1], MAT_ARROW_KERNEL_PORTABLE));
  PetscCall(MatCreateVecs(A[0], &x, NULL));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecCreateNest(WORLD, 1, NULL, &x, &nest));
  for (int t = 0; t < 2; t++) {
    PetscCall(VecDuplicate(x, &y[t]));
    PetscCall(MatMultAdd(A[t], x, nest, y[t]));
    PetscCall(MatDestroy(&A[t]));
  }
  PetscCall(CheckCloseVec(y[1], y[0]));
  for (int t = 0; t < 2; t++) PetscCall(VecDestroy(&y[t]));
  PetscCall(VecDestroy(&nest));
  return VecDestroy(&x);
}

CASE(structure_only)
{
  char text[2048];
  Mat  A;

  PetscCall(MatCreate(WORLD, &A));
  PetscCall(MatSetSizes(A, 4, 4, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(A, MATARROW));
  PetscCall(MatSetOption(A, MAT_STRUCTURE_ONLY, PETSC_TRUE));
  PetscCall(MatXAIJSetPreallocation(A, 1, (PetscInt[]){1, 1, 1, 1}, (PetscInt[]){0, 0, 0, 0}, NULL, NULL));
  PetscCall(MatSetValues(A, 1, &A->rmap->rstart, 1, &A->rmap->rstart, NULL, INSERT_VALUES));
  PetscCall(Assemble(A));
  PetscCall(ViewToText((PetscObject)A, sizeof(text), text));
  CHECK(Rank() || strstr(text, "aijarrow"));
  return MatDestroy(&A);
}

/* The settings move with the header twice, and -malloc_dump shows that none is left behind */
CASE(composite_merge)
{
  Mat      aij, parts[2], sum;
  PetscInt seed;

  PetscCall(Generate("web:300", &aij));
  for (int t = 0; t < 2; t++) PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &parts[t]));
  for (int t = 0; t < 2; t++) PetscCall(MatArrowSetSeed(parts[t], 9));
  PetscCall(MatCreateComposite(WORLD, 2, parts, &sum));
  PetscCall(MatCompositeMerge(sum));
  PetscCall(MatScale(aij, 2));
  PetscCall(CheckProducts(sum, aij));
  PetscCall(MatArrowGetSeed(sum, &seed));
  CHECK(seed == 9);
  PetscCall(MatDestroy(&sum));
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&parts[t]));
  return MatDestroy(&aij);
}

static PetscErrorCode CountColors(Mat A, MatColoringType type, PetscInt *count)
{
  MatColoring coloring;
  ISColoring  colors;

  PetscCall(MatColoringCreate(A, &coloring));
  PetscCall(MatColoringSetType(coloring, type));
  PetscCall(MatColoringSetDistance(coloring, 2));
  PetscCall(MatColoringApply(coloring, &colors));
  PetscCall(ISColoringGetColors(colors, NULL, count, NULL));
  PetscCall(ISColoringDestroy(&colors));
  return MatColoringDestroy(&coloring);
}

CASE(graph_algorithms)
{
  Mat       A[2];
  IS        rows[2], columns;
  PetscInt  colors[2][2];
  PetscBool isSame;

  for (int t = 0; t < 2; t++) {
    PetscCall(Generate("mesh:216", &A[t]));
    if (t) PetscCall(MatConvert(A[t], MATARROW, MAT_INPLACE_MATRIX, &A[t]));
    PetscCall(CountColors(A[t], MATCOLORINGGREEDY, &colors[t][0]));
    PetscCall(CountColors(A[t], MATCOLORINGJP, &colors[t][1]));
    PetscCall(MatGetOrdering(A[t], MATORDERINGRCM, &rows[t], &columns));
    PetscCall(ISDestroy(&columns));
  }
  PetscCall(ISEqualUnsorted(rows[0], rows[1], &isSame));
  CHECK(isSame && colors[0][0] == colors[1][0] && colors[0][1] == colors[1][1] && colors[0][0] >= 7);
  PetscCall(CheckType(A[1], PETSC_TRUE));
  PetscCall(CheckProducts(A[1], A[0]));
  for (int t = 0; t < 2; t++) {
    PetscCall(ISDestroy(&rows[t]));
    PetscCall(MatDestroy(&A[t]));
  }
  return PETSC_SUCCESS;
}

CASE(implicit_runge_kutta)
{
  Mat A;
  Vec u[2];
  TS  ts;

  PetscCall(PetscOptionsInsertString(
    NULL, "-irk_ts_type irk -irk_ts_irk_nstages 2 -irk_pc_type pbjacobi -irk_ksp_rtol 1e-13 -irk_ts_max_steps 2 -irk_ts_dt 0.01"));
  for (int t = 0; t < 2; t++) {
    PetscCall(Generate("mesh:216", &A));
    PetscCall(MatShift(A, -9));
    if (t) PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
    PetscCall(MatCreateVecs(A, &u[t], NULL));
    PetscCall(VecSet(u[t], 1));
    PetscCall(TSCreate(WORLD, &ts));
    PetscCall(TSSetOptionsPrefix(ts, "irk_"));
    PetscCall(TSSetProblemType(ts, TS_LINEAR));
    PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
    PetscCall(TSSetRHSJacobian(ts, A, A, TSComputeRHSJacobianConstant, NULL));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    PetscCall(TSSetFromOptions(ts));
    PetscCall(TSSolve(ts, u[t]));
    PetscCall(CheckType(A, (PetscBool)t));
    PetscCall(TSDestroy(&ts));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(CheckCloseVec(u[1], u[0]));
  PetscCall(VecDestroy(&u[0]));
  return VecDestroy(&u[1]);
}

/* The second order follows another partitioning, and the host program's variable is as it was */
CASE(orders_repeat)
{
  Mat       A, B;
  IS        rows[2];
  PetscBool isSame;

  CHECK(!setenv("SCOTCH_PTHREAD_NUMBER", "2", 1));
  PetscCall(LoadInput(&A));
  for (int t = 0; t < 2; t++) {
    PetscCall(MatArrowCreateOrdered(A, &B, &rows[t]));
    PetscCall(MatDestroy(&B));
  }
  PetscCall(ISEqualUnsorted(rows[0], rows[1], &isSame));
  const char *const threads = getenv("SCOTCH_PTHREAD_NUMBER");

  CHECK(isSame && threads && !strcmp(threads, "2"));
  for (int t = 0; t < 2; t++) PetscCall(ISDestroy(&rows[t]));
  return MatDestroy(&A);
}
