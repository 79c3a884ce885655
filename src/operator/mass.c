/* What a mass matrix changes: the inner product and the residual. */
#include "operator/operator.h"

static PetscErrorCode Weigh(ArrowOperator *mass, ArrowBundles x, ArrowBundles *weighed)
{
  PetscFunctionBegin;
  if (!mass->terms.count) PetscCall(ArrowBundlesCreate(x, x.precision, 1, &mass->terms));
  *weighed = ArrowSlice(mass->terms, 0, 1);
  PetscCall(mass->ops->multiply(mass, x, *weighed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorWeigh(const ArrowOperator *op, ArrowBundles x, ArrowBundles *weighed)
{
  PetscFunctionBegin;
  *weighed = ArrowSlice(x, 0, 1);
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
  PetscReal   weights[ARROW_BUNDLE], lengths[ARROW_BUNDLE];

  PetscFunctionBegin;
  for (int c = 0; c < ARROW_BUNDLE; c++) {
    diagonal[c][c] = values[c];
    weights[c] = lengths[c] = 1;
  }
  PetscCall(ArrowBundlesSubtract(weighed, &diagonal[0][0], image));
  if (op->mass) {
    PetscCall(ArrowBundlesNorms(weighed, weights));
    PetscCall(ArrowBundlesNorms(x, lengths));
  }
  PetscCall(ArrowOperatorDeflateImage(op, image));
  PetscCall(ArrowBundlesNorms(image, residuals));
  for (int c = 0; c < ARROW_BUNDLE; c++) {
    stretch[c] = weights[c] > 0 ? lengths[c] / weights[c] : 1;
    if (weights[c] > 0) residuals[c] /= weights[c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDeflateImage(ArrowOperator *op, ArrowBundles image)
{
  const ArrowBundles D = op->deflation[MAT_ARROW_PRECISION_NATIVE];
  ArrowBundles       within, weighed;
  PetscScalar       *C;

  PetscFunctionBegin;
  if (!op->mass || !D.count) {
    PetscCall(ArrowBundlesProject(ArrowEuclidean, D, image));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1((size_t)ArrowColumns(D) * ARROW_BUNDLE, &C));
  PetscCall(ArrowBundlesCreate(image, image.precision, 1, &within));
  PetscCall(ArrowDotWithImage(D, image, C));
  PetscCall(ArrowBundlesCombine(D, C, within));
  PetscCall(Weigh(op->mass, within, &weighed));
  PetscCall(ArrowBundlesAdd(-1, weighed, image));
  PetscCall(ArrowBundlesDestroy(&within));
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
