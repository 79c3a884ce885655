#include "spectral/method/krylov.h"
#include "basis/dense.h"
#include "sys/log.h"

PetscErrorCode ArrowKrylovCreate(const ArrowFilter *filter, ArrowBundles room, PetscInt block, uint64_t *seed, ArrowKrylov *k)
{
  const PetscInt width = ArrowColumns(room);
  ArrowBundles   deflation;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorGetDeflation(filter->op, room.precision, &deflation));
  *k       = (ArrowKrylov){.filter = filter, .deflation = deflation.count, .first = deflation.count, .block = block, .ld = width};
  k->seed  = seed;
  k->basis = ArrowSlice(room, 0, deflation.count + room.count);
  PetscCall(PetscMalloc1(k->basis.count, &k->basis.bundle));
  PetscCall(PetscArraycpy(k->basis.bundle, deflation.bundle, deflation.count));
  PetscCall(PetscArraycpy(k->basis.bundle + deflation.count, room.bundle, room.count));
  PetscCall(PetscMalloc5((size_t)width * width, &k->H, (size_t)width * width, &k->Y, (size_t)ArrowColumns(k->basis) * width, &k->work,
                         width, &k->values, width, &k->ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKrylovDestroy(ArrowKrylov *k)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(k->basis.bundle));
  PetscCall(PetscFree5(k->H, k->Y, k->work, k->values, k->ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bundle where Q starts */
static PetscInt NextBlock(const ArrowKrylov *k)
{
  return k->first + ArrowBundlesFor(k->active);
}

static PetscErrorCode OrthonormalizeNextBlock(ArrowKrylov *k, PetscInt near)
{
  return ArrowOrthonormalize(k->filter->op->inner, ArrowSlice(k->basis, 0, NextBlock(k) + ArrowBundlesFor(k->block)), near, k->block,
                             k->slack, k->seed, k->work, k->R);
}

PetscErrorCode ArrowKrylovStart(ArrowKrylov *k, ArrowBundles start)
{
  const ArrowBundles Q = ArrowSlice(k->basis, k->first, ArrowBundlesFor(k->block));

  PetscFunctionBegin;
  k->active = k->near = 0;
  if (ArrowKrylovIsNarrow(k)) PetscCall(ArrowBundlesZero(Q));
  PetscCall(ArrowBundlesCopy(start, Q));
  for (PetscInt c = ArrowColumns(start); c < k->block; c++) PetscCall(ArrowBundlesRandomize(Q, c, k->seed));
  PetscCall(OrthonormalizeNextBlock(k, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowKrylovTouch(const ArrowKrylov *k, PetscInt blocks)
{
  const PetscInt first = NextBlock(k) + ArrowBundlesFor(k->block);

  ArrowBundlesTouch(ArrowSlice(k->basis, first, PetscMin(blocks * ArrowBundlesFor(k->block), k->basis.count - first)));
}

/* Moves a narrow Q into the free column of V's last bundle, and its image into its place */
static PetscErrorCode JoinLastBundle(ArrowKrylov *k)
{
  const PetscInt q                                 = NextBlock(k);
  PetscScalar    minus[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};

  PetscFunctionBegin;
  minus[k->active % ARROW_BUNDLE][0] = -1;
  PetscCall(ArrowBundlesSubtract(ArrowSlice(k->basis, q, 1), &minus[0][0], ArrowSlice(k->basis, q - 1, 1)));
  ArrowSwap(char *, k->basis.bundle[q], k->basis.bundle[q + 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An image has nothing of the bundles before the near ones, unless the filter's products are inexact */
static void MeasureNoise(ArrowKrylov *k, const PetscScalar column[])
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < k->near * ARROW_BUNDLE; i++) sum += ArrowSquare(column[i]);
  k->noise = PetscMax(k->noise, PetscSqrtReal(sum));
}

PetscErrorCode ArrowKrylovExtend(ArrowKrylov *k)
{
  const PetscInt q = NextBlock(k), bundles = ArrowBundlesFor(k->block), before = k->active;

  PetscFunctionBegin;
  PetscCall(k->filter->apply(k->filter, ArrowSlice(k->basis, q, bundles), ArrowSlice(k->basis, q + bundles, bundles)));
  if (before % ARROW_BUNDLE) PetscCall(JoinLastBundle(k));
  k->active += k->block;
  /* A takes the block into a deflation space that is not invariant */
  PetscCall(OrthonormalizeNextBlock(k, k->filter->op->traits.leaks ? 0 : k->first + k->near));
  for (size_t c = 0; c < (size_t)k->block; c++)
    PetscCall(PetscArraycpy(k->H + (before + c) * k->ld, k->work + (c * NextBlock(k) + k->first) * ARROW_BUNDLE, k->active));
  MeasureNoise(k, k->H + (size_t)before * k->ld);
  k->near = before / ARROW_BUNDLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int ComparePairs(const void *first, const void *second)
{
  const ArrowRitzPair *a = (const ArrowRitzPair *)first, *b = (const ArrowRitzPair *)second;

  if (a->isLifted != b->isLifted) return a->isLifted ? -1 : 1;
  if (a->height != b->height) return a->height > b->height ? -1 : 1;
  return a->column < b->column ? -1 : 1;
}

/* R E^H y: how much of Q is in the image of a Ritz vector. Returns its length. */
static PetscReal Residual(const ArrowKrylov *k, const PetscScalar y[], PetscScalar along[])
{
  const PetscInt width = k->block;
  PetscReal      sum   = 0;

  y += k->active - width;
  for (PetscInt i = 0; i < width; i++) {
    along[i] = 0;
    for (PetscInt j = 0; j < width; j++) along[i] += k->R[j * width + i] * y[j];
    sum += ArrowSquare(along[i]);
  }
  return PetscSqrtReal(sum);
}

PetscErrorCode ArrowKrylovFindRitzPairs(ArrowKrylov *k)
{
  const PetscInt n = k->active;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Ritz, 0, 0, 0, 0));
  PetscCall(ArrowDenseSolve(k->basis.rows->comm, n, k->H, k->ld, k->values, k->Y));
  for (PetscInt t = 0; t < n; t++) {
    ArrowRitzPair *const pair = &k->ritz[t];

    *pair          = (ArrowRitzPair){.value = k->values[t], .residual = Residual(k, k->Y + (size_t)t * n, k->work), .column = t};
    pair->isLifted = k->filter->invert(k->filter, pair->value, &pair->eigenvalue);
    pair->height   = ArrowHeight(k->filter->which, pair->isLifted && k->filter->mirror ? pair->eigenvalue : pair->value);
  }
  qsort(k->ritz, n, sizeof(ArrowRitzPair), ComparePairs);
  PetscCall(PetscLogEventEnd(ARROW_Ritz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the `kept` leading columns from the bundle `from` on, which is V's first or a locked one, and then the first Ritz vectors. With
   `filtered` it writes their images under the filter instead, which Q gives for nothing. */
static PetscErrorCode Rotate(const ArrowKrylov *k, PetscInt from, PetscInt kept, PetscInt count, PetscBool filtered, ArrowBundles out)
{
  const ArrowBundles in     = ArrowSlice(k->basis, from, NextBlock(k) + (filtered ? ArrowBundlesFor(k->block) : 0) - from);
  const size_t       height = ArrowColumns(in), n = k->active;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Ritz, 0, 0, 0, 0));
  PetscCall(PetscArrayzero(k->work, height * ArrowColumns(out)));
  for (PetscInt c = 0; c < kept; c++) k->work[c * height + c] = 1;
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar *const y = k->work + (kept + t) * height + (size_t)(k->first - from) * ARROW_BUNDLE;

    PetscCall(PetscArraycpy(y, k->Y + k->ritz[t].column * n, n));
    if (!filtered) continue;
    (void)Residual(k, y, y + n);
    for (PetscInt c = 0; c < k->block; c++) y[n + c] /= k->ritz[t].value;
  }
  PetscCall(ArrowBundlesCombine(in, k->work, out));
  PetscCall(PetscLogEventEnd(ARROW_Ritz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKrylovRestart(ArrowKrylov *k, PetscInt bundles)
{
  char **const V = k->basis.bundle + k->first;

  PetscFunctionBegin;
  PetscCall(Rotate(k, k->first, 0, bundles * ARROW_BUNDLE, PETSC_FALSE, ArrowSlice(k->basis, k->first, bundles)));
  for (PetscInt p = 0; p < ArrowBundlesFor(k->block); p++) ArrowSwap(char *, V[bundles + p], V[ArrowBundlesFor(k->active) + p]);
  for (size_t j = 0; j < (size_t)bundles * ARROW_BUNDLE; j++) {
    for (size_t i = 0; i <= j; i++) k->H[j * k->ld + i] = i == j ? k->ritz[j].value : 0;
  }
  k->active = bundles * ARROW_BUNDLE;
  k->near   = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKrylovLock(ArrowKrylov *k, PetscInt count)
{
  const PetscInt from = k->deflation + k->locked / ARROW_BUNDLE, kept = k->locked % ARROW_BUNDLE;

  PetscFunctionBegin;
  if (count) PetscCall(Rotate(k, from, kept, count, k->filter->locksImages, ArrowSlice(k->basis, from, ArrowBundlesFor(kept + count))));
  k->locked += count;
  k->first = k->deflation + ArrowBundlesFor(k->locked);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKrylovGetVectors(const ArrowKrylov *k, PetscInt count, ArrowBundles X)
{
  return Rotate(k, k->deflation, k->locked, count, k->filter->locksImages, X);
}
