/* SLEPc eigensolver "arrow".

   Method: block Lanczos on a filter, with full orthogonalisation and thick restarts.

   Algorithm: see spectral/solve.c. This folder adapts that solver to EPS.

   References:
     [1] L. Lin, Y. Saad and C. Yang, "Approximating spectral densities of large matrices", arXiv 1308.5467.
     [2] Q. Pang and H. Yang, arXiv 2212.04443, on the block Chebyshev-Davidson method. That projects on A; projecting on the
         filter keeps the Krylov structure, and needs fewer products. */
#include "eps/epsarrow.h"
#include "eps/package.h"

static PetscErrorCode CheckSupported(EPS eps)
{
  PetscBool isShift;

  PetscFunctionBegin;
  EPSCheckHermitianDefinite(eps);
  EPSCheckStandard(eps);
#if defined(EPSCheckNotStructured)
  EPSCheckNotStructured(eps);
#endif
  EPSCheckUnsupported(eps, EPS_FEATURE_ARBITRARY | EPS_FEATURE_REGION | EPS_FEATURE_EXTRACTION | EPS_FEATURE_TWOSIDED);
  /* SLEPc's own check sees a threshold only from the second set-up on */
  PetscCheck(!ArrowHasThreshold(eps), PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' does not support a threshold; ask for a number of pairs, or use krylovschur");
  EPSCheckIgnored(eps, EPS_FEATURE_BALANCE);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &isShift));
  PetscCheck(isShift, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' does not support spectral transformations");
  if (!eps->which) eps->which = EPS_LARGEST_MAGNITUDE;
  PetscCheck(eps->which == EPS_LARGEST_MAGNITUDE || eps->which == EPS_LARGEST_REAL || eps->which == EPS_SMALLEST_REAL,
             PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' supports only the largest, the smallest and the largest-magnitude eigenvalues");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov basis is our own, so eps->V holds only the initial vectors, and grows for the results once that basis has gone */
static PetscErrorCode AllocateSolution(EPS eps)
{
  const PetscInt ncv = eps->ncv;

  PetscFunctionBegin;
  eps->ncv = PetscMin(PetscMax(PetscAbsInt(eps->nini), 1), ncv);
  PetscCall(EPSAllocateSolution(eps, 0));
  eps->ncv = ncv;
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(PetscCalloc4(ncv, &eps->eigr, ncv, &eps->eigi, ncv, &eps->errest, ncv, &eps->perm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetUp_Arrow(EPS eps)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;

  PetscFunctionBegin;
  PetscCall(CheckSupported(eps));
  eps->nev = PetscMax(eps->nev, 1);
  /* What is not set is negative, by one name or another */
  if (eps->ncv < 0 && eps->mpd < 0) eps->ncv = eps->mpd = arrow->ownColumns = PetscMin(eps->n, ArrowChooseBasisWidth(eps->nev));
  if (eps->ncv < 0) eps->ncv = PetscMin(eps->n, eps->nev + eps->mpd);
  PetscCheck(eps->ncv >= eps->nev, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, "The value of ncv must be at least nev");
  if (eps->mpd < 0) eps->mpd = eps->ncv;
  if (eps->max_it < 0) eps->max_it = PetscMax(1000, 2 * eps->n / eps->ncv);
  arrow->summary = (ArrowSummary){0};
  PetscCall(AllocateSolution(eps));
  /* An earlier, generalised solve may have left its own, in which the deflation space would be made orthonormal */
  PetscCall(EPS_SetInnerProduct(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's own function for this is not exported */
static PetscErrorCode EPSSetUpSort_Arrow(EPS eps)
{
  PetscFunctionBegin;
  eps->sc->comparison    = eps->which == EPS_LARGEST_REAL    ? SlepcCompareLargestReal
                           : eps->which == EPS_SMALLEST_REAL ? SlepcCompareSmallestReal
                                                             : SlepcCompareLargestMagnitude;
  eps->sc->comparisonctx = NULL;
  eps->sc->map           = NULL;
  eps->sc->mapobj        = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues are A's own already */
static PetscErrorCode EPSBackTransform_Arrow(PETSC_UNUSED EPS eps)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode EPSReset_Arrow(EPS eps)
{
  return ArrowRecordClear(&((EPS_Arrow *)eps->data)->record);
}

static PetscErrorCode EPSDestroy_Arrow(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(EPSReset_Arrow(eps));
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  EPSARROW - Filtered block Lanczos, for the largest, smallest or largest-magnitude eigenvalues of a standard Hermitian problem

  Options Database Keys:
+ -eps_type arrow                             - selects it
. -eps_arrow_filter <auto,polynomial,inverse> - see `EPSArrowSetFilter()`
. -eps_arrow_precision <auto,native>          - see `EPSArrowSetPrecision()`
. -eps_arrow_merge_twins <bool>               - see `EPSArrowSetMergeTwins()`
- -eps_arrow_keep_sector <bool>               - see `EPSArrowSetKeepSector()`

  Notes:
  It judges the true residuals, and looks for every copy of a repeated eigenvalue; where it has a factor, it counts them by inertia. An AIJ,
  BAIJ, SBAIJ, SELL or `MATAIJCUSPARSE` matrix stays as it is and is multiplied by the kernels of `MATARROW`. Any other is taken to have a
  dear product, and gets as few as may be. An iteration is a restart.

  Along a sweep, keep one `EPS` and give it the last eigenvectors by `EPSSetInitialSpace()`. It still notices a level that crosses.

  A residual as small as rounding allows counts as converged if it is too small to matter, so that eigenvalues near 0 converge under the
  relative test too. Where huge entries make it matter, the solve ends with `EPS_DIVERGED_BREAKDOWN`.

  Level: beginner

.seealso: `EPSSetType()`, `MATARROW`, `MatArrowRecurrence()`
M*/
static PetscErrorCode EPSCreate_Arrow(EPS eps)
{
  EPS_Arrow *arrow;

  PetscFunctionBegin;
  PetscCall(PetscNew(&arrow));
  arrow->settings.mergesTwins = PETSC_TRUE;

  eps->data                = arrow;
  eps->useds               = PETSC_FALSE;
  eps->categ               = EPS_CATEGORY_OTHER;
  eps->ops->setup          = EPSSetUp_Arrow;
  eps->ops->setupsort      = EPSSetUpSort_Arrow;
  eps->ops->setfromoptions = EPSSetFromOptions_Arrow;
  eps->ops->solve          = EPSSolve_Arrow;
  eps->ops->backtransform  = EPSBackTransform_Arrow;
  eps->ops->view           = EPSView_Arrow;
  eps->ops->reset          = EPSReset_Arrow;
  eps->ops->destroy        = EPSDestroy_Arrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRegisterEPS(void)
{
  PetscFunctionBegin;
  PetscCall(EPSRegister(EPSARROW, EPSCreate_Arrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
