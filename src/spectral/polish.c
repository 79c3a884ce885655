/* The polish: subspace iteration in PETSc's precision.

   Takes vectors that span the wanted space but for a small error, such as single precision leaves. */
#include "spectral/method/rayleigh.h"
#include "spectral/phases.h"
#include "sys/log.h"

/* Slow progress still beats a new start if so many such rounds would finish */
enum { MOST_ROUNDS = 8, SLOW_ROUNDS = 4 };
/* What a round must do to the error for another to follow */
static const PetscReal LEAST_REDUCTION = 1.5;

/* How many times too large the worst error is */
static PetscReal Excess(const ArrowRequest *request, const ArrowPairs *pairs)
{
  PetscReal worst = 0;

  for (PetscInt t = pairs->converged; t < pairs->count; t++) worst = PetscMax(worst, pairs->error[t]);
  return worst < PETSC_MAX_REAL * request->tolerance / 4 ? worst / request->tolerance : PETSC_MAX_REAL / 4;
}

static PetscErrorCode ApplyInItsOrder(const ArrowFilter *filter, ArrowBundles X)
{
  ArrowBundles x;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &x));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscCall(ArrowBundlesCarry(filter->order, SCATTER_FORWARD, ArrowSlice(X, p, 1), x));
    PetscCall(filter->apply(filter, x, x));
    PetscCall(ArrowBundlesCarry(filter->order, SCATTER_REVERSE, x, ArrowSlice(X, p, 1)));
  }
  PetscCall(ArrowBundlesDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Filters the bundles that have not converged, and gives whether there was a filter to be had */
static PetscErrorCode Smooth(ArrowSolve *s, int round, PetscReal excess, ArrowPairs *pairs, PetscBool *hasFilter)
{
  const PetscInt     first = pairs->converged / ARROW_BUNDLE;
  const ArrowBundles X     = ArrowSlice(pairs->vectors, first, ArrowBundlesFor(pairs->count) - first);
  ArrowSpectrum      known = s->plan.spectrum;

  PetscFunctionBegin;
  *hasFilter = PETSC_TRUE;
  if (s->plan.filter == ARROW_FILTER_INVERSE) PetscCall(ApplyInItsOrder(&s->filter, X));
  else {
    known.last                         = ArrowHeight(known.which, pairs->value[pairs->count - 1] / s->op.scale);
    const ArrowPolynomialDesign design = ArrowChoosePolish(&s->op.traits, &known, round, excess);
    const ArrowFilter           filter = ArrowPolynomialFilter(&s->op, known.which, &design);

    *hasFilter = (PetscBool)(design.chebyshev.degree > 0);
    if (*hasFilter) PetscCall(filter.apply(&filter, X, X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPolish(ArrowSolve *s, ArrowPairs *pairs)
{
  PetscReal excess    = 0;
  PetscBool hasFilter = PETSC_TRUE;

  PetscFunctionBegin;
  if (s->plan.action != ARROW_LANCZOS && s->plan.filter != ARROW_FILTER_INVERSE) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->plan.isTrusted) {
    pairs->converged = pairs->count;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(ARROW_Polish, 0, 0, 0, 0));
  if (s->plan.precision == MAT_ARROW_PRECISION_NATIVE) {
    /* For one side of a target, a round also enlarges what lies on the other, so it is only a last resort */
    PetscCall(ArrowJudgePairs(s->request, &s->op, s->request->which > ARROW_NEAREST ? ARROW_HIGH_FLOOR : ARROW_LOW_FLOOR, pairs));
    excess = Excess(s->request, pairs);
  }
  for (int round = 0; round < MOST_ROUNDS && hasFilter && pairs->converged < pairs->count; round++) {
    const PetscReal before = excess;

    PetscCall(Smooth(s, round, excess, pairs, &hasFilter));
    PetscCall(ArrowRayleighRitz(&s->op, s->request->which, pairs->vectors, &pairs->count, pairs->value));
    PetscCall(ArrowJudgePairs(s->request, &s->op, ARROW_LOW_FLOOR, pairs));
    excess = Excess(s->request, pairs);
    PetscCall(PetscInfo(s->request->owner, "A polish leaves errors up to %g times too large\n", (double)excess));
    if (round && before < LEAST_REDUCTION * excess && PetscPowRealInt(before / excess, SLOW_ROUNDS) < excess) break;
  }
  PetscCall(PetscLogEventEnd(ARROW_Polish, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
