#include "eps/bv.h"

PetscErrorCode ArrowReadColumns(BV V, PetscInt first, PetscInt count, ArrowBundles X)
{
  const PetscScalar *x;
  Vec                v;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesZero(X));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(BVGetColumn(V, first + c, &v));
    PetscCall(VecGetArrayRead(v, &x));
    PetscCall(ArrowBundlesSetColumn(X, c, x));
    PetscCall(VecRestoreArrayRead(v, &x));
    PetscCall(BVRestoreColumn(V, first + c, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowWriteColumns(ArrowBundles X, PetscInt count, BV V)
{
  PetscScalar *x;
  Vec          v;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(V, 0, count));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(BVGetColumn(V, c, &v));
    PetscCall(VecGetArrayWrite(v, &x));
    PetscCall(ArrowBundlesGetColumn(X, c, x));
    PetscCall(VecRestoreArrayWrite(v, &x));
    PetscCall(BVRestoreColumn(V, c, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
