/* What the library adds to SLEPc. This folder is built only where SLEPc is. */
#pragma once

#include "sys/compat.h"

PETSC_INTERN PetscErrorCode ArrowRegisterEPS(void);
