/* Tall dense operands. */
#include "tools/tool.h"
#include "sys/memory.h"
#include "sys/numbering.h"

PetscErrorCode ToolCreateDense(PetscLayout rows, PetscInt k, Mat *X)
{
  double have = 0;

  PetscFunctionBegin;
  /* The system may grant what it does not have, and then kill the program without a word */
  PetscCall(ArrowMemoryOfRank(rows->comm, &have));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &have, 1, MPI_DOUBLE, MPI_MIN, rows->comm));
  const double need = 2.0 * (double)rows->N * (double)k * sizeof(PetscScalar) / rows->size;

  PetscCheck(need <= have, rows->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "out of memory: two dense matrices of %" PetscInt_FMT " x %" PetscInt_FMT
             " need %.1f GB a rank, and there is %.1f GB; lower -k, or use more nodes",
             rows->N, k, need / 1e9, have / 1e9);
  PetscCall(MatCreateDense(rows->comm, rows->n, PETSC_DECIDE, rows->N, k, NULL, X));
  PetscCall(MatZeroEntries(*X));
  PetscCall(MatAssemblyBegin(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*X, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolCreateRandom(PetscLayout rows, PetscInt k, PetscInt seed, Mat *X)
{
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(ToolCreateDense(rows, k, X));
  PetscCall(MatDenseGetArrayWrite(*X, &x));
  for (PetscInt c = 0; c < k; c++) {
    const uint64_t column = ArrowHashPair((uint64_t)seed, (uint64_t)c);

    for (PetscInt i = 0; i < rows->n; i++)
      x[(size_t)c * rows->n + i] = (PetscReal)(2 * ArrowUniform(ArrowHash(column + (uint64_t)rows->rstart + i)) - 1);
  }
  PetscCall(MatDenseRestoreArrayWrite(*X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolCarry(Mat B, ScatterMode mode, PetscLayout rows, Mat *X)
{
  Mat carried;

  PetscFunctionBegin;
  PetscCall(ToolCreateDense(rows, (*X)->cmap->N, &carried));
  PetscCall(MatArrowPermuteDense(B, mode, *X, carried));
  PetscCall(MatDestroy(X));
  *X = carried;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolDifference(Mat Y, Mat expected, PetscReal *difference)
{
  const PetscScalar *y, *e;
  PetscInt           ldy, lde;
  PetscReal          largest[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(Y, &ldy));
  PetscCall(MatDenseGetLDA(expected, &lde));
  PetscCall(MatDenseGetArrayRead(Y, &y));
  PetscCall(MatDenseGetArrayRead(expected, &e));
  for (size_t c = 0; c < (size_t)Y->cmap->N; c++) {
    for (PetscInt i = 0; i < Y->rmap->n; i++) {
      const PetscReal got = PetscAbsScalar(y[c * ldy + i]), wanted = PetscAbsScalar(e[c * lde + i]);

      if (isfinite(got) && isfinite(wanted)) {
        largest[0] = PetscMax(largest[0], PetscAbsScalar(y[c * ldy + i] - e[c * lde + i]));
        largest[1] = PetscMax(largest[1], wanted);
      } else if (isfinite(got) || isfinite(wanted)) largest[0] = INFINITY;
    }
  }
  PetscCall(MatDenseRestoreArrayRead(expected, &e));
  PetscCall(MatDenseRestoreArrayRead(Y, &y));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)Y)));
  *difference = largest[0] > 0 ? largest[0] / largest[1] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
