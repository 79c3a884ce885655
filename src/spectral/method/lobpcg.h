/* Block LOBPCG for one end of a spectrum (Knyazev, SIAM J. Sci. Comput. 23, 2001).

   Each iteration takes the best block X from the span of X, the last step P and the preconditioned residuals W. P is made orthogonal
   to X in the small space, as Hetmaniuk and Lehoucq do (J. Comput. Phys. 218, 2006). No images are kept: a sparse product costs less
   than carrying one along, and lets no error build up. The block is wider than the wanted pairs, so it sees every copy. */
#pragma once

#include "spectral/method/outcome.h"
#include "spectral/method/preconditioner.h"

typedef struct {
  /* The caller sets these */
  const ArrowRequest  *request;
  ArrowOperator       *op;
  ArrowPreconditioner *preconditioner;
  PetscInt             wanted;
  PetscBool            mayStall; /* or else it goes on, however slowly */

  /* After each iteration */
  PetscInt   found;         /* leading pairs that seem to have converged */
  PetscReal *value, *error; /* of the wanted ones */

  ArrowBundles basis, images;        /* X, P and W in turn; room for those of W */
  PetscInt     block, steps, active; /* bundles of those three */
  PetscInt    *bundleOf;             /* X, for each of W */
  PetscScalar *H, *G;                /* the basis's products with its images under A and M */
  PetscReal   *rowSizes, best;       /* the second is the least that the worst residual has been too large */
  PetscInt     idle;                 /* iterations since then */
  PetscInt     iterations;
  PetscBool    isInDoubt; /* the last step may have left rounding in H and G */
} ArrowLobpcg;

/* Borrows the room, of which the block takes a third. It starts near the guesses, which may have no bundles. */
PETSC_INTERN PetscErrorCode ArrowLobpcgStart(ArrowLobpcg *l, ArrowBundles room, ArrowBundles guesses, uint64_t *seed);
PETSC_INTERN PetscErrorCode ArrowLobpcgIterate(ArrowLobpcg *l, ArrowOutcome *outcome);
/* Creates pairs from those that it has found */
PETSC_INTERN PetscErrorCode ArrowLobpcgGetPairs(const ArrowLobpcg *l, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowLobpcgDestroy(ArrowLobpcg *l);
