/* What the library adds to SLEPc's SVD. This folder is built only where SLEPc is. */
#pragma once

#include "sys/compat.h"

PETSC_INTERN PetscErrorCode ArrowRegisterSVD(void);
