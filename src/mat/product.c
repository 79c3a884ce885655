/* MatProduct: ours for A X and A^T X with a dense X, and AIJ's for everything else.
   Nothing is kept on the product. SLEPc makes a new one for each block, so the symbolic phase must be cheap. */
#include "mat/products.h"
#include "sys/log.h"
#include "sys/memory.h"

static PetscBool IsTranspose(Mat C)
{
  return (PetscBool)(C->product->type == MATPRODUCT_AtB);
}

static PetscErrorCode CheckOperands(Mat A, PetscBool transpose, Mat X, Mat C)
{
  PetscFunctionBegin;
  PetscCall(
    ArrowCheckOwnership(X->rmap, "rows of the dense operand", transpose ? A->rmap : A->cmap, transpose ? "rows of A" : "columns of A"));
  PetscCheck(C != X, PetscObjectComm((PetscObject)C), PETSC_ERR_ARG_IDN, "The result must not be the dense operand");
  if (!C->rmap->range) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowCheckOwnership(C->rmap, "rows of the result", transpose ? A->cmap : A->rmap, transpose ? "columns of A" : "rows of A"));
  PetscCheck(C->cmap->N == X->cmap->N, PetscObjectComm((PetscObject)C), PETSC_ERR_ARG_SIZ,
             "The result has %" PetscInt_FMT " columns, but the dense operand has %" PetscInt_FMT, C->cmap->N, X->cmap->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyColumnsByAIJ(Mat A, PetscBool transpose, Mat X, Mat C)
{
  const ArrowParent *aij;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &aij));
  for (PetscInt c = 0; c < X->cmap->N; c++) {
    Vec x, y;

    PetscCall(MatDenseGetColumnVecRead(X, c, &x));
    PetscCall(MatDenseGetColumnVecWrite(C, c, &y));
    PetscCall(transpose ? aij->ops.multtranspose(A, x, y) : aij->ops.mult(A, x, y));
    PetscCall(MatDenseRestoreColumnVecWrite(C, c, &y));
    PetscCall(MatDenseRestoreColumnVecRead(X, c, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkAssembled(Mat C)
{
  const PetscBool local = C->nooffprocentries;

  PetscFunctionBegin;
  if (C->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  C->nooffprocentries = PETSC_TRUE;
  PetscCall(MatAssemblyBegin(C, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(C, MAT_FINAL_ASSEMBLY));
  C->nooffprocentries = local;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryDenseProduct(Mat A, PetscBool transpose, Mat X, Mat C, PetscBool *wasStale)
{
  ArrowDemand   demand = {.transpose = transpose, .k = X->cmap->N};
  MatArrowState state;
  ArrowEngine   engine;
  ArrowOperands operands;

  PetscFunctionBegin;
  PetscCall(ArrowIsOnDevice((PetscObject)X, &demand.operandsOnDevice));
  PetscCall(ArrowGetEngine(A, &demand, &state, &engine));
  if (engine) {
    PetscCall(PetscLogEventBegin(ARROW_MatMult, A, X, C, 0));
    PetscCall(ArrowGetDenseOperands(engine, X, C, &operands));
    PetscCall(ArrowEngineMultiply(engine, &operands));
    PetscCall(ArrowRestoreDenseOperands(engine, X, C, &operands));
    PetscCall(PetscLogEventEnd(ARROW_MatMult, A, X, C, 0));
  } else PetscCall(MultiplyColumnsByAIJ(A, transpose, X, C));
  PetscCall(ArrowCloseVote(A, state, wasStale));
  if (!*wasStale) ArrowCountProducts(state, 1, X->cmap->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyDense(Mat A, PetscBool transpose, Mat X, Mat C)
{
  PetscBool isArrow, isAIJ = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CheckOperands(A, transpose, X, C));
  PetscCheck(A->assembled && !A->factortype, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE,
             "Not for an unassembled or factored matrix");
  /* A may have been converted back to AIJ in place since the symbolic phase */
  PetscCall(ArrowIsArrow(A, &isArrow));
  if (!isArrow) PetscCall(ArrowIsAIJ(A, &isAIJ));
  PetscCheck(isArrow || isAIJ, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE,
             "A has become %s since the product was set up; call MatProductClear()", ((PetscObject)A)->type_name);
  if (isAIJ) PetscCall(MultiplyColumnsByAIJ(A, transpose, X, C));
  for (PetscBool isDue = (PetscBool)(isArrow && X->cmap->N); isDue;) PetscCall(TryDenseProduct(A, transpose, X, C, &isDue));
  PetscCall(MarkAssembled(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the operands anew, since MatProductReplaceMats() can change them without a symbolic phase */
static PetscErrorCode MatProductNumeric_Arrow_Dense(Mat C)
{
  return MultiplyDense(C->product->A, IsTranspose(C), C->product->B, C);
}

static PetscErrorCode MatMatMultNumeric_Arrow_Dense(Mat A, Mat X, Mat C)
{
  return MultiplyDense(A, PETSC_FALSE, X, C);
}

static PetscErrorCode MatTransposeMatMultNumeric_Arrow_Dense(Mat A, Mat X, Mat C)
{
  return MultiplyDense(A, PETSC_TRUE, X, C);
}

/* The first set-up needs much memory for a moment. That moment had better pass before a large result takes its own. */
static PetscErrorCode SetUpBeforeResult(Mat A, PetscBool transpose, Mat X)
{
  const double  bytes  = (double)(transpose ? A->cmap : A->rmap)->N / A->rmap->size * (double)X->cmap->N * sizeof(PetscScalar);
  ArrowDemand   demand = {.transpose = transpose, .k = X->cmap->N};
  MatArrowState state;
  ArrowEngine   engine;
  PetscBool     isArrow, wasStale;

  PetscFunctionBegin;
  PetscCall(ArrowIsArrow(A, &isArrow));
  if (bytes < ARROW_MANY_BYTES || !isArrow || !A->assembled || A->factortype) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowStateGet(A, &state));
  if (state->plan) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowIsOnDevice((PetscObject)X, &demand.operandsOnDevice));
  PetscCall(ArrowGetEngine(A, &demand, &state, &engine));
  PetscCall(ArrowCloseVote(A, state, &wasStale));
  if (engine) ArrowReturnFreeMemory(bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatProductSymbolic_Arrow_Dense(Mat C)
{
  const Mat         A = C->product->A, X = C->product->B;
  const PetscLayout rows = IsTranspose(C) ? A->cmap : A->rmap;
  PetscBool         isDense;

  PetscFunctionBegin;
  PetscCall(CheckOperands(A, IsTranspose(C), X, C));
  if (!C->rmap->range) {
    PetscCall(SetUpBeforeResult(A, IsTranspose(C), X));
    PetscCall(MatSetSizes(C, rows->n, X->cmap->n, rows->N, X->cmap->N));
    PetscCall(MatSetBlockSizes(C, PetscAbsInt(rows->bs), PetscAbsInt(X->cmap->bs)));
  }
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)C, &isDense, MATSEQDENSE, MATMPIDENSE, ""));
  if (!isDense) PetscCall(MatSetType(C, ((PetscObject)X)->type_name));
  PetscCall(MatSetUp(C));
  PetscCall(MarkAssembled(C));
  /* Setting the type has wiped both */
  C->ops->productsymbolic = MatProductSymbolic_Arrow_Dense;
  C->ops->productnumeric  = MatProductNumeric_Arrow_Dense;
  /* As the second half of a triple product such as PtAP, we are called through these */
  if (IsTranspose(C)) C->ops->transposematmultnumeric = MatTransposeMatMultNumeric_Arrow_Dense;
  else C->ops->matmultnumeric = MatMatMultNumeric_Arrow_Dense;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Repeats PETSc's look-up by name, with arrow operands under their parents' names, then tries the other operands' catch-alls */
static PetscErrorCode SetFromOptionsAsAIJ(Mat C)
{
  const Mat operands[3] = {C->product->A, C->product->B, C->product->C};
  const int n           = C->product->type == MATPRODUCT_ABC ? 3 : 2;
  char      name[256]   = "MatProductSetFromOptions";

  PetscFunctionBegin;
  for (int t = 0; t < n; t++) {
    const ArrowParent *parent;
    PetscBool          isArrow;

    PetscCall(ArrowIsArrow(operands[t], &isArrow));
    if (isArrow) PetscCall(ArrowGetParent(operands[t], &parent));
    PetscCall(PetscStrlcat(name, "_", sizeof(name)));
    PetscCall(PetscStrlcat(name, isArrow ? parent->name : ((PetscObject)operands[t])->type_name, sizeof(name)));
  }
  PetscCall(PetscStrlcat(name, "_C", sizeof(name)));
  for (int t = 0; t < 2 * n && !C->ops->productsymbolic; t++) {
    ArrowMatFn *method;

    PetscCall(PetscObjectQueryFunction((PetscObject)operands[t % n], t < n ? name : "MatProductSetFromOptions_anytype_C", &method));
    if (method && method != MatProductSetFromOptions_Arrow) PetscCall(method(C));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatProductSetFromOptions_Arrow(Mat C)
{
  PetscBool isArrow, isDense;

  PetscFunctionBegin;
  PetscCall(ArrowIsArrow(C->product->A, &isArrow));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)C->product->B, &isDense, MATSEQDENSE, MATMPIDENSE, ""));
  if (isArrow && isDense && (C->product->type == MATPRODUCT_AB || IsTranspose(C))) C->ops->productsymbolic = MatProductSymbolic_Arrow_Dense;
  else PetscCall(SetFromOptionsAsAIJ(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
