/* A program that only loads the library, and names its type after it has preallocated. It must get what AIJ gets, with no allocation
   while it inserts. With -again it preallocates once more, and with -set_up it only sets the matrix up again. */
#include <petscmat.h>

enum { ROWS = 60, WIDTH = 12 };
/* A newer PETSc gathers the entries itself, but only until a flush. Two rows grow after that. */
enum { MOST_ALLOCATIONS = PETSC_VERSION_GE(3, 19, 0) ? 2 : 0 };

static PetscErrorCode Build(MatType type, Mat *A)
{
  const PetscScalar block[] = {1, 2, 3, 4};
  PetscBool         preallocates, setsUp;
  PetscMPIInt       rank;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-again", &preallocates));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-set_up", &setsUp));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, 2 * WIDTH, NULL, 2 * WIDTH, NULL, A));
  PetscCall(MatSetType(*A, type));
  if (preallocates) PetscCall(MatSeqAIJSetPreallocation(*A, 2 * WIDTH, NULL));
  if (preallocates) PetscCall(MatMPIAIJSetPreallocation(*A, 2 * WIDTH, NULL, 2 * WIDTH, NULL));
  if (setsUp) PetscCall(MatSetUp(*A));
  PetscCall(MatZeroEntries(*A));
  for (PetscInt t = 0; t < ROWS * WIDTH; t++)
    PetscCall(MatSetValue(*A, t / WIDTH, (t / WIDTH + t % WIDTH * 7) % ROWS, (PetscReal)t, ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FLUSH_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FLUSH_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_ROW_ORIENTED, PETSC_FALSE));
  if (!rank) PetscCall(MatSetValues(*A, 2, (PetscInt[]){0, ROWS - 1}, 2, (PetscInt[]){0, 1}, block, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY);
}

int main(int argc, char *argv[])
{
  PetscBool isEqual;
  MatInfo   info;
  Mat       aij, arrow;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(Build(MATAIJ, &aij));
  PetscCall(Build("arrow", &arrow));
  PetscCall(MatGetInfo(arrow, MAT_GLOBAL_SUM, &info));
  PetscCall(MatConvert(arrow, MATAIJ, MAT_INPLACE_MATRIX, &arrow));
  PetscCall(MatEqual(aij, arrow, &isEqual));
  PetscCheck(isEqual && info.mallocs <= MOST_ALLOCATIONS, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "Equal: %d; allocations: %g", (int)isEqual,
             info.mallocs);
  PetscCall(MatDestroy(&aij));
  PetscCall(MatDestroy(&arrow));
  return PetscFinalize();
}
