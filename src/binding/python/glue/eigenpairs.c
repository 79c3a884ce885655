/* eigsh() and embed(): our own solver where it serves, and SLEPc's Krylov-Schur for the rest. */
#include "binding/python/glue/glue.h"
#include <petscarroweps.h>

static PetscErrorCode StopWhenAsked(EPS eps, PetscInt iteration, PetscInt limit, PetscInt converged, PetscInt wanted,
                                    EPSConvergedReason *reason, void *context)
{
  PetscFunctionBegin;
  PetscCall(EPSStoppingBasic(eps, iteration, limit, converged, wanted, reason, context));
  if (GlueStopFlag) *reason = EPS_CONVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat A, EPS *eps)
{
  PetscFunctionBegin;
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)A), eps));
  PetscCall(EPSSetStoppingTestFunction(*eps, StopWhenAsked, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The more wanted, the lower */
static double Rank(const GlueRequest *request, PetscScalar value)
{
  const double real = (double)PetscRealPart(value),
               key  = request->factor != 0 ? request->offset + request->factor / (real - request->sigma) : real;

  return (request->which[0] == 'L' ? -1 : 1) * (request->which[1] == 'M' ? fabs(key) : key);
}

static PetscErrorCode Compare(PetscScalar a, PETSC_UNUSED PetscScalar aImaginary, PetscScalar b, PETSC_UNUSED PetscScalar bImaginary,
                              PetscInt *order, void *request)
{
  const double difference = Rank((const GlueRequest *)request, a) - Rank((const GlueRequest *)request, b);

  *order = (difference > 0) - (difference < 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode ApplyInverse(PC pc, Vec x, Vec y)
{
  GlueRequest       *request;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &request));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const int hasFailed = request->inverse(0, in, out);

  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCheck(!hasFailed, PETSC_COMM_SELF, PETSC_ERR_LIB, "A solve in Python has failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own LU does not pivot, and a graph's diagonal is zero */
static PetscErrorCode ChooseKrylovSchur(EPS eps, GlueRequest *request)
{
  ST  st;
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(EPSSetEigenvalueComparison(eps, Compare, request));
  PetscCall(EPSGetST(eps, &st));
  if (request->shifts) PetscCall(EPSSetTarget(eps, (PetscReal)request->sigma));
  PetscCall(STSetType(st, request->shifts ? STSINVERT : STSHIFT));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, request->inverse ? PCSHELL : PCLU));
  if (request->inverse) {
    PetscCall(PCShellSetContext(pc, request));
    PetscCall(PCShellSetApply(pc, ApplyInverse));
  } else if (PetscDefined(HAVE_MUMPS)) PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the columns of an array */
static PetscErrorCode SetSpace(EPS eps, Mat A, PetscInt count, PetscScalar columns[], PetscErrorCode (*set)(EPS, PetscInt, Vec[]))
{
  Vec *vectors;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &vectors));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar *entries;

    PetscCall(MatCreateVecs(A, &vectors[t], NULL));
    PetscCall(VecGetArrayWrite(vectors[t], &entries));
    PetscCall(PetscArraycpy(entries, columns + (size_t)t * A->rmap->n, A->rmap->n));
    PetscCall(VecRestoreArrayWrite(vectors[t], &entries));
  }
  PetscCall(set(eps, count, vectors));
  for (PetscInt t = 0; t < count; t++) PetscCall(VecDestroy(&vectors[t]));
  PetscCall(PetscFree(vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(EPS eps, Mat A, Mat M, GlueRequest *request)
{
  PetscFunctionBegin;
  PetscCall(EPSSetOperators(eps, A, M));
  PetscCall(EPSSetProblemType(eps, !M ? EPS_HEP : request->isIndefinite ? EPS_GNHEP : EPS_GHEP));
  if (M || request->shifts) PetscCall(ChooseKrylovSchur(eps, request));
  else {
    PetscCall(EPSSetType(eps, EPSARROW));
    PetscCall(EPSSetWhichEigenpairs(eps, request->which[1] == 'M'   ? EPS_LARGEST_MAGNITUDE
                                         : request->which[0] == 'L' ? EPS_LARGEST_REAL
                                                                    : EPS_SMALLEST_REAL));
  }
  PetscCall(EPSSetDimensions(eps, (PetscInt)request->k, request->ncv ? (PetscInt)request->ncv : PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, (PetscReal)request->tolerance, request->iterations ? (PetscInt)request->iterations : PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(EPS eps, Mat A, Mat M, GlueRequest *request, PetscScalar values[], PetscScalar vectors[])
{
  EPSConvergedReason reason;
  const char        *shortfall;
  PetscInt           count;
  Vec                v;

  PetscFunctionBegin;
  PetscCall(Configure(eps, A, M, request));
  if (request->start) PetscCall(SetSpace(eps, A, 1, request->start, EPSSetInitialSpace));
  if (request->found) PetscCall(SetSpace(eps, A, (PetscInt)request->found, vectors, EPSSetDeflationSpace));
  PetscCall(EPSArrowSolveAndCheck(eps, &count, &shortfall));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  request->isAtFloor = reason == EPS_DIVERGED_BREAKDOWN;
  PetscCall(MatCreateVecs(A, &v, NULL));
  for (PetscInt t = 0; t < PetscMin(count, request->k); t++, request->found++) {
    const PetscScalar *entries;

    PetscCall(EPSGetEigenpair(eps, t, &values[request->found], NULL, v, NULL));
    PetscCall(VecGetArrayRead(v, &entries));
    PetscCall(PetscArraycpy(vectors + request->found * A->rmap->n, entries, A->rmap->n));
    PetscCall(VecRestoreArrayRead(v, &entries));
  }
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueEigsh(Mat A, Mat M, GlueRequest *request, PetscScalar values[], PetscScalar vectors[])
{
  EPS eps;

  PetscFunctionBegin;
  PetscCall(CreateSolver(A, &eps));
  const PetscErrorCode error = Solve(eps, A, M, request, values, vectors);

  PetscCall(EPSDestroy(&eps));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueEmbed(Mat A, int64_t k, PetscScalar values[], PetscScalar coordinates[])
{
  const PetscScalar *entries;
  EPS                eps;
  Mat                V;

  PetscFunctionBegin;
  PetscCall(CreateSolver(A, &eps));
  const PetscErrorCode error = PetscArrowEmbed(A, (PetscInt)k, eps, &V);

  for (PetscInt t = 0; t < k && !error; t++) PetscCall(EPSGetEigenvalue(eps, t, &values[t], NULL));
  PetscCall(EPSDestroy(&eps));
  PetscCall(error);
  PetscCall(MatDenseGetArrayRead(V, &entries));
  PetscCall(PetscArraycpy(coordinates, entries, k * A->rmap->n));
  PetscCall(MatDenseRestoreArrayRead(V, &entries));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
