/* MATARROW subclasses AIJ at run time. */
#pragma once

#include "mat/parent.h"

PETSC_INTERN PetscErrorCode ArrowRegisterMatTypes(void);
/* Turns an AIJ matrix into an arrow matrix in place */
PETSC_INTERN PetscErrorCode ArrowPromote(Mat A);
