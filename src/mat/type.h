/* MATARROW subclasses AIJ at run time. */
#pragma once

#include "mat/attach.h"

/* create.c */
PETSC_INTERN PetscErrorCode ArrowRegisterMatTypes(void);

/* type.c: turns an AIJ matrix into an arrow matrix in place, which takes the state over. A NULL state is made on first use. */
PETSC_INTERN PetscErrorCode ArrowPromote(Mat A, MatArrowState state);
/* Whether the program has had an arrow matrix. Those that are made while a solver is at work are its own, and do not count. */
PETSC_INTERN PetscBool ArrowHasMadeMatrices;
PETSC_INTERN int       ArrowSolversAtWork;
/* If set, it is called whenever a parallel matrix of the program's is promoted */
PETSC_INTERN PetscErrorCode (*ArrowBeforeParallelMatrix)(void);
/* Back to AIJ in place. The state, which may be NULL, is the caller's to keep or destroy. */
PETSC_INTERN PetscErrorCode ArrowDemote(Mat A, MatArrowState *state);
/* Promotes a plain AIJ matrix, and leaves any other as it is */
PETSC_INTERN PetscErrorCode ArrowPromoteIfAIJ(Mat A);
