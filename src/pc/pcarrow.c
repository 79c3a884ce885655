/* Switching a solver's operators to MATARROW, for programs that fix their matrix type. */
#include "pc/pcarrow.h"
#include "switch/switch.h"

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
  PetscCall(ArrowWatchPC(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCArrowGetPC - Gets the preconditioner that does the work after `PCARROW` was chosen, which is that very `PC`

  Collective

  Input Parameter:
. pc - a `PC` that was given the type `PCARROW`

  Output Parameter:
. inner - `pc` itself, which goes on converting its operators whatever type it is given

  Level: intermediate

.seealso: `PCARROW`
@*/
PetscErrorCode PCArrowGetPC(PC pc, PC *inner)
{
  PetscBool isSwitched;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscAssertPointer(inner, 2);
  PetscCall(ArrowIsSwitchedPC(pc, &isSwitched));
  PetscCheck(isSwitched, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "PC type %s is not " PCARROW,
             ((PetscObject)pc)->type_name ? ((PetscObject)pc)->type_name : "(unset)");
  PetscCall(ArrowInterceptPCs());
  PetscCall(ArrowRestorePC(pc));
  *inner = pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCARROW - Makes a `PC` convert those of its operators that are AIJ to `MATARROW`, before each set-up

  Options Database Keys:
+ -pc_type arrow        - selects it, and keeps the preconditioner that the program has chosen
- -arrow_pc_type <type> - chooses another; without either, it is PETSc's default

  Notes:
  The `PC` has this type only until its options are read or it is set up. Then it has the preconditioner's own, so that every call works
  on it. It reads its usual options, unless some are given with the prefix arrow_; then it takes on that prefix.

  Level: beginner

.seealso: `PCArrowSetup()`, `PCArrowGetPC()`, `MATARROW`
M*/
PetscErrorCode PCCreate_Arrow(PC pc)
{
  PetscFunctionBegin;
  PetscCall(ArrowSwitchPC(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
