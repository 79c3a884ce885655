/* SVDSolve(): reads the request from the SVD, calls the solver, and hands its progress back. */
#include "eps/bv.h"
#include "spectral/singular/smallest.h"
#include "svd/svdarrow.h"

static PetscErrorCode ErrorOfTriplet(void *context, PetscReal value, PetscReal residual, PetscReal *error)
{
  const SVD svd = (SVD)context;

  PetscFunctionBegin;
  if (svd->conv != SVD_CONV_USER && residual == 0) *error = 0;
  else if (svd->conv == SVD_CONV_REL && value == 0) *error = PETSC_MAX_REAL;
  else PetscCall(svd->converged(svd, value, residual, error, svd->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(void *context, PetscInt found, PetscInt count, const PetscReal values[], const PetscReal errors[],
                             PetscBool *stops)
{
  const SVD svd = (SVD)context;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(svd->sigma, values, count));
  PetscCall(PetscArraycpy(svd->errest, errors, count));
  svd->its++;
  svd->nconv  = found;
  svd->reason = SVD_CONVERGED_ITERATING;
  PetscCall(svd->stopping(svd, svd->its, svd->max_it, svd->nconv, svd->nsv, &svd->reason, svd->stoppingctx));
  PetscCall(SVDMonitor(svd, svd->its, svd->nconv, svd->sigma, svd->errest, count));
  *stops = (PetscBool)(svd->reason != SVD_CONVERGED_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArrowRequest GetRequest(SVD svd)
{
  const SVD_Arrow *arrow = (const SVD_Arrow *)svd->data;

  return (ArrowRequest){.which          = svd->which == SVD_LARGEST ? ARROW_LARGEST : ARROW_SMALLEST,
                        .wanted         = svd->nsv,
                        .columns        = PetscMin(svd->ncv, svd->nsv + svd->mpd),
                        .mayGrow        = (PetscBool)(svd->ncv == arrow->ownColumns && svd->mpd == arrow->ownColumns),
                        .tolerance      = svd->tol,
                        .allowsSingle   = (PetscBool)(arrow->settings.precision == EPS_ARROW_PRECISION_AUTO && svd->which == SVD_LARGEST),
                        .allowsRounding = (PetscBool)(svd->conv != SVD_CONV_USER),
                        .seed           = (uint64_t)arrow->settings.seed,
                        .owner          = (PetscObject)svd,
                        .context        = svd,
                        .error          = ErrorOfTriplet,
                        .report         = Report};
}

/* SLEPc has put the short side's in V. Without any, the long side's are taken across. */
static PetscErrorCode ReadGuesses(SVD svd, ArrowRectangle *r, ArrowBundles *initial, PetscInt *guesses)
{
  ArrowBundles given = {0};

  PetscFunctionBegin;
  *guesses = svd->nini ? svd->nini : svd->ninil;
  PetscCall(ArrowBundlesCreate(r->like[r->shortSide], MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(*guesses), initial));
  if (svd->nini) PetscCall(ArrowReadColumns(svd->V, 0, *guesses, *initial));
  else if (svd->ninil) {
    PetscCall(ArrowBundlesCreate(r->like[r->longSide], MAT_ARROW_PRECISION_NATIVE, initial->count, &given));
    PetscCall(ArrowReadColumns(svd->U, 0, *guesses, given));
    PetscCall(ArrowRectangleMultiply(r, r->shortSide, given, *initial));
    PetscCall(ArrowBundlesDestroy(&given));
    PetscCall(ArrowOrthonormalizeColumns(*initial, 0, *guesses, &(uint64_t){0}, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Verification has the last word. A stopping test that was content with more triplets than are left of them is asked again. */
static PetscErrorCode SolveFor(SVD svd, const ArrowRequest *request, ArrowRectangle *r, ArrowBundles initial, PetscInt guesses)
{
  SVD_Arrow *const     arrow    = (SVD_Arrow *)svd->data;
  ArrowTriplets *const triplets = &arrow->triplets;
  PetscBool            stops;

  PetscFunctionBegin;
  PetscCall(ArrowTripletsDestroy(triplets));
  PetscCall(ArrowFindTriplets(request, r, initial, guesses, &arrow->summary, triplets));
  if (arrow->summary.shortfall && request->which == ARROW_SMALLEST)
    PetscCall(ArrowFindSmallestAmongAll(request, r, &arrow->summary, triplets));
  if (svd->reason == SVD_CONVERGED_ITERATING || (svd->reason > 0 && svd->nconv > triplets->converged))
    PetscCall(Report(svd, triplets->converged, triplets->count, triplets->value, triplets->error, &stops));
  svd->nconv = triplets->converged;
  PetscCall(PetscArraycpy(svd->sigma, triplets->value, svd->nconv));
  PetscCall(PetscArraycpy(svd->errest, triplets->error, svd->nconv));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stopping test that is not content with nsv triplets gets more, up to ncv as from SLEPc's own solvers */
static PetscErrorCode SolveUntilStopped(SVD svd, ArrowRectangle *r, ArrowBundles *initial)
{
  enum { FEWEST_MORE = 8 };
  SVD_Arrow *const arrow   = (SVD_Arrow *)svd->data;
  ArrowRequest     request = GetRequest(svd);
  PetscInt         guesses = 0;

  PetscFunctionBegin;
  PetscCall(ArrowRectangleCreate(svd->OP, arrow->settings.centers, arrow->settings.scales, r));
  if (r->A->rmap->size == 1) r->stop = arrow->stop;
  for (int side = 0; side < ARROW_BOTH_SIDES; side++) PetscCall(PetscLayoutReference(r->like[side].rows, &arrow->layouts[side]));
  PetscCall(ReadGuesses(svd, r, initial, &guesses));
  PetscCall(SolveFor(svd, &request, r, *initial, guesses));
  while (svd->reason == SVD_CONVERGED_ITERATING && svd->nconv == request.wanted && request.wanted < svd->ncv) {
    request.wanted = PetscMin(request.wanted + PetscMax(request.wanted, FEWEST_MORE), svd->ncv);
    PetscCall(SolveFor(svd, &request, r, *initial, guesses));
  }
  if (svd->reason == SVD_CONVERGED_ITERATING) svd->reason = svd->nconv >= svd->nsv ? SVD_CONVERGED_TOL : SVD_DIVERGED_BREAKDOWN;
  ArrowSwap(ArrowColumn *, arrow->columns, r->columns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SVDSolve_Arrow(SVD svd)
{
  ArrowRectangle rectangle = {0};
  ArrowBundles   initial   = {0};

  PetscFunctionBegin;
  svd->reason                = SVD_CONVERGED_ITERATING;
  const PetscErrorCode error = SolveUntilStopped(svd, &rectangle, &initial);

  PetscCall(ArrowBundlesDestroy(&initial));
  PetscCall(ArrowRectangleDestroy(&rectangle));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
