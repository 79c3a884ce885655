/* The survey: takes the measurements that a choice asks for. They are a trial of the initial vectors, steps of the probe, and counts of a
 * factor's fill. */
#include "spectral/phases.h"
#include "spectral/probe.h"
#include "sys/log.h"
#include "sys/memory.h"

PetscErrorCode ArrowMakeRoom(ArrowSolve *s, const ArrowEigenPlan *plan)
{
  PetscFunctionBegin;
  if (s->room.count >= plan->bundles && s->room.precision == plan->precision) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowBundlesCreate(s->op.like, plan->precision, plan->bundles, &s->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Probe(ArrowSolve *s, const ArrowEigenPlan *plan, ArrowChains *probe)
{
  ArrowSpectrum *const spectrum = &s->findings.spectrum;

  PetscFunctionBegin;
  if (!probe->width) {
    const ArrowFilter plain = ArrowPolynomialFilter(&s->op, s->request->which, &(ArrowPolynomialDesign){0});

    PetscCall(ArrowMakeRoom(s, plan));
    PetscCall(ArrowProbeCreate(&plain, s->room, &s->seed, probe));
  }
  /* The first steps have built the kernels' blocks */
  if (probe->steps) ArrowReturnFreeMemory(ArrowBytes(s->room));
  s->hasProbed = PETSC_TRUE;
  PetscCall(ArrowProbeRun(probe, plan->wanted, plan->probeSteps, spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A deflated outlier's rounding spreads too, but far less. From the test case eps_bound_state. */
static PetscErrorCode FindSingleError(ArrowSolve *s)
{
  enum { LESS = 25 };
  const ArrowSpectrum *spectrum = &s->findings.spectrum;
  const PetscReal      norm     = PetscMax(ArrowNorm(spectrum), ArrowDeflatedCeiling(&s->op.traits, ARROW_LARGEST_MAGNITUDE) / LESS);

  return ArrowErrorOfPair(s->request, &s->op, spectrum->which == ARROW_SMALLEST ? -spectrum->last : spectrum->last,
                          ARROW_SINGLE_RESIDUAL * norm, &s->findings.singleError);
}

static PetscErrorCode CountFill(ArrowSolve *s, const ArrowEigenPlan *plan)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  PetscCall(ArrowInverseCreate(&s->op, s->request->owner, &s->summary->solves, &s->inverse));
  PetscCall(ArrowFactorEstimate(s->inverse.factor, &s->record->factor, plan->fillLimit, &s->findings.factor.fill));
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  s->findings.factor.steps     = s->findings.spectrum.steps;
  s->findings.factor.stalls    = s->findings.stalls;
  s->findings.factor.wasForced = plan->isForced;
  s->findings.factor.isAtHand  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records what the plan says of the inverse, and drops one that it does not use */
static PetscErrorCode SettleInverse(ArrowSolve *s, const ArrowEigenPlan *plan)
{
  const PetscBool isTaken = (PetscBool)(plan->filter == ARROW_FILTER_INVERSE);
  const double    entries = s->findings.factor.fill.entries;
  char *const     text    = s->summary->inverse;
  const size_t    size    = sizeof(s->summary->inverse);

  PetscFunctionBegin;
  if (plan->aboutInverse && (!s->findings.factor.isAtHand || s->request->namesSolver))
    PetscCall(PetscStrncpy(text, plan->aboutInverse, size));
  else if (isTaken)
    PetscCall(PetscSNPrintf(text, size, "a factor of %.2e entries %s: %s", entries, plan->aboutInverse,
                            plan->factor == ARROW_FACTOR_PARALLEL   ? "by MUMPS, across all ranks"
                            : s->findings.factor.fill.elsewhere > 0 ? "by supernodes, dissected over the ranks"
                                                                    : "by supernodes, on the first rank"));
  else if (plan->aboutInverse)
    PetscCall(PetscSNPrintf(text, size, "a factor of about %.2e entries or more %s", entries, plan->aboutInverse));
  if (isTaken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowInverseDestroy(&s->inverse));
  if (s->findings.factor.isAtHand) s->findings.factor.isRefused = PETSC_TRUE;
  s->findings.factor.isAtHand = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnswerQuestions(ArrowSolve *s, ArrowChains *probe)
{
  ArrowEigenPlan plan;

  PetscFunctionBegin;
  do {
    plan = ArrowChoose(s->request, &s->findings, &s->history);
    PetscCall(SettleInverse(s, &plan));
    if (plan.action != ARROW_COUNT_FILL) PetscCall(ArrowFitOperator(s, &plan));
    if (plan.action == ARROW_TRY_GUESSES) PetscCall(ArrowTryGuesses(s, &plan));
    if (plan.action == ARROW_PROBE) PetscCall(Probe(s, &plan, probe));
    if (s->findings.spectrum.steps) PetscCall(FindSingleError(s));
    if (plan.action == ARROW_COUNT_FILL) PetscCall(CountFill(s, &plan));
  } while (plan.action <= ARROW_COUNT_FILL);
  if (probe->width && plan.filter < ARROW_FILTER_INVERSE) PetscCall(ArrowProbeGetStart(probe, &s->findings.spectrum, &s->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSurvey(ArrowSolve *s)
{
  ArrowChains probe = {0};

  PetscFunctionBegin;
  const PetscErrorCode error = AnswerQuestions(s, &probe);

  PetscCall(ArrowChainsDestroy(&probe));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
