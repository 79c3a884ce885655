/* What all kinds of operator share. */
#include "operator/operator.h"
#include "basis/dense.h"
#include "operator/entries.h"
#include "operator/kernels.h"
#include "operator/matmult.h"

PetscErrorCode ArrowProblemGetTraits(const ArrowProblem *problem, ArrowTraits *traits)
{
  const PetscLayout rows       = problem->A->rmap;
  PetscBool         hasEntries = PETSC_FALSE;

  PetscFunctionBegin;
  *traits         = (ArrowTraits){.rows = rows->N, .dimension = rows->N - problem->deflated, .ranks = rows->size};
  traits->threads = PetscMax(problem->deflation.threads, 1);
  PetscCall(ArrowHasEntries(problem->A, &hasEntries));
  if (hasEntries) PetscCall(ArrowMeasureEntries(problem->A, traits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProblemDestroy(ArrowProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&problem->deflation));
  PetscCall(ArrowBundlesDestroy(&problem->hint));
  PetscCall(MatDestroy(&problem->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorMultiply(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  PetscCall(op->ops->multiply(op, X, Y));
  *op->products += ArrowColumns(X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorGetDeflation(ArrowOperator *op, MatArrowPrecision precision, ArrowBundles *deflation)
{
  const ArrowBundles native = op->deflation[MAT_ARROW_PRECISION_NATIVE];

  PetscFunctionBegin;
  if (!op->deflation[precision].bundle) {
    PetscCall(ArrowBundlesCreate(op->like, precision, native.count, &op->deflation[precision]));
    PetscCall(ArrowBundlesCopy(native, op->deflation[precision]));
  }
  *deflation = ArrowSlice(op->deflation[precision], 0, native.count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDeflate(ArrowOperator *op, ArrowBundles X)
{
  ArrowBundles deflation;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorGetDeflation(op, X.precision, &deflation));
  PetscCall(ArrowBundlesProject(op->inner, deflation, X));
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
      weights[c][0][c] = ArrowChebyshevCoefficient(p, t);
      weights[c][1][c] = -ArrowChebyshevCoefficient(p, t) * p->center;
      weights[c][2][c] = -1;
    }
    PetscCall(ArrowOperatorMultiply(op, current, next));
    PetscCall(ArrowBundlesCombine(terms, &weights[0][0][0], next));
    if (p->projectsEachStep) PetscCall(ArrowOperatorDeflate(op, next));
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
  if (op->ops->evaluate && !p->projectsEachStep) {
    PetscCall(op->ops->evaluate(op, p, X, Y));
    *op->products += (PetscInt64)p->degree * ArrowColumns(X);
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
  const PetscReal root = PetscSqrtReal((PetscReal)op->traits.rows);
  uint64_t        seed = UINT32_MAX;
  ArrowBundles    X;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(op->like, MAT_ARROW_PRECISION_NATIVE, 2, &X));
  for (PetscInt c = 0; c < ARROW_BUNDLE; c++) PetscCall(ArrowBundlesRandomize(X, c, &seed));
  PetscCall(ArrowOperatorMultiply(op, ArrowSlice(X, 0, 1), ArrowSlice(X, 1, 1)));
  for (size_t t = 0; t < (size_t)X.rows->n * ARROW_BUNDLE; t++) {
    const PetscReal entry = PetscAbsScalar(ArrowNativeColumn(X, ARROW_BUNDLE)[t]);

    sizes[t / ARROW_BUNDLE] = PetscMax(sizes[t / ARROW_BUNDLE], entry <= PETSC_MAX_REAL ? root * entry : PETSC_MAX_REAL);
  }
  PetscCall(ArrowBundlesDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorRowSizes(ArrowOperator *op, PetscReal *sizes[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(op->like.rows->n, sizes));
  PetscCall(op->ops->rowsizes ? op->ops->rowsizes(op, *sizes) : SampleRowSizes(op, *sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindScale(ArrowOperator *op)
{
  const MPI_Comm comm    = op->like.rows->comm;
  PetscReal      largest = 0, *sizes;
  int            exponent;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorRowSizes(op, &sizes));
  for (PetscInt i = 0; i < op->like.rows->n; i++) largest = PetscMax(largest, sizes[i]);
  PetscCall(PetscFree(sizes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPIU_MAX, comm));
  PetscCheck(largest < PETSC_MAX_REAL / 4, comm, PETSC_ERR_FP, "The matrix's products are infinite or not a number");
  (void)frexp((double)PetscMax(largest, 16 / PETSC_MAX_REAL), &exponent);
  if (largest > 0) op->scale = (PetscReal)ldexp(1, exponent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorGetDeflatedValues(ArrowOperator *op, PetscReal *values[], PetscBool *leaks)
{
  const ArrowBundles D = op->deflation[MAT_ARROW_PRECISION_NATIVE];
  const size_t       n = ArrowColumns(D);
  PetscScalar       *H, *vectors, leak[ARROW_BUNDLE][ARROW_BUNDLE];
  ArrowBundles       image;

  PetscFunctionBegin;
  *leaks = PETSC_FALSE;
  PetscCall(PetscMalloc1(n + 1, values));
  PetscCall(PetscMalloc2(n * n, &H, n * n, &vectors));
  PetscCall(ArrowBundlesCreate(D, D.precision, PetscMin(D.count, 1), &image));
  for (PetscInt p = 0; p < D.count; p++) {
    PetscScalar *const within = H + n * ARROW_BUNDLE * p;

    PetscCall(ArrowOperatorMultiply(op, ArrowSlice(D, p, 1), image));
    PetscCall(ArrowOperatorDot(op, D, image, within));
    PetscCall(ArrowBundlesSubtract(D, within, image));
    PetscCall(ArrowOperatorDot(op, image, image, &leak[0][0]));
    /* A leak changes a function of the deflated matrix by its square */
    for (int c = 0; c < ARROW_BUNDLE; c++) *leaks = (PetscBool)(*leaks || PetscRealPart(leak[c][c]) > PETSC_MACHINE_EPSILON / 100);
  }
  PetscCall(ArrowDenseSolve(D.rows->comm, ArrowDeflated(&op->traits), H, (PetscInt)n, *values, vectors));
  PetscCall(ArrowBundlesDestroy(&image));
  PetscCall(PetscFree2(H, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InspectDeflationSpace(ArrowOperator *op)
{
  PetscReal *values;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorGetDeflatedValues(op, &values, &op->traits.leaks));
  op->traits.leastDeflated    = values[0];
  op->traits.greatestDeflated = values[ArrowDeflated(&op->traits) - 1];
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeDeflationSpace(const ArrowProblem *problem, ArrowOperator *op)
{
  ArrowBundles *const native = &op->deflation[MAT_ARROW_PRECISION_NATIVE];

  PetscFunctionBegin;
  if (op->like.backend->isDevice) {
    PetscCall(ArrowBundlesCreate(op->like, MAT_ARROW_PRECISION_NATIVE, problem->deflation.count, native));
    PetscCall(ArrowBundlesTransfer(problem->deflation, problem->deflated, *native));
  } else {
    *native         = ArrowSlice(problem->deflation, 0, problem->deflation.count);
    native->kernels = op->like.kernels;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorCreate(const ArrowProblem *problem, const ArrowTraits *traits, const ArrowKernelUse *use, PetscReal scale,
                                   PetscInt64 *products, ArrowOperator *op)
{
  PetscFunctionBegin;
  *op          = (ArrowOperator){.A = problem->A, .scale = scale > 0 ? scale : 1, .inner = ArrowEuclidean, .traits = *traits};
  op->like     = ArrowSlice(problem->deflation, 0, 0);
  op->products = products;
  if (!traits->entries) PetscCall(ArrowOperatorSetUp_MatMult(op));
  else PetscCall(use ? ArrowOperatorSetUp_Kernels(op, use) : ArrowOperatorSetUp_Entries(op));
  PetscCall(TakeDeflationSpace(problem, op));
  if (scale < 0) PetscCall(FindScale(op));
  /* The kernels round the entries as they are, not scaled, so those must lie well within float's range */
  if (op->scale <= 1e-20 || op->scale >= 1e20) op->traits.hasSingle = PETSC_FALSE;
  if (scale < 0 && problem->deflated) PetscCall(InspectDeflationSpace(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op)
{
  PetscFunctionBegin;
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++) PetscCall(ArrowBundlesDestroy(&op->deflation[precision]));
  if (op->ops) PetscCall(op->ops->destroy(op));
  op->ops = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
