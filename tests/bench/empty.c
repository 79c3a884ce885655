/* A PETSc program that does nothing, for the memory that any rank has. */
#include <petscsys.h>

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscFinalize());
  return 0;
}
