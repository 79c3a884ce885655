/* Locking. Verified pairs join the deflation space, so that the next plan sees a problem without them. Each plan between two locks is
   a *stage*. */
#include "spectral/method/rayleigh.h"
#include "spectral/phases.h"

static ArrowBundles LockedVectors(const ArrowSolve *s)
{
  return ArrowSlice(s->op.deflation[MAT_ARROW_PRECISION_NATIVE], ArrowBundlesFor(s->problem.deflated), ArrowBundlesFor(s->locked.count));
}

/* Creates the highest of the locked pairs and of the converged ones of a stage, and counts those of the stage */
static PetscErrorCode Join(const ArrowSolve *s, const ArrowPairs *stage, ArrowPairs *joined, PetscInt *added)
{
  const ArrowPairs *const sources[] = {&s->locked, stage};
  const ArrowBundles      locked    = LockedVectors(s);
  const ArrowWhich        which     = s->request->which;
  ArrowBundles            both      = ArrowSlice(locked, 0, locked.count + ArrowBundlesFor(stage->converged));
  PetscInt                next[2]   = {0};
  PetscScalar            *choice;

  PetscFunctionBegin;
  PetscCall(ArrowPairsCreate(s->op.like, PetscMin(s->request->wanted, ArrowFinite(&s->op.traits) + s->locked.count), joined));
  joined->count = joined->converged = PetscMin(joined->wanted, s->locked.count + stage->converged);
  joined->norm                      = PetscMax(s->locked.norm, stage->norm);
  joined->worstResidual = PetscMax(s->locked.worstResidual, stage->converged == stage->count ? stage->worstResidual : stage->residual);
  joined->noise         = PetscMax(s->locked.noise, stage->noise);
  joined->residual      = PetscHypotReal(s->locked.residual, stage->converged ? stage->residual : 0);
  PetscCall(PetscCalloc2(both.count, &both.bundle, (size_t)ArrowColumns(both) * ArrowColumns(joined->vectors), &choice));
  PetscCall(PetscArraycpy(both.bundle, locked.bundle, locked.count));
  PetscCall(PetscArraycpy(both.bundle + locked.count, stage->vectors.bundle, both.count - locked.count));
  for (PetscInt t = 0; t < joined->count; t++) {
    const int from = next[0] == s->locked.count || (next[1] < stage->converged && ArrowHeight(which, stage->value[next[1]]) >
                                                                                    ArrowHeight(which, s->locked.value[next[0]]));

    joined->value[t]                                                                            = sources[from]->value[next[from]];
    joined->error[t]                                                                            = sources[from]->error[next[from]];
    choice[(size_t)t * ArrowColumns(both) + (size_t)from * ArrowColumns(locked) + next[from]++] = 1;
  }
  *added = next[1];
  PetscCall(ArrowBundlesCombine(both, choice, joined->vectors));
  PetscCall(PetscFree2(both.bundle, choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the locked part of the problem's deflation space */
static PetscErrorCode Deflate(const ArrowPairs *pairs, PetscReal scale, ArrowProblem *problem)
{
  const PetscInt given = ArrowBundlesFor(problem->deflated), added = ArrowBundlesFor(pairs->count);
  ArrowBundles   space;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(problem->deflation, MAT_ARROW_PRECISION_NATIVE, given + added, &space));
  PetscCall(ArrowBundlesCopy(ArrowSlice(problem->deflation, 0, given), space));
  PetscCall(ArrowBundlesDestroy(&problem->deflation));
  if (added) PetscCall(ArrowBundlesTransfer(ArrowSlice(pairs->vectors, 0, added), pairs->count, ArrowSlice(space, given, added)));
  problem->deflation = space;
  problem->locked    = pairs->count;
  PetscCall(PetscRealloc((problem->deflated + pairs->count) * sizeof(PetscReal), &problem->values));
  for (PetscInt t = 0; t < pairs->count; t++) problem->values[problem->deflated + t] = pairs->value[t] / scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the pairs over, and forgets what was known of the problem before */
static PetscErrorCode SetLocked(ArrowSolve *s, ArrowPairs pairs, PetscInt sure)
{
  PetscFunctionBegin;
  PetscCall(ArrowPairsDestroy(&s->pairs));
  PetscCall(ArrowPairsDestroy(&s->locked));
  s->locked = pairs;
  PetscCall(Deflate(&s->locked, s->op.scale, &s->problem));
  PetscCall(ArrowBundlesDestroy(&s->locked.vectors));
  PetscCall(ArrowOperatorSetDeflation(&s->op, &s->problem));
  s->findings = (ArrowFindings){s->op.traits, s->findings.memory, .locked = pairs.count, .sure = sure, .stalls = s->findings.stalls};
  s->history  = (ArrowHistory){0};
  PetscCall(PetscInfo(s->request->owner, "%" PetscInt_FMT " pairs are locked, after %" PetscInt64_FMT " products\n", pairs.count,
                      s->summary->products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLockPairs(ArrowSolve *s)
{
  ArrowPairs joined;
  PetscInt   added = 0;

  PetscFunctionBegin;
  PetscCall(ArrowRetireInverse(s));
  PetscCall(Join(s, &s->pairs, &joined, &added));
  /* A run that has displaced nothing has done the guard's work */
  PetscCall(SetLocked(s, joined, s->plan.guards && added ? s->findings.sure : joined.count));
  s->summary->stages++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDropLockedPairs(ArrowSolve *s)
{
  PetscFunctionBegin;
  PetscCall(SetLocked(s, (ArrowPairs){0}, 0));
  s->summary->stages        = 0;
  s->summary->usedReference = PETSC_FALSE;
  s->summary->wasMisguided  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stage's residuals leave out what lies along the locked vectors. That is rounding, or else Rayleigh-Ritz removes it. */
static PetscErrorCode JudgeTogether(const ArrowSolve *s, ArrowPairs *pairs)
{
  ArrowOperator whole = s->op;

  PetscFunctionBegin;
  whole.deflation[MAT_ARROW_PRECISION_NATIVE].count = ArrowBundlesFor(s->problem.deflated);
  pairs->havePassed                                 = PETSC_TRUE;
  PetscCall(ArrowJudgePairs(s->request, &whole, ARROW_LOW_FLOOR, pairs));
  if (pairs->converged == pairs->count) PetscFunctionReturn(PETSC_SUCCESS);
  pairs->havePassed = PETSC_FALSE;
  PetscCall(ArrowRayleighRitz(&whole, s->request->which, pairs->vectors, &pairs->count, pairs->value));
  PetscCall(ArrowJudgePairs(s->request, &whole, ARROW_HIGH_FLOOR, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUnlockPairs(const ArrowSolve *s, ArrowPairs *pairs)
{
  ArrowPairs stage = *pairs;
  PetscInt   added = 0;

  PetscFunctionBegin;
  if (s->locked.count) {
    PetscCall(Join(s, &stage, pairs, &added));
    PetscCall(ArrowPairsDestroy(&stage));
    if (s->summary->stages > 1 || added) PetscCall(JudgeTogether(s, pairs));
  }
  if (s->summary->plan.guards) pairs->count = PetscMin(pairs->count, PetscMax(s->findings.sure, !s->summary->plan.isWarm));
  pairs->converged = PetscMin(pairs->converged, pairs->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}
