#include "tools/tool.h"

PetscErrorCode ToolConvert(ToolInput *input)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(ToolGetOutput(input, "-o", PETSC_FALSE, path));
  PetscCheck(path[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "name the file to write with -o");
  PetscCall(ToolRead(input));
  PetscCall(ToolDescribe(input));
  PetscCall(PetscArrowWriteMatrix(input->A, path));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
