/* The CPU back ends. */
#pragma once

#include "backend/cpu/kernels.h"
#include "multiply/panels.h"

PETSC_INTERN const ArrowBackend  ArrowBackendNarrow, ArrowBackendWide, ArrowBackendResident;
PETSC_INTERN const ArrowPanelOps ArrowPanelOpsCPU;

/* Whoever fills a panel's rows calls this, since the kernels read on to a whole number of vectors */
PETSC_INTERN void ArrowPanelsClearPadding(ArrowPanels V);
/* Lets the threads touch the pages of panels that are about to be written. It changes no entry. */
PETSC_INTERN void ArrowPanelsTouch(ArrowPanels V);
