/* A state's life cycle. */
#include "state/state.h"

static const ArrowSettings defaults = {
  .method  = {.width       = PETSC_DECIDE,
              .maxLevels   = PETSC_DECIDE,
              .replication = PETSC_DECIDE,
              .products    = PETSC_DECIDE,
              .seed        = 1,
              .prune       = PETSC_TRUE},
  .threads = PETSC_DECIDE,
};

PetscErrorCode ArrowStateCreate(MatArrowState *state)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(state));
  (*state)->settings = defaults;
  PetscCall(ArrowStateDropPlan(*state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateDropEngines(MatArrowState state)
{
  PetscFunctionBegin;
  for (int kind = 0; kind < ARROW_KINDS; kind++) {
    for (int transpose = 0; transpose < 2; transpose++) PetscCall(ArrowEngineDestroy(&state->slots[kind][transpose].engine));
  }
  PetscCall(PetscMemzero(state->slots, sizeof(state->slots)));
  state->relaid.isStale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateDropRelaid(MatArrowState state)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&state->relaid.B));
  state->relaid = (ArrowRelaid){.isTangled = PETSC_BOOL3_UNKNOWN};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateDropPlan(MatArrowState state)
{
  PetscFunctionBegin;
  PetscCall(ArrowStateDropEngines(state));
  PetscCall(ArrowStateDropRelaid(state));
  PetscCall(ArrowPlanDestroy(&state->plan));
  PetscCall(ArrowDecompositionDestroy(&state->decomposition));
  PetscCall(ArrowLayoutDestroy(&state->layout));
  state->stamp     = (ArrowStamp){0};
  state->handsOver = PETSC_BOOL3_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateDestroy(MatArrowState *state)
{
  PetscFunctionBegin;
  if (!*state) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowStateDropPlan(*state));
  for (int t = 0; t < 2; t++) PetscCall(VecDestroy(&(*state)->addends[t]));
  PetscCall(PetscSFDestroy(&(*state)->origin));
  PetscCall(PetscLayoutDestroy(&(*state)->originalRows));
  PetscCall(PetscFree(*state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
