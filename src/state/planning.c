/* Builds the decomposition, the plan and the layout when they are first needed. */
#include "state/state.h"
#include "baseline/baseline.h"

PetscErrorCode ArrowPlaceByMethod(const ArrowMethod *method, ArrowPlacement *placement, ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  /* In a layout of its own, HP-1D's rows lie with their parts already */
  if (method->algorithm == MAT_ARROW_ALGORITHM_HP1D && !method->ordered) PetscCall(ArrowPlaceHP1D(method->parent, method->seed, placement));
  if (method->algorithm == MAT_ARROW_ALGORITHM_15D) PetscCall(ArrowPlace15D(method->replication, placement));
  PetscCall(ArrowDecompose(method, placement, decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEnsurePlan(Mat A, MatArrowState state)
{
  const ArrowMethod method = ArrowMethodOf(A, state);
  ArrowPattern      pattern;
  ArrowPlacement    placement;

  PetscFunctionBegin;
  if (state->plan) PetscFunctionReturn(PETSC_SUCCESS);
  if (method.algorithm == MAT_ARROW_ALGORITHM_15D)
    PetscCall(ArrowCheckReplication(PetscObjectComm((PetscObject)A), A->rmap->size, method.replication));
  /* Without a plan, ranks have had no reason to tell each other of edits to their own blocks */
  PetscCall(ArrowWatch(A, state, PETSC_TRUE));
  if (ArrowMethodKeepsOwnBlock(&method)) PetscCall(ArrowPatternCreateOffDiagonal(A, &pattern));
  else PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(ArrowPlacementCreateFor(&method, pattern, ArrowPartsOfRanks(pattern), &placement));
  PetscErrorCode error = ArrowPlaceByMethod(&method, &placement, &state->decomposition);

  if (!error) error = ArrowPlanCreate(&placement, ArrowMethodUsesTrees(&method), &state->plan);
  if (error) PetscCall(ArrowDecompositionDestroy(&state->decomposition));
  PetscCall(ArrowPlacementDestroy(&placement));
  PetscCall(ArrowPatternDestroy(&pattern));
  PetscCall(error);
  state->isViewDue = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEnsureLayout(Mat A, MatArrowState state, ArrowPattern pattern, PetscMPIInt parts)
{
  const ArrowMethod method = ArrowMethodOf(A, state);

  PetscFunctionBegin;
  if (ArrowHasExplicitLevels(&state->settings.method)) {
    if (!state->decomposition.nlevels) {
      ArrowPlacement placement;

      PetscCall(ArrowPlacementCreate(pattern, ArrowPartsOfRanks(pattern), &placement));
      PetscCall(ArrowPlaceByMethod(&method, &placement, &state->decomposition));
      PetscCall(ArrowPlacementDestroy(&placement));
    }
    PetscCall(ArrowLayoutDestroy(&state->layout));
    PetscCall(ArrowLayoutCreateFromLevel(&state->decomposition, pattern, parts, &state->layout));
  } else if (!state->layout.range) PetscCall(ArrowLayoutCreate(&method, pattern, parts, &state->layout));
  else if (state->layout.parts != parts) PetscCall(ArrowLayoutRecut(pattern, parts, &state->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCarryLevels(MatArrowState state, PetscInt m, PetscLayout owners, ArrowDecomposition *carried)
{
  PetscFunctionBegin;
  carried->arrangement = state->decomposition.arrangement;
  for (PetscInt l = 0; l < state->decomposition.nlevels && ArrowHasExplicitLevels(&state->settings.method); l++) {
    ArrowLevel level = {.info = state->decomposition.levels[l].info};

    PetscCall(ArrowCarry(m, state->layout.position, state->decomposition.levels[l].position, owners, &level.position));
    PetscCall(ArrowDecompositionAppend(carried, &level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
