/* EPSSolve(): reads the request from the EPS, calls the solver, and hands its progress and its result back. */
#include "eps/bv.h"
#include "eps/epsarrow.h"
#include "mat/type.h"
#include "sys/memory.h"
#include "sys/route.h"

static PetscErrorCode ErrorOfPair(void *context, PetscReal eigenvalue, PetscReal residual, PetscReal *error)
{
  const EPS eps = (EPS)context;

  PetscFunctionBegin;
  if (eps->conv == EPS_CONV_REL && eigenvalue == 0) *error = residual > 0 ? PETSC_MAX_REAL : 0;
  else if (eps->conv == EPS_CONV_NORM && residual == 0) *error = 0;
  else {
    /* Our residual is in the eigenvalue's units, and that test wants it in A's */
    if (eps->conv == EPS_CONV_NORM && eps->isgeneralized) residual *= eps->nrmb;
    PetscCall(eps->converged(eps, eigenvalue, 0, residual, error, eps->convergedctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the converged pairs into the EPS, unless it has more from before */
static PetscErrorCode Deliver(void *context, const ArrowPairs *pairs)
{
  const EPS        eps   = (EPS)context;
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;

  PetscFunctionBegin;
  if (pairs->converged < arrow->delivered) PetscFunctionReturn(PETSC_SUCCESS);
  arrow->delivered = pairs->converged;
  /* A BV with constraints cannot grow */
  PetscCall(BVSetNumConstraints(eps->V, 0));
  eps->nds = 0;
  ArrowReturnFreeMemory(ArrowBytes(pairs->vectors));
  PetscCall(BVResize(eps->V, PetscMax(PetscMax(pairs->wanted, eps->nev), 1), PETSC_FALSE));
  PetscCall(ArrowWriteColumns(pairs->vectors, pairs->converged, eps->V));
  for (PetscInt t = 0; t < pairs->converged; t++) {
    eps->eigr[t]   = pairs->value[t];
    eps->errest[t] = pairs->error[t];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As from SLEPc's own solvers, the stopping test and the monitors get the transformed values, and take them back themselves */
static PetscErrorCode EndIteration(EPS eps, PetscInt count)
{
  const EPS_Arrow *arrow = (const EPS_Arrow *)eps->data;
  PetscScalar     *exact;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &exact));
  PetscCall(PetscArraycpy(exact, eps->eigr, count));
  PetscCall(ArrowTransformValues(eps->st, count, eps->eigr));
  eps->its++;
  eps->reason = EPS_CONVERGED_ITERATING;
  /* A threshold has been counted already */
  PetscErrorCode error = (ArrowHasThreshold(eps) ? EPSStoppingBasic : eps->stopping)(eps, eps->its, eps->max_it, eps->nconv, arrow->needed,
                                                                                     &eps->reason, eps->stoppingctx);

  if (!error) error = EPSMonitor(eps, eps->its, eps->nconv, eps->eigr, eps->eigi, eps->errest, count);
  PetscCall(PetscArraycpy(eps->eigr, exact, count));
  PetscCall(PetscFree(exact));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A monitor may read the converged vectors, so with one only the delivered pairs count */
static PetscErrorCode Report(void *context, PetscInt found, PetscInt count, const PetscReal values[], const PetscReal errors[],
                             PetscBool *stops)
{
  const EPS        eps   = (EPS)context;
  const EPS_Arrow *arrow = (const EPS_Arrow *)eps->data;

  PetscFunctionBegin;
  for (PetscInt t = arrow->delivered; t < count; t++) {
    eps->eigr[t]   = values[t];
    eps->errest[t] = errors[t];
  }
  eps->nconv = arrow->verifiesEarly ? arrow->delivered : PetscMax(found, arrow->delivered);
  PetscCall(EndIteration(eps, PetscMax(count, eps->nconv)));
  *stops = (PetscBool)(eps->reason != EPS_CONVERGED_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Verification has the last word. Where it leaves fewer pairs than the stopping test was content with, the solve runs again, and this
   time that test sees only verified ones. */
static PetscErrorCode SolveFor(EPS eps, ArrowRequest *request, const ArrowProblem *problem)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  PetscBool        wasMisled, stops;

  PetscFunctionBegin;
  do {
    ArrowPairs pairs = {0};

    request->show = arrow->verifiesEarly ? Deliver : NULL;
    PetscCall(ArrowEigensolve(request, problem, &arrow->record, &arrow->summary, &pairs));
    PetscErrorCode error = Deliver(eps, &pairs);

    wasMisled = (PetscBool)(eps->reason > 0 && eps->nconv > arrow->delivered);
    if (!error && (wasMisled || eps->reason == EPS_CONVERGED_ITERATING))
      error = Report(eps, pairs.converged, pairs.count, pairs.value, pairs.error, &stops);
    if (wasMisled) arrow->verifiesEarly = PETSC_TRUE;
    eps->nconv = arrow->delivered;
    PetscCall(ArrowPairsDestroy(&pairs));
    PetscCall(error);
  } while (wasMisled && eps->reason == EPS_CONVERGED_ITERATING);
  PetscCall(ArrowNoteMemory((PetscObject)eps, "the delivery"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A threshold as the ends of a range. One that is relative needs the first eigenvalue. */
static PetscErrorCode ReadThreshold(EPS eps, const ArrowProblem *problem, ArrowRequest *request, PetscReal ends[2])
{
  EPS_Arrow *const arrow      = (EPS_Arrow *)eps->data;
  PetscReal        threshold  = 0;
  PetscBool        isRelative = PETSC_FALSE;

  PetscFunctionBegin;
#if PETSC_VERSION_GE(3, 23, 0)
  PetscCall(EPSGetThreshold(eps, &threshold, &isRelative));
#endif
  if (isRelative) {
    ArrowRequest first = *request;
    ArrowPairs   pairs;

    first.wanted  = 1;
    arrow->needed = PETSC_MAX_INT;
    PetscCall(ArrowEigensolve(&first, problem, &arrow->record, &arrow->summary, &pairs));
    const PetscBool isFound = (PetscBool)(pairs.converged > 0);

    if (isFound) threshold *= PetscAbsReal(pairs.value[0]);
    PetscCall(ArrowPairsDestroy(&pairs));
    PetscCheck(isFound, request->owner->comm, PETSC_ERR_NOT_CONVERGED,
               "The first eigenvalue, to which the threshold is relative, has not converged");
  }
  const PetscReal reach = PetscAbsReal(threshold - PetscAbsReal(request->target));

  ends[0] = request->which == ARROW_LARGEST ? threshold : request->which == ARROW_SMALLEST ? PETSC_MIN_REAL : request->target - reach;
  ends[1] = request->which == ARROW_SMALLEST ? threshold : request->which == ARROW_LARGEST ? PETSC_MAX_REAL : request->target + reach;
  if (!eps->nev) request->wanted = eps->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where an interval, a threshold or a side of the target limits the wanted eigenvalues, counts those */
static PetscErrorCode CountWanted(EPS eps, const ArrowProblem *problem, ArrowRequest *request, ArrowInterval *range)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  PetscReal *const ends  = range->ends;

  PetscFunctionBegin;
  arrow->isCounted = (PetscBool)(eps->which == EPS_ALL || ArrowHasThreshold(eps) || request->which > ARROW_NEAREST);
  if (!arrow->isCounted) PetscFunctionReturn(PETSC_SUCCESS);
  if (eps->which == EPS_ALL) {
    PetscCall(EPSGetInterval(eps, &ends[0], &ends[1]));
    request->wanted = eps->n;
  } else if (ArrowHasThreshold(eps)) PetscCall(ReadThreshold(eps, problem, request, ends));
  if (request->which > ARROW_NEAREST) ends[request->which == ARROW_NEXT_BELOW] = request->target;
  PetscCall(ArrowCountRange(problem, &arrow->record, range, request));
  request->columns = PetscMax(request->columns, ArrowChooseBasisWidth(request->wanted));
  for (PetscInt t = 0; t < arrow->room; t++) eps->perm[t] = t;
  if (request->wanted <= arrow->room) PetscFunctionReturn(PETSC_SUCCESS);
  arrow->room = request->wanted;
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(PetscCalloc4(arrow->room, &eps->eigr, arrow->room, &eps->eigi, arrow->room, &eps->errest, arrow->room, &eps->perm));
  for (PetscInt t = 0; t < arrow->room; t++) eps->perm[t] = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A value that lies outside the range has taken the place of one that was missed */
static void KeepWithin(EPS eps, const ArrowInterval *range)
{
  for (; eps->nconv && eps->which != EPS_LARGEST_MAGNITUDE; eps->nconv--) {
    const PetscReal value = PetscRealPart(eps->eigr[eps->nconv - 1]),
                    doubt = (eps->tol + PETSC_SQRT_MACHINE_EPSILON) * PetscAbsReal(value) + range->doubt;

    if (range->ends[0] <= value + doubt && value - doubt <= range->ends[1]) break;
    if (eps->reason > 0) eps->reason = EPS_DIVERGED_BREAKDOWN;
  }
}

/* A stopping test that is not content with nev pairs gets more, up to ncv as from Krylov-Schur */
static PetscErrorCode SolveUntilStopped(EPS eps, ArrowProblem *problem, ArrowRequest *request)
{
  enum { FEWEST_MORE = 8 };
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  const PetscInt   most  = PetscMin(eps->ncv, eps->n - eps->nds);
  ArrowInterval    range = {{PETSC_MIN_REAL, PETSC_MAX_REAL}, 0};

  PetscFunctionBegin;
  arrow->summary   = (ArrowSummary){0};
  arrow->delivered = 0;
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)eps), (PetscBool)(eps->numbermonitors > 0), &arrow->verifiesEarly));
  PetscCall(ArrowReadRequest(eps, request));
  request->error  = ErrorOfPair;
  request->report = Report;
  PetscCall(ArrowReadProblem(eps, problem, &request->prefersDevice));
  PetscCall(CountWanted(eps, problem, request, &range));
  arrow->needed = request->wanted;
  if (request->wanted) PetscCall(SolveFor(eps, request, problem));
  else eps->nconv = 0;
  while (eps->reason == EPS_CONVERGED_ITERATING && eps->nconv == request->wanted && request->wanted < most && !arrow->isCounted) {
    request->wanted = PetscMin(request->wanted + PetscMax(request->wanted, FEWEST_MORE), most);
    PetscCall(SolveFor(eps, request, problem));
  }
  if (eps->reason == EPS_CONVERGED_ITERATING) eps->reason = eps->nconv >= arrow->needed ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  if (arrow->isCounted) KeepWithin(eps, &range);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift changes no Krylov space, so the solver passes it over. One that was made in place is undone for the solve, and made again for
   EPSSolve() to undo. */
PetscErrorCode EPSSolve_Arrow(EPS eps)
{
  ArrowProblem problem = {0};
  ArrowRequest request = {0};
  STMatMode    mode;

  PetscFunctionBegin;
  PetscCall(ArrowUnparkST(eps));
  PetscCall(STGetMatMode(eps->st, &mode));
  if (mode == ST_MATMODE_INPLACE) {
    PetscCall(STSetUp(eps->st));
    PetscCall(STPostSolve(eps->st));
  }
  ArrowSolversAtWork++;
  const PetscErrorCode error = SolveUntilStopped(eps, &problem, &request);

  ArrowSolversAtWork--;
  PetscCall(PCDestroy(&request.preconditioner));
  PetscCall(ArrowProblemDestroy(&problem));
  PetscCall(error);
  if (mode == ST_MATMODE_INPLACE) PetscCall(STSetUp(eps->st));
  PetscFunctionReturn(PETSC_SUCCESS);
}
