#include "spectral/filter/inverse.h"

/* The most that one block usually takes off a residual, on the structured graphs of share/doc/performance.md */
static const double FASTEST = 3000;

static PetscReal SignOfEnd(const ArrowInverse *inverse, int end)
{
  return inverse->which == ARROW_SMALLEST || end ? -1 : 1;
}

PetscErrorCode ArrowInverseCreate(ArrowOperator *op, PetscObject owner, PetscInt64 *solves, ArrowInverse *inverse)
{
  PetscFunctionBegin;
  *inverse        = (ArrowInverse){.op = op};
  inverse->solves = solves;
  PetscCall(ArrowFactorCreate(op->A, op->scale, op->like.kernels, owner, inverse->factor));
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
  *inverse = (ArrowInverse){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The deflated eigenvalues beyond the shift at one end */
static PetscInt CountPassed(const ArrowInverse *inverse, int end)
{
  PetscInt count = 0;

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
  *works               = (PetscBool)(worst != ARROW_NOT_DEFINITE);
  inverse->isCertified = (PetscBool)(worst == ARROW_DEFINITE || shift > ArrowGershgorin(inverse));
  PetscCall(PetscInfo(inverse->factor->owner, "The shift %.12g %s\n", (double)(shift * inverse->op->scale), *works ? "works" : "fails"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseCountAbove(ArrowInverse *inverse, PetscReal height, PetscReal margin, PetscInt *count)
{
  PetscInt atEnd = 0;

  PetscFunctionBegin;
  *count = 0;
  for (int end = 0; end < inverse->ends && *count >= 0; end++) {
    PetscCall(ArrowFactorCountBeyond(&inverse->factor[end], SignOfEnd(inverse, end), height, margin, &atEnd));
    *count = atEnd < 0 ? atEnd : *count + atEnd;
  }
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

    if (low.count) PetscCall(ArrowFactorSolve(&inverse->factor[1], inverse->unit, x, low));
    PetscCall(ArrowFactorSolve(&inverse->factor[0], SignOfEnd(inverse, 0) * inverse->unit, x, y));
    if (low.count) PetscCall(ArrowBundlesAdd(-1, low, y));
  }
  PetscCall(ArrowBundlesDestroy(&low));
  *inverse->solves += (PetscInt64)ArrowColumns(X) * inverse->ends;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Invert_Inverse(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue)
{
  const ArrowInverse *inverse = filter->inverse;
  const PetscReal     s = inverse->shift, sign = SignOfEnd(inverse, 0), ratio = s / inverse->unit * value;

  *eigenvalue = value;
  /* Both ends together take lambda to 2 unit lambda / (s^2 - lambda^2) */
  if (inverse->ends == 2) *eigenvalue = s * ratio / (1 + PetscSqrtReal(1 + ratio * ratio));
  else if (sign * value > 0) *eigenvalue = sign * s - inverse->unit / value;
  else return PETSC_FALSE;
  return (PetscBool)(value != 0);
}

/* The vectors are taken one step further, which leaves only the distance to the shift. But that step damps nothing of another end. */
static PetscReal ResidualScale_Inverse(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue)
{
  return filter->inverse->unit / value / value + (filter->inverse->ends == 2 ? 2 * PetscAbsReal(eigenvalue / value) : 0);
}

ArrowFilter ArrowInverseFilter(ArrowInverse *inverse)
{
  return (ArrowFilter){Apply_Inverse,
                       Invert_Inverse,
                       ResidualScale_Inverse,
                       NULL,
                       &inverse->inOrder,
                       inverse->which,
                       .fastest     = FASTEST,
                       .locksImages = PETSC_TRUE,
                       .order       = inverse->factor->order,
                       .inverse     = inverse};
}
