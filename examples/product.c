/* Y = A X for a matrix file, with whichever type -mat_type names.

   cc product.c $(pkg-config --cflags --libs petscarrow) -o product
   mpiexec -n 2 ./product graph.mtx -mat_type arrow -mat_arrow_view */
#include <petscarrow.h>

int main(int argc, char *argv[])
{
  Mat       A, X, Y;
  PetscInt  localColumns, columns;
  PetscReal norm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCheck(argc > 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "usage: product FILE [options]");
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, argv[1], NULL, &A, NULL));
  PetscCall(MatSetFromOptions(A));

  PetscCall(MatGetLocalSize(A, NULL, &localColumns));
  PetscCall(MatGetSize(A, NULL, &columns));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, localColumns, PETSC_DECIDE, columns, 32, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(MatNorm(Y, NORM_FROBENIUS, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "norm of A X: %.8e\n", (double)norm));

  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
