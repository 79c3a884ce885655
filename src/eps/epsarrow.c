/* SLEPc eigensolver "arrow".

   Method: block Lanczos on a filter, with full orthogonalisation and thick restarts; or LOBPCG.

   Algorithm: see spectral/solve.c. This folder adapts that solver to EPS.

   References:
     [1] L. Lin, Y. Saad and C. Yang, "Approximating spectral densities of large matrices", arXiv 1308.5467.
     [2] Q. Pang and H. Yang, arXiv 2212.04443, on the block Chebyshev-Davidson method. That projects on A; projecting on the
         filter keeps the Krylov structure, and needs fewer products. */
#include "eps/epsarrow.h"
#include "eps/package.h"

typedef PetscErrorCode CompareFn(PetscScalar, PetscScalar, PetscScalar, PetscScalar, PetscInt *, void *);

/* NULL if the solver cannot find these eigenvalues */
static CompareFn *Comparison(EPSWhich which)
{
  switch (which) {
  case EPS_LARGEST_MAGNITUDE:
    return SlepcCompareLargestMagnitude;
  case EPS_SMALLEST_MAGNITUDE:
    return SlepcCompareSmallestMagnitude;
  case EPS_LARGEST_REAL:
    return SlepcCompareLargestReal;
  case EPS_SMALLEST_REAL:
  case EPS_ALL:
    return SlepcCompareSmallestReal;
  case EPS_TARGET_MAGNITUDE:
    return SlepcCompareTargetMagnitude;
  case EPS_TARGET_REAL:
    return SlepcCompareTargetReal;
  default:
    return NULL;
  }
}

/* SLEPc takes a problem for non-Hermitian unless it is told, whatever the matrix is marked as */
static PetscErrorCode CheckHermitian(EPS eps)
{
  PetscBool isKnown = PETSC_FALSE, isHermitian = PETSC_FALSE;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(STGetMatrix(eps->st, 0, &A));
  PetscCall(PetscDefined(USE_COMPLEX) ? MatIsHermitianKnown(A, &isKnown, &isHermitian) : MatIsSymmetricKnown(A, &isKnown, &isHermitian));
  if (eps->problem_type == EPS_NHEP && isKnown && isHermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(eps->ishermitian, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW
             "' cannot be used for non-Hermitian problems. If this one is symmetric or Hermitian, say so by %s or EPSSetProblemType()",
             eps->isgeneralized ? "-eps_gen_hermitian" : "-eps_hermitian");
  EPSCheckHermitianDefinite(eps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSupported(EPS eps)
{
  PetscBool isShift, inverts;

  PetscFunctionBegin;
  PetscCall(CheckHermitian(eps));
#if defined(EPSCheckNotStructured)
  EPSCheckNotStructured(eps);
#endif
  EPSCheckUnsupported(eps, EPS_FEATURE_ARBITRARY | EPS_FEATURE_REGION | EPS_FEATURE_EXTRACTION | EPS_FEATURE_TWOSIDED);
  EPSCheckIgnored(eps, EPS_FEATURE_BALANCE);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &isShift));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st, &inverts, STSINVERT, STCAYLEY, ""));
  PetscCheck(isShift || inverts, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' supports no spectral transformations but shift, sinvert and cayley");
  if (!eps->which) eps->which = inverts ? EPS_TARGET_MAGNITUDE : EPS_LARGEST_MAGNITUDE;
  PetscCheck(Comparison(eps->which), PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' supports only the eigenvalues at an end of the spectrum, nearest a target or in an interval");
  PetscCheck(eps->which != EPS_ALL || eps->inta < eps->intb, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT,
             "Finding all eigenvalues needs an interval; give -eps_interval");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov basis is our own, so eps->V holds only the initial vectors, and grows for the results once that basis has gone */
static PetscErrorCode AllocateSolution(EPS eps)
{
  const PetscInt ncv = eps->ncv;

  PetscFunctionBegin;
  eps->ncv = PetscMin(PetscMax(PetscAbsInt(eps->nini), 1), ncv);
  PetscCall(EPSAllocateSolution(eps, 0));
  eps->ncv = ((EPS_Arrow *)eps->data)->room = ncv;
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(PetscCalloc4(ncv, &eps->eigr, ncv, &eps->eigi, ncv, &eps->errest, ncv, &eps->perm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetUp_Arrow(EPS eps)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  Mat              M;

  PetscFunctionBegin;
  PetscCall(CheckSupported(eps));
  /* With a threshold, 0 stands for any number */
  if (!ArrowHasThreshold(eps)) eps->nev = PetscMax(eps->nev, 1);
  /* What is not set is negative, by one name or another */
  if (eps->ncv < 0 && eps->mpd < 0) eps->ncv = eps->mpd = arrow->ownColumns = PetscMin(eps->n, ArrowChooseBasisWidth(eps->nev));
  if (eps->ncv < 0) eps->ncv = PetscMin(eps->n, eps->nev + eps->mpd);
  PetscCheck(eps->ncv >= eps->nev, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, "The value of ncv must be at least nev");
  if (eps->mpd < 0) eps->mpd = eps->ncv;
  if (eps->max_it < 0) eps->max_it = PetscMax(1000, 2 * eps->n / eps->ncv);
  arrow->summary = (ArrowSummary){0};
  PetscCall(AllocateSolution(eps));
  /* In which the deflation space is made orthonormal */
  PetscCall(STGetMatrix(eps->st, eps->isgeneralized, &M));
  PetscCall(BVSetMatrix(eps->V, eps->isgeneralized ? M : NULL, PETSC_FALSE));
  PetscCall(ArrowParkST(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's own function for this is not exported */
static PetscErrorCode EPSSetUpSort_Arrow(EPS eps)
{
  PetscFunctionBegin;
  eps->sc->comparison    = Comparison(eps->which);
  eps->sc->comparisonctx = &eps->target;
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
  PetscFunctionBegin;
  PetscCall(ArrowUnparkST(eps));
  PetscCall(ArrowRecordClear(&((EPS_Arrow *)eps->data)->record));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSDestroy_Arrow(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(EPSReset_Arrow(eps));
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  EPSARROW - Filtered block Lanczos and LOBPCG, for the eigenvalues of a Hermitian problem, standard or generalised, that lie at an end of
the spectrum, nearest a target or in an interval

  Options Database Keys:
+ -eps_type arrow                             - selects it
. -eps_arrow_method <auto,lanczos,lobpcg>     - see `EPSArrowSetMethod()`
. -eps_arrow_side <both,above,below>          - see `EPSArrowSetSide()`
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
