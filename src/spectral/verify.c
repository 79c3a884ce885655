/* Verification, the one phase that may call a pair converged.

   Takes orthonormal vectors. Multiplies them by A itself in PETSc's precision, and passes a pair if the caller's test does, or if its
   residual is both as small as rounding allows and too small to matter. Where there is a factor, its inertia then shows that no
   eigenvalue is missing. */
#include "spectral/phases.h"

/* Of a vector's squared length: so much may lie in rows that are too light for its residual */
static const PetscReal MOST_IN_LIGHT_ROWS = 0.1;

/* The Rayleigh quotients and residuals of all columns, in the problem that the deflation space leaves */
static PetscErrorCode Measure(ArrowOperator *op, ArrowBundles X, PetscReal values[], PetscReal residuals[])
{
  ArrowBundles image;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &image));
  for (PetscInt p = 0; p < X.count; p++) {
    const ArrowBundles x = ArrowSlice(X, p, 1);
    PetscScalar        dots[ARROW_BUNDLE][ARROW_BUNDLE], diagonal[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};

    PetscCall(ArrowOperatorMultiply(op, x, image));
    PetscCall(ArrowOperatorDot(op, x, image, &dots[0][0]));
    for (int c = 0; c < ARROW_BUNDLE; c++) diagonal[c][c] = values[p * ARROW_BUNDLE + c] = PetscRealPart(dots[c][c]);
    PetscCall(ArrowBundlesSubtract(x, &diagonal[0][0], image));
    PetscCall(ArrowOperatorDeflate(op, image));
    PetscCall(ArrowBundlesNorms(image, residuals + p * ARROW_BUNDLE));
  }
  PetscCall(ArrowBundlesDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding keeps a residual above a multiple of the norm, which one huge entry can make larger than the wanted eigenvalues. So the
   residual must also be small beside the eigenvalue, whose error goes with its square. Or else beside the rows in which the vector
   lies: by the tolerance if the eigenvalue is a true zero, which lies far below its residual, and otherwise by their own rounding. */
static PetscErrorCode IsNegligible(const ArrowRequest *request, const PetscReal rowSizes[], ArrowBundles X, PetscInt column,
                                   PetscReal value, PetscReal residual, PetscBool *isNegligible)
{
  const PetscReal tolerance = PetscMax(request->tolerance, PETSC_SQRT_MACHINE_EPSILON / 2);
  const PetscReal share     = PetscAbsReal(value) < residual / 10 ? tolerance : ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON;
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
  *isNegligible = (PetscBool)(residual <= PetscSqrtReal(tolerance) / 10 * PetscAbsReal(value) || inLightRows <= MOST_IN_LIGHT_ROWS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowJudgePairs(const ArrowRequest *request, ArrowOperator *op, int floor, ArrowPairs *pairs)
{
  const ArrowBundles X = ArrowSlice(pairs->vectors, 0, ArrowBundlesFor(pairs->count));
  PetscReal         *values, *residuals, *rowSizes = NULL;
  PetscBool          hasRowSizes = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(ArrowColumns(X), &values, ArrowColumns(X), &residuals));
  PetscCall(Measure(op, X, values, residuals));
  pairs->converged = 0;
  pairs->residual  = 0;
  for (PetscInt t = 0; t < pairs->count; t++) {
    pairs->value[t] = values[t] * op->scale;
    pairs->residual = PetscHypotReal(pairs->residual, residuals[t] * op->scale);
    PetscCall(ArrowErrorOfPair(request, op, values[t], residuals[t], &pairs->error[t]));
    PetscBool passes = (PetscBool)(pairs->error[t] < request->tolerance);

    if (!passes && request->allowsRounding && residuals[t] <= (PetscReal)floor * PETSC_MACHINE_EPSILON * pairs->norm / op->scale) {
      if (!hasRowSizes) PetscCall(ArrowOperatorRowSizes(op, &rowSizes));
      hasRowSizes = PETSC_TRUE;
      PetscCall(IsNegligible(request, rowSizes, X, t, values[t], residuals[t], &passes));
      /* The error of such a pair is relative to the matrix */
      if (passes) pairs->error[t] = residuals[t];
    }
    if (passes && pairs->converged == t) pairs->converged++;
    if (!passes)
      PetscCall(PetscInfo(request->owner, "The residual of %g is %g\n", (double)pairs->value[t], (double)(residuals[t] * op->scale)));
  }
  PetscCall(PetscFree(rowSizes));
  PetscCall(PetscFree2(values, residuals));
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
  PetscReal        *values, *heights, last = PETSC_MAX_REAL, height = 0;
  PetscReal         margin = (2 * pairs->residual + ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON * pairs->norm) / s->op.scale;
  PetscInt          known = 0, count = -1;
  PetscBool         leaks;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorGetDeflatedValues(&s->op, &values, &leaks));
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
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowVerify(ArrowSolve *s)
{
  ArrowPairs *const pairs = &s->pairs;

  PetscFunctionBegin;
  if (pairs->converged < pairs->count && s->plan.precision == MAT_ARROW_PRECISION_NATIVE)
    PetscCall(ArrowJudgePairs(s->request, &s->op, ARROW_HIGH_FLOOR, pairs));
  if (s->outcome == ARROW_FOUND && pairs->converged < pairs->wanted)
    s->outcome = ArrowInverseHasFailed(&s->inverse) ? ARROW_BROKE : ARROW_INEXACT;
  if (s->outcome == ARROW_FOUND && s->plan.counts) PetscCall(CountEigenvalues(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
