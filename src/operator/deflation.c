/* An operator's deflation space: the caller's vectors, and after them the pairs that the solve has locked. */
#include "basis/dense.h"
#include "operator/operator.h"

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

/* Those of A within the caller's part */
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
    PetscCall(ArrowOperatorDot(op, D, image, within));
    PetscCall(ArrowBundlesSubtract(D, within, image));
    PetscCall(ArrowOperatorDot(op, image, image, &leak[0][0]));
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

PetscErrorCode ArrowOperatorSetDeflation(ArrowOperator *op, const ArrowProblem *problem)
{
  ArrowBundles *const native = &op->deflation[MAT_ARROW_PRECISION_NATIVE];
  ArrowTraits *const  traits = &op->traits;

  PetscFunctionBegin;
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++) PetscCall(ArrowBundlesDestroy(&op->deflation[precision]));
  if (op->like.backend->isDevice) {
    PetscCall(ArrowBundlesCreate(op->like, MAT_ARROW_PRECISION_NATIVE, problem->deflation.count, native));
    PetscCall(ArrowBundlesTransfer(problem->deflation, ArrowColumns(*native), *native));
  } else {
    *native         = ArrowSlice(problem->deflation, 0, problem->deflation.count);
    native->kernels = op->like.kernels;
  }
  op->deflatedValues       = problem->values;
  traits->dimension        = traits->rows - problem->deflated - problem->locked;
  traits->leastDeflated    = PETSC_MAX_REAL;
  traits->greatestDeflated = PETSC_MIN_REAL;
  if (!problem->values) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt t = 0; t < ArrowDeflated(traits); t++) {
    traits->leastDeflated    = PetscMin(traits->leastDeflated, problem->values[t]);
    traits->greatestDeflated = PetscMax(traits->greatestDeflated, problem->values[t]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
