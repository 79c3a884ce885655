/* Switching a solver's operators to MATARROW, for programs that fix their matrix type. */
#include "pc/pcarrow.h"
#include "mat/type.h"
#include <petsc/private/pcimpl.h>

/*@
  PCArrowSetup - Converts the operators of a preconditioner from `MATAIJ` to `MATARROW` in place

  Collective

  Input Parameter:
. pc - a preconditioner of any type, with its operators set

  Note:
  Handles, prefix, null spaces, block size and symmetry flags stay, and so does the matrix's state: the entries are the same, so
  nothing is set up again. Repeating the call is harmless. If either operator has another type, both are left as they are.

  Level: beginner

.seealso: `MATARROW`, `PCARROW`
@*/
PetscErrorCode PCArrowSetup(PC pc)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  const MPI_Comm comm         = PetscObjectComm((PetscObject)pc);
  const Mat      operators[2] = {pc->mat, pc->pmat};

  PetscCheck(pc->mat || pc->pmat, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The PC has no operators yet; call PCSetOperators() or KSPSetOperators() first");
  PetscCall(PetscArrowInitializePackage());
  for (int convert = 0; convert < 2; convert++) {
    for (int t = 0; t < 2; t++) {
      PetscBool isAIJ, isArrow;

      if (!operators[t]) continue;
      const char *type = ((PetscObject)operators[t])->type_name;

      PetscCall(ArrowIsAIJ(operators[t], &isAIJ));
      PetscCall(ArrowIsArrow(operators[t], &isArrow));
      PetscCheck(isAIJ || isArrow, comm, PETSC_ERR_SUP, "The %s has type %s; only " MATSEQAIJ " and " MATMPIAIJ " can become " MATARROW,
                 t ? "preconditioning matrix" : "operator", type ? type : "(unset)");
      if (convert && isAIJ) PetscCall(ArrowPromote(operators[t]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inner PC, with the outer's present operators */
static PetscErrorCode GetInner(PC pc, PC *inner)
{
  PetscFunctionBegin;
  if (!pc->data) {
    PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), inner));
    pc->data = *inner;
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)*inner, (PetscObject)pc, 1));
    PetscCall(PetscObjectSetOptions((PetscObject)*inner, ((PetscObject)pc)->options));
    PetscCall(PCSetOptionsPrefix(*inner, ((PetscObject)pc)->prefix));
    PetscCall(PCAppendOptionsPrefix(*inner, "arrow_"));
  }
  *inner = (PC)pc->data;
  if (pc->mat && pc->pmat && (pc->mat != (*inner)->mat || pc->pmat != (*inner)->pmat)) PetscCall(PCSetOperators(*inner, pc->mat, pc->pmat));
  if (pc->dm && pc->dm != (*inner)->dm) PetscCall(PCSetDM(*inner, pc->dm));
  (*inner)->erroriffailure      = pc->erroriffailure;
  (*inner)->reusepreconditioner = pc->reusepreconditioner;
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

/* Runs a call on `inner`, and passes a failure such as a zero pivot on to the solver */
#define FORWARD(pc, call)                                                                                                                  \
  do {                                                                                                                                     \
    PC inner;                                                                                                                              \
    PetscFunctionBegin;                                                                                                                    \
    PetscCall(GetInner(pc, &inner));                                                                                                       \
    PetscCall(call);                                                                                                                       \
    (pc)->failedreason = inner->failedreason;                                                                                              \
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

static PetscErrorCode PCPreSolve_Arrow(PC pc, KSP ksp, Vec b, Vec x)
{
  FORWARD(pc, inner->ops->presolve(inner, ksp, b, x));
}

static PetscErrorCode PCPostSolve_Arrow(PC pc, KSP ksp, Vec b, Vec x)
{
  FORWARD(pc, inner->ops->postsolve(inner, ksp, b, x));
}

static PetscErrorCode PCSetUpOnBlocks_Arrow(PC pc)
{
  FORWARD(pc, PCSetUpOnBlocks(inner));
}

static PetscErrorCode PCGetFactoredMatrix_Arrow(PC pc, Mat *factor)
{
  FORWARD(pc, PCFactorGetMatrix(inner, factor));
}

static PetscErrorCode PCSetCoordinates_Arrow(PC pc, PetscInt dimension, PetscInt n, PetscReal coordinates[])
{
  FORWARD(pc, PCSetCoordinates(inner, dimension, n, coordinates));
}

static PetscErrorCode PCSetFromOptions_Arrow(PC pc, PETSC_UNUSED ArrowOptionItems items)
{
  FORWARD(pc, PCSetFromOptions(inner));
}

static PetscErrorCode PCView_Arrow(PC pc, PetscViewer viewer)
{
  FORWARD(pc, PCView(inner, viewer));
}

static PetscErrorCode PCSetUp_Arrow(PC pc)
{
  PC inner;

  PetscFunctionBegin;
  PetscCall(PCArrowSetup(pc));
  PetscCall(GetInner(pc, &inner));
  if (pc->useAmat) PetscCall(PCSetUseAmat(inner, PETSC_TRUE));
  if (!inner->setfromoptionscalled && !((PetscObject)inner)->type_name) PetscCall(PCSetFromOptions(inner));
  PetscCall(PCSetUp(inner));
  pc->failedreason = inner->failedreason;
  /* Solvers take these operations' presence as a promise */
  pc->ops->applytranspose  = inner->ops->applytranspose ? PCApplyTranspose_Arrow : NULL;
  pc->ops->applyrichardson = inner->ops->applyrichardson ? PCApplyRichardson_Arrow : NULL;
  pc->ops->presolve        = inner->ops->presolve ? PCPreSolve_Arrow : NULL;
  pc->ops->postsolve       = inner->ops->postsolve ? PCPostSolve_Arrow : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Arrow(PC pc)
{
  PetscFunctionBegin;
  if (pc->data) PetscCall(PCReset((PC)pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Arrow(PC pc)
{
  PC inner = (PC)pc->data;

  PetscFunctionBegin;
  PetscCall(PCDestroy(&inner));
  pc->data = NULL;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCARROW - Converts the operators as `PCArrowSetup()` does, and hands preconditioning to an inner `PC`

  Options Database Keys:
+ -pc_type arrow        - selects it
- -arrow_pc_type <type> - the inner preconditioner, by default PETSc's usual one; all its options take this prefix

  Level: beginner

.seealso: `PCArrowSetup()`, `PCArrowGetPC()`, `MATARROW`
M*/
PetscErrorCode PCCreate_Arrow(PC pc)
{
  PetscFunctionBegin;
  pc->data                     = NULL;
  pc->ops->setup               = PCSetUp_Arrow;
  pc->ops->apply               = PCApply_Arrow;
  pc->ops->matapply            = PCMatApply_Arrow;
  pc->ops->applytranspose      = PCApplyTranspose_Arrow;
  pc->ops->applysymmetricleft  = PCApplySymmetricLeft_Arrow;
  pc->ops->applysymmetricright = PCApplySymmetricRight_Arrow;
  pc->ops->setuponblocks       = PCSetUpOnBlocks_Arrow;
  pc->ops->getfactoredmatrix   = PCGetFactoredMatrix_Arrow;
  pc->ops->setfromoptions      = PCSetFromOptions_Arrow;
  pc->ops->view                = PCView_Arrow;
  pc->ops->reset               = PCReset_Arrow;
  pc->ops->destroy             = PCDestroy_Arrow;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", PCSetCoordinates_Arrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
