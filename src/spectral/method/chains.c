#include "spectral/method/chains.h"

static ArrowBundles Vector(const ArrowChains *chains, PetscInt j)
{
  const PetscInt kept = ArrowChainsKept(chains);

  return ArrowSlice(chains->vectors, j < kept ? j : kept + (j - kept) % ARROW_CHAIN_RING, 1);
}

/* Projects vector j off the deflation space, and records the lengths of its columns */
static PetscErrorCode Measure(ArrowChains *chains, PetscInt j)
{
  PetscScalar dots[ARROW_BUNDLE][ARROW_BUNDLE];

  PetscFunctionBegin;
  if (j == chains->capacity) {
    chains->capacity = 2 * j + 64;
    for (ArrowChain *chain = chains->chain; chain < chains->chain + chains->width; chain++) {
      PetscCall(PetscRealloc(chains->capacity * sizeof(PetscReal), &chain->alpha));
      PetscCall(PetscRealloc(chains->capacity * sizeof(PetscReal), &chain->beta));
    }
  }
  PetscCall(ArrowOperatorDeflate(chains->filter.op, Vector(chains, j)));
  PetscCall(ArrowOperatorDot(chains->filter.op, Vector(chains, j), Vector(chains, j), &dots[0][0]));
  for (PetscInt c = 0; c < chains->width; c++) {
    PetscCheck(!PetscIsInfOrNanScalar(dots[c][c]), chains->vectors.rows->comm, PETSC_ERR_FP,
               "The matrix's products are infinite or not a number");
    chains->chain[c].beta[j] = PetscSqrtReal(PetscRealPart(dots[c][c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowChainsCreate(const ArrowFilter *filter, ArrowBundles vectors, PetscInt width, uint64_t *seed, ArrowChains *chains)
{
  PetscFunctionBegin;
  *chains = (ArrowChains){.filter = *filter, .width = width, .vectors = vectors};
  if (seed) PetscCall(ArrowBundlesSetRandom(Vector(chains, 0), width, seed));
  PetscCall(Measure(chains, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowChainsDestroy(ArrowChains *chains)
{
  PetscFunctionBegin;
  for (ArrowChain *chain = chains->chain; chain < chains->chain + chains->width; chain++) {
    PetscCall(PetscFree(chain->alpha));
    PetscCall(PetscFree(chain->beta));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool GoesOn(const ArrowChains *chains, const ArrowChain *chain)
{
  const PetscInt j = chains->steps;

  if (!j || chain->length < j) return (PetscBool)(!j && chain->beta[0] > 0);
  return (PetscBool)(chain->beta[j] > 100 * ArrowEpsilon(chains->vectors.precision) *
                                        (PetscAbsReal(chain->alpha[j - 1]) + (j > 1 ? chain->beta[j - 1] : 0)));
}

PetscErrorCode ArrowChainsStep(ArrowChains *chains)
{
  const PetscInt     j       = chains->steps;
  const ArrowBundles current = Vector(chains, j), next = Vector(chains, j + 1);
  char              *three[] = {next.bundle[0], current.bundle[0], Vector(chains, PetscMax(j - 1, 0)).bundle[0]};
  ArrowBundles       terms   = ArrowSlice(next, 0, 3);
  PetscScalar        dots[ARROW_BUNDLE][ARROW_BUNDLE], weights[ARROW_BUNDLE][3][ARROW_BUNDLE] = {{{0}}};

  PetscFunctionBegin;
  PetscCall(chains->filter.apply(&chains->filter, current, next));
  PetscCall(ArrowOperatorDot(chains->filter.op, current, next, &dots[0][0]));
  for (PetscInt c = 0; c < chains->width; c++) {
    ArrowChain *const chain = &chains->chain[c];
    const PetscReal   beta  = chain->beta[j];

    if (!GoesOn(chains, chain)) continue;
    chain->alpha[chain->length++] = PetscRealPart(dots[c][c]) / beta / beta;
    weights[c][0][c]              = 1 / beta;
    weights[c][1][c]              = -chain->alpha[j] / beta;
    weights[c][2][c]              = j ? -beta / chain->beta[j - 1] : 0;
  }
  terms.bundle = three;
  PetscCall(ArrowBundlesCombine(terms, &weights[0][0][0], next));
  PetscCall(Measure(chains, ++chains->steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
