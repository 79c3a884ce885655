/* The row of phases between merging twins and expanding them:

     probe the spectrum -> choose a filter and a precision -> block Lanczos -> polish -> verify

   Only verification may call a pair converged. If it does not, Lanczos is tried again in a safer way, until none is left. */
#include "spectral/probe.h"
#include "spectral/solver.h"
#include "sys/log.h"

/* When the probe stops to ask about the inverse, and how many times too many eigenvalues above the edge then foretell a long polynomial.
   On a graph with hubs, the count falls too fast for an early forecast. The first look leaves bounds too loose to guess a shift from, so
   it needs a deflated eigenvalue at the end. After a long probe, ordering the matrix costs little beside the polynomial, whatever the
   graph. */
enum { FIRST_LOOK = 8, FIRST_EXCESS = 750, EARLY_LOOK = 16, EARLY_EXCESS = 60, USUAL_LOOK = 40, USUAL_EXCESS = 9, LONG_PROBE = 150 };
/* Lanczos takes about this many steps for each of a probe that has resolved the edge, and a step this many nanoseconds for a nonzero */
static const double STEPS_A_PROBE_STEP = 10, STEP_NANOSECONDS = 2.5;
/* Before the probe, a solve is taken to need as many steps as on a social graph */
enum { USUAL_STEPS = 70, USUAL_STEPS_A_PAIR = 8 };
/* Below this much work a step, single precision has nothing to gain */
enum { LEAST_SINGLE_WORK = 20000 };
/* For the start, and for products on their way */
enum { SPARE_BUNDLES = 4 };
/* The gain that a filter in single precision may have, and the least gap and residual, relative to the norm, that it and a polish reach */
static const PetscReal SINGLE_GAIN = 1000, SINGLE_GAP = 1e-5, SINGLE_RESIDUAL = 5e-9;

typedef struct {
  ArrowSolver      *solver;
  ArrowOperator     op;
  Mat               ordered;
  ArrowProbe        probe;
  ArrowSpectrum     spectrum;
  ArrowInverse      inverse;
  ArrowFilter       filter;
  MatArrowPrecision precision;
  ArrowBundles      room;    /* for the probe and then the basis, since touching new memory costs more than a step */
  ArrowBundles      start;   /* one bundle, in PETSc's precision */
  ArrowOutcome      outcome; /* of the last attempt */
  PetscBool         mayInvert, hasTriedNone;
} Solve;

PetscErrorCode ArrowPairsCreate(ArrowBundles like, PetscInt wanted, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  *pairs = (ArrowPairs){.wanted = wanted};
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(wanted), &pairs->vectors));
  PetscCall(PetscCalloc2(wanted, &pairs->value, wanted, &pairs->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPairsDestroy(ArrowPairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&pairs->vectors));
  PetscCall(PetscFree2(pairs->value, pairs->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProblemDestroy(ArrowProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&problem->deflation));
  PetscCall(ArrowBundlesDestroy(&problem->hint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A basis needs new directions to go on in. Where there might be none, it takes the whole space. */
static PetscBool IsSmall(const Solve *s, const ArrowPairs *pairs)
{
  return (PetscBool)(ArrowOperatorDimension(&s->op) <= ArrowBasisWidth(s->solver, pairs->wanted, s->precision) + ARROW_BUNDLE);
}

static PetscErrorCode SolveInWholeSpace(Solve *s, ArrowPairs *pairs)
{
  PetscInt     count = ArrowOperatorDimension(&s->op);
  PetscReal   *values;
  ArrowBundles X;

  PetscFunctionBegin;
  pairs->converged = 0;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &values));
  PetscCall(ArrowBundlesCreate(pairs->vectors, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(count), &X));
  PetscCall(ArrowBundlesZero(X));
  for (PetscInt c = 0; c < count; c++) PetscCall(ArrowBundlesRandomize(X, c, &s->solver->seed));
  PetscCall(ArrowRayleighRitz(&s->op, s->solver->which, X, &count, values));
  PetscCall(ArrowBundlesCopy(ArrowSlice(X, 0, pairs->vectors.count), pairs->vectors));
  pairs->count = PetscMin(count, pairs->wanted);
  pairs->norm  = s->op.scale;
  for (PetscInt t = 0; t < count; t++) pairs->norm = PetscMax(pairs->norm, PetscAbsReal(values[t]) * s->op.scale);
  PetscCall(ArrowBundlesDestroy(&X));
  PetscCall(PetscFree(values));
  PetscCall(ArrowVerify(s->solver->eps, &s->op, ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON * pairs->norm / s->op.scale, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the polynomial, with one bundle each. Where the probe has not resolved the edge, it is taken to get there as on a plane mesh. */
static double ExpectedSteps(const Solve *s)
{
  const double probe = (double)s->spectrum.steps * (s->spectrum.isResolved ? 1 : sqrt(PetscMax((double)s->spectrum.excess, 1)));

  return STEPS_A_PROBE_STEP * probe * PetscMax((double)s->solver->wanted / 16, 0.7);
}

static double StepNanoseconds(const ArrowOperator *op)
{
  const MatArrowCost *cost = &op->state->plan->cost;
  const double        work = (double)(cost->work + 4 * cost->traffic) + 4.0 * (double)op->A->rmap->N / op->A->rmap->size;

  return STEP_NANOSECONDS * work / ArrowWorkersFor(ArrowOperatorThreads(op), (double)cost->work);
}

/* For the largest magnitudes, an end that lies far below the other needs no factor */
static ArrowWhich ContendingEnds(const ArrowSpectrum *spectrum)
{
  if (spectrum->which != ARROW_LARGEST_MAGNITUDE || spectrum->steps < EARLY_LOOK) return spectrum->which;
  if (-spectrum->least < (PetscReal)0.9 * spectrum->edge) return ARROW_LARGEST;
  return spectrum->greatest < (PetscReal)0.9 * spectrum->edge ? ARROW_SMALLEST : ARROW_LARGEST_MAGNITUDE;
}

/* Makes the inverse the filter, if it beats the polynomial or `must` be tried, and can be made to work */
static PetscErrorCode ConsiderInverse(Solve *s, PetscBool must)
{
  ArrowSummary *const summary = s->solver->summary;
  ArrowSpectrum       end     = s->spectrum;
  ArrowInverseBudget  budget  = {must ? (double)PETSC_INFINITY : ExpectedSteps(s) * StepNanoseconds(&s->op), 5 * s->solver->wanted + 60,
                               (PetscBool)(!must && s->spectrum.steps < LONG_PROBE)};
  PetscBool           works   = PETSC_FALSE;

  PetscFunctionBegin;
  end.which  = ContendingEnds(&s->spectrum);
  s->inverse = (ArrowInverse){.op = &s->op, .owner = (PetscObject)s->solver->eps, .which = end.which, .solves = &summary->solves};
  const ArrowFilter filter = {.kind = ARROW_FILTER_INVERSE, .which = end.which, .inverse = &s->inverse};

  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  PetscCall(ArrowInversePrepare(&s->inverse, budget, &works, sizeof(summary->inverse), summary->inverse));
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  if (works || must) s->mayInvert = PETSC_FALSE;
  if (works) {
    PetscCall(ArrowPlaceShift(s->solver, &end, &filter, s->start, &works));
    if (!works) PetscCall(PetscStrncpy(summary->inverse, "its factorisations or solves failed", sizeof(summary->inverse)));
  }
  if (works) {
    s->filter    = filter;
    s->precision = MAT_ARROW_PRECISION_NATIVE;
  } else PetscCall(ArrowInverseDestroy(&s->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsWorthAsking(const Solve *s, PetscInt look, PetscBool hasAsked)
{
  /* A forced inverse waits only for bounds to place its shift by */
  if (s->solver->settings.filter == EPS_ARROW_FILTER_INVERSE && (look != FIRST_LOOK || s->spectrum.isResolved)) return s->mayInvert;
  if (!s->mayInvert || s->spectrum.isResolved || (hasAsked && look != LONG_PROBE)) return PETSC_FALSE;
  if (look == FIRST_LOOK)
    return (PetscBool)(!s->op.hasHubs && s->spectrum.excess >= FIRST_EXCESS && s->spectrum.which != ARROW_LARGEST_MAGNITUDE &&
                       ArrowDeflatedCeiling(&s->op, s->spectrum.which) >= s->spectrum.top);
  if (look == EARLY_LOOK) return (PetscBool)(!s->op.hasHubs && s->spectrum.excess >= EARLY_EXCESS);
  return (PetscBool)(look == LONG_PROBE || (look == USUAL_LOOK && s->spectrum.excess >= USUAL_EXCESS));
}

static PetscInt BasisBundles(const Solve *s, PetscInt wanted)
{
  return s->op.deflation[0].count + ArrowBasisWidth(s->solver, wanted, s->precision) / ARROW_BUNDLE;
}

static PetscErrorCode MakeRoom(Solve *s, PetscInt bundles)
{
  PetscFunctionBegin;
  if (s->room.count >= bundles && s->room.precision == s->precision) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowBundlesCreate(s->start, s->precision, bundles, &s->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops as soon as the inverse is taken */
static PetscErrorCode Probe(Solve *s)
{
  static const PetscInt looks[]  = {FIRST_LOOK, EARLY_LOOK, USUAL_LOOK, LONG_PROBE, ARROW_LONGEST_PROBE};
  const PetscBool       isForced = (PetscBool)(s->solver->settings.filter == EPS_ARROW_FILTER_INVERSE);
  PetscBool             hasAsked = PETSC_FALSE;

  PetscFunctionBegin;
  s->filter = (ArrowFilter){.kind = ARROW_FILTER_NONE, .which = s->solver->which};
  PetscCall(ArrowProbeCreate(&s->op, &s->filter, s->room, s->solver->wanted, &s->solver->seed, &s->probe));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(looks) && !s->spectrum.isResolved && s->filter.kind != ARROW_FILTER_INVERSE; t++) {
    ArrowBundlesTouch(ArrowSlice(s->room, 0, PetscMin(looks[t], s->room.count)));
    PetscCall(ArrowProbeRun(&s->probe, looks[t], &s->spectrum));
    if (!IsWorthAsking(s, looks[t], hasAsked)) continue;
    hasAsked = PETSC_TRUE;
    PetscCall(ConsiderInverse(s, isForced));
  }
  if (s->filter.kind != ARROW_FILTER_INVERSE) PetscCall(ArrowProbeGetStart(&s->probe, &s->spectrum, s->start));
  PetscCall(ArrowProbeDestroy(&s->probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingleSuffices(const Solve *s, PetscBool *suffices)
{
  const ArrowSpectrum *spectrum = &s->spectrum;
  const PetscReal      norm     = ArrowNorm(spectrum);
  PetscReal            error;

  PetscFunctionBegin;
  PetscCall(ArrowErrorOfPair(s->solver->eps, &s->op, spectrum->which == ARROW_SMALLEST ? -spectrum->last : spectrum->last,
                             SINGLE_RESIDUAL * norm, &error));
  *suffices = (PetscBool)(error < s->solver->eps->tol && !spectrum->hasCluster && spectrum->last - spectrum->edge > SINGLE_GAP * norm &&
                          spectrum->top * spectrum->last > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChoosePolynomial(Solve *s)
{
  const PetscReal gain = PetscClipInterval(s->solver->eps->tol / (100 * PETSC_MACHINE_EPSILON), 30, 1e6);

  s->filter = ArrowFilterForLanczos(&s->op, &s->spectrum, s->precision == MAT_ARROW_PRECISION_SINGLE ? SINGLE_GAIN : gain);
}

/* Initial vectors only lean on the random start, since they may lack a wanted direction */
static PetscErrorCode AddHint(ArrowBundles hint, ArrowBundles start)
{
  enum { WEIGHT = 10 };
  PetscScalar  weights[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};
  ArrowBundles beside;

  PetscFunctionBegin;
  if (!hint.count) PetscFunctionReturn(PETSC_SUCCESS);
  for (int c = 0; c < ARROW_BUNDLE; c++) weights[c][c] = -WEIGHT;
  PetscCall(ArrowBundlesCreate(start, start.precision, 1, &beside));
  PetscCall(ArrowBundlesTransfer(hint, ARROW_BUNDLE, beside));
  PetscCall(ArrowBundlesSubtract(beside, &weights[0][0], start));
  PetscCall(ArrowBundlesDestroy(&beside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reorder(Solve *s, ArrowPairs *pairs)
{
  const ArrowOperator given     = s->op;
  ArrowBundles        deflation = given.deflation[MAT_ARROW_PRECISION_NATIVE];

  PetscFunctionBegin;
  PetscCall(ArrowReorderIfPays(&s->op, ExpectedSteps(s), &s->ordered));
  if (!s->ordered) PetscFunctionReturn(PETSC_SUCCESS);
  s->solver->summary->isOrdered               = PETSC_TRUE;
  s->op.deflation[MAT_ARROW_PRECISION_NATIVE] = (ArrowBundles){0};
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowOperatorDestroy(&s->op));
  PetscCall(ArrowCarryBundles(s->ordered, SCATTER_FORWARD, deflation.count, &deflation));
  PetscCall(ArrowCarryBundles(s->ordered, SCATTER_FORWARD, 1, &s->start));
  PetscCall(ArrowCarryBundles(s->ordered, SCATTER_FORWARD, 0, &pairs->vectors));
  PetscCall(ArrowOperatorCreate(s->ordered, deflation, given.deflated, given.scale, (ArrowUse){0}, given.products, &s->op));
  PetscCall(ArrowBundlesDestroy(&deflation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(Solve *s, ArrowPairs *pairs)
{
  ArrowSummary *const summary = s->solver->summary;
  const PetscInt      bundles = BasisBundles(s, pairs->wanted);

  PetscFunctionBegin;
  summary->filter     = s->filter.kind;
  summary->degree     = s->filter.polynomial.degree;
  summary->usedSingle = (PetscBool)(s->precision == MAT_ARROW_PRECISION_SINGLE);
  PetscCall(PetscInfo(s->solver->eps,
                      "Lanczos on filter %d of degree %" PetscInt_FMT " in %s precision, after %" PetscInt64_FMT " products\n",
                      (int)summary->filter, summary->degree, MatArrowPrecisions[s->precision], summary->products));
  PetscCall(MakeRoom(s, bundles));
  ArrowBundlesTouch(ArrowSlice(s->room, 0, bundles));
  PetscCall(
    ArrowLanczos(s->solver, &s->op, &s->filter, ArrowSlice(s->room, 0, bundles), ArrowNorm(&s->spectrum), s->start, pairs, &s->outcome));
  PetscCall(ArrowBundlesDestroy(&s->room));
  if (s->outcome == ARROW_FOUND || s->outcome == ARROW_STOPPED)
    PetscCall(ArrowPolish(s->solver, &s->op, &s->spectrum, &s->filter, s->precision, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an attempt that has failed: a safer one, if there is any */
static PetscErrorCode FallBack(Solve *s, PetscBool *isLeft)
{
  ArrowSpectrum *const  spectrum = &s->spectrum;
  const ArrowFilterKind failed   = s->filter.kind;

  PetscFunctionBegin;
  *isLeft = PETSC_TRUE;
  for (PetscInt c = 0; c < ARROW_BUNDLE; c++) PetscCall(ArrowBundlesRandomize(s->start, c, &s->solver->seed));
  if (s->outcome == ARROW_STALLED) s->solver->doublings++;
  else if (failed == ARROW_FILTER_POLYNOMIAL && s->outcome == ARROW_LIFTS_TOO_FEW) {
    /* The probe put the edge too high */
    spectrum->last = spectrum->edge;
    spectrum->edge -= 2 * (ArrowCeiling(spectrum) - spectrum->edge);
    ChoosePolynomial(s);
  } else if (s->precision == MAT_ARROW_PRECISION_SINGLE || (failed == ARROW_FILTER_INVERSE && s->inverse.hasFailed)) {
    s->precision = MAT_ARROW_PRECISION_NATIVE;
    ChoosePolynomial(s);
  } else {
    /* Rounding is to blame. An inverse is blind to huge entries, and plain Lanczos amplifies nothing. */
    if (failed == ARROW_FILTER_NONE) s->hasTriedNone = PETSC_TRUE;
    s->filter = (ArrowFilter){.kind = ARROW_FILTER_NONE, .which = s->solver->which};
    if (s->mayInvert) PetscCall(ConsiderInverse(s, PETSC_TRUE));
    *isLeft = (PetscBool)(s->filter.kind == ARROW_FILTER_INVERSE || !s->hasTriedNone);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Solve *s, const ArrowProblem *problem, ArrowPairs *pairs)
{
  const ArrowSolverSettings *settings = &s->solver->settings;
  PetscBool                  suffices = PETSC_FALSE, isLeft = PETSC_TRUE;

  PetscFunctionBegin;
  s->mayInvert = (PetscBool)(settings->filter != EPS_ARROW_FILTER_POLYNOMIAL && s->op.state && s->op.isInvariant);
  if (settings->filter == EPS_ARROW_FILTER_INVERSE && !s->mayInvert)
    PetscCall(PetscStrncpy(s->solver->summary->inverse, "it needs an AIJ matrix, and a deflation space of eigenvectors",
                           sizeof(s->solver->summary->inverse)));
  if (settings->precision == EPS_ARROW_PRECISION_AUTO && s->op.state && ArrowOperatorHasSingle(&s->op) &&
      (double)s->op.state->plan->cost.work * s->op.A->rmap->size >= LEAST_SINGLE_WORK)
    s->precision = MAT_ARROW_PRECISION_SINGLE;
  PetscCall(ArrowBundlesCreate(pairs->vectors, MAT_ARROW_PRECISION_NATIVE, 1, &s->start));
  PetscCall(MakeRoom(s, PetscMax(BasisBundles(s, pairs->wanted), ARROW_PROBE_BUNDLES)));
  PetscCall(Probe(s));
  PetscCall(AddHint(problem->hint, s->start));
  pairs->norm = ArrowNorm(&s->spectrum) * s->op.scale;
  if (s->filter.kind != ARROW_FILTER_INVERSE) {
    PetscCall(SingleSuffices(s, &suffices));
    if (!suffices) s->precision = MAT_ARROW_PRECISION_NATIVE;
    PetscCall(Reorder(s, pairs));
    ChoosePolynomial(s);
  }
  while (isLeft) {
    if (IsSmall(s, pairs)) {
      PetscCall(SolveInWholeSpace(s, pairs));
      break;
    }
    PetscCall(Attempt(s, pairs));
    if (pairs->converged == pairs->wanted || s->solver->eps->reason != EPS_CONVERGED_ITERATING) break;
    PetscCall(FallBack(s, &isLeft));
  }
  if (s->ordered) PetscCall(ArrowCarryBundles(s->ordered, SCATTER_REVERSE, ArrowBundlesFor(pairs->count), &pairs->vectors));
  pairs->vectors.rows = problem->deflation.rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BringToHost(ArrowPairs *pairs)
{
  ArrowBundles onDevice = pairs->vectors;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(onDevice), onDevice.precision, onDevice.count, &pairs->vectors));
  PetscCall(ArrowBundlesTransfer(onDevice, pairs->count, pairs->vectors));
  PetscCall(ArrowBundlesDestroy(&onDevice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPhases(Solve *s, const ArrowProblem *problem, ArrowPairs *pairs)
{
  const PetscInt dimension = problem->A->rmap->N - problem->deflated, wanted = PetscMin(s->solver->wanted, dimension);
  const PetscInt basis = PetscMax(ArrowBasisWidth(s->solver, wanted, MAT_ARROW_PRECISION_NATIVE) / ARROW_BUNDLE, ARROW_PROBE_BUNDLES);
  const ArrowUse use   = {.steps         = USUAL_STEPS + USUAL_STEPS_A_PAIR * (double)wanted,
                          .deviceBundles = basis + ArrowBundlesFor(wanted) + 2 * problem->deflation.count + SPARE_BUNDLES,
                          .prefersDevice = s->solver->prefersDevice};

  PetscFunctionBegin;
  PetscCall(
    ArrowOperatorCreate(problem->A, problem->deflation, problem->deflated, PETSC_DECIDE, use, &s->solver->summary->products, &s->op));
  PetscCall(ArrowPairsCreate(s->op.deflation[0], wanted, pairs));
  PetscCall(IsSmall(s, pairs) ? SolveInWholeSpace(s, pairs) : Iterate(s, problem, pairs));
  s->solver->summary->usedDevice = ArrowOperatorIsOnDevice(&s->op);
  if (ArrowOperatorIsOnDevice(&s->op)) PetscCall(BringToHost(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSolve(ArrowSolver *solver, const ArrowProblem *problem, ArrowPairs *pairs)
{
  Solve s = {.solver = solver};

  PetscFunctionBegin;
  const PetscErrorCode error = RunPhases(&s, problem, pairs);

  PetscCall(ArrowBundlesDestroy(&s.start));
  PetscCall(ArrowBundlesDestroy(&s.room));
  PetscCall(ArrowProbeDestroy(&s.probe));
  PetscCall(ArrowInverseDestroy(&s.inverse));
  PetscCall(ArrowOperatorDestroy(&s.op));
  PetscCall(MatDestroy(&s.ordered));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
