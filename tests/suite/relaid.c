/* Steps that move to a better layout once they have paid for it. */
#include "suite.h"

enum { STEPS = 40, COLUMNS = 32, RUNS = 12 };

/* Chains under shuffled names, which are all traffic in the caller's layout. Scaled so that the steps neither grow nor die out. */
static PetscErrorCode CreatePair(Mat *A, Mat *fixed)
{
  PetscCall(Generate("kmer:3000", A));
  PetscCall(MatScale(*A, 0.3));
  PetscCall(MatConvert(*A, MATARROW, MAT_INPLACE_MATRIX, A));
  PetscCall(MatArrowSetBackend(*A, MAT_ARROW_BACKEND_CPU));
  PetscCall(MatDuplicate(*A, MAT_COPY_VALUES, fixed));
  return MatArrowSetProducts(*fixed, 1000000);
}

static PetscErrorCode RunOnce(Mat A, PetscBool byRows, MatArrowSigmaFn *sigma, Mat *X)
{
  PetscScalar d[STEPS], *x;

  for (int t = 0; t < STEPS; t++) d[t] = 0.5;
  PetscCall(ToolCreateRandom(A->rmap, COLUMNS, 1, X));
  if (!byRows) return MatArrowRecurrence(A, STEPS, NULL, NULL, NULL, d, sigma, NULL, *X);
  PetscCall(MatDenseGetArray(*X, &x));
  PetscCall(
    MatArrowRecurrenceTransposeRows(A, STEPS, NULL, NULL, NULL, d, sigma, NULL, PETSC_FALSE, COLUMNS, MAT_ARROW_PRECISION_NATIVE, x, x));
  return MatDenseRestoreArray(*X, &x);
}

/* Gives the number of layouts that were sought */
static PetscErrorCode Compare(Mat A, Mat fixed, int runs, MatArrowSigmaFn *sigma, int *sought)
{
  int before, between;

  *sought = 0;
  for (int run = 0; run < runs; run++) {
    Mat X, expected;

    PetscCall(CountEvent("MatArrowOrder", &before));
    PetscCall(RunOnce(fixed, (PetscBool)(run % 2), sigma, &expected));
    PetscCall(CountEvent("MatArrowOrder", &between));
    CHECK(between == before);
    PetscCall(RunOnce(A, (PetscBool)(run % 2), sigma, &X));
    PetscCall(CountEvent("MatArrowOrder", &between));
    *sought += between - before;
    PetscCall(CheckClose(X, expected));
    PetscCall(MatDestroy(&X));
    PetscCall(MatDestroy(&expected));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ScaleByRow(const MatArrowPanel *panel, PETSC_UNUSED void *context)
{
  for (PetscInt t = 0; t < panel->rows * panel->k; t++) panel->values[t] /= (PetscReal)(1 + (panel->first + t / panel->k) % 3);
  return PETSC_SUCCESS;
}

static PetscErrorCode EditOneRank(Mat A)
{
  Mat own;

  if (Ranks() == 1) return MatScale(A, 0.5);
  PetscCall(MatMPIAIJGetSeqAIJ(A, &own, NULL, NULL));
  return Rank() ? PETSC_SUCCESS : MatScale(own, 0.5);
}

CASE(relaid)
{
  Mat A, fixed, X;
  int sought, before;

  PetscCall(CreatePair(&A, &fixed));
  PetscCall(CountEvent("MatArrowOrder", &before));
  PetscCall(ToolCreateRandom(A->rmap, COLUMNS, 1, &X));
  PetscCall(MatArrowIterate(A, 3, NULL, NULL, X));
  PetscCall(CountEvent("MatArrowOrder", &sought));
  CHECK(sought == before);
  PetscCall(Compare(A, fixed, 2, ScaleByRow, &sought));
  CHECK(!sought);
  PetscCall(Compare(A, fixed, RUNS, NULL, &sought));
  CHECK(Ranks() == 1 ? !sought : sought >= 1 && sought <= 3);
  PetscCall(Compare(A, fixed, 2, MatArrowSigmaReLU, &sought));
  PetscCall(Compare(A, fixed, 2, ScaleByRow, &sought));
  /* The copy must not outlive the values that it has */
  PetscCall(EditOneRank(A));
  PetscCall(EditOneRank(fixed));
  PetscCall(Compare(A, fixed, 4, NULL, &sought));
  CHECK(Ranks() == 1 || sought);
  PetscCall(MatShift(A, 0.1));
  PetscCall(MatShift(fixed, 0.1));
  PetscCall(Compare(A, fixed, 2, NULL, &sought));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&fixed));
  return MatDestroy(&A);
}
