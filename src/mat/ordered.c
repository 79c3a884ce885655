/* The arrow layout, for callers who permute once. */
#include "mat/attach.h"
#include "mat/operands.h"
#include "mat/ordered.h"
#include "mat/type.h"

/* Gives B the settings of A, and the way back to A's rows */
static PetscErrorCode Inherit(Mat A, MatArrowState from, IS rows, Mat B)
{
  MatArrowState   to;
  const PetscInt *row;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)B, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(B, ((PetscObject)A)->prefix));
  PetscCall(MatPropagateSymmetryOptions(A, B));
  PetscCall(ArrowPromote(B, NULL));
  PetscCall(ArrowStateGet(B, &to));
  PetscCall(ArrowChooseVecType(B, MAT_ARROW_BACKEND_AUTO, from->settings.backend));
  to->settings                = from->settings;
  to->settings.method.ordered = PETSC_TRUE;
  to->hasReadOptions          = PETSC_TRUE;
  to->layoutArrangement       = from->layout.arrangement;
  PetscCall(ArrowWatch(B, to, PETSC_TRUE));
  PetscCall(ArrowCarryLevels(from, A->rmap->n, B->rmap, &to->decomposition));
  PetscCall(PetscLayoutReference(A->rmap, &to->originalRows));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)A), &to->origin));
  PetscCall(ISGetIndices(rows, &row));
  PetscCall(PetscSFSetGraphLayout(to->origin, A->rmap, B->rmap->n, NULL, PETSC_COPY_VALUES, (PetscInt *)row));
  PetscCall(ISRestoreIndices(rows, &row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCreateOrdered(Mat A, MatArrowState state, Mat *B, IS *rows)
{
  ArrowPattern pattern;
  PetscLayout  owners;
  IS           inverse;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(ArrowEnsureLayout(A, state, pattern, A->rmap->size));
  PetscCall(ArrowRowsOfParts(pattern->comm, state->layout.parts, state->layout.range, &owners));
  PetscCall(ArrowPermuteMatrix(A, pattern, NULL, state->layout.position, owners, owners, B));
  PetscCall(ArrowPatternDestroy(&pattern));
  PetscCall(ArrowInvertPositions(A->rmap, state->layout.position, owners, &inverse));
  PetscCall(Inherit(A, state, inverse, *B));
  if (rows) *rows = inverse;
  else PetscCall(ISDestroy(&inverse));
  PetscCall(PetscLayoutDestroy(&owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowCreateOrdered - Makes B = P^T A P in the arrow layout, with the order and row ownership that make products cheapest

  Collective

  Input Parameter:
. A - a square AIJ or arrow matrix whose rows and columns have one layout. B follows its settings, or the options under its prefix.

  Output Parameters:
+ B    - a new `MATARROW` matrix
- rows - a new index set that gives each local row of B its global row in A; may be `NULL`

  Note:
  B is a copy: later changes to A do not reach it. An arrow A remembers the order, so a second call after new values is cheaper.

  Level: intermediate

.seealso: `MATARROW`, `MatArrowPermuteVec()`, `MatArrowPermuteDense()`, `MatArrowSetArrangement()`
@*/
PetscErrorCode MatArrowCreateOrdered(Mat A, Mat *B, IS *rows)
{
  MatArrowState state;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(B, 2);
  PetscCall(ArrowCheckOwnership(A->cmap, "columns", A->rmap, "rows"));
  PetscCall(ArrowStateBorrow(A, &state));
  PetscCall(ArrowCreateOrdered(A, state, B, rows));
  PetscCall(ArrowStateReturn(A, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOrigin(Mat B, ScatterMode mode, PetscLayout from, PetscLayout to, PetscSF *origin)
{
  const PetscBool forward = (PetscBool)(mode == SCATTER_FORWARD);
  MatArrowState   state;

  PetscFunctionBegin;
  PetscCall(ArrowStateGet(B, &state));
  PetscCheck(state->origin, PetscObjectComm((PetscObject)B), PETSC_ERR_ARG_WRONG, "The matrix does not come from MatArrowCreateOrdered()");
  PetscCheck(forward || mode == SCATTER_REVERSE, PetscObjectComm((PetscObject)B), PETSC_ERR_ARG_OUTOFRANGE,
             "Mode %d is neither SCATTER_FORWARD nor SCATTER_REVERSE", (int)mode);
  PetscCall(ArrowCheckOwnership(forward ? from : to, "rows in the caller's order", state->originalRows, "rows of the original matrix"));
  PetscCall(ArrowCheckOwnership(forward ? to : from, "rows in the arrow order", B->rmap, "rows of the ordered matrix"));
  *origin = state->origin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowPermuteVec - Carries a vector into or out of the arrow layout

  Collective

  Input Parameters:
+ B    - from `MatArrowCreateOrdered()`
. mode - `SCATTER_FORWARD` from the original matrix's layout to B's, or `SCATTER_REVERSE`
- from - the vector to read

  Output Parameter:
. to - another vector, in the other layout

  Level: intermediate

.seealso: `MatArrowCreateOrdered()`, `MatArrowPermuteDense()`
@*/
PetscErrorCode MatArrowPermuteVec(Mat B, ScatterMode mode, Vec from, Vec to)
{
  PetscLayout        fromLayout, toLayout;
  PetscSF            origin;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(B, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(from, VEC_CLASSID, 3);
  PetscValidHeaderSpecific(to, VEC_CLASSID, 4);
  PetscCheck(from != to, PetscObjectComm((PetscObject)B), PETSC_ERR_ARG_IDN, "The two vectors must differ");
  PetscCall(VecGetLayout(from, &fromLayout));
  PetscCall(VecGetLayout(to, &toLayout));
  PetscCall(GetOrigin(B, mode, fromLayout, toLayout, &origin));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayWrite(to, &out));
  PetscCall(ArrowMoveRows(origin, 1, MPI_REPLACE, mode, in, out));
  PetscCall(VecRestoreArrayWrite(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowPermuteDense - Carries the rows of a dense matrix into or out of the arrow layout

  Collective

  Input Parameters:
+ B    - from `MatArrowCreateOrdered()`
. mode - `SCATTER_FORWARD` from the original matrix's layout to B's, or `SCATTER_REVERSE`
- from - the dense matrix to read

  Output Parameter:
. to - another dense matrix with as many columns, in the other layout

  Level: intermediate

.seealso: `MatArrowCreateOrdered()`, `MatArrowPermuteVec()`
@*/
PetscErrorCode MatArrowPermuteDense(Mat B, ScatterMode mode, Mat from, Mat to)
{
  PetscSF            origin;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           ldin, ldout;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(B, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(from, MAT_CLASSID, 3);
  PetscValidHeaderSpecific(to, MAT_CLASSID, 4);
  PetscCheck(from != to, PetscObjectComm((PetscObject)B), PETSC_ERR_ARG_IDN, "The two dense matrices must differ");
  PetscCall(ArrowCheckDense(from, "The source"));
  PetscCall(ArrowCheckDense(to, "The target"));
  PetscCheck(from->cmap->N == to->cmap->N, PetscObjectComm((PetscObject)B), PETSC_ERR_ARG_SIZ,
             "The source has %" PetscInt_FMT " columns, but the target has %" PetscInt_FMT, from->cmap->N, to->cmap->N);
  PetscCall(GetOrigin(B, mode, from->rmap, to->rmap, &origin));
  PetscCall(MatDenseGetLDA(from, &ldin));
  PetscCall(MatDenseGetLDA(to, &ldout));
  PetscCall(MatDenseGetArrayRead(from, &in));
  PetscCall(MatDenseGetArrayWrite(to, &out));
  for (size_t c = 0; c < (size_t)from->cmap->N; c++)
    PetscCall(ArrowMoveRows(origin, 1, MPI_REPLACE, mode, in ? in + c * ldin : NULL, out ? out + c * ldout : NULL));
  PetscCall(MatDenseRestoreArrayWrite(to, &out));
  PetscCall(MatDenseRestoreArrayRead(from, &in));
  PetscCall(MatAssemblyBegin(to, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(to, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
