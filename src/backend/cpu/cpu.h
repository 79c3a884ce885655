/* The CPU back ends. */
#pragma once

#include "backend/cpu/kernels.h"
#include "multiply/bundles.h"

PETSC_INTERN const ArrowBackend   ArrowBackendNarrow, ArrowBackendWide, ArrowBackendResident;
PETSC_INTERN const ArrowBundleOps ArrowBundleOpsCPU;

/* Whoever fills a bundle's rows calls this, since the kernels read on to a whole number of vectors */
PETSC_INTERN void ArrowBundlesClearPadding(ArrowBundles V);
/* Frees the memory of bundles that will not be used again, though they share their allocation with others */
PETSC_INTERN void ArrowBundlesDiscard(ArrowBundles V);
/* Lets the threads touch the pages of bundles that are about to be written. It changes no entry. */
PETSC_INTERN void ArrowBundlesTouch(ArrowBundles V);
