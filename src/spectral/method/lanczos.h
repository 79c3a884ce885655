/* Block Lanczos on a filter: when to look at the Ritz pairs, when to restart, and when the highest pairs are all there.

   Takes a filter that it never changes, and a bundle to start from. Gives vectors for the highest eigenvalues, with every copy, by
   estimates of their residuals.

   A *run* starts from a random block, orthogonal to the vectors that earlier runs have locked. It sees only as many copies of an
   eigenvalue as the block has columns. So it ends once its leading pairs have converged as far as the wanted number, or as far as such a
   full set of copies, and locks those. Nothing above them is missing, and the next run goes on below them.

   A narrow block sees no copies at all. It makes one run, and leaves the search for them to its caller. */
#pragma once

#include "spectral/method/krylov.h"
#include "spectral/method/outcome.h"
#include "spectral/request.h"

/* How far a run has come */
typedef struct {
  PetscInt  converged; /* leading Ritz pairs */
  PetscInt  needed;    /* that many would end the solve */
  PetscInt  goal;      /* the run ends with this many */
  PetscInt  sentinel;  /* the pair that must settle at the other end, or -1 */
  PetscBool isDone, liftsTooFew;
  PetscReal distance; /* the largest factor by which a residual within the goal is too large */
} ArrowProgress;

typedef struct {
  /* The caller sets these */
  const ArrowRequest *request;
  const ArrowFilter  *filter;
  PetscInt            wanted, block; /* pairs and columns */
  PetscReal           norm;          /* of A; without a filter it need not be known */
  PetscInt            worth;         /* it ends with the pairs that it has if the rest would take more iterations; 0 for no limit */
  PetscInt            rivals;        /* for a narrow block: pairs found before, which count as wanted unless higher ones turn up */
  const PetscReal    *rivalValues;   /* highest first */
  PetscBool           mayStall;      /* or else it goes on, however slowly */
  PetscBool           isTrusted;     /* no polish follows. Its basis seldom restarts, so it *pauses* at each look at the Ritz pairs. */
  PetscReal           slack;         /* in the orthogonality of its basis */

  /* After each iteration */
  PetscInt   found;     /* converged pairs above which nothing is missing */
  PetscInt   estimated; /* pairs, with those */
  PetscReal *value, *error;
  PetscBool  hasStalled;
  PetscBool  isInexact; /* an operator without entries has turned out to be */

  ArrowKrylov   krylov;
  ArrowProgress progress, best;
  PetscInt      iterations, deadline; /* of this run without the pauses, and that by which it must have gained */
} ArrowLanczos;

/* Borrows the room for its basis. The start may have no bundles. */
PETSC_INTERN PetscErrorCode ArrowLanczosStart(ArrowLanczos *l, ArrowBundles room, ArrowBundles start, uint64_t *seed);
/* Goes on until a run ends, the basis is full, or it pauses */
PETSC_INTERN PetscErrorCode ArrowLanczosIterate(ArrowLanczos *l, ArrowOutcome *outcome);
/* Both create pairs from those that it has found. After the second it cannot go on, which saves their memory. */
PETSC_INTERN PetscErrorCode ArrowLanczosCopyPairs(const ArrowLanczos *l, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowLanczosFinish(ArrowLanczos *l, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowLanczosDestroy(ArrowLanczos *l);
