/* The CUDA back end. Kernels run on one stream and copies on another, so rows travel while the interior block is multiplied. */
#include "backend/cuda/block.h"
#include "backend/cuda/staging.h"

/* cuSPARSE before CUDA 13.1 goes wrong near 2^31 nonzeros, and beyond this many columns */
enum { MOST_ENTRIES = INT32_MAX - (1 << 24), MOST_COLUMNS = 1048560, WIDEST_BATCH = 128 };

/* X has the ghosts after its own rows. Y and PARTIALS have pieces after theirs, and PIECES has the ghost block's.
   PREVIOUS and FIRST are X(t - 1) and X(0), for a recurrence that has those terms. */
typedef enum { X, Y, PREVIOUS, FIRST, PIECES, OUTBOX, PARTIALS, INBOX, GHOSTS, PANELS } Panel;

typedef struct {
  ArrowContext context;
  ArrowStaging staging;
  PetscInt     m, n;
  ArrowBlock   blocks[ARROW_BLOCKS_OF_SHARE];
  int32_t     *sent;  /* the source of each outbox row */
  ArrowFold   *folds; /* of the inbox, by round */
  PetscScalar *device[GHOSTS], *pinned[PANELS];
  PetscBool    sendsFromDevice; /* in this product; else messages pass through the pinned panels */
} CUDA;

static PetscErrorCode ArrowEngineCreate_CUDA(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  const ArrowExchange *expand = share->expand, *fold = share->fold;
  const PetscInt64     rows = (PetscInt64)share->m + share->n + ArrowShareMessageRows(share);
  CUDA                *cuda;
  int                  device;

  PetscFunctionBegin;
  PetscCall(PetscNew(&cuda));
  engine->data = cuda;
  cuda->m      = share->m;
  cuda->n      = share->n;
  PetscCall(PetscCalloc1(fold->rounds, &cuda->folds));
  PetscCall(ArrowContextCreate(&cuda->context));
  *fits = (PetscBool)(!cuda->context.isFull && rows + share->count <= MOST_ENTRIES);
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  for (ArrowBlockKind kind = 0; kind < ARROW_BLOCKS_OF_SHARE; kind++)
    PetscCall(ArrowBlockCreate(&cuda->context, share, kind, &cuda->blocks[kind]));
  PetscCall(ArrowUploadIndices(&cuda->context, ArrowExchangeOutbox(expand), expand->source, &cuda->sent));
  for (PetscInt round = 0; round < fold->rounds; round++) {
    const PetscInt first = fold->outboxStart[round];

    PetscCall(ArrowFoldCreate(&cuda->context, first, fold->outboxStart[round + 1] - first, fold->source + first,
                              round ? ArrowExchangeGhosts(fold) : share->m, &cuda->folds[round]));
  }
  ArrowCallCUDA(cudaGetDevice(&device));
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cuda, cuSPARSE on device %d", device));
  engine->planMemory = cuda->context.bytes + share->count * sizeof(PetscInt);
  *fits              = (PetscBool)!cuda->context.isFull;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_CUDA(ArrowEngine engine, const ArrowValues *values)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowContextEnter(&cuda->context));
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE; b++) PetscCall(ArrowBlockSetValues(&cuda->context, &cuda->blocks[b], values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleasePanels(CUDA *cuda)
{
  PetscFunctionBegin;
  if (cuda->device[X]) ArrowCallCUDA(cudaDeviceSynchronize());
  for (Panel p = X; p < GHOSTS; p++) PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &cuda->device[p]));
  for (Panel p = OUTBOX; p < PANELS; p++) PetscCall(ArrowRelease(PETSC_MEMTYPE_HOST, &cuda->pinned[p]));
  PetscCall(ArrowStagingDestroy(&cuda->staging));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where each block writes its rows */
static const Panel outputs[ARROW_BLOCKS_OF_SHARE] = {
  [ARROW_BLOCK_INTERIOR] = Y, [ARROW_BLOCK_PARTIAL] = PARTIALS, [ARROW_BLOCK_GHOST] = PIECES};

static PetscErrorCode ArrowEngineReserve_CUDA(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  CUDA         *cuda         = (CUDA *)engine->data;
  ArrowContext *context      = &cuda->context;
  const size_t  row          = k * sizeof(PetscScalar);
  PetscInt      rows[PANELS] = {[X]      = cuda->blocks[0].columns,
                                [OUTBOX] = ArrowExchangeOutbox(engine->expand),
                                [INBOX]  = ArrowExchangeOutbox(engine->fold),
                                [GHOSTS] = ArrowExchangeGhosts(engine->expand)};

  PetscFunctionBegin;
  PetscCall(ArrowContextEnter(context));
  PetscCall(ReleasePanels(cuda));
  context->isFull = (PetscBool)(k > MOST_COLUMNS);
  context->bytes  = 0;
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE; b++) rows[outputs[b]] = cuda->blocks[b].rows;
  if (engine->resident) rows[X] = rows[Y] = PetscMax(rows[X], rows[Y]);
  if (engine->room.keepsPrevious) rows[PREVIOUS] = rows[X];
  if (engine->room.keepsFirst) rows[FIRST] = cuda->m;
  for (Panel p = X; p < GHOSTS; p++) PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, rows[p] * row, &cuda->device[p]));
  for (Panel p = OUTBOX; p < PANELS; p++) PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_HOST, rows[p] * row, &cuda->pinned[p]));
  PetscCall(ArrowStagingReserve(context, PetscMax(cuda->m, cuda->n), k, &cuda->staging));
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE; b++)
    PetscCall(ArrowBlockReserve(context, &cuda->blocks[b], k, cuda->device[X], cuda->device[outputs[b]]));
  engine->workMemory = context->bytes;
  *fits              = (PetscBool)!context->isFull;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *OnDevice(const CUDA *cuda, Panel panel, size_t k)
{
  return panel == GHOSTS ? cuda->device[X] + cuda->n * k : cuda->device[panel];
}

static PetscErrorCode ArrowEngineBuffers_CUDA(ArrowEngine engine, const ArrowOperands *operands, ArrowBuffers *buffers)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowContextEnter(&cuda->context));
  cuda->sendsFromDevice = (PetscBool)PetscMemTypeDevice(operands->xMemory);
  if (cuda->sendsFromDevice)
    *buffers = (ArrowBuffers){cuda->device[OUTBOX], OnDevice(cuda, GHOSTS, operands->k), cuda->device[PARTIALS], cuda->device[INBOX],
                              PETSC_MEMTYPE_CUDA};
  else
    *buffers = (ArrowBuffers){cuda->pinned[OUTBOX], cuda->pinned[GHOSTS], cuda->pinned[PARTIALS], cuda->pinned[INBOX], PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Queues the copy of rows that are to be sent from the host, or have arrived there */
static PetscErrorCode CopyMessages(const CUDA *cuda, Panel panel, PetscInt rows, size_t k)
{
  const ArrowContext *context = &cuda->context;
  const size_t        bytes   = rows * k * sizeof(PetscScalar);

  PetscFunctionBegin;
  if (cuda->sendsFromDevice) PetscFunctionReturn(PETSC_SUCCESS);
  if (panel == OUTBOX || panel == PARTIALS) {
    /* Also when there are no rows: this keeps later arrivals from overtaking the last product's kernels */
    PetscCall(ArrowContextOrder(context, context->compute, context->copy));
    if (bytes) ArrowCallCUDA(cudaMemcpyAsync(cuda->pinned[panel], cuda->device[panel], bytes, cudaMemcpyDeviceToHost, context->copy));
  } else if (bytes) {
    ArrowCallCUDA(cudaMemcpyAsync(OnDevice(cuda, panel, k), cuda->pinned[panel], bytes, cudaMemcpyHostToDevice, context->copy));
    PetscCall(ArrowContextOrder(context, context->copy, context->compute));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyDeviceBlock(CUDA *cuda, ArrowBlockKind kind, PetscInt k)
{
  PetscFunctionBegin;
  PetscCall(ArrowBlockMultiply(&cuda->context, &cuda->blocks[kind], k, cuda->device[X], cuda->device[outputs[kind]],
                               cuda->device[kind == ARROW_BLOCK_PARTIAL ? PARTIALS : Y]));
  if (kind == ARROW_BLOCK_PARTIAL) PetscCall(CopyMessages(cuda, PARTIALS, cuda->blocks[kind].direct, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineLoad_CUDA(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowContextEnter(&cuda->context));
  PetscCall(ArrowStagingLoad(&cuda->context, &cuda->staging, operands, cuda->n, cuda->device[X]));
  if (steps && ArrowStepsHaveTerm(steps, steps->d) && cuda->m)
    ArrowCallCUDA(cudaMemcpyAsync(cuda->device[FIRST], cuda->device[X], (size_t)cuda->m * operands->k * sizeof(PetscScalar),
                                  cudaMemcpyDeviceToDevice, cuda->context.compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineStore_CUDA(ArrowEngine engine, const ArrowOperands *operands)
{
  const CUDA *cuda = (const CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowStagingStore(&cuda->context, &cuda->staging, cuda->device[engine->resident ? X : Y], cuda->m, operands));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishStep(CUDA *cuda, ArrowSteps *steps, PetscInt k)
{
  PetscScalar *const result = cuda->device[Y];
  const ArrowTerms   terms  = ArrowTermsOfStep(steps, steps->step);

  PetscFunctionBegin;
  if (terms.a != 1 || terms.b != 0 || terms.c != 0 || terms.d != 0)
    ArrowCallCUDA(ArrowDeviceCombine(cuda->context.compute, (size_t)cuda->m * k, &terms, terms.b != 0 ? cuda->device[X] : NULL,
                                     terms.c != 0 ? cuda->device[PREVIOUS] : NULL, terms.d != 0 ? cuda->device[FIRST] : NULL, result));
  if (steps->device) ArrowApplySigma(steps, steps->device, 0, cuda->m, k, result, cuda->context.compute);
  else if (steps->isReLU) ArrowCallCUDA(ArrowDeviceReLU(cuda->context.compute, (size_t)cuda->m * k, result));
  else if (steps->host) PetscCall(ArrowStagingApply(&cuda->context, &cuda->staging, steps, cuda->m, k, result));
  cuda->device[Y] = cuda->device[X];
  cuda->device[X] = result;
  if (ArrowStepsHaveTerm(steps, steps->c)) ArrowSwap(PetscScalar *, cuda->device[Y], cuda->device[PREVIOUS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineStage_CUDA(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands, ArrowSteps *steps)
{
  CUDA               *cuda    = (CUDA *)engine->data;
  const ArrowContext *context = &cuda->context;
  const PetscInt      k = operands->k, owned = ArrowExchangeOwned(engine->expand);

  PetscFunctionBegin;
  /* The ghosts have arrived by the first stage that reads them */
  if (stage == (engine->staged ? ARROW_STAGE_PARTIALS : ARROW_STAGE_FINISH))
    PetscCall(CopyMessages(cuda, GHOSTS, ArrowExchangeGhosts(engine->expand), k));
  switch (stage) {
  case ARROW_STAGE_GATHER:
    if (!engine->resident) PetscCall(ArrowEngineLoad_CUDA(engine, operands, NULL));
    ArrowCallCUDA(ArrowDevicePack(context->compute, owned, cuda->sent, k, cuda->device[X], cuda->device[OUTBOX]));
    PetscCall(CopyMessages(cuda, OUTBOX, owned, k));
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
    PetscCall(MultiplyDeviceBlock(cuda, ARROW_BLOCK_INTERIOR, k));
    break;
  case ARROW_STAGE_PARTIALS:
    PetscCall(MultiplyDeviceBlock(cuda, ARROW_BLOCK_PARTIAL, k));
    /* Behind the partial rows, so that it runs while they are copied. PetscSF would wait for it before sending device memory. */
    if (!engine->staged && !cuda->sendsFromDevice) PetscCall(MultiplyDeviceBlock(cuda, ARROW_BLOCK_INTERIOR, k));
    break;
  case ARROW_STAGE_INTERIOR_LATE:
    if (!engine->staged && cuda->sendsFromDevice) PetscCall(MultiplyDeviceBlock(cuda, ARROW_BLOCK_INTERIOR, k));
    break;
  case ARROW_STAGE_FINISH:
    PetscCall(MultiplyDeviceBlock(cuda, ARROW_BLOCK_GHOST, k));
    PetscCall(CopyMessages(cuda, INBOX, ArrowExchangeOwned(engine->fold), k));
    PetscCall(ArrowFoldApply(context, &cuda->folds[0], k, cuda->device[INBOX], cuda->device[Y]));
    PetscCall(steps ? FinishStep(cuda, steps, k) : ArrowEngineStore_CUDA(engine, operands));
  }
  if (stage == ARROW_STAGE_GATHER || stage == ARROW_STAGE_PARTIALS) ArrowCallCUDA(cudaStreamSynchronize(context->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineRelay_CUDA(ArrowEngine engine, PetscBool fold, PetscInt round, PetscInt k)
{
  const CUDA    *cuda  = (const CUDA *)engine->data;
  const PetscInt first = engine->expand->outboxStart[round], n = engine->expand->outboxStart[round + 1] - first;

  PetscFunctionBegin;
  if (fold) PetscCall(ArrowFoldApply(&cuda->context, &cuda->folds[round], k, cuda->device[INBOX], cuda->device[PARTIALS]));
  else
    ArrowCallCUDA(ArrowDevicePack(cuda->context.compute, n, cuda->sent + first, k, OnDevice(cuda, GHOSTS, k),
                                  cuda->device[OUTBOX] + (size_t)first * k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_CUDA(ArrowEngine engine)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ReleasePanels(cuda));
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE; b++) PetscCall(ArrowBlockDestroy(&cuda->blocks[b]));
  for (PetscInt round = 0; round < engine->fold->rounds; round++) PetscCall(ArrowFoldDestroy(&cuda->folds[round]));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &cuda->sent));
  PetscCall(ArrowContextDestroy(&cuda->context));
  PetscCall(PetscFree(cuda->folds));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendCUDA = {
  .isDevice  = PETSC_TRUE,
  .widest    = WIDEST_BATCH,
  .create    = ArrowEngineCreate_CUDA,
  .setvalues = ArrowEngineSetValues_CUDA,
  .reserve   = ArrowEngineReserve_CUDA,
  .buffers   = ArrowEngineBuffers_CUDA,
  .stage     = ArrowEngineStage_CUDA,
  .relay     = ArrowEngineRelay_CUDA,
  .load      = ArrowEngineLoad_CUDA,
  .store     = ArrowEngineStore_CUDA,
  .destroy   = ArrowEngineDestroy_CUDA,
};
