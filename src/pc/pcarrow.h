/* PCARROW, and what PETSc's other solvers need in order to work with MATARROW. */
#pragma once

#include "sys/compat.h"
#include <petsc/private/pcimpl.h>

PETSC_INTERN PetscErrorCode PCCreate_Arrow(PC pc);

/* mirror.c: the outer PC shares the inner one's data and composed functions, so that any call on it works on the inner */
/* Takes `inner` over. The outer PC shows `forwarders` for those operations that the inner has. */
PETSC_INTERN PetscErrorCode ArrowMirrorCreate(PC outer, PC inner, const struct _PCOps *forwarders);
PETSC_INTERN PetscErrorCode ArrowMirrorDestroy(PC outer);
/* Before a call on the inner PC: gives it what has been set on the outer */
PETSC_INTERN PetscErrorCode ArrowMirrorEnter(PC outer, PC *inner);
/* After it: the reverse. The composed functions follow only if the call may have changed them. */
PETSC_INTERN PetscErrorCode ArrowMirrorLeave(PC outer, PetscBool withFunctions);
/* Tells the outer PC, if there is one, that this PC has a new type or is about to lose its type */
PETSC_INTERN PetscErrorCode ArrowMirrorNotify(PC inner, PetscBool hasType);

/* replaced.c */
PETSC_INTERN PetscErrorCode ArrowInterceptPCs(void);
/* Makes the PC keep its implementation for a PCARROW that follows, and notify its outer PC */
PETSC_INTERN PetscErrorCode ArrowWatchPC(PC pc);
/* The PC that -pc_type arrow has just replaced, or else a new one */
PETSC_INTERN PetscErrorCode ArrowTakeReplacedPC(PC pc, PC *replaced);

/* exact.c: for solvers that compare a matrix's type with AIJ's exactly */
PETSC_INTERN PetscErrorCode ArrowDisguiseInSetUp(PC pc);
PETSC_INTERN PetscErrorCode ArrowInterceptIRK(void);
