/* An operator's deflation space: the caller's vectors, and after them the pairs that the solve has locked. */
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
