/* Gets a matrix ready for a product: its options, its engine, and the view that -mat_arrow_view asks for. */
#include "mat/products.h"
#include "mat/view.h"

static PetscErrorCode ViewToStdout(Mat A)
{
  PetscViewer viewer;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)A), &viewer));
  PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)A, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ArrowViewSummary(A, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetEngine(Mat A, const ArrowDemand *demand, MatArrowState *found, ArrowEngine *engine)
{
  PetscFunctionBegin;
  PetscCall(ArrowStateGet(A, found));
  const MatArrowState state = *found;

  PetscCall(ArrowEnsureOptions(A, state));
  PetscCall(ArrowChooseEngine(A, state, demand, engine));
  if (state->isViewDue && state->settings.view) {
    PetscCall(ViewToStdout(A));
    /* The summary lets the ranks agree on changes, which can drop the engine */
    PetscCall(ArrowChooseEngine(A, state, demand, engine));
  }
  state->isViewDue = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
