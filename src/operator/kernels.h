/* The operator of an AIJ or arrow matrix on the tuned kernels, of the CPU or of a device. */
#pragma once

#include "operator/operator.h"

PETSC_INTERN PetscErrorCode ArrowOperatorSetUp_Kernels(ArrowOperator *op, const ArrowKernelUse *use);
/* For an operator that may be reordered: its matrix in a better order for so many steps, within each rank or in the arrow layout */
PETSC_INTERN PetscErrorCode ArrowKernelsCreateOrdered(ArrowOperator *op, PetscBool keepsOwners, double steps, Mat *ordered);
