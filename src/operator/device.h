/* A solve on a device: whether to go there, products with the bundles that stay there, and matrices that come from there. */
#pragma once

#include "basis/bundles.h"
#include "state/state.h"

/* Gives `like` the device's back end if the matrix would use that for steps, and it has room for so many bundles beside the matrix */
PETSC_INTERN PetscErrorCode ArrowPlaceBundles(Mat A, MatArrowState state, PetscInt bundles, PetscBool prefersDevice, ArrowBundles *like);
PETSC_INTERN PetscErrorCode ArrowRunOnDevice(Mat A, MatArrowState state, ArrowSteps *steps, ArrowBundles X, ArrowBundles Y);
/* A MATAIJ with the entries and options of a MATAIJCUSPARSE, and NULL for any other matrix */
PETSC_INTERN PetscErrorCode ArrowCopyFromDeviceType(Mat A, Mat *copy);
