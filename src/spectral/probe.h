/* The probe: what a bundle of chains says of a spectrum.

   Takes a filter, which is A itself unless the inverse is being placed. Gives estimates of that filter's spectrum, and a start for
   block Lanczos. They may be wrong, which costs the later phases time.

   A chain's tridiagonal matrix is a Gauss quadrature for the spectrum: its eigenvalues are the nodes, and the dimension times the
   squares of their vectors' first entries are the weights, which count the eigenvalues near each node (Lin, Saad and Yang,
   arXiv 1308.5467). Lost orthogonality repeats nodes, but shares their weight out. */
#pragma once

#include "spectral/method/chains.h"

enum { ARROW_LONGEST_PROBE = 400 };

/* Borrows `vectors`, at least five, and runs in their precision. The more there are, the better the start. */
PETSC_INTERN PetscErrorCode ArrowProbeCreate(const ArrowFilter *filter, ArrowBundles vectors, uint64_t *seed, ArrowChains *probe);
/* Goes on until the spectrum is resolved, or it has taken this many steps in all */
PETSC_INTERN PetscErrorCode ArrowProbeRun(ArrowChains *probe, PetscInt wanted, PetscInt mostSteps, ArrowSpectrum *spectrum);
/* Replaces the start by one bundle of random vectors of about unit length, with most of what lies below the edge removed. The probe cannot
 * go on afterwards. */
PETSC_INTERN PetscErrorCode ArrowProbeGetStart(ArrowChains *probe, const ArrowSpectrum *spectrum, ArrowBundles *start);
/* All of that for a matrix of its own without its empty rows, with so many steps. The figures are not scaled. */
PETSC_INTERN PetscErrorCode ArrowProbeMatrix(Mat A, ArrowBundles like, ArrowWhich which, PetscInt wanted, PetscInt steps,
                                             ArrowSpectrum *spectrum);
