#include "basis/dense.h"
#include "sys/threads.h"
#include <petscblaslapack.h>

/* PETSc declares only slower drivers */
#if defined(PETSC_USE_COMPLEX)
  #define DivideAndConquer PETSCBLAS(heevd, HEEVD)
BLAS_EXTERN void DivideAndConquer(const char *, const char *, PetscBLASInt *, PetscScalar *, PetscBLASInt *, PetscReal *, PetscScalar *,
                                  PetscBLASInt *, PetscReal *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *);
#else
  #define DivideAndConquer PETSCBLAS(syevd, SYEVD)
BLAS_EXTERN void DivideAndConquer(const char *, const char *, PetscBLASInt *, PetscScalar *, PetscBLASInt *, PetscReal *, PetscScalar *,
                                  PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *);
#endif
#define SolveTridiagonal PETSCBLASREAL(stevr, STEVR)
BLAS_EXTERN void SolveTridiagonal(const char *, const char *, PetscBLASInt *, PetscReal *, PetscReal *, PetscReal *, PetscReal *,
                                  PetscBLASInt *, PetscBLASInt *, PetscReal *, PetscBLASInt *, PetscReal *, PetscReal *, PetscBLASInt *,
                                  PetscBLASInt *, PetscReal *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *, PetscBLASInt *);

/* NOLINTBEGIN(readability-redundant-declaration) */
extern int  openblas_get_num_threads(void) __attribute__((weak));
extern int  openblas_get_parallel(void) __attribute__((weak));
extern void openblas_set_num_threads(int) __attribute__((weak));
/* NOLINTEND(readability-redundant-declaration) */

PetscBool ArrowBLASUsesOpenMP(void)
{
  return (PetscBool)(openblas_get_parallel && openblas_get_parallel() == 2);
}

int ArrowSetBLASThreads(int threads)
{
  /* That build follows OpenMP's own setting, which its function would overwrite with a count of its own */
  if (ARROW_HAVE_OPENMP && ArrowBLASUsesOpenMP()) return ArrowSetOpenMPThreads(threads);
  const int old = openblas_get_num_threads ? openblas_get_num_threads() : 1;

  if (old != threads && openblas_set_num_threads) openblas_set_num_threads(threads);
  return old;
}

/* In place. SLEPc's DS would do too, but creating one costs more than the many problems of a block's size. */
static PetscErrorCode SolveHere(PetscInt n, PetscReal values[], PetscScalar vectors[])
{
  PetscBLASInt size, scalars, integers, info, *integerWork;
  PetscScalar *work;
  PetscReal   *realWork;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &size));
  PetscCall(PetscBLASIntCast(1 + 64 * n + 2 * n * n, &scalars));
  PetscCall(PetscBLASIntCast(3 + 5 * n, &integers));
  PetscCall(PetscMalloc3(scalars, &work, PetscDefined(USE_COMPLEX) ? scalars : 0, &realWork, integers, &integerWork));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKsyevd", DivideAndConquer("V", "U", &size, vectors, &size, values, work, &scalars, realWork, &scalars, integerWork,
                                                &integers, &info));
#else
  PetscCallBLAS("LAPACKsyevd", DivideAndConquer("V", "U", &size, vectors, &size, values, work, &scalars, integerWork, &integers, &info));
#endif
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree3(work, realWork, integerWork));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's syevd failed with %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranks on different processors could round differently, and then disagree on the vectors' signs. So one solves for all. */
PetscErrorCode ArrowDenseSolve(MPI_Comm comm, PetscInt n, const PetscScalar H[], PetscInt ld, PetscReal values[], PetscScalar vectors[])
{
  PetscMPIInt rank, count;

  PetscFunctionBegin;
  for (size_t j = 0; j < (size_t)n; j++) {
    for (size_t i = 0; i <= j; i++) {
      vectors[j * n + i] = H[j * ld + i];
      PetscCheck(!PetscIsInfOrNanScalar(H[j * ld + i]), comm, PETSC_ERR_FP, "The matrix's products are infinite or not a number");
    }
  }
  PetscCall(PetscMPIIntCast(n * n, &count));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  /* OpenBLAS's threads would spin for a while after each of these small problems, on the cores that ours need */
  const int threads = ArrowSetBLASThreads(1);

  if (!rank && n) PetscCall(SolveHere(n, values, vectors));
  (void)ArrowSetBLASThreads(threads);
  PetscCallMPI(MPI_Bcast(values, (PetscMPIInt)n, MPIU_REAL, 0, comm));
  PetscCallMPI(MPI_Bcast(vectors, count, MPIU_SCALAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTridiagonalSolve(PetscInt n, const PetscReal diagonal[], const PetscReal beside[], PetscReal values[],
                                     PetscReal vectors[])
{
  PetscBLASInt size, reals, integers, unused = 0, found, info, *support, *integerWork;
  PetscReal    zero = 0, *d, *e, *work;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &size));
  PetscCall(PetscBLASIntCast(20 * n, &reals));
  PetscCall(PetscBLASIntCast(10 * n, &integers));
  PetscCall(PetscMalloc5(n, &d, n, &e, reals, &work, 2 * n, &support, integers, &integerWork));
  PetscCall(PetscArraycpy(d, diagonal, n));
  PetscCall(PetscArraycpy(e, beside, n - 1));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("LAPACKstevr", SolveTridiagonal("V", "A", &size, d, e, &zero, &zero, &unused, &unused, &zero, &found, values, vectors,
                                                &size, support, work, &reals, integerWork, &integers, &info));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree5(d, e, work, support, integerWork));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's stevr failed with %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGemm(const char op[], PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha, const PetscScalar A[], PetscInt lda,
                         const PetscScalar B[], PetscInt ldb, PetscScalar beta, PetscScalar C[], PetscInt ldc)
{
  const PetscInt wide[] = {m, n, k, lda, ldb, ldc};
  PetscBLASInt   size[6];

  PetscFunctionBegin;
  if (!m || !n || !k) PetscFunctionReturn(PETSC_SUCCESS);
  for (int t = 0; t < 6; t++) PetscCall(PetscBLASIntCast(wide[t], &size[t]));
  const int threads = ArrowSetBLASThreads(1);

  PetscCallBLAS("BLASgemm", BLASgemm_(op, "N", &size[0], &size[1], &size[2], &alpha, A, &size[3], B, &size[4], &beta, C, &size[5]));
  (void)ArrowSetBLASThreads(threads);
  PetscFunctionReturn(PETSC_SUCCESS);
}
