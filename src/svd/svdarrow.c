/* SLEPc singular value solver "arrow".

   Method: the eigensolver "arrow" on the Gram matrix of the short side, in stages that deflate on both sides.

   Algorithm: see spectral/singular/stages.c. This folder adapts that solver to SVD. */
#include "svd/svdarrow.h"
#include "svd/package.h"

static PetscErrorCode CheckSupported(SVD svd)
{
  const ArrowSingularSettings *settings = &((SVD_Arrow *)svd->data)->settings;
  const MPI_Comm               comm     = PetscObjectComm((PetscObject)svd);

  PetscFunctionBegin;
  SVDCheckStandard(svd);
  SVDCheckDefinite(svd);
  PetscCheck(!ArrowSVDHasThreshold(svd), comm, PETSC_ERR_SUP,
             "The solver '" SVDARROW "' does not support a threshold; ask for a number of triplets, or use trlanczos");
  PetscCheck(svd->conv != SVD_CONV_MAXIT, comm, PETSC_ERR_SUP,
             "The solver '" SVDARROW "' does not support the convergence test maxit, as it returns only triplets that have converged");
  PetscCheck(svd->conv != SVD_CONV_NORM || !(settings->centers || settings->scales), comm, PETSC_ERR_SUP,
             "The solver '" SVDARROW "' does not support the convergence test norm with centred or scaled columns, which change the norm");
  PetscCheck(svd->OP->rmap->N && svd->OP->cmap->N, comm, PETSC_ERR_ARG_SIZ, "A matrix without rows or columns has no singular values");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov basis is our own, so the BVs hold only the initial vectors, and grow once the results are asked for */
static PetscErrorCode AllocateSolution(SVD svd)
{
  const PetscInt ncv     = svd->ncv;
  PetscInt       rows[2] = {0}, columns[2] = {0};

  PetscFunctionBegin;
  if (svd->V) PetscCall(BVGetSizes(svd->V, NULL, &rows[0], &columns[0]));
  if (svd->U) PetscCall(BVGetSizes(svd->U, NULL, &rows[1], &columns[1]));
  /* SLEPc takes both to fit if one has columns. But some solvers use only one, and a change of setting hides one of the matrix's size. */
  if (columns[0] && (!columns[1] || rows[0] != svd->A->cmap->N || rows[1] != svd->A->rmap->N)) {
    PetscCall(BVDestroy(&svd->V));
    PetscCall(BVDestroy(&svd->U));
  }
  PetscCall(SVDGetBV(svd, &svd->V, &svd->U));
  svd->leftbasis = PETSC_TRUE;
  svd->ncv       = PetscClipInterval(PetscMax(-svd->nini, -svd->ninil), 1, ncv);
  PetscCall(SVDAllocateSolution(svd, 0));
  svd->ncv = ncv;
  PetscCall(PetscFree3(svd->sigma, svd->perm, svd->errest));
  PetscCall(PetscCalloc3(ncv, &svd->sigma, ncv, &svd->perm, ncv, &svd->errest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SVDSetUp_Arrow(SVD svd)
{
  SVD_Arrow *const arrow = (SVD_Arrow *)svd->data;
  const PetscInt   n     = PetscMin(svd->OP->rmap->N, svd->OP->cmap->N);

  PetscFunctionBegin;
  PetscCall(CheckSupported(svd));
  PetscCall(SVDReset_Arrow(svd));
  svd->nsv = PetscMax(svd->nsv, 1);
  /* What is not set is negative, by one name or another */
  if (svd->ncv < 0 && svd->mpd < 0) svd->ncv = svd->mpd = arrow->ownColumns = PetscMin(n, ArrowChooseBasisWidth(svd->nsv));
  if (svd->ncv < 0) svd->ncv = PetscMin(n, svd->nsv + svd->mpd);
  if (svd->mpd < 0) svd->mpd = svd->ncv;
  if (svd->max_it < 0) svd->max_it = PetscMax(1000, 2 * (n / svd->ncv));
  PetscCall(AllocateSolution(svd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SVDView_Arrow(SVD svd, PetscViewer viewer)
{
  const SVD_Arrow            *arrow   = (const SVD_Arrow *)svd->data;
  const ArrowSingularSummary *summary = &arrow->summary;
  const ArrowEigenPlan       *plan    = &summary->eigensolver.plan;
  PetscBool                   isASCII;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isASCII));
  if (!isASCII) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  asked for: columns %scentred and %sscaled, precision %s, seed %" PetscInt_FMT "\n",
                                   arrow->settings.centers ? "" : "not ", arrow->settings.scales ? "" : "not ",
                                   EPSArrowPrecisions[arrow->settings.precision], arrow->settings.seed));
  if (!summary->products) PetscFunctionReturn(PETSC_SUCCESS);
  if (plan->action == ARROW_LANCZOS)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  Lanczos on %sthe Gram matrix, with %" PetscInt_FMT " column%s a block, in %s precision\n",
                                     plan->filter == ARROW_FILTER_POLYNOMIAL ? "a polynomial of " : "", plan->block,
                                     plan->block > 1 ? "s" : "", MatArrowPrecisions[plan->precision]));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  %" PetscInt_FMT " stage%s, with %" PetscInt64_FMT " vector products by the matrix or its transpose\n",
                                   summary->stages, summary->stages > 1 ? "s" : "", summary->products));
  if (summary->shortfall) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", summary->shortfall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SVDDestroy_Arrow(SVD svd)
{
  PetscFunctionBegin;
  PetscCall(SVDReset_Arrow(svd));
  if (svd->impltrans) svd->impltrans = ((SVD_Arrow *)svd->data)->hadImplicitTranspose;
  PetscCall(PetscFree(svd->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  SVDARROW - Block Lanczos on a Gram matrix, for the largest singular triplets of a matrix whose columns may be centred and scaled

  Options Database Keys:
+ -svd_type arrow                    - selects it
. -svd_arrow_center <bool>           - see `SVDArrowSetCenter()`
. -svd_arrow_scale <bool>            - see `SVDArrowSetScale()`
. -svd_arrow_precision <auto,native> - see `SVDArrowSetPrecision()`
- -svd_arrow_seed <n>                - see `SVDArrowSetSeed()`

  Notes:
  It judges both true residuals, and looks for every copy of a repeated value. An AIJ matrix is multiplied where it lies, with no transpose.
  BAIJ, SBAIJ, SELL, dense and `MATAIJCUSPARSE` matrices are copied to AIJ. Any other is taken to have dear products, and gets as few as may
  be. An iteration ends at each look at the Ritz values, or at a restart.

  Values far below the largest are found in further stages. A residual as small as rounding allows counts as converged if it is too small to
  matter, so that the value 0 converges under the relative test too. Otherwise the solve ends with `SVD_DIVERGED_BREAKDOWN`, and
  `SVDArrowGetShortfall()` says why.

  Level: beginner

.seealso: `SVDSetType()`, `EPSARROW`, `PetscArrowWrapArrays()`
M*/
static PetscErrorCode SVDCreate_Arrow(SVD svd)
{
  SVD_Arrow *arrow;

  PetscFunctionBegin;
  PetscCall(PetscNew(&arrow));
  /* Or else SVDSetUp() would build a transpose, of which nothing here has need */
  arrow->hadImplicitTranspose = svd->impltrans;
  svd->impltrans              = PETSC_TRUE;

  svd->data                = arrow;
  svd->ops->setup          = SVDSetUp_Arrow;
  svd->ops->setfromoptions = SVDSetFromOptions_Arrow;
  svd->ops->solve          = SVDSolve_Arrow;
  svd->ops->computevectors = SVDComputeVectors_Arrow;
  svd->ops->view           = SVDView_Arrow;
  svd->ops->reset          = SVDReset_Arrow;
  svd->ops->destroy        = SVDDestroy_Arrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRegisterSVD(void)
{
  PetscFunctionBegin;
  PetscCall(SVDRegister(SVDARROW, SVDCreate_Arrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
