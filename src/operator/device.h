/* A solve on a device: whether to go there, and products with the bundles that stay there. */
#pragma once

#include "basis/bundles.h"
#include "state/state.h"

/* Gives `like` the device's back end if the matrix would use that for steps, and it has room for so many bundles beside the matrix */
PETSC_INTERN PetscErrorCode ArrowPlaceBundles(Mat A, MatArrowState state, PetscInt bundles, PetscBool prefersDevice, ArrowBundles *like);
PETSC_INTERN PetscErrorCode ArrowRunOnDevice(Mat A, MatArrowState state, ArrowSteps *steps, ArrowBundles X, ArrowBundles Y);
