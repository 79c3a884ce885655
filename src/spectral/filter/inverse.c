#include "spectral/filter/inverse.h"

/* The most that one block usually takes off a residual, on the structured graphs of share/doc/performance.md */
static const double FASTEST = 3000;

/* The bundles of the work space */
enum { ORDERED, RIGHT_SIDE, RESIDUAL, WORK_BUNDLES };

static PetscReal SignOfEnd(const ArrowInverse *inverse, int end)
{
  return inverse->which == ARROW_SMALLEST || inverse->which == ARROW_NEXT_BELOW || end ? -1 : 1;
}

PetscErrorCode ArrowInverseCreate(ArrowOperator *op, PetscObject owner, PetscInt64 *solves, ArrowInverse *inverse)
{
  PetscFunctionBegin;
  *inverse        = (ArrowInverse){.op = op};
  inverse->solves = solves;
  PetscCall(ArrowFactorCreate(op->A, op->mass ? op->mass->A : NULL, op->scale, op->like.kernels, owner, inverse->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseSetUp(ArrowInverse *inverse, ArrowWhich which, ArrowFactorKind kind, PetscBool mayPass)
{
  ArrowBundles deflation;

  PetscFunctionBegin;
  inverse->which   = which;
  inverse->mayPass = mayPass;
  inverse->ends    = ArrowEnds(which);
  PetscCall(ArrowFactorSetKind(inverse->factor, kind, inverse->ends == 2 ? &inverse->factor[1] : NULL));
  inverse->multiplies = (PetscBool)(inverse->op->mass || ArrowIsInterior(which));
  if (inverse->multiplies) {
    PetscCall(ArrowBundlesCreate(inverse->op->like, MAT_ARROW_PRECISION_NATIVE, WORK_BUNDLES, &inverse->work));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  inverse->inOrder = (ArrowOperator){.scale = inverse->op->scale, .inner = inverse->op->inner, .traits = inverse->op->traits};
  PetscCall(ArrowOperatorGetDeflation(inverse->op, MAT_ARROW_PRECISION_NATIVE, &deflation));
  PetscCall(ArrowBundlesCreate(deflation, deflation.precision, deflation.count, &inverse->inOrder.deflation[deflation.precision]));
  PetscCall(ArrowBundlesCarry(inverse->factor->order, SCATTER_FORWARD, deflation, inverse->inOrder.deflation[deflation.precision]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseDestroy(ArrowInverse *inverse)
{
  PetscFunctionBegin;
  for (int end = 0; end < 2; end++) PetscCall(ArrowFactorDestroy(&inverse->factor[end]));
  PetscCall(ArrowOperatorDestroy(&inverse->inOrder));
  PetscCall(ArrowBundlesDestroy(&inverse->work));
  *inverse = (ArrowInverse){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The deflated eigenvalues beyond the shift at one end */
static PetscInt CountPassed(const ArrowInverse *inverse, int end)
{
  PetscInt count = 0;

  if (ArrowIsInterior(inverse->which)) return inverse->op->traits.rows;
  for (PetscInt t = 0; t < ArrowDeflated(&inverse->op->traits); t++)
    count += SignOfEnd(inverse, end) * inverse->op->deflatedValues[t] > inverse->shift;
  return inverse->mayPass ? count : 0;
}

PetscErrorCode ArrowInverseSetShift(ArrowInverse *inverse, PetscReal shift, PetscBool *works)
{
  ArrowDefiniteness worst = ARROW_DEFINITE, definiteness;
  PetscReal         leastDiagonal;

  PetscFunctionBegin;
  inverse->shift = shift;
  inverse->unit  = PETSC_MAX_REAL;
  for (int end = 0; end < inverse->ends && worst != ARROW_NOT_DEFINITE; end++) {
    PetscCall(
      ArrowFactorize(&inverse->factor[end], SignOfEnd(inverse, end), shift, CountPassed(inverse, end), &leastDiagonal, &definiteness));
    inverse->unit = PetscMin(inverse->unit, leastDiagonal > 0 ? leastDiagonal : inverse->factor->lightestRow);
    worst         = PetscMax(worst, definiteness);
  }
  if (ArrowIsInterior(inverse->which)) inverse->unit = PetscAbsReal(shift);
  *works               = (PetscBool)(worst != ARROW_NOT_DEFINITE);
  inverse->isCertified = (PetscBool)(worst == ARROW_DEFINITE || (!inverse->op->mass && shift > ArrowGershgorin(inverse)));
  PetscCall(PetscInfo(inverse->factor->owner, "The shift %.12g %s\n", (double)(shift * inverse->op->scale), *works ? "works" : "fails"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those within a distance of the target, on the wanted sides */
static PetscErrorCode CountWithin(ArrowInverse *inverse, PetscReal distance, PetscReal margin, PetscInt *count)
{
  const PetscReal sign = SignOfEnd(inverse, 0);
  PetscInt        from = 0, to = 0;

  PetscFunctionBegin;
  if (distance > 0)
    PetscCall(ArrowFactorCountBeyond(inverse->factor, sign, inverse->which == ARROW_NEAREST ? -distance : 0, margin, &from));
  if (distance > 0 && from >= 0) PetscCall(ArrowFactorCountBeyond(inverse->factor, sign, distance, margin, &to));
  *count = from < 0 || to < 0 ? ARROW_NO_INERTIA : from - to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseCountAbove(ArrowInverse *inverse, PetscReal height, PetscReal margin, PetscInt *count)
{
  PetscInt atEnd = 0;

  PetscFunctionBegin;
  *count = 0;
  if (ArrowIsInterior(inverse->which)) {
    PetscCall(CountWithin(inverse, -height, margin, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int end = 0; end < inverse->ends && *count >= 0; end++) {
    PetscCall(ArrowFactorCountBeyond(&inverse->factor[end], SignOfEnd(inverse, end), height, margin, &atEnd));
    *count = atEnd < 0 ? atEnd : *count + atEnd;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the operator's order; y may be b */
static PetscErrorCode SolveOnce(ArrowInverse *inverse, int end, PetscReal weight, ArrowBundles b, ArrowBundles y)
{
  const ArrowBundles ordered = ArrowSlice(inverse->work, ORDERED, 1);

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCarry(inverse->factor->order, SCATTER_FORWARD, b, ordered));
  PetscCall(ArrowFactorSolve(&inverse->factor[end], weight, ordered, ordered));
  PetscCall(ArrowBundlesCarry(inverse->factor->order, SCATTER_REVERSE, ordered, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What y lacks of solving (shift M - sign A) y = weight b, times the sign */
static PetscErrorCode FindResidual(ArrowInverse *inverse, PetscReal weight, ArrowBundles y)
{
  const ArrowBundles residual = ArrowSlice(inverse->work, RESIDUAL, 1);
  const PetscReal    sign     = SignOfEnd(inverse, 0);
  ArrowBundles       weighed;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorMultiply(inverse->op, y, residual));
  PetscCall(ArrowOperatorWeigh(inverse->op, y, &weighed));
  PetscCall(ArrowBundlesAdd(-sign * inverse->shift, weighed, residual));
  PetscCall(ArrowBundlesAdd(sign * weight, ArrowSlice(inverse->work, RIGHT_SIDE, 1), residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refine(ArrowInverse *inverse, ArrowBundles y)
{
  const ArrowBundles residual = ArrowSlice(inverse->work, RESIDUAL, 1);

  PetscFunctionBegin;
  PetscCall(SolveOnce(inverse, 0, SignOfEnd(inverse, 0), residual, residual));
  PetscCall(ArrowBundlesAdd(1, residual, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = weight (shift M - sign A)^-1 M x, where y may be x */
static PetscErrorCode Solve(ArrowInverse *inverse, int end, PetscReal weight, ArrowBundles x, ArrowBundles y)
{
  ArrowBundles weighed;

  PetscFunctionBegin;
  if (!inverse->multiplies) {
    PetscCall(ArrowFactorSolve(&inverse->factor[end], weight, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowOperatorWeigh(inverse->op, x, &weighed));
  if (inverse->refinements) PetscCall(ArrowBundlesCopy(weighed, ArrowSlice(inverse->work, RIGHT_SIDE, 1)));
  PetscCall(SolveOnce(inverse, end, weight, weighed, y));
  for (int t = 0; t < inverse->refinements; t++) {
    PetscCall(FindResidual(inverse, weight, y));
    PetscCall(Refine(inverse, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseTuneRefinement(ArrowInverse *inverse, PetscReal goal, uint64_t *seed, PetscReal *residual)
{
  enum { MOST_REFINEMENTS = 4, LEAST_GAIN = 10 };
  const ArrowBundles b = ArrowSlice(inverse->work, RIGHT_SIDE, 1);
  PetscReal          lacks[ARROW_BUNDLE], lengths[ARROW_BUNDLE];
  ArrowBundles       y;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(b, b.precision, 1, &y));
  PetscCall(ArrowBundlesSetRandom(b, ARROW_BUNDLE, seed));
  PetscCall(SolveOnce(inverse, 0, inverse->unit, b, y));
  *residual = PETSC_MAX_REAL;
  for (int t = 0; t <= MOST_REFINEMENTS && *residual > goal; t++) {
    PetscReal worst = 0;

    if (t) PetscCall(Refine(inverse, y));
    PetscCall(FindResidual(inverse, inverse->unit, y));
    PetscCall(ArrowBundlesNorms(ArrowSlice(inverse->work, RESIDUAL, 1), lacks));
    PetscCall(ArrowBundlesNorms(y, lengths));
    for (int c = 0; c < ARROW_BUNDLE; c++) worst = lacks[c] < lengths[c] ? PetscMax(worst, lacks[c] / lengths[c]) : PETSC_MAX_REAL;
    if (!(worst < *residual / LEAST_GAIN)) break;
    *residual            = worst;
    inverse->refinements = t;
  }
  PetscCall(ArrowBundlesDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Inverse(const ArrowFilter *filter, ArrowBundles X, ArrowBundles Y)
{
  ArrowInverse *const inverse = filter->inverse;
  ArrowBundles        low     = {0};

  PetscFunctionBegin;
  if (inverse->ends == 2) PetscCall(ArrowBundlesCreate(X, X.precision, 1, &low));
  for (PetscInt p = 0; p < X.count; p++) {
    const ArrowBundles x = ArrowSlice(X, p, 1), y = ArrowSlice(Y, p, 1);

    if (low.count) PetscCall(Solve(inverse, 1, inverse->unit, x, low));
    PetscCall(Solve(inverse, 0, SignOfEnd(inverse, 0) * inverse->unit, x, y));
    if (low.count) PetscCall(ArrowBundlesAdd(-1, low, y));
  }
  PetscCall(ArrowBundlesDestroy(&low));
  *inverse->solves += (PetscInt64)ArrowColumns(X) * (inverse->ends + inverse->refinements);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Invert_Inverse(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue)
{
  const ArrowInverse *inverse = filter->inverse;
  const PetscReal     s = inverse->shift, sign = SignOfEnd(inverse, 0), ratio = s / inverse->unit * value;

  *eigenvalue = value;
  /* Both ends together take lambda to 2 unit lambda / (s^2 - lambda^2) */
  if (inverse->ends == 2) *eigenvalue = s * ratio / (1 + PetscSqrtReal(1 + ratio * ratio));
  else if (ArrowIsInterior(inverse->which) ? value != 0 : sign * value > 0) *eigenvalue = sign * s - inverse->unit / value;
  else return PETSC_FALSE;
  return (PetscBool)(value != 0);
}

/* The vectors are taken one step further, which leaves only the distance to the shift. But that step damps nothing of another end. */
static PetscReal ResidualScale_Inverse(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue)
{
  return filter->inverse->unit / value / value + (filter->inverse->ends == 2 ? 2 * PetscAbsReal(eigenvalue / value) : 0);
}

static PetscReal Mirror_Interior(const ArrowFilter *filter, PetscReal eigenvalue)
{
  const ArrowInverse *inverse = filter->inverse;

  return inverse->unit / PetscMax(PetscAbsReal(inverse->shift + eigenvalue), PETSC_MACHINE_EPSILON * inverse->unit);
}

ArrowFilter ArrowInverseFilter(ArrowInverse *inverse)
{
  return (ArrowFilter){Apply_Inverse,
                       Invert_Inverse,
                       ResidualScale_Inverse,
                       ArrowIsInterior(inverse->which) ? Mirror_Interior : NULL,
                       inverse->multiplies ? inverse->op : &inverse->inOrder,
                       inverse->which,
                       .fastest     = FASTEST,
                       .locksImages = PETSC_TRUE,
                       .order       = inverse->multiplies ? NULL : inverse->factor->order,
                       .inverse     = inverse};
}
