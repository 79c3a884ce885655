/* Some solvers compare a matrix's type with AIJ's exactly, and refuse a subclass or quietly change a setting for it. They are set
   up with an arrow matrix as the AIJ matrix that it also is. */
#include "pc/pcarrow.h"
#include "mat/type.h"
#include "switch/intercept.h"
#include <petsc/private/tsimpl.h>

#define ORIGINAL_SETUP "ArrowOriginalSetUp_C"

static PetscErrorCode PCSetUp_AsAIJ(PC pc)
{
  PetscErrorCode (*setUp)(PC);
  ArrowDisguise disguise;
  ArrowAnyFn   *isClassical;
  PetscBool     isGAMG;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, ORIGINAL_SETUP, &setUp));
  /* GAMG's other methods take subclasses, and then their coarse operators are arrow matrices too. PCGAMGGetType() cannot tell
     which it is, since it can return a dangling pointer. */
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGAMG, &isGAMG));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "PCGAMGClassicalSetType_C", &isClassical));
  PetscCall(ArrowDisguiseBegin(isGAMG && !isClassical ? NULL : pc->pmat, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, setUp(pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDisguiseInSetUp(PC pc)
{
  PetscBool wantsAIJ;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &wantsAIJ, PCILU, PCCP, PCTFS, PCGAMG, ""));
  if (!wantsAIJ || pc->ops->setup == PCSetUp_AsAIJ) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ORIGINAL_SETUP, pc->ops->setup));
  pc->ops->setup = PCSetUp_AsAIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It calls MatCreateKAIJ() on the Jacobian */
static PetscErrorCode TSSetUp_IRK_AsAIJ(TS ts)
{
  PetscErrorCode (*setUp)(TS);
  ArrowDisguise disguise;
  Mat           jacobian;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ts, ORIGINAL_SETUP, &setUp));
  PetscCall(TSGetIJacobian(ts, &jacobian, NULL, NULL, NULL));
  PetscCall(ArrowDisguiseBegin(jacobian, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, setUp(ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_IRK_AsAIJ(TS ts)
{
  PetscErrorCode (*create)(TS);

  PetscFunctionBegin;
  PetscCall(ArrowGetIntercepted("TS", TSIRK, &create));
  PetscCall(create(ts));
  PetscCall(PetscObjectComposeFunction((PetscObject)ts, ORIGINAL_SETUP, ts->ops->setup));
  ts->ops->setup = TSSetUp_IRK_AsAIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptIRK(void)
{
  PetscFunctionBegin;
  PetscCall(TSInitializePackage());
  PetscCall(ArrowIntercept("TS", &TSList, TSIRK, (ArrowAnyFn *)TSCreate_IRK_AsAIJ));
  PetscFunctionReturn(PETSC_SUCCESS);
}
