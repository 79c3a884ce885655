/* The lowest eigenvectors of a graph Laplacian, found in the arrow layout and written in the file's order.

   cc laplacian.c $(pkg-config --cflags --libs petscarrow SLEPc) -o laplacian
   mpiexec -n 2 ./laplacian graph.mtx vectors.npy -eps_nev 4 */
#include <petscarrow.h>
#include <slepceps.h>

int main(int argc, char *argv[])
{
  Mat      L, B, vectors;
  Vec      ordered, column;
  EPS      eps;
  PetscInt localRows, rows, count;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCheck(argc > 2, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "usage: laplacian GRAPH VECTORS [options]");
  PetscCall(PetscOptionsInsertString(NULL, "-read_undirected -read_operator laplacian"));
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, argv[1], NULL, &L, NULL));
  PetscCall(MatArrowCreateOrdered(L, &B, NULL));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, B, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  /* Each component of the graph gives an eigenvalue 0, and a solver that works on one vector at a time would miss some */
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &count));

  PetscCall(MatGetLocalSize(L, &localRows, NULL));
  PetscCall(MatGetSize(L, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, localRows, PETSC_DECIDE, rows, count, NULL, &vectors));
  PetscCall(MatCreateVecs(B, &ordered, NULL));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar value;

    PetscCall(EPSGetEigenpair(eps, t, &value, NULL, ordered, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "eigenvalue %.10f\n", (double)PetscRealPart(value)));
    PetscCall(MatDenseGetColumnVecWrite(vectors, t, &column));
    PetscCall(MatArrowPermuteVec(B, SCATTER_REVERSE, ordered, column));
    PetscCall(MatDenseRestoreColumnVecWrite(vectors, t, &column));
  }
  PetscCall(PetscArrowWriteDense(vectors, NULL, argv[2]));

  PetscCall(VecDestroy(&ordered));
  PetscCall(MatDestroy(&vectors));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&L));
  PetscCall(SlepcFinalize());
  return 0;
}
