/* Checks and arrays of a product's operands. */
#include "mat/operands.h"

PetscErrorCode ArrowCheckOwnership(PetscLayout given, const char givenName[], PetscLayout wanted, const char wantedName[])
{
  PetscFunctionBegin;
  if (given == wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(given->range, wanted->comm, PETSC_ERR_ARG_WRONGSTATE, "The %s are not set up", givenName);
  PetscCheck(given->size == wanted->size, wanted->comm, PETSC_ERR_ARG_NOTSAMECOMM, "The %s lie on %d ranks, but the %s on %d", givenName,
             given->size, wantedName, wanted->size);
  PetscCheck(given->N == wanted->N, wanted->comm, PETSC_ERR_ARG_SIZ, "There are %" PetscInt_FMT " %s, but %" PetscInt_FMT " %s", given->N,
             givenName, wanted->N, wantedName);
  for (PetscMPIInt r = 0; r < wanted->size; r++) {
    PetscCheck(given->range[r + 1] == wanted->range[r + 1], wanted->comm, PETSC_ERR_ARG_SIZ,
               "Rank %d has %" PetscInt_FMT " %s, but %" PetscInt_FMT " %s", r, given->range[r + 1] - given->range[r], givenName,
               wanted->range[r + 1] - wanted->range[r], wantedName);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCheckDense(Mat X, const char name[])
{
  PetscBool isDense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)X, &isDense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(isDense, PetscObjectComm((PetscObject)X), PETSC_ERR_ARG_WRONG, "%s must be dense, not of type %s", name,
             ((PetscObject)X)->type_name ? ((PetscObject)X)->type_name : "(unset)");
  PetscCheck(X->preallocated, PetscObjectComm((PetscObject)X), PETSC_ERR_ARG_WRONGSTATE, "%s has no storage yet; call MatSetUp()", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIsOnDevice(PetscObject operand, PetscBool *onDevice)
{
  PetscFunctionBegin;
  *onDevice = PETSC_FALSE;
  if (ARROW_HAVE_DEVICE_OPERANDS) PetscCall(PetscStrendswith(operand->type_name, "cuda", onDevice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetDenseOperands(ArrowEngine engine, Mat X, Mat Y, ArrowOperands *operands)
{
  const PetscBool anywhere = ArrowTakesDeviceOperands(engine);

  PetscFunctionBegin;
  *operands = (ArrowOperands){.k = X->cmap->N, .xMemory = PETSC_MEMTYPE_HOST, .yMemory = PETSC_MEMTYPE_HOST};
  PetscCall(MatDenseGetLDA(X, &operands->ldx));
  PetscCall(MatDenseGetLDA(Y, &operands->ldy));
  if (X == Y) {
    if (anywhere) PetscCall(MatDenseGetArrayAndMemType(Y, &operands->y, &operands->yMemory));
    else PetscCall(MatDenseGetArray(Y, &operands->y));
    operands->x       = operands->y;
    operands->xMemory = operands->yMemory;
  } else if (anywhere) {
    PetscCall(MatDenseGetArrayReadAndMemType(X, &operands->x, &operands->xMemory));
    PetscCall(MatDenseGetArrayWriteAndMemType(Y, &operands->y, &operands->yMemory));
  } else {
    PetscCall(MatDenseGetArrayRead(X, &operands->x));
    PetscCall(MatDenseGetArrayWrite(Y, &operands->y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRestoreDenseOperands(ArrowEngine engine, Mat X, Mat Y, ArrowOperands *operands)
{
  PetscFunctionBegin;
  if (ArrowTakesDeviceOperands(engine)) {
    if (X != Y) PetscCall(MatDenseRestoreArrayReadAndMemType(X, &operands->x));
    PetscCall(X == Y ? MatDenseRestoreArrayAndMemType(Y, &operands->y) : MatDenseRestoreArrayWriteAndMemType(Y, &operands->y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (X != Y) PetscCall(MatDenseRestoreArrayRead(X, &operands->x));
  PetscCall(X == Y ? MatDenseRestoreArray(Y, &operands->y) : MatDenseRestoreArrayWrite(Y, &operands->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
