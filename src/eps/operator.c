#include "eps/operator.h"
#include "mat/ordered.h"
#include "mat/products.h"
#include "mat/steps.h"

/* Measured, in products of 32 columns: the arrow layout with its blocks, and a product with one vector of a narrow block */
static const double LAYOUT_PRICE = 40, VECTOR_PRICE = 1.0 / 20;
/* Moving a dense row costs about as much as this many nonzeros, and the arrow layout saves this share of the traffic */
static const double ROW_COST = 8, HOPED_SAVING = 0.8;

PetscErrorCode ArrowOperatorCreate(Mat A, ArrowOperator *op)
{
  const ArrowParent *parent = NULL;
  PetscBool          isAIJ, isArrow, isSquare;

  PetscFunctionBegin;
  *op = (ArrowOperator){.given = A};
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  PetscCall(ArrowIsArrow(A, &isArrow));
  PetscCall(PetscLayoutCompare(A->rmap, A->cmap, &isSquare));
  PetscCheck(isSquare, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ, "The matrix's rows and columns must have the same owners");
  if (isAIJ || isArrow) PetscCall(ArrowGetParent(A, &parent));
  /* A product that the caller has set need not follow the entries */
  if (parent && A->ops->mult == (isAIJ ? parent->ops.mult : MatMult_Arrow)) PetscCall(ArrowStateBorrow(A, &op->state));
  for (int t = 0; t < 3 && !op->state; t++) PetscCall(MatCreateVecs(A, &op->work[t], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyViews(ArrowOperator *op)
{
  PetscFunctionBegin;
  for (int t = 0; t < 2 * ARROW_WIDEST_BLOCK; t++) PetscCall(MatDestroy(&op->views[t / 2][t % 2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorDestroy(ArrowOperator *op)
{
  PetscFunctionBegin;
  PetscCall(DestroyViews(op));
  for (int t = 0; t < 3; t++) PetscCall(VecDestroy(&op->work[t]));
  PetscCall(MatDestroy(&op->ordered));
  if (op->state) PetscCall(ArrowStateReturn(op->given, &op->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyByRecurrence(ArrowOperator *op, const ArrowFilter *filter, const ArrowBasis *basis, const PetscInt first[2],
                                        PetscInt k)
{
  Mat *const   views = op->views[k - 1];
  PetscScalar *a, *b, *c;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(filter->degree, &a, filter->degree, &b, filter->degree, &c));
  for (PetscInt t = 0; t < filter->degree; t++) {
    ArrowFilterGetTerms(filter, t, &a[t], &b[t]);
    c[t] = -1;
  }
  for (int t = 0; t < 2; t++) {
    if (!views[t]) PetscCall(MatCreateDense(basis->rows->comm, basis->rows->n, PETSC_DECIDE, basis->rows->N, k, basis->columns, &views[t]));
    PetscCall(MatDensePlaceArray(views[t], ArrowBasisColumn(basis, first[t])));
  }
  /* Whatever the matrix's setting: Lanczos is only as accurate as its products */
  PetscCall(ArrowRunSteps(op->ordered ? op->ordered : op->given, op->ordered || op->given->spptr == op->state ? NULL : op->state,
                          &(ArrowSteps){.count = filter->degree, .a = a, .b = b, .c = c}, MAT_ARROW_PRECISION_NATIVE, views[0], views[1]));
  for (int t = 0; t < 2; t++) PetscCall(MatDenseResetArray(views[t]));
  PetscCall(PetscFree3(a, b, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyByMatMult(ArrowOperator *op, const ArrowFilter *filter, PetscInt m, const PetscScalar in[], PetscScalar out[])
{
  Vec          previous = op->work[0], current = op->work[1], next = op->work[2];
  PetscScalar *x, a, b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(current, &x));
  PetscCall(PetscArraycpy(x, in, m));
  PetscCall(VecRestoreArrayWrite(current, &x));
  for (PetscInt t = 0; t < filter->degree; t++) {
    ArrowFilterGetTerms(filter, t, &a, &b);
    PetscCall(MatMult(op->given, current, next));
    PetscCall(t ? VecAXPBYPCZ(next, b, -1, a, current, previous) : VecAXPBY(next, b, a, current));
    ArrowSwap(Vec, previous, current);
    ArrowSwap(Vec, current, next);
  }
  PetscCall(VecGetArray(current, &x));
  PetscCall(PetscArraycpy(out, x, m));
  PetscCall(VecRestoreArray(current, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorApply(ArrowOperator *op, const ArrowFilter *filter, const ArrowBasis *basis, PetscInt from, PetscInt to,
                                  PetscInt k)
{
  PetscFunctionBegin;
  op->products += (PetscInt64)filter->degree * k;
  if (op->state) PetscCall(ApplyByRecurrence(op, filter, basis, (PetscInt[]){from, to}, k));
  for (PetscInt c = 0; c < k && !op->state; c++)
    PetscCall(ApplyByMatMult(op, filter, basis->rows->n, ArrowBasisColumn(basis, from + c), ArrowBasisColumn(basis, to + c)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of a product's time that its messages and its imbalance take */
static double AvoidableShare(const MatArrowCost *cost)
{
  const double traffic = ROW_COST * (double)cost->traffic, work = (double)cost->work;

  return (HOPED_SAVING * traffic + work - work / (double)cost->balance) / (traffic + work + 1);
}

PetscErrorCode ArrowOperatorReorderIfPays(ArrowOperator *op, double products, ArrowBasis *basis, PetscInt count)
{
  const MatArrowState state = op->state;
  MatArrowState       ordered;

  PetscFunctionBegin;
  products *= VECTOR_PRICE;
  if (!state || !state->plan || state->origin || op->ordered || products * AvoidableShare(&state->plan->cost) < LAYOUT_PRICE)
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt callers = state->settings.method.products;

  if (callers == PETSC_DECIDE) state->settings.method.products = (PetscInt)PetscMin(products, 1e9);
  PetscCall(ArrowCreateOrdered(op->given, state, &op->ordered, NULL));
  state->settings.method.products = callers;
  PetscCall(ArrowStateGet(op->ordered, &ordered));
  PetscCall(ArrowBasisCarry(basis, count, ordered->origin, SCATTER_FORWARD, op->ordered->rmap));
  PetscCall(DestroyViews(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorRestoreLayout(const ArrowOperator *op, ArrowBasis *basis, PetscInt count)
{
  MatArrowState ordered;

  PetscFunctionBegin;
  if (!op->ordered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowStateGet(op->ordered, &ordered));
  PetscCall(ArrowBasisCarry(basis, count, ordered->origin, SCATTER_REVERSE, op->given->rmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}
