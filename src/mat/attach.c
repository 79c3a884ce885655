/* An arrow matrix keeps its state in Mat->spptr. */
#include "mat/attach.h"

/* MatHeaderMerge(), behind MatAXPY() and MatTranspose(), destroys a matrix's insides and moves another's in, spptr included.
   Nothing on the object survives it in every PETSc version, so the settings wait here until the matrix is next used. */
static MatArrowState orphans = NULL;

PetscErrorCode ArrowStatePeek(Mat A, MatArrowState *state)
{
  MatArrowState *link = &orphans;

  PetscFunctionBegin;
  while (*link && (*link)->orphanOf != A) link = &(*link)->nextOrphan;
  *state = (MatArrowState)A->spptr;
  if (*link) {
    PetscCall(ArrowStateDestroy(state));
    A->spptr = *state = *link;
    *link             = (*state)->nextOrphan;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateRetire(Mat A)
{
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(ArrowStatePeek(A, &state));
  A->spptr = NULL;
  if (state && !((PetscObject)A)->type_name) {
    PetscCall(ArrowStateDropPlan(state));
    state->orphanOf   = A;
    state->nextOrphan = orphans;
    orphans           = state;
  } else PetscCall(ArrowStateDestroy(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateGet(Mat A, MatArrowState *state)
{
  PetscBool isArrow;

  PetscFunctionBegin;
  PetscCall(ArrowIsArrow(A, &isArrow));
  PetscCheck(isArrow, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "Matrix type %s is not " MATARROW,
             ((PetscObject)A)->type_name ? ((PetscObject)A)->type_name : "(unset)");
  PetscCall(ArrowStatePeek(A, state));
  if (!*state) PetscCall(ArrowStateCreate(state));
  A->spptr = *state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateBorrow(Mat A, MatArrowState *state)
{
  PetscBool isAIJ, isArrow;

  PetscFunctionBegin;
  PetscValidType(A, 1);
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  PetscCall(ArrowIsArrow(A, &isArrow));
  PetscCheck(isAIJ || isArrow, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "Matrix type %s is neither " MATAIJ " nor " MATARROW,
             ((PetscObject)A)->type_name);
  PetscCheck(A->assembled && !A->factortype, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE,
             "Not for an unassembled or factored matrix");
  PetscCall(PetscArrowInitializePackage());
  if (isArrow) PetscCall(ArrowStateGet(A, state));
  else PetscCall(ArrowStateCreate(state));
  const PetscErrorCode error = ArrowEnsureOptions(A, *state);

  if (error) PetscCall(ArrowStateReturn(A, state));
  PetscCall(error);
  PetscCall(ArrowWatch(A, *state, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateReturn(Mat A, MatArrowState *state)
{
  PetscFunctionBegin;
  if (*state != A->spptr) PetscCall(ArrowStateDestroy(state));
  *state = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
