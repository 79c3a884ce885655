/* Runs the kernels' cases where there is no PETSc or MPI to link, with the few functions of theirs that those cases call. */
#include "../suite/suite.h"
#include "sys/numbering.h"

static PetscErrorCode (*onlyCase)(void);

void RegisterCase(PETSC_UNUSED const char name[], PetscErrorCode (*run)(void))
{
  onlyCase = run;
}

PetscInt Below(PetscInt limit)
{
  static uint64_t draws;

  return (PetscInt)(ArrowHash(draws++) % (uint64_t)limit);
}

static PetscErrorCode Allocate(size_t bytes, PETSC_UNUSED PetscBool clear, PETSC_UNUSED int line, PETSC_UNUSED const char function[],
                               PETSC_UNUSED const char file[], void **memory)
{
  *memory = calloc(bytes + 1, 1);
  return *memory ? PETSC_SUCCESS : PETSC_ERR_MEM;
}

static PetscErrorCode Release(void *memory, PETSC_UNUSED int line, PETSC_UNUSED const char function[], PETSC_UNUSED const char file[])
{
  free(memory);
  return PETSC_SUCCESS;
}

PetscErrorCode (*PetscTrFree)(void *, int, const char[], const char[]) = Release;

/* NOLINTBEGIN(clang-analyzer-valist.Uninitialized) */
PetscErrorCode PetscMallocA(int n, PetscBool clear, int line, const char *function, const char *file, size_t bytes, void *pointer, ...)
{
  PetscErrorCode error = Allocate(bytes, clear, line, function, file, (void **)pointer);
  va_list        more;

  va_start(more, pointer);
  while (--n && !error) {
    bytes = va_arg(more, size_t);
    error = Allocate(bytes, clear, line, function, file, va_arg(more, void **));
  }
  va_end(more);
  return error;
}

PetscErrorCode PetscFreeA(int n, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file, void *pointer,
                          ...)
{
  va_list more;

  va_start(more, pointer);
  for (void **memory = (void **)pointer; n--; memory = n ? va_arg(more, void **) : NULL) free(*memory);
  va_end(more);
  return PETSC_SUCCESS;
}

PetscErrorCode PetscPrintf(PETSC_UNUSED MPI_Comm comm, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  (void)vprintf(format, arguments);
  va_end(arguments);
  return PETSC_SUCCESS;
}
/* NOLINTEND(clang-analyzer-valist.Uninitialized) */

PetscErrorCode PetscError(PETSC_UNUSED MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode error,
                          PETSC_UNUSED PetscErrorType type, PETSC_UNUSED const char *message, ...)
{
  (void)fprintf(stderr, "%s:%d: failed in %s()\n", file, line, function);
  return error;
}

int main(void)
{
  return onlyCase() != PETSC_SUCCESS;
}
