/* eigsh() and embed(). */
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

static PetscErrorCode Configure(EPS eps, Mat A, Mat M, const GlueRequest *request)
{
  static const EPSWhich ends[] = {
    [GLUE_LARGEST_MAGNITUDES] = EPS_LARGEST_MAGNITUDE, [GLUE_LARGEST] = EPS_LARGEST_REAL, [GLUE_SMALLEST] = EPS_SMALLEST_REAL};

  PetscFunctionBegin;
  PetscCall(EPSSetOperators(eps, A, M));
  PetscCall(EPSSetProblemType(eps, M ? EPS_GHEP : EPS_HEP));
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetWhichEigenpairs(eps, request->part < GLUE_NEAREST ? ends[request->part] : EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetTarget(eps, (PetscReal)request->target));
  if (request->part > GLUE_NEAREST)
    PetscCall(EPSArrowSetSide(eps, request->part == GLUE_ABOVE ? EPS_ARROW_SIDE_ABOVE : EPS_ARROW_SIDE_BELOW));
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
  request->hasFailed = reason != EPS_CONVERGED_TOL;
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
