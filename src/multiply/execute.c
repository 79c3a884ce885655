/* The executor: the distributed product of section 4.1 of the paper, for every algorithm and back end.

   It expands the rows of X to the ranks that use them, multiplies while they travel, and folds the partial rows of Y into their
   owners' in a fixed order. */
#include "multiply/engine.h"

/* One direction of one exchange, for one batch of columns */
typedef struct {
  ArrowEngine          engine;
  const ArrowExchange *exchange;
  PetscBool            fold;
  PetscScalar         *owners, *users; /* the outbox and the ghosts, or the inbox and the partial rows */
  PetscMemType         memory;
  PetscInt             k;
  MPI_Datatype         row;
} Flow;

/* A whole row is MPI's unit, so counts stay far below 2^31 however many columns there are */
static PetscErrorCode GetRowType(ArrowEngine engine, PetscInt k, MPI_Datatype *type)
{
  PetscMPIInt count;
  PetscInt    t = 0;

  PetscFunctionBegin;
  *type = MPIU_SCALAR;
  if (k == 1) PetscFunctionReturn(PETSC_SUCCESS);
  while (t < engine->nrowTypes && engine->rowTypes[t].k != k) t++;
  if (t == engine->nrowTypes) {
    PetscCall(PetscMPIIntCast(k, &count));
    PetscCall(PetscRealloc(++engine->nrowTypes * sizeof(ArrowRowType), &engine->rowTypes));
    engine->rowTypes[t].k = k;
    PetscCallMPI(MPI_Type_contiguous(count, MPIU_SCALAR, &engine->rowTypes[t].type));
    PetscCallMPI(MPI_Type_commit(&engine->rowTypes[t].type));
  }
  *type = engine->rowTypes[t].type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransferRows(const Flow *flow, PetscInt round, PetscBool begin)
{
  const PetscSF      sf     = flow->exchange->sf[round];
  PetscScalar *const owners = flow->owners + (size_t)flow->exchange->outboxStart[round] * flow->k;
  PetscScalar *const users  = flow->users + (size_t)flow->exchange->ghostStart[round] * flow->k;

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
    PetscScalar *const child = flow->owners + (size_t)t * flow->k, *const own = flow->users + (size_t)flow->exchange->source[t] * flow->k;

    for (PetscInt c = 0; c < flow->k; c++) {
      if (flow->fold) own[c] += child[c];
      else child[c] = own[c];
    }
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

static PetscErrorCode RunBatch(ArrowEngine engine, const ArrowOperands *batch, ArrowSigma *sigma)
{
  const ArrowBackend *backend = engine->backend;
  ArrowBuffers        buffers;
  MPI_Datatype        row = MPI_DATATYPE_NULL;

  PetscFunctionBegin;
  PetscCall(GetRowType(engine, batch->k, &row));
  PetscCall(backend->buffers(engine, batch, &buffers));
  const Flow expand = {engine, engine->expand, PETSC_FALSE, buffers.outbox, buffers.ghosts, buffers.memory, batch->k, row};
  const Flow fold   = {engine, engine->fold, PETSC_TRUE, buffers.inbox, buffers.partials, buffers.memory, batch->k, row};

  /* Send our rows of X */
  PetscCall(backend->stage(engine, ARROW_STAGE_GATHER, batch, sigma));
  PetscCall(TransferRows(&expand, 0, PETSC_TRUE));

  /* In a staged plan the partial rows need ghosts, so wait for those behind half of the interior work */
  if (engine->staged) {
    PetscCall(backend->stage(engine, ARROW_STAGE_INTERIOR_EARLY, batch, sigma));
    PetscCall(FinishExpand(&expand));
  }

  /* Compute and send the partial rows of Y, and do the remaining interior work while they travel */
  PetscCall(backend->stage(engine, ARROW_STAGE_PARTIALS, batch, sigma));
  PetscCall(StartFold(&fold));
  PetscCall(backend->stage(engine, ARROW_STAGE_INTERIOR_LATE, batch, sigma));

  /* Receive, and finish the rows that depend on other ranks */
  if (!engine->staged) PetscCall(FinishExpand(&expand));
  PetscCall(TransferRows(&fold, 0, PETSC_FALSE));
  PetscCall(backend->stage(engine, ARROW_STAGE_FINISH, batch, sigma));
  PetscCall(PetscLogFlops(2.0 * (PetscLogDouble)engine->nonzeros * (PetscLogDouble)batch->k));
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
    PetscCall(RunBatch(engine, &batch, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineIterate(ArrowEngine engine, const ArrowOperands *operands, PetscInt steps, ArrowSigma *sigma)
{
  PetscMPIInt error;

  PetscFunctionBegin;
  PetscCall(engine->backend->load(engine, operands));
  for (sigma->step = 0; sigma->step < steps; sigma->step++) PetscCall(RunBatch(engine, operands, sigma));
  error = (PetscMPIInt)sigma->error;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_INT, MPI_MAX, engine->comm));
  if (!sigma->error) sigma->error = (PetscErrorCode)error;
  if (!sigma->error) PetscCall(engine->backend->store(engine, operands));
  PetscFunctionReturn(PETSC_SUCCESS);
}
