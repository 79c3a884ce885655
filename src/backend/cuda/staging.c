#include "backend/cuda/staging.h"

/* A lane holds a quarter of an operand, up to this many bytes: enough for the bus to reach its speed */
enum { CHUNKS = 4, LANE_BYTES = 4 << 20, FEWEST_ROWS = 256 };

PetscErrorCode ArrowStagingDestroy(ArrowStaging *staging)
{
  PetscFunctionBegin;
  for (ArrowLane *lane = staging->lanes; lane < staging->lanes + 2; lane++) {
    PetscCall(ArrowRelease(PETSC_MEMTYPE_HOST, &lane->pinned));
    PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, &lane->device));
    if (lane->copied) ArrowCallCUDA(cudaEventDestroy(lane->copied));
    if (lane->transposed) ArrowCallCUDA(cudaEventDestroy(lane->transposed));
  }
  *staging = (ArrowStaging){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStagingReserve(ArrowContext *context, PetscInt rows, PetscInt k, ArrowStaging *staging)
{
  PetscFunctionBegin;
  staging->entries = PetscMax(PetscMin((size_t)PetscMax(rows / CHUNKS, FEWEST_ROWS) * k, LANE_BYTES / sizeof(PetscScalar)), (size_t)k);
  for (ArrowLane *lane = staging->lanes; lane < staging->lanes + 2; lane++) {
    PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_HOST, staging->entries * sizeof(PetscScalar), &lane->pinned));
    PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, staging->entries * sizeof(PetscScalar), &lane->device));
    PetscCall(ArrowContextCreateEvent(context, &lane->copied));
    PetscCall(ArrowContextCreateEvent(context, &lane->transposed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ArrowLane *lane;
  size_t           first, rows, bytes; /* no rows beyond the last chunk */
} Chunk;

static Chunk GetChunk(const ArrowStaging *staging, size_t t, size_t rows, size_t k)
{
  const size_t most = staging->entries / k, first = PetscMin(t * most, rows), count = PetscMin(most, rows - first);

  return (Chunk){&staging->lanes[t % 2], first, count, count * k * sizeof(PetscScalar)};
}

/* One column, or a row-major operand, is a panel as it stands, so it goes straight between the lane and its rows there */
static PetscErrorCode CopyAsItStands(const ArrowContext *context, Chunk chunk, void *to, const void *from, enum cudaMemcpyKind kind)
{
  PetscFunctionBegin;
  PetscCall(ArrowQueueCopy(to, from, chunk.bytes, kind, context->compute));
  ArrowCallCUDA(cudaEventRecord(chunk.lane->copied, context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(const ArrowContext *context, Chunk chunk, PetscBool toDevice)
{
  const ArrowLane *lane = chunk.lane;

  PetscFunctionBegin;
  ArrowCallCUDA(cudaStreamWaitEvent(context->copy, lane->transposed, 0));
  if (toDevice) PetscCall(ArrowQueueCopy(lane->device, lane->pinned, chunk.bytes, cudaMemcpyHostToDevice, context->copy));
  else PetscCall(ArrowQueueCopy(lane->pinned, lane->device, chunk.bytes, cudaMemcpyDeviceToHost, context->copy));
  ArrowCallCUDA(cudaEventRecord(lane->copied, context->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transpose(const ArrowContext *context, const ArrowLane *lane, size_t vectors, size_t length, const PetscScalar *in,
                                PetscScalar *out)
{
  PetscFunctionBegin;
  ArrowCallCUDA(cudaStreamWaitEvent(context->compute, lane->copied, 0));
  ArrowCallCUDA(ArrowDeviceTranspose(context->compute, vectors, length, in, length, 0, out, vectors));
  ArrowCallCUDA(cudaEventRecord(lane->transposed, context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels have only PETSc's precision, so rows in float change on their way through the lane */
static void ReadRows(const ArrowOperands *operands, Chunk chunk)
{
  const size_t first = chunk.first * operands->k * ARROW_REALS, reals = chunk.bytes / sizeof(PetscReal);

  if (operands->rowsPrecision == MAT_ARROW_PRECISION_NATIVE)
    memcpy(chunk.lane->pinned, (const PetscReal *)operands->xRows + first, chunk.bytes);
  else {
    for (size_t t = 0; t < reals; t++) ((PetscReal *)chunk.lane->pinned)[t] = ((const float *)operands->xRows)[first + t];
  }
}

static void WriteRows(const ArrowOperands *operands, Chunk chunk)
{
  const size_t first = chunk.first * operands->k * ARROW_REALS, reals = chunk.bytes / sizeof(PetscReal);

  if (operands->rowsPrecision == MAT_ARROW_PRECISION_NATIVE) memcpy((PetscReal *)operands->yRows + first, chunk.lane->pinned, chunk.bytes);
  else {
    for (size_t t = 0; t < reals; t++) ((float *)operands->yRows)[first + t] = (float)((const PetscReal *)chunk.lane->pinned)[t];
  }
}

PetscErrorCode ArrowStagingLoad(const ArrowContext *context, const ArrowStaging *staging, const ArrowOperands *operands, PetscInt rows,
                                PetscScalar *panel)
{
  const size_t k = operands->k;

  PetscFunctionBegin;
  if (PetscMemTypeDevice(operands->xMemory))
    ArrowCallCUDA(ArrowDeviceTranspose(context->compute, k, rows, operands->x, operands->ldx, 0, panel, k));
  for (size_t t = 0; PetscMemTypeHost(operands->xMemory); t++) {
    const Chunk chunk = GetChunk(staging, t, rows, k);

    if (!chunk.rows) break;
    ArrowCallCUDA(cudaEventSynchronize(chunk.lane->copied));
    if (operands->byRows) ReadRows(operands, chunk);
    else {
      for (size_t c = 0; c < k; c++)
        PetscCall(PetscArraycpy(chunk.lane->pinned + c * chunk.rows, operands->x + c * operands->ldx + chunk.first, chunk.rows));
    }
    if (k == 1 || operands->byRows)
      PetscCall(CopyAsItStands(context, chunk, panel + chunk.first * k, chunk.lane->pinned, cudaMemcpyHostToDevice));
    else {
      PetscCall(Copy(context, chunk, PETSC_TRUE));
      PetscCall(Transpose(context, chunk.lane, k, chunk.rows, chunk.lane->device, panel + chunk.first * k));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deliver(Chunk chunk, const ArrowOperands *operands)
{
  PetscFunctionBegin;
  ArrowCallCUDA(cudaEventSynchronize(chunk.lane->copied));
  if (operands->byRows) {
    WriteRows(operands, chunk);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (size_t c = 0; c < (size_t)operands->k; c++) {
    const PetscScalar *const from = chunk.lane->pinned + c * chunk.rows;
    PetscScalar *const       to   = operands->y + c * operands->ldy + chunk.first;

    if (operands->add) {
      for (size_t i = 0; i < chunk.rows; i++) to[i] += from[i];
    } else PetscCall(PetscArraycpy(to, from, chunk.rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStagingStore(const ArrowContext *context, const ArrowStaging *staging, const PetscScalar *panel, PetscInt rows,
                                 const ArrowOperands *operands)
{
  const size_t k = operands->k;

  PetscFunctionBegin;
  if (PetscMemTypeDevice(operands->yMemory))
    ArrowCallCUDA(ArrowDeviceTranspose(context->compute, rows, k, panel, k, operands->add, operands->y, operands->ldy));
  for (size_t t = 0; PetscMemTypeHost(operands->yMemory); t++) {
    const Chunk chunk = GetChunk(staging, t, rows, k);

    if (chunk.rows && (k == 1 || operands->byRows))
      PetscCall(CopyAsItStands(context, chunk, chunk.lane->pinned, panel + chunk.first * k, cudaMemcpyDeviceToHost));
    else if (chunk.rows) {
      PetscCall(Transpose(context, chunk.lane, chunk.rows, k, panel + chunk.first * k, chunk.lane->device));
      PetscCall(Copy(context, chunk, PETSC_FALSE));
    }
    if (t) PetscCall(Deliver(GetChunk(staging, t - 1, rows, k), operands));
    if (!chunk.rows) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowStagingApply(const ArrowContext *context, const ArrowStaging *staging, ArrowSteps *steps, PetscInt rows, PetscInt k,
                                 PetscScalar *panel)
{
  PetscFunctionBegin;
  PetscCall(ArrowContextOrder(context, context->compute, context->copy));
  for (size_t t = 0;; t++) {
    const Chunk chunk = GetChunk(staging, t, rows, k);

    if (!chunk.rows) break;
    PetscCall(ArrowQueueCopy(chunk.lane->pinned, panel + chunk.first * k, chunk.bytes, cudaMemcpyDeviceToHost, context->copy));
    ArrowCallCUDA(cudaStreamSynchronize(context->copy));
    ArrowApplySigma(steps, steps->host, (PetscInt)chunk.first, (PetscInt)chunk.rows, k, chunk.lane->pinned, NULL);
    PetscCall(ArrowQueueCopy(panel + chunk.first * k, chunk.lane->pinned, chunk.bytes, cudaMemcpyHostToDevice, context->copy));
    ArrowCallCUDA(cudaEventRecord(chunk.lane->copied, context->copy));
  }
  PetscCall(ArrowContextOrder(context, context->copy, context->compute));
  PetscFunctionReturn(PETSC_SUCCESS);
}
