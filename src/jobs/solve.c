/* Solving with any of SLEPc's solvers, and checking the result. */
#include "sys/compat.h"
#include <petscarroweps.h>

/* A true residual may be this many times what the tolerance asks, as solvers test an estimate or a transformed problem */
enum { SLACK = 100, ROUNDINGS = 10000, MESSAGE = 512 };

static const char ROUNDING_ADVICE[] = "rounding prevents more, as the range of the entries is too wide for these eigenvalues. Make the "
                                      "largest entries smaller, or accept errors relative to them with -eps_conv_norm";

static PetscErrorCode KeepCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type, const char *message, void *cause)
{
  if (type != PETSC_ERROR_REPEAT) (void)snprintf((char *)cause, MESSAGE, "%.*s", (int)strcspn(message, "\n"), message);
  return type != PETSC_ERROR_REPEAT && ArrowIsOutOfMemory(error, message) ? PETSC_ERR_MEM : error;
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
  if (inverts && !isArrow)
    *advice = "A - target I may be singular, as a Laplacian is at 0: move the target, as in -eps_target -0.01, or give -eps_smallest_real "
              "in place of -st_type and -eps_target";
  else
    *advice = isArrow ? "check that the entries are finite, or try a smaller -eps_tol or a larger -eps_ncv"
                      : "leave out -eps_type and -st_type, or try -st_pc_type jacobi, as a singular matrix cannot be factorised";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the failures of factorisations and of LAPACK into advice */
static PetscErrorCode Solve(EPS eps)
{
  char        cause[MESSAGE] = "";
  const char *advice         = "";

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(KeepCause, cause));
  const PetscErrorCode error = EPSSolve(eps);

  PetscCall(PetscPopErrorHandler());
  if (!error) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(error != PETSC_ERR_MEM && error != PETSC_ERR_SUP && error != PETSC_ERR_USER_INPUT, PetscObjectComm((PetscObject)eps), error,
             "%s", cause);
  PetscCall(Advise(eps, &advice));
  SETERRQ(PetscObjectComm((PetscObject)eps), error, "the eigensolver broke down; %s. Its own words: %s", advice, cause);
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
  PetscCall(PetscRandomCreate(PetscObjectComm((PetscObject)A), &random));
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
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inLightRows, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)eps)));
  *isSmall = (PetscBool)(inLightRows <= 0.1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses the first pairs unless their true residuals are near the tolerance */
static PetscErrorCode Judge(EPS eps, PetscReal norm, PetscInt count)
{
  PetscReal   tolerance;
  EPSConv     test;
  Vec         sizes  = NULL;
  const char *advice = "";

  PetscFunctionBegin;
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(EPSGetConvergenceTest(eps, &test));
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
    PetscCheck(isRight, PetscObjectComm((PetscObject)eps), PETSC_ERR_NOT_CONVERGED,
               "pair %" PetscInt_FMT " is wrong: its residual is %.1e, for a tolerance of %.1e; %s", t, (double)residual, (double)tolerance,
               residual <= ROUNDINGS * PETSC_MACHINE_EPSILON * norm ? ROUNDING_ADVICE : advice);
  }
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative error, but an eigenvalue counts as no smaller than the size at which rounding would keep it from converging */
static PetscErrorCode ConvergedNearZero(PETSC_UNUSED EPS eps, PetscScalar real, PETSC_UNUSED PetscScalar imaginary, PetscReal residual,
                                        PetscReal *error, void *smallest)
{
  *error = residual / PetscMax(SlepcAbsEigenvalue(real, imaginary), *(const PetscReal *)smallest);
  return PETSC_SUCCESS;
}

/* What our solver does by itself. `smallest` must live through the solve. */
static PetscErrorCode LetZerosConverge(EPS eps, PetscReal norm, PetscReal *smallest)
{
  PetscBool transforms, takesTests, isGeneralized;
  PetscReal tolerance;
  EPSConv   test;
  ST        st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &transforms, STSINVERT, STCAYLEY, STFILTER, ""));
  PetscCall(EPSGetConvergenceTest(eps, &test));
  PetscCall(EPSIsGeneralized(eps, &isGeneralized));
  PetscCall(
    PetscObjectTypeCompareAny((PetscObject)eps, &takesTests, EPSKRYLOVSCHUR, EPSLANCZOS, EPSARNOLDI, EPSLOBPCG, EPSRQCG, EPSGD, EPSJD, ""));
  if (!takesTests || transforms || isGeneralized || test != EPS_CONV_REL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  *smallest = PetscMax(1000 * PETSC_MACHINE_EPSILON * norm / (tolerance > 0 ? tolerance : SLEPC_DEFAULT_TOL),
                       PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON);
  PetscCall(EPSSetConvergenceTestFunction(eps, ConvergedNearZero, smallest, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many pairs to report: those asked for, or all in an interval, and never half of a conjugate pair */
static PetscErrorCode CountPairs(EPS eps, PetscInt *wanted, PetscInt *count)
{
  PetscInt           converged;
  PetscScalar        imaginary = 0;
  EPSWhich           which;
  EPSConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetDimensions(eps, wanted, NULL, NULL));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  /* Only with a threshold is nothing asked for */
  if (which == EPS_ALL || *wanted < 1) *wanted = converged + (reason < 0);
  *count = PetscMin(*wanted, converged);
  if (*count && *count < converged) PetscCall(EPSGetEigenvalue(eps, *count - 1, NULL, &imaginary));
  *count += PetscRealPart(imaginary) > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  EPSArrowSolveAndCheck - Solves with any type of `EPS`, and refuses pairs whose true residual is far above the tolerance

  Collective

  Input Parameter:
. eps - ready for `EPSSolve()`, with its type set

  Output Parameters:
+ count     - how many leading pairs to use: the converged ones of those asked for, and never half of a conjugate pair
- shortfall - `NULL` if that is all of them, and else what to try

  Note:
  Under the relative test, eigenvalues near 0 converge as they do with `EPSARROW`. A failed factorisation is an error that gives advice.

  Level: intermediate

.seealso: `EPSARROW`, `PetscArrowEmbed()`
@*/
PetscErrorCode EPSArrowSolveAndCheck(EPS eps, PetscInt *count, const char *shortfall[])
{
  PetscReal          norm = 0, smallest = 0;
  PetscInt           wanted = 0;
  PetscBool          isArrow;
  EPSConvergedReason reason;
  Mat                A;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(count, 2);
  PetscAssertPointer(shortfall, 3);
  PetscCall(EPSGetOperators(eps, &A, NULL));
  /* Our solver verifies its pairs by a stricter rule */
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  if (!isArrow) PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  PetscCall(LetZerosConverge(eps, norm, &smallest));
  const PetscErrorCode error = Solve(eps);

  if (smallest > 0) PetscCall(EPSSetConvergenceTest(eps, EPS_CONV_REL));
  PetscCall(error);
  PetscCall(CountPairs(eps, &wanted, count));
  if (!isArrow) PetscCall(Judge(eps, norm, *count));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  *shortfall = isArrow && reason == EPS_DIVERGED_BREAKDOWN ? ROUNDING_ADVICE : "try a larger -eps_max_it or -eps_ncv";
  /* A side of a target may have fewer */
  if (*count >= PetscMin(wanted, A->rmap->N) || (isArrow && reason == EPS_CONVERGED_TOL)) *shortfall = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
