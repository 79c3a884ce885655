/* Factorisations and solves, of whichever kind. Bundles stay in the factor's order from one solve to the next, since on a road graph a
   change of order takes longer than the solve itself. */
#include "factor/factor.h"
#include "sys/log.h"
#include "sys/route.h"

static PetscErrorCode NoteError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char function[],
                                PETSC_UNUSED const char file[], PetscErrorCode error, PetscErrorType type, const char message[],
                                void *owner)
{
  if (type == PETSC_ERROR_INITIAL) (void)PetscInfo((PetscObject)owner, "The factorisation failed: %s\n", message);
  return error;
}

/* An error, such as a lack of memory, counts as a failure. So do more than `most` negative pivots. */
static PetscErrorCode TryToFactorize(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscInt most, PetscInt *negative)
{
  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(NoteError, factor->owner));
  const PetscErrorCode error = factor->kind == ARROW_FACTOR_OWN
                                 ? ArrowEliminate(&factor->dissection, sign, shift, most, &factor->elimination, negative)
                                 : ArrowKSPFactorize(&factor->solver, sign, shift, negative);

  PetscCall(PetscPopErrorHandler());
  if (error || *negative > most) *negative = ARROW_NO_FACTOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorize(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscInt passed, PetscReal *leastDiagonal,
                              ArrowDefiniteness *definiteness)
{
  PetscInt negative = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  *leastDiagonal    = sign > 0 ? shift - factor->greatestDiagonal : shift + factor->leastDiagonal;
  factor->hasFailed = PETSC_FALSE;
  if (!(*leastDiagonal > 0 || passed)) negative = ARROW_NO_FACTOR;
  else PetscCall(TryToFactorize(factor, sign, shift, passed, &negative));
  PetscInt64 worst = negative == ARROW_NO_FACTOR    ? ARROW_NOT_DEFINITE
                     : negative == ARROW_NO_INERTIA ? ARROW_MAY_BE_DEFINITE
                                                    : ARROW_DEFINITE;

  PetscCall(ArrowReduce(factor->rows->comm, MPI_MAX, 1, &worst));
  *definiteness = (ArrowDefiniteness)worst;
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without pivoting, the factor of an indefinite matrix can be that of a rather different one. A solve shows by how much, in just the
   directions that could change the count. */
static PetscErrorCode CountHere(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal margin, PetscInt *count)
{
  const PetscBool isOwn    = (PetscBool)(factor->kind == ARROW_FACTOR_OWN);
  PetscBool       mayCount = PETSC_TRUE;
  PetscReal       size, residual;

  PetscFunctionBegin;
  *count = ARROW_NO_INERTIA;
  if (!isOwn) PetscCall(ArrowKSPMayCount(&factor->solver, &mayCount));
  if (mayCount) PetscCall(TryToFactorize(factor, sign, shift, factor->rows->N, count));
  if (*count < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(isOwn ? ArrowEliminationTry(&factor->dissection, &factor->elimination, &size, &residual)
                  : ArrowKSPTry(&factor->solver, &size, &residual));
  if (PetscIsInfOrNanReal(size) || !(residual < margin * size)) *count = ARROW_NO_INERTIA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorCountBeyond(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal margin, PetscInt *count)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  PetscCall(CountHere(factor, sign, shift, margin, count));
  PetscCallMPI(MPI_Bcast(count, 1, MPIU_INT, 0, factor->rows->comm));
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnHost(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y)
{
  PetscScalar *const y = ArrowNativeColumn(Y, 0);

  PetscFunctionBegin;
  if (factor->kind == ARROW_FACTOR_OWN)
    PetscCall(ArrowEliminationSolve(&factor->dissection, &factor->elimination, factor->rows, weight, ArrowNativeColumn(X, 0), y));
  else {
    if (X.bundle[0] != Y.bundle[0]) PetscCall(ArrowBundlesCopy(X, Y));
    PetscCall(ArrowKSPSolve(&factor->solver, weight, y, &factor->hasFailed));
  }
  ArrowBundlesClearPadding(Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorSolve(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y)
{
  ArrowBundles onHost;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Invert, 0, 0, 0, 0));
  if (X.backend->isDevice) {
    PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(X), X.precision, 1, &onHost));
    PetscCall(ArrowBundlesTransfer(X, ARROW_BUNDLE, onHost));
    PetscCall(SolveOnHost(factor, weight, onHost, onHost));
    PetscCall(ArrowBundlesTransfer(onHost, ARROW_BUNDLE, Y));
    PetscCall(ArrowBundlesDestroy(&onHost));
  } else PetscCall(SolveOnHost(factor, weight, X, Y));
  PetscCall(PetscLogEventEnd(ARROW_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
