/* What a layout costs to find and to use, in units of one nonzero's work in a product of ARROW_USUAL_COLUMNS. */
#pragma once

#include "sys/compat.h"

enum { ARROW_USUAL_COLUMNS = 32 };
/* Work up to this far above the mean is accepted as it is */
#define ARROW_BALANCED 1.1

/* What a product takes beyond an even share of the work */
PETSC_INTERN double ArrowLayoutScore(MatArrowCost cost);
/* What a better layout might save of that; nothing if it is negligible */
PETSC_INTERN double ArrowHopedSaving(MatArrowCost cost);
/* A tangled graph has no small cut; see partition/cells.h */
PETSC_INTERN double ArrowPriceOfLayout(MatArrowArrangement kind, PetscMPIInt parts, PetscBool isTangled, MatArrowCost cost);
/* So many rows a rank, to another layout and back */
PETSC_INTERN double ArrowCostOfCarrying(double rows);
/* Of the matrix in another layout, with its plan and blocks */
PETSC_INTERN double ArrowPriceOfCopy(MatArrowCost cost);
