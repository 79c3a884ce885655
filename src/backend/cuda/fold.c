#include "backend/cuda/fold.h"

PetscErrorCode ArrowFoldCreate(ArrowContext *context, PetscInt first, PetscInt n, const PetscInt target[], PetscInt rows, ArrowFold *fold)
{
  PetscInt *cursor, *distinct, *start, *from;

  PetscFunctionBegin;
  *fold = (ArrowFold){0};
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc4(rows + 1, &cursor, n, &distinct, n + 1, &start, n, &from));
  for (PetscInt t = 0; t < n; t++) cursor[target[t] + 1]++;
  ArrowCountsToStarts(rows, cursor);
  for (PetscInt row = 0; row < rows; row++) {
    if (cursor[row] == cursor[row + 1]) continue;
    distinct[fold->n++] = row;
    start[fold->n]      = cursor[row + 1];
  }
  for (PetscInt t = 0; t < n; t++) from[cursor[target[t]]++] = first + t;
  PetscCall(ArrowUploadIndices(context, fold->n, distinct, &fold->target));
  PetscCall(ArrowUploadIndices(context, fold->n + 1, start, &fold->start));
  PetscCall(ArrowUploadIndices(context, n, from, &fold->from));
  PetscCall(PetscFree4(cursor, distinct, start, from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFoldApply(const ArrowContext *context, const ArrowFold *fold, PetscInt k, const PetscScalar *in, PetscScalar *out)
{
  PetscFunctionBegin;
  ArrowCallCUDA(ArrowDeviceFold(context->compute, fold->n, fold->target, fold->start, fold->from, k, in, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFoldDestroy(ArrowFold *fold)
{
  PetscFunctionBegin;
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &fold->target));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &fold->start));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &fold->from));
  PetscFunctionReturn(PETSC_SUCCESS);
}
