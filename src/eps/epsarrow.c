/* SLEPc eigensolver "arrow".

   Method: block Lanczos on a filter, with full orthogonalisation and thick restarts.

   Algorithm: see spectral/solve.c. This file adapts that solver to EPS.

   References:
     [1] L. Lin, Y. Saad and C. Yang, "Approximating spectral densities of large matrices", arXiv 1308.5467.
     [2] Q. Pang and H. Yang, arXiv 2212.04443, on the block Chebyshev-Davidson method. That projects on A; projecting on the
         filter keeps the Krylov structure, and needs fewer products. */
#include "eps/epsarrow.h"
#include "operator/device.h"
#include "operator/entries.h"
#include "sys/memory.h"
#include "eps/package.h"

static PetscErrorCode CheckSupported(EPS eps)
{
  PetscBool isShift;

  PetscFunctionBegin;
  EPSCheckHermitianDefinite(eps);
  EPSCheckStandard(eps);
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
  if (eps->ncv < 0 && eps->mpd < 0) eps->ncv = eps->mpd = arrow->ownColumns = ArrowChooseBasisWidth(eps->nev, eps->n);
  if (eps->ncv < 0) eps->ncv = PetscMin(eps->n, eps->nev + eps->mpd);
  PetscCheck(eps->ncv >= eps->nev, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, "The value of ncv must be at least nev");
  if (eps->mpd < 0) eps->mpd = eps->ncv;
  if (eps->max_it < 0) eps->max_it = PetscMax(1000, 2 * eps->n / eps->ncv);
  arrow->summary = (ArrowSummary){0};
  PetscCall(AllocateSolution(eps));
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

/* Adds up columns of the BV in the columns of X, in turn */
static PetscErrorCode ReadColumns(BV V, PetscInt first, PetscInt count, ArrowBundles X)
{
  const PetscScalar *x;
  Vec                v;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesZero(X));
  for (PetscInt c = 0; c < count; c++) {
    PetscScalar *const sum = ArrowNativeColumn(X, c % ArrowColumns(X));

    PetscCall(BVGetColumn(V, first + c, &v));
    PetscCall(VecGetArrayRead(v, &x));
    for (size_t i = 0; i < (size_t)X.rows->n; i++) sum[i * ARROW_BUNDLE] += x[i];
    PetscCall(VecRestoreArrayRead(v, &x));
    PetscCall(BVRestoreColumn(V, first + c, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetProblem(EPS eps, ArrowProblem *problem)
{
  ArrowBundles like = {.backend = &ArrowBackendResident, .kernels = ArrowGetKernels(MAT_ARROW_KERNEL_AUTO)};
  STMatMode    mode;
  PetscBool    isSquare;

  PetscFunctionBegin;
  /* A shift changes no Krylov space, so the solver passes it over. One that was made in place has to be undone first. */
  PetscCall(STGetMatMode(eps->st, &mode));
  if (mode == ST_MATMODE_INPLACE) PetscCall(STPostSolve(eps->st));
  PetscCall(STGetMatrix(eps->st, 0, &problem->A));
  like.rows = problem->A->rmap;
  PetscCall(PetscLayoutCompare(like.rows, problem->A->cmap, &isSquare));
  PetscCheck(isSquare, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_SIZ, "The matrix's rows and columns must have the same owners");
  problem->deflated = eps->nds;
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(eps->nds), &problem->deflation));
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, eps->nini > 0, &problem->hint));
  PetscCall(ReadColumns(eps->V, -eps->nds, eps->nds, problem->deflation));
  PetscCall(ReadColumns(eps->V, 0, eps->nini, problem->hint));
  PetscCall(BVSetNumConstraints(eps->V, 0));
  PetscCall(BVResize(eps->V, 1, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ErrorOfPair(PetscObject owner, PetscReal eigenvalue, PetscReal residual, PetscReal *error)
{
  const EPS eps = (EPS)owner;

  PetscFunctionBegin;
  if (eps->conv == EPS_CONV_REL && eigenvalue == 0) *error = residual > 0 ? PETSC_MAX_REAL : 0;
  else if (eps->conv == EPS_CONV_NORM && residual == 0) *error = 0;
  else PetscCall(eps->converged(eps, eigenvalue, 0, residual, error, eps->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(PetscObject owner, PetscInt found, PetscInt count, const PetscReal values[], const PetscReal errors[],
                             PetscBool *stops)
{
  const EPS eps = (EPS)owner;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < count; t++) {
    eps->eigr[t]   = values[t];
    eps->errest[t] = errors[t];
  }
  eps->its++;
  eps->nconv = found;
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, found, PetscMin(eps->nev, eps->n - eps->nds), &eps->reason, eps->stoppingctx));
  PetscCall(EPSMonitor(eps, eps->its, found, eps->eigr, eps->eigi, eps->errest, count));
  *stops = (PetscBool)(eps->reason != EPS_CONVERGED_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRequest(EPS eps, ArrowRequest *request)
{
  const EPS_Arrow            *arrow        = (const EPS_Arrow *)eps->data;
  const ArrowSolverSettings  *settings     = &arrow->settings;
  static const ArrowInversion inversions[] = {[EPS_ARROW_FILTER_AUTO]       = ARROW_INVERT_IF_CHEAP,
                                              [EPS_ARROW_FILTER_POLYNOMIAL] = ARROW_INVERT_NEVER,
                                              [EPS_ARROW_FILTER_INVERSE]    = ARROW_INVERT_ALWAYS};

  PetscFunctionBegin;
  *request = (ArrowRequest){.which          = eps->which == EPS_LARGEST_REAL    ? ARROW_LARGEST
                                              : eps->which == EPS_SMALLEST_REAL ? ARROW_SMALLEST
                                                                                : ARROW_LARGEST_MAGNITUDE,
                            .wanted         = PetscMin(eps->nev, eps->n - eps->nds),
                            .columns        = PetscMin(eps->ncv, eps->nev + eps->mpd),
                            .mayGrow        = (PetscBool)(eps->ncv == arrow->ownColumns && eps->mpd == arrow->ownColumns),
                            .tolerance      = eps->tol,
                            .inversion      = inversions[settings->filter],
                            .mergesTwins    = settings->mergesTwins,
                            .allowsSingle   = (PetscBool)(settings->precision == EPS_ARROW_PRECISION_AUTO),
                            .allowsRounding = (PetscBool)(eps->conv != EPS_CONV_USER),
                            .owner          = (PetscObject)eps,
                            .error          = ErrorOfPair,
                            .report         = Report};
  PetscCall(ArrowOptionsNameSolver(request->owner, &request->namesSolver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that was not stopped has either all its pairs, or has failed in every way that it knows */
static PetscErrorCode Deliver(EPS eps, PetscInt wanted, const ArrowPairs *pairs)
{
  PetscScalar *x;
  PetscBool    stops;
  Vec          v;

  PetscFunctionBegin;
  if (eps->reason == EPS_CONVERGED_ITERATING) {
    PetscCall(Report((PetscObject)eps, pairs->converged, pairs->count, pairs->value, pairs->error, &stops));
    if (eps->reason <= EPS_CONVERGED_ITERATING) eps->reason = pairs->converged == wanted ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  }
  eps->nconv = pairs->converged;
  ArrowReturnFreeMemory(ArrowBytes(pairs->vectors));
  PetscCall(BVResize(eps->V, PetscMax(pairs->wanted, 1), PETSC_FALSE));
  for (PetscInt t = 0; t < pairs->converged; t++) {
    eps->eigr[t]   = pairs->value[t];
    eps->errest[t] = pairs->error[t];
    PetscCall(BVGetColumn(eps->V, t, &v));
    PetscCall(VecGetArrayWrite(v, &x));
    PetscCall(ArrowBundlesGetColumn(pairs->vectors, t, x));
    PetscCall(VecRestoreArrayWrite(v, &x));
    PetscCall(BVRestoreColumn(eps->V, t, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSolve_Arrow(EPS eps)
{
  EPS_Arrow *const arrow   = (EPS_Arrow *)eps->data;
  ArrowProblem     problem = {0};
  ArrowPairs       pairs   = {0};
  ArrowRequest     request;
  Mat              copy;

  PetscFunctionBegin;
  arrow->summary = (ArrowSummary){0};
  PetscCall(GetRequest(eps, &request));
  PetscCall(GetProblem(eps, &problem));
  PetscCall(ArrowCopyFromDeviceType(problem.A, &copy));
  if (copy) problem.A = copy;
  else PetscCall(PetscObjectReference((PetscObject)problem.A));
  request.prefersDevice = (PetscBool)(copy != NULL);
  PetscCall(ArrowThreadsOfMatrix(problem.A, &problem.deflation.threads));
  PetscErrorCode error = ArrowEigensolve(&request, &problem, &arrow->summary, &pairs);

  if (!error) error = Deliver(eps, request.wanted, &pairs);
  PetscCall(ArrowPairsDestroy(&pairs));
  PetscCall(ArrowNoteMemory((PetscObject)eps, "the delivery"));
  PetscCall(ArrowProblemDestroy(&problem));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues are A's own already */
static PetscErrorCode EPSBackTransform_Arrow(PETSC_UNUSED EPS eps)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode ViewFailures(const ArrowHistory *history, PetscViewer viewer)
{
  static const char *const filters[]            = {"no filter", "a polynomial", "the inverse"};
  static const char *const ends[ARROW_OUTCOMES] = {[ARROW_LIFTS_TOO_FEW] = "lifted too few eigenvalues",
                                                   [ARROW_STALLED]       = "stalled",
                                                   [ARROW_INEXACT]       = "fell short of the tolerance",
                                                   [ARROW_MISSED]        = "missed an eigenvalue",
                                                   [ARROW_BROKE]         = "broke down"};

  PetscFunctionBegin;
  for (int filter = 0; filter < ARROW_FILTERS; filter++) {
    for (int precision = 0; precision < ARROW_PRECISIONS; precision++) {
      for (int outcome = 0; outcome < ARROW_OUTCOMES; outcome++) {
        const int count = history->outcomes[filter][precision][outcome];

        if (count && ends[outcome])
          PetscCall(PetscViewerASCIIPrintf(viewer, "  %d %s plan(s) with %s %s\n", count, MatArrowPrecisions[precision], filters[filter],
                                           ends[outcome]));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSummary(EPS eps, const ArrowSummary *summary, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (summary->mergedRows) PetscCall(PetscViewerASCIIPrintf(viewer, "  merging twins left %" PetscInt_FMT " rows\n", summary->mergedRows));
  if (summary->plan.action == ARROW_LANCZOS)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  block Lanczos with %" PetscInt_FMT " columns a block, in %s precision and %s layout\n",
                                     summary->plan.block, summary->plan.precision == MAT_ARROW_PRECISION_SINGLE ? "single" : "native",
                                     summary->isOrdered ? "the arrow" : "the caller's"));
  if (summary->usedDevice) PetscCall(PetscViewerASCIIPrintf(viewer, "  basis on the GPU\n"));
  if (summary->plan.filter == ARROW_FILTER_INVERSE)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  inverse filter with %" PetscInt64_FMT " solves, as %s\n", summary->solves, summary->inverse));
  else if (summary->plan.filter == ARROW_FILTER_POLYNOMIAL)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  polynomial filter of degree %" PetscInt_FMT "\n", summary->plan.polynomial.chebyshev.degree));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  no filter\n"));
  if (summary->plan.filter != ARROW_FILTER_INVERSE && summary->inverse[0])
    PetscCall(PetscViewerASCIIPrintf(viewer, "  no inverse filter, as %s\n", summary->inverse));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt64_FMT " vector products\n", summary->products));
  if (summary->countedWithin > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  inertia shows no eigenvalue missing, unless within %.1e of the last\n",
                                     (double)summary->countedWithin));
  PetscCall(ViewFailures(&summary->history, viewer));
  if (eps->reason == EPS_DIVERGED_BREAKDOWN && !summary->history.outcomes[ARROW_FILTER_INVERSE][MAT_ARROW_PRECISION_NATIVE][ARROW_MISSED])
    PetscCall(PetscViewerASCIIPrintf(viewer, "  rounding keeps further pairs from the tolerance: the range of the entries is too wide\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSView_Arrow(EPS eps, PetscViewer viewer)
{
  const EPS_Arrow *arrow = (const EPS_Arrow *)eps->data;
  PetscBool        isASCII;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isASCII));
  if (!isASCII) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  asked for: filter %s, precision %s, %s\n", EPSArrowFilters[arrow->settings.filter],
                                   EPSArrowPrecisions[arrow->settings.precision],
                                   arrow->settings.mergesTwins ? "twins merged" : "twins kept"));
  if (arrow->summary.products) PetscCall(ViewSummary(eps, &arrow->summary, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSDestroy_Arrow(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  EPSARROW - Filtered block Lanczos, for the largest, smallest or largest-magnitude eigenvalues of a standard Hermitian problem

  Options Database Keys:
+ -eps_type arrow                             - selects it
. -eps_arrow_filter <auto,polynomial,inverse> - see `EPSArrowSetFilter()`
. -eps_arrow_precision <auto,native>          - see `EPSArrowSetPrecision()`
- -eps_arrow_merge_twins <bool>               - see `EPSArrowSetMergeTwins()`

  Notes:
  It finds every copy of a repeated eigenvalue, and judges the true residuals. An AIJ or `MATAIJCUSPARSE` matrix stays as it is and is
  multiplied by the kernels of `MATARROW`; any other is used through `MatMult()`. An iteration is a restart.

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
  eps->ops->destroy        = EPSDestroy_Arrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRegisterEPS(void)
{
  PetscFunctionBegin;
  PetscCall(EPSRegister(EPSARROW, EPSCreate_Arrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
