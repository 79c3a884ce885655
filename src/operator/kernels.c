#include "operator/kernels.h"
#include "mat/attach.h"
#include "mat/ordered.h"
#include "mat/steps.h"
#include "operator/device.h"
#include "operator/entries.h"

/* Filters of a lower degree come with solves that are too short for a wavefront */
enum { WAVEFRONT_DEGREE = 64 };
/* A step with one bundle in products of 32 columns, which is what the layout's search counts in */
static const double PRODUCTS_A_STEP = 0.15;

static PetscErrorCode RunSteps(ArrowOperator *op, ArrowSteps *steps, ArrowBundles X, ArrowBundles Y)
{
  const MatArrowState state    = (MatArrowState)op->data;
  ArrowOperands       operands = {.k = ARROW_BUNDLE, .precision = X.precision, .byRows = PETSC_TRUE, .rowsPrecision = X.precision};

  PetscFunctionBegin;
  if (X.backend->isDevice) {
    PetscCall(ArrowRunOnDevice(op->A, state, steps, X, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt p = 0; p < X.count; p++) {
    operands.xRows = X.bundle[p];
    operands.yRows = Y.bundle[p];
    PetscCall(ArrowRunSteps(op->A, state, steps, &operands));
  }
  ArrowBundlesClearPadding(Y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply_Kernels(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  const PetscScalar a = 1 / op->scale;

  return RunSteps(op, &(ArrowSteps){.count = 1, .a = &a}, X, Y);
}

static PetscErrorCode Evaluate_Kernels(ArrowOperator *op, const ArrowPolynomial *p, ArrowBundles X, ArrowBundles Y)
{
  PetscScalar *a, *b, *c;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(p->degree, &a, p->degree, &b, p->degree, &c));
  for (PetscInt t = 0; t < p->degree; t++) {
    a[t] = ArrowChebyshevCoefficient(p, t) / op->scale;
    b[t] = -ArrowChebyshevCoefficient(p, t) * p->center;
    c[t] = -1;
  }
  PetscCall(
    RunSteps(op, &(ArrowSteps){.count = p->degree, .a = a, .b = b, .c = c, .areFew = (PetscBool)(p->degree < WAVEFRONT_DEGREE)}, X, Y));
  PetscCall(PetscFree3(a, b, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks are laid out for the first product that needs them, which decides how all later ones round. So a solve shares none. */
static PetscErrorCode DropBlocks(MatArrowState state)
{
  static const ArrowEngineKind kinds[] = {ARROW_KIND_STEPS, ARROW_KIND_MANY_STEPS};

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(kinds); t++) {
    PetscCall(ArrowEngineDestroy(&state->slots[kinds[t]][0].engine));
    state->slots[kinds[t]][0] = (ArrowEngineSlot){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Kernels(ArrowOperator *op)
{
  MatArrowState state = (MatArrowState)op->data;

  PetscFunctionBegin;
  PetscCall(DropBlocks(state));
  PetscCall(ArrowStateReturn(op->A, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the entries where AIJ has them. The matrix must not keep such a plan, so it goes into a state of the solve's own. */
static PetscErrorCode PlanWithoutCover(Mat A, MatArrowState *state)
{
  const MatArrowState given = *state;

  PetscFunctionBegin;
  if (A->rmap->size == 1 || given->origin || given->layout.range || given->settings.view ||
      !ArrowMethodKeepsOwnBlock(&given->settings.method))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (given == A->spptr) {
    PetscCall(ArrowStateCreate(state));
    (*state)->settings       = given->settings;
    (*state)->hasReadOptions = PETSC_TRUE;
  }
  (*state)->settings.method.movesNothing = PETSC_TRUE;
  PetscCall(ArrowEnsurePlan(A, *state));
  (*state)->settings.method.movesNothing = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOperatorSetUp_Kernels(ArrowOperator *op, const ArrowKernelUse *use)
{
  static const ArrowOperatorOps ops = {Multiply_Kernels, Evaluate_Kernels, ArrowMeasureRows, Destroy_Kernels};
  MatArrowState                 state;

  PetscFunctionBegin;
  PetscCall(ArrowStateBorrow(op->A, &state));
  if (!use->seeksCover) PetscCall(PlanWithoutCover(op->A, &state));
  op->ops  = &ops;
  op->data = state;
  PetscCall(DropBlocks(state));
  PetscCall(ArrowEnsurePlan(op->A, state));
  op->like.kernels = ArrowGetKernels(state->settings.kernel);
  if (use->deviceBundles) PetscCall(ArrowPlaceBundles(op->A, state, use->deviceBundles, use->prefersDevice, &op->like));
  op->traits.work       = (double)state->plan->cost.work;
  op->traits.traffic    = (double)state->plan->cost.traffic;
  op->traits.balance    = (double)state->plan->cost.balance;
  op->traits.hasSingle  = (PetscBool)(!op->like.backend->isDevice && sizeof(PetscReal) > sizeof(float));
  op->traits.mayReorder = (PetscBool)(!op->like.backend->isDevice && !state->origin);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An arrow matrix would remember the layout, which suits only this solve */
PetscErrorCode ArrowKernelsCreateOrdered(ArrowOperator *op, PetscBool keepsOwners, double steps, Mat *ordered)
{
  const MatArrowState state   = (MatArrowState)op->data;
  ArrowMethod *const  method  = &state->settings.method;
  const ArrowMethod   callers = *method;
  const PetscBool     isOurs  = (PetscBool)!state->layout.range;

  PetscFunctionBegin;
  PetscCall(DropBlocks(state));
  if (callers.products == PETSC_DECIDE) method->products = (PetscInt)PetscMin(steps * PRODUCTS_A_STEP, 1e9);
  if (keepsOwners && callers.arrangement == MAT_ARROW_ARRANGEMENT_AUTO) method->arrangement = MAT_ARROW_ARRANGEMENT_NATURAL;
  const PetscErrorCode error = ArrowCreateOrdered(op->A, state, ordered, NULL);

  *method = callers;
  if (isOurs) PetscCall(ArrowLayoutDestroy(&state->layout));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
