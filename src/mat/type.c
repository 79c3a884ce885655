/* The subclass's life cycle. The few operations that we override stand in ArrowPromote(). */
#include "mat/type.h"
#include "mat/products.h"
#include "mat/view.h"

/* MatConvert() does not resolve root names, and without these would lose the prefix and take quadratic time on a hub */
static const char *const converters[] = {"MatConvert_seqaij_seqaijarrow_C", "MatConvert_mpiaij_mpiaijarrow_C", "MatConvert_seqaij_arrow_C",
                                         "MatConvert_mpiaij_arrow_C"};

static PetscErrorCode RemoveComposed(Mat A, const ArrowParent *parent)
{
  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(converters); t++)
    PetscCall(PetscObjectComposeFunction((PetscObject)A, converters[t], NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatRetrieveValues_C", parent->retrieveValues));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Back to AIJ in place. The state is the caller's to keep or destroy. */
static PetscErrorCode Demote(Mat A, MatArrowState *state)
{
  const ArrowParent *parent;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  PetscCall(ArrowStatePeek(A, state));
  A->spptr                 = NULL;
  A->ops->mult             = parent->ops.mult;
  A->ops->multadd          = parent->ops.multadd;
  A->ops->multtranspose    = parent->ops.multtranspose;
  A->ops->multtransposeadd = parent->ops.multtransposeadd;
  A->ops->setfromoptions   = parent->ops.setfromoptions;
  A->ops->duplicate        = parent->ops.duplicate;
  A->ops->convert          = parent->ops.convert;
  A->ops->convertfrom      = parent->ops.convertfrom;
  A->ops->destroy          = parent->ops.destroy;
  if (A->ops->view == MatView_Arrow) A->ops->view = parent->ops.view;
  PetscCall(RemoveComposed(A, parent));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, parent->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatHeaderMerge() calls this without a type name, so each parent has its own entry */
static PetscErrorCode MatDestroy_Arrow(Mat A, PetscBool isParallel)
{
  const ArrowParent *parent;

  PetscFunctionBegin;
  PetscCall(ArrowGetParentOfKind(isParallel, &parent));
  PetscCall(ArrowStateRetire(A));
  PetscCall(RemoveComposed(A, parent));
  if (((PetscObject)A)->type_name) PetscCall(PetscObjectChangeTypeName((PetscObject)A, parent->name));
  PetscCall(parent->ops.destroy(A));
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
  PetscCall(Demote(A, &state));
  error = MatConvert(A, type, reuse, B);
  if (reuse == MAT_INPLACE_MATRIX && !error) {
    PetscCall(ArrowStateDestroy(&state));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowPromote(A));
  A->spptr = state;
  PetscCall(error);
  PetscCall(ArrowIsAIJ(*B, &isAIJ));
  if (isAIJ && reuse == MAT_INITIAL_MATRIX) PetscCall(CopyPrefix(A, *B));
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
    PetscCall(MatCopy(A, *B, isArrow || isAIJ ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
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
  PetscCall(ArrowPromote(*B));
  (*B)->spptr = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPromote(Mat A)
{
  const ArrowParent *parent;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  A->spptr = NULL;
  PetscCall(ArrowStateRetire(A));
  A->ops->mult             = MatMult_Arrow;
  A->ops->multadd          = MatMultAdd_Arrow;
  A->ops->multtranspose    = MatMultTranspose_Arrow;
  A->ops->multtransposeadd = MatMultTransposeAdd_Arrow;
  A->ops->setfromoptions   = MatSetFromOptions_Arrow;
  A->ops->duplicate        = MatDuplicate_Arrow;
  A->ops->convert          = MatConvert_Arrow;
  A->ops->convertfrom      = MatConvertFrom_Arrow;
  A->ops->destroy          = parent->isParallel ? MatDestroy_MPIAIJArrow : MatDestroy_SeqAIJArrow;
  if (A->ops->view == parent->ops.view) A->ops->view = MatView_Arrow;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(converters); t++)
    PetscCall(PetscObjectComposeFunction((PetscObject)A, converters[t], MatConvertFrom_Arrow));
  /* Not ops->productsetfromoptions: sparse products need that to be the same pointer as AIJ's */
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", MatProductSetFromOptions_Arrow));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatRetrieveValues_C", MatRetrieveValues_Arrow));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, parent->arrowName));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetType() has thrown away whatever storage an unassembled matrix had. A program that set it up before it read its options
   goes on to insert values, so it gets default storage again. A second type is the only trace of that. */
static PetscErrorCode MatCreate_Arrow(Mat A, MatType parent)
{
  const PetscBool wasSetUp = (PetscBool)(A->nonzerostate > 1 && A->rmap->range && A->cmap->range);

  PetscFunctionBegin;
  PetscCall(MatSetType(A, parent));
  PetscCall(ArrowPromote(A));
  if (wasSetUp) PetscCall(PetscInfo(A, "Any preallocation is lost; set the type first for a fast assembly\n"));
  if (wasSetUp) PetscCall(MatSetUp(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATARROW - MATARROW = "arrow" - An AIJ matrix that multiplies vectors and dense matrices by the arrow matrix decomposition

  It is `MATSEQAIJARROW` on one rank and `MATMPIAIJARROW` otherwise. Everything but those products is AIJ's own.

  Options Database Keys:
+ -mat_type arrow - sets the type in `MatSetFromOptions()`
- -mat_arrow_view - shows what was built; `-help` and share/doc/options.md list the other options

  Level: beginner

.seealso: `MATAIJ`, `MatArrowCreateOrdered()`, `MatArrowIterate()`, `PCARROW`
M*/
static PetscErrorCode MatCreate_SeqAIJArrow(Mat A)
{
  return MatCreate_Arrow(A, MATSEQAIJ);
}

static PetscErrorCode MatCreate_MPIAIJArrow(Mat A)
{
  return MatCreate_Arrow(A, MATMPIAIJ);
}

PetscErrorCode ArrowRegisterMatTypes(void)
{
  PetscFunctionBegin;
  PetscCall(MatRegister(MATSEQAIJARROW, MatCreate_SeqAIJArrow));
  PetscCall(MatRegister(MATMPIAIJARROW, MatCreate_MPIAIJArrow));
  PetscCall(MatRegisterRootName(MATARROW, MATSEQAIJARROW, MATMPIAIJARROW));
  PetscFunctionReturn(PETSC_SUCCESS);
}
