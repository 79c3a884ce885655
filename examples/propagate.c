/* Feature propagation as in a graph neural network: X <- ReLU(A X + bias), ten times, in the arrow layout.

   mpiexec -n 2 ./propagate graph.mtx features.npy result.npy -read_operator normalized */
#include <petscarrow.h>

/* Sees rows of A X while they are in cache. Without a bias, pass MatArrowSigmaReLU instead. */
static PetscErrorCode BiasedReLU(const MatArrowPanel *panel, void *context)
{
  const PetscReal bias = *(const PetscReal *)context;

  PetscFunctionBeginUser;
  for (size_t t = 0; t < (size_t)panel->rows * panel->k; t++) panel->values[t] = PetscMax(PetscRealPart(panel->values[t]) + bias, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  Mat       A, B, X, ordered;
  PetscInt  localRows, rows, k;
  PetscReal bias = -0.01;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCheck(argc > 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "usage: propagate GRAPH FEATURES RESULT [options]");
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, argv[1], NULL, &A, NULL));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(PetscArrowReadDense(PETSC_COMM_WORLD, argv[2], PETSC_DECIDE, rows, &X));
  PetscCall(MatGetSize(X, NULL, &k));

  PetscCall(MatArrowCreateOrdered(A, &B, NULL));
  PetscCall(MatGetLocalSize(B, &localRows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, localRows, PETSC_DECIDE, rows, k, NULL, &ordered));
  PetscCall(MatArrowPermuteDense(B, SCATTER_FORWARD, X, ordered));
  PetscCall(MatArrowIterate(B, 10, BiasedReLU, &bias, ordered));
  PetscCall(MatArrowPermuteDense(B, SCATTER_REVERSE, ordered, X));
  PetscCall(PetscArrowWriteDense(X, NULL, argv[3]));

  PetscCall(MatDestroy(&ordered));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
