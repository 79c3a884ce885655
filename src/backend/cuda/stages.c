/* The stages of a product. Kernels run on one stream and copies on another, so rows travel while the interior rows are multiplied. */
#include "backend/cuda/backend.h"

static PetscBool HasMessages(ArrowEngine engine)
{
  return (PetscBool)(engine->expand->sf[0] || engine->fold->sf[0]);
}

/* Queues the copy of rows that are to be sent from the host, or have arrived there */
static PetscErrorCode CopyMessages(ArrowEngine engine, Panel panel, PetscInt rows, size_t k)
{
  const CUDA         *cuda    = (const CUDA *)engine->data;
  const ArrowContext *context = cuda->context;
  const size_t        bytes   = rows * k * sizeof(PetscScalar);

  PetscFunctionBegin;
  if (cuda->sendsFromDevice || !HasMessages(engine)) PetscFunctionReturn(PETSC_SUCCESS);
  if (panel == OUTBOX || panel == PARTIALS) {
    /* Also when there are no rows: this keeps later arrivals from overtaking the last product's kernels */
    PetscCall(ArrowContextOrder(context, context->compute, context->copy));
    PetscCall(ArrowQueueCopy(cuda->pinned[panel], cuda->device[panel], bytes, cudaMemcpyDeviceToHost, context->copy));
  } else if (bytes) {
    PetscCall(ArrowQueueCopy(OnDevice(cuda, panel, k), cuda->pinned[panel], bytes, cudaMemcpyHostToDevice, context->copy));
    PetscCall(ArrowContextOrder(context, context->copy, context->compute));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineLoad_CUDA(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowStagingLoad(cuda->context, &cuda->staging, operands, cuda->n, cuda->device[X]));
  if (steps && ArrowStepsHaveTerm(steps, steps->d))
    PetscCall(ArrowQueueCopy(cuda->device[FIRST], cuda->device[X], (size_t)cuda->m * operands->k * sizeof(PetscScalar),
                             cudaMemcpyDeviceToDevice, cuda->context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineStore_CUDA(ArrowEngine engine, const ArrowOperands *operands)
{
  const CUDA *cuda = (const CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowStagingStore(cuda->context, &cuda->staging, cuda->device[engine->resident ? X : Y], cuda->m, operands));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One column on the device is a panel as it stands */
static const PetscScalar *OwnRowsOfX(ArrowEngine engine, const ArrowOperands *operands)
{
  const CUDA *cuda = (const CUDA *)engine->data;

  return cuda->usesOwn && !engine->resident && operands->k == 1 && PetscMemTypeDevice(operands->xMemory) ? operands->x : cuda->device[X];
}

static PetscBool StoresInPlace(ArrowEngine engine, const ArrowOperands *operands)
{
  return (PetscBool)(((const CUDA *)engine->data)->usesOwn && !engine->resident && PetscMemTypeDevice(operands->yMemory));
}

static PetscErrorCode MultiplyByOwnKernel(ArrowEngine engine, ArrowRowKind kind, const ArrowOperands *operands, const ArrowSteps *steps)
{
  const CUDA       *cuda   = (const CUDA *)engine->data;
  const PetscBool   isOwn  = (PetscBool)(kind != ARROW_ROWS_PARTIAL);
  const ArrowTerms  terms  = steps && isOwn ? ArrowTermsOfStep(steps, steps->step) : (ArrowTerms){.a = 1};
  ArrowDeviceFinish finish = {.coefficients = &terms,
                              .x            = terms.b != 0 ? cuda->device[X] : NULL,
                              .previous     = terms.c != 0 ? cuda->device[PREVIOUS] : NULL,
                              .first        = terms.d != 0 ? cuda->device[FIRST] : NULL,
                              .relu         = steps && isOwn && steps->isReLU && !steps->device,
                              .y            = cuda->device[isOwn ? Y : PARTIALS],
                              .rowStride    = (size_t)operands->k,
                              .columnStride = 1};

  PetscFunctionBegin;
  if (isOwn && StoresInPlace(engine, operands))
    finish = (ArrowDeviceFinish){
      .coefficients = &terms, .add = operands->add, .y = operands->y, .rowStride = 1, .columnStride = (size_t)operands->ldy};
  PetscCall(ArrowTasksMultiply(cuda->context, &cuda->tasks[kind], operands->k, OwnRowsOfX(engine, operands),
                               OnDevice(cuda, GHOSTS, operands->k), cuda->device[INBOX], &finish));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* cuSPARSE needs further passes for the inbox, the terms and ReLU */
static PetscErrorCode MultiplyByCuSPARSE(CUDA *cuda, ArrowRowKind rows, PetscInt k, const ArrowSteps *steps)
{
  const ArrowBlockKind kind   = rows == ARROW_ROWS_INTERIOR  ? ARROW_BLOCK_INTERIOR
                                : rows == ARROW_ROWS_PARTIAL ? ARROW_BLOCK_PARTIAL
                                                             : ARROW_BLOCK_GHOST;
  PetscScalar *const   result = cuda->device[kind == ARROW_BLOCK_PARTIAL ? PARTIALS : Y];

  PetscFunctionBegin;
  PetscCall(ArrowBlockMultiply(cuda->context, &cuda->blocks[kind], k, cuda->device[X], cuda->device[outputs[kind]], result));
  if (kind == ARROW_BLOCK_GHOST) PetscCall(ArrowFoldApply(cuda->context, &cuda->folds[0], k, cuda->device[INBOX], result));
  if (kind != ARROW_BLOCK_GHOST || !steps) PetscFunctionReturn(PETSC_SUCCESS);
  const ArrowTerms terms = ArrowTermsOfStep(steps, steps->step);

  if (terms.a != 1 || terms.b != 0 || terms.c != 0 || terms.d != 0)
    ArrowCallCUDA(ArrowDeviceCombine(cuda->context->compute, (size_t)cuda->m * k, &terms, terms.b != 0 ? cuda->device[X] : NULL,
                                     terms.c != 0 ? cuda->device[PREVIOUS] : NULL, terms.d != 0 ? cuda->device[FIRST] : NULL, result));
  if (steps->isReLU && !steps->device) ArrowCallCUDA(ArrowDeviceReLU(cuda->context->compute, (size_t)cuda->m * k, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyDeviceRows(ArrowEngine engine, ArrowRowKind kind, const ArrowOperands *operands, const ArrowSteps *steps)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowTimeDevice(PETSC_TRUE));
  PetscCall(cuda->usesOwn ? MultiplyByOwnKernel(engine, kind, operands, steps) : MultiplyByCuSPARSE(cuda, kind, operands->k, steps));
  PetscCall(ArrowTimeDevice(PETSC_FALSE));
  if (kind == ARROW_ROWS_PARTIAL) PetscCall(CopyMessages(engine, PARTIALS, ArrowExchangeGhosts(engine->fold), operands->k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscSF orders nothing with our stream on a rank that only receives, so the work on an exchange's buffers must be done before it starts
 */
static PetscErrorCode AwaitDeparture(ArrowEngine engine, const ArrowExchange *exchange)
{
  const CUDA *cuda = (const CUDA *)engine->data;

  PetscFunctionBegin;
  if (exchange->sf[0]) ArrowCallCUDA(cudaStreamSynchronize(cuda->sendsFromDevice ? cuda->context->compute : cuda->context->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscSF works on whichever stream it saw first, so only an idle device shows that its messages have landed */
static PetscErrorCode AwaitArrival(ArrowEngine engine)
{
  PetscFunctionBegin;
  if (((const CUDA *)engine->data)->sendsFromDevice && HasMessages(engine)) ArrowCallCUDA(cudaDeviceSynchronize());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishStep(CUDA *cuda, ArrowSteps *steps, PetscInt k)
{
  PetscScalar *const result = cuda->device[Y];

  PetscFunctionBegin;
  if (steps->device) ArrowApplySigma(steps, steps->device, 0, cuda->m, k, result, cuda->context->compute);
  else if (steps->host && !steps->isReLU) PetscCall(ArrowStagingApply(cuda->context, &cuda->staging, steps, cuda->m, k, result));
  cuda->device[Y] = cuda->device[X];
  cuda->device[X] = result;
  if (ArrowStepsHaveTerm(steps, steps->c)) ArrowSwap(PetscScalar *, cuda->device[Y], cuda->device[PREVIOUS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineStage_CUDA(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands, ArrowSteps *steps)
{
  CUDA               *cuda    = (CUDA *)engine->data;
  const ArrowContext *context = cuda->context;
  const PetscInt      k = operands->k, owned = ArrowExchangeOwned(engine->expand);

  PetscFunctionBegin;
  if (stage == ARROW_STAGE_FINISH || (stage == ARROW_STAGE_PARTIALS && engine->staged)) PetscCall(AwaitArrival(engine));
  /* The ghosts have arrived by the first stage that reads them */
  if (stage == (engine->staged ? ARROW_STAGE_PARTIALS : ARROW_STAGE_FINISH))
    PetscCall(CopyMessages(engine, GHOSTS, ArrowExchangeGhosts(engine->expand), k));
  switch (stage) {
  case ARROW_STAGE_GATHER:
    if (!engine->resident && OwnRowsOfX(engine, operands) == cuda->device[X]) PetscCall(ArrowEngineLoad_CUDA(engine, operands, NULL));
    ArrowCallCUDA(ArrowDevicePack(context->compute, owned, cuda->sent, k, OwnRowsOfX(engine, operands), cuda->device[OUTBOX]));
    PetscCall(CopyMessages(engine, OUTBOX, owned, k));
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
    PetscCall(MultiplyDeviceRows(engine, ARROW_ROWS_INTERIOR, operands, steps));
    break;
  case ARROW_STAGE_PARTIALS:
    PetscCall(MultiplyDeviceRows(engine, ARROW_ROWS_PARTIAL, operands, steps));
    /* Behind the partial rows, so that it runs while they are copied. Device memory could not be sent until it is done. */
    if (!engine->staged && !cuda->sendsFromDevice) PetscCall(MultiplyDeviceRows(engine, ARROW_ROWS_INTERIOR, operands, steps));
    break;
  case ARROW_STAGE_INTERIOR_LATE:
    if (!engine->staged && cuda->sendsFromDevice) PetscCall(MultiplyDeviceRows(engine, ARROW_ROWS_INTERIOR, operands, steps));
    break;
  case ARROW_STAGE_FINISH:
    PetscCall(CopyMessages(engine, INBOX, ArrowExchangeOwned(engine->fold), k));
    PetscCall(MultiplyDeviceRows(engine, ARROW_ROWS_BOUNDARY, operands, steps));
    if (steps) PetscCall(FinishStep(cuda, steps, k));
    else if (!StoresInPlace(engine, operands)) PetscCall(ArrowEngineStore_CUDA(engine, operands));
  }
  if (stage == ARROW_STAGE_GATHER) PetscCall(AwaitDeparture(engine, engine->expand));
  if (stage == ARROW_STAGE_PARTIALS) PetscCall(AwaitDeparture(engine, engine->fold));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineRelay_CUDA(ArrowEngine engine, PetscBool fold, PetscInt round, PetscInt k)
{
  const CUDA    *cuda  = (const CUDA *)engine->data;
  const PetscInt first = engine->expand->outboxStart[round], n = engine->expand->outboxStart[round + 1] - first;

  PetscFunctionBegin;
  PetscCall(AwaitArrival(engine));
  if (fold) PetscCall(ArrowFoldApply(cuda->context, &cuda->folds[round], k, cuda->device[INBOX], cuda->device[PARTIALS]));
  else
    ArrowCallCUDA(ArrowDevicePack(cuda->context->compute, n, cuda->sent + first, k, OnDevice(cuda, GHOSTS, k),
                                  cuda->device[OUTBOX] + (size_t)first * k));
  ArrowCallCUDA(cudaStreamSynchronize(cuda->context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}
