#pragma once

#include "sys/compat.h"

PETSC_INTERN PetscErrorCode MatView_Arrow(Mat A, PetscViewer viewer);
PETSC_INTERN PetscErrorCode ArrowViewSummary(Mat A, PetscViewer viewer);
