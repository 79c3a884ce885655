/* What a mass matrix changes: the inner product and the residual. */
#include "operator/operator.h"

static PetscErrorCode Weigh(ArrowOperator *mass, ArrowBundles x, ArrowBundles *weighed)
{
  PetscFunctionBegin;
  if (mass->terms.count < x.count) {
    PetscCall(ArrowBundlesDestroy(&mass->terms));
    PetscCall(ArrowBundlesCreate(x, x.precision, x.count, &mass->terms));
  }
  *weighed = ArrowSlice(mass->terms, 0, x.count);
  PetscCall(mass->ops->multiply(mass, x, *weighed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorWeigh(const ArrowOperator *op, ArrowBundles x, ArrowBundles *weighed)
{
  PetscFunctionBegin;
  *weighed = ArrowSlice(x, 0, x.count);
  if (op->mass) PetscCall(Weigh(op->mass, x, weighed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDotWithMass(void *mass, ArrowBundles V, ArrowBundles W, PetscScalar C[])
{
  ArrowBundles weighed;

  PetscFunctionBegin;
  for (PetscInt q = 0; q < W.count && V.count; q++) {
    PetscCall(Weigh((ArrowOperator *)mass, ArrowSlice(W, q, 1), &weighed));
    PetscCall(ArrowDotWithImage(V, weighed, C + (size_t)q * ARROW_BUNDLE * ArrowColumns(V)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorResidual(ArrowOperator *op, ArrowBundles x, ArrowBundles weighed, const PetscReal values[], ArrowBundles image,
                                     PetscReal residuals[], PetscReal stretch[])
{
  PetscScalar diagonal[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};
  PetscScalar weights[ARROW_BUNDLE][ARROW_BUNDLE]  = {{0}}, lengths[ARROW_BUNDLE][ARROW_BUNDLE];

  PetscFunctionBegin;
  for (int c = 0; c < ARROW_BUNDLE; c++) diagonal[c][c] = values[c];
  PetscCall(ArrowBundlesSubtract(weighed, &diagonal[0][0], image));
  if (op->mass) {
    PetscCall(ArrowEuclidean.dot(NULL, weighed, weighed, &weights[0][0]));
    PetscCall(ArrowEuclidean.dot(NULL, x, x, &lengths[0][0]));
  }
  PetscCall(ArrowOperatorDeflateImage(op, image));
  PetscCall(ArrowBundlesNorms(image, residuals));
  for (int c = 0; c < ARROW_BUNDLE; c++) {
    const PetscReal weight = PetscSqrtReal(PetscRealPart(weights[c][c]));

    stretch[c] = weight > 0 ? PetscSqrtReal(PetscRealPart(lengths[c][c])) / weight : 1;
    if (weight > 0) residuals[c] /= weight;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDeflateImage(ArrowOperator *op, ArrowBundles image)
{
  const ArrowBundles D = op->deflation[MAT_ARROW_PRECISION_NATIVE];
  ArrowBundles       within;
  PetscScalar       *C;

  PetscFunctionBegin;
  if (!op->mass || !D.count) {
    PetscCall(ArrowBundlesProject(ArrowEuclidean, D, image));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1((size_t)ArrowColumns(D) * ARROW_BUNDLE, &C));
  PetscCall(ArrowBundlesCreate(image, image.precision, 2, &within));
  PetscCall(ArrowDotWithImage(D, image, C));
  PetscCall(ArrowBundlesCombine(D, C, ArrowSlice(within, 0, 1)));
  PetscCall(op->mass->ops->multiply(op->mass, ArrowSlice(within, 0, 1), ArrowSlice(within, 1, 1)));
  PetscCall(ArrowBundlesAdd(-1, ArrowSlice(within, 1, 1), image));
  PetscCall(ArrowBundlesDestroy(&within));
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
