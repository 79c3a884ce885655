/* One attempt at the problem: sets up the plan's order and filter, and runs its method. */
#include "spectral/method/lanczos.h"
#include "spectral/method/lobpcg.h"
#include "spectral/phases.h"
#include "sys/memory.h"

/* A shift stays from one attempt to the next, though a count may have spoilt its factor */
static PetscErrorCode SetUpInverse(ArrowSolve *s)
{
  PetscBool works = PETSC_TRUE;

  PetscFunctionBegin;
  if (!s->inverse.op) PetscCall(ArrowInverseCreate(&s->op, s->request->owner, &s->summary->solves, &s->inverse));
  s->findings.factor.isAtHand = PETSC_TRUE;
  if (!s->inverse.ends) {
    PetscCall(ArrowInverseSetUp(&s->inverse, s->plan.spectrum.which, s->plan.factor, s->plan.passesDeflated));
    if (ArrowIsInterior(s->request->which))
      PetscCall(ArrowPlaceInteriorShift(&s->inverse, s->request->target, s->request->tolerance, s->plan.failures, s->plan.wanted, s->room,
                                        &s->seed, &s->start, &works));
    else PetscCall(ArrowPlaceShift(&s->inverse, &s->plan.spectrum, s->plan.wanted, s->room, &s->seed, &s->start, &works));
  } else PetscCall(ArrowInverseSetShift(&s->inverse, s->inverse.shift, &works));
  s->filter = ArrowInverseFilter(&s->inverse);
  s->shift  = s->inverse.shift;
  if (!works) s->outcome = ARROW_BROKE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpFilter(ArrowSolve *s)
{
  PetscFunctionBegin;
  if (s->plan.filter == ARROW_FILTER_INVERSE) {
    PetscCall(ArrowMakeRoom(s, &s->plan));
    PetscCall(SetUpInverse(s));
  } else s->filter = ArrowPolynomialFilter(&s->op, s->request->which, &s->plan.polynomial);
  if (s->outcome != ARROW_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->problem.initial.count) PetscCall(ArrowStartFromGuesses(s));
  if (s->plan.order != ARROW_ORDER_GIVEN) PetscCall(ArrowReorderProblem(s));
  PetscCall(ArrowMakeRoom(s, &s->plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a copy of the pairs found so far through the later phases. The solve goes on as it would have without. */
static PetscErrorCode ShowPairs(ArrowSolve *s, const ArrowLanczos *lanczos)
{
  const uint64_t seed = s->seed;
  PetscErrorCode error;
  ArrowPairs     pairs;

  PetscFunctionBegin;
  PetscCall(ArrowLanczosCopyPairs(lanczos, &pairs));
  error = ArrowPolish(s, &pairs);
  if (!error) error = ArrowUnlockPairs(s, &pairs);
  if (!error) error = ArrowRestoreOrder(s, &pairs);
  if (!error) error = ArrowExpandTwins(s, &pairs);
  if (!error) error = ArrowRestorePairs(s->request, s->given, &pairs);
  if (!error) error = s->request->show(s->request->context, &pairs);
  s->seed = seed;
  PetscCall(ArrowPairsDestroy(&pairs));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the pairs that Lanczos has found, those above which nothing is missing without the guard's word. A random start has the first. */
static PetscInt CountSure(const ArrowSolve *s, const ArrowLanczos *lanczos)
{
  return s->plan.guards ? PetscMin(lanczos->found, !s->locked.count && !s->plan.isWarm) : lanczos->found;
}

/* A method's estimates follow those of the pairs that were sure before */
static PetscErrorCode Report(const ArrowSolve *s, PetscInt found, PetscInt estimated, const PetscReal value[], const PetscReal estimate[],
                             PetscBool *stops)
{
  const PetscInt sure = s->findings.sure;
  PetscReal     *values, *errors;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(sure + estimated, &values, sure + estimated, &errors));
  for (PetscInt t = 0; t < sure + estimated; t++) {
    values[t] = s->request->target + (t < sure ? s->locked.value[t] : value[t - sure]);
    errors[t] = t < sure ? s->locked.error[t] : estimate[t - sure];
  }
  const PetscErrorCode error = s->request->report(s->request->context, sure + found, sure + estimated, values, errors, stops);

  PetscCall(PetscFree2(values, errors));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(ArrowSolve *s, ArrowLanczos *lanczos)
{
  PetscBool stops = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArrowLanczosStart(lanczos, ArrowSlice(s->room, 0, s->plan.bundles), s->start, &s->seed));
  PetscCall(ArrowBundlesDestroy(&s->start));
  while (s->outcome == ARROW_RUNNING) {
    const PetscInt before = CountSure(s, lanczos);

    PetscCall(ArrowLanczosIterate(lanczos, &s->outcome));
    if (ArrowInverseHasFailed(&s->inverse)) s->outcome = ARROW_BROKE;
    if (s->request->show && s->outcome != ARROW_FOUND && s->outcome != ARROW_BROKE && CountSure(s, lanczos) > before)
      PetscCall(ShowPairs(s, lanczos));
    /* The last iteration ends after verification */
    if (s->outcome != ARROW_FOUND) PetscCall(Report(s, CountSure(s, lanczos), lanczos->estimated, lanczos->value, lanczos->error, &stops));
    if (stops) s->outcome = ARROW_STOPPED;
  }
  if (lanczos->isInexact) s->summary->isInexact = PETSC_TRUE;
  if (lanczos->hasStalled && s->plan.filter != ARROW_FILTER_INVERSE) s->findings.stalls++;
  if (ArrowHasPairs(s->outcome)) PetscCall(ArrowLanczosFinish(lanczos, &s->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunLanczos(ArrowSolve *s)
{
  const ArrowEigenPlan *plan    = &s->plan;
  ArrowLanczos          lanczos = {.request     = s->request,
                                   .filter      = &s->filter,
                                   .wanted      = plan->wanted,
                                   .block       = plan->block,
                                   .norm        = PetscMax(ArrowNorm(&plan->spectrum), s->locked.norm / s->op.scale),
                                   .worth       = plan->worth,
                                   .rivals      = s->locked.count - s->findings.sure,
                                   .rivalValues = s->locked.count ? s->locked.value + s->findings.sure : NULL,
                                   .mayStall    = plan->mayStall,
                                   .isTrusted   = plan->isTrusted,
                                   .slack       = plan->slack};

  PetscFunctionBegin;
  PetscCall(PetscInfo(s->request->owner,
                      "Lanczos on filter %d of degree %" PetscInt_FMT " in %s precision, after %" PetscInt64_FMT " products\n",
                      (int)plan->filter, plan->polynomial.chebyshev.degree, MatArrowPrecisions[plan->precision], s->summary->products));
  ArrowReturnFreeMemory(ArrowBytes(s->room));
  if (!plan->isTrusted) ArrowBundlesTouch(ArrowSlice(s->room, 0, plan->bundles));
  const PetscErrorCode error = Iterate(s, &lanczos);

  PetscCall(ArrowLanczosDestroy(&lanczos));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterateLobpcg(ArrowSolve *s, ArrowLobpcg *lobpcg)
{
  PetscBool stops = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArrowMakeRoom(s, &s->plan));
  PetscCall(ArrowPreconditionerSetUp(lobpcg->preconditioner));
  ArrowReturnFreeMemory(ArrowBytes(s->room));
  PetscCall(ArrowLobpcgStart(lobpcg, ArrowSlice(s->room, 0, s->plan.bundles), s->problem.initial, &s->seed));
  while (s->outcome == ARROW_RUNNING) {
    PetscCall(ArrowLobpcgIterate(lobpcg, &s->outcome));
    if (s->outcome == ARROW_RUNNING) PetscCall(Report(s, lobpcg->found, lobpcg->wanted, lobpcg->value, lobpcg->error, &stops));
    if (stops) s->outcome = ARROW_STOPPED;
  }
  if (s->outcome == ARROW_STALLED) s->findings.stalls++;
  if (ArrowHasPairs(s->outcome)) PetscCall(ArrowLobpcgGetPairs(lobpcg, &s->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunLobpcg(ArrowSolve *s)
{
  ArrowPreconditioner T = {.request = s->request, .given = s->given, .op = &s->op, .products = &s->summary->products};
  ArrowLobpcg lobpcg = {.request = s->request, .op = &s->op, .preconditioner = &T, .wanted = s->plan.wanted, .mayStall = s->plan.mayStall};

  PetscFunctionBegin;
  const PetscErrorCode error = IterateLobpcg(s, &lobpcg);

  s->summary->plan.polynomial.chebyshev.degree = s->request->preconditioner ? 0 : T.degree;
  PetscCall(ArrowLobpcgDestroy(&lobpcg));
  PetscCall(ArrowPreconditionerDestroy(&T));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRunMethod(ArrowSolve *s)
{
  PetscFunctionBegin;
  s->outcome = ARROW_RUNNING;
  if (s->plan.action == ARROW_LANCZOS || s->plan.filter == ARROW_FILTER_INVERSE) PetscCall(SetUpFilter(s));
  if (s->outcome == ARROW_RUNNING) {
    s->summary->plan = s->plan;
    if (s->plan.action == ARROW_KEEP_GUESSES) s->outcome = ARROW_FOUND;
    else {
      PetscCall(ArrowPairsDestroy(&s->pairs));
      PetscCall(s->plan.action == ARROW_LANCZOS  ? RunLanczos(s)
                : s->plan.action == ARROW_LOBPCG ? RunLobpcg(s)
                                                 : ArrowSolveInWholeSpace(s));
    }
    /* A later plan starts afresh, unless it must stay in their sector */
    if (!s->request->keepsSector) {
      PetscCall(ArrowBundlesDestroy(&s->problem.initial));
      s->findings.guesses = (ArrowGuesses){0};
    }
  }
  if (s->outcome == ARROW_BROKE && s->plan.filter == ARROW_FILTER_INVERSE)
    PetscCall(PetscStrncpy(s->summary->inverse, "its factorisations or solves failed", sizeof(s->summary->inverse)));
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowBundlesDestroy(&s->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plan that has leant on the guesses or on an earlier spectrum says nothing of its filter by failing */
PetscErrorCode ArrowNoteOutcome(ArrowSolve *s)
{
  const PetscBool wasRecalled = (PetscBool)(s->findings.spectrum.steps && !s->hasProbed);

  PetscFunctionBegin;
  s->summary->history.outcomes[s->plan.filter][s->plan.precision][s->outcome]++;
  if (wasRecalled) s->findings.spectrum = (ArrowSpectrum){0};
  else if (!s->plan.isWarm) s->history.outcomes[s->plan.filter][s->plan.precision][s->outcome]++;
  /* Where there is no other filter, the next plan tries another shift or another kind of factor */
  if (s->inverse.ends && !ArrowHasPlainLanczos(s->request, &s->op.traits) && !ArrowHasPairs(s->outcome)) {
    PetscCall(ArrowRetireInverse(s));
    s->findings.factor.isAtHand = s->findings.factor.isRefused = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
