/* The summary that MatView() and -mat_arrow_view print. */
#include "mat/view.h"
#include "mat/attach.h"
#include "backend/cpu/kernels.h"

static PetscErrorCode ViewLevel(PetscInt l, const MatArrowLevelInfo *level, MatArrowAlgorithm algorithm, PetscViewer viewer)
{
  char shape[96];

  PetscFunctionBegin;
  if (algorithm != MAT_ARROW_ALGORITHM_ARROW)
    PetscCall(PetscStrncpy(shape, algorithm == MAT_ARROW_ALGORITHM_HP1D ? "whole rows by partition" : "tiles on a grid", sizeof(shape)));
  else if (level->shape == MAT_ARROW_LEVEL_COVER) PetscCall(PetscStrncpy(shape, "by vertex cover", sizeof(shape)));
  else if (level->shape == MAT_ARROW_LEVEL_OWNED)
    PetscCall(PetscSNPrintf(shape, sizeof(shape), "head %" PetscInt_FMT ", each rank's own block", level->head));
  else
    PetscCall(PetscSNPrintf(shape, sizeof(shape), "head %" PetscInt_FMT ", %s of width %" PetscInt_FMT, level->head,
                            MatArrowLevelShapes[level->shape], level->width));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " rows, %" PetscInt64_FMT " nonzeros, %s\n", l,
                                   level->rows, level->nonzeros, shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewKernels(MatArrowState state, PetscViewer viewer)
{
  static const char *const kinds[ARROW_KINDS] = {
    [ARROW_KIND_NARROW] = " with few columns", [ARROW_KIND_WIDE] = "", [ARROW_KIND_DEVICE] = ""};
  PetscBool any = PETSC_FALSE;

  PetscFunctionBegin;
  for (int transpose = 0; transpose < 2; transpose++) {
    for (int kind = 0; kind < ARROW_KINDS; kind++) {
      const ArrowEngine engine = state->slots[kind][transpose].engine;

      if (!engine) continue;
      PetscCall(PetscViewerASCIIPrintf(viewer, "kernel for %s%s: %s%s\n",
                                       transpose          ? "A^T X"
                                       : engine->resident ? "iteration"
                                                          : "A X",
                                       kinds[kind] ? kinds[kind] : "", engine->description,
                                       engine->room.hasSingle && !engine->backend->isDevice ? ", single precision" : ""));
      any = PETSC_TRUE;
    }
  }
  if (state->handsOver == PETSC_BOOL3_TRUE)
    PetscCall(PetscViewerASCIIPrintf(viewer, "kernel for one column: AIJ's own, which is as fast on this matrix\n"));
  else if (!any) {
    const char *kernel = state->settings.backend == MAT_ARROW_BACKEND_CUDA ? "cuda" : ArrowGetKernels(state->settings.kernel)->name;

    PetscCall(PetscViewerASCIIPrintf(viewer, "kernel: %s, no blocks built yet\n", kernel));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowViewSummary(Mat A, PetscViewer viewer)
{
  MatArrowState state;
  MatArrowInfo  info;

  PetscFunctionBegin;
  PetscCall(MatArrowGetInfo(A, &info));
  PetscCall(ArrowStateGet(A, &state));
  PetscCall(PetscViewerASCIIPrintf(viewer, "algorithm %s in %s layout, %s arrangement, %" PetscInt_FMT " level%s\n",
                                   MatArrowAlgorithms[state->settings.method.algorithm], state->origin ? "the arrow" : "the caller's",
                                   MatArrowArrangements[info.arrangement], info.levels, info.levels == 1 ? "" : "s"));
  for (PetscInt l = 0; l < info.levels; l++)
    PetscCall(ViewLevel(l, &state->decomposition.levels[l].info, state->settings.method.algorithm, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "traffic of the busiest rank: %" PetscInt64_FMT " dense rows in %" PetscInt64_FMT
                                   " messages (AIJ: %" PetscInt64_FMT " in %" PetscInt64_FMT ")%s\n",
                                   info.cost.traffic, info.cost.messages, info.aij.traffic, info.aij.messages,
                                   info.rounds > 1 ? ", shared rows by tree" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "balance, busiest rank over the mean: work %.2f (AIJ: %.2f), rows %.2f\n",
                                   (double)info.cost.balance, (double)info.aij.balance, (double)info.cost.rowBalance));
  PetscCall(PetscViewerASCIIPrintf(viewer, "memory over all ranks: plan %.1f MB, work space %.1f MB\n", info.planMemory / 1e6,
                                   info.workMemory / 1e6));
  PetscCall(ViewKernels(state, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The formats that print entries, and binary files, stay exactly AIJ's */
PetscErrorCode MatView_Arrow(Mat A, PetscViewer viewer)
{
  const ArrowParent *aij;
  PetscViewerFormat  format;
  PetscBool          ascii, isArrow;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &aij));
  PetscCall(aij->ops.view(A, viewer));
  /* MatDuplicate() passes this operation on, also to an AIJ copy */
  PetscCall(ArrowIsArrow(A, &isArrow));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (isArrow && ascii && (format == PETSC_VIEWER_ASCII_INFO || format == PETSC_VIEWER_ASCII_INFO_DETAIL) && A->assembled &&
      !A->factortype && !A->structure_only)
    PetscCall(ArrowViewSummary(A, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
