/* The CPU back ends. */
#pragma once

#include "backend/cpu/kernels.h"
#include "multiply/engine.h"

PETSC_INTERN const ArrowBackend ArrowBackendNarrow, ArrowBackendWide, ArrowBackendResident;
