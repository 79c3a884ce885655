/* -pc_type arrow must not change the solver that a program has chosen, but PETSc destroys that before it calls our constructor.
   So every PC's destructor is wrapped. Where the options ask for arrow, it moves the implementation, with all its settings, to a
   new PC, which becomes the inner one. */
#include "pc/pcarrow.h"
#include "switch/intercept.h"

#define ORIGINAL_DESTROY "ArrowOriginalDestroy_C"
#define REPLACED         "ArrowReplacedPC"

static PetscErrorCode CreateLike(PC pc, PC *other)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), other));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*other, (PetscObject)pc, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*other, ((PetscObject)pc)->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveAside(PC pc)
{
  PC moved;

  PetscFunctionBegin;
  PetscCall(CreateLike(pc, &moved));
  if (pc->mat && pc->pmat) PetscCall(PCSetOperators(moved, pc->mat, pc->pmat));
  PetscCall(PetscObjectChangeTypeName((PetscObject)moved, ((PetscObject)pc)->type_name));
  ArrowSwap(PetscFunctionList, ((PetscObject)pc)->qlist, ((PetscObject)moved)->qlist);
  ArrowSwap(void *, pc->data, moved->data);
  *moved->ops               = *pc->ops;
  moved->modifysubmatrices  = pc->modifysubmatrices;
  moved->modifysubmatricesP = pc->modifysubmatricesP;
  moved->useAmat            = pc->useAmat;
  moved->setupcalled        = pc->setupcalled;
  moved->matstate           = pc->matstate;
  PetscCall(PetscObjectCompose((PetscObject)pc, REPLACED, (PetscObject)moved));
  PetscCall(PetscObjectDereference((PetscObject)moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_OrMoveAside(PC pc)
{
  PetscErrorCode (*destroy)(PC);
  PetscBool isAsked = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, ORIGINAL_DESTROY, &destroy));
  PetscCall(ArrowMirrorNotify(pc, PETSC_FALSE));
  /* PCDestroy() has dropped the last reference, and PCSetType() has not */
  if (((PetscObject)pc)->refct) PetscCall(ArrowIsAskedFor((PetscObject)pc, "-pc_type", &isAsked));
  if (isAsked) PetscCall(MoveAside(pc));
  else if (destroy) PetscCall(destroy(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowWatchPC(PC pc)
{
  PetscFunctionBegin;
  if (pc->ops->destroy == PCDestroy_OrMoveAside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ORIGINAL_DESTROY, pc->ops->destroy));
  pc->ops->destroy = PCDestroy_OrMoveAside;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTakeReplacedPC(PC pc, PC *replaced)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, REPLACED, (PetscObject *)replaced));
  if (*replaced) PetscCall(PetscObjectReference((PetscObject)*replaced));
  else PetscCall(CreateLike(pc, replaced));
  PetscCall(PetscObjectCompose((PetscObject)pc, REPLACED, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCCreate_Watched(PC pc)
{
  PetscErrorCode (*create)(PC);

  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)pc, REPLACED, NULL));
  PetscCall(ArrowGetIntercepted("PC", ((PetscObject)pc)->type_name, &create));
  PetscCall(create(pc));
  PetscCall(ArrowWatchPC(pc));
  PetscCall(ArrowDisguiseInSetUp(pc));
  PetscCall(ArrowMirrorNotify(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptPCs(void)
{
  PetscFunctionBegin;
  PetscCall(PCInitializePackage());
  PetscCall(ArrowIntercept("PC", &PCList, NULL, (ArrowAnyFn *)PCCreate_Watched));
  PetscFunctionReturn(PETSC_SUCCESS);
}
