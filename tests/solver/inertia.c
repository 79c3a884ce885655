/* The count by inertia, where Lanczos does miss an eigenvalue. No caller of the EPS can arrange that, as its start is always partly random.
 */
#include "../suite/suite.h"
#include "spectral/solver.h"

enum { ROWS = 4000, WANTED = 3 };

static PetscErrorCode RelativeError(PETSC_UNUSED void *context, PetscReal eigenvalue, PetscReal residual, PetscReal *error)
{
  *error = residual / PetscAbsReal(eigenvalue);
  return PETSC_SUCCESS;
}

static PetscErrorCode GoOn(PETSC_UNUSED void *context, PETSC_UNUSED PetscInt found, PETSC_UNUSED PetscInt count,
                           PETSC_UNUSED const PetscReal values[], PETSC_UNUSED const PetscReal errors[], PetscBool *stops)
{
  *stops = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/* Guesses so large that the start is the four eigenvectors after the first. The matrix is diagonal but for a small star, which spoils
   Gershgorin's bound: a shift right at the first eigenvalue would bring it out of any random vector. */
static PetscErrorCode CreateProblem(ArrowProblem *problem)
{
  ArrowBundles like = {.backend = &ArrowBackendResident, .kernels = ArrowGetKernels(MAT_ARROW_KERNEL_AUTO)};

  PetscCall(MatCreateAIJ(WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, 3, NULL, 2, NULL, &problem->A));
  like.rows = problem->A->rmap;
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, 0, &problem->deflation));
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, 1, &problem->initial));
  problem->guesses = ARROW_BUNDLE;
  PetscCall(ArrowBundlesZero(problem->initial));
  for (PetscInt i = like.rows->rstart; i < like.rows->rend; i++) {
    PetscCall(MatSetValue(problem->A, i, i, ROWS - i, INSERT_VALUES));
    for (PetscInt j = ROWS - 3; j < ROWS; j++) {
      if (i >= ROWS - 3 && (i == ROWS - 1) != (j == ROWS - 1)) PetscCall(MatSetValue(problem->A, i, j, 0.6 * ROWS, INSERT_VALUES));
    }
    if (i >= 1 && i <= ARROW_BUNDLE) ArrowNativeColumn(problem->initial, i - 1)[(i - like.rows->rstart) * ARROW_BUNDLE] = 1e20;
    /* Or they would pass as they are, and the guard would find what they lack */
    if (i == 9) ArrowNativeColumn(problem->initial, 0)[(i - like.rows->rstart) * ARROW_BUNDLE] = 1e17;
  }
  PetscCall(MatAssemblyBegin(problem->A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(problem->A, MAT_FINAL_ASSEMBLY);
}

CASE(inertia_finds_a_missed_eigenvalue)
{
  ArrowRequest request = {
    .wanted = WANTED, .columns = 32, .tolerance = 1e-8, .inversion = ARROW_INVERT_ALWAYS, .error = RelativeError, .report = GoOn};
  ArrowProblem problem = {0};
  ArrowSummary summary = {0};
  ArrowRecord  record  = {0};
  ArrowPairs   pairs;

  PetscCall(CreateProblem(&problem));
  request.owner = (PetscObject)problem.A;
  PetscCall(ArrowEigensolve(&request, &problem, &record, &summary, &pairs));
  CHECK(summary.history.outcomes[ARROW_FILTER_INVERSE][MAT_ARROW_PRECISION_NATIVE][ARROW_MISSED] == 1);
  CHECK(pairs.converged == WANTED && summary.countedWithin > 0 && summary.countedWithin < 1e-3);
  for (PetscInt t = 0; t < WANTED; t++) CHECK(PetscAbsReal(pairs.value[t] - (PetscReal)(ROWS - t)) < 1e-6);
  PetscCall(ArrowPairsDestroy(&pairs));
  PetscCall(ArrowRecordClear(&record));
  return ArrowProblemDestroy(&problem);
}
