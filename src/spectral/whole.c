/* The method for a problem so small that a basis would fill it: Rayleigh-Ritz in the whole space. */
#include "spectral/method/rayleigh.h"
#include "spectral/phases.h"

/* Makes X an orthonormal basis of the initial vectors' Krylov space, of at most `count` columns */
static PetscErrorCode SpanSector(ArrowSolve *s, ArrowBundles X, PetscInt *count)
{
  const PetscInt most = *count;
  PetscReal      lengths[ARROW_BUNDLE];
  ArrowBundles   image;

  PetscFunctionBegin;
  PetscCall(ArrowStartFromGuesses(s));
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &image));
  PetscCall(ArrowBundlesZero(X));
  for (*count = 0; *count < most; ++*count) {
    PetscScalar minus[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}}, unit[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};

    for (int pass = 0; pass < 2; pass++) {
      PetscCall(ArrowOperatorDeflate(&s->op, s->start));
      PetscCall(ArrowBundlesProject(s->op.inner, X, s->start));
    }
    PetscCall(ArrowBundlesNorms(s->start, lengths));
    if (lengths[0] < PETSC_SQRT_MACHINE_EPSILON) break;
    minus[*count % ARROW_BUNDLE][0] = -(unit[0][0] = 1 / lengths[0]);
    PetscCall(ArrowBundlesSubtract(s->start, &minus[0][0], ArrowSlice(X, *count / ARROW_BUNDLE, 1)));
    PetscCall(ArrowOperatorMultiply(&s->op, s->start, image));
    PetscCall(ArrowBundlesCombine(image, &unit[0][0], s->start));
  }
  PetscCall(ArrowBundlesDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inverse is blind to huge entries, and its images have nothing of M's null space */
static PetscErrorCode KeepWantedOfInverse(const ArrowSolve *s, ArrowBundles X, PetscInt *count, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(ArrowRayleighRitzOfFilter(&s->filter, X, count, values));
  *count = PetscMin(*count, s->plan.wanted);
  X      = ArrowSlice(X, 0, ArrowBundlesFor(*count));
  PetscCall(s->filter.apply(&s->filter, X, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSolveInWholeSpace(ArrowSolve *s)
{
  ArrowPairs *const pairs = &s->pairs;
  PetscInt          count = ArrowFinite(&s->op.traits);
  PetscReal        *values;
  ArrowBundles      X;

  PetscFunctionBegin;
  PetscCall(ArrowPairsCreate(s->op.like, s->plan.wanted, pairs));
  PetscCall(PetscMalloc1(count, &values));
  PetscCall(ArrowBundlesCreate(s->op.like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(count), &X));
  PetscCall(s->request->keepsSector ? SpanSector(s, X, &count) : ArrowBundlesSetRandom(X, count, &s->seed));
  if (s->plan.filter == ARROW_FILTER_INVERSE) PetscCall(KeepWantedOfInverse(s, X, &count, values));
  PetscCall(ArrowRayleighRitz(&s->op, s->request->which, X, &count, values));
  PetscCall(ArrowBundlesCopy(ArrowSlice(X, 0, pairs->vectors.count), pairs->vectors));
  pairs->count = PetscMin(count, pairs->wanted);
  pairs->norm  = s->op.scale;
  for (PetscInt t = 0; t < count; t++) pairs->norm = PetscMax(pairs->norm, PetscAbsReal(values[t]) * s->op.scale);
  PetscCall(ArrowBundlesDestroy(&X));
  PetscCall(PetscFree(values));
  s->outcome = ARROW_FOUND;
  PetscFunctionReturn(PETSC_SUCCESS);
}
