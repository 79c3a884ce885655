/* What the commands share: their options, their matrix, and its arrow form. */
#include "tools/tool.h"

PetscErrorCode ToolReadWithFeatures(ToolInput *input, const char path[], Mat *X)
{
  PetscFunctionBegin;
  ToolProgress("reading %s", input->name);
  if (path) PetscCall(PetscArrowReadGraph(PETSC_COMM_WORLD, input->name, path, NULL, &input->A, X));
  else PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, input->name, NULL, &input->A, NULL));
  ToolProgress(NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolRead(ToolInput *input)
{
  PetscFunctionBegin;
  PetscCall(ToolReadWithFeatures(input, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolDescribe(const ToolInput *input)
{
  const Mat   A = input->A;
  MatInfo     info;
  const char *summary;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %" PetscInt_FMT " x %" PetscInt_FMT ", %" PetscInt64_FMT " nonzeros, on %d rank%s\n",
                        input->name, A->rmap->N, A->cmap->N, (PetscInt64)info.nz_used, A->rmap->size, A->rmap->size > 1 ? "s" : ""));
  PetscCall(PetscArrowGetReadInfo(A, &summary, NULL));
  if (summary) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "read as %s\n", summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolRequireSquare(const ToolInput *input, const char what[])
{
  const Mat A = input->A;

  PetscFunctionBegin;
  PetscCheck(A->rmap->N == A->cmap->N, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ,
             "%s: %s needs a square matrix, not %" PetscInt_FMT " x %" PetscInt_FMT, input->name, what, A->rmap->N, A->cmap->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolGetCount(const char option[], PetscInt least, PetscInt *value)
{
  char      text[64], *end;
  PetscBool isSet;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, text, sizeof(text), &isSet));
  if (!isSet) PetscFunctionReturn(PETSC_SUCCESS);
  /* Not PetscOptionsGetInt(), which lets large numbers wrap round */
  const long long count = strtoll(text, &end, 10);

  PetscCheck(end > text && !*end && count >= least && count < INT_MAX, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "%s needs a whole number from %" PetscInt_FMT ", not '%s'", option, least, text);
  *value = (PetscInt)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolGetPath(const char option[], char path[PETSC_MAX_PATH_LEN])
{
  PetscBool isSet;

  PetscFunctionBegin;
  path[0] = 0;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, path, PETSC_MAX_PATH_LEN, &isSet));
  PetscCheck(!isSet || path[0], PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG, "%s needs a file name", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolGetLayout(PetscBool *ordered)
{
  static const char *const layouts[] = {"caller", "arrow"};
  PetscBool                loads;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-load", &loads));
  PetscInt layout = *ordered || loads;

  PetscCall(PetscOptionsGetEList(NULL, NULL, "-layout", layouts, 2, &layout, NULL));
  *ordered = (PetscBool)layout;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolPrepare(ToolInput *input, PetscBool ordered, Mat *B)
{
  char saved[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(ToolGetPath("-load", saved));
  PetscCall(MatConvert(input->A, MATARROW, MAT_INPLACE_MATRIX, &input->A));
  if (ordered || saved[0]) PetscCall(ToolRequireSquare(input, ordered ? "the arrow layout" : "-load"));
  if (saved[0]) PetscCall(MatArrowLoadDecomposition(input->A, saved));
  ToolProgress("decomposing");
  if (ordered) PetscCall(MatArrowCreateOrdered(input->A, B, NULL));
  else {
    PetscCall(PetscObjectReference((PetscObject)input->A));
    *B = input->A;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolViewPlan(Mat B)
{
  MatArrowInfo info;

  PetscFunctionBegin;
  /* This builds the plan while the progress line still shows */
  PetscCall(MatArrowGetInfo(B, &info));
  ToolProgress(NULL);
  PetscCall(PetscViewerPushFormat(PETSC_VIEWER_STDOUT_WORLD, PETSC_VIEWER_ASCII_INFO));
  PetscCall(MatView(B, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(PetscViewerPopFormat(PETSC_VIEWER_STDOUT_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolPrintComponents(const ToolInput *input, PetscInt *components)
{
  PetscInt largest;

  PetscFunctionBegin;
  PetscCall(PetscArrowCountComponents(input->A, components, &largest));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "connected components: %" PetscInt_FMT ", the largest with %" PetscInt_FMT " vertices\n",
                        *components, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
