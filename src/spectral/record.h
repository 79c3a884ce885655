/* What a solve leaves for the next one on the same solver, which in a sweep is of a nearby problem. All of it may be wrong for that
   problem, which then costs only time. */
#pragma once

#include "factor/factor.h"
#include "spectral/spectrum.h"

enum { ARROW_EARLIER_GUESSES = 2 };

typedef struct {
  PetscLayout rows; /* of the reduced problem; NULL if there is no record */
  ArrowWhich  which;
  PetscInt    wanted;

  ArrowBundles guesses[ARROW_EARLIER_GUESSES]; /* of the last solves, the latest first */

  /* The *reference* is an earlier operator with its wanted pairs moved down, so that it has no eigenvalue above the height. Only its
     product with a fixed random bundle is kept. */
  ArrowBundles reference;
  PetscReal    referenceScale, referenceHeight; /* the second is not scaled */

  ArrowSpectrum spectrum; /* it has no steps unless one plan did for all the pairs */
  PetscReal     spectrumScale;
  ArrowFactor   factor; /* for its order and its symbolic phase */

  PetscInt   solves, losses; /* the second counts warm solves in a row that took more products than the last cold one */
  PetscInt64 coldProducts;
} ArrowRecord;

/* A record starts as all zeros, and is that again afterwards */
PETSC_INTERN PetscErrorCode ArrowRecordClear(ArrowRecord *record);
