/* Plain Lanczos on the columns of one bundle, each on its own and without reorthogonalisation. Each column gives a *chain*: the
   entries of a tridiagonal matrix. */
#pragma once

#include "spectral/filter/filter.h"

/* The vectors that a step needs */
enum { ARROW_CHAIN_RING = 3 };

typedef struct {
  PetscInt   length;       /* less than the steps once its Krylov space is exhausted */
  PetscReal *alpha, *beta; /* vector j is stored with the length beta[j] */
} ArrowChain;

typedef struct {
  ArrowFilter  filter;
  PetscInt     width, steps, capacity;
  ArrowBundles vectors; /* the first ones, and then the latest three in turn */
  ArrowChain   chain[ARROW_BUNDLE];
} ArrowChains;

/* Borrows `vectors`, and runs in their precision, on so many of their columns. Without a seed it starts from their first bundle. */
PETSC_INTERN PetscErrorCode ArrowChainsCreate(const ArrowFilter *filter, ArrowBundles vectors, PetscInt width, uint64_t *seed,
                                              ArrowChains *chains);
PETSC_INTERN PetscErrorCode ArrowChainsStep(ArrowChains *chains);
PETSC_INTERN PetscErrorCode ArrowChainsDestroy(ArrowChains *chains);

/* So many of the first vectors stay */
static inline PetscInt ArrowChainsKept(const ArrowChains *chains)
{
  return chains->vectors.count - ARROW_CHAIN_RING;
}
