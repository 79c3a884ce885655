/* What follows from the wheel's PETSc and OpenBLAS being its own. */
#include "sys/compat.h"
#include <sys/mman.h>

void openblas_set_num_threads(int threads);

/* OpenBLAS gets only small problems, after each of which its threads would spin on the cores that ours need */
__attribute__((constructor)) static void KeepBLASToOneThread(void)
{
  openblas_set_num_threads(1);
}

/* The linker puts this in the place of PETSc's calls of posix_memalign(). The C library maps each large array afresh, and in small pages
   that costs an eigensolve a tenth of its time. Other builds of PETSc have a library that makes it keep what was freed. */
int AllocateInHugePages(void **memory, size_t alignment, size_t size);
int __real_posix_memalign(void **memory, size_t alignment, size_t size); /* NOLINT(bugprone-reserved-identifier) */
int AllocateInHugePages(void **memory, size_t alignment, size_t size)
{
  enum { PAGE = 4096, LARGE = 4 << 20 };
  const int error = __real_posix_memalign(memory, alignment, size);

  if (!error && size >= LARGE) (void)madvise((char *)*memory + -(uintptr_t)*memory % PAGE, size - PAGE, MADV_HUGEPAGE);
  return error;
}

/* Likewise for PetscDLLibraryAppend() and PetscDLLibraryPrepend(). A -dll_append in PETSC_OPTIONS is meant for
   another PETSc, and no plugin could link with this one. */
PetscErrorCode LoadNoPlugin(MPI_Comm comm, PetscDLLibrary *libraries, const char path[]);
PetscErrorCode LoadNoPlugin(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED PetscDLLibrary *libraries, PETSC_UNUSED const char path[])
{
  return PETSC_SUCCESS;
}
