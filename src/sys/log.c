#include "sys/log.h"

PetscLogEvent ARROW_Order, ARROW_Decompose, ARROW_Plan, ARROW_Blocks, ARROW_Values, ARROW_Mult, ARROW_MatMult, ARROW_Iterate, ARROW_Sample,
  ARROW_Read, ARROW_Write, ARROW_Components, ARROW_Twins, ARROW_Probe, ARROW_Dissect, ARROW_Analyse, ARROW_Factor, ARROW_Invert,
  ARROW_Orthogonalize, ARROW_Ritz, ARROW_Polish, ARROW_Pass, ARROW_Triplets;

PetscErrorCode ArrowRegisterEvents(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("MatArrowOrder", MAT_CLASSID, &ARROW_Order));
  PetscCall(PetscLogEventRegister("MatArrowDecomp", MAT_CLASSID, &ARROW_Decompose));
  PetscCall(PetscLogEventRegister("MatArrowPlan", MAT_CLASSID, &ARROW_Plan));
  PetscCall(PetscLogEventRegister("MatArrowBlocks", MAT_CLASSID, &ARROW_Blocks));
  PetscCall(PetscLogEventRegister("MatArrowValues", MAT_CLASSID, &ARROW_Values));
  PetscCall(PetscLogEventRegister("MatArrowMult", MAT_CLASSID, &ARROW_Mult));
  PetscCall(PetscLogEventRegister("MatArrowMatMult", MAT_CLASSID, &ARROW_MatMult));
  PetscCall(PetscLogEventRegister("MatArrowIterate", MAT_CLASSID, &ARROW_Iterate));
  PetscCall(PetscLogEventRegister("MatArrowSample", MAT_CLASSID, &ARROW_Sample));
  PetscCall(PetscLogEventRegister("MatArrowRead", MAT_CLASSID, &ARROW_Read));
  PetscCall(PetscLogEventRegister("MatArrowWrite", MAT_CLASSID, &ARROW_Write));
  PetscCall(PetscLogEventRegister("MatArrowComps", MAT_CLASSID, &ARROW_Components));
  PetscCall(PetscLogEventRegister("EPSArrowTwins", MAT_CLASSID, &ARROW_Twins));
  PetscCall(PetscLogEventRegister("EPSArrowProbe", MAT_CLASSID, &ARROW_Probe));
  PetscCall(PetscLogEventRegister("EPSArrowDissect", MAT_CLASSID, &ARROW_Dissect));
  PetscCall(PetscLogEventRegister("EPSArrowAnalyse", MAT_CLASSID, &ARROW_Analyse));
  PetscCall(PetscLogEventRegister("EPSArrowFactor", MAT_CLASSID, &ARROW_Factor));
  PetscCall(PetscLogEventRegister("EPSArrowInvert", MAT_CLASSID, &ARROW_Invert));
  PetscCall(PetscLogEventRegister("EPSArrowOrthog", MAT_CLASSID, &ARROW_Orthogonalize));
  PetscCall(PetscLogEventRegister("EPSArrowRitz", MAT_CLASSID, &ARROW_Ritz));
  PetscCall(PetscLogEventRegister("EPSArrowPolish", MAT_CLASSID, &ARROW_Polish));
  PetscCall(PetscLogEventRegister("SVDArrowPass", MAT_CLASSID, &ARROW_Pass));
  PetscCall(PetscLogEventRegister("SVDArrowVerify", MAT_CLASSID, &ARROW_Triplets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
