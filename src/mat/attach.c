/* An arrow matrix keeps its state in Mat->spptr. */
#include "mat/attach.h"

/* MatHeaderMerge(), behind MatAXPY() and MatTranspose(), destroys a matrix's insides and moves another's in, spptr included, so the
   settings wait here until the matrix is next used. MatHeaderReplace() may move it to another address meanwhile. The one thing
   that survives both is the string of its type name, so that string's address tells whose an orphan is. */
static MatArrowState orphans = NULL;

void ArrowStateAttach(Mat A, MatArrowState state)
{
  A->spptr = state;
  if (state) state->ownersName = ((PetscObject)A)->type_name;
}

PetscErrorCode ArrowStatePeek(Mat A, MatArrowState *state)
{
  MatArrowState *link = &orphans;

  PetscFunctionBegin;
  while (*link && (*link)->ownersName != ((PetscObject)A)->type_name) link = &(*link)->nextOrphan;
  *state = (MatArrowState)A->spptr;
  if (*link) {
    PetscCall(ArrowStateDestroy(state));
    *state = *link;
    *link  = (*state)->nextOrphan;
  }
  if (((PetscObject)A)->type_name) ArrowStateAttach(A, *state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateRetire(Mat A)
{
  MatArrowState state, *link = &orphans;

  PetscFunctionBegin;
  PetscCall(ArrowStatePeek(A, &state));
  A->spptr = NULL;
  /* After two merges in a row, the first orphan has the caller's settings */
  while (state && *link && (*link)->ownersName != state->ownersName) link = &(*link)->nextOrphan;
  if (state && !((PetscObject)A)->type_name && !*link) {
    PetscCall(ArrowStateDropPlan(state));
    /* A transpose changes their sizes */
    for (int t = 0; t < 2; t++) PetscCall(VecDestroy(&state->addends[t]));
    state->nextOrphan = NULL;
    *link             = state;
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
  ArrowStateAttach(A, *state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateBorrowSettings(Mat A, MatArrowState *state)
{
  PetscBool   isAIJ, isArrow;
  ArrowMatFn *isRegistered;

  PetscFunctionBegin;
  PetscValidType(A, 1);
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  PetscCall(ArrowIsArrow(A, &isArrow));
  PetscCheck(isAIJ || isArrow, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "Matrix type %s is neither " MATAIJ " nor " MATARROW,
             ((PetscObject)A)->type_name);
  PetscCheck(A->assembled && !A->factortype, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE,
             "Not for an unassembled or factored matrix");
  /* A solver that an option has selected must not count as a program that names our types in its code */
  PetscCall(PetscFunctionListFind(MatList, MATSEQAIJARROW, &isRegistered));
  if (!isRegistered) PetscCall(PetscArrowInitializePackage());
  if (isArrow) PetscCall(ArrowStateGet(A, state));
  else PetscCall(ArrowStateCreate(state));
  const PetscErrorCode error = ArrowEnsureOptions(A, *state);

  if (error) PetscCall(ArrowStateReturn(A, state));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStateBorrow(Mat A, MatArrowState *state)
{
  PetscFunctionBegin;
  PetscCall(ArrowStateBorrowSettings(A, state));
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
