/* What the eigenvalue commands share. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include "tools/eigenpairs.h"

/* A true residual may be this many times what the tolerance asks, as solvers test an estimate or a transformed problem */
enum { SLACK = 100, ROUNDINGS = 10000, MESSAGE = 512 };

static const char ROUNDING_ADVICE[] = "rounding prevents more, as the range of the entries is too wide for these eigenvalues. Make the "
                                      "largest entries smaller, or accept errors relative to them with -eps_conv_norm";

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

static PetscErrorCode Inverts(EPS eps, PetscBool *inverts)
{
  ST st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, inverts, STSINVERT, STCAYLEY, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advise(EPS eps, const char *advice[])
{
  PetscBool isArrow, inverts;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  PetscCall(Inverts(eps, &inverts));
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

/* About the length of each row, which a few random vectors tell for a matrix of any type */
static PetscErrorCode EstimateRowSizes(Mat A, Vec *sizes)
{
  PetscRandom random;
  Vec         x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecDuplicate(y, sizes));
  PetscCall(VecZeroEntries(*sizes));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetInterval(random, -2, 2));
  for (int t = 0; t < 4; t++) {
    PetscCall(VecSetRandom(x, random));
    PetscCall(MatMult(A, x, y));
    PetscCall(VecPointwiseMaxAbs(*sizes, *sizes, y));
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual without the rows that a penalty holds at 0. An inverse is blind to those, so its vectors are only near 0 there. */
static PetscErrorCode ResidualOfFreeRows(Mat A, Vec sizes, PetscScalar value, Vec x, PetscReal allowed, PetscReal *residual)
{
  const PetscScalar *size, *entry;
  PetscScalar       *r;
  Vec                v;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &v));
  PetscCall(MatMult(A, x, v));
  PetscCall(VecAXPY(v, -value, x));
  PetscCall(VecGetArrayRead(sizes, &size));
  PetscCall(VecGetArrayRead(x, &entry));
  PetscCall(VecGetArray(v, &r));
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    if (PetscAbsScalar(entry[i]) <= allowed && allowed * PetscAbsScalar(size[i]) > PetscMax(PetscAbsScalar(r[i]), PetscAbsScalar(value)))
      r[i] = 0;
  }
  PetscCall(VecRestoreArray(v, &r));
  PetscCall(VecRestoreArrayRead(x, &entry));
  PetscCall(VecRestoreArrayRead(sizes, &size));
  PetscCall(VecNorm(v, NORM_2, residual));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a residual is within this share of the rows in which nine tenths of the vector lie. Unlike the matrix's norm, those are not
   inflated by a few huge entries. */
static PetscErrorCode IsSmallBesideRows(EPS eps, PetscInt pair, Vec *sizes, PetscReal allowed, PetscReal residual, PetscBool *isSmall)
{
  const PetscScalar *size, *entry;
  PetscReal          inLightRows = 0, total;
  PetscScalar        value, imaginary;
  PetscBool          inverts;
  Mat                A;
  Vec                x;

  PetscFunctionBegin;
  PetscCall(EPSGetOperators(eps, &A, NULL));
  if (!*sizes) PetscCall(EstimateRowSizes(A, sizes));
  PetscCall(VecDuplicate(*sizes, &x));
  PetscCall(EPSGetEigenpair(eps, pair, &value, &imaginary, x, NULL));
  PetscCall(Inverts(eps, &inverts));
  if (inverts && imaginary == 0) PetscCall(ResidualOfFreeRows(A, *sizes, value, x, allowed, &residual));
  PetscCall(VecNorm(x, NORM_2, &total));
  PetscCall(VecGetArrayRead(*sizes, &size));
  PetscCall(VecGetArrayRead(x, &entry));
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    if (size[i] != 0 && allowed * PetscAbsScalar(size[i]) < residual) inLightRows += PetscSqr(PetscAbsScalar(entry[i]) / total);
  }
  PetscCall(VecRestoreArrayRead(x, &entry));
  PetscCall(VecRestoreArrayRead(*sizes, &size));
  PetscCall(VecDestroy(&x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inLightRows, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  *isSmall = (PetscBool)(inLightRows <= 0.1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolJudgePairs(EPS eps, Mat A, PetscInt count)
{
  PetscReal   tolerance, norm;
  PetscBool   isArrow;
  EPSConv     test;
  Vec         sizes  = NULL;
  const char *advice = "";

  PetscFunctionBegin;
  /* Our solver verifies its pairs by a stricter rule */
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  if (isArrow) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(EPSGetConvergenceTest(eps, &test));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  PetscCall(Advise(eps, &advice));
  const PetscReal allowed = SLACK * tolerance + ROUNDINGS * PETSC_MACHINE_EPSILON,
                  scale   = test == EPS_CONV_NORM ? norm : test == EPS_CONV_ABS;

  for (PetscInt t = 0; t < count; t++) {
    PetscScalar value, imaginary;
    PetscReal   residual;

    PetscCall(EPSGetEigenvalue(eps, t, &value, &imaginary));
    PetscCall(EPSComputeError(eps, t, EPS_ERROR_ABSOLUTE, &residual));
    PetscBool isRight = (PetscBool)(residual <= allowed * PetscMax(scale, SlepcAbsEigenvalue(value, imaginary)));

    if (!isRight && !PetscIsInfOrNanReal(residual)) PetscCall(IsSmallBesideRows(eps, t, &sizes, allowed, residual, &isRight));
    PetscCheck(isRight, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
               "pair %" PetscInt_FMT " is wrong: its residual is %.1e, for a tolerance of %.1e; %s", t, (double)residual, (double)tolerance,
               residual <= ROUNDINGS * PETSC_MACHINE_EPSILON * norm ? ROUNDING_ADVICE : advice);
  }
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolRequireConverged(EPS eps, PetscInt count, PetscInt wanted, const char what[])
{
  EPSConvergedReason reason;
  PetscBool          isArrow;

  PetscFunctionBegin;
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  PetscCheck(count >= wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "only %" PetscInt_FMT " of %" PetscInt_FMT " %s converged; %s",
             count, wanted, what, isArrow && reason == EPS_DIVERGED_BREAKDOWN ? ROUNDING_ADVICE : "try a larger -eps_max_it or -eps_ncv");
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
