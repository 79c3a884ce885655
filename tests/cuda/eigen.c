/* What the eigensolver keeps on the device. */
#include "petscdevice_cuda.h"
#include "../suite/suite.h"
#if ARROW_HAVE_SLEPC
  #include <petscarroweps.h>

enum { PAIRS = 4 };

/* Gives the largest eigenvalues, and whether the view says that the basis was on the GPU */
static PetscErrorCode Solve(Mat A, PetscReal values[PAIRS], PetscBool *usedDevice)
{
  char        view[4096];
  PetscScalar value;
  EPS         eps;
  BV          V;

  PetscCall(EPSCreate(WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetDimensions(eps, PAIRS, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_POLYNOMIAL));
  /* SLEPc would ask the real PETSc for device vectors */
  PetscCall(EPSGetBV(eps, &V));
  PetscCall(BVSetSizes(V, A->rmap->n, A->rmap->N, PAIRS));
  PetscCall(BVSetType(V, BVSVEC));
  PetscErrorCode error = EPSSolve(eps);

  for (PetscInt t = 0; t < PAIRS && !error; t++) {
    PetscCall(EPSGetEigenvalue(eps, t, &value, NULL));
    values[t] = PetscRealPart(value);
  }
  if (!error) PetscCall(ViewToText((PetscObject)eps, sizeof(view), view));
  *usedDevice = (PetscBool)(!error && strstr(view, "basis on the GPU"));
  PetscCall(EPSDestroy(&eps));
  return error;
}

static PetscErrorCode CheckSolve(Mat A, const PetscReal expected[PAIRS], PetscBool onDevice)
{
  PetscReal values[PAIRS] = {0};
  PetscBool usedDevice    = PETSC_FALSE;

  PetscCall(Solve(A, values, &usedDevice));
  CHECK(Rank() || usedDevice == onDevice);
  for (int t = 0; t < PAIRS; t++) CHECK(PetscAbsReal(values[t] - expected[t]) < PETSC_SQRT_MACHINE_EPSILON * expected[0]);
  return PETSC_SUCCESS;
}

/* Counted, not timed. The matrix is of PETSc's device type, and a device that cannot hold the basis leaves the solve to the CPU. */
CASE(device_eigensolver)
{
  PetscReal      expected[PAIRS] = {0};
  PetscBool      usedDevice;
  PetscLogDouble flops[2];
  MatInfo        info;
  Mat            A;

  PetscCall(FakeRegisterTypes());
  PetscCall(LoadInput(&A));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(Solve(A, expected, &usedDevice));
  CHECK(!usedDevice && !fakeDevice.contexts);
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, MATSEQAIJCUSPARSE));
  PetscCall(PetscGetFlops(&flops[0]));
  PetscCall(CheckSolve(A, expected, PETSC_TRUE));
  PetscCall(PetscGetFlops(&flops[1]));
  const double matrix = info.nz_used * (sizeof(int32_t) + sizeof(PetscScalar)) + (double)A->rmap->N * sizeof(int32_t);
  const double result = (double)A->rmap->N * PAIRS * sizeof(PetscScalar), crossed = (double)(fakeDevice.uploaded + fakeDevice.downloaded);
  const double share = fakeDevice.loggedFlops / (flops[1] - flops[0]);

  PetscCall(PetscPrintf(WORLD, "The result and %.2f times the matrix cross the bus; %.1f%% of the flops are the device's\n",
                        (crossed - result) / matrix, 100 * share));
  CHECK(crossed <= 2 * matrix + result && share > 0.95 && !fakeDevice.live);
  fakeDevice.capacity = (size_t)(2 * matrix) + (size_t)A->rmap->N * 80 * sizeof(PetscScalar);
  PetscCall(CheckSolve(A, expected, PETSC_FALSE));
  fakeDevice.capacity = 0;
  CHECK(!fakeDevice.live);
  return MatDestroy(&A);
}

/* Not PetscArrowEmbed(): a SLEPc without CUDA makes no vectors for this type */
CASE(device_matrix_as_a_graph)
{
  PetscInt         components[2];
  PetscReal        norms[2][3];
  PetscObjectState state;
  PetscBool        wasDirected;
  Mat              A, results[3];

  PetscCall(FakeRegisterTypes());
  PetscCall(Generate("road:600", &A));
  for (int t = 0; t < 2; t++) {
    if (t) PetscCall(PetscObjectChangeTypeName((PetscObject)A, MATSEQAIJCUSPARSE));
    state = ((PetscObject)A)->state;
    PetscCall(PetscArrowCountComponents(A, &components[t], NULL));
    PetscCall(PetscArrowFormOperator(A, PETSCARROW_OPERATOR_NORMALIZED, PETSC_FALSE, &results[0]));
    PetscCall(PetscArrowMakeUndirected(A, &results[1], &wasDirected));
    PetscCall(PetscArrowGetHermitianPart(A, &results[2]));
    PetscCall(PetscArrowDrawPattern(A, 0, "pattern.png"));
    PetscCall(PetscArrowWriteMatrix(A, "matrix.mtx"));
    CHECK(state == ((PetscObject)A)->state);
    for (int r = 0; r < 3; r++) {
      PetscCall(MatNorm(results[r], NORM_FROBENIUS, &norms[t][r]));
      PetscCall(MatDestroy(&results[r]));
    }
  }
  for (int r = 0; r < 3; r++) CHECK(PetscAbsReal(norms[0][r] - norms[1][r]) < PETSC_SQRT_MACHINE_EPSILON * norms[0][r]);
  CHECK(components[0] == components[1]);
  return MatDestroy(&A);
}

/* Where only one rank's device is too small for the basis */
CASE(device_too_small_for_basis)
{
  PetscReal values[PAIRS];
  PetscBool usedDevice;
  Mat       A;

  PetscCall(Generate("mesh:2000", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(UseCUDAFromHost(A));
  if (Rank() + 1 == Ranks()) fakeDevice.capacity = (size_t)A->rmap->n * 180 * sizeof(PetscScalar);
  CHECK_ERROR(Solve(A, values, &usedDevice), "vectors; use -mat_arrow_backend cpu");
  fakeDevice.capacity = 0;
  PetscCall(MatDestroy(&A));
  CHECK(!fakeDevice.live);
  return PETSC_SUCCESS;
}
#endif
