/* The caller's initial vectors: how good they are, and the start that they give. */
#include "spectral/method/rayleigh.h"
#include "spectral/phases.h"

/* Those of so many earlier solves join them. Along a smooth sweep, their span holds a far better guess than any of them. */
static PetscErrorCode CreateSpan(const ArrowSolve *s, int solves, ArrowBundles *X)
{
  const ArrowBundles *earlier = s->record->guesses;
  PetscInt            count   = s->problem.initial.count;

  PetscFunctionBegin;
  for (int t = 0; t < solves; t++) count += earlier[t].count;
  PetscCall(ArrowBundlesCreate(s->op.like, MAT_ARROW_PRECISION_NATIVE, count, X));
  count = 0;
  for (int t = -1; t < solves; t++) {
    const ArrowBundles part = t < 0 ? s->problem.initial : earlier[t];

    if (part.count) PetscCall(ArrowBundlesTransfer(part, ArrowColumns(part), ArrowSlice(*X, count, part.count)));
    count += part.count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the first `count` columns of X in so many of Y, in turn. Its others become zero. */
static PetscErrorCode Gather(ArrowBundles X, PetscInt count, PetscInt sums, ArrowBundles Y)
{
  PetscScalar *C;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)ArrowColumns(X) * ArrowColumns(Y), &C));
  for (PetscInt t = 0; t < count; t++) C[(size_t)(t % sums) * ArrowColumns(X) + t] = 1;
  PetscCall(ArrowBundlesCombine(X, C, Y));
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTryGuesses(ArrowSolve *s, const ArrowEigenPlan *plan)
{
  const PetscInt    wanted = plan->wanted;
  ArrowPairs *const pairs  = &s->pairs;
  ArrowGuesses     *found  = &s->findings.guesses;
  PetscReal        *values;
  ArrowBundles      X;

  PetscFunctionBegin;
  PetscCall(CreateSpan(s, plan->extrapolates ? ARROW_EARLIER_GUESSES : 0, &X));
  if (plan->extrapolates) PetscCall(ArrowRecordGuesses(s));
  PetscInt count = ArrowColumns(X);

  PetscCall(PetscMalloc1(count, &values));
  PetscCall(ArrowRayleighRitz(&s->op, s->request->which, X, &count, values));
  PetscCall(PetscFree(values));
  PetscCall(ArrowPairsCreate(s->op.like, wanted, pairs));
  pairs->count = PetscMin(count, wanted);
  pairs->norm  = s->op.scale;
  PetscCall(Gather(X, pairs->count, wanted, pairs->vectors));
  PetscCall(ArrowBundlesDestroy(&X));
  PetscCall(ArrowJudgePairs(s->request, &s->op, ARROW_LOW_FLOOR, pairs));
  found->wereTried  = PETSC_TRUE;
  found->havePassed = (PetscBool)(pairs->converged == wanted);
  found->residual   = pairs->count == wanted ? pairs->worstResidual / s->op.scale : PETSC_MAX_REAL;
  for (PetscInt t = 1; t < pairs->count; t++) {
    /* A Ritz value is about as accurate as the square of its residual */
    if (PetscAbsReal(pairs->value[t] - pairs->value[t - 1]) / s->op.scale <=
        PetscSqr(found->residual) + ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON)
      found->haveCopies = PETSC_TRUE;
  }
  PetscCall(PetscInfo(s->request->owner, "The initial vectors leave residuals up to %g\n", (double)pairs->worstResidual));
  if (ArrowChooseToRecall(&s->findings))
    ArrowRecallSpectrum(s, ArrowHeight(s->request->which, pairs->value[0]) / s->op.scale, &s->findings.spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One bundle in the filter's order, in whose first columns the vectors are added up */
static PetscErrorCode CreateSums(const ArrowSolve *s, ArrowBundles X, PetscInt count, ArrowBundles *sums)
{
  ArrowBundles given;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &given));
  PetscCall(Gather(X, count, PetscMin(s->plan.block, ARROW_BUNDLE), given));
  PetscCall(ArrowBundlesCreate(s->op.like, X.precision, 1, sums));
  PetscCall(ArrowBundlesCarry(s->filter.order, SCATTER_FORWARD, given, *sums));
  PetscCall(ArrowBundlesDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStartFromGuesses(ArrowSolve *s)
{
  /* Guesses may lack a wanted direction, so a cold start only leans on them */
  enum { WEIGHT = 10 };
  const PetscInt width = PetscMin(s->plan.block, ARROW_BUNDLE);
  ArrowBundles   sums;

  PetscFunctionBegin;
  if (s->plan.isWarm) PetscCall(CreateSums(s, s->pairs.vectors, s->pairs.count, &sums));
  else PetscCall(CreateSums(s, s->problem.initial, s->problem.guesses, &sums));
  if (s->plan.isWarm || s->request->keepsSector) ArrowSwap(ArrowBundles, s->start, sums);
  else {
    if (!s->start.count) {
      PetscCall(ArrowBundlesCreate(sums, sums.precision, 1, &s->start));
      PetscCall(ArrowBundlesSetRandom(s->start, width, &s->seed));
    }
    PetscCall(ArrowBundlesAdd(WEIGHT, sums, s->start));
  }
  PetscCall(ArrowBundlesDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
