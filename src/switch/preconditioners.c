/* -pc_type arrow must not change the solver that a program has chosen, but PETSc destroys that before it calls our constructor. So
   while an option asks for it, a PC is watched until its first set-up: its destructor sets the implementation aside, with all its
   settings, and PCARROW takes it back. The PC is then *switched*: it has its own type, and converts its operators before each set-up. */
#include "switch/switch.h"

#define DESTROY      "ArrowOriginalDestroy_C"
#define SET_UP       "ArrowOriginalSetUp_C"
#define FROM_OPTIONS "ArrowOriginalSetFromOptions_C"
#define SET_ASIDE    "ArrowSetAside"
#define SWITCHED     "ArrowSwitched"

static PetscErrorCode SwapInsides(PC pc, PC other)
{
  PetscFunctionBegin;
  ArrowSwap(char *, ((PetscObject)pc)->type_name, ((PetscObject)other)->type_name);
  ArrowSwap(PetscFunctionList, ((PetscObject)pc)->qlist, ((PetscObject)other)->qlist);
  ArrowSwap(struct _PCOps, *pc->ops, *other->ops);
  ArrowSwap(void *, pc->data, other->data);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What PCSetType() resets */
static void CopySettings(PC from, PC to)
{
  to->modifysubmatrices  = from->modifysubmatrices;
  to->modifysubmatricesP = from->modifysubmatricesP;
  to->useAmat            = from->useAmat;
  to->setupcalled        = from->setupcalled;
}

static PetscErrorCode PCDestroy_OrSetAside(PC pc)
{
  PetscErrorCode (*destroy)(PC);
  PetscBool isAsked = PETSC_FALSE;
  PC        aside;

  PetscFunctionBegin;
  /* PCDestroy() has dropped the last reference, and PCSetType() has not */
  if (((PetscObject)pc)->refct) PetscCall(ArrowIsAskedFor((PetscObject)pc, "-pc_type", &isAsked));
  if (!isAsked) {
    PetscCall(PetscObjectQueryFunction((PetscObject)pc, DESTROY, &destroy));
    if (destroy) PetscCall(destroy(pc));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), &aside));
  PetscCall(SwapInsides(pc, aside));
  CopySettings(pc, aside);
  PetscCall(PetscObjectCompose((PetscObject)pc, SET_ASIDE, (PetscObject)aside));
  PetscCall(PetscObjectDereference((PetscObject)aside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIsSwitchedPC(PC pc, PetscBool *isSwitched)
{
  PetscObject mark;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, SWITCHED, &mark));
  *isSwitched = (PetscBool)(mark != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These compare the matrix's type with AIJ's exactly. GAMG's other methods take subclasses, and then their coarse operators are arrow
   matrices too; PCGAMGGetType() cannot tell which it is, since it can return a dangling pointer. */
static PetscErrorCode WantsAIJ(PC pc, PetscBool *mayWant, PetscBool *wants)
{
  ArrowAnyFn *isClassical;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, mayWant, PCILU, PCCP, PCTFS, PCGAMG, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, wants, PCILU, PCCP, PCTFS, ""));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "PCGAMGClassicalSetType_C", &isClassical));
  if (isClassical) *wants = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertOperators(PC pc)
{
  PetscFunctionBegin;
  PetscCall(ArrowPromoteIfAIJ(pc->mat));
  PetscCall(ArrowPromoteIfAIJ(pc->pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC that has nothing to do with arrow gets its own operations back here */
static PetscErrorCode PCSetUp_Watched(PC pc)
{
  PetscErrorCode (*setUp)(PC);
  ArrowDisguise disguise;
  PetscBool     isSwitched = PETSC_FALSE, isAsked, isArrow, mayWantAIJ, wantsAIJ;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, SET_UP, &setUp));
  PetscCall(ArrowIsSwitchedPC(pc, &isSwitched));
  PetscCall(ArrowIsAskedFor((PetscObject)pc, "-pc_type", &isAsked));
  if (isSwitched) PetscCall(ConvertOperators(pc));
  PetscCall(ArrowIsArrow(pc->pmat, &isArrow));
  PetscCall(WantsAIJ(pc, &mayWantAIJ, &wantsAIJ));
  if (!isSwitched && !isAsked) {
    PetscCall(ArrowUnhook((PetscObject)pc, DESTROY, &pc->ops->destroy, (ArrowAnyFn *)PCDestroy_OrSetAside));
    if (!isArrow || !mayWantAIJ) PetscCall(ArrowUnhook((PetscObject)pc, SET_UP, &pc->ops->setup, (ArrowAnyFn *)PCSetUp_Watched));
  }
  PetscCall(ArrowDisguiseBegin(wantsAIJ ? pc->pmat : NULL, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, setUp ? setUp(pc) : PETSC_SUCCESS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether any option but the type is given with arrow_ after the PC's prefix */
static PetscErrorCode HasArrowOptions(PC pc, PetscBool *has)
{
  char start[256], *all;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(start, sizeof(start), "-%sarrow_", ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : ""));
  PetscCall(PetscOptionsGetAll(((PetscObject)pc)->options, &all));
  *has = PETSC_FALSE;
  for (const char *at = strstr(all, start); at && !*has; at = strstr(at + 1, start))
    *has = (PetscBool)((at == all || at[-1] == ' ') && strncmp(at + strlen(start), "pc_type ", strlen("pc_type ")) != 0);
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads -arrow_pc_type, and gives a PCARROW that is left without another type PETSc's default. If there are more such options, the PC
   takes on their prefix and reads them all. */
static PetscErrorCode ReadArrowOptions(PC pc, PetscBool *hasReadAll)
{
  const PetscObject object = (PetscObject)pc;
  char              type[256], *prefix;
  PetscBool         hasType, isArrow;

  PetscFunctionBegin;
  PetscCall(ArrowRestorePC(pc));
  PetscCall(HasArrowOptions(pc, hasReadAll));
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-arrow_pc_type", type, sizeof(type), &hasType));
  PetscCheck(!hasType || strcmp(type, PCARROW) != 0, object->comm, PETSC_ERR_ARG_WRONG, "-arrow_pc_type cannot be " PCARROW " too");
  if (hasType) PetscCall(PCSetType(pc, type));
  PetscCall(PetscObjectTypeCompare(object, PCARROW, &isArrow));
  if (!isArrow && !*hasReadAll) PetscFunctionReturn(PETSC_SUCCESS);
  if (isArrow) PetscCall(PetscObjectChangeTypeName(object, NULL));
  PetscCall(PetscStrallocpy(object->prefix, &prefix));
  PetscCall(PCAppendOptionsPrefix(pc, "arrow_"));
  PetscCall(PCSetFromOptions(pc));
  if (!*hasReadAll) PetscCall(PCSetOptionsPrefix(pc, prefix));
  PetscCall(PetscFree(prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Switched(PC pc, ArrowOptionItems PetscOptionsObject)
{
  PetscErrorCode (*setFromOptions)(PC, ArrowOptionItems);
  PetscBool hasReadAll;
  char      unused[256];

  PetscFunctionBegin;
  PetscCall(PetscOptionsFList("-arrow_pc_type", "Preconditioner under -pc_type arrow", "PCSetType", PCList, ((PetscObject)pc)->type_name,
                              unused, sizeof(unused), NULL));
  PetscCall(ReadArrowOptions(pc, &hasReadAll));
  if (hasReadAll) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetBool(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_use_amat", &pc->useAmat, NULL));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, FROM_OPTIONS, &setFromOptions));
  if (setFromOptions) PetscCall(setFromOptions(pc, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PCARROW whose options were never read */
static PetscErrorCode PCSetUp_Arrow(PC pc)
{
  PetscBool unused;

  PetscFunctionBegin;
  PetscCall(ReadArrowOptions(pc, &unused));
  PetscUseTypeMethod(pc, setup);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowWatchPC(PC pc)
{
  const PetscObject object     = (PetscObject)pc;
  PetscBool         isSwitched = PETSC_FALSE, isShell, mayBeAsked, isInUse = PETSC_FALSE, mayWantAIJ, wantsAIJ;

  PetscFunctionBegin;
  if (!object->type_name || pc->ops->setup == PCSetUp_Arrow) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowIsSwitchedPC(pc, &isSwitched));
  PetscCall(ArrowMayBeAskedFor(object, "pc_type", &mayBeAsked));
  PetscCall(WantsAIJ(pc, &mayWantAIJ, &wantsAIJ));
  if (mayWantAIJ) PetscCall(ArrowIsInUse(object, &isInUse));
  /* PCShellSetSetUp() writes over the other hook */
  PetscCall(PetscObjectTypeCompare(object, PCSHELL, &isShell));
  if (isSwitched && isShell) pc->ops->setuponblocks = ConvertOperators;
  if (isSwitched) PetscCall(ArrowHook(object, FROM_OPTIONS, &pc->ops->setfromoptions, (ArrowAnyFn *)PCSetFromOptions_Switched));
  if (isSwitched || mayBeAsked) PetscCall(ArrowHook(object, DESTROY, &pc->ops->destroy, (ArrowAnyFn *)PCDestroy_OrSetAside));
  if (isSwitched || mayBeAsked || isInUse) PetscCall(ArrowHook(object, SET_UP, &pc->ops->setup, (ArrowAnyFn *)PCSetUp_Watched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRestorePC(PC pc)
{
  PC aside;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, SET_ASIDE, (PetscObject *)&aside));
  if (!aside) PetscFunctionReturn(PETSC_SUCCESS);
  /* A type that is not wrapped may have come since */
  if (pc->ops->setup == PCSetUp_Arrow) {
    PetscCall(SwapInsides(pc, aside));
    CopySettings(aside, pc);
  }
  PetscCall(PetscObjectCompose((PetscObject)pc, SET_ASIDE, NULL));
  PetscCall(ArrowWatchPC(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSwitchPC(PC pc)
{
  PetscContainer mark;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &mark));
  PetscCall(PetscObjectCompose((PetscObject)pc, SWITCHED, (PetscObject)mark));
  PetscCall(PetscContainerDestroy(&mark));
  pc->ops->setfromoptions = PCSetFromOptions_Switched;
  pc->ops->setup          = PCSetUp_Arrow;
  PetscCall(ArrowInterceptPCs());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constructor may call one that it found in the list. Only the outer one's operations are hooked. */
static PetscErrorCode PCCreate_Watched(PetscObject object, ArrowConstructorFn *create)
{
  static PetscObject current = NULL;
  const PetscObject  outer   = current;
  PetscBool          isArrow;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, PCARROW, &isArrow));
  if (!isArrow) PetscCall(PetscObjectCompose(object, SET_ASIDE, NULL));
  current                    = object;
  const PetscErrorCode error = create(object);

  current = outer;
  PetscCall(error);
  if (object != outer) PetscCall(ArrowWatchPC((PC)object));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptPCs(void)
{
  PetscFunctionBegin;
  PetscCall(PCInitializePackage());
  PetscCall(ArrowIntercept(&PCList, NULL, PCCreate_Watched));
  PetscFunctionReturn(PETSC_SUCCESS);
}
