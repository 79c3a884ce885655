/* Chooses the back end for a product, and builds its engine when it is first needed. */
#include "state/state.h"
#include "backend/cpu/cpu.h"

/* Fewer steps do not pay for the set-up of a wavefront or a new order, nor does a mean panel of fewer bytes than the cache holds */
enum { MANY_STEPS = 4 };

/* Modelled, not measured. Staged operands cross the bus at about the speed at which the CPU finishes a very sparse product, so the
   device needs long rows, or operands that stay there, and enough work to cover its launches. Ranks that share a device share its bus. */
static PetscBool DeviceShouldPay(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  const double work = (double)state->plan->cost.work, rows = (double)PetscMax(A->rmap->N, A->cmap->N) / A->rmap->size;
  /* A sigma that runs only on the host brings X back at every step */
  const PetscInt steps = !demand->steps || (ArrowHasCallersSigma(demand->steps) && !demand->steps->device) ? 1 : demand->steps->count;

  return (PetscBool)(demand->operandsOnDevice ||
                     (work * (double)demand->k >= 4e6 && work * (double)steps >= 16 * rows * (double)PetscMax(state->ranksPerDevice, 1)));
}

static ArrowEngineKind KindOnDevice(const ArrowDemand *demand)
{
  return demand->steps ? ARROW_KIND_DEVICE_STEPS : ARROW_KIND_DEVICE;
}

static PetscBool WantsDevice(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  if (demand->staysOnCPU) return PETSC_FALSE;
  if (state->settings.backend != MAT_ARROW_BACKEND_AUTO) return (PetscBool)(state->settings.backend == MAT_ARROW_BACKEND_CUDA);
  /* A forked child cannot use a device that its parent has opened */
  return (PetscBool)(!ArrowIsForkedChild() && !state->slots[KindOnDevice(demand)][demand->transpose].isUnusable &&
                     DeviceShouldPay(A, state, demand));
}

static ArrowEngineKind KindOnCPU(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  const ArrowSteps      *steps = demand->steps;
  const ArrowEngineSlot *many  = &state->slots[ARROW_KIND_MANY_STEPS][demand->transpose];
  const double           panel = (double)A->rmap->N / A->rmap->size * (double)(demand->k * ArrowScalarBytes(demand->precision));

  if (!steps) return demand->k <= ARROW_NARROW ? ARROW_KIND_NARROW : ARROW_KIND_WIDE;
  if (demand->isOneProduct && A->rmap->size == 1) return ARROW_KIND_ONE_STEP;
  if (ArrowHasCallersSigma(steps) || steps->keepsEach || many->isUnusable) return ARROW_KIND_STEPS;
  if (!steps->areFew && steps->count >= MANY_STEPS && panel >= (double)state->plan->cacheBytes) return ARROW_KIND_MANY_STEPS;
  return many->engine && !state->slots[ARROW_KIND_STEPS][demand->transpose].engine ? ARROW_KIND_MANY_STEPS : ARROW_KIND_STEPS;
}

static ArrowRoom RoomFor(const ArrowDemand *demand)
{
  const ArrowSteps *steps    = demand->steps;
  const PetscBool   isSingle = (PetscBool)(demand->precision == MAT_ARROW_PRECISION_SINGLE);

  return steps ? (ArrowRoom){(PetscBool)!isSingle, isSingle, ArrowStepsHaveTerm(steps, steps->c), ArrowStepsHaveTerm(steps, steps->d)}
               : (ArrowRoom){0};
}

/* An engine for many steps that found nothing to rearrange is a plain one, and serves as that */
static PetscErrorCode UseAsPlainEngine(MatArrowState state, PetscBool transpose, ArrowEngineSlot **slot)
{
  ArrowEngineSlot *const plain = &state->slots[ARROW_KIND_STEPS][transpose];

  PetscFunctionBegin;
  PetscCall(ArrowEngineDestroy(&plain->engine));
  *plain = (ArrowEngineSlot){.engine = (*slot)->engine};
  **slot = (ArrowEngineSlot){.isUnusable = PETSC_TRUE};
  *slot  = plain;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Messages need one width, so the majority decides. The plan remembers, since later a rank may rebuild its engine alone. */
static PetscErrorCode AgreeOnBatch(ArrowEngine engine, PetscInt *batch)
{
  const PetscInt most    = engine->backend->widest;
  PetscInt64     votes[] = {engine->widest < most ? 1 : -1};

  PetscFunctionBegin;
  if (!*batch) {
    PetscCall(ArrowReduce(engine->comm, MPI_SUM, 1, votes));
    *batch = votes[0] > 0 ? most / 2 : most;
  }
  engine->widest = *batch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if the matrix or its panels do not fit */
static PetscErrorCode PrepareEngine(Mat A, MatArrowState state, ArrowEngineKind kind, const ArrowBackend *backend,
                                    const ArrowDemand *demand, ArrowEngine *engine)
{
  const ArrowEngineSpec spec = {.backend          = backend,
                                .kernel           = state->settings.kernel,
                                .threads          = state->settings.threads,
                                .transpose        = demand->transpose,
                                .resident         = (PetscBool)(demand->steps != NULL),
                                .mayRearrange     = (PetscBool)(kind == ARROW_KIND_MANY_STEPS),
                                .isForOneStep     = (PetscBool)(kind == ARROW_KIND_ONE_STEP),
                                .expectedRowBytes = demand->k * ArrowScalarBytes(demand->precision)};
  ArrowEngineSlot      *slot = &state->slots[kind][demand->transpose];
  PetscBool             fits = PETSC_FALSE;

  PetscFunctionBegin;
  /* One rank alone may have noticed new values, in a plain product */
  if (slot->engine && backend->takesUnweighted) PetscCall(ArrowAnyRank(slot->engine->comm, slot->hasOldValues, &slot->hasOldValues));
  if (!slot->engine) PetscCall(ArrowEngineCreate(&spec, state->plan, A, &slot->engine));
  else if (slot->hasOldValues) PetscCall(ArrowEngineSetValues(slot->engine, state->plan, A));
  if (kind == ARROW_KIND_WIDE) PetscCall(AgreeOnBatch(slot->engine, &state->plan->batch[demand->transpose]));
  if (spec.mayRearrange && slot->engine && !slot->engine->rearranges) PetscCall(UseAsPlainEngine(state, demand->transpose, &slot));
  slot->hasOldValues = PETSC_FALSE;
  if (slot->engine) PetscCall(ArrowEngineReserve(slot->engine, demand->k, RoomFor(demand), &fits));
  if (!fits) PetscCall(ArrowEngineDestroy(&slot->engine));
  slot->isUnusable = (PetscBool)!fits;
  *engine          = slot->engine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowChooseDeviceEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine)
{
  const MPI_Comm      comm   = PetscObjectComm((PetscObject)A);
  ArrowEngineSlot    *slot   = &state->slots[KindOnDevice(demand)][demand->transpose];
  const ArrowBackend *device = slot->engine ? slot->engine->backend : NULL;
  const char         *reason = "";

  PetscFunctionBegin;
  *engine = NULL;
  PetscCall(ArrowEnsurePlan(A, state));
  /* How many ranks share a device is part of the decision, and a context is dear */
  if (!state->ranksPerDevice && WantsDevice(A, state, demand)) PetscCall(ArrowCountRanksPerDevice(comm, &state->ranksPerDevice));
  if (!WantsDevice(A, state, demand)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!device) PetscCall(ArrowGetBackendCUDA(comm, &device, &reason));
  if (device) PetscCall(PrepareEngine(A, state, KindOnDevice(demand), device, demand, engine));
  else {
    slot->isUnusable = PETSC_TRUE;
    PetscCall(ArrowWarnOfFailedDevice());
  }
  PetscCheck(*engine || state->settings.backend == MAT_ARROW_BACKEND_AUTO, comm, PETSC_ERR_MEM,
             "Out of device memory for a product with %" PetscInt_FMT
             " columns. The matrix is intact: use -mat_arrow_backend cpu or auto, or more ranks",
             demand->k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareAnyEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine)
{
  PetscFunctionBegin;
  PetscCall(ArrowChooseDeviceEngine(A, state, demand, engine));
  const ArrowEngineKind kind = KindOnCPU(A, state, demand);
  const ArrowBackend   *cpu  = kind == ARROW_KIND_NARROW ? &ArrowBackendNarrow
                               : kind == ARROW_KIND_WIDE ? &ArrowBackendWide
                                                         : &ArrowBackendResident;

  if (!*engine) PetscCall(PrepareEngine(A, state, kind, cpu, demand, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One that can run without reading the matrix. An iteration is too long to risk repeating, and changes its operand. */
static ArrowEngine WarmEngine(Mat A, MatArrowState state, const ArrowDemand *demand)
{
  if (!state->plan || demand->steps) return NULL;
  const ArrowEngineSlot *slot =
    &state->slots[WantsDevice(A, state, demand) ? ARROW_KIND_DEVICE : KindOnCPU(A, state, demand)][demand->transpose];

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
  if (mayHandOver && handsOver && A->nonzerostate == state->stamp.whole[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (warm && !state->isViewDue) PetscCall(ArrowOpenVote(A, state));
  if (state->vote.isOpen) {
    *engine = warm;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* The engines of steps are built by all ranks together */
  PetscCall(ArrowWatch(A, state, (PetscBool)(demand->steps != NULL)));
  if (mayHandOver && state->handsOver == PETSC_BOOL3_UNKNOWN) {
    PetscCall(ArrowDecideHandOver(A, &handsOver));
    state->handsOver = handsOver ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
    state->isViewDue = (PetscBool)(state->isViewDue || handsOver);
  }
  if (!mayHandOver || !handsOver) PetscCall(PrepareAnyEngine(A, state, demand, engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
