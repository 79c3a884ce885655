#include "eps/dense.h"

enum { DIVIDE_AND_CONQUER = 2 };

PetscErrorCode ArrowDenseSolverCreate(MPI_Comm comm, PetscInt largest, ArrowDenseSolver *solver)
{
  PetscFunctionBegin;
  solver->comm = comm;
  PetscCall(PetscMalloc1(largest, &solver->values));
  PetscCall(DSCreate(PETSC_COMM_SELF, &solver->ds));
  PetscCall(DSSetType(solver->ds, DSHEP));
  PetscCall(DSSetMethod(solver->ds, DIVIDE_AND_CONQUER));
  PetscCall(DSAllocate(solver->ds, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDenseSolverDestroy(ArrowDenseSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(DSDestroy(&solver->ds));
  PetscCall(PetscFree(solver->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveHere(ArrowDenseSolver *solver, PetscInt n, const PetscScalar H[], PetscInt ld, PetscReal values[],
                                PetscScalar vectors[])
{
  PetscScalar *array;
  PetscInt     own;

  PetscFunctionBegin;
  PetscCall(DSGetLeadingDimension(solver->ds, &own));
  PetscCall(DSSetDimensions(solver->ds, n, 0, 0));
  PetscCall(DSGetArray(solver->ds, DS_MAT_A, &array));
  for (size_t j = 0; j < (size_t)n; j++) {
    for (size_t i = 0; i < j; i++) array[i * own + j] = PetscConj(array[j * own + i] = H[j * ld + i]);
    array[j * own + j] = PetscRealPart(H[j * ld + j]);
  }
  PetscCall(DSRestoreArray(solver->ds, DS_MAT_A, &array));
  PetscCall(DSSetState(solver->ds, DS_STATE_RAW));
  PetscCall(DSSolve(solver->ds, solver->values, NULL));
  PetscCall(DSGetArray(solver->ds, DS_MAT_Q, &array));
  for (size_t j = 0; j < (size_t)n; j++) {
    values[j] = PetscRealPart(solver->values[j]);
    PetscCall(PetscArraycpy(vectors + j * n, array + j * own, n));
  }
  PetscCall(DSRestoreArray(solver->ds, DS_MAT_Q, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranks on different processors could round differently, and then disagree on the vectors' signs. So one solves for all. */
PetscErrorCode ArrowDenseSolve(ArrowDenseSolver *solver, PetscInt n, const PetscScalar H[], PetscInt ld, PetscReal values[],
                               PetscScalar vectors[])
{
  PetscMPIInt rank, count;

  PetscFunctionBegin;
  for (size_t j = 0; j < (size_t)n; j++) {
    for (size_t i = 0; i <= j; i++)
      PetscCheck(!PetscIsInfOrNanScalar(H[j * ld + i]), solver->comm, PETSC_ERR_FP, "The matrix's products are infinite or not a number");
  }
  PetscCall(PetscMPIIntCast(n * n, &count));
  PetscCallMPI(MPI_Comm_rank(solver->comm, &rank));
  if (!rank && n) PetscCall(SolveHere(solver, n, H, ld, values, vectors));
  PetscCallMPI(MPI_Bcast(values, (PetscMPIInt)n, MPIU_REAL, 0, solver->comm));
  PetscCallMPI(MPI_Bcast(vectors, count, MPIU_SCALAR, 0, solver->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
