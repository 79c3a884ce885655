#include "spectral/method/lanczos.h"

/* These constants are from the seeded families of tests/suite/epsfamilies.c. */

/* The shares of the room beyond the wanted pairs that restarts keep, in turn. With always the same, Lanczos can fall into a cycle that
 * gains nothing. */
static const double KEPT_SHARES[] = {0.4, 0.4, 0.1, 0.6, 0.25};
/* A run has stalled if so many restarts have neither added a pair nor taken this much off its residuals. */
enum { PATIENCE = 8, LEAST_PROGRESS = 10 };
/* The other end has settled once its residual is this share of its distance from the last wanted value */
static const PetscReal SETTLED = 0.03;
/* Estimates of residuals may be this much too small; values this many residuals apart may be copies */
static const PetscReal MARGIN = 1.5, COPY_DISTANCE = 20;
/* The same where nothing would mend a miss but a new solve. Without a filter the estimates are all but exact. */
static const PetscReal PLAIN_MARGIN = 1.2, FILTERED_MARGIN = 3;
/* In units of float's rounding: from this residual on, the polish is the faster way. From the graphs of share/doc/performance.md. */
static const PetscReal SINGLE_FLOOR = 3;
/* The step from a vector to its image spoils their orthogonality by its square */
static const PetscReal LARGEST_LAST_STEP = 1e-5;

/* Products with so many times the noise of rounding are inexact, as those by finite differences are, or solves with a poor factor */
static const PetscReal INEXACT = 1000;

/* The error that rounding leaves in the filter's values */
static PetscReal Rounding(const ArrowKrylov *k)
{
  return ArrowEpsilon(k->basis.precision) * PetscMax(PetscAbsReal(k->values[0]), PetscAbsReal(k->values[k->active - 1]));
}

static PetscBool IsInexact(const ArrowKrylov *k)
{
  return (PetscBool)(k->noise > INEXACT * Rounding(k));
}

/* The estimated error by the caller's test, and the factor by which the residual must still fall. It need not fall below rounding or noise.
 */
static PetscErrorCode Judge(const ArrowLanczos *l, const ArrowRitzPair *pair, PetscReal *error, PetscReal *distance)
{
  const ArrowKrylov *k = &l->krylov;

  PetscFunctionBegin;
  *error = *distance = PETSC_MAX_REAL;
  /* The second is on the wrong side of a target */
  if (!pair->isLifted || pair->height == PETSC_MIN_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool isSingle = (PetscBool)(k->basis.precision == MAT_ARROW_PRECISION_SINGLE);
  const PetscReal scale = k->filter->residualscale(k->filter, pair->value, pair->eigenvalue), residual = scale * pair->residual;
  /* Rounding spares a small value much of the largest one's share, which counts where no polish follows */
  const PetscReal reach = l->isTrusted ? PetscSqrtReal(l->norm * PetscMax(PetscAbsReal(pair->eigenvalue), FLT_EPSILON * l->norm)) : l->norm;
  const PetscReal floor = isSingle ? SINGLE_FLOOR * FLT_EPSILON * reach
                                   : PetscMax(k->filter->locksImages ? 0 : 10 * PETSC_MACHINE_EPSILON * l->norm, scale * Rounding(k));
  const PetscReal margin = !l->isTrusted ? MARGIN : k->filter->isIdentity ? PLAIN_MARGIN : FILTERED_MARGIN;

  PetscCall(ArrowErrorOfPair(l->request, k->filter->op, pair->eigenvalue, margin * residual, error));
  if (*error < PETSC_MAX_REAL * l->request->tolerance) *distance = *error / l->request->tolerance;
  if (k->filter->locksImages) *distance = PetscMax(*distance, pair->residual / PetscAbsReal(pair->value) / LARGEST_LAST_STEP);
  if (l->request->allowsRounding || isSingle) *distance = PetscMin(*distance, residual > 0 ? residual / floor : 0);
  if (IsInexact(k) && !ArrowIsInterior(k->filter->which)) *distance = PetscMin(*distance, pair->residual / k->noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of converged pairs up to the end of the first full set of copies, or PETSC_MAX_INT */
static PetscInt EndOfFullSet(const ArrowLanczos *l, PetscInt converged)
{
  const ArrowKrylov *k = &l->krylov;
  /* The last copy can show late, if the start has little of it. A tight tolerance gives it the time. */
  const PetscInt  full     = k->block - (l->request->tolerance > 1e-5);
  const PetscReal rounding = Rounding(k) * (PetscReal)(100 + 10 * k->filter->polynomial.chebyshev.degree);

  for (const ArrowRitzPair *pair = k->ritz; pair < k->ritz + converged; pair++) {
    PetscInt copies = 0, end = 0;

    for (const ArrowRitzPair *other = pair; other < k->ritz + converged; other++) {
      const PetscReal apart = PetscAbsReal(other->value - pair->value), residuals = pair->residual + other->residual;

      /* Beyond a full set, only values that are as good as equal leave no room for a missing one between them */
      if (apart > (copies < full ? rounding + COPY_DISTANCE * residuals : 10 * Rounding(k))) continue;
      copies++;
      end = (PetscInt)(other - k->ritz) + 1;
    }
    if (copies >= full) return end;
  }
  return PETSC_MAX_INT;
}

/* For the largest magnitudes and the nearest values, the two ends converge at their own speeds, and the slower may still overtake the last
   of these pairs. So the next pair at the other end must have converged too, or have settled clearly below. */
static PetscErrorCode CheckOtherEnd(const ArrowLanczos *l, PetscInt count, PetscInt *sentinel, PetscBool *isSettled)
{
  const ArrowKrylov   *k    = &l->krylov;
  const ArrowRitzPair *last = &k->ritz[count - 1], *next = NULL;
  const PetscReal      side = last->value > 0 ? -1 : 1;
  PetscReal            error, distance = 0;

  PetscFunctionBegin;
  *sentinel  = -1;
  *isSettled = PETSC_TRUE;
  if (k->filter->which != ARROW_LARGEST_MAGNITUDE && k->filter->which != ARROW_NEAREST) PetscFunctionReturn(PETSC_SUCCESS);
  for (const ArrowRitzPair *pair = last + 1; pair < k->ritz + k->active; pair++) {
    if (!next || side * pair->value > side * next->value) next = pair;
  }
  *isSettled = PETSC_FALSE;
  if (!next) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal rival = k->filter->mirror ? k->filter->mirror(k->filter, last->eigenvalue) : PetscAbsReal(last->value);

  PetscCall(Judge(l, next, &error, &distance));
  *sentinel  = (PetscInt)(next - k->ritz);
  *isSettled = (PetscBool)(distance < 1 || next->residual < SETTLED * (rival - side * next->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs that this run would add. Against rivals, those are the ones that may yet displace one, and at least the first. */
static PetscInt Needed(const ArrowLanczos *l)
{
  const ArrowKrylov *k     = &l->krylov;
  PetscInt           count = PetscMax(l->wanted - l->rivals, 1);

  if (!l->rivals) return l->wanted - k->locked;
  /* The rest can wait for another run */
  for (; count < PetscMin(PetscMin(l->wanted, k->active), ArrowKrylovRoom(k) * ARROW_BUNDLE / 2); count++) {
    const PetscReal rival = ArrowHeight(k->filter->which, l->rivalValues[l->wanted - 1 - count]) / k->filter->op->scale;

    if (k->ritz[count].height + k->ritz[count].residual <= rival) break;
  }
  return count;
}

static PetscErrorCode Assess(const ArrowLanczos *l, ArrowProgress *p)
{
  const ArrowKrylov *k = &l->krylov;
  PetscReal          error, distance = 0;

  PetscFunctionBegin;
  *p = (ArrowProgress){.needed = Needed(l)};
  for (; p->converged < k->active; p->converged++) {
    PetscCall(Judge(l, &k->ritz[p->converged], &error, &distance));
    if (!(distance < 1)) break;
  }
  p->goal = ArrowKrylovIsNarrow(k) ? p->needed : PetscMin(p->needed, EndOfFullSet(l, p->converged));
  for (PetscInt t = p->converged; t < PetscMin(p->goal, k->active); t++) {
    PetscCall(Judge(l, &k->ritz[t], &error, &distance));
    p->distance = PetscMax(p->distance, distance);
  }
  p->sentinel = -1;
  if (p->goal <= k->active) PetscCall(CheckOtherEnd(l, p->goal, &p->sentinel, &p->isDone));
  if (p->converged < p->goal) p->isDone = PETSC_FALSE;
  p->liftsTooFew = (PetscBool)(p->converged < PetscMin(p->goal, k->active) && !k->ritz[p->converged].isLifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ritz pairs can cost more than a block, so it looks again only when they may have converged */
static PetscInt BlocksToNextLook(const ArrowKrylov *k, const ArrowProgress *p)
{
  const double distance = PetscMin((double)p->distance, 1 / (double)ArrowEpsilon(k->basis.precision));

  return distance <= 1 ? 1 : (PetscInt)ceil(log(distance) / log(k->filter->fastest));
}

static PetscBool HasRoom(const ArrowKrylov *k)
{
  return (PetscBool)(k->active + k->block <= ArrowKrylovRoom(k) * ARROW_BUNDLE);
}

/* Extends the basis until the run is done, or the basis is full */
static PetscErrorCode Grow(ArrowLanczos *l, PetscInt blocks, ArrowProgress *p)
{
  ArrowKrylov *const k = &l->krylov;

  PetscFunctionBegin;
  for (;; blocks = BlocksToNextLook(k, p)) {
    if (l->isTrusted && !l->iterations) ArrowKrylovTouch(k, blocks);
    for (; blocks > 0 && HasRoom(k); blocks--) {
      PetscCall(ArrowKrylovExtend(k));
      /* Its Krylov space is exhausted, and what follows is random */
      if (ArrowKrylovIsNarrow(k) && PetscAbsScalar(k->R[0]) < PETSC_SMALL) break;
    }
    PetscCall(ArrowKrylovFindRitzPairs(k));
    if (k->filter->isIdentity) l->norm = PetscMax(l->norm, PetscMax(-k->values[0], k->values[k->active - 1]));
    PetscCall(Assess(l, p));
    PetscCall(PetscInfo(l->request->owner,
                        "%" PetscInt_FMT " vectors: %" PetscInt_FMT " of %" PetscInt_FMT " pairs; residuals must fall %g-fold\n", k->active,
                        p->converged, p->goal, (double)p->distance));
    if (p->isDone || !HasRoom(k) || l->isTrusted) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records the first Ritz pairs' estimates after those of the locked pairs, and returns how many there are in all */
static PetscErrorCode Record(const ArrowLanczos *l, PetscInt *count)
{
  const ArrowKrylov *k = &l->krylov;
  PetscReal          distance;

  PetscFunctionBegin;
  *count = k->locked;
  for (const ArrowRitzPair *pair = k->ritz; pair < k->ritz + k->active && pair->isLifted && *count < l->wanted; pair++, ++*count) {
    l->value[*count] = pair->eigenvalue * k->filter->op->scale;
    PetscCall(Judge(l, pair, &l->error[*count], &distance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restart(ArrowKrylov *k, double keptShare, const ArrowProgress *p)
{
  const PetscInt least = ArrowBundlesFor(p->needed + 1), spare = ArrowKrylovRoom(k) - least, block = ArrowBundlesFor(k->block);
  /* Whole blocks fill the rest */
  const PetscInt bundles = ArrowKrylovRoom(k) - (spare - (PetscInt)(keptShare * (double)spare)) / block * block;

  PetscFunctionBegin;
  if (p->sentinel >= bundles * ARROW_BUNDLE) ArrowSwap(ArrowRitzPair, k->ritz[p->sentinel], k->ritz[bundles * ARROW_BUNDLE - 1]);
  PetscCall(ArrowKrylovRestart(k, bundles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a run that is cut short: the converged pairs above which nothing can be missing */
static PetscErrorCode CountSafePairs(const ArrowLanczos *l, const ArrowProgress *p, PetscInt *count)
{
  PetscBool isSettled = PETSC_FALSE;
  PetscInt  sentinel;

  PetscFunctionBegin;
  for (*count = PetscMin(p->converged, p->goal); *count; --*count) {
    PetscCall(CheckOtherEnd(l, *count, &sentinel, &isSettled));
    if (isSettled) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartRun(ArrowLanczos *l, ArrowBundles start)
{
  l->progress   = (ArrowProgress){.distance = 1 / l->request->tolerance};
  l->best       = (ArrowProgress){.distance = PETSC_MAX_REAL};
  l->iterations = 0;
  l->deadline   = PATIENCE;
  return ArrowKrylovStart(&l->krylov, start);
}

PetscErrorCode ArrowLanczosStart(ArrowLanczos *l, ArrowBundles room, ArrowBundles start, uint64_t *seed)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc2(l->wanted, &l->value, l->wanted, &l->error));
  PetscCall(ArrowKrylovCreate(l->filter, room, l->block, seed, &l->krylov));
  l->krylov.slack = l->slack;
  PetscCall(StartRun(l, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasStalled(ArrowLanczos *l)
{
  const ArrowProgress *p = &l->progress;

  if (p->converged > l->best.converged || (p->distance > 0 && p->distance < l->best.distance / LEAST_PROGRESS)) {
    l->best     = (ArrowProgress){.converged = PetscMax(l->best.converged, p->converged), .distance = p->distance};
    l->deadline = l->iterations + PATIENCE;
  }
  return (PetscBool)(!p->isDone && l->iterations >= l->deadline);
}

/* Whether the rest would take more iterations than the plan is worth, at the pace of the last one in pairs and in residuals */
static PetscBool IsSlow(const ArrowLanczos *l, const ArrowProgress *before)
{
  const ArrowProgress *p        = &l->progress;
  const double         distance = (double)p->distance;

  if (!l->worth || p->isDone || p->goal - p->converged <= l->worth * (p->converged - before->converged)) return PETSC_FALSE;
  return (PetscBool)(distance > 1 && log(distance) > (double)l->worth * log((double)before->distance / distance));
}

PetscErrorCode ArrowLanczosIterate(ArrowLanczos *l, ArrowOutcome *outcome)
{
  ArrowKrylov *const   k    = &l->krylov;
  ArrowProgress *const p    = &l->progress;
  PetscInt             safe = 0;

  PetscFunctionBegin;
  if (p->isDone) {
    PetscCall(ArrowKrylovLock(k, l->found - k->locked));
    PetscCall(StartRun(l, ArrowSlice(k->basis, 0, 0)));
  }
  const PetscInt      blocks = k->active ? BlocksToNextLook(k, p) : ArrowBundlesFor(Needed(l)) * ARROW_BUNDLE / k->block + 1;
  const ArrowProgress before = *p;

  if (!HasRoom(k)) PetscCall(Restart(k, KEPT_SHARES[(l->iterations - 1) % PETSC_STATIC_ARRAY_LENGTH(KEPT_SHARES)], p));
  PetscCall(Grow(l, blocks, p));
  PetscCall(Record(l, &l->estimated));
  PetscCall(CountSafePairs(l, p, &safe));
  l->found     = k->locked + safe;
  l->isInexact = (PetscBool)(!k->filter->op->traits.entries && IsInexact(k));
  if (safe == p->needed) *outcome = ARROW_FOUND;
  else if (!p->isDone && HasRoom(k)) PetscFunctionReturn(PETSC_SUCCESS);
  else if (l->found && IsSlow(l, &before)) *outcome = ARROW_FOUND_SOME;
  else if (p->liftsTooFew && l->iterations) *outcome = ARROW_LIFTS_TOO_FEW;
  else {
    l->hasStalled = (PetscBool)(HasStalled(l) && l->mayStall);
    *outcome      = !l->hasStalled ? ARROW_RUNNING : l->found ? ARROW_FOUND_SOME : ARROW_STALLED;
  }
  l->iterations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePairs(const ArrowLanczos *l, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(ArrowPairsCreate(l->krylov.basis, l->wanted, pairs));
  PetscCall(PetscArraycpy(pairs->value, l->value, l->found));
  pairs->count = l->found;
  pairs->norm  = l->norm * l->filter->op->scale;
  /* A basis sees only a few of the noise's directions */
  if (l->isInexact) pairs->noise = l->krylov.noise * PetscSqrtReal((PetscReal)l->filter->op->traits.rows) * l->filter->op->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLanczosCopyPairs(const ArrowLanczos *l, ArrowPairs *pairs)
{
  const ArrowKrylov *k = &l->krylov;
  ArrowBundles       X;

  PetscFunctionBegin;
  PetscCall(CreatePairs(l, pairs));
  PetscCall(ArrowBundlesCreate(k->basis, k->basis.precision, ArrowBundlesFor(l->found), &X));
  PetscCall(ArrowKrylovGetVectors(k, l->found - k->locked, X));
  PetscCall(ArrowBundlesCarry(l->filter->order, SCATTER_REVERSE, X, pairs->vectors));
  PetscCall(ArrowBundlesDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLanczosFinish(ArrowLanczos *l, ArrowPairs *pairs)
{
  ArrowKrylov *const k = &l->krylov;

  PetscFunctionBegin;
  PetscCall(ArrowKrylovLock(k, l->found - k->locked));
  PetscCall(CreatePairs(l, pairs));
  /* The pairs take the basis's place in memory */
  ArrowBundlesDiscard(ArrowSlice(k->basis, k->first, k->basis.count - k->first));
  for (PetscInt p = 0; p < ArrowBundlesFor(l->found); p++) {
    const ArrowBundles locked = ArrowSlice(k->basis, k->deflation + p, 1);

    PetscCall(ArrowBundlesCarry(l->filter->order, SCATTER_REVERSE, locked, ArrowSlice(pairs->vectors, p, 1)));
    ArrowBundlesDiscard(locked);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLanczosDestroy(ArrowLanczos *l)
{
  PetscFunctionBegin;
  PetscCall(ArrowKrylovDestroy(&l->krylov));
  PetscCall(PetscFree2(l->value, l->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
