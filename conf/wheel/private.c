/* What follows from the wheel's PETSc and OpenBLAS being its own. */
#include <petscsys.h>

void openblas_set_num_threads(int threads);

/* OpenBLAS gets only small problems, after each of which its threads would spin on the cores that ours need */
__attribute__((constructor)) static void KeepBLASToOneThread(void)
{
  openblas_set_num_threads(1);
}

/* The linker puts this in the place of PetscDLLibraryAppend() and PetscDLLibraryPrepend(). A -dll_append in PETSC_OPTIONS is meant for
   another PETSc, and no plugin could link with this one. */
PetscErrorCode LoadNoPlugin(MPI_Comm comm, PetscDLLibrary *libraries, const char path[]);
PetscErrorCode LoadNoPlugin(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED PetscDLLibrary *libraries, PETSC_UNUSED const char path[])
{
  return PETSC_SUCCESS;
}
