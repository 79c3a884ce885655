/* What lets options switch a program to arrow. share/doc/options.md says which objects this touches, and when. */
#pragma once

#include "mat/type.h"
#include "switch/intercept.h"
#include <petsc/private/pcimpl.h>

/* matrices.c: after our own types are registered */
PETSC_INTERN PetscErrorCode ArrowInterceptMatrices(void);

/* preconditioners.c: may be repeated, for types that were registered later */
PETSC_INTERN PetscErrorCode ArrowInterceptPCs(void);
/* Makes a PCARROW. From then on the PC converts its operators before each set-up, whatever type it is given. */
PETSC_INTERN PetscErrorCode ArrowSwitchPC(PC pc);
PETSC_INTERN PetscErrorCode ArrowIsSwitchedPC(PC pc, PetscBool *isSwitched);
/* Gives a PCARROW back the type that it replaced, if there was one */
PETSC_INTERN PetscErrorCode ArrowRestorePC(PC pc);
/* For a PC whose operators have just become arrow matrices */
PETSC_INTERN PetscErrorCode ArrowWatchPC(PC pc);

/* transformations.c: only with SLEPc */
PETSC_INTERN PetscErrorCode ArrowInterceptSTs(void);

/* exact.c: an arrow matrix that is plain AIJ for a while, for code that compares type names exactly */
typedef struct {
  Mat           A; /* NULL if it was not an arrow matrix */
  MatArrowState state;
} ArrowDisguise;

PETSC_INTERN PetscErrorCode ArrowDisguiseBegin(Mat A, ArrowDisguise *disguise);
/* Passes on the error of what ran meanwhile */
PETSC_INTERN PetscErrorCode ArrowDisguiseEnd(const ArrowDisguise *disguise, PetscErrorCode error);
PETSC_INTERN PetscErrorCode ArrowInterceptExactComparisons(void);
