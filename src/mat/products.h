/* The products that MATARROW takes over from AIJ. */
#pragma once

#include "mat/attach.h"
#include "mat/operands.h"

/* As ArrowChooseEngine(), for the matrix's own state */
PETSC_INTERN PetscErrorCode ArrowGetEngine(Mat A, const ArrowDemand *demand, MatArrowState *state, ArrowEngine *engine);

PETSC_INTERN PetscErrorCode MatMult_Arrow(Mat A, Vec x, Vec y);
PETSC_INTERN PetscErrorCode MatMultAdd_Arrow(Mat A, Vec x, Vec z, Vec y);
PETSC_INTERN PetscErrorCode MatMultTranspose_Arrow(Mat A, Vec x, Vec y);
PETSC_INTERN PetscErrorCode MatMultTransposeAdd_Arrow(Mat A, Vec x, Vec z, Vec y);
PETSC_INTERN PetscErrorCode MatProductSetFromOptions_Arrow(Mat C);
