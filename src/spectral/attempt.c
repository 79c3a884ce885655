/* One attempt at the problem: sets up the plan's order and filter, and runs its method. */
#include "spectral/method/lanczos.h"
#include "spectral/method/rayleigh.h"
#include "spectral/phases.h"
#include "sys/memory.h"

static PetscErrorCode SolveInWholeSpace(ArrowSolve *s)
{
  ArrowPairs *const pairs = &s->pairs;
  PetscInt          count = s->op.traits.dimension;
  PetscReal        *values;
  ArrowBundles      X;

  PetscFunctionBegin;
  PetscCall(ArrowPairsCreate(s->op.like, s->plan.wanted, pairs));
  PetscCall(PetscMalloc1(count, &values));
  PetscCall(ArrowBundlesCreate(s->op.like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(count), &X));
  PetscCall(ArrowBundlesZero(X));
  for (PetscInt c = 0; c < count; c++) PetscCall(ArrowBundlesRandomize(X, c, &s->seed));
  PetscCall(ArrowRayleighRitz(&s->op, s->request->which, X, &count, values));
  PetscCall(ArrowBundlesCopy(ArrowSlice(X, 0, pairs->vectors.count), pairs->vectors));
  pairs->count = PetscMin(count, pairs->wanted);
  pairs->norm  = s->op.scale;
  for (PetscInt t = 0; t < count; t++) pairs->norm = PetscMax(pairs->norm, PetscAbsReal(values[t]) * s->op.scale);
  PetscCall(ArrowBundlesDestroy(&X));
  PetscCall(PetscFree(values));
  s->outcome = ARROW_FOUND;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Initial vectors only lean on the random start, since they may lack a wanted direction */
static PetscErrorCode AddHint(const ArrowFilter *filter, ArrowBundles hint, ArrowBundles start)
{
  enum { WEIGHT = 10 };
  ArrowBundles beside;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(start, start.precision, 1, &beside));
  PetscCall(ArrowBundlesCarry(filter->order, SCATTER_FORWARD, hint, beside));
  PetscCall(ArrowBundlesAdd(WEIGHT, beside, start));
  PetscCall(ArrowBundlesDestroy(&beside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift stays from one attempt to the next, though a count may have spoilt its factor */
static PetscErrorCode SetUpInverse(ArrowSolve *s)
{
  PetscBool works = PETSC_TRUE;

  PetscFunctionBegin;
  if (!s->inverse.op) PetscCall(ArrowInverseCreate(&s->op, s->request->owner, &s->summary->solves, &s->inverse));
  s->findings.factor.isAtHand = PETSC_TRUE;
  if (!s->inverse.ends) {
    PetscCall(ArrowInverseSetUp(&s->inverse, s->plan.spectrum.which, s->plan.factor));
    PetscCall(ArrowPlaceShift(&s->inverse, &s->plan.spectrum, s->plan.wanted, s->room, &s->seed, &s->start, &works));
  } else PetscCall(ArrowInverseSetShift(&s->inverse, s->inverse.shift, &works));
  s->filter = ArrowInverseFilter(&s->inverse);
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
  if (s->start.count && s->problem.hint.count) PetscCall(AddHint(&s->filter, s->problem.hint, s->start));
  if (s->outcome != ARROW_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesDestroy(&s->problem.hint));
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
  if (!error) error = ArrowExpandPairs(s, &pairs);
  if (!error) error = s->request->show(s->request->owner, &pairs);
  s->seed = seed;
  PetscCall(ArrowPairsDestroy(&pairs));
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
    const PetscInt before = lanczos->found;

    PetscCall(ArrowLanczosIterate(lanczos, &s->outcome));
    if (ArrowInverseHasFailed(&s->inverse)) s->outcome = ARROW_BROKE;
    if (s->request->show && s->outcome == ARROW_RUNNING && lanczos->found > before) PetscCall(ShowPairs(s, lanczos));
    /* The last iteration ends after verification */
    if (s->outcome != ARROW_FOUND)
      PetscCall(s->request->report(s->request->owner, lanczos->found, lanczos->estimated, lanczos->value, lanczos->error, &stops));
    if (stops) s->outcome = ARROW_STOPPED;
  }
  if (s->outcome != ARROW_FOUND && s->outcome != ARROW_STOPPED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowLanczosFinish(lanczos, &s->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunLanczos(ArrowSolve *s)
{
  const ArrowEigenPlan *plan    = &s->plan;
  ArrowLanczos          lanczos = {.request  = s->request,
                                   .filter   = &s->filter,
                                   .wanted   = plan->wanted,
                                   .block    = plan->block,
                                   .norm     = ArrowNorm(&plan->spectrum),
                                   .mayStall = plan->mayStall};

  PetscFunctionBegin;
  PetscCall(PetscInfo(s->request->owner,
                      "Lanczos on filter %d of degree %" PetscInt_FMT " in %s precision, after %" PetscInt64_FMT " products\n",
                      (int)plan->filter, plan->polynomial.chebyshev.degree, MatArrowPrecisions[plan->precision], s->summary->products));
  ArrowReturnFreeMemory(ArrowBytes(s->room));
  ArrowBundlesTouch(ArrowSlice(s->room, 0, plan->bundles));
  const PetscErrorCode error = Iterate(s, &lanczos);

  PetscCall(ArrowLanczosDestroy(&lanczos));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRunMethod(ArrowSolve *s)
{
  PetscFunctionBegin;
  s->outcome = ARROW_RUNNING;
  if (s->plan.action == ARROW_LANCZOS) PetscCall(SetUpFilter(s));
  if (s->outcome == ARROW_RUNNING) {
    s->summary->plan = s->plan;
    PetscCall(ArrowPairsDestroy(&s->pairs));
    PetscCall(s->plan.action == ARROW_LANCZOS ? RunLanczos(s) : SolveInWholeSpace(s));
  }
  if (s->outcome == ARROW_BROKE)
    PetscCall(PetscStrncpy(s->summary->inverse, "its factorisations or solves failed", sizeof(s->summary->inverse)));
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowBundlesDestroy(&s->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}
