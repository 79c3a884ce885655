/* An operator that is known only by its products. Those may be dear, so it leaves out the columns that are zero. */
#include "operator/matmult.h"

typedef struct {
  Vec x, y;
  Mat X, Y; /* for the matrix's own product with a bundle, once that has been needed */
} Operands;

static PetscErrorCode MultiplyColumn(ArrowOperator *op, ArrowBundles X, PetscInt column, ArrowBundles Y)
{
  const Operands    *work = (const Operands *)op->data;
  const PetscScalar *y;
  PetscScalar       *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(work->x, &x));
  PetscCall(ArrowBundlesGetColumn(X, column, x));
  PetscCall(VecRestoreArrayWrite(work->x, &x));
  PetscCall(MatMult(op->A, work->x, work->y));
  PetscCall(VecScale(work->y, 1 / op->scale));
  PetscCall(VecGetArrayRead(work->y, &y));
  PetscCall(ArrowBundlesSetColumn(Y, column, y));
  PetscCall(VecRestoreArrayRead(work->y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyBundle(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  Operands *const    work = (Operands *)op->data;
  const PetscLayout  rows = X.rows;
  const PetscScalar *y;
  PetscScalar       *x;
  PetscInt           ld;

  PetscFunctionBegin;
  if (!work->X) PetscCall(MatCreateDense(rows->comm, rows->n, PETSC_DECIDE, rows->N, ARROW_BUNDLE, NULL, &work->X));
  PetscCall(MatDenseGetArrayWrite(work->X, &x));
  for (PetscInt c = 0; c < ARROW_BUNDLE; c++) PetscCall(ArrowBundlesGetColumn(X, c, x + (size_t)c * rows->n));
  PetscCall(MatDenseRestoreArrayWrite(work->X, &x));
  if (!work->Y) PetscCall(MatAssemblyBegin(work->X, MAT_FINAL_ASSEMBLY));
  if (!work->Y) PetscCall(MatAssemblyEnd(work->X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatMatMult(op->A, work->X, work->Y ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, PETSC_DEFAULT, &work->Y));
  PetscCall(MatScale(work->Y, 1 / op->scale));
  PetscCall(MatDenseGetLDA(work->Y, &ld));
  PetscCall(MatDenseGetArrayRead(work->Y, &y));
  for (PetscInt c = 0; c < ARROW_BUNDLE; c++) PetscCall(ArrowBundlesSetColumn(Y, c, y + (size_t)c * ld));
  PetscCall(MatDenseRestoreArrayRead(work->Y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of a bundle up to the last that is not zero */
static PetscErrorCode CountColumns(ArrowBundles X, int *count)
{
  const PetscScalar *x = ArrowNativeColumn(X, 0);

  PetscFunctionBegin;
  *count = 0;
  for (PetscInt i = 0; i < X.rows->n && *count < ARROW_BUNDLE; i++, x += ARROW_BUNDLE) {
    for (int c = *count; c < ARROW_BUNDLE; c++) {
      if (x[c] != 0) *count = c + 1;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPI_INT, MPI_MAX, X.rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply_MatMult(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  int count = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < X.count; p++) {
    const ArrowBundles x = ArrowSlice(X, p, 1), y = ArrowSlice(Y, p, 1);

    PetscCall(CountColumns(x, &count));
    *op->products += count;
    if (count == ARROW_BUNDLE && op->traits.hasBlockProduct) PetscCall(MultiplyBundle(op, x, y));
    else {
      PetscCall(ArrowBundlesZero(y));
      for (PetscInt c = 0; c < count; c++) PetscCall(MultiplyColumn(op, x, c, y));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_MatMult(ArrowOperator *op)
{
  Operands *const work = (Operands *)op->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&work->x));
  PetscCall(VecDestroy(&work->y));
  PetscCall(MatDestroy(&work->X));
  PetscCall(MatDestroy(&work->Y));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc would multiply any matrix by a dense one, but column by column. A shell's own way is known by its name alone. */
static PetscErrorCode HasBlockProduct(Mat A, PetscBool *has)
{
  const char *const dense = A->rmap->size > 1 ? MATMPIDENSE : MATSEQDENSE;
  char              name[256];
  PetscBool         isShell;
  PetscErrorCode (*setUp)(Mat);

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQDENSE, has));
  PetscCall(PetscSNPrintf(name, sizeof(name), "MatProductSetFromOptions_%s_%s_C", ((PetscObject)A)->type_name, dense));
  PetscCall(PetscObjectQueryFunction((PetscObject)A, name, &setUp));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &isShell));
  if (isShell && setUp) *has = PETSC_TRUE;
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
  PetscCall(HasBlockProduct(op->A, &op->traits.hasBlockProduct));
  PetscFunctionReturn(PETSC_SUCCESS);
}
