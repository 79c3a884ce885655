/* Products with a rectangle, its transpose and its Gram matrix. */
#include "operator/rectangle.h"

static const ArrowBundles NONE = {0};

/* ---- With at most the bundles of one pass ---- */

/* As many bundles as X has, and in its precision */
static PetscErrorCode GetWork(ArrowRectangle *r, ArrowSide side, ArrowBundles X, ArrowBundles *work)
{
  PetscFunctionBegin;
  if (r->work[side].precision != X.precision) PetscCall(ArrowBundlesDestroy(&r->work[side]));
  if (!r->work[side].count) PetscCall(ArrowBundlesCreate(r->like[side], X.precision, ArrowBundlesOfPass(X.precision), &r->work[side]));
  *work = ArrowSlice(r->work[side], 0, X.count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const PetscReal *weights;
  ArrowBundles     X;
} Scaling;

static void ScaleShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Scaling job = *(const Scaling *)context;

  for (PetscInt q = 0; q < job.X.count; q++) {
    for (size_t t = first * ARROW_BUNDLE_REALS; t < end * ARROW_BUNDLE_REALS; t++) {
      if (job.X.precision == MAT_ARROW_PRECISION_SINGLE) ((float *)job.X.bundle[q])[t] *= (float)job.weights[t / ARROW_BUNDLE_REALS];
      else ((PetscReal *)job.X.bundle[q])[t] *= job.weights[t / ARROW_BUNDLE_REALS];
    }
  }
}

static PetscBool HasFactor(const ArrowRectangle *r, ArrowSide side)
{
  return (PetscBool)(side == ARROW_ROWS ? r->ones[0].count > 0 : r->weights != NULL);
}

/* P or D, in place */
static PetscErrorCode ApplyFactor(const ArrowRectangle *r, ArrowSide side, ArrowBundles X)
{
  PetscFunctionBegin;
  if (!HasFactor(r, side)) PetscFunctionReturn(PETSC_SUCCESS);
  if (side == ARROW_ROWS) PetscCall(ArrowBundlesProject(ArrowEuclidean, r->ones[X.precision], X));
  else ArrowRunShares(ArrowWorkersOfBundles(X), X.rows->n, ScaleShare, &(Scaling){r->weights, X});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same on a copy, unless X is work space already */
static PetscErrorCode PrepareOperand(ArrowRectangle *r, ArrowSide side, ArrowBundles X, ArrowBundles *operand)
{
  PetscFunctionBegin;
  *operand = X;
  if (HasFactor(r, side)) PetscCall(GetWork(r, side, X, operand));
  if (operand->bundle != X.bundle) PetscCall(ArrowBundlesCopy(X, *operand));
  PetscCall(ApplyFactor(r, side, *operand));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such products may be dear, so it leaves out the columns that are zero */
static PetscErrorCode MultiplyByColumns(ArrowRectangle *r, ArrowSide sideOfY, ArrowBundles X, ArrowBundles Y)
{
  const Vec    x = r->vectors[!sideOfY], y = r->vectors[sideOfY];
  PetscScalar *entries;
  PetscReal    length;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesZero(Y));
  for (PetscInt c = 0; c < ArrowColumns(X); c++) {
    PetscCall(VecGetArrayWrite(x, &entries));
    PetscCall(ArrowBundlesGetColumn(X, c, entries));
    PetscCall(VecRestoreArrayWrite(x, &entries));
    PetscCall(VecNorm(x, NORM_1, &length));
    if (length == 0) continue;
    PetscCall(sideOfY == ARROW_ROWS ? MatMult(r->A, x, y) : MatMultHermitianTranspose(r->A, x, y));
    PetscCall(VecScale(y, 1 / r->unit));
    PetscCall(VecGetArray(y, &entries));
    PetscCall(ArrowBundlesSetColumn(Y, c, entries));
    PetscCall(VecRestoreArray(y, &entries));
    r->products++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArrowSide MinorSide(const ArrowRectangle *r)
{
  return r->compressed.isByColumns ? ARROW_ROWS : ARROW_COLUMNS;
}

static PetscErrorCode MultiplyOnce(ArrowRectangle *r, ArrowSide sideOfY, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  PetscCall(PrepareOperand(r, (ArrowSide)!sideOfY, X, &X));
  if (ArrowRectangleHasEntries(r)) {
    if (sideOfY == MinorSide(r)) PetscCall(ArrowCompressedMultiply(&r->compressed, 1 / r->unit, NONE, X, Y));
    else PetscCall(ArrowCompressedMultiply(&r->compressed, 1 / r->unit, X, Y, NONE));
    r->products += ArrowColumns(X);
  } else PetscCall(MultiplyByColumns(r, sideOfY, X, Y));
  PetscCall(ApplyFactor(r, sideOfY, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fused pass can do nothing to the long side's vectors on the way. Centring them can be made up for afterwards. */
static PetscBool MayFuse(const ArrowRectangle *r)
{
  if (!ArrowRectangleHasEntries(r) || r->shortSide != MinorSide(r) || r->removed.count) return PETSC_FALSE;
  return (PetscBool)(r->longSide == ARROW_ROWS ? !r->hasLargeMeans : !r->weights);
}

static PetscErrorCode MultiplyFused(ArrowRectangle *r, ArrowBundles X, ArrowBundles between, ArrowBundles Y)
{
  PetscScalar along[ARROW_BUNDLE * ARROW_BUNDLE * ARROW_MOST_PASS_BUNDLES];

  PetscFunctionBegin;
  PetscCall(PrepareOperand(r, r->shortSide, X, &X));
  PetscCall(ArrowCompressedMultiply(&r->compressed, 1 / r->unit, X, between, Y));
  r->products += 2 * (PetscInt64)ArrowColumns(X);
  if (r->longSide == ARROW_ROWS && HasFactor(r, ARROW_ROWS)) {
    PetscCall(ArrowEuclidean.dot(NULL, r->means[X.precision], X, along));
    for (PetscInt t = 0; t < ARROW_BUNDLE * ArrowColumns(X); t++) along[t] = along[t] * (r->meansUnit / r->unit) * (r->meansUnit / r->unit);
    PetscCall(ArrowBundlesSubtract(r->means[X.precision], along, Y));
  }
  if (between.count) PetscCall(ApplyFactor(r, r->longSide, between));
  PetscCall(ApplyFactor(r, r->shortSide, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyThereAndBack(ArrowRectangle *r, ArrowBundles X, ArrowBundles between, ArrowBundles Y)
{
  PetscFunctionBegin;
  if (!between.count) PetscCall(GetWork(r, r->longSide, X, &between));
  PetscCall(MultiplyOnce(r, r->longSide, X, between));
  PetscCall(ArrowBundlesProject(ArrowEuclidean, r->removed, between));
  PetscCall(MultiplyOnce(r, r->shortSide, between, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- With any number ---- */

static PetscErrorCode CheckStop(const ArrowRectangle *r)
{
  PetscFunctionBegin;
  PetscCheck(!r->stop || !*r->stop, PETSC_COMM_SELF, PETSC_ERR_SIG, "The solve was stopped");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRectangleMultiply(ArrowRectangle *r, ArrowSide sideOfY, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < X.count; p += ArrowBundlesOfPass(X.precision))
    PetscCall(MultiplyOnce(r, sideOfY, ArrowSliceOfPass(X, p), ArrowSliceOfPass(Y, p)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRectangleMultiplyGram(ArrowRectangle *r, ArrowBundles X, ArrowBundles between, ArrowBundles Y)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < X.count; p += ArrowBundlesOfPass(X.precision)) {
    const ArrowBundles x = ArrowSliceOfPass(X, p), t = between.count ? ArrowSliceOfPass(between, p) : NONE, y = ArrowSliceOfPass(Y, p);

    PetscCall(CheckStop(r));
    PetscCall(MayFuse(r) ? MultiplyFused(r, x, t, y) : MultiplyThereAndBack(r, x, t, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowRectangleCanEvaluate(const ArrowRectangle *r)
{
  return (PetscBool)(MayFuse(r) && !r->compressed.halo && !HasFactor(r, ARROW_ROWS) && !HasFactor(r, ARROW_COLUMNS));
}

PetscErrorCode ArrowRectangleEvaluate(ArrowRectangle *r, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  for (PetscInt q = 0; q < X.count; q += ArrowBundlesOfPass(X.precision)) {
    PetscCall(ArrowCompressedEvaluate(&r->compressed, 1 / r->unit, p, r->stop, ArrowSliceOfPass(X, q), ArrowSliceOfPass(Y, q)));
    PetscCall(CheckStop(r));
  }
  r->products += 2 * (PetscInt64)p->degree * ArrowColumns(X);
  PetscFunctionReturn(PETSC_SUCCESS);
}
