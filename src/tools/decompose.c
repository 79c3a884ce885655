#include "tools/tool.h"

static PetscErrorCode DrawLevels(const ToolInput *input, Mat B, const char prefix[])
{
  MatArrowInfo info;

  PetscFunctionBegin;
  PetscCall(MatArrowGetInfo(B, &info));
  for (PetscInt l = 0; l < info.levels; l++) {
    char              path[PETSC_MAX_PATH_LEN + 32];
    MatArrowLevelInfo level;
    Mat               L;

    ToolProgress("drawing level %" PetscInt_FMT, l);
    PetscCall(PetscSNPrintf(path, sizeof(path), "%s%" PetscInt_FMT ".png", prefix, l));
    PetscCall(ToolCheckOutput(input, path));
    PetscCall(MatArrowGetLevelInfo(B, l, &level));
    PetscCall(MatArrowGetLevel(B, l, &L, NULL));
    PetscCall(PetscArrowDrawPattern(L, l && B->rmap->N == B->cmap->N ? level.rows : PetscMax(B->rmap->N, B->cmap->N), path));
    PetscCall(MatDestroy(&L));
    ToolProgress(NULL);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolDecompose(ToolInput *input)
{
  char      prefix[PETSC_MAX_PATH_LEN], saved[PETSC_MAX_PATH_LEN], firstPicture[PETSC_MAX_PATH_LEN + 8];
  PetscBool ordered;
  Mat       B;

  PetscFunctionBegin;
  PetscCall(ToolGetPath("-png", prefix));
  PetscCall(ToolGetOutput(input, "-save", PETSC_FALSE, saved));
  if (!prefix[0]) PetscCall(ToolNameAfterInput(input, "-level", prefix));
  PetscCall(PetscSNPrintf(firstPicture, sizeof(firstPicture), "%s0.png", prefix));
  if (strcmp(prefix, "none") != 0) PetscCall(ToolCheckOutput(input, firstPicture));
  PetscCall(ToolRead(input));
  if (saved[0]) PetscCall(ToolRequireSquare(input, "-save"));
  ordered = (PetscBool)(input->A->rmap->N == input->A->cmap->N);
  PetscCall(ToolGetLayout(&ordered));
  PetscCall(ToolDescribe(input));
  PetscCall(ToolPrepare(input, ordered, &B));
  PetscCall(ToolViewPlan(B));
  if (saved[0]) {
    PetscCall(MatArrowSaveDecomposition(input->A, saved));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", saved));
  }
  if (strcmp(prefix, "none") != 0) PetscCall(DrawLevels(input, B, prefix));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
