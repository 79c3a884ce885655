/* Extends an orthonormal basis by a block. */
#pragma once

#include "basis/bundles.h"

enum { ARROW_WIDEST_BLOCK = 4 * ARROW_BUNDLE };

/* Replaces W, the `block` columns in the last bundles, by an orthonormal Q that is orthogonal to V, all those before them: W = V C + Q R.
   The bundles from `near` on are expected to hold most of W. C has a row for each column of V. Where W has no new direction, Q gets a
   random one and R a zero row. The other columns of a narrow block's bundle must be zero. A share of W up to `slack` may stay along a
   bundle of V, which spares reading that a second time. */
PETSC_INTERN PetscErrorCode ArrowOrthonormalize(ArrowInnerProduct inner, ArrowBundles basis, PetscInt near, PetscInt block, PetscReal slack,
                                                uint64_t *seed, PetscScalar C[], PetscScalar R[]);
