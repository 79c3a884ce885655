/* Chooses the back end for a product, and builds its engine when it is first needed. */
#include "state/state.h"
#include "backend/cpu/cpu.h"

/* Modelled, not measured. Staged operands cross the bus at about the speed at which the CPU finishes a very sparse product, so the
   device needs long rows, or operands that stay there, and enough work to cover its launches. */
static PetscBool DeviceShouldPay(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  const double work = (double)state->plan->cost.work, rows = (double)PetscMax(A->rmap->N, A->cmap->N) / A->rmap->size;

  return (PetscBool)(demand->operandsOnDevice ||
                     (work * (double)demand->k >= 4e6 && work * (double)PetscMax(demand->steps, 1) >= 16 * rows));
}

static PetscBool WantsDevice(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  if (state->settings.backend != MAT_ARROW_BACKEND_AUTO) return (PetscBool)(state->settings.backend == MAT_ARROW_BACKEND_CUDA);
  return (PetscBool)(!state->slots[ARROW_KIND_DEVICE][demand->use].isUnusable && DeviceShouldPay(A, state, demand));
}

static ArrowEngineKind KindOnCPU(const ArrowDemand *demand)
{
  return demand->k <= ARROW_NARROW && demand->use != ARROW_USE_ITERATE ? ARROW_KIND_NARROW : ARROW_KIND_WIDE;
}

/* NULL if the matrix or its panels do not fit */
static PetscErrorCode PrepareEngine(Mat A, MatArrowState state, ArrowEngineKind kind, const ArrowBackend *backend,
                                    const ArrowDemand *demand, ArrowEngine *engine)
{
  ArrowEngineSlot *const slot = &state->slots[kind][demand->use];
  PetscBool              fits = PETSC_FALSE;

  PetscFunctionBegin;
  if (!slot->engine)
    PetscCall(ArrowEngineCreate(backend, state->settings.kernel, (PetscBool)(demand->use == ARROW_USE_ITERATE), state->plan, A,
                                (PetscBool)(demand->use == ARROW_USE_TRANSPOSE), &slot->engine));
  else if (slot->hasOldValues) PetscCall(ArrowEngineSetValues(slot->engine, state->plan, A));
  slot->hasOldValues = PETSC_FALSE;
  if (slot->engine) PetscCall(ArrowEngineReserve(slot->engine, demand->k, &fits));
  if (!fits) PetscCall(ArrowEngineDestroy(&slot->engine));
  slot->isUnusable = (PetscBool)!fits;
  *engine          = slot->engine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareDeviceEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine)
{
  const MPI_Comm      comm   = PetscObjectComm((PetscObject)A);
  ArrowEngineSlot    *slot   = &state->slots[ARROW_KIND_DEVICE][demand->use];
  const ArrowBackend *device = slot->engine ? slot->engine->backend : NULL;
  const char         *reason = "";

  PetscFunctionBegin;
  if (!device) PetscCall(ArrowGetBackendCUDA(comm, &device, &reason));
  if (device) PetscCall(PrepareEngine(A, state, ARROW_KIND_DEVICE, device, demand, engine));
  else slot->isUnusable = PETSC_TRUE;
  PetscCheck(*engine || state->settings.backend == MAT_ARROW_BACKEND_AUTO, comm, PETSC_ERR_MEM,
             "Out of device memory for a product with %" PetscInt_FMT
             " columns. The matrix is intact: use -mat_arrow_backend cpu or auto, or more ranks",
             demand->k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareAnyEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine)
{
  const ArrowEngineKind kind = KindOnCPU(demand);

  PetscFunctionBegin;
  PetscCall(ArrowEnsurePlan(A, state));
  if (WantsDevice(A, state, demand)) PetscCall(PrepareDeviceEngine(A, state, demand, engine));
  if (!*engine)
    PetscCall(PrepareEngine(A, state, kind, kind == ARROW_KIND_NARROW ? &ArrowBackendNarrow : &ArrowBackendWide, demand, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One that can run without reading the matrix. An iteration is too long to risk repeating, and changes its operand. */
static ArrowEngine WarmEngine(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  if (!state->plan || demand->steps) return NULL;
  const ArrowEngineSlot *slot = &state->slots[WantsDevice(A, state, demand) ? ARROW_KIND_DEVICE : KindOnCPU(demand)][demand->use];

  return slot->engine && !slot->hasOldValues && PetscMin(demand->k, slot->engine->widest) <= slot->engine->reserved ? slot->engine : NULL;
}

/* Whoever asks for a particular method, kernel or device gets it */
static PetscBool MayHandOver(const ArrowSettings *settings, const ArrowDemand *demand)
{
  return (PetscBool)(demand->k == 1 && !demand->steps && !demand->operandsOnDevice && settings->kernel == MAT_ARROW_KERNEL_AUTO &&
                     settings->backend != MAT_ARROW_BACKEND_CUDA && settings->method.algorithm == MAT_ARROW_ALGORITHM_ARROW &&
                     settings->method.width == PETSC_DECIDE);
}

PetscErrorCode ArrowChooseEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine)
{
  const PetscBool   mayHandOver = MayHandOver(&state->settings, demand);
  const ArrowEngine warm        = mayHandOver && state->handsOver != PETSC_BOOL3_FALSE ? NULL : WarmEngine(A, state, demand);
  PetscBool         handsOver   = (PetscBool)(state->handsOver == PETSC_BOOL3_TRUE);

  PetscFunctionBegin;
  *engine = NULL;
  /* AIJ is never stale, so it needs watching only for a pattern that would change the decision */
  if (mayHandOver && handsOver && A->nonzerostate == state->stamp.whole[1]) PetscFunctionReturn(PETSC_SUCCESS);
  if (warm && !state->isViewDue) PetscCall(ArrowOpenVote(A, state));
  if (state->vote.isOpen) {
    *engine = warm;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowWatch(A, state, PETSC_FALSE));
  if (mayHandOver && state->handsOver == PETSC_BOOL3_UNKNOWN) {
    PetscCall(ArrowDecideHandOver(A, &handsOver));
    state->handsOver = handsOver ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
    state->isViewDue = (PetscBool)(state->isViewDue || handsOver);
  }
  if (!mayHandOver || !handsOver) PetscCall(PrepareAnyEngine(A, state, demand, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
