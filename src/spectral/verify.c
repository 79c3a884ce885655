/* Verification, the one phase that may call a pair converged.

   Takes orthonormal vectors. Multiplies them by A itself in PETSc's precision, and passes a pair if the caller's test does, or if its
   residual is both as small as rounding allows and too small to matter. Where there is a factor, its inertia then shows that no
   eigenvalue is missing. */
#include "spectral/phases.h"

/* Of a vector's squared length: so much may lie in rows that are too light for its residual */
static const PetscReal MOST_IN_LIGHT_ROWS = 0.1;
/* Of the norm: far enough above rounding for an eigenvalue to be accurate */
static const PetscReal NEAR_THE_FLOOR = 100 * PETSC_SQRT_MACHINE_EPSILON;
/* In tolerances: how large a residual may be beside the reference. From the test case eps_huge_entries. */
static const PetscReal REFERENCE_SLACK = 30;
/* Of the largest wanted eigenvalue: an inexact operator with a larger residual than this is too rough to be solved */
static const PetscReal MOST_NOISE = 1e-3;

/* The Rayleigh quotients and residuals of all columns, in the problem that the deflation space leaves */
static PetscErrorCode Measure(ArrowOperator *op, ArrowBundles X, PetscReal values[], PetscReal residuals[], PetscReal stretch[])
{
  ArrowBundles image, weighed;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &image));
  for (PetscInt p = 0; p < X.count; p++) {
    const ArrowBundles x     = ArrowSlice(X, p, 1);
    const PetscInt     first = p * ARROW_BUNDLE;
    PetscScalar        dots[ARROW_BUNDLE][ARROW_BUNDLE];

    PetscCall(ArrowOperatorMultiply(op, x, image));
    PetscCall(ArrowDotWithImage(x, image, &dots[0][0]));
    for (int c = 0; c < ARROW_BUNDLE; c++) values[first + c] = PetscRealPart(dots[c][c]);
    PetscCall(ArrowOperatorWeigh(op, x, &weighed));
    PetscCall(ArrowOperatorResidual(op, x, weighed, values + first, image, residuals + first, stretch + first));
  }
  PetscCall(ArrowBundlesDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the floor of rounding is made of. It is measured when a pair first fails the caller's test. */
typedef struct {
  PetscBool isMeasured;
  PetscReal level, *rowSizes;
  PetscReal noise;     /* the level for inexact products, or 0 */
  PetscReal reference; /* the largest accurate eigenvalue of those that lie near the floor */
} Floor;

static PetscReal Tolerance(const ArrowRequest *request)
{
  return PetscMax(request->tolerance, PETSC_SQRT_MACHINE_EPSILON / 2);
}

/* The error of an eigenvalue goes with the square of the residual */
static PetscBool IsSmallBeside(const ArrowRequest *request, PetscReal value, PetscReal residual)
{
  return (PetscBool)(residual <= PetscSqrtReal(Tolerance(request)) / 10 * PetscAbsReal(value));
}

/* Whether it is so beside the rows in which the vector lies: by the tolerance if the eigenvalue is a true zero, which lies far below its
   residual, and otherwise by their own rounding */
static PetscErrorCode IsSmallBesideRows(const ArrowRequest *request, const PetscReal rowSizes[], ArrowBundles X, PetscInt column,
                                        PetscReal value, PetscReal residual, PetscBool *isSmall)
{
  const PetscReal share = PetscAbsReal(value) < residual / 10 ? Tolerance(request) : ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON;
  PetscScalar    *x;
  PetscReal       inLightRows = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(X.rows->n, &x));
  PetscCall(ArrowBundlesGetColumn(X, column, x));
  for (PetscInt i = 0; i < X.rows->n; i++) {
    if (rowSizes[i] > 0 && share * rowSizes[i] < residual) inLightRows += ArrowSquare(x[i]);
  }
  PetscCall(PetscFree(x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inLightRows, 1, MPIU_REAL, MPIU_SUM, X.rows->comm));
  *isSmall = (PetscBool)(inLightRows <= MOST_IN_LIGHT_ROWS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal FindReference(const ArrowRequest *request, const ArrowOperator *op, PetscInt count, const PetscReal values[],
                               const PetscReal residuals[], PetscReal norm)
{
  PetscReal reference = 0;

  for (PetscInt t = 0; op->deflatedValues && t < ArrowDeflated(&op->traits); t++) {
    if (PetscAbsReal(op->deflatedValues[t]) <= NEAR_THE_FLOOR * norm) reference = PetscMax(reference, PetscAbsReal(op->deflatedValues[t]));
  }
  for (PetscInt t = 0; t < count; t++) {
    if (PetscAbsReal(values[t]) <= NEAR_THE_FLOOR * norm && IsSmallBeside(request, values[t], residuals[t]))
      reference = PetscMax(reference, PetscAbsReal(values[t]));
  }
  return reference;
}

/* Rounding keeps a residual above a multiple of the norm. But one huge entry can make that larger than
   the wanted eigenvalues. So the residual must also be small beside its eigenvalue, beside its rows, or beside a reference, which shows
   that the spectrum fades into the floor and does not drop there from a cliff. */
static PetscErrorCode LiesAtFloor(const ArrowRequest *request, ArrowOperator *op, const ArrowPairs *pairs, PetscInt t, PetscReal value,
                                  PetscReal residual, Floor *floor, PetscBool *lies)
{
  PetscFunctionBegin;
  *lies = (PetscBool)(residual <= floor->noise);
  if (*lies || residual > floor->level) PetscFunctionReturn(PETSC_SUCCESS);
  *lies = (PetscBool)(pairs->havePassed || IsSmallBeside(request, value, residual) ||
                      residual <= REFERENCE_SLACK * Tolerance(request) * floor->reference);
  if (*lies) PetscFunctionReturn(PETSC_SUCCESS);
  if (!floor->isMeasured) PetscCall(ArrowOperatorRowSizes(op, ARROW_BUNDLE, &floor->rowSizes));
  floor->isMeasured = PETSC_TRUE;
  PetscCall(IsSmallBesideRows(request, floor->rowSizes, pairs->vectors, t, value, residual, lies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowJudgePairs(const ArrowRequest *request, ArrowOperator *op, int roundings, ArrowPairs *pairs)
{
  const ArrowBundles X     = ArrowSlice(pairs->vectors, 0, ArrowBundlesFor(pairs->count));
  const PetscReal    norm  = pairs->norm / op->scale;
  Floor              floor = {0};
  PetscReal         *values, *residuals, *stretch;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(ArrowColumns(X), &values, ArrowColumns(X), &residuals, ArrowColumns(X), &stretch));
  PetscCall(Measure(op, X, values, residuals, stretch));
  floor.reference = FindReference(request, op, pairs->count, values, residuals, norm);
  for (PetscInt t = 0; t < pairs->count; t++) floor.noise = PetscMax(floor.noise, MOST_NOISE * PetscAbsReal(values[t]));
  floor.noise      = PetscMin(floor.noise, pairs->noise / op->scale);
  pairs->converged = 0;
  pairs->residual = pairs->worstResidual = 0;
  for (PetscInt t = 0; t < pairs->count; t++) {
    pairs->value[t]      = values[t] * op->scale;
    pairs->worstResidual = PetscMax(pairs->worstResidual, residuals[t] * op->scale);
    PetscCall(ArrowErrorOfPair(request, op, values[t], residuals[t], &pairs->error[t]));
    PetscBool passes = (PetscBool)(pairs->error[t] < request->tolerance);

    if (!passes && request->allowsRounding) {
      floor.level = (PetscReal)roundings * PETSC_MACHINE_EPSILON * norm * stretch[t];
      PetscCall(LiesAtFloor(request, op, pairs, t, values[t], residuals[t], &floor, &passes));
      /* The error of such a pair is relative to the matrix */
      if (passes) pairs->error[t] = residuals[t];
    }
    /* It lies on the wrong side of the target */
    if (ArrowHeight(request->which, values[t]) == PETSC_MIN_REAL) passes = PETSC_FALSE;
    if (passes && pairs->converged == t) {
      pairs->converged++;
      pairs->residual = PetscHypotReal(pairs->residual, residuals[t] * op->scale);
    }
    if (!passes)
      PetscCall(PetscInfo(request->owner, "The residual of %g is %g\n", (double)pairs->value[t], (double)(residuals[t] * op->scale)));
  }
  PetscCall(PetscFree(floor.rowSizes));
  PetscCall(PetscFree3(values, residuals, stretch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A height just above the last pair's, and a margin away from all known ones. Gives how many of those lie above it. */
static PetscReal PlaceCount(PetscInt n, const PetscReal ascending[], PetscReal last, PetscReal margin, PetscInt *above)
{
  PetscReal height = last + margin;
  PetscInt  t      = 0;

  for (; t < n && ascending[t] < height + margin; t++) height = PetscMax(height, ascending[t] + margin);
  *above = n - t;
  return height;
}

/* Each known value lies within the residual of an eigenvalue of its own, so a larger count means that one is missing */
static PetscErrorCode CountEigenvalues(ArrowSolve *s)
{
  /* A factorisation that is not accurate enough may be so further from the eigenvalues */
  enum { TRIES = 2, FURTHER = 1000 };
  const ArrowPairs *pairs    = &s->pairs;
  const ArrowWhich  which    = s->request->which;
  const PetscInt    deflated = ArrowDeflated(&s->op.traits), n = deflated + pairs->count;
  const PetscReal  *values = s->op.deflatedValues;
  PetscReal        *heights, last = PETSC_MAX_REAL, height = 0;
  PetscReal         margin = PetscMax(ArrowMarginOfPairs(pairs), ArrowMarginOfPairs(&s->locked)) / s->op.scale;
  PetscInt          known = 0, count = -1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &heights));
  for (PetscInt t = 0; t < n; t++) heights[t] = ArrowHeight(which, t < deflated ? values[t] : pairs->value[t - deflated] / s->op.scale);
  for (PetscInt t = deflated; t < n; t++) last = PetscMin(last, heights[t]);
  PetscCall(PetscSortReal(n, heights));
  for (int t = 0; t < TRIES && count < known; t++) {
    height = PlaceCount(n, heights, last, margin, &known);
    PetscCall(ArrowInverseCountAbove(&s->inverse, height, margin / 2, &count));
    margin *= FURTHER;
  }
  PetscCall(PetscInfo(s->request->owner, "Inertia counts %" PetscInt_FMT " eigenvalues, and %" PetscInt_FMT " are known\n", count, known));
  if (count > known) {
    s->outcome         = ARROW_MISSED;
    s->pairs.converged = s->pairs.count = 0;
  } else if (count == known) s->summary->countedWithin = (height - last) * s->op.scale;
  PetscCall(PetscFree(heights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowVerify(ArrowSolve *s)
{
  ArrowPairs *const pairs = &s->pairs;

  PetscFunctionBegin;
  if (pairs->converged < pairs->count && s->plan.precision == MAT_ARROW_PRECISION_NATIVE)
    PetscCall(ArrowJudgePairs(s->request, &s->op, ARROW_HIGH_FLOOR, pairs));
  const PetscInt expected = s->outcome == ARROW_FOUND && s->plan.block > 1 ? pairs->wanted : PetscMax(pairs->count, 1);

  if (s->outcome != ARROW_STOPPED && pairs->converged < expected)
    s->outcome = ArrowInverseHasFailed(&s->inverse) ? ARROW_BROKE : ARROW_INEXACT;
  if (s->outcome == ARROW_FOUND && s->plan.filter == ARROW_FILTER_INVERSE && !s->op.traits.leaks) PetscCall(CountEigenvalues(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
