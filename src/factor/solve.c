/* Solves with bundles. They stay in the factor's order from one solve to the next, since on a road graph a change of order takes longer
   than the solve itself. */
#include "factor/factor.h"
#include "sys/log.h"
#include "sys/route.h"

/* Of a bundle: each holder has a share of them */
static PetscInt Columns(const ArrowFactor *factor)
{
  return ARROW_BUNDLE / PetscMax(factor->holders, 1);
}

/* The roots of the star forest are the holders' shares of each row of a bundle */
static PetscErrorCode PrepareToDeal(ArrowFactor *factor)
{
  const PetscLayout rows = factor->rows;
  const PetscInt    n = factor->matrix ? rows->N : 0, mine = ArrowRank(rows->comm) / ArrowHolderStride(factor);
  PetscSFNode      *roots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &roots));
  for (PetscInt i = 0; i < n; i++) {
    roots[i].rank  = ArrowOwner(rows->size, rows->range, i);
    roots[i].index = (i - rows->range[roots[i].rank]) * factor->holders + mine;
  }
  PetscCall(PetscSFCreate(rows->comm, &factor->deal));
  PetscCall(PetscSFSetGraph(factor->deal, rows->n * factor->holders, n, NULL, PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
  PetscCall(PetscMalloc1((size_t)n * Columns(factor), &factor->dealt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only column by column does an iterative solver tell of each failure */
static PetscErrorCode SolveByColumns(ArrowFactor *factor)
{
  KSPConvergedReason reason;
  Vec                b, x;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < ARROW_BUNDLE && !factor->hasFailed; c++) {
    PetscCall(MatDenseGetColumnVecRead(factor->B, c, &b));
    PetscCall(MatDenseGetColumnVecWrite(factor->X, c, &x));
    PetscCall(KSPSolve(factor->ksp, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(factor->X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(factor->B, c, &b));
    PetscCall(KSPGetConvergedReason(factor->ksp, &reason));
    factor->hasFailed = (PetscBool)(reason < 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByKSP(ArrowFactor *factor, PetscReal weight, PetscScalar rows[])
{
  const PetscLayout  layout = factor->matrix->rmap;
  const size_t       n = layout->n, k = Columns(factor);
  const PetscScalar *x;
  PetscScalar       *b;

  PetscFunctionBegin;
  if (!factor->B) PetscCall(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, (PetscInt)k, NULL, &factor->B));
  if (!factor->X) PetscCall(MatDuplicate(factor->B, MAT_DO_NOT_COPY_VALUES, &factor->X));
  PetscCall(MatDenseGetArrayWrite(factor->B, &b));
  for (size_t i = 0; i < n; i++) {
    for (size_t c = 0; c < k; c++) b[c * n + i] = rows[i * k + c];
  }
  PetscCall(MatDenseRestoreArrayWrite(factor->B, &b));
  PetscCall(factor->holders ? KSPMatSolve(factor->ksp, factor->B, factor->X) : SolveByColumns(factor));
  PetscCall(MatDenseGetArrayRead(factor->X, &x));
  for (size_t i = 0; i < n; i++) {
    for (size_t c = 0; c < k; c++) rows[i * k + c] = factor->hasFailed ? 0 : weight * x[c * n + i];
  }
  PetscCall(MatDenseRestoreArrayRead(factor->X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnHost(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y)
{
  const PetscBool deals = (PetscBool)(factor->holders > 1);
  const PetscInt  k     = Columns(factor);

  PetscFunctionBegin;
  if (deals && !factor->deal) PetscCall(PrepareToDeal(factor));
  PetscScalar *const rows = deals ? factor->dealt : ArrowNativeColumn(Y, 0);

  if (deals) PetscCall(ArrowMoveRows(factor->deal, k, MPI_REPLACE, SCATTER_FORWARD, ArrowNativeColumn(X, 0), rows));
  else if (X.bundle[0] != Y.bundle[0]) PetscCall(ArrowBundlesCopy(X, Y));
  if (factor->view.factor) ArrowSubstitute(&factor->view, k, weight, rows);
  else if (factor->matrix) PetscCall(SolveByKSP(factor, weight, rows));
  if (deals) PetscCall(ArrowMoveRows(factor->deal, k, MPI_REPLACE, SCATTER_REVERSE, rows, ArrowNativeColumn(Y, 0)));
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
