/* The events that -log_view shows. */
#pragma once

#include "sys/compat.h"

PETSC_INTERN PetscLogEvent ARROW_Order, ARROW_Decompose, ARROW_Plan, ARROW_Blocks, ARROW_Values, ARROW_Mult, ARROW_MatMult, ARROW_Iterate,
  ARROW_Sample, ARROW_Read, ARROW_Write, ARROW_Components, ARROW_Twins, ARROW_Probe, ARROW_Dissect, ARROW_Analyse, ARROW_Factor,
  ARROW_Invert, ARROW_Orthogonalize, ARROW_Ritz, ARROW_Polish, ARROW_Pass, ARROW_Triplets;

PETSC_INTERN PetscErrorCode ArrowRegisterEvents(void);

/* A PETSc without devices has no count of theirs */
static inline PetscErrorCode ArrowLogFlops(PetscBool onDevice, PetscLogDouble flops)
{
  return onDevice && ARROW_HAVE_DEVICE_OPERANDS ? PetscLogGpuFlops(flops) : PetscLogFlops(flops);
}
