/* The CUDA back end: an engine's life cycle and its panels. */
#include "backend/cuda/backend.h"
#include "backend/cuda/caller.h"

/* cuSPARSE before CUDA 13.1 goes wrong near 2^31 nonzeros, and beyond this many columns */
enum { MOST_ENTRIES = INT32_MAX - (1 << 24), MOST_COLUMNS = 1048560, WIDEST_BATCH = 128 };

/* cuSPARSE has an algorithm that promises to repeat its results, but in CUDA 13.0 it does not */
static PetscErrorCode ChooseKernel(MPI_Comm comm, PetscBool *usesOwn)
{
  static const char *const kernels[]  = {"own", "cusparse"};
  PetscBool                repeatable = PETSC_TRUE, isAsked;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-petscarrow_cuda_repeatable", &repeatable, &isAsked));
  PetscInt kernel = !repeatable;

  PetscCall(PetscOptionsGetEList(NULL, NULL, "-petscarrow_cuda_kernel", kernels, 2, &kernel, NULL));
  *usesOwn = (PetscBool)!kernel;
  PetscCheck(*usesOwn || !isAsked || !repeatable, comm, PETSC_ERR_ARG_INCOMP,
             "-petscarrow_cuda_repeatable needs -petscarrow_cuda_kernel own");
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(ChooseKernel(engine->comm, &cuda->usesOwn));
  PetscCall(PetscCalloc1(fold->rounds, &cuda->folds));
  PetscCall(ArrowContextAcquire(cuda->usesOwn ? ARROW_NO_LIBRARY : ARROW_CUSPARSE, &cuda->context));
  *fits = (PetscBool)(!cuda->context->isFull && rows + share->count + share->count / (ARROW_SEGMENT_NONZEROS / 4) <= MOST_ENTRIES);
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  if (cuda->usesOwn) PetscCall(ArrowTasksCreate(cuda->context, share, cuda->tasks, &cuda->sumRows));
  for (ArrowBlockKind kind = 0; kind < ARROW_BLOCKS_OF_SHARE && !cuda->usesOwn; kind++)
    PetscCall(ArrowBlockCreate(cuda->context, share, kind, &cuda->blocks[kind]));
  PetscCall(ArrowUploadIndices(cuda->context, ArrowExchangeOutbox(expand), expand->source, &cuda->sent));
  /* Our kernel adds the first round itself */
  for (PetscInt round = cuda->usesOwn; round < fold->rounds; round++) {
    const PetscInt first = fold->outboxStart[round];

    PetscCall(ArrowFoldCreate(cuda->context, first, fold->outboxStart[round + 1] - first, fold->source + first,
                              round ? ArrowExchangeGhosts(fold) : share->m, &cuda->folds[round]));
  }
  ArrowCallCUDA(cudaGetDevice(&device));
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cuda, %s on device %d",
                          cuda->usesOwn ? "own kernel" : "cuSPARSE", device));
  engine->planMemory = cuda->context->bytes + share->count * sizeof(PetscInt);
  *fits              = (PetscBool)!cuda->context->isFull;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UploadValues(const ArrowContext *context, const ArrowValues *values, PetscInt n, const PetscInt source[],
                                   PetscScalar *target)
{
  PetscScalar *ordered;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &ordered));
  for (PetscInt t = 0; t < n; t++) ordered[t] = ArrowValueOf(values, source[t]);
  PetscCall(ArrowUpload(context, n * sizeof(PetscScalar), ordered, target));
  PetscCall(PetscFree(ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_CUDA(ArrowEngine engine, const ArrowValues *values)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  for (const ArrowBlock *b = cuda->blocks; b < cuda->blocks + ARROW_BLOCKS_OF_SHARE; b++)
    PetscCall(UploadValues(cuda->context, values, b->count, b->source, b->value));
  for (const ArrowTasks *t = cuda->tasks; t < cuda->tasks + ARROW_ROW_KINDS; t++)
    PetscCall(UploadValues(cuda->context, values, t->count, t->source, t->value));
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

static PetscErrorCode ArrowEngineReserve_CUDA(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  CUDA         *cuda         = (CUDA *)engine->data;
  ArrowContext *context      = cuda->context;
  const size_t  row          = k * sizeof(PetscScalar);
  PetscInt      rows[PANELS] = {[X] = cuda->n + ArrowExchangeGhosts(engine->expand), [Y] = cuda->m,
                                [PARTIALS] = ArrowExchangeGhosts(engine->fold),      [OUTBOX] = ArrowExchangeOutbox(engine->expand),
                                [INBOX] = ArrowExchangeOutbox(engine->fold),         [GHOSTS] = ArrowExchangeGhosts(engine->expand)};

  PetscFunctionBegin;
  PetscCall(ReleasePanels(cuda));
  context->isFull = (PetscBool)(k > MOST_COLUMNS);
  context->bytes  = 0;
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE && !cuda->usesOwn; b++) rows[outputs[b]] = cuda->blocks[b].rows;
  if (engine->resident) rows[X] = rows[Y] = PetscMax(rows[X], rows[Y]);
  if (engine->room.keepsPrevious) rows[PREVIOUS] = rows[X];
  if (engine->room.keepsFirst) rows[FIRST] = cuda->m;
  for (Panel p = X; p < GHOSTS; p++)
    PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, PetscMax(rows[p], p == INBOX ? cuda->sumRows : 0) * row, &cuda->device[p]));
  for (Panel p = OUTBOX; p < PANELS; p++) PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_HOST, rows[p] * row, &cuda->pinned[p]));
  PetscCall(ArrowStagingReserve(context, PetscMax(cuda->m, cuda->n), k, &cuda->staging));
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE && !cuda->usesOwn; b++)
    PetscCall(ArrowBlockReserve(context, &cuda->blocks[b], k, cuda->device[X], cuda->device[outputs[b]]));
  engine->workMemory = context->bytes;
  *fits              = (PetscBool)!context->isFull;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineBuffers_CUDA(ArrowEngine engine, const ArrowOperands *operands, ArrowBuffers *buffers)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  cuda->sendsFromDevice = (PetscBool)(PetscMemTypeDevice(operands->xMemory) && !operands->areOurs);
  if (cuda->sendsFromDevice)
    *buffers = (ArrowBuffers){cuda->device[OUTBOX], OnDevice(cuda, GHOSTS, operands->k), cuda->device[PARTIALS], cuda->device[INBOX],
                              PETSC_MEMTYPE_CUDA};
  else
    *buffers = (ArrowBuffers){cuda->pinned[OUTBOX], cuda->pinned[GHOSTS], cuda->pinned[PARTIALS], cuda->pinned[INBOX], PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_CUDA(ArrowEngine engine)
{
  CUDA *cuda = (CUDA *)engine->data;

  PetscFunctionBegin;
  PetscCall(ReleasePanels(cuda));
  for (int b = 0; b < ARROW_BLOCKS_OF_SHARE; b++) PetscCall(ArrowBlockDestroy(&cuda->blocks[b]));
  for (int kind = 0; kind < ARROW_ROW_KINDS; kind++) PetscCall(ArrowTasksDestroy(&cuda->tasks[kind]));
  for (PetscInt round = 0; round < engine->fold->rounds; round++) PetscCall(ArrowFoldDestroy(&cuda->folds[round]));
  PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &cuda->sent));
  if (cuda->context) PetscCall(ArrowContextRelease());
  PetscCall(PetscFree(cuda->folds));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendCUDA = {
  .isDevice  = PETSC_TRUE,
  .widest    = WIDEST_BATCH,
  .bundles   = &ArrowBundleOpsCUDA,
  .enter     = ArrowEnterDevice,
  .leave     = ArrowLeaveDevice,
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
