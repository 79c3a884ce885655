/* What products allocate. */
#include "suite.h"

static PetscErrorCode (*realMalloc)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*realRealloc)(size_t, int, const char[], const char[], void **);
static int allocations;

static PetscErrorCode CountingMalloc(size_t size, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  /* PetscSF takes and frees a few bytes whenever it compares two MPI datatypes */
  allocations += !(strstr(file, "sftype.c") && size <= 256);
  return realMalloc(size, clear, line, function, file, result);
}

static PetscErrorCode CountingRealloc(size_t size, int line, const char function[], const char file[], void **result)
{
  allocations++;
  return realRealloc(size, line, function, file, result);
}

CASE(warm_products_allocate_nothing)
{
  Mat A, X, Y[2];
  Vec x, y;

  PetscCall(ToolGenerate(WORLD, "stars:20000", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(ToolCreateRandom(A->rmap, 45, 1, &X));
  PetscCall(MatCreateVecs(A, &x, &y));
  realMalloc     = PetscTrMalloc;
  realRealloc    = PetscTrRealloc;
  PetscTrMalloc  = CountingMalloc;
  PetscTrRealloc = CountingRealloc;
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[0]));
  PetscCall(MatTransposeMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[1]));
  CHECK(allocations > 0);
  for (int kind = 0; kind < 4; kind++) {
    for (int round = 0; round < 4; round++) {
      allocations = 0;
      if (kind < 2) PetscCall(MatProductNumeric(Y[kind]));
      else PetscCall(kind == 2 ? MatMult(A, x, y) : MatArrowIterate(A, 2, MatArrowSigmaReLU, NULL, X));
      CHECK(!round || !allocations);
    }
  }
  PetscTrMalloc  = realMalloc;
  PetscTrRealloc = realRealloc;
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&Y[t]));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&X));
  return MatDestroy(&A);
}

CASE(work_space_is_bounded)
{
  MatArrowInfo info[2];
  Mat          aij, A;

  PetscCall(ToolGenerate(WORLD, "social:3000", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  for (int t = 0; t < 2; t++) {
    PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, t ? 500 : 128));
    PetscCall(MatArrowGetInfo(A, &info[t]));
  }
  CHECK(info[0].workMemory > 0 && info[1].workMemory == info[0].workMemory);
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}
