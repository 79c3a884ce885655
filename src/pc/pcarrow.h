/* PCARROW. */
#pragma once

#include "sys/compat.h"

PETSC_INTERN PetscErrorCode PCCreate_Arrow(PC pc);
