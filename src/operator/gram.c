#include "operator/gram.h"
#include "operator/rectangle.h"

/* The rectangle's unit keeps the products in range, so the operator's own scale stays 1 */
static PetscErrorCode Multiply_Gram(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  ArrowRectangle *const rectangle = (ArrowRectangle *)op->data;
  const PetscInt64      before    = rectangle->products;

  PetscFunctionBegin;
  PetscCall(ArrowRectangleMultiplyGram(rectangle, X, (ArrowBundles){0}, Y));
  *op->products += (rectangle->products - before) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate_Gram(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y)
{
  return ArrowRectangleEvaluate((ArrowRectangle *)op->data, p, X, Y);
}

static PetscErrorCode Destroy_Gram(PETSC_UNUSED ArrowOperator *op)
{
  return PETSC_SUCCESS;
}

PetscErrorCode ArrowOperatorSetUp_Gram(ArrowOperator *op, ArrowRectangle *rectangle)
{
  static const ArrowOperatorOps ops        = {.multiply = Multiply_Gram, .destroy = Destroy_Gram};
  static const ArrowOperatorOps evaluating = {.multiply = Multiply_Gram, .evaluate = Evaluate_Gram, .destroy = Destroy_Gram};
  ArrowTraits *const            traits     = &op->traits;

  PetscFunctionBegin;
  op->ops  = ArrowRectangleCanEvaluate(rectangle) ? &evaluating : &ops;
  op->data = rectangle;
  if (!ArrowRectangleHasEntries(rectangle)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++)
    traits->passBundles[precision] = ArrowBundlesOfPass((MatArrowPrecision)precision);
  traits->hasSingle = (PetscBool)(sizeof(PetscReal) > sizeof(float) && ArrowSuitsSingle(rectangle->unit) && !rectangle->hasExtremeWeights &&
                                  !rectangle->hasLargeMeans && !rectangle->removed.count);
  traits->work      = 2 * (double)rectangle->compressed.entries;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &traits->work, 1, MPI_DOUBLE, MPI_MAX, op->like.rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
