/* What the eigenvalue commands share. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include "tools/eigenpairs.h"

/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode ShowProgress(EPS eps, PetscInt iteration, PetscInt converged, PETSC_UNUSED PetscScalar real[],
                                   PETSC_UNUSED PetscScalar imaginary[], PETSC_UNUSED PetscReal error[], PETSC_UNUSED PetscInt n,
                                   PETSC_UNUSED void *context)
{
  PetscInt wanted;

  PetscFunctionBegin;
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  ToolShowIteration(iteration, converged, wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowProgressAndTest(EPS eps, PetscInt iteration, PetscInt limit, PetscInt converged, PetscInt wanted,
                                          EPSConvergedReason *reason, void *context)
{
  PetscFunctionBegin;
  ToolShowIteration(iteration, converged, wanted);
  PetscCall(EPSStoppingBasic(eps, iteration, limit, converged, wanted, reason, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a monitor, our solver would verify its pairs early. Some of the others take no stopping test. */
PetscErrorCode ToolCreateSolver(PetscBool isOurs, EPS *eps)
{
  PetscFunctionBegin;
  ToolProgress("solving");
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(isOurs ? EPSSetStoppingTestFunction(*eps, ShowProgressAndTest, NULL, NULL) : EPSMonitorSet(*eps, ShowProgress, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolPrintPairs(EPS eps, PetscInt count, double start)
{
  const double seconds = MPI_Wtime() - start;
  PetscInt     iterations;

  PetscFunctionBegin;
  ToolProgress(NULL);
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations in %.3f s, set-up included\n", iterations, seconds));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5s  %20s  %20s  %9s\n", "pair", "real part", "imaginary part", "residual"));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar value, imaginary;
    PetscReal   residual;

    PetscCall(EPSGetEigenvalue(eps, t, &value, &imaginary));
    PetscCall(EPSComputeError(eps, t, EPS_ERROR_ABSOLUTE, &residual));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5" PetscInt_FMT "  %20.12e  %20.12e  %9.2e\n", t, (double)PetscRealPart(value),
                          (double)(PetscImaginaryPart(value) + PetscRealPart(imaginary)), (double)residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
