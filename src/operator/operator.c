/* What all kinds of operator share. */
#include "operator/operator.h"
#include "basis/dense.h"
#include "operator/entries.h"
#include "operator/gram.h"
#include "operator/kernels.h"
#include "operator/matmult.h"

PetscErrorCode ArrowProblemHasEntries(const ArrowProblem *problem, PetscBool *hasEntries)
{
  PetscFunctionBegin;
  *hasEntries = PETSC_FALSE;
  if (problem->A) PetscCall(ArrowHasEntries(problem->A, hasEntries));
  if (problem->M && *hasEntries) PetscCall(ArrowHasEntries(problem->M, hasEntries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProblemGetTraits(const ArrowProblem *problem, ArrowTraits *traits)
{
  const PetscLayout rows       = problem->deflation.rows;
  PetscBool         hasEntries = PETSC_FALSE;

  PetscFunctionBegin;
  *traits          = (ArrowTraits){.rows = rows->N, .dimension = rows->N - problem->deflated, .ranks = rows->size};
  traits->threads  = PetscMax(problem->deflation.threads, 1);
  traits->hasMass  = (PetscBool)(problem->M != NULL);
  traits->massless = problem->massless;
  PetscCall(ArrowProblemHasEntries(problem, &hasEntries));
  if (hasEntries) PetscCall(ArrowMeasureEntries(problem->A, traits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProblemDestroy(ArrowProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&problem->deflation));
  PetscCall(ArrowBundlesDestroy(&problem->initial));
  PetscCall(PetscFree(problem->values));
  PetscCall(VecDestroy(&problem->scaling));
  PetscCall(MatDestroy(&problem->A));
  PetscCall(MatDestroy(&problem->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorMultiply(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  PetscCall(op->ops->multiply(op, X, Y));
  if (op->traits.entries) *op->products += ArrowColumns(X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y = T(A) X for Chebyshev's polynomial of this degree, and only the product with A for the degree 1 */
static PetscErrorCode Advance(ArrowOperator *op, ArrowPolynomial p, PetscInt degree, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  p.degree = degree;
  p.period = 0;
  PetscCall(degree > 1 ? op->ops->evaluate(op, &p, X, Y) : ArrowOperatorMultiply(op, X, Y));
  if (degree > 1) *op->products += (PetscInt64)degree * ArrowColumns(X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev's polynomials nest, so the recurrence can take a whole period at a time. `room` has three times the bundles of X. */
static PetscErrorCode EvaluateInStrides(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles room, ArrowBundles X, ArrowBundles Y)
{
  const PetscInt        stride  = op->ops->evaluate ? PetscMax(p->period, 1) : 1;
  const ArrowPolynomial outer   = stride > 1 ? (ArrowPolynomial){.half = 1} : *p;
  ArrowBundles          current = X, previous = X;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < p->degree; t += stride) {
    const ArrowBundles image = ArrowSlice(room, t / stride % 3 * X.count, X.count), next = t + stride < p->degree ? image : Y;
    const PetscReal    coefficient = ArrowChebyshevCoefficient(&outer, t), factors[] = {coefficient, -coefficient * outer.center, -1};
    const int          count                                    = t ? 3 : 2;
    PetscScalar        weights[3 * ARROW_BUNDLE * ARROW_BUNDLE] = {0};

    for (int w = 0; w < count * ARROW_BUNDLE; w++) weights[w % ARROW_BUNDLE * count * ARROW_BUNDLE + w] = factors[w / ARROW_BUNDLE];
    PetscCall(Advance(op, *p, stride, current, image));
    for (PetscInt q = 0; q < X.count; q++) {
      ArrowBundles terms = ArrowSlice(room, 0, count);

      terms.bundle = (char *[]){image.bundle[q], current.bundle[q], previous.bundle[q]};
      PetscCall(ArrowBundlesCombine(terms, weights, ArrowSlice(next, q, 1)));
    }
    if (p->period) PetscCall(ArrowOperatorDeflate(op, next));
    previous = current;
    current  = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorEvaluate(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y)
{
  const PetscInt width = PetscMax(op->traits.passBundles[X.precision], 1);

  PetscFunctionBegin;
  if (op->ops->evaluate && !p->period) {
    PetscCall(Advance(op, *p, p->degree, X, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (op->terms.precision != X.precision) PetscCall(ArrowBundlesDestroy(&op->terms));
  if (!op->terms.count) PetscCall(ArrowBundlesCreate(X, X.precision, 3 * width, &op->terms));
  for (PetscInt q = 0; q < X.count; q += width)
    PetscCall(
      EvaluateInStrides(op, p, op->terms, ArrowSlice(X, q, PetscMin(width, X.count - q)), ArrowSlice(Y, q, PetscMin(width, X.count - q))));
  /* A Gram matrix's polynomials are too short to pay for new pages each time */
  if (!op->traits.passBundles[0]) PetscCall(ArrowBundlesDestroy(&op->terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest of a row's products with the first `count` columns of X, which become random. The second bundle gets those products. */
static PetscErrorCode SampleRowSizes(ArrowOperator *op, PetscInt count, ArrowBundles X, PetscReal sizes[])
{
  const PetscReal root = PetscSqrtReal((PetscReal)op->traits.rows);
  uint64_t        seed = UINT32_MAX;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesSetRandom(ArrowSlice(X, 0, 1), count, &seed));
  PetscCall(ArrowOperatorMultiply(op, ArrowSlice(X, 0, 1), ArrowSlice(X, 1, 1)));
  for (size_t t = 0; t < (size_t)X.rows->n * ARROW_BUNDLE; t++) {
    const PetscReal entry = PetscAbsScalar(ArrowNativeColumn(X, ARROW_BUNDLE)[t]);

    sizes[t / ARROW_BUNDLE] = PetscMax(sizes[t / ARROW_BUNDLE], entry <= PETSC_MAX_REAL ? root * entry : PETSC_MAX_REAL);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorRowSizes(ArrowOperator *op, PetscInt samples, PetscReal *sizes[])
{
  ArrowBundles X;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(op->like.rows->n, sizes));
  if (op->ops->rowsizes) PetscCall(op->ops->rowsizes(op, *sizes));
  else {
    PetscCall(ArrowBundlesCreate(op->like, MAT_ARROW_PRECISION_NATIVE, 2, &X));
    PetscCall(SampleRowSizes(op, samples, X, *sizes));
    PetscCall(ArrowBundlesDestroy(&X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindScale(ArrowOperator *op)
{
  const MPI_Comm comm    = op->like.rows->comm;
  PetscReal      largest = 0, *sizes;
  int            exponent;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorRowSizes(op, 1, &sizes));
  for (PetscInt i = 0; i < op->like.rows->n; i++) largest = PetscMax(largest, sizes[i]);
  PetscCall(PetscFree(sizes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPIU_MAX, comm));
  PetscCheck(largest < PETSC_MAX_REAL / 4, comm, PETSC_ERR_FP, "The matrix's products are infinite or not a number");
  (void)frexp((double)PetscMax(largest, 16 / PETSC_MAX_REAL), &exponent);
  if (largest > 0) op->scale = (PetscReal)ldexp(1, exponent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of A within the caller's deflation space */
static PetscErrorCode FindGivenValues(ArrowOperator *op, PetscInt count, PetscReal values[], PetscBool *leaks)
{
  const ArrowBundles D = ArrowSlice(op->deflation[MAT_ARROW_PRECISION_NATIVE], 0, ArrowBundlesFor(count));
  const size_t       n = ArrowColumns(D);
  PetscScalar       *H, *vectors, leak[ARROW_BUNDLE][ARROW_BUNDLE];
  ArrowBundles       image;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n * n, &H, n * n, &vectors));
  PetscCall(ArrowBundlesCreate(D, D.precision, 1, &image));
  for (PetscInt p = 0; p < D.count; p++) {
    PetscScalar *const within = H + n * ARROW_BUNDLE * p;

    PetscCall(ArrowOperatorMultiply(op, ArrowSlice(D, p, 1), image));
    PetscCall(ArrowDotWithImage(D, image, within));
    PetscCall(ArrowOperatorDeflateImage(op, image));
    PetscCall(ArrowDotWithImage(image, image, &leak[0][0]));
    /* A leak changes a function of the deflated matrix by its square */
    for (int c = 0; c < ARROW_BUNDLE; c++) *leaks = (PetscBool)(*leaks || PetscRealPart(leak[c][c]) > PETSC_MACHINE_EPSILON / 100);
  }
  PetscCall(ArrowDenseSolve(D.rows->comm, count, H, (PetscInt)n, values, vectors));
  PetscCall(ArrowBundlesDestroy(&image));
  PetscCall(PetscFree2(H, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorInspectDeflation(ArrowOperator *op, ArrowProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(problem->deflated, &problem->values));
  if (problem->deflated) PetscCall(FindGivenValues(op, problem->deflated, problem->values, &op->traits.leaks));
  PetscCall(ArrowOperatorSetDeflation(op, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMass(Mat M, ArrowOperator *op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(&op->mass));
  *op->mass = (ArrowOperator){.A = M, .scale = 1, .like = op->like, .products = op->products};
  op->inner = (ArrowInnerProduct){ArrowDotWithMass, op->mass};
  PetscCall(op->traits.entries ? ArrowOperatorSetUp_Entries(op->mass) : ArrowOperatorSetUp_MatMult(op->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorCreate(const ArrowProblem *problem, const ArrowTraits *traits, const ArrowKernelUse *use, PetscReal scale,
                                   PetscInt64 *products, ArrowOperator *op)
{
  PetscFunctionBegin;
  *op          = (ArrowOperator){.A = problem->A, .scale = scale > 0 ? scale : 1, .inner = ArrowEuclidean, .traits = *traits};
  op->like     = ArrowSlice(problem->deflation, 0, 0);
  op->products = products;
  if (problem->rectangle) PetscCall(ArrowOperatorSetUp_Gram(op, problem->rectangle));
  else if (!traits->entries) PetscCall(ArrowOperatorSetUp_MatMult(op));
  else PetscCall(use ? ArrowOperatorSetUp_Kernels(op, use) : ArrowOperatorSetUp_Entries(op));
  if (problem->M) PetscCall(CreateMass(problem->M, op));
  PetscCall(ArrowOperatorSetDeflation(op, problem));
  if (scale < 0 && !problem->rectangle) PetscCall(FindScale(op));
  /* The kernels round the entries as they are, not scaled, so those must lie well within float's range */
  if (op->scale <= 1e-20 || op->scale >= 1e20) op->traits.hasSingle = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op)
{
  PetscFunctionBegin;
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++) PetscCall(ArrowBundlesDestroy(&op->deflation[precision]));
  PetscCall(ArrowBundlesDestroy(&op->terms));
  if (op->ops) PetscCall(op->ops->destroy(op));
  op->ops = NULL;
  if (!op->mass) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesDestroy(&op->mass->terms));
  if (op->mass->ops) PetscCall(op->mass->ops->destroy(op->mass));
  PetscCall(PetscFree(op->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}
