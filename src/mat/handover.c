#include "mat/matarrow.h"

PetscErrorCode ArrowDecideHandOver(PETSC_UNUSED Mat A, PETSC_UNUSED PetscBool transpose, PetscInt *columns)
{
  PetscFunctionBegin;
  *columns = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
