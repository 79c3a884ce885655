/* usage: modes K.petsc M.petsc [SLEPc's options]

   Solves K x = lambda M x. Prints the seconds with the set-up, the peak MB of all ranks together, the worst residual beside M x and the
   largest eigenvalue, and the sum of the eigenvalues; or nothing if too few converge. */
#include <petscarrow.h>
#include <slepceps.h>
#include <sys/resource.h>

static PetscErrorCode PrintOutcome(EPS eps, Mat K, Mat M, PetscInt pairs, double seconds)
{
  PetscReal     worst = 0, largest = 0, sum = 0, residual, weight;
  PetscScalar   value;
  Vec           x, image, weighed;
  struct rusage usage;

  (void)getrusage(RUSAGE_SELF, &usage);
  double megabytes = (double)usage.ru_maxrss / 1024;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &megabytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(MatCreateVecs(K, &x, &image));
  PetscCall(VecDuplicate(x, &weighed));
  for (PetscInt t = 0; t < pairs; t++) {
    PetscCall(EPSGetEigenpair(eps, t, &value, NULL, x, NULL));
    PetscCall(MatMult(K, x, image));
    PetscCall(MatMult(M, x, weighed));
    PetscCall(VecAXPY(image, -value, weighed));
    PetscCall(VecNorm(image, NORM_2, &residual));
    PetscCall(VecNorm(weighed, NORM_2, &weight));
    worst   = PetscMax(worst, residual / weight);
    largest = PetscMax(largest, PetscAbsScalar(value));
    sum += PetscRealPart(value);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&weighed));
  return PetscPrintf(PETSC_COMM_WORLD, "%.4f %.0f %.2e %.14e\n", seconds, megabytes, (double)(worst / largest), (double)sum);
}

int main(int argc, char *argv[])
{
  Mat         matrices[2];
  PetscInt    pairs, converged;
  PetscViewer viewer;
  EPS         eps;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCheck(argc >= 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Name the files of K and M");
  for (int t = 0; t < 2; t++) {
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, argv[1 + t], FILE_MODE_READ, &viewer));
    PetscCall(MatCreate(PETSC_COMM_WORLD, &matrices[t]));
    PetscCall(MatSetFromOptions(matrices[t]));
    PetscCall(MatLoad(matrices[t], viewer));
    PetscCall(MatSetOption(matrices[t], MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, matrices[0], matrices[1]));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetFromOptions(eps));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();

  PetscCall(EPSSolve(eps));
  const double seconds = MPI_Wtime() - start;

  PetscCall(EPSGetDimensions(eps, &pairs, NULL, NULL));
  PetscCall(EPSGetConverged(eps, &converged));
  if (converged >= pairs) PetscCall(PrintOutcome(eps, matrices[0], matrices[1], pairs, seconds));
  PetscCall(EPSDestroy(&eps));
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&matrices[t]));
  return SlepcFinalize();
}
