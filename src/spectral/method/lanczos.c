/* Block Lanczos on a filter: when to look at the Ritz pairs, when to restart, and when the highest pairs are all there.

   Takes a filter that it never changes, and a bundle to start from. Gives vectors for the highest eigenvalues,
   with every copy, by estimates of their residuals.

   A *run* starts from a random block, orthogonal to the vectors that earlier runs have locked. It sees only as many copies of an
   eigenvalue as the block has columns. So it ends once its leading pairs have converged as far as the wanted number, or as far as such a
   full set of copies, and locks those. Nothing above them is missing, and the next run goes on below them. */
#include "spectral/method/krylov.h"
#include "spectral/solver.h"
#include "sys/memory.h"
#include "sys/route.h"

/* The fewest blocks between two restarts, with what a restart keeps beyond the wanted pairs */
enum { LEAST_ROOM = 4 };
/* The shares of that room that restarts keep, in turn. With always the same, Lanczos can fall into a cycle that gains nothing. */
static const double KEPT_SHARES[] = {0.4, 0.4, 0.1, 0.6, 0.25};
/* A run has stalled if so many restarts have neither added a pair nor taken this much off its residuals. The basis can then double so many
 * times. */
enum { PATIENCE = 8, LEAST_PROGRESS = 10, MOST_DOUBLINGS = 3 };
/* The other end has settled once its residual is this share of its distance from the last wanted value */
static const PetscReal SETTLED = 0.03;
/* Estimates of residuals may be this much too small; values this many residuals apart may be copies */
static const PetscReal MARGIN = 1.5, COPY_DISTANCE = 20;
/* The last step of an inverse's vectors spoils their orthogonality by its square */
static const PetscReal LARGEST_LAST_STEP = 1e-5;
/* No block takes more than this off a residual, with a polynomial and without */
static const double FASTEST_FILTERED = 60, FASTEST_PLAIN = 8;

typedef struct {
  ArrowSolver *solver;
  ArrowKrylov  krylov;
  PetscReal    norm; /* of A */
  ArrowPairs  *pairs;
} Search;

/* How far a run has come */
typedef struct {
  PetscInt  converged; /* leading Ritz pairs */
  PetscInt  goal;      /* the run ends with this many */
  PetscInt  sentinel;  /* the pair that must settle at the other end, or -1 */
  PetscBool isDone, liftsTooFew;
  PetscReal distance; /* the largest factor by which a residual within the goal is too large */
} Progress;

PetscInt ArrowBlockWidth(PetscInt wanted)
{
  /* A narrow block needs fewer products, and a wide one fewer passes over the basis */
  return wanted <= 32 ? ARROW_BUNDLE : wanted <= 64 ? 2 * ARROW_BUNDLE : ARROW_WIDEST_BLOCK;
}

PetscInt ArrowBasisWidth(const ArrowSolver *solver, PetscInt wanted, MatArrowPrecision precision)
{
  const PetscInt block = ArrowBlockWidth(wanted), ncv = solver->eps->ncv * (PetscInt)(sizeof(PetscScalar) / ArrowScalarBytes(precision));

  /* The locked vectors and the kept ones may each leave a bundle part empty */
  return (ARROW_BUNDLE << solver->doublings) *
           PetscMax(ArrowBundlesFor(ncv), ArrowBundlesFor(wanted + 1) + 1 + LEAST_ROOM * block / ARROW_BUNDLE) +
         block;
}

static PetscInt Columns(const ArrowKrylov *k)
{
  return k->active * ARROW_BUNDLE;
}

/* The error that rounding leaves in the filter's values */
static PetscReal Rounding(const ArrowKrylov *k)
{
  return ArrowEpsilon(k->basis.precision) * PetscMax(PetscAbsReal(k->values[0]), PetscAbsReal(k->values[Columns(k) - 1]));
}

/* The estimated error by the EPS's test, and the factor by which the residual must still fall. It need not fall below rounding. */
static PetscErrorCode Judge(const Search *s, const ArrowRitzPair *pair, PetscReal *error, PetscReal *distance)
{
  const EPS          eps = s->solver->eps;
  const ArrowKrylov *k   = &s->krylov;

  PetscFunctionBegin;
  *error = *distance = PETSC_MAX_REAL;
  if (!pair->isLifted) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool isSingle = (PetscBool)(k->basis.precision == MAT_ARROW_PRECISION_SINGLE);
  const PetscReal scale = ArrowFilterResidualScale(k->filter, pair->value, pair->eigenvalue), residual = scale * pair->residual;
  const PetscBool inverts = (PetscBool)(k->filter->kind == ARROW_FILTER_INVERSE);
  const PetscReal floor =
    isSingle ? FLT_EPSILON * s->norm : PetscMax(inverts ? 0 : 10 * PETSC_MACHINE_EPSILON * s->norm, scale * Rounding(k));

  PetscCall(ArrowErrorOfPair(eps, k->op, pair->eigenvalue, MARGIN * residual, error));
  if (*error < PETSC_MAX_REAL * eps->tol) *distance = *error / eps->tol;
  if (inverts) *distance = PetscMax(*distance, pair->residual / PetscAbsReal(pair->value) / LARGEST_LAST_STEP);
  if (eps->conv != EPS_CONV_USER || isSingle) *distance = PetscMin(*distance, residual > 0 ? residual / floor : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of converged pairs up to the end of the first full set of copies, or PETSC_MAX_INT */
static PetscInt EndOfFullSet(const Search *s, PetscInt converged)
{
  const ArrowKrylov *k = &s->krylov;
  /* The last copy can show late, if the start has little of it. A tight tolerance gives it the time. */
  const PetscInt  full     = k->block * ARROW_BUNDLE - (s->solver->eps->tol > 1e-5);
  const PetscReal rounding = Rounding(k) * (PetscReal)(100 + 10 * k->filter->polynomial.degree);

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

/* For the largest magnitudes, the two ends converge at their own speeds, and the slower may still overtake the last of these pairs. So the
   next pair at the other end must have converged too, or have settled clearly below. */
static PetscErrorCode CheckOtherEnd(const Search *s, PetscInt count, PetscInt *sentinel, PetscBool *isSettled)
{
  const ArrowKrylov     *k    = &s->krylov;
  const ArrowRitzPair   *last = &k->ritz[count - 1], *next = NULL;
  const ArrowPolynomial *p    = &k->filter->polynomial;
  const PetscReal        side = last->value > 0 ? -1 : 1;
  PetscReal              error, distance = 0;

  PetscFunctionBegin;
  *sentinel  = -1;
  *isSettled = PETSC_TRUE;
  if (k->filter->which != ARROW_LARGEST_MAGNITUDE) PetscFunctionReturn(PETSC_SUCCESS);
  for (const ArrowRitzPair *pair = last + 1; pair < k->ritz + Columns(k); pair++) {
    if (!next || side * pair->value > side * next->value) next = pair;
  }
  *isSettled = PETSC_FALSE;
  if (!next) PetscFunctionReturn(PETSC_SUCCESS);
  /* What the filter makes of the last eigenvalue's mirror image */
  PetscReal rival = PetscAbsReal(last->value);

  if (k->filter->kind == ARROW_FILTER_POLYNOMIAL) {
    const PetscReal mirror = PetscMax(PetscAbsReal(-last->eigenvalue - p->center) / p->half, 1);

    rival = PetscCoshReal(PetscMin((PetscReal)p->degree * PetscAcoshReal(mirror), 30));
  }
  PetscCall(Judge(s, next, &error, &distance));
  *sentinel  = (PetscInt)(next - k->ritz);
  *isSettled = (PetscBool)(distance < 1 || next->residual < SETTLED * (rival - side * next->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assess(const Search *s, Progress *p)
{
  const ArrowKrylov *k      = &s->krylov;
  const PetscInt     needed = s->pairs->wanted - k->locked;
  PetscReal          error, distance = 0;

  PetscFunctionBegin;
  *p = (Progress){0};
  for (; p->converged < Columns(k); p->converged++) {
    PetscCall(Judge(s, &k->ritz[p->converged], &error, &distance));
    if (!(distance < 1)) break;
  }
  p->goal = PetscMin(needed, EndOfFullSet(s, p->converged));
  for (PetscInt t = p->converged; t < PetscMin(p->goal, Columns(k)); t++) {
    PetscCall(Judge(s, &k->ritz[t], &error, &distance));
    p->distance = PetscMax(p->distance, distance);
  }
  p->sentinel = -1;
  if (p->goal <= Columns(k)) PetscCall(CheckOtherEnd(s, p->goal, &p->sentinel, &p->isDone));
  if (p->converged < p->goal) p->isDone = PETSC_FALSE;
  p->liftsTooFew = (PetscBool)(p->converged < PetscMin(p->goal, Columns(k)) && !k->ritz[p->converged].isLifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ritz pairs can cost more than a block, so it looks again only when they may have converged */
static PetscInt BlocksToNextLook(const ArrowKrylov *k, const Progress *p)
{
  const double distance = PetscMin((double)p->distance, 1 / (double)ArrowEpsilon(k->basis.precision));

  if (k->filter->kind == ARROW_FILTER_INVERSE || k->filter->isForCluster || distance <= 1) return 1;
  return (PetscInt)ceil(log(distance) / log(k->filter->kind == ARROW_FILTER_NONE ? FASTEST_PLAIN : FASTEST_FILTERED));
}

/* Extends the basis until the run is done, or the basis is full */
static PetscErrorCode Grow(Search *s, PetscInt blocks, Progress *p)
{
  ArrowKrylov *const k = &s->krylov;

  PetscFunctionBegin;
  for (;; blocks = BlocksToNextLook(k, p)) {
    for (; blocks > 0 && k->active + k->block <= ArrowKrylovRoom(k); blocks--) PetscCall(ArrowKrylovExtend(k));
    PetscCall(ArrowKrylovFindRitzPairs(k));
    PetscCall(Assess(s, p));
    PetscCall(PetscInfo(s->solver->eps,
                        "%" PetscInt_FMT " vectors: %" PetscInt_FMT " of %" PetscInt_FMT " pairs; residuals must fall %g-fold\n",
                        Columns(k), p->converged, p->goal, (double)p->distance));
    if (p->isDone || k->active + k->block > ArrowKrylovRoom(k)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records the first Ritz pairs' estimates after those of the locked pairs, and returns how many there are in all */
static PetscErrorCode Record(const Search *s, PetscInt *count)
{
  const ArrowKrylov *k = &s->krylov;
  PetscReal          distance;

  PetscFunctionBegin;
  *count = k->locked;
  for (const ArrowRitzPair *pair = k->ritz; pair < k->ritz + Columns(k) && pair->isLifted && *count < s->pairs->wanted; pair++, ++*count) {
    s->pairs->value[*count] = pair->eigenvalue * k->op->scale;
    PetscCall(Judge(s, pair, &s->pairs->error[*count], &distance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restart(ArrowKrylov *k, PetscInt needed, double keptShare, const Progress *p)
{
  const PetscInt least = ArrowBundlesFor(needed + 1), spare = ArrowKrylovRoom(k) - least;
  /* Whole blocks fill the rest */
  const PetscInt bundles = ArrowKrylovRoom(k) - (spare - (PetscInt)(keptShare * (double)spare)) / k->block * k->block;

  PetscFunctionBegin;
  if (p->sentinel >= bundles * ARROW_BUNDLE) ArrowSwap(ArrowRitzPair, k->ritz[p->sentinel], k->ritz[bundles * ARROW_BUNDLE - 1]);
  PetscCall(ArrowKrylovRestart(k, bundles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a run that is cut short: the converged pairs above which nothing can be missing */
static PetscErrorCode CountSafePairs(const Search *s, const Progress *p, PetscInt *count)
{
  PetscBool isSettled = PETSC_FALSE;
  PetscInt  sentinel;

  PetscFunctionBegin;
  for (*count = PetscMin(p->converged, p->goal); *count; --*count) {
    PetscCall(CheckOtherEnd(s, *count, &sentinel, &isSettled));
    if (isSettled) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveUpIfBasisCanDouble(const Search *s, ArrowOutcome *outcome)
{
  const ArrowBundles basis   = s->krylov.basis;
  double             memory  = 0;
  PetscBool          isShort = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ArrowMemoryOfRank(basis.rows->comm, &memory));
  PetscCall(ArrowAnyRank(basis.rows->comm,
                         (PetscBool)(2.0 * (double)basis.rows->n * (double)(ArrowColumns(basis) * sizeof(PetscScalar)) > memory / 4),
                         &isShort));
  if (!isShort && s->solver->doublings < MOST_DOUBLINGS) *outcome = ARROW_STALLED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Search *s, ArrowBundles start, ArrowOutcome *outcome)
{
  ArrowKrylov *const k      = &s->krylov;
  const PetscInt     needed = s->pairs->wanted - k->locked;
  PetscInt           blocks = ArrowBundlesFor(needed) / k->block + 1, shown = 0, safe = 0, deadline = PATIENCE;
  Progress           p = {0}, best = {.distance = PETSC_MAX_REAL};

  PetscFunctionBegin;
  PetscCall(ArrowKrylovStart(k, start));
  for (PetscInt restarts = 0;; restarts++) {
    PetscCall(Grow(s, blocks, &p));
    PetscCall(Record(s, &shown));
    PetscCall(CountSafePairs(s, &p, &safe));
    /* The last iteration ends after verification */
    if (safe < needed) PetscCall(ArrowReport(s->solver, s->pairs, k->locked + safe, shown));
    if (p.converged > best.converged || (p.distance > 0 && p.distance < best.distance / LEAST_PROGRESS)) {
      best     = (Progress){.converged = PetscMax(best.converged, p.converged), .distance = p.distance};
      deadline = restarts + PATIENCE;
    }
    if (s->solver->eps->reason != EPS_CONVERGED_ITERATING) *outcome = ARROW_STOPPED;
    else if (p.liftsTooFew && restarts) *outcome = ARROW_LIFTS_TOO_FEW;
    else if (!p.isDone && restarts == deadline) PetscCall(GiveUpIfBasisCanDouble(s, outcome));
    if (p.isDone || *outcome != ARROW_FOUND) break;
    blocks = BlocksToNextLook(k, &p);
    PetscCall(Restart(k, needed, KEPT_SHARES[restarts % PETSC_STATIC_ARRAY_LENGTH(KEPT_SHARES)], &p));
  }
  PetscCall(ArrowKrylovLock(k, safe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunUntilFound(Search *s, ArrowBundles start, ArrowOutcome *outcome)
{
  const ArrowKrylov *k = &s->krylov;

  PetscFunctionBegin;
  for (*outcome = ARROW_FOUND; *outcome == ARROW_FOUND && k->locked < s->pairs->wanted; start.count = 0) PetscCall(Run(s, start, outcome));
  PetscCall(ArrowBundlesCopy(ArrowKrylovLocked(k), s->pairs->vectors));
  s->pairs->count = k->locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLanczos(ArrowSolver *solver, ArrowOperator *op, const ArrowFilter *filter, ArrowBundles basis, PetscReal norm,
                            ArrowBundles start, ArrowPairs *pairs, ArrowOutcome *outcome)
{
  Search search = {.solver = solver, .norm = norm, .pairs = pairs};

  PetscFunctionBegin;
  pairs->count = pairs->converged = 0;
  solver->summary->block          = ArrowBlockWidth(pairs->wanted);
  PetscCall(ArrowKrylovCreate(op, filter, basis, solver->summary->block, &solver->seed, &search.krylov));
  const PetscErrorCode error = RunUntilFound(&search, start, outcome);

  PetscCall(ArrowKrylovDestroy(&search.krylov));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
