/* Small dense problems, by BLAS and LAPACK. */
#pragma once

#include "sys/compat.h"

/* Reads the upper triangle. The values ascend, and the vectors have a leading dimension of n. Collective. */
PETSC_INTERN PetscErrorCode ArrowDenseSolve(MPI_Comm comm, PetscInt n, const PetscScalar H[], PetscInt ld, PetscReal values[],
                                            PetscScalar vectors[]);
/* The same for a real tridiagonal matrix, on this rank alone */
PETSC_INTERN PetscErrorCode ArrowTridiagonalSolve(PetscInt n, const PetscReal diagonal[], const PetscReal beside[], PetscReal values[],
                                                  PetscReal vectors[]);
/* C = alpha op(A) B + beta C, where op(A) is m x k */
PETSC_INTERN PetscErrorCode ArrowGemm(const char op[], PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha, const PetscScalar A[],
                                      PetscInt lda, const PetscScalar B[], PetscInt ldb, PetscScalar beta, PetscScalar C[], PetscInt ldc);
/* These know only OpenBLAS. The second returns the old count. */
PETSC_INTERN PetscBool ArrowBLASUsesOpenMP(void);
PETSC_INTERN int       ArrowSetBLASThreads(int threads);
