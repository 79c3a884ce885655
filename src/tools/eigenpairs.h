/* What `eigs` and `embed` share. Only with SLEPc. */
#pragma once

#include "tools/tool.h"
#include <petscarroweps.h>

/* With a progress line */
PetscErrorCode ToolCreateSolver(PetscBool isOurs, EPS *eps);
/* With the time since `start` */
PetscErrorCode ToolPrintPairs(EPS eps, PetscInt count, double start);
