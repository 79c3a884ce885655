#include "spectral/method/krylov.h"
#include "basis/dense.h"
#include "sys/log.h"

PetscErrorCode ArrowKrylovCreate(const ArrowFilter *filter, ArrowBundles room, PetscInt block, uint64_t *seed, ArrowKrylov *k)
{
  const PetscInt width = ArrowColumns(room);
  ArrowBundles   deflation;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorGetDeflation(filter->op, room.precision, &deflation));
  *k = (ArrowKrylov){.filter = filter, .deflation = deflation.count, .first = deflation.count, .block = block / ARROW_BUNDLE, .ld = width};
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

PetscErrorCode ArrowKrylovStart(ArrowKrylov *k, ArrowBundles start)
{
  const ArrowBundles Q = ArrowSlice(k->basis, k->first, k->block);

  PetscFunctionBegin;
  k->active = k->near = 0;
  PetscCall(ArrowBundlesCopy(start, Q));
  for (PetscInt c = ArrowColumns(start); c < ArrowColumns(Q); c++) PetscCall(ArrowBundlesRandomize(Q, c, k->seed));
  PetscCall(ArrowOrthonormalize(k->filter->op->inner, ArrowSlice(k->basis, 0, k->first + k->block), 0, k->block, k->seed, k->work, k->R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKrylovExtend(ArrowKrylov *k)
{
  const PetscInt next  = k->first + k->active + k->block;
  const size_t   width = (size_t)k->block * ARROW_BUNDLE, before = (size_t)k->active * ARROW_BUNDLE;
  /* A takes the block into a deflation space that is not invariant */
  const PetscInt near = k->filter->op->traits.leaks ? 0 : k->first + k->near;

  PetscFunctionBegin;
  PetscCall(k->filter->apply(k->filter, ArrowSlice(k->basis, next - k->block, k->block), ArrowSlice(k->basis, next, k->block)));
  PetscCall(ArrowOrthonormalize(k->filter->op->inner, ArrowSlice(k->basis, 0, next + k->block), near, k->block, k->seed, k->work, k->R));
  for (size_t c = 0; c < width; c++)
    PetscCall(PetscArraycpy(k->H + (before + c) * k->ld, k->work + (c * next + k->first) * ARROW_BUNDLE, before + width));
  k->near = k->active;
  k->active += k->block;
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
  const PetscInt width = k->block * ARROW_BUNDLE;
  PetscReal      sum   = 0;

  y += k->active * ARROW_BUNDLE - width;
  for (PetscInt i = 0; i < width; i++) {
    along[i] = 0;
    for (PetscInt j = 0; j < width; j++) along[i] += k->R[j * width + i] * y[j];
    sum += ArrowSquare(along[i]);
  }
  return PetscSqrtReal(sum);
}

PetscErrorCode ArrowKrylovFindRitzPairs(ArrowKrylov *k)
{
  const PetscInt n = k->active * ARROW_BUNDLE;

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
  const ArrowBundles in     = ArrowSlice(k->basis, from, k->first + k->active + (filtered ? k->block : 0) - from);
  const size_t       height = ArrowColumns(in), n = (size_t)k->active * ARROW_BUNDLE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Ritz, 0, 0, 0, 0));
  PetscCall(PetscArrayzero(k->work, height * ArrowColumns(out)));
  for (PetscInt c = 0; c < kept; c++) k->work[c * height + c] = 1;
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar *const y = k->work + (kept + t) * height + (size_t)(k->first - from) * ARROW_BUNDLE;

    PetscCall(PetscArraycpy(y, k->Y + k->ritz[t].column * n, n));
    if (!filtered) continue;
    (void)Residual(k, y, y + n);
    for (PetscInt c = 0; c < k->block * ARROW_BUNDLE; c++) y[n + c] /= k->ritz[t].value;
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
  for (PetscInt p = 0; p < k->block; p++) ArrowSwap(char *, V[bundles + p], V[k->active + p]);
  for (size_t j = 0; j < (size_t)bundles * ARROW_BUNDLE; j++) {
    for (size_t i = 0; i <= j; i++) k->H[j * k->ld + i] = i == j ? k->ritz[j].value : 0;
  }
  k->active = bundles;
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
