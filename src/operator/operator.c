#include "operator/operator.h"
#include "operator/device.h"
#include "mat/attach.h"
#include "mat/steps.h"
#include "sys/aij.h"

/* Filters of a lower degree come with solves that are too short for a wavefront */
enum { WAVEFRONT_DEGREE = 64 };

static PetscErrorCode RunOnHost(ArrowOperator *op, ArrowSteps *steps, ArrowBundles X, ArrowBundles Y)
{
  ArrowOperands operands = {.k = ARROW_BUNDLE, .precision = X.precision, .byRows = PETSC_TRUE, .rowsPrecision = X.precision};

  PetscFunctionBegin;
  for (PetscInt p = 0; p < X.count; p++) {
    operands.xRows = X.bundle[p];
    operands.yRows = Y.bundle[p];
    PetscCall(ArrowRunSteps(op->A, op->state, steps, &operands));
  }
  ArrowBundlesClearPadding(Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunKernels(ArrowOperator *op, ArrowSteps *steps, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  PetscCall(X.backend->isDevice ? ArrowRunOnDevice(op->A, op->state, steps, X, Y) : RunOnHost(op, steps, X, Y));
  *op->products += (PetscInt64)steps->count * ArrowColumns(X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByColumns(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  const PetscScalar *y;
  PetscScalar       *x;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < ArrowColumns(X); c++) {
    PetscCall(VecGetArrayWrite(op->work[0], &x));
    PetscCall(ArrowBundlesGetColumn(X, c, x));
    PetscCall(VecRestoreArrayWrite(op->work[0], &x));
    PetscCall(MatMult(op->A, op->work[0], op->work[1]));
    PetscCall(VecScale(op->work[1], 1 / op->scale));
    PetscCall(VecGetArrayRead(op->work[1], &y));
    PetscCall(ArrowBundlesSetColumn(Y, c, y));
    PetscCall(VecRestoreArrayRead(op->work[1], &y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorMultiply(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  const PetscScalar a = 1 / op->scale;

  PetscFunctionBegin;
  if (op->state) PetscCall(RunKernels(op, &(ArrowSteps){.count = 1, .a = &a}, X, Y));
  else {
    PetscCall(op->halo ? ArrowMultiplyEntries(op->A, op->scale, op->halo, X, Y) : MultiplyByColumns(op, X, Y));
    *op->products += ArrowColumns(X);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* T(t + 1) = a (A - center) T(t) - T(t - 1) */
static PetscReal Coefficient(const ArrowPolynomial *p, PetscInt t)
{
  return (t ? 2 : 1) / p->half;
}

static PetscErrorCode EvaluateFused(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y)
{
  PetscScalar *a, *b, *c;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(p->degree, &a, p->degree, &b, p->degree, &c));
  for (PetscInt t = 0; t < p->degree; t++) {
    a[t] = Coefficient(p, t) / op->scale;
    b[t] = -Coefficient(p, t) * p->center;
    c[t] = -1;
  }
  PetscCall(
    RunKernels(op, &(ArrowSteps){.count = p->degree, .a = a, .b = b, .c = c, .areFew = (PetscBool)(p->degree < WAVEFRONT_DEGREE)}, X, Y));
  PetscCall(PetscFree3(a, b, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `terms` has three bundles: the next, the current and the previous one */
static PetscErrorCode EvaluateByStep(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles terms, ArrowBundles X, ArrowBundles Y)
{
  const ArrowBundles next = ArrowSlice(terms, 0, 1), current = ArrowSlice(terms, 1, 1);

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCopy(X, current));
  PetscCall(ArrowBundlesZero(ArrowSlice(terms, 2, 1)));
  for (PetscInt t = 0; t < p->degree; t++) {
    PetscScalar weights[ARROW_BUNDLE][3][ARROW_BUNDLE] = {{{0}}};

    for (int c = 0; c < ARROW_BUNDLE; c++) {
      weights[c][0][c] = Coefficient(p, t);
      weights[c][1][c] = -Coefficient(p, t) * p->center;
      weights[c][2][c] = -1;
    }
    PetscCall(ArrowOperatorMultiply(op, current, next));
    PetscCall(ArrowBundlesCombine(terms, &weights[0][0][0], next));
    if (p->projectsEachStep) PetscCall(ArrowBundlesProject(op->deflation[X.precision], next));
    ArrowSwap(char *, terms.bundle[1], terms.bundle[2]);
    ArrowSwap(char *, terms.bundle[0], terms.bundle[1]);
  }
  PetscCall(ArrowBundlesCopy(current, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorEvaluate(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y)
{
  ArrowBundles terms;

  PetscFunctionBegin;
  if (op->state && !p->projectsEachStep) {
    PetscCall(EvaluateFused(op, p, X, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowBundlesCreate(X, X.precision, 3, &terms));
  for (PetscInt q = 0; q < X.count; q++) PetscCall(EvaluateByStep(op, p, terms, ArrowSlice(X, q, 1), ArrowSlice(Y, q, 1)));
  PetscCall(ArrowBundlesDestroy(&terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest of a row's products with a few random vectors */
static PetscErrorCode SampleRowSizes(ArrowOperator *op, PetscReal sizes[])
{
  const PetscReal root = PetscSqrtReal((PetscReal)op->A->rmap->N);
  uint64_t        seed = UINT32_MAX;
  ArrowBundles    X;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(op->deflation[0], MAT_ARROW_PRECISION_NATIVE, 1, &X));
  for (PetscInt c = 0; c < ARROW_BUNDLE; c++) PetscCall(ArrowBundlesRandomize(X, c, &seed));
  PetscCall(ArrowOperatorMultiply(op, X, X));
  for (size_t t = 0; t < (size_t)X.rows->n * ARROW_BUNDLE; t++) {
    const PetscReal entry = PetscAbsScalar(ArrowNativeColumn(X, 0)[t]), size = entry <= PETSC_MAX_REAL ? root * entry : PETSC_MAX_REAL;

    sizes[t / ARROW_BUNDLE] = PetscMax(sizes[t / ARROW_BUNDLE], size);
  }
  PetscCall(ArrowBundlesDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorRowSizes(ArrowOperator *op, PetscReal *sizes[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(op->A->rmap->n, sizes));
  PetscCall(op->hasEntries ? ArrowMeasureRows(op->A, op->scale, ArrowOperatorThreads(op), *sizes) : SampleRowSizes(op, *sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindScale(ArrowOperator *op)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)op->A);
  PetscReal      largest = 0, *sizes;
  int            exponent;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorRowSizes(op, &sizes));
  for (PetscInt i = 0; i < op->A->rmap->n; i++) largest = PetscMax(largest, sizes[i]);
  PetscCall(PetscFree(sizes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPIU_MAX, comm));
  PetscCheck(largest < PETSC_MAX_REAL / 4, comm, PETSC_ERR_FP, "The matrix's products are infinite or not a number");
  (void)frexp((double)PetscMax(largest, 16 / PETSC_MAX_REAL), &exponent);
  if (largest > 0) op->scale = (PetscReal)ldexp(1, exponent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gershgorin's circles of A within the deflation space, and the most that A takes out of it */
static PetscErrorCode InspectDeflationSpace(ArrowOperator *op)
{
  const ArrowBundles D = op->deflation[MAT_ARROW_PRECISION_NATIVE];
  const size_t       n = ArrowColumns(D);
  PetscScalar       *within, leak[ARROW_BUNDLE][ARROW_BUNDLE];
  ArrowBundles       image;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * ARROW_BUNDLE, &within));
  PetscCall(ArrowBundlesCreate(D, D.precision, 1, &image));
  for (PetscInt c = 0; c < op->deflated; c++) {
    const int column = c % ARROW_BUNDLE;
    PetscReal radius = 0;

    if (!column) {
      PetscCall(ArrowOperatorMultiply(op, ArrowSlice(D, c / ARROW_BUNDLE, 1), image));
      PetscCall(ArrowBundlesDot(D, image, within));
      PetscCall(ArrowBundlesSubtract(D, within, image));
      PetscCall(ArrowBundlesDot(image, image, &leak[0][0]));
    }
    for (PetscInt t = 0; t < op->deflated; t++) radius += t == c ? 0 : PetscAbsScalar(within[column * n + t]);
    op->leastDeflated    = PetscMin(op->leastDeflated, PetscRealPart(within[column * n + c]) - radius);
    op->greatestDeflated = PetscMax(op->greatestDeflated, PetscRealPart(within[column * n + c]) + radius);
    /* A leak changes a function of the deflated matrix by its square */
    if (PetscRealPart(leak[column][column]) > PETSC_MACHINE_EPSILON / 100) op->isInvariant = PETSC_FALSE;
  }
  PetscCall(ArrowBundlesDestroy(&image));
  PetscCall(PetscFree(within));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With rows as short as a bundle's, a ghost costs about as much as an entry */
static PetscErrorCode CoverWouldPay(Mat A, double steps, PetscBool *pays)
{
  /* Its price in steps, as measured, and an estimate of the share that it removes of the busiest rank's excess over the mean */
  static const double PRICE = 20, SAVING = 0.3;
  ArrowAIJ            aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscInt64 entries = aij.entries, busiest = entries + aij.nghost;

  PetscCall(ArrowReduce(A->rmap->comm, MPI_SUM, 1, &entries));
  PetscCall(ArrowReduce(A->rmap->comm, MPI_MAX, 1, &busiest));
  *pays = (PetscBool)(steps * SAVING * (double)(busiest * A->rmap->size - entries) > PRICE * (double)entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the entries where AIJ has them, unless a cover would pay. The matrix must not keep such a plan, so it goes into a state of
   the solve's own. */
static PetscErrorCode PlanLightly(ArrowOperator *op, double steps)
{
  const MatArrowState given     = op->state;
  PetscBool           coverPays = PETSC_FALSE;

  PetscFunctionBegin;
  if (op->A->rmap->size == 1 || given->plan || given->origin || given->layout.range || given->settings.view ||
      !ArrowMethodKeepsOwnBlock(&given->settings.method))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoverWouldPay(op->A, steps, &coverPays));
  if (coverPays) PetscFunctionReturn(PETSC_SUCCESS);
  if (given == op->A->spptr) {
    PetscCall(ArrowStateCreate(&op->state));
    op->state->settings       = given->settings;
    op->state->hasReadOptions = PETSC_TRUE;
  }
  op->state->settings.method.movesNothing = PETSC_TRUE;
  PetscCall(ArrowEnsurePlan(op->A, op->state));
  op->state->settings.method.movesNothing = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorCreate(Mat A, ArrowBundles deflation, PetscInt deflated, PetscReal scale, ArrowUse use, PetscInt64 *products,
                                   ArrowOperator *op)
{
  ArrowBundles like = deflation;

  PetscFunctionBegin;
  *op          = (ArrowOperator){.A                = A,
                                 .scale            = scale > 0 ? scale : 1,
                                 .deflated         = deflated,
                                 .isInvariant      = PETSC_TRUE,
                                 .leastDeflated    = PETSC_MAX_REAL,
                                 .greatestDeflated = PETSC_MIN_REAL};
  op->products = products;
  PetscCall(ArrowHasEntries(A, &op->hasEntries));
  if (op->hasEntries && !use.onlyVerifies) {
    PetscCall(ArrowStateBorrow(A, &op->state));
    if (use.steps > 0) PetscCall(PlanLightly(op, use.steps));
    PetscCall(ArrowEnsurePlan(A, op->state));
    PetscCall(ArrowHasHubs(A, &op->hasHubs));
    like.kernels = ArrowGetKernels(op->state->settings.kernel);
    if (use.deviceBundles) PetscCall(ArrowPlaceBundles(A, op->state, use.deviceBundles, use.prefersDevice, &like));
  } else PetscCall(op->hasEntries ? ArrowAIJCreateHalo(A, &op->halo) : MatCreateVecs(A, &op->work[0], &op->work[1]));
  for (int precision = 0; precision < (like.backend->isDevice ? 1 : ARROW_PRECISIONS); precision++) {
    PetscCall(ArrowBundlesCreate(like, (MatArrowPrecision)precision, deflation.count, &op->deflation[precision]));
    PetscCall(ArrowBundlesTransfer(deflation, deflated, op->deflation[precision]));
  }
  if (scale < 0) PetscCall(FindScale(op));
  if (deflated) PetscCall(InspectDeflationSpace(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op)
{
  PetscFunctionBegin;
  for (int t = 0; t < 2; t++) PetscCall(VecDestroy(&op->work[t]));
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++) PetscCall(ArrowBundlesDestroy(&op->deflation[precision]));
  PetscCall(PetscSFDestroy(&op->halo));
  if (op->state) PetscCall(ArrowStateReturn(op->A, &op->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels round the entries as they are, not scaled, so those must lie well within float's range */
PetscBool ArrowOperatorHasSingle(const ArrowOperator *op)
{
  return (PetscBool)(op->state && !ArrowOperatorIsOnDevice(op) && sizeof(PetscReal) > sizeof(float) && op->scale > 1e-20 &&
                     op->scale < 1e20);
}
