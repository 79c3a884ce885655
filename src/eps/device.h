/* A solve on a device: whether to go there, products with the panels that stay there, and matrices that come from there. */
#pragma once

#include "eps/panels.h"
#include "state/state.h"

/* Gives `like` the device's back end if the matrix would use that for steps, and it has room for so many panels beside the matrix */
PETSC_INTERN PetscErrorCode ArrowPlacePanels(Mat A, MatArrowState state, PetscInt panels, PetscBool prefersDevice, ArrowPanels *like);
PETSC_INTERN PetscErrorCode ArrowRunOnDevice(Mat A, MatArrowState state, ArrowSteps *steps, ArrowPanels X, ArrowPanels Y);
/* A MATAIJ with the entries and options of a MATAIJCUSPARSE, and NULL for any other matrix */
PETSC_INTERN PetscErrorCode ArrowCopyFromDeviceType(Mat A, Mat *copy);
