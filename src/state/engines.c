/* Chooses the back end for a product, and builds its engine when it is first needed. */
#include "state/state.h"
#include "backend/cpu/cpu.h"

/* Modelled, not measured. Staged operands cross the bus at about the speed at which the CPU finishes a very sparse product, so the
   device needs long rows, or operands that stay there, and enough work to cover its launches. */
static PetscBool DeviceShouldPay(Mat A, MatArrowState state, PetscInt k, PetscInt steps, PetscBool operandsOnDevice)
{
  const double work = (double)state->plan->cost.work, rows = (double)PetscMax(A->rmap->N, A->cmap->N) / A->rmap->size;

  return (PetscBool)(operandsOnDevice || (work * (double)k >= 4e6 && work * (double)PetscMax(steps, 1) >= 16 * rows));
}

/* NULL if the matrix or its panels do not fit */
static PetscErrorCode PrepareEngine(Mat A, MatArrowState state, ArrowEngineSlot *slot, const ArrowBackend *backend, ArrowUse use,
                                    PetscInt k, ArrowEngine *engine)
{

  PetscBool fits = PETSC_FALSE;

  PetscFunctionBegin;
  if (!slot->engine)
    PetscCall(ArrowEngineCreate(backend, state->settings.kernel, (PetscBool)(use == ARROW_USE_ITERATE), state->plan, A,
                                (PetscBool)(use == ARROW_USE_TRANSPOSE), &slot->engine));
  else if (slot->hasOldValues) PetscCall(ArrowEngineSetValues(slot->engine, state->plan, A));
  slot->hasOldValues = PETSC_FALSE;
  if (slot->engine) PetscCall(ArrowEngineReserve(slot->engine, k, &fits));
  if (!fits) PetscCall(ArrowEngineDestroy(&slot->engine));
  slot->isUnusable = (PetscBool)!fits;
  *engine          = slot->engine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareAnyEngine(Mat A, MatArrowState state, ArrowUse use, PetscInt k, PetscInt steps, PetscBool operandsOnDevice,
                                       ArrowEngine *engine)
{
  const MPI_Comm        comm   = PetscObjectComm((PetscObject)A);
  const MatArrowBackend wanted = state->settings.backend;
  ArrowEngineSlot      *slot   = &state->slots[ARROW_KIND_DEVICE][use];

  PetscFunctionBegin;
  PetscCall(ArrowEnsurePlan(A, state));
  if (wanted == MAT_ARROW_BACKEND_CUDA ||
      (wanted == MAT_ARROW_BACKEND_AUTO && !slot->isUnusable && DeviceShouldPay(A, state, k, steps, operandsOnDevice))) {
    const ArrowBackend *device = slot->engine ? slot->engine->backend : NULL;
    const char         *reason = "";

    if (!device) PetscCall(ArrowGetBackendCUDA(comm, &device, &reason));
    if (device) PetscCall(PrepareEngine(A, state, slot, device, use, k, engine));
    else slot->isUnusable = PETSC_TRUE;
    PetscCheck(*engine || wanted == MAT_ARROW_BACKEND_AUTO, comm, PETSC_ERR_MEM,
               "Out of device memory for a product with %" PetscInt_FMT
               " columns. The matrix is intact: use -mat_arrow_backend cpu or auto, or more ranks",
               k);
  }
  if (*engine) PetscFunctionReturn(PETSC_SUCCESS);
  if (k <= ARROW_NARROW && use != ARROW_USE_ITERATE)
    PetscCall(PrepareEngine(A, state, &state->slots[ARROW_KIND_NARROW][use], &ArrowBackendNarrow, use, k, engine));
  else PetscCall(PrepareEngine(A, state, &state->slots[ARROW_KIND_WIDE][use], &ArrowBackendWide, use, k, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whoever asks for a particular method, kernel or device gets it */
static PetscBool MayHandOver(const ArrowSettings *settings, ArrowUse use, PetscBool operandsOnDevice)
{
  return (PetscBool)(use != ARROW_USE_ITERATE && !operandsOnDevice && settings->kernel == MAT_ARROW_KERNEL_AUTO &&
                     settings->backend != MAT_ARROW_BACKEND_CUDA && settings->method.algorithm == MAT_ARROW_ALGORITHM_ARROW &&
                     settings->method.width == PETSC_DECIDE);
}

PetscErrorCode ArrowChooseEngine(Mat A, MatArrowState state, ArrowUse use, PetscInt k, PetscInt steps, PetscBool operandsOnDevice,
                                 ArrowEngine *engine)
{
  const PetscBool mayHandOver = (PetscBool)(k == 1 && MayHandOver(&state->settings, use, operandsOnDevice));
  PetscBool       handsOver   = (PetscBool)(state->handsOver == PETSC_BOOL3_TRUE);

  PetscFunctionBegin;
  *engine = NULL;
  /* AIJ is never stale, so it needs watching only for a pattern that would change the decision */
  if (mayHandOver && handsOver && A->nonzerostate == state->stamp.whole[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowWatch(A, state, PETSC_FALSE));
  if (mayHandOver && state->handsOver == PETSC_BOOL3_UNKNOWN) {
    PetscCall(ArrowDecideHandOver(A, &handsOver));
    state->handsOver = handsOver ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
    state->isViewDue = (PetscBool)(state->isViewDue || handsOver);
  }
  if (!mayHandOver || !handsOver) PetscCall(PrepareAnyEngine(A, state, use, k, steps, operandsOnDevice, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
