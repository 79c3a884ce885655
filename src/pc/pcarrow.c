/* Switching a solver's operators to MATARROW, for programs that fix their matrix type. */
#include "pc/pcarrow.h"
#include "mat/type.h"

/*@
  PCArrowSetup - Converts the operators of a preconditioner from `MATAIJ` to `MATARROW` in place

  Collective

  Input Parameter:
. pc - a preconditioner of any type, with its operators set

  Note:
  Handles, prefix, null spaces, block size and symmetry flags stay, and so does the matrix's state: the entries are the same, so
  nothing is set up again. Repeating the call is harmless. The preconditioning matrix must be AIJ. An operator of
  another type, such as a matrix-free one, stays as it is. So does an operation that was set with `MatSetOperation()`.

  Level: beginner

.seealso: `MATARROW`, `PCARROW`
@*/
PetscErrorCode PCArrowSetup(PC pc)
{
  PetscBool isAIJ, isArrow;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  const Mat      P    = pc->pmat ? pc->pmat : pc->mat;

  PetscCheck(P, comm, PETSC_ERR_ARG_WRONGSTATE, "The PC has no operators yet; call PCSetOperators() or KSPSetOperators() first");
  PetscCall(PetscArrowInitializePackage());
  PetscCall(ArrowIsAIJ(P, &isAIJ));
  PetscCall(ArrowIsArrow(P, &isArrow));
  PetscCheck(isAIJ || isArrow, comm, PETSC_ERR_SUP,
             "The preconditioning matrix has type %s; only " MATSEQAIJ " and " MATMPIAIJ " can become " MATARROW,
             ((PetscObject)P)->type_name ? ((PetscObject)P)->type_name : "(unset)");
  PetscCall(ArrowPromoteIfAIJ(pc->mat));
  PetscCall(ArrowPromoteIfAIJ(pc->pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetInnerPrefix(PC pc, PC inner, const char suffix[])
{
  PetscFunctionBegin;
  PetscCall(PCSetOptionsPrefix(inner, ((PetscObject)pc)->prefix));
  PetscCall(PCAppendOptionsPrefix(inner, suffix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inner PC takes its prefix at its first use, since the outer one's may be set after its type */
static PetscErrorCode GetInner(PC pc, PC *inner)
{
  PetscFunctionBegin;
  PetscCall(ArrowMirrorEnter(pc, inner));
  if (!((PetscObject)*inner)->prefix && !(*inner)->setfromoptionscalled) PetscCall(SetInnerPrefix(pc, *inner, "arrow_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCArrowGetPC - Gets the preconditioner to which a `PCARROW` hands its work

  Collective

  Input Parameter:
. pc - a `PCARROW`

  Output Parameter:
. inner - the inner preconditioner, which the caller must not destroy

  Level: intermediate

.seealso: `PCARROW`
@*/
PetscErrorCode PCArrowGetPC(PC pc, PC *inner)
{
  PetscBool isArrow;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscAssertPointer(inner, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCARROW, &isArrow));
  PetscCheck(isArrow, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "PC type %s is not " PCARROW,
             ((PetscObject)pc)->type_name ? ((PetscObject)pc)->type_name : "(unset)");
  PetscCall(GetInner(pc, inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a call on `inner`, and shows its outcome, such as a zero pivot, on the outer PC */
#define FORWARD(pc, call)                                                                                                                  \
  do {                                                                                                                                     \
    PC inner;                                                                                                                              \
    PetscFunctionBegin;                                                                                                                    \
    PetscCall(GetInner(pc, &inner));                                                                                                       \
    PetscCall(call);                                                                                                                       \
    PetscCall(ArrowMirrorLeave(pc, PETSC_FALSE));                                                                                          \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                                    \
  } while (0)

static PetscErrorCode PCApply_Arrow(PC pc, Vec x, Vec y)
{
  FORWARD(pc, PCApply(inner, x, y));
}

static PetscErrorCode PCMatApply_Arrow(PC pc, Mat X, Mat Y)
{
  FORWARD(pc, PCMatApply(inner, X, Y));
}

static PetscErrorCode PCApplyTranspose_Arrow(PC pc, Vec x, Vec y)
{
  FORWARD(pc, PCApplyTranspose(inner, x, y));
}

static PetscErrorCode PCApplySymmetricLeft_Arrow(PC pc, Vec x, Vec y)
{
  FORWARD(pc, PCApplySymmetricLeft(inner, x, y));
}

static PetscErrorCode PCApplySymmetricRight_Arrow(PC pc, Vec x, Vec y)
{
  FORWARD(pc, PCApplySymmetricRight(inner, x, y));
}

static PetscErrorCode PCApplyRichardson_Arrow(PC pc, Vec b, Vec x, Vec work, PetscReal rtol, PetscReal atol, PetscReal dtol, PetscInt most,
                                              PetscBool zeroGuess, PetscInt *steps, PCRichardsonConvergedReason *reason)
{
  FORWARD(pc, PCApplyRichardson(inner, b, x, work, rtol, atol, dtol, most, zeroGuess, steps, reason));
}

static PetscErrorCode PCApplyBA_Arrow(PC pc, PCSide side, Vec x, Vec y, Vec work)
{
  FORWARD(pc, PCApplyBAorAB(inner, side, x, y, work));
}

/* Eisenstat's trick lends the solver another operator between the two steps, without a reference */
static PetscErrorCode RunSolveStep(PC pc, PetscBool isBefore, KSP ksp, Vec b, Vec x)
{
  PC inner;

  PetscFunctionBegin;
  PetscCall(GetInner(pc, &inner));
  PetscCall(isBefore ? inner->ops->presolve(inner, ksp, b, x) : inner->ops->postsolve(inner, ksp, b, x));
  pc->mat = inner->mat;
  PetscCall(ArrowMirrorLeave(pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_Arrow(PC pc, KSP ksp, Vec b, Vec x)
{
  return RunSolveStep(pc, PETSC_TRUE, ksp, b, x);
}

static PetscErrorCode PCPostSolve_Arrow(PC pc, KSP ksp, Vec b, Vec x)
{
  return RunSolveStep(pc, PETSC_FALSE, ksp, b, x);
}

static PetscErrorCode PCSetUpOnBlocks_Arrow(PC pc)
{
  FORWARD(pc, PCSetUpOnBlocks(inner));
}

static PetscErrorCode PCGetFactoredMatrix_Arrow(PC pc, Mat *factor)
{
  FORWARD(pc, PCFactorGetMatrix(inner, factor));
}

static PetscErrorCode PCView_Arrow(PC pc, PetscViewer viewer)
{
  FORWARD(pc, PCView(inner, viewer));
}

/* Whether any option but its type is given under the inner PC's own prefix */
static PetscErrorCode HasPrefixedOptions(PC pc, PetscBool *has)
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

/* The options that the program was run with before the switch go on working, unless the inner PC is given its own */
static PetscErrorCode PCSetFromOptions_Arrow(PC pc, ArrowOptionItems PetscOptionsObject)
{
  char      type[256];
  PetscBool isPrefixed = PETSC_FALSE, hasType;
  PC        inner;

  PetscFunctionBegin;
  PetscCall(GetInner(pc, &inner));
  PetscCall(HasPrefixedOptions(pc, &isPrefixed));
  PetscCall(PetscOptionsFList("-arrow_pc_type", "Inner preconditioner", "PCArrowGetPC", PCList, ((PetscObject)inner)->type_name, type,
                              sizeof(type), &hasType));
  if (isPrefixed || (!hasType && !((PetscObject)inner)->type_name)) {
    PetscCall(SetInnerPrefix(pc, inner, "arrow_"));
    PetscCall(PCSetFromOptions(inner));
  }
  if (!isPrefixed) {
    PetscCall(PCSetOptionsPrefix(inner, ((PetscObject)pc)->prefix));
    PetscCheck(!hasType || strcmp(type, PCARROW) != 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
               "The inner PC cannot be " PCARROW " too");
    if (hasType) PetscCall(PCSetType(inner, type));
    PetscCall(PetscOptionsGetBool(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_use_amat", &inner->useAmat, NULL));
    PetscTryTypeMethod(inner, setfromoptions, PetscOptionsObject);
    inner->setfromoptionscalled++;
  }
  PetscCall(ArrowWatchPC(inner));
  PetscCall(ArrowMirrorLeave(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Arrow(PC pc)
{
  PC inner;

  PetscFunctionBegin;
  PetscCall(ArrowPromoteIfAIJ(pc->mat));
  PetscCall(ArrowPromoteIfAIJ(pc->pmat));
  PetscCall(GetInner(pc, &inner));
  if (!((PetscObject)inner)->type_name) PetscCall(PCSetFromOptions(inner));
  PetscCall(ArrowWatchPC(inner));
  PetscCall(PCSetUp(inner));
  PetscCall(ArrowMirrorLeave(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Arrow(PC pc)
{
  FORWARD(pc, PCReset(inner));
}

/*MC
  PCARROW - Converts those operators that are AIJ to `MATARROW`, and hands preconditioning to an inner `PC`

  Options Database Keys:
+ -pc_type arrow        - selects it, and keeps the preconditioner that the program has chosen as the inner one
- -arrow_pc_type <type> - chooses the inner preconditioner; without either, it is PETSc's default

  Notes:
  Calls on the `PCARROW`, such as `PCFieldSplitSetIS()`, work on the inner preconditioner. That reads the same options as it would
  without `PCARROW`, unless some are given with the prefix arrow_; then it reads only those.

  Level: beginner

.seealso: `PCArrowSetup()`, `PCArrowGetPC()`, `MATARROW`
M*/
PetscErrorCode PCCreate_Arrow(PC pc)
{
  static const struct _PCOps forwarders = {
    .setup               = PCSetUp_Arrow,
    .apply               = PCApply_Arrow,
    .matapply            = PCMatApply_Arrow,
    .applyrichardson     = PCApplyRichardson_Arrow,
    .applyBA             = PCApplyBA_Arrow,
    .applytranspose      = PCApplyTranspose_Arrow,
    .applysymmetricleft  = PCApplySymmetricLeft_Arrow,
    .applysymmetricright = PCApplySymmetricRight_Arrow,
    .presolve            = PCPreSolve_Arrow,
    .postsolve           = PCPostSolve_Arrow,
    .setuponblocks       = PCSetUpOnBlocks_Arrow,
    .getfactoredmatrix   = PCGetFactoredMatrix_Arrow,
    .setfromoptions      = PCSetFromOptions_Arrow,
    .view                = PCView_Arrow,
    .reset               = PCReset_Arrow,
    .destroy             = ArrowMirrorDestroy,
  };
  PC inner;

  PetscFunctionBegin;
  PetscCall(ArrowTakeReplacedPC(pc, &inner));
  PetscCall(ArrowMirrorCreate(pc, inner, &forwarders));
  PetscFunctionReturn(PETSC_SUCCESS);
}
