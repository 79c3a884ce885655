/* EPSSolve(): reads the request from the EPS, calls the solver, and hands its progress and its result back. */
#include "eps/bv.h"
#include "eps/epsarrow.h"
#include "operator/convert.h"
#include "operator/entries.h"
#include "sys/memory.h"
#include "sys/route.h"

static PetscErrorCode GetProblem(EPS eps, ArrowProblem *problem, PetscBool *isFromDevice)
{
  ArrowBundles like = {.backend = &ArrowBackendResident, .kernels = ArrowGetKernels(MAT_ARROW_KERNEL_AUTO)};
  PetscBool    isSquare;
  Mat          A;

  PetscFunctionBegin;
  PetscCall(STGetMatrix(eps->st, 0, &A));
  /* PETSc's conversion to a parallel SELL matrix leaves this undone */
  PetscCall(PetscLayoutSetUp(A->rmap));
  PetscCall(PetscLayoutSetUp(A->cmap));
  like.rows = A->rmap;
  PetscCall(PetscLayoutCompare(like.rows, A->cmap, &isSquare));
  PetscCheck(isSquare, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_SIZ, "The matrix's rows and columns must have the same owners");
  PetscCall(ArrowCopyAsAIJ(A, PETSC_FALSE, &problem->A, isFromDevice));
  if (!problem->A) PetscCall(PetscObjectReference((PetscObject)(problem->A = A)));
  PetscCall(ArrowThreadsOfMatrix(problem->A, &like.threads));
  problem->deflated = eps->nds;
  problem->guesses  = eps->nini;
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(eps->nds), &problem->deflation));
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(eps->nini), &problem->initial));
  PetscCall(ArrowReadColumns(eps->V, -eps->nds, eps->nds, problem->deflation));
  PetscCall(ArrowReadColumns(eps->V, 0, eps->nini, problem->initial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ErrorOfPair(void *context, PetscReal eigenvalue, PetscReal residual, PetscReal *error)
{
  const EPS eps = (EPS)context;

  PetscFunctionBegin;
  if (eps->conv == EPS_CONV_REL && eigenvalue == 0) *error = residual > 0 ? PETSC_MAX_REAL : 0;
  else if (eps->conv == EPS_CONV_NORM && residual == 0) *error = 0;
  else PetscCall(eps->converged(eps, eigenvalue, 0, residual, error, eps->convergedctx));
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
  PetscCall(BVResize(eps->V, PetscMax(pairs->wanted, eps->nev), PETSC_FALSE));
  PetscCall(ArrowWriteColumns(pairs->vectors, pairs->converged, eps->V));
  for (PetscInt t = 0; t < pairs->converged; t++) {
    eps->eigr[t]   = pairs->value[t];
    eps->errest[t] = pairs->error[t];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As from SLEPc's own solvers, the stopping test and the monitors get the values of the shifted matrix, and take them back themselves */
static PetscErrorCode EndIteration(EPS eps, PetscInt count)
{
  const EPS_Arrow *arrow = (const EPS_Arrow *)eps->data;
  PetscScalar      shift, *exact;

  PetscFunctionBegin;
  PetscCall(STGetShift(eps->st, &shift));
  PetscCall(PetscMalloc1(count, &exact));
  PetscCall(PetscArraycpy(exact, eps->eigr, count));
  for (PetscInt t = 0; t < count; t++) eps->eigr[t] -= shift;
  eps->its++;
  eps->reason          = EPS_CONVERGED_ITERATING;
  PetscErrorCode error = eps->stopping(eps, eps->its, eps->max_it, eps->nconv, arrow->needed, &eps->reason, eps->stoppingctx);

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
                            .wanted         = arrow->needed,
                            .columns        = PetscMin(eps->ncv, eps->nev + eps->mpd),
                            .mayGrow        = (PetscBool)(eps->ncv == arrow->ownColumns && eps->mpd == arrow->ownColumns),
                            .tolerance      = eps->tol,
                            .inversion      = inversions[settings->filter],
                            .mergesTwins    = settings->mergesTwins,
                            .allowsSingle   = (PetscBool)(settings->precision == EPS_ARROW_PRECISION_AUTO),
                            .allowsRounding = (PetscBool)(eps->conv != EPS_CONV_USER),
                            .keepsSector    = (PetscBool)(settings->keepsSector && eps->nini > 0),
                            .owner          = (PetscObject)eps,
                            .context        = eps,
                            .error          = ErrorOfPair,
                            .report         = Report};
  PetscCall(ArrowOptionsNameSolver(request->owner, &request->namesSolver));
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

/* A stopping test that is not content with nev pairs gets more, up to ncv as from Krylov-Schur */
static PetscErrorCode SolveUntilStopped(EPS eps, ArrowProblem *problem)
{
  enum { FEWEST_MORE = 8 };
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  const PetscInt   most  = PetscMin(eps->ncv, eps->n - eps->nds);
  ArrowRequest     request;

  PetscFunctionBegin;
  arrow->summary   = (ArrowSummary){0};
  arrow->needed    = PetscMin(eps->nev, most);
  arrow->delivered = 0;
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)eps), (PetscBool)(eps->numbermonitors > 0), &arrow->verifiesEarly));
  PetscCall(GetRequest(eps, &request));
  PetscCall(GetProblem(eps, problem, &request.prefersDevice));
  PetscCall(SolveFor(eps, &request, problem));
  while (eps->reason == EPS_CONVERGED_ITERATING && eps->nconv == request.wanted && request.wanted < most) {
    request.wanted = PetscMin(request.wanted + PetscMax(request.wanted, FEWEST_MORE), most);
    PetscCall(SolveFor(eps, &request, problem));
  }
  if (eps->reason == EPS_CONVERGED_ITERATING) eps->reason = eps->nconv >= arrow->needed ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift changes no Krylov space, so the solver passes it over. One that was made in place is undone for the solve, and made again for
   EPSSolve() to undo. */
PetscErrorCode EPSSolve_Arrow(EPS eps)
{
  ArrowProblem problem = {0};
  STMatMode    mode;

  PetscFunctionBegin;
  PetscCall(STGetMatMode(eps->st, &mode));
  if (mode == ST_MATMODE_INPLACE) {
    PetscCall(STSetUp(eps->st));
    PetscCall(STPostSolve(eps->st));
  }
  const PetscErrorCode error = SolveUntilStopped(eps, &problem);

  PetscCall(ArrowProblemDestroy(&problem));
  PetscCall(error);
  if (mode == ST_MATMODE_INPLACE) PetscCall(STSetUp(eps->st));
  PetscFunctionReturn(PETSC_SUCCESS);
}
