/* What EPSView() says of the settings and of the last solve. */
#include "eps/epsarrow.h"

static PetscErrorCode ViewFailures(const ArrowHistory *history, PetscViewer viewer)
{
  static const char *const filters[]            = {"Lanczos on A itself", "the polynomial", "the inverse", "LOBPCG"};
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
          PetscCall(PetscViewerASCIIPrintf(viewer, "  %s %s in %s precision, %d time%s\n", filters[filter], ends[outcome],
                                           MatArrowPrecisions[precision], count, count > 1 ? "s" : ""));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSummary(EPS eps, const ArrowSummary *summary, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (summary->mergedRows) PetscCall(PetscViewerASCIIPrintf(viewer, "  merging twins left %" PetscInt_FMT " rows\n", summary->mergedRows));
  if (summary->wasMisguided)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the initial vectors might have lacked a wanted pair, so it started again\n"));
  if (summary->plan.isWarm)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  warm start, checked against %s\n", summary->usedReference ? "an earlier solve" : "random vectors"));
  if (summary->plan.action == ARROW_LANCZOS)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  block Lanczos with %" PetscInt_FMT " column%s a block, in %s precision and %s layout\n",
                                     summary->plan.block, summary->plan.block > 1 ? "s" : "",
                                     summary->plan.precision == MAT_ARROW_PRECISION_SINGLE ? "single" : "native",
                                     summary->isOrdered ? "the arrow" : "the caller's"));
  if (summary->plan.action == ARROW_LOBPCG)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  LOBPCG with a block of %" PetscInt_FMT " columns\n", summary->plan.block));
  if (summary->stages > (PetscInt)summary->plan.guards)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  pairs were locked %" PetscInt_FMT " time%s\n", summary->stages, summary->stages > 1 ? "s" : ""));
  if (summary->usedDevice) PetscCall(PetscViewerASCIIPrintf(viewer, "  basis on the GPU\n"));
  if (summary->plan.filter == ARROW_FILTER_INVERSE)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  inverse filter with %" PetscInt64_FMT " solves, as %s\n", summary->solves, summary->inverse));
  else if (summary->plan.filter == ARROW_FILTER_POLYNOMIAL)
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  polynomial filter of degree %" PetscInt_FMT "\n", summary->plan.polynomial.chebyshev.degree));
  else if (summary->plan.polynomial.chebyshev.degree)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  polynomial preconditioner of degree %" PetscInt_FMT "\n",
                                     summary->plan.polynomial.chebyshev.degree));
  else if (summary->plan.action != ARROW_LOBPCG) PetscCall(PetscViewerASCIIPrintf(viewer, "  no filter\n"));
  if (summary->plan.filter != ARROW_FILTER_INVERSE && summary->inverse[0])
    PetscCall(PetscViewerASCIIPrintf(viewer, "  no inverse filter, as %s\n", summary->inverse));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt64_FMT " vector products\n", summary->products));
  if (summary->countedWithin > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  inertia shows no eigenvalue missing, unless within %.1e of the last\n",
                                     (double)summary->countedWithin));
  PetscCall(ViewFailures(&summary->history, viewer));
  if (summary->isInexact)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the products are inexact or not Hermitian, which limits the residuals\n"));
  else if (eps->reason == EPS_DIVERGED_BREAKDOWN &&
           !summary->history.outcomes[ARROW_FILTER_INVERSE][MAT_ARROW_PRECISION_NATIVE][ARROW_MISSED])
    PetscCall(PetscViewerASCIIPrintf(viewer, "  rounding keeps further pairs from the tolerance: the range of the entries is too wide\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSView_Arrow(EPS eps, PetscViewer viewer)
{
  const EPS_Arrow *arrow = (const EPS_Arrow *)eps->data;
  PetscBool        isASCII;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isASCII));
  if (!isASCII) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  asked for: filter %s, precision %s, %s\n", EPSArrowFilters[arrow->settings.filter],
                                   EPSArrowPrecisions[arrow->settings.precision],
                                   arrow->settings.mergesTwins ? "twins merged" : "twins kept"));
  if (arrow->settings.method)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  asked for: method %s\n", EPSArrowMethods[arrow->settings.method]));
  if (arrow->settings.side)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  only eigenvalues %s the target\n", EPSArrowSides[arrow->settings.side]));
  if (arrow->settings.keepsSector) PetscCall(PetscViewerASCIIPrintf(viewer, "  keeping to the sector of the initial vectors\n"));
  if (arrow->summary.products) PetscCall(ViewSummary(eps, &arrow->summary, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
