/* MATARROW subclasses AIJ at run time. */
#pragma once

#include "mat/attach.h"

/* create.c */
PETSC_INTERN PetscErrorCode ArrowRegisterMatTypes(void);

/* type.c: turns an AIJ matrix into an arrow matrix in place, which takes the state over. A NULL state is made on first use. */
PETSC_INTERN PetscErrorCode ArrowPromote(Mat A, MatArrowState state);
/* Back to AIJ in place. The state, which may be NULL, is the caller's to keep or destroy. */
PETSC_INTERN PetscErrorCode ArrowDemote(Mat A, MatArrowState *state);
/* Promotes a plain AIJ matrix, and leaves any other as it is */
PETSC_INTERN PetscErrorCode ArrowPromoteIfAIJ(Mat A);

/* exact.c: an arrow matrix that is plain AIJ for a while, for code that compares type names exactly */
typedef struct {
  Mat           A; /* NULL if it was not an arrow matrix */
  MatArrowState state;
} ArrowDisguise;

PETSC_INTERN PetscErrorCode ArrowDisguiseBegin(Mat A, ArrowDisguise *disguise);
/* Passes on the error of what ran meanwhile */
PETSC_INTERN PetscErrorCode ArrowDisguiseEnd(const ArrowDisguise *disguise, PetscErrorCode error);
PETSC_INTERN PetscErrorCode ArrowInterceptGraphAlgorithms(void);
