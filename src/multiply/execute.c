/* The executor: the distributed product of section 4.1 of the paper, for every algorithm and back end.

   It expands the rows of X to the ranks that use them, multiplies while they travel, and folds the partial rows of Y into their
   owners' in a fixed order. */
#include "multiply/engine.h"
#include "sys/log.h"

/* One direction of one exchange, for one batch of columns */
typedef struct {
  ArrowEngine          engine;
  const ArrowExchange *exchange;
  PetscBool            fold;
  char                *owners, *users; /* the outbox and the ghosts, or the inbox and the partial rows */
  PetscMemType         memory;
  PetscInt             k;
  MatArrowPrecision    precision;
  MPI_Datatype         row;
} Flow;

/* A whole row is MPI's unit, so counts stay far below 2^31 however many columns there are */
static PetscErrorCode GetRowType(ArrowEngine engine, PetscInt k, MatArrowPrecision precision, MPI_Datatype *type)
{
  const PetscBool isSingle = (PetscBool)(precision == MAT_ARROW_PRECISION_SINGLE);
  PetscMPIInt     count;
  PetscInt        t = 0;

  PetscFunctionBegin;
  *type = MPIU_SCALAR;
  if (k == 1 && !isSingle) PetscFunctionReturn(PETSC_SUCCESS);
  while (t < engine->nrowTypes && (engine->rowTypes[t].k != k || engine->rowTypes[t].precision != precision)) t++;
  if (t == engine->nrowTypes) {
    PetscCall(PetscMPIIntCast(isSingle ? k * ARROW_REALS : k, &count));
    PetscCall(PetscRealloc(++engine->nrowTypes * sizeof(ArrowRowType), &engine->rowTypes));
    engine->rowTypes[t] = (ArrowRowType){.k = k, .precision = precision};
    PetscCallMPI(MPI_Type_contiguous(count, isSingle ? MPI_FLOAT : MPIU_SCALAR, &engine->rowTypes[t].type));
    PetscCallMPI(MPI_Type_commit(&engine->rowTypes[t].type));
  }
  *type = engine->rowTypes[t].type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline size_t RowBytes(const Flow *flow)
{
  return flow->k * ArrowScalarBytes(flow->precision);
}

static void AddRow(const Flow *flow, const char *term, char *sum)
{
  for (PetscInt c = 0; c < flow->k * ARROW_REALS; c++) {
    if (flow->precision == MAT_ARROW_PRECISION_SINGLE) ((float *)sum)[c] += ((const float *)term)[c];
    else ((PetscReal *)sum)[c] += ((const PetscReal *)term)[c];
  }
}

static PetscErrorCode TransferRows(const Flow *flow, PetscInt round, PetscBool begin)
{
  const PetscSF sf     = flow->exchange->sf[round];
  char *const   owners = flow->owners + (size_t)flow->exchange->outboxStart[round] * RowBytes(flow);
  char *const   users  = flow->users + (size_t)flow->exchange->ghostStart[round] * RowBytes(flow);

  PetscFunctionBegin;
  if (!sf) PetscFunctionReturn(PETSC_SUCCESS);
  if (flow->fold && begin) PetscCall(PetscSFReduceWithMemTypeBegin(sf, flow->row, flow->memory, users, flow->memory, owners, MPI_REPLACE));
  else if (flow->fold) PetscCall(PetscSFReduceEnd(sf, flow->row, users, owners, MPI_REPLACE));
  else if (begin) PetscCall(PetscSFBcastWithMemTypeBegin(sf, flow->row, flow->memory, owners, flow->memory, users, MPI_REPLACE));
  else PetscCall(PetscSFBcastEnd(sf, flow->row, owners, users, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies ghosts to the outbox for the next level of their trees, or adds what that level sent back */
static PetscErrorCode Relay(const Flow *flow, PetscInt round)
{
  PetscFunctionBegin;
  if (PetscMemTypeDevice(flow->memory)) {
    PetscCall(flow->engine->backend->relay(flow->engine, flow->fold, round, flow->k));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt t = flow->exchange->outboxStart[round]; t < flow->exchange->outboxStart[round + 1]; t++) {
    char *const child = flow->owners + t * RowBytes(flow);
    char *const own   = flow->users + flow->exchange->source[t] * RowBytes(flow);

    if (flow->fold) AddRow(flow, child, own);
    else memcpy(child, own, RowBytes(flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishExpand(const Flow *expand)
{
  PetscFunctionBegin;
  PetscCall(TransferRows(expand, 0, PETSC_FALSE));
  for (PetscInt round = 1; round < expand->exchange->rounds; round++) {
    PetscCall(Relay(expand, round));
    PetscCall(TransferRows(expand, round, PETSC_TRUE));
    PetscCall(TransferRows(expand, round, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFold(const Flow *fold)
{
  PetscFunctionBegin;
  for (PetscInt round = fold->exchange->rounds - 1; round > 0; round--) {
    PetscCall(TransferRows(fold, round, PETSC_TRUE));
    PetscCall(TransferRows(fold, round, PETSC_FALSE));
    PetscCall(Relay(fold, round));
  }
  PetscCall(TransferRows(fold, 0, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunBatch(ArrowEngine engine, const ArrowOperands *batch, ArrowSteps *steps)
{
  const ArrowBackend *backend = engine->backend;
  ArrowBuffers        buffers;
  MPI_Datatype        row = MPI_DATATYPE_NULL;

  PetscFunctionBegin;
  PetscCall(GetRowType(engine, batch->k, batch->precision, &row));
  PetscCall(backend->buffers(engine, batch, &buffers));
  const Flow expand = {engine,   engine->expand,   PETSC_FALSE, buffers.outbox, buffers.ghosts, buffers.memory,
                       batch->k, batch->precision, row};
  const Flow fold   = {engine, engine->fold, PETSC_TRUE, buffers.inbox, buffers.partials, buffers.memory, batch->k, batch->precision, row};

  /* Send our rows of X */
  PetscCall(backend->stage(engine, ARROW_STAGE_GATHER, batch, steps));
  PetscCall(TransferRows(&expand, 0, PETSC_TRUE));

  /* In a staged plan the partial rows need ghosts, so wait for those behind half of the interior work */
  if (engine->staged) {
    PetscCall(backend->stage(engine, ARROW_STAGE_INTERIOR_EARLY, batch, steps));
    PetscCall(FinishExpand(&expand));
  }

  /* Compute and send the partial rows of Y, and do the remaining interior work while they travel */
  PetscCall(backend->stage(engine, ARROW_STAGE_PARTIALS, batch, steps));
  PetscCall(StartFold(&fold));
  PetscCall(backend->stage(engine, ARROW_STAGE_INTERIOR_LATE, batch, steps));

  /* Receive, and finish the rows that depend on other ranks */
  if (!engine->staged) PetscCall(FinishExpand(&expand));
  PetscCall(TransferRows(&fold, 0, PETSC_FALSE));
  PetscCall(backend->stage(engine, ARROW_STAGE_FINISH, batch, steps));
  PetscCall(ArrowLogFlops(backend->isDevice, 2.0 * (PetscLogDouble)engine->nonzeros * (PetscLogDouble)batch->k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineMultiply(ArrowEngine engine, const ArrowOperands *operands)
{
  PetscFunctionBegin;
  for (PetscInt done = 0; done < operands->k; done += engine->widest) {
    ArrowOperands batch = *operands;

    batch.k = PetscMin(engine->widest, operands->k - done);
    if (batch.x) batch.x += (size_t)done * batch.ldx;
    if (batch.y) batch.y += (size_t)done * batch.ldy;
    ArrowCallBackend(engine->backend, RunBatch(engine, &batch, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSteps(ArrowEngine engine, const ArrowOperands *operands, ArrowSteps *steps)
{
  const size_t  resultBytes = (size_t)engine->rows * operands->k * ArrowScalarBytes(operands->rowsPrecision);
  ArrowOperands result      = *operands;

  PetscFunctionBegin;
  PetscCall(engine->backend->load(engine, operands, steps));
  for (steps->step = 0; steps->step < steps->count; steps->step++) {
    if (steps->stop && *steps->stop) {
      steps->error = PETSC_ERR_SIG;
      break;
    }
    PetscCall(RunBatch(engine, operands, steps));
    if (!steps->keepsEach || steps->step + 1 == steps->count || !resultBytes) continue;
    PetscCall(engine->backend->store(engine, &result));
    result.yRows = (char *)result.yRows + resultBytes;
  }
  if (ArrowHasCallersSigma(steps)) {
    PetscMPIInt error = (PetscMPIInt)steps->error;

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_INT, MPI_MAX, engine->comm));
    if (!steps->error) steps->error = (PetscErrorCode)error;
  }
  if (!steps->error) PetscCall(engine->backend->store(engine, &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineIterate(ArrowEngine engine, const ArrowOperands *operands, ArrowSteps *steps)
{
  PetscFunctionBegin;
  ArrowCallBackend(engine->backend, RunSteps(engine, operands, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
