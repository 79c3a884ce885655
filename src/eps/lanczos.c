/* Block Lanczos on a Chebyshev filter, with full orthogonalisation, thick restarts and locking.

   A *run* starts from a random block:
     1. Extend the Krylov basis of the filter, block by block, and take Ritz pairs.
     2. Ritz values never exceed the eigenvalues that they stand for, so they give a safe edge for a sharper filter. If that has a
        much higher degree, start again with it from the best Ritz vectors. The first filter is A itself.
     3. When the basis is full, keep the best Ritz vectors, and lock those whose true residuals have converged.
   A block sees only as many copies of an eigenvalue as it has columns. If a run finds about that many, another follows, orthogonal to
   all that is locked, until one finds nothing that is wanted.

   Filtering with an edge taken from Ritz values follows the block Chebyshev-Davidson method, as in Pang and Yang, arXiv 2212.04443.
   That method projects on A; projecting on the filter keeps the Krylov structure, and needs fewer products. */
#include "eps/lanczos.h"

enum { MOST_DEGREE = 2001, MOST_DEGREE_GROWTH = 10, FEWEST_STEPS = 4 };
/* Starting again loses the basis, so it takes a filter of this many times the degree, and pairs that are still far from converged */
static const double SHARPER = 2.5, FAR = 1e-4;
/* A narrow block needs fewer products and less orthogonalisation, and a wide one fewer steps, which count once they have this degree */
enum { WIDE_DEGREE = 15 };
/* The blocks that a solve usually takes with its last filter */
enum { EXPECTED_BLOCKS = 20 };
/* Eigenvalues this many tolerances apart may be copies */
enum { COPY_DISTANCE = 1000 };
/* Of an initial vector, beside a random one of unit length */
enum { INITIAL_WEIGHT = 10 };
/* Residuals that stop falling are accepted up to this many units of rounding */
enum { HIGHEST_FLOOR = 10000, FAILURES_BEFORE_MILDER_FILTER = 3 };

/* How far a run has come, by the estimated residuals */
typedef struct {
  PetscInt  needed;    /* of the first Ritz pairs */
  PetscInt  converged; /* of those, from the first on */
  PetscInt  lockable;  /* so far converged that their errors cannot hold up the others */
  PetscBool isCapped;  /* more are needed than there is room for */
  PetscReal worst;     /* residual among the needed */
} Progress;

/* Makes the block after the locked vectors the start of a new Krylov basis */
static PetscErrorCode StartBasis(ArrowLanczos *s)
{
  PetscFunctionBegin;
  s->active = s->near = 0;
  PetscCall(ArrowBasisOrthonormalize(&s->basis, 0, ArrowFirstActive(s), s->block, s->C, s->R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extend(ArrowLanczos *s)
{
  const PetscInt first = ArrowFirstActive(s), next = first + s->active + s->block;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorApply(&s->op, &s->filter, &s->basis, next - s->block, next, s->block));
  PetscCall(ArrowBasisOrthonormalize(&s->basis, first + s->near, next, s->block, s->C, s->R));
  for (size_t c = 0; c < (size_t)s->block; c++)
    PetscCall(PetscArraycpy(s->H + (s->active + c) * s->limit, s->C + c * next + first, s->active + s->block));
  s->near = s->active;
  s->active += s->block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far apart two heights must be to be told apart */
static PetscReal Resolution(const ArrowLanczos *s, PetscReal height)
{
  const PetscReal norm = ArrowNormEstimate(s), scale = s->eps->conv == EPS_CONV_REL   ? PetscAbsReal(height)
                                                       : s->eps->conv == EPS_CONV_ABS ? 1
                                                                                      : norm;

  return PetscMax(s->eps->tol * scale, s->floor * PETSC_MACHINE_EPSILON * norm);
}

static PetscBool IsAmongWanted(const ArrowLanczos *s, PetscInt t)
{
  const ArrowPair *pair  = &s->ritz[t];
  PetscInt         above = t;

  for (PetscInt l = 0; l < s->locked; l++) above += !pair->isKnown || s->pairs[l].height + Resolution(s, pair->height) >= pair->height;
  return (PetscBool)(above < s->wanted);
}

static PetscErrorCode Assess(const ArrowLanczos *s, Progress *p)
{
  const PetscInt room      = s->limit - s->locked - 2 * s->widestBlock;
  PetscBool      converged = PETSC_TRUE;
  PetscReal      error;

  PetscFunctionBegin;
  *p = (Progress){.needed = PetscMax(s->wanted - s->locked, 0)};
  while (p->needed < s->active && IsAmongWanted(s, p->needed)) p->needed++;
  /* Only a converged pair that is not wanted shows that nothing lies above what earlier runs have locked */
  if (s->inherited) p->needed++;
  p->isCapped            = (PetscBool)(p->needed > room);
  p->needed              = PetscMin(p->needed, room);
  p->worst               = p->needed > s->active ? PETSC_MAX_REAL : 0;
  const PetscInt present = PetscMin(p->needed, s->active);

  for (PetscInt t = 0; t < present; t++) {
    p->worst  = s->ritz[t].isKnown ? PetscMax(p->worst, s->ritz[t].residual) : PETSC_MAX_REAL;
    converged = (PetscBool)(converged && s->ritz[t].isKnown);
    if (converged) PetscCall(ArrowHasConverged(s, s->ritz[t].eigenvalue, s->caution * s->ritz[t].residual, &error, &converged));
    p->converged += converged;
  }
  PetscReal strictest = PETSC_MAX_REAL;

  for (PetscInt t = 0; t < present; t++) strictest = PetscMin(strictest, Resolution(s, s->ritz[t].isKnown ? s->ritz[t].height : 0));
  while (p->lockable < p->converged && 10 * s->caution * s->ritz[p->lockable].residual <= strictest) p->lockable++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Ritz pairs that a filter lifts, and that a restart keeps at least */
static PetscInt Guarded(const ArrowLanczos *s, const Progress *p)
{
  return p->needed + PetscMax(s->block, s->wanted * 2 / 5);
}

/* The edge lies at a later Ritz value, and clearly below the last needed one. Without such a value the filter stays. */
static ArrowFilter ProposeFilter(const ArrowLanczos *s, const Progress *p, ArrowSpectrum *spectrum)
{
  PetscInt edge = PetscMin(Guarded(s, p), s->active) - 1;

  *spectrum = s->spectrum;
  if (s->leak > Resolution(s, 0) + s->eps->tol * ArrowNormEstimate(s) || !p->needed || edge < p->needed || !s->ritz[p->needed - 1].isKnown)
    return s->filter;
  spectrum->lastWanted    = s->ritz[p->needed - 1].height;
  const PetscReal highest = spectrum->lastWanted - COPY_DISTANCE * Resolution(s, spectrum->lastWanted);

  while (edge + 1 < s->active && s->ritz[edge].isKnown && s->ritz[edge].height > highest) edge++;
  if (s->ritz[edge].isKnown) spectrum->edge = s->ritz[edge].height;
  if (spectrum->edge > highest) return s->filter;
  return ArrowFilterChoose(s->filter.which, spectrum, s->mostGain, PetscMin(MOST_DEGREE, MOST_DEGREE_GROWTH * (s->filter.degree + 1)));
}

/* The spectrum has proved wider than the filter allows for */
static PetscBool FilterIsSpoilt(const ArrowLanczos *s)
{
  for (const ArrowPair *pair = s->ritz; pair < s->ritz + s->active && s->filter.degree > 1; pair++) {
    if (PetscAbsReal(pair->value) > (pair->isKnown ? 10 * s->mostGain : 10)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Starts again from a block that mixes the best Ritz vectors. Neighbours, which may be copies, go to different columns. */
static PetscErrorCode ChangeFilter(ArrowLanczos *s, const ArrowFilter *filter, const ArrowSpectrum *spectrum, PetscInt mixed)
{
  const PetscInt first = ArrowFirstActive(s), n = s->active + s->block;

  PetscFunctionBegin;
  PetscCall(PetscInfo(s->eps, "Filter of degree %" PetscInt_FMT " on [%g, %g] after %" PetscInt64_FMT " products\n", filter->degree,
                      (double)(filter->center - filter->half), (double)(filter->center + filter->half), s->op.products));
  if (filter->degree >= WIDE_DEGREE) s->block = PetscMin(s->widestBlock, n);
  PetscCall(PetscArrayzero(s->C, (size_t)n * s->block));
  for (PetscInt t = 0; t < PetscMin(PetscMax(mixed, s->block), n); t++) {
    const double draw = ArrowUniform(ArrowHash(s->basis.draws++));

    s->C[(size_t)(t % s->block) * n + t] = (PetscReal)(draw < 0.5 ? draw - 1 : draw);
  }
  PetscCall(ArrowBasisRotate(&s->basis, first, n, s->C, s->block));
  s->filter        = *filter;
  s->spectrum      = *spectrum;
  s->highestDegree = PetscMax(s->highestDegree, filter->degree);
  PetscCall(
    ArrowOperatorReorderIfPays(&s->op, (double)EXPECTED_BLOCKS * (double)filter->degree * (double)s->block, &s->basis, first + s->block));
  PetscCall(StartBasis(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the monitors and the stopping test. Until the last run has ended, a copy may be missing, so not all pairs count. */
static PetscErrorCode Report(ArrowLanczos *s, PetscBool isFinished)
{
  const EPS eps   = s->eps;
  PetscInt  shown = 0;
  PetscBool converged;

  PetscFunctionBegin;
  for (; shown < PetscMin(s->locked + s->active, eps->ncv); shown++) {
    const ArrowPair *pair = shown < s->locked ? &s->pairs[shown] : &s->ritz[shown - s->locked];

    if (!pair->isKnown) break;
    eps->eigr[shown] = pair->eigenvalue;
    PetscCall(ArrowHasConverged(s, pair->eigenvalue, pair->residual, &eps->errest[shown], &converged));
  }
  eps->its++;
  eps->nconv = isFinished ? s->locked : PetscMin(s->locked, s->wanted - 1);
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, eps->nconv, s->wanted, &eps->reason, eps->stoppingctx));
  if (isFinished && eps->reason <= EPS_CONVERGED_ITERATING)
    eps->reason = eps->nconv == s->wanted ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  PetscCall(EPSMonitor(eps, eps->its, eps->nconv, eps->eigr, eps->eigi, eps->errest, shown));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Ritz problem can cost more than many blocks of a small matrix, so it is solved once they have cost as much */
static PetscBool IsRitzDue(const ArrowLanczos *s, PetscInt blocks)
{
  const double rows = (double)s->basis.rows->N / s->basis.rows->size, n = (double)s->active;

  return (PetscBool)(s->active >= PetscMax(s->wanted - s->locked + s->block, FEWEST_STEPS * s->block) &&
                     (double)blocks * rows * (double)s->block * (4 * n + 20 * (double)s->filter.degree) >= 100 * n * n * n);
}

/* Extends the basis until it is full, or the needed pairs seem to have converged, or another filter is due */
static PetscErrorCode Grow(ArrowLanczos *s, Progress *p, ArrowFilter *filter, ArrowSpectrum *spectrum, PetscBool *changesFilter)
{
  PetscFunctionBegin;
  for (PetscInt blocks = 1;; blocks++) {
    PetscCall(Extend(s));
    const PetscBool isFull = (PetscBool)(s->locked + s->active + s->block > s->limit);

    if (!isFull && !IsRitzDue(s, blocks)) continue;
    blocks = 0;
    PetscCall(ArrowComputeRitzPairs(s));
    PetscCall(Assess(s, p));
    *filter        = ProposeFilter(s, p, spectrum);
    *changesFilter = (PetscBool)((double)filter->degree >= SHARPER * (double)s->filter.degree &&
                                 (double)p->worst > FAR * (double)ArrowNormEstimate(s) / (double)(filter->degree * filter->degree));
    if (FilterIsSpoilt(s)) {
      *changesFilter = PETSC_TRUE;
      *filter        = ArrowFilterChoose(s->filter.which, spectrum, s->mostGain, s->filter.degree);
    }
    if (isFull || *changesFilter || p->converged == p->needed) PetscFunctionReturn(PETSC_SUCCESS);
  }
}

/* The estimates were wrong: by their model, or because rounding has stopped the true residuals. If that goes on, the filter's gain is
   to blame. */
static void Distrust(ArrowLanczos *s, PetscInt failures, ArrowFilter *filter, ArrowSpectrum *spectrum, PetscBool *changesFilter)
{
  if (failures > 1) s->floor = PetscMin(4 * s->floor, HIGHEST_FLOOR);
  s->caution *= 4;
  if (failures % FAILURES_BEFORE_MILDER_FILTER) return;
  s->caution     = 1;
  s->mostGain    = PetscSqrtReal(s->mostGain);
  *spectrum      = s->spectrum;
  *filter        = ArrowFilterChoose(s->filter.which, spectrum, s->mostGain, s->filter.degree);
  *changesFilter = PETSC_TRUE;
}

/* Until the needed pairs are locked, or the EPS stops it */
static PetscErrorCode Run(ArrowLanczos *s, PetscBool *isCapped)
{
  ArrowFilter   filter;
  ArrowSpectrum spectrum;
  Progress      p             = {0};
  PetscBool     changesFilter = PETSC_FALSE;
  PetscInt      failures      = 0;

  PetscFunctionBegin;
  s->inherited  = s->locked;
  s->seenCopies = s->block;
  PetscCall(StartBasis(s));
  while (s->eps->reason == EPS_CONVERGED_ITERATING) {
    PetscCall(Grow(s, &p, &filter, &spectrum, &changesFilter));

    /* Restart with the needed pairs and a part of the room beside them */
    const PetscInt  before = s->locked, room = s->limit - s->locked, guarded = Guarded(s, &p);
    const PetscBool seemsDone = (PetscBool)(p.converged == p.needed);
    const PetscInt  kept      = seemsDone || changesFilter ? guarded : PetscMax(guarded, p.needed + (room - p.needed) / 3);

    PetscCall(ArrowKeepRitzVectors(s, PetscMin(PetscMin(kept, room - s->block), s->active)));
    PetscCall(ArrowLock(s, seemsDone || s->eps->its + 1 >= s->eps->max_it ? p.converged : p.lockable));
    *isCapped = p.isCapped;
    if (s->locked - before == p.needed) PetscFunctionReturn(PETSC_SUCCESS);

    if (seemsDone) Distrust(s, ++failures, &filter, &spectrum, &changesFilter);
    PetscCall(Report(s, PETSC_FALSE));
    if (changesFilter && s->eps->reason == EPS_CONVERGED_ITERATING)
      PetscCall(ChangeFilter(s, &filter, &spectrum, guarded - (s->locked - before)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The highest eigenvalue of which the last run has found about as many copies as it can see */
static PetscReal HighestCrowd(const ArrowLanczos *s)
{
  PetscReal highest = PETSC_MIN_REAL;

  for (const ArrowPair *pair = s->pairs + s->inherited; pair < s->pairs + s->locked; pair++) {
    PetscInt copies = 0;

    for (PetscInt l = s->inherited; l < s->locked; l++)
      copies += PetscAbsReal(s->pairs[l].eigenvalue - pair->eigenvalue) <= COPY_DISTANCE * Resolution(s, pair->height);
    if (copies >= s->seenCopies - 1) highest = PetscMax(highest, pair->height);
  }
  return highest;
}

/* Takes the Ritz pairs of A itself in so many columns after the locked ones, and locks those that have converged */
static PetscErrorCode LockFromSubspace(ArrowLanczos *s, PetscInt count)
{
  const PetscInt first = ArrowFirstActive(s);

  PetscFunctionBegin;
  for (s->active = 0; s->active < count;) {
    const PetscInt k = PetscMin(s->block, count - s->active), image = first + count;

    PetscCall(ArrowBasisOrthonormalize(&s->basis, 0, first + s->active, k, s->C, s->R));
    PetscCall(ArrowOperatorApply(&s->op, &s->filter, &s->basis, first + s->active, image, k));
    PetscCall(ArrowBasisDot(&s->basis, first, s->active + k, image, k, s->C));
    for (size_t c = 0; c < (size_t)k; c++)
      PetscCall(PetscArraycpy(s->H + (s->active + c) * s->limit, s->C + c * (s->active + k), s->active + k));
    s->active += k;
  }
  PetscCall(PetscArrayzero(s->R, s->block * s->block));
  PetscCall(ArrowComputeRitzPairs(s));
  PetscCall(ArrowKeepRitzVectors(s, PetscMin(count, s->wanted)));
  PetscCall(ArrowLock(s, s->active));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A filter amplifies the deflation space too. That can be projected out afterwards only if the space is invariant. */
static PetscErrorCode InspectDeflationSpace(ArrowLanczos *s)
{
  const PetscInt n = s->deflated, image = n + s->limit;
  PetscScalar    leak;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < n; c++) {
    PetscReal radius = 0;

    PetscCall(ArrowOperatorApply(&s->op, &s->filter, &s->basis, c, image, 1));
    PetscCall(ArrowBasisProject(&s->basis, 0, n, image, 1));
    for (PetscInt t = 0; t < n; t++) radius += t == c ? 0 : PetscAbsScalar(s->basis.products[t]);
    s->spectrum.least    = PetscMin(s->spectrum.least, PetscRealPart(s->basis.products[c]) - radius);
    s->spectrum.greatest = PetscMax(s->spectrum.greatest, PetscRealPart(s->basis.products[c]) + radius);
    PetscCall(ArrowBasisDot(&s->basis, image, 1, image, 1, &leak));
    s->leak = PetscMax(s->leak, PetscSqrtReal(PetscRealPart(leak)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLanczosSolve(ArrowLanczos *s, PetscInt initial)
{
  const PetscInt size       = s->basis.rows->N - s->deflated;
  PetscBool      isFinished = PETSC_FALSE, isCapped = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(InspectDeflationSpace(s));
  if (size <= s->limit) {
    /* The whole space fits */
    for (PetscInt c = 0; c < size; c++) ArrowBasisRandomize(&s->basis, s->deflated + c, 0);
    s->floor = HIGHEST_FLOOR;
    if (size) PetscCall(LockFromSubspace(s, size));
    PetscCall(Report(s, PETSC_TRUE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (initial) PetscCall(LockFromSubspace(s, initial));
  while (s->eps->reason == EPS_CONVERGED_ITERATING) {
    /* What the initial space has left only leans on the random start, since it may lack a wanted direction */
    for (PetscInt c = 0; c < s->block; c++) ArrowBasisRandomize(&s->basis, ArrowFirstActive(s) + c, c < s->active ? INITIAL_WEIGHT : 0);
    PetscCall(Run(s, &isCapped));
    const PetscReal crowd = HighestCrowd(s);

    PetscCall(ArrowSortLocked(s));
    if (s->eps->reason != EPS_CONVERGED_ITERATING) break;
    const PetscReal last = s->pairs[s->locked - 1].height;

    /* More copies of the last wanted eigenvalue would change nothing */
    isFinished = (PetscBool)(s->locked == s->wanted && !isCapped && crowd <= last + Resolution(s, last));
    PetscCall(Report(s, isFinished));
    /* The next run may need eigenvalues that this filter damps, and has copies to find */
    s->block         = s->widestBlock;
    s->filter        = (ArrowFilter){s->filter.which, 1, 0, 1};
    s->spectrum.edge = PETSC_MIN_REAL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
