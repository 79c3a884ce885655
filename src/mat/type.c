/* The subclass's life cycle. The few operations that we override stand in ArrowPromote(). */
#include "mat/type.h"
#include "mat/products.h"
#include "mat/view.h"

/* MatConvert() does not resolve root names, and without these would lose the prefix and take quadratic time on a hub */
static const char *const converters[] = {"MatConvert_seqaij_seqaijarrow_C", "MatConvert_mpiaij_mpiaijarrow_C", "MatConvert_seqaij_arrow_C",
                                         "MatConvert_mpiaij_arrow_C"};

PetscErrorCode (*ArrowBeforeParallelMatrix)(void) = NULL;
PetscBool ArrowHasMadeMatrices                    = PETSC_FALSE;
int       ArrowSolversAtWork                      = 0;

static PetscErrorCode RemoveComposed(Mat A, const ArrowParent *parent)
{
  PetscFunctionBegin;
  /* MatHeaderMerge() has set the list aside, and would lose a new one */
  if (!((PetscObject)A)->qlist) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(converters); t++)
    PetscCall(PetscObjectComposeFunction((PetscObject)A, converters[t], NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatRetrieveValues_C", parent->retrieveValues));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatHeaderMerge() calls this without a type name, so each parent has its own entry */
static PetscErrorCode MatDestroy_Arrow(Mat A, PetscBool isParallel)
{
  const ArrowParent *parent;
  MatArrowState      state;

  PetscFunctionBegin;
  PetscCall(ArrowGetParentOfKind(isParallel, &parent));
  PetscCall(ArrowStatePeek(A, &state));
  ArrowMatFn *const destroy = state && state->callersDestroy ? state->callersDestroy : parent->ops.destroy;

  PetscCall(ArrowStateRetire(A));
  PetscCall(RemoveComposed(A, parent));
  if (((PetscObject)A)->type_name) PetscCall(PetscObjectChangeTypeName((PetscObject)A, parent->name));
  PetscCall(destroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_SeqAIJArrow(Mat A)
{
  return MatDestroy_Arrow(A, PETSC_FALSE);
}

static PetscErrorCode MatDestroy_MPIAIJArrow(Mat A)
{
  return MatDestroy_Arrow(A, PETSC_TRUE);
}

static PetscErrorCode MatDuplicate_Arrow(Mat A, MatDuplicateOption option, Mat *B)
{
  const ArrowParent *parent;
  MatArrowState      from, to;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  PetscCall(parent->ops.duplicate(A, option, B));
  PetscCall(ArrowStateGet(A, &from));
  PetscCall(ArrowEnsureOptions(A, from));
  PetscCall(ArrowStateGet(*B, &to));
  to->settings       = from->settings;
  to->hasReadOptions = PETSC_TRUE;
  PetscCall(ArrowChooseVecType(*B, MAT_ARROW_BACKEND_AUTO, to->settings.backend));
  if (from->origin) {
    PetscCall(PetscObjectReference((PetscObject)from->origin));
    PetscCall(PetscLayoutReference(from->originalRows, &to->originalRows));
    to->origin            = from->origin;
    to->layoutArrangement = from->layoutArrangement;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSetFromOptions_Arrow(Mat A, ArrowOptionItems PetscOptionsObject)
{
  const ArrowParent *parent;
  MatArrowState      state;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  if (parent->ops.setfromoptions) PetscCall(parent->ops.setfromoptions(A, PetscOptionsObject));
  PetscCall(ArrowStateGet(A, &state));
  PetscCall(ArrowSetFromOptions(A, state, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AIJ's changes the values and leaves every state as it was */
static PetscErrorCode MatRetrieveValues_Arrow(Mat A)
{
  const ArrowParent *parent;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  PetscCall(parent->retrieveValues(A));
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyPrefix(Mat from, Mat to)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)to, ((PetscObject)from)->options));
  PetscCall(MatSetOptionsPrefix(to, ((PetscObject)from)->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To any type, as the AIJ matrix that we also are, so that every converter of AIJ's applies */
static PetscErrorCode MatConvert_Arrow(Mat A, MatType type, MatReuse reuse, Mat *B)
{
  MatArrowState  state;
  PetscErrorCode error;
  PetscBool      isAIJ;

  PetscFunctionBegin;
  PetscCall(ArrowDemote(A, &state));
  error = MatConvert(A, type, reuse, B);
  if (reuse == MAT_INPLACE_MATRIX && !error) {
    PetscCall(ArrowStateDestroy(&state));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowPromote(A, state));
  PetscCall(error);
  PetscCall(ArrowIsAIJ(*B, &isAIJ));
  if (isAIJ && reuse == MAT_INITIAL_MATRIX) PetscCall(CopyPrefix(A, *B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A's own converter knows how to refill what it made, and MatCopy() between two types does not */
static PetscErrorCode RefillAsAIJ(Mat A, Mat B)
{
  MatArrowState state;
  PetscBool     isArrow;

  PetscFunctionBegin;
  PetscCall(ArrowIsArrow(B, &isArrow));
  PetscCheck(isArrow, PetscObjectComm((PetscObject)B), PETSC_ERR_ARG_WRONG, "The matrix to reuse has type %s, not " MATARROW,
             ((PetscObject)B)->type_name);
  PetscCall(ArrowDemote(B, &state));
  const PetscErrorCode error = MatConvert(A, MATAIJ, MAT_REUSE_MATRIX, &B);

  PetscCall(ArrowPromote(B, state));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From any type, by way of AIJ */
static PetscErrorCode MatConvertFrom_Arrow(Mat A, PETSC_UNUSED MatType type, MatReuse reuse, Mat *B)
{
  MatArrowState state;
  PetscBool     isArrow, isAIJ;
  char         *prefix;

  PetscFunctionBegin;
  PetscCall(ArrowIsArrow(A, &isArrow));
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(isArrow || isAIJ ? MatCopy(A, *B, SAME_NONZERO_PATTERN) : RefillAsAIJ(A, *B));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (isArrow) {
    if (reuse == MAT_INITIAL_MATRIX) PetscCall(MatDuplicate(A, MAT_COPY_VALUES, B));
    if (reuse == MAT_INITIAL_MATRIX) PetscCall(CopyPrefix(A, *B));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* The options come first, so that a bad one leaves A as it was */
  PetscCall(ArrowStateCreate(&state));
  const PetscErrorCode error = ArrowEnsureOptions(A, state);

  if (error) PetscCall(ArrowStateDestroy(&state));
  PetscCall(error);
  PetscCall(PetscStrallocpy(((PetscObject)A)->prefix, &prefix));
  if (!isAIJ) PetscCall(MatConvert(A, MATAIJ, reuse, B));
  else if (reuse == MAT_INITIAL_MATRIX) PetscCall(MatDuplicate(A, MAT_COPY_VALUES, B));
  PetscCall(PetscObjectSetOptions((PetscObject)*B, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(*B, prefix));
  PetscCall(PetscFree(prefix));
  PetscCall(ArrowPromote(*B, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArrowMatFn *DestroyOf(const ArrowParent *parent)
{
  return parent->isParallel ? MatDestroy_MPIAIJArrow : MatDestroy_SeqAIJArrow;
}

/* An operation that the caller has set stays, in both directions */
#define REPLACE(A, operation, old, new) ((A)->ops->operation = (A)->ops->operation == (old) ? (new) : (A)->ops->operation)

PetscErrorCode ArrowDemote(Mat A, MatArrowState *state)
{
  const ArrowParent *parent;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  PetscCall(ArrowStatePeek(A, state));
  A->spptr = NULL;
  REPLACE(A, mult, MatMult_Arrow, parent->ops.mult);
  REPLACE(A, multadd, MatMultAdd_Arrow, parent->ops.multadd);
  REPLACE(A, multtranspose, MatMultTranspose_Arrow, parent->ops.multtranspose);
  REPLACE(A, multtransposeadd, MatMultTransposeAdd_Arrow, parent->ops.multtransposeadd);
  REPLACE(A, setfromoptions, MatSetFromOptions_Arrow, parent->ops.setfromoptions);
  REPLACE(A, duplicate, MatDuplicate_Arrow, parent->ops.duplicate);
  REPLACE(A, convert, MatConvert_Arrow, parent->ops.convert);
  REPLACE(A, convertfrom, MatConvertFrom_Arrow, parent->ops.convertfrom);
  REPLACE(A, view, MatView_Arrow, parent->ops.view);
  REPLACE(A, destroy, DestroyOf(parent), *state && (*state)->callersDestroy ? (*state)->callersDestroy : parent->ops.destroy);
  PetscCall(RemoveComposed(A, parent));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, parent->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPromote(Mat A, MatArrowState state)
{
  const ArrowParent *parent;
  PetscBool          isAIJ;

  PetscFunctionBegin;
  /* Other subclasses keep their data where we keep ours */
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  if (!isAIJ) PetscCall(ArrowStateDestroy(&state));
  PetscCheck(isAIJ, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The type " MATARROW " cannot be built on %s; leave out -mat_seqaij_type", ((PetscObject)A)->type_name);
  PetscCall(ArrowGetParent(A, &parent));
  if (!ArrowSolversAtWork) ArrowHasMadeMatrices = PETSC_TRUE;
  if (!ArrowSolversAtWork && parent->isParallel && ArrowBeforeParallelMatrix) PetscCall(ArrowBeforeParallelMatrix());
  if (A->ops->destroy != parent->ops.destroy && !state) PetscCall(ArrowStateCreate(&state));
  if (state) state->callersDestroy = A->ops->destroy == parent->ops.destroy ? NULL : A->ops->destroy;
  A->ops->destroy = DestroyOf(parent);
  REPLACE(A, mult, parent->ops.mult, MatMult_Arrow);
  REPLACE(A, multadd, parent->ops.multadd, MatMultAdd_Arrow);
  REPLACE(A, multtranspose, parent->ops.multtranspose, MatMultTranspose_Arrow);
  REPLACE(A, multtransposeadd, parent->ops.multtransposeadd, MatMultTransposeAdd_Arrow);
  REPLACE(A, setfromoptions, parent->ops.setfromoptions, MatSetFromOptions_Arrow);
  REPLACE(A, duplicate, parent->ops.duplicate, MatDuplicate_Arrow);
  REPLACE(A, convert, parent->ops.convert, MatConvert_Arrow);
  REPLACE(A, convertfrom, parent->ops.convertfrom, MatConvertFrom_Arrow);
  REPLACE(A, view, parent->ops.view, MatView_Arrow);
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(converters); t++)
    PetscCall(PetscObjectComposeFunction((PetscObject)A, converters[t], MatConvertFrom_Arrow));
  /* Not ops->productsetfromoptions: sparse products need that to be the same pointer as AIJ's */
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", MatProductSetFromOptions_Arrow));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatRetrieveValues_C", MatRetrieveValues_Arrow));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, parent->arrowName));
  ArrowStateAttach(A, state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPromoteIfAIJ(Mat A)
{
  PetscBool isAIJ = PETSC_FALSE;

  PetscFunctionBegin;
  if (A && !ArrowIsHashing(A)) PetscCall(ArrowIsAIJ(A, &isAIJ));
  if (isAIJ) PetscCall(ArrowPromote(A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
