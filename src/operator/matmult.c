#include "operator/matmult.h"

typedef struct {
  Vec x, y;
} Operands;

static PetscErrorCode Multiply_MatMult(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  const Operands *work = (const Operands *)op->data;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < ArrowColumns(X); c++) {
    const PetscScalar *y;
    PetscScalar       *x;

    PetscCall(VecGetArrayWrite(work->x, &x));
    PetscCall(ArrowBundlesGetColumn(X, c, x));
    PetscCall(VecRestoreArrayWrite(work->x, &x));
    PetscCall(MatMult(op->A, work->x, work->y));
    PetscCall(VecScale(work->y, 1 / op->scale));
    PetscCall(VecGetArrayRead(work->y, &y));
    PetscCall(ArrowBundlesSetColumn(Y, c, y));
    PetscCall(VecRestoreArrayRead(work->y, &y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_MatMult(ArrowOperator *op)
{
  Operands *const work = (Operands *)op->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&work->x));
  PetscCall(VecDestroy(&work->y));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorSetUp_MatMult(ArrowOperator *op)
{
  static const ArrowOperatorOps ops = {.multiply = Multiply_MatMult, .destroy = Destroy_MatMult};
  Operands                     *work;

  PetscFunctionBegin;
  PetscCall(PetscNew(&work));
  op->ops  = &ops;
  op->data = work;
  PetscCall(MatCreateVecs(op->A, &work->x, &work->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
