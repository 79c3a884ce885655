/* usage: slepc-peer FILE [SLEPc's options]

   A plain SLEPc program without this library, to be built against another SLEPc. It reads a symmetric matrix in PETSc's binary format,
   and prints the seconds of the solve, with its set-up, and then the converged eigenvalues. */
#include <slepceps.h>

int main(int argc, char *argv[])
{
  PetscViewer viewer;
  PetscScalar value;
  PetscInt    converged;
  Mat         A;
  EPS         eps;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCheck(argc > 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Name a matrix file");
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, argv[1], FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatLoad(A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.4f\n", MPI_Wtime() - start));
  PetscCall(EPSGetConverged(eps, &converged));
  for (PetscInt t = 0; t < converged; t++) {
    PetscCall(EPSGetEigenvalue(eps, t, &value, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.12e\n", (double)PetscRealPart(value)));
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  return SlepcFinalize();
}
