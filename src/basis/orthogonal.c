/* Classical Gram-Schmidt on blocks. After a pass over the near bundles, only rounding errors lie along the others. So one more pass is
   usually enough, and it reads the basis twice: once for all products, W's own included, and once to subtract and normalise. */
#include "basis/orthogonal.h"
#include "basis/dense.h"
#include "sys/log.h"

enum { MOST_PASSES = 12, SQUARE = ARROW_WIDEST_BLOCK * ARROW_WIDEST_BLOCK };

static PetscReal SumOfSquares(PetscInt n, const PetscScalar x[], PetscInt stride)
{
  PetscReal sum = 0;

  for (PetscInt t = 0; t < n; t++) sum += ArrowSquare(x[(size_t)t * stride]);
  return sum;
}

/* Finds the U that makes W U orthonormal from the eigenvectors of W's Gram matrix (Stathopoulos and Wu's SVQB), which unlike Cholesky
   cannot fail, and updates R. A direction that is too short to measure is only enlarged, for the next pass; one that is below `noise`
   in the original block gets a zero column. `removed` is the squared length that W has just lost. */
static PetscErrorCode Normalize(ArrowBundles W, PetscInt k, const PetscScalar gram[], PetscInt ld, PetscReal removed, PetscReal noise,
                                PetscScalar U[], PetscScalar R[], PetscBool *isDone)
{
  const PetscReal epsilon = ArrowEpsilon(W.precision), worstCondition = epsilon > 1e-10 ? 30 : 300;
  PetscScalar     turned[SQUARE];
  PetscReal       square[ARROW_WIDEST_BLOCK];

  PetscFunctionBegin;
  PetscCall(ArrowDenseSolve(W.rows->comm, k, gram, ld, square, U));
  PetscCall(ArrowGemm("C", k, k, k, 1, U, k, R, k, 0, turned, k));
  const PetscReal size = PetscMax(square[k - 1], 0) + removed;

  /* A pass that removes more than it leaves enlarges the basis's own errors, and many such would ruin it */
  *isDone = (PetscBool)(square[0] * worstCondition > size && square[0] > removed);
  for (PetscInt c = 0; c < k; c++) {
    const PetscReal length  = PetscSqrtReal(PetscMax(square[c], 100 * epsilon * size)),
                    weight  = PetscSqrtReal(SumOfSquares(k, turned + c, k));
    const PetscBool isShort = (PetscBool) !(square[c] * worstCondition > size);
    const PetscBool isNoise = (PetscBool)(length == 0 || (isShort && weight > 0 && length * weight <= noise));

    for (PetscInt j = 0; j < k; j++) {
      R[j * k + c] = isNoise ? 0 : length * turned[j * k + c];
      U[c * k + j] = isNoise ? 0 : U[c * k + j] / length;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroes the products with those of the first bundles along which W has next to nothing */
static void DropNegligible(PetscInt bundles, PetscInt k, PetscInt ld, PetscReal share, PetscScalar dots[])
{
  const PetscScalar *gram = dots + (size_t)bundles * ARROW_BUNDLE;

  for (PetscScalar *row = dots; row < gram; row += ARROW_BUNDLE) {
    PetscBool isNegligible = PETSC_TRUE;

    for (size_t c = 0; c < (size_t)k; c++) {
      if (!(SumOfSquares(ARROW_BUNDLE, row + c * ld, 1) <= PetscSqr(share) * PetscRealPart(gram[c * ld + c]))) isNegligible = PETSC_FALSE;
    }
    for (size_t c = 0; isNegligible && c < (size_t)k; c++) memset(row + c * ld, 0, ARROW_BUNDLE * sizeof(PetscScalar));
  }
}

/* W = basis weights, without reading the bundles whose weights are all zero. It overwrites those. */
static PetscErrorCode CombineSparingly(ArrowBundles basis, PetscScalar weights[], ArrowBundles W)
{
  const size_t all  = ArrowColumns(basis);
  ArrowBundles used = ArrowSlice(basis, 0, 0);
  PetscInt    *numbers;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(basis.count, &used.bundle, basis.count, &numbers));
  for (PetscInt p = 0; p < basis.count; p++) {
    PetscBool isUsed = (PetscBool)(p >= basis.count - W.count);

    for (PetscInt t = 0; t < ARROW_BUNDLE * ArrowColumns(W); t++) {
      if (weights[t / ARROW_BUNDLE * all + (size_t)p * ARROW_BUNDLE + t % ARROW_BUNDLE] != 0) isUsed = PETSC_TRUE;
    }
    if (!isUsed) continue;
    numbers[used.count]       = p;
    used.bundle[used.count++] = basis.bundle[p];
  }
  for (size_t t = 0; t < (size_t)used.count * ArrowColumns(W); t++)
    PetscCall(PetscArraymove(weights + t * ARROW_BUNDLE, weights + t / used.count * all + (size_t)numbers[t % used.count] * ARROW_BUNDLE,
                             ARROW_BUNDLE));
  PetscCall(ArrowBundlesCombine(used, weights, W));
  PetscCall(PetscFree2(used.bundle, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `dots` and `weights` have room for the products of the whole basis with the block */
static PetscErrorCode PassOverAll(ArrowInnerProduct inner, ArrowBundles basis, PetscInt k, PetscBool isFirst, PetscReal slack,
                                  uint64_t *seed, PetscScalar dots[], PetscScalar weights[], PetscScalar C[], PetscScalar R[],
                                  PetscBool *isDone)
{
  const ArrowBundles W   = ArrowSlice(basis, basis.count - ArrowBundlesFor(k), ArrowBundlesFor(k));
  const PetscInt     all = ArrowColumns(basis), n = all - ArrowColumns(W);
  PetscScalar *const gram    = dots + n, U[SQUARE];
  PetscReal          removed = 0;

  PetscFunctionBegin;
  PetscCall(inner.dot(inner.context, basis, W, dots));
  if (slack > 0) DropNegligible(basis.count - W.count, k, all, slack, dots);
  PetscCall(ArrowGemm("N", n, k, k, 1, dots, all, R, k, 1, C, n));
  /* The Gram matrix of what is left follows by Pythagoras */
  PetscCall(ArrowGemm("C", k, k, n, -1, dots, all, dots, all, 1, gram, all));
  for (PetscInt c = 0; c < k; c++) removed += SumOfSquares(n, dots + (size_t)c * all, 1);
  const PetscReal original = PetscSqrtReal(SumOfSquares(n * k, C, 1) + (isFirst ? 0 : SumOfSquares(k * k, R, 1)));

  PetscCall(Normalize(W, k, gram, all, removed, ArrowEpsilon(W.precision) * original / 4, U, R, isDone));
  PetscCall(ArrowGemm("N", n, k, k, -1, dots, all, U, k, 0, weights, all));
  for (PetscInt c = 0; c < k; c++) PetscCall(PetscArraycpy(weights + (size_t)c * all + n, U + c * k, k));
  PetscCall(CombineSparingly(basis, weights, W));
  for (PetscInt c = 0; c < k; c++) {
    if (SumOfSquares(k, U + c * k, 1) == 0) PetscCall(ArrowBundlesRandomize(W, c, seed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOrthonormalize(ArrowInnerProduct inner, ArrowBundles basis, PetscInt near, PetscInt block, PetscReal slack,
                                   uint64_t *seed, PetscScalar C[], PetscScalar R[])
{
  const PetscInt     before = basis.count - ArrowBundlesFor(block);
  const ArrowBundles W = ArrowSlice(basis, before, basis.count - before), nearby = ArrowSlice(basis, near, before - near);
  const size_t       k = block, all = ArrowColumns(basis), n = all - ArrowColumns(W), close = ArrowColumns(nearby);
  PetscScalar       *dots, *weights;
  PetscBool          isDone = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Orthogonalize, 0, 0, 0, 0));
  PetscCall(PetscCalloc2(all * ArrowColumns(W), &dots, all * ArrowColumns(W), &weights));
  PetscCall(PetscArrayzero(C, n * k));
  for (size_t t = 0; t < k * k; t++) R[t] = t % (k + 1) ? 0 : 1;
  if (close) {
    PetscCall(inner.dot(inner.context, nearby, W, dots));
    PetscCall(ArrowBundlesSubtract(nearby, dots, W));
    for (size_t c = 0; c < k; c++) PetscCall(PetscArraycpy(C + c * n + n - close, dots + c * close, close));
  }
  for (int pass = 0; !isDone; pass++) {
    PetscCheck(pass < MOST_PASSES, basis.rows->comm, PETSC_ERR_CONV_FAILED, "Cannot extend a basis of %zu vectors", n);
    PetscCall(PassOverAll(inner, basis, block, (PetscBool)!pass, pass ? 0 : slack, seed, dots, weights, C, R, &isDone));
  }
  PetscCall(PetscFree2(dots, weights));
  PetscCall(PetscLogEventEnd(ARROW_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
