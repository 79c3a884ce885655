/* The last resort for the smallest triplets. */
#pragma once

#include "spectral/singular/stages.h"

/* After ArrowFindTriplets() has left a shortfall. It changes nothing unless the short side is small. */
PETSC_INTERN PetscErrorCode ArrowFindSmallestAmongAll(const ArrowRequest *request, ArrowRectangle *r, ArrowSingularSummary *summary,
                                                      ArrowTriplets *triplets);
