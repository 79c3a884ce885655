/* The inverse filter, unit (s I - A)^-1, where the shift s lies just beyond the wanted end. For the smallest eigenvalues that is a
   solve with A + s I, and for the largest magnitudes the sum of both. Shifts are heights, so each of these matrices is definite, but for
   deflated eigenvalues that the shift may pass.

   For a pencil it is unit (s M - A)^-1 M. For an interior problem s lies near the target, and the factor is indefinite. */
#pragma once

#include "factor/factor.h"
#include "spectral/filter/filter.h"

typedef struct ArrowInverse {
  ArrowOperator *op;
  ArrowOperator  inOrder; /* for its inner product, and its deflation space in the factor's order; it multiplies nothing */
  ArrowWhich     which;
  int            ends; /* 0 until it is set up */
  ArrowFactor    factor[2];
  PetscReal      shift, unit; /* the unit keeps the values near 1 */
  PetscBool      mayPass;
  PetscBool      multiplies;  /* by M, or by A to refine a solve. Its vectors then stay in the operator's order. */
  int            refinements; /* of each solve */
  ArrowBundles   work;
  PetscBool      isCertified; /* the shift is known to be beyond the end */
  PetscInt64    *solves;      /* the solve's count of those with single vectors */
} ArrowInverse;

/* inverse.c */
/* For an operator with entries. Its first factor can then be estimated. */
PETSC_INTERN PetscErrorCode ArrowInverseCreate(ArrowOperator *op, PetscObject owner, PetscInt64 *solves, ArrowInverse *inverse);
PETSC_INTERN PetscErrorCode ArrowInverseSetUp(ArrowInverse *inverse, ArrowWhich which, ArrowFactorKind kind, PetscBool mayPass);
/* Fails without an error if the factorisation does, or shows eigenvalues beyond the shift */
PETSC_INTERN PetscErrorCode ArrowInverseSetShift(ArrowInverse *inverse, PetscReal shift, PetscBool *works);
/* The eigenvalues above a height, as ArrowFactorCountBeyond() counts them. The shift must be set again afterwards. */
PETSC_INTERN PetscErrorCode ArrowInverseCountAbove(ArrowInverse *inverse, PetscReal height, PetscReal margin, PetscInt *count);
/* Sets the fewest refinements that give a solve a residual below the goal, beside its solution, or else as small a one as they can */
PETSC_INTERN PetscErrorCode ArrowInverseTuneRefinement(ArrowInverse *inverse, PetscReal goal, uint64_t *seed, PetscReal *residual);
PETSC_INTERN ArrowFilter    ArrowInverseFilter(ArrowInverse *inverse);
PETSC_INTERN PetscErrorCode ArrowInverseDestroy(ArrowInverse *inverse);

/* shift.c: finds a shift for so many pairs, and makes a bundle for Lanczos to start from. It probes in the room. */
PETSC_INTERN PetscErrorCode ArrowPlaceShift(ArrowInverse *inverse, const ArrowSpectrum *spectrum, PetscInt wanted, ArrowBundles room,
                                            uint64_t *seed, ArrowBundles *start, PetscBool *works);

/* interior.c: the same for an interior problem, whose solves are to be this accurate. Each earlier failure moves the shift further away. */
PETSC_INTERN PetscErrorCode ArrowPlaceInteriorShift(ArrowInverse *inverse, PetscReal target, PetscReal tolerance, int failures,
                                                    PetscInt wanted, ArrowBundles room, uint64_t *seed, ArrowBundles *start,
                                                    PetscBool *works);

/* A height that no eigenvalue of a standard problem exceeds */
static inline PetscReal ArrowGershgorin(const ArrowInverse *inverse)
{
  return PetscMax(ArrowHeight(inverse->which, inverse->factor->least), ArrowHeight(inverse->which, inverse->factor->greatest));
}

/* Whether a solve has, since the shift was set */
static inline PetscBool ArrowInverseHasFailed(const ArrowInverse *inverse)
{
  return (PetscBool)(inverse->factor[0].hasFailed || inverse->factor[1].hasFailed);
}
