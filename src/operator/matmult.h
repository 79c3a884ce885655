/* The operator of a matrix of any type, which goes through MatMult() column by column. */
#pragma once

#include "operator/operator.h"

PETSC_INTERN PetscErrorCode ArrowOperatorSetUp_MatMult(ArrowOperator *op);
