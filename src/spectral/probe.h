/* The probe: plain Lanczos on the columns of one random bundle, each on its own and without reorthogonalisation.

   Takes a filter, which is A itself unless the inverse is being placed. Gives estimates of that filter's spectrum, and a start for
   block Lanczos. They may be wrong, which costs the later phases time.

   A column's tridiagonal matrix is a Gauss quadrature for the spectrum: its eigenvalues are the nodes, and the dimension times the
   squares of their vectors' first entries are the weights, which count the eigenvalues near each node (Lin, Saad and Yang,
   arXiv 1308.5467). Lost orthogonality repeats nodes, but shares their weight out. */
#pragma once

#include "spectral/filter/filter.h"

enum { ARROW_LONGEST_PROBE = 400 };

typedef struct {
  PetscInt  length;                                                    /* less than the probe's steps once its Krylov space is exhausted */
  PetscReal alpha[ARROW_LONGEST_PROBE], beta[ARROW_LONGEST_PROBE + 1]; /* vector j is stored with the length beta[j] */
} ArrowChain;

typedef struct {
  ArrowFilter  filter;
  PetscInt     wanted, steps;
  ArrowBundles vectors; /* the first ones, and then the latest three in turn */
  ArrowChain  *chains;  /* one for each column */
} ArrowProbe;

/* Borrows `vectors`, at least five, and runs in their precision. The more there are, the better the start. */
PETSC_INTERN PetscErrorCode ArrowProbeCreate(const ArrowFilter *filter, ArrowBundles vectors, PetscInt wanted, uint64_t *seed,
                                             ArrowProbe *probe);
/* Goes on until the spectrum is resolved, or it has taken this many steps in all */
PETSC_INTERN PetscErrorCode ArrowProbeRun(ArrowProbe *probe, PetscInt mostSteps, ArrowSpectrum *spectrum);
/* Replaces the start by one bundle of random vectors of about unit length, with most of what lies below the edge removed. The probe cannot
 * go on afterwards. */
PETSC_INTERN PetscErrorCode ArrowProbeGetStart(ArrowProbe *probe, const ArrowSpectrum *spectrum, ArrowBundles *start);
PETSC_INTERN PetscErrorCode ArrowProbeDestroy(ArrowProbe *probe);
