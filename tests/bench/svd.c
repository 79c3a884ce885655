/* usage: svd FILE [-svd_ options]. Prints the seconds for a solve and its vectors, and the worst relative residual. */
#include <petscarrowsvd.h>

static PetscErrorCode Solve(Mat A, SVD svd, PetscInt *nsv)
{
  PetscInt converged;
  Vec      u, v;

  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetDimensions(svd, nsv, NULL, NULL));
  PetscCall(SVDGetConverged(svd, &converged));
  PetscCheck(converged >= *nsv, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "Too few triplets");
  PetscCall(MatCreateVecs(A, &v, &u));
  for (PetscInt t = 0; t < *nsv; t++) PetscCall(SVDGetSingularTriplet(svd, t, NULL, u, v));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  return PETSC_SUCCESS;
}

int main(int argc, char *argv[])
{
  PetscReal error, worst = 0;
  PetscInt  nsv = 0;
  Mat       A;
  SVD       svd;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, argv[1], NULL, &A, NULL));
  PetscCall(SVDCreate(PETSC_COMM_WORLD, &svd));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();

  PetscCall(Solve(A, svd, &nsv));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double seconds = MPI_Wtime() - start;

  for (PetscInt t = 0; t < nsv; t++) {
    PetscCall(SVDComputeError(svd, t, SVD_ERROR_RELATIVE, &error));
    worst = PetscMax(worst, error);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%g %g\n", seconds, (double)worst));
  PetscCall(SVDDestroy(&svd));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
