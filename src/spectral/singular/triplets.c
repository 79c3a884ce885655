/* The long vector u = B v / |B v| leaves no residual on its own side. But rounding gives it a part along the larger values' vectors,
   which the way back enlarges by the square of their ratio. Gram-Schmidt in the order of falling values removes that part. */
#include "spectral/singular/triplets.h"
#include "basis/orthogonal.h"
#include "sys/log.h"

PetscErrorCode ArrowTripletsCreate(const ArrowRectangle *r, PetscInt wanted, ArrowTriplets *triplets)
{
  const PetscInt room = ArrowBundlesFor(wanted) * ARROW_BUNDLE;

  PetscFunctionBegin;
  *triplets = (ArrowTriplets){.wanted = wanted};
  for (int side = 0; side < ARROW_BOTH_SIDES; side++)
    PetscCall(ArrowBundlesCreate(r->like[side], MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(wanted), &triplets->vectors[side]));
  PetscCall(PetscCalloc4(room, &triplets->value, room, &triplets->error, room, &triplets->residual[0], room, &triplets->residual[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTripletsDestroy(ArrowTriplets *triplets)
{
  PetscFunctionBegin;
  for (int side = 0; side < ARROW_BOTH_SIDES; side++) PetscCall(ArrowBundlesDestroy(&triplets->vectors[side]));
  PetscCall(PetscFree4(triplets->value, triplets->error, triplets->residual[0], triplets->residual[1]));
  triplets->count = triplets->converged = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKeepColumns(ArrowBundles X, PetscInt count, ArrowBundles *kept)
{
  PetscFunctionBegin;
  *kept = ArrowSlice(X, 0, ArrowBundlesFor(count));
  for (PetscInt c = count; c < ArrowColumns(*kept); c++) {
    for (size_t i = 0; i < (size_t)X.rows->n; i++) ArrowNativeColumn(X, c)[i * ARROW_BUNDLE] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOrthonormalizeColumns(ArrowBundles X, PetscInt first, PetscInt end, uint64_t *seed, PetscReal left[], PetscReal lost[])
{
  ArrowBundles work, basis = ArrowSlice(X, 0, 0), kept;
  PetscScalar *C, R;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 2, &work));
  PetscCall(PetscMalloc2(X.count + 1, &basis.bundle, ArrowColumns(X), &C));
  /* A bundle's columns wait in the first while they go through the second, one at a time */
  const ArrowBundles waiting = ArrowSlice(work, 0, 1), single = ArrowSlice(work, 1, 1);

  for (PetscInt t = first; t < end; t++) {
    const ArrowBundles own                              = ArrowSlice(X, t / ARROW_BUNDLE, 1);
    PetscScalar        take[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}}, put[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};
    PetscReal          squares = 0;

    if (t == first || t % ARROW_BUNDLE == 0) {
      PetscCall(ArrowBundlesCopy(own, waiting));
      PetscCall(t % ARROW_BUNDLE ? ArrowKeepColumns(X, t, &kept) : ArrowBundlesZero(own));
    }
    take[0][t % ARROW_BUNDLE] = 1;
    put[t % ARROW_BUNDLE][0]  = -1;
    basis.count               = ArrowBundlesFor(t) + 1;
    PetscCall(PetscArraycpy(basis.bundle, X.bundle, basis.count - 1));
    basis.bundle[basis.count - 1] = single.bundle[0];
    PetscCall(ArrowBundlesCombine(waiting, &take[0][0], single));
    PetscCall(ArrowOrthonormalize(ArrowEuclidean, basis, basis.count - 1, 1, 0, seed, C, &R));
    for (PetscInt c = 0; c < t; c++) squares += ArrowSquare(C[c]);
    /* A huge entry would enlarge even the rounding of what was removed */
    if (squares > PETSC_MACHINE_EPSILON) PetscCall(ArrowBundlesProject(ArrowEuclidean, ArrowSlice(basis, 0, basis.count - 1), single));
    PetscCall(ArrowBundlesSubtract(single, &put[0][0], own));
    if (left) left[t] = PetscAbsScalar(R);
    if (lost) lost[t] = PetscSqrtReal(squares);
  }
  PetscCall(PetscFree2(basis.bundle, C));
  PetscCall(ArrowBundlesDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the columns unit length, unless they are zero */
static PetscErrorCode Normalize(ArrowBundles X, PetscReal unit, PetscReal values[])
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < X.count; p++, values += ARROW_BUNDLE) {
    const ArrowBundles x = ArrowSlice(X, p, 1);
    PetscScalar        dots[ARROW_BUNDLE][ARROW_BUNDLE], inverse[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};

    PetscCall(ArrowEuclidean.dot(NULL, x, x, &dots[0][0]));
    for (int c = 0; c < ARROW_BUNDLE; c++) {
      const PetscReal length = PetscSqrtReal(PetscRealPart(dots[c][c]));

      values[c]     = unit * length;
      inverse[c][c] = length > 0 ? 1 / length : 0;
    }
    PetscCall(ArrowBundlesCombine(x, &inverse[0][0], x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The short side's residuals from this bundle on, which overwrite the images B^H u. Those may still have their values as factors. */
static PetscErrorCode MeasureWayBack(const ArrowRectangle *r, PetscInt first, ArrowBundles images, PetscBool haveValues,
                                     ArrowTriplets *triplets)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < images.count; p++) {
    const PetscInt   t                                    = (first + p) * ARROW_BUNDLE;
    PetscReal *const residuals                            = triplets->residual[r->shortSide] + t;
    PetscScalar      diagonal[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};
    PetscReal        factors[ARROW_BUNDLE];

    for (int c = 0; c < ARROW_BUNDLE; c++) {
      const PetscReal value = triplets->value[t + c] / r->unit;

      factors[c]     = haveValues && value > 0 ? value : 1;
      diagonal[c][c] = factors[c] * value;
    }
    PetscCall(ArrowBundlesSubtract(ArrowSlice(triplets->vectors[r->shortSide], first + p, 1), &diagonal[0][0], ArrowSlice(images, p, 1)));
    PetscCall(ArrowBundlesNorms(ArrowSlice(images, p, 1), residuals));
    for (int c = 0; c < ARROW_BUNDLE; c++) residuals[c] = residuals[c] / factors[c] * r->unit;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Straighten(ArrowRectangle *r, ArrowBundles U, PetscInt first, uint64_t *seed, ArrowBundles images,
                                 ArrowTriplets *triplets)
{
  PetscReal *const lost = triplets->residual[r->longSide], *const left = triplets->residual[r->shortSide];

  PetscFunctionBegin;
  PetscCall(ArrowOrthonormalizeColumns(U, first, triplets->count, seed, left, lost));
  for (PetscInt t = first; t < triplets->count; t++) {
    lost[t] *= triplets->value[t];
    triplets->value[t] *= left[t];
  }
  for (PetscInt p = first / ARROW_BUNDLE; p < U.count; p += images.count) {
    const ArrowBundles u = ArrowSliceOfPass(U, p);

    PetscCall(ArrowRectangleMultiply(r, r->shortSide, u, ArrowSlice(images, 0, u.count)));
    PetscCall(MeasureWayBack(r, p, ArrowSlice(images, 0, u.count), PETSC_FALSE, triplets));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMeasureTriplets(ArrowRectangle *r, PetscReal share, uint64_t *seed, ArrowTriplets *triplets)
{
  const ArrowBundles U     = ArrowSlice(triplets->vectors[r->longSide], 0, ArrowBundlesFor(triplets->count));
  PetscInt           first = 0;
  ArrowBundles       V, images;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Triplets, 0, 0, 0, 0));
  PetscCall(ArrowKeepColumns(triplets->vectors[r->shortSide], triplets->count, &V));
  PetscCall(ArrowBundlesCreate(V, V.precision, ArrowBundlesOfPass(V.precision), &images));
  PetscCall(PetscArrayzero(triplets->residual[r->longSide], triplets->count));
  ArrowBundlesTouch(U);
  for (PetscInt p = 0; p < U.count; p += images.count) {
    const ArrowBundles u = ArrowSliceOfPass(U, p);

    PetscCall(ArrowRectangleMultiplyGram(r, ArrowSliceOfPass(V, p), u, ArrowSlice(images, 0, u.count)));
    PetscCall(Normalize(u, r->unit, triplets->value + (size_t)p * ARROW_BUNDLE));
    PetscCall(MeasureWayBack(r, p, ArrowSlice(images, 0, u.count), PETSC_TRUE, triplets));
  }
  while (first < triplets->count && triplets->residual[r->shortSide][first] < share * triplets->value[first]) first++;
  if (first < triplets->count) PetscCall(Straighten(r, U, first, seed, images, triplets));
  PetscCall(ArrowBundlesDestroy(&images));
  PetscCall(PetscLogEventEnd(ARROW_Triplets, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
