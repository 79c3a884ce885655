/* A rectangle's Gram matrix on its short side, as an operator. */
#pragma once

#include "operator/operator.h"

PETSC_INTERN PetscErrorCode ArrowOperatorSetUp_Gram(ArrowOperator *op, struct ArrowRectangle *rectangle);
