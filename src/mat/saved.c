/* Saving and loading the costly part of a set-up. */
#include "io/formats/saved.h"
#include "mat/attach.h"
#include "mat/operands.h"

/*@C
  MatArrowSaveDecomposition - Saves the costly part of a set-up: the arrow layout's order or, with an explicit width, the levels

  Collective

  Input Parameters:
+ A    - a square AIJ or arrow matrix, as it would be passed to `MatArrowCreateOrdered()`; what it lacks is computed now
- path - the file, which appears whole or not at all

  Level: intermediate

.seealso: `MatArrowLoadDecomposition()`, `MatArrowCreateOrdered()`
@*/
PetscErrorCode MatArrowSaveDecomposition(Mat A, const char path[])
{
  MatArrowState state;
  ArrowPattern  pattern;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  PetscCall(ArrowCheckOwnership(A->cmap, "columns", A->rmap, "rows"));
  PetscCall(ArrowStateBorrow(A, &state));
  PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(ArrowEnsureLayout(A, state, pattern, A->rmap->size));
  ArrowSaved saved = {.algorithm = state->settings.method.algorithm, .arrangement = state->layout.arrangement};

  if (ArrowHasExplicitLevels(&state->settings.method)) {
    saved.width   = state->settings.method.width;
    saved.band    = state->settings.method.band;
    saved.nlevels = state->decomposition.nlevels;
    saved.levels  = state->decomposition.levels;
  } else {
    saved.parts    = state->layout.parts;
    saved.range    = state->layout.range;
    saved.position = state->layout.position;
  }
  const PetscErrorCode error = ArrowSavedWrite(path, pattern, &saved);

  PetscCall(ArrowPatternDestroy(&pattern));
  PetscCall(ArrowStateReturn(A, &state));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowLoadDecomposition - Gives a matrix what `MatArrowSaveDecomposition()` saved, on any number of ranks

  Collective

  Input Parameters:
+ A    - an arrow matrix with the pattern of the saved one; its values may differ
- path - the file

  Note:
  It sets A's algorithm, width and band to the saved ones. Products and `MatArrowCreateOrdered()` then use the saved orders, until
  the pattern or a setting of the decomposition changes. A file that is truncated, corrupt or for another pattern leaves A as it was.

  Level: intermediate

.seealso: `MatArrowSaveDecomposition()`
@*/
PetscErrorCode MatArrowLoadDecomposition(Mat A, const char path[])
{
  MatArrowState state;
  ArrowPattern  pattern;
  ArrowSaved    saved;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  PetscCall(ArrowStateGet(A, &state));
  PetscCall(ArrowStateBorrow(A, &state));
  PetscCall(ArrowCheckOwnership(A->cmap, "columns", A->rmap, "rows"));
  PetscCall(ArrowPatternCreate(A, &pattern));
  const PetscErrorCode error = ArrowSavedRead(path, pattern, &saved);

  PetscCall(ArrowPatternDestroy(&pattern));
  PetscCall(error);
  PetscCall(ArrowStateDropPlan(state));
  PetscCall(ArrowWatch(A, state, PETSC_TRUE));
  state->settings.method.algorithm = saved.algorithm;
  state->settings.method.width     = saved.width ? saved.width : PETSC_DECIDE;
  state->settings.method.band      = saved.band;
  state->layout                    = (ArrowLayout){saved.parts, saved.range, saved.position, saved.arrangement};
  state->decomposition             = (ArrowDecomposition){saved.nlevels, saved.levels, saved.arrangement};
  PetscFunctionReturn(PETSC_SUCCESS);
}
