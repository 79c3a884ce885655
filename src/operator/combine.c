#include "operator/combine.h"
#include "mat/attach.h"
#include "sys/aij.h"

PetscErrorCode ArrowInheritSettings(Mat A, Mat heir)
{
  MatArrowState from, to;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)heir, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(heir, ((PetscObject)A)->prefix));
  PetscCall(MatConvert(heir, MATARROW, MAT_INPLACE_MATRIX, &heir));
  PetscCall(ArrowStateBorrowSettings(A, &from));
  PetscCall(ArrowStateGet(heir, &to));
  to->settings       = from->settings;
  to->hasReadOptions = PETSC_TRUE;
  PetscCall(ArrowStateReturn(A, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatShift() would allocate anew for each diagonal entry that is missing */
static PetscErrorCode CreateIdentity(PetscLayout rows, Mat *identity)
{
  ArrowTriple *ones;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->n, &ones));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) ones[i - rows->rstart] = (ArrowTriple){i, i, 1};
  PetscCall(ArrowAIJCreate(rows, rows, rows->n, &ones, ARROW_REPEATS_SUM, identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCreateShifted(Mat A, PetscReal shift, Mat M, Vec S, Mat *C)
{
  Mat term;

  PetscFunctionBegin;
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, C));
  if (shift != 0) {
    PetscCall(M ? MatConvert(M, MATAIJ, MAT_INITIAL_MATRIX, &term) : CreateIdentity(A->rmap, &term));
    PetscCall(MatAXPY(*C, -shift, term, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&term));
  }
  if (S) PetscCall(MatDiagonalScale(*C, S, S));
  PetscCall(ArrowInheritSettings(A, *C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
