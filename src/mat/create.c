/* The constructors. */
#include "mat/type.h"

static PetscErrorCode MatCreate_Arrow(Mat A, MatType parent)
{
  MatArrowState shown;
  PetscBool     helps;

  PetscFunctionBegin;
  PetscCall(MatSetType(A, parent));
  PetscCall(ArrowPromote(A, NULL));
  /* A DM's matrix reads its options only at a first product, which may never come. Its prefix may still change, so this keeps nothing. */
  PetscCall(PetscOptionsHasHelp(((PetscObject)A)->options, &helps));
  if (!helps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowStateCreate(&shown));
  PetscCall(ArrowEnsureOptions(A, shown));
  PetscCall(ArrowStateDestroy(&shown));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATARROW - MATARROW = "arrow" - An AIJ matrix that multiplies vectors and dense matrices by the arrow matrix decomposition

  It is `MATSEQAIJARROW` on one rank and `MATMPIAIJARROW` otherwise. Everything but those products is AIJ's own.

  Options Database Keys:
+ -mat_type arrow - sets the type in `MatSetFromOptions()`
- -mat_arrow_view - shows what was built; `-help` and share/doc/options.md list the other options

  Level: beginner

.seealso: `MATAIJ`, `MatCreateArrow()`, `MatArrowCreateOrdered()`, `MatArrowIterate()`, `PCARROW`
M*/
static PetscErrorCode MatCreate_SeqAIJArrow(Mat A)
{
  return MatCreate_Arrow(A, MATSEQAIJ);
}

static PetscErrorCode MatCreate_MPIAIJArrow(Mat A)
{
  return MatCreate_Arrow(A, MATMPIAIJ);
}

PetscErrorCode ArrowRegisterMatTypes(void)
{
  PetscFunctionBegin;
  PetscCall(MatRegister(MATSEQAIJARROW, MatCreate_SeqAIJArrow));
  PetscCall(MatRegister(MATMPIAIJARROW, MatCreate_MPIAIJArrow));
  PetscCall(MatRegisterRootName(MATARROW, MATSEQAIJARROW, MATMPIAIJARROW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatCreateArrow - Creates a `MATARROW` matrix, with the arguments of `MatCreateAIJ()`

  Collective

  Input Parameters:
+ comm  - the communicator
. m     - local rows, or `PETSC_DECIDE`
. n     - local columns, or `PETSC_DECIDE`
. M     - global rows, or `PETSC_DETERMINE`
. N     - global columns, or `PETSC_DETERMINE`
. d_nz  - nonzeros a row in the diagonal block; ignored if `d_nnz` is given
. d_nnz - nonzeros of each row in the diagonal block, or `NULL`
. o_nz  - nonzeros a row outside the diagonal block; ignored if `o_nnz` is given
- o_nnz - nonzeros of each row outside the diagonal block, or `NULL`

  Output Parameter:
. A - the matrix, preallocated and ready for `MatSetValues()`

  Level: beginner

.seealso: `MATARROW`, `MatCreateAIJ()`
@*/
PetscErrorCode MatCreateArrow(MPI_Comm comm, PetscInt m, PetscInt n, PetscInt M, PetscInt N, PetscInt d_nz, const PetscInt d_nnz[],
                              PetscInt o_nz, const PetscInt o_nnz[], Mat *A)
{
  PetscFunctionBegin;
  PetscCall(PetscArrowInitializePackage());
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, m, n, M, N));
  PetscCall(MatSetType(*A, MATARROW));
  PetscCall(MatSeqAIJSetPreallocation(*A, d_nz, d_nnz));
  PetscCall(MatMPIAIJSetPreallocation(*A, d_nz, d_nnz, o_nz, o_nnz));
  PetscFunctionReturn(PETSC_SUCCESS);
}
