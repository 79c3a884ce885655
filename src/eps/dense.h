/* Small Hermitian eigenproblems. */
#pragma once

#include "sys/compat.h"
#include <slepcds.h>

typedef struct {
  MPI_Comm     comm;
  DS           ds;
  PetscScalar *values;
} ArrowDenseSolver;

PETSC_INTERN PetscErrorCode ArrowDenseSolverCreate(MPI_Comm comm, PetscInt largest, ArrowDenseSolver *solver);
PETSC_INTERN PetscErrorCode ArrowDenseSolverDestroy(ArrowDenseSolver *solver);
/* Reads the upper triangle. The values come in no particular order, and the vectors have a leading dimension of n. */
PETSC_INTERN PetscErrorCode ArrowDenseSolve(ArrowDenseSolver *solver, PetscInt n, const PetscScalar H[], PetscInt ld, PetscReal values[],
                                            PetscScalar vectors[]);
