/* What the eigenvalue commands share. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include "tools/eigenpairs.h"

/* A true residual may be this many times what the tolerance asks, as solvers test an estimate or a transformed problem */
enum { SLACK = 100, ROUNDINGS = 10000, MESSAGE = 512 };

/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode ShowProgress(PETSC_UNUSED EPS eps, PetscInt iteration, PetscInt converged, PETSC_UNUSED PetscScalar real[],
                                   PETSC_UNUSED PetscScalar imaginary[], PETSC_UNUSED PetscReal error[], PETSC_UNUSED PetscInt n,
                                   PETSC_UNUSED void *context)
{
  PetscFunctionBegin;
  ToolProgress("iteration %" PetscInt_FMT ", %" PetscInt_FMT " converged", iteration, converged);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolCreateSolver(Mat A, PetscBool isHermitian, EPS *eps)
{
  PetscFunctionBegin;
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetOperators(*eps, A, NULL));
  PetscCall(EPSSetProblemType(*eps, isHermitian ? EPS_HEP : EPS_NHEP));
  PetscCall(EPSMonitorSet(*eps, ShowProgress, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type, const char *message, void *cause)
{
  if (type != PETSC_ERROR_REPEAT) (void)snprintf((char *)cause, MESSAGE, "%.*s", (int)strcspn(message, "\n"), message);
  return error;
}

static PetscErrorCode Advise(EPS eps, const char *advice[])
{
  PetscBool isArrow, inverts;
  ST        st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &inverts, STSINVERT, STCAYLEY, ""));
  if (inverts)
    *advice = "A - target I may be singular, as a Laplacian is at 0: move the target, as in -eps_target -0.01, or give -eps_smallest_real "
              "in place of -st_type and -eps_target";
  else
    *advice = isArrow ? "check that the entries are finite, or try a smaller -eps_tol or a larger -eps_ncv"
                      : "leave out -eps_type and -st_type, or try -st_pc_type jacobi, as a singular matrix cannot be factorised";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolSolve(EPS eps)
{
  char        cause[MESSAGE] = "";
  const char *advice         = "";

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(KeepCause, cause));
  const PetscErrorCode error = EPSSolve(eps);

  PetscCall(PetscPopErrorHandler());
  ToolProgress(NULL);
  if (!error) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(error != PETSC_ERR_MEM && error != PETSC_ERR_SUP && error != PETSC_ERR_USER_INPUT, PETSC_COMM_WORLD, error, "%s", cause);
  PetscCall(Advise(eps, &advice));
  SETERRQ(PETSC_COMM_WORLD, error, "the eigensolver broke down; %s. Its own words: %s", advice, cause);
}

PetscErrorCode ToolJudgePairs(EPS eps, Mat A, PetscInt count)
{
  PetscReal   tolerance, largest, frobenius;
  EPSConv     test;
  const char *advice = "";

  PetscFunctionBegin;
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(EPSGetConvergenceTest(eps, &test));
  PetscCall(MatNorm(A, NORM_INFINITY, &largest));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &frobenius));
  PetscCall(Advise(eps, &advice));
  /* The size of A x for a usual x, which a hub does not inflate */
  const PetscReal usual = frobenius / PetscSqrtReal((PetscReal)A->rmap->N), scale = test == EPS_CONV_NORM  ? largest
                                                                                    : test == EPS_CONV_ABS ? PetscMax(usual, 1)
                                                                                                           : usual;

  for (PetscInt t = 0; t < count; t++) {
    PetscScalar value, imaginary;
    PetscReal   residual;

    PetscCall(EPSGetEigenvalue(eps, t, &value, &imaginary));
    PetscCall(EPSComputeError(eps, t, EPS_ERROR_ABSOLUTE, &residual));
    PetscCheck(
      residual <= SLACK * tolerance * PetscMax(scale, SlepcAbsEigenvalue(value, imaginary)) + ROUNDINGS * PETSC_MACHINE_EPSILON * largest,
      PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "pair %" PetscInt_FMT " is wrong: its residual is %.1e, for a tolerance of %.1e; %s", t,
      (double)residual, (double)tolerance, advice);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolPrintPairs(EPS eps, PetscInt count)
{
  PetscFunctionBegin;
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

PetscErrorCode ToolGetEigenvectors(EPS eps, PetscLayout rows, PetscInt count, Mat *V)
{
  PetscFunctionBegin;
  PetscCall(ToolCreateDense(rows, count, V));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar imaginary;
    Vec         column;

    PetscCall(EPSGetEigenvalue(eps, t, NULL, &imaginary));
    PetscCall(MatDenseGetColumnVecWrite(*V, t, &column));
    PetscCall(t && PetscRealPart(imaginary) < 0 ? EPSGetEigenvector(eps, t - 1, NULL, column) : EPSGetEigenvector(eps, t, column, NULL));
    PetscCall(MatDenseRestoreColumnVecWrite(*V, t, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
