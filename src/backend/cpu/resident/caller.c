/* X as the caller sees it: on its way in, on its way out, and in a sigma. */
#include "backend/cpu/resident/resident.h"

static inline PetscBool IsSingle(const ArrowResident *r)
{
  return (PetscBool)(r->precision == MAT_ARROW_PRECISION_SINGLE);
}

/* Returns the scaled rows, which without a scaling are the given ones */
static const char *Scale(const ArrowResident *r, ArrowScaleDirection direction, size_t first, PetscInt rows, const char *in, char *out)
{
  if (!r->scaling.native[0]) return in;
  ArrowScaleRows(&r->scaling, direction, r->kernels, r->precision, r->k, first, rows, in, out);
  return out;
}

/* Tile t of the caller's X, row-major and in the precision of the steps */
static const char *FetchTile(const ArrowResident *r, const ArrowOperands *operands, int worker, PetscInt t)
{
  const PetscInt count = ArrowRowsOfSweepTile(&r->sweep, r->sweep.n, t);
  const size_t   first = (size_t)t * r->sweep.tile;
  char *const    room  = ArrowTileOfWorker(r, worker);

  if (operands->byRows) return (const char *)operands->xRows + first * r->row;
  for (PetscInt done = 0; done < count; done += ARROW_TILE) {
    const PetscInt     rows    = PetscMin(count - done, ARROW_TILE);
    PetscScalar *const scalars = IsSingle(r) ? ArrowScalarsOfWorker(r, worker) : (PetscScalar *)(room + done * r->row);

    r->kernels->load(operands->x + first + done, operands->ldx, rows, r->k, UINT32_MAX >> (31 - (rows - 1) / ARROW_STRIP), scalars);
    if (IsSingle(r)) r->kernels->toSingle(scalars, (size_t)rows * r->k, (float *)(room + done * r->row));
  }
  return room;
}

static void PutTile(const ArrowResident *r, const char *rows, size_t bytes, char *place)
{
  if (ArrowStreams(r->sweep.n, r->row)) r->kernels->stream(rows, bytes, place);
  else memcpy(place, rows, bytes);
}

static void LoadTile(const ArrowResident *r, const char *rows, int worker, int piece, PetscInt t)
{
  const PetscInt count = ArrowRowsOfSweepTile(&r->sweep, r->sweep.n, t), first = t * r->sweep.tile;

  if (r->scaling.position) {
    (void)Scale(r, ARROW_SCALE_IN, first, count, rows, r->panels[0]);
    if (r->keepsFirst) (void)Scale(r, ARROW_SCALE_IN, first, count, rows, r->first);
    return;
  }
  rows = Scale(r, ARROW_SCALE_IN, first, count, rows, ArrowTileOfWorker(r, worker));
  PutTile(r, rows, count * r->row, ArrowRowOf(r, 0, first));
  if (r->keepsFirst) PutTile(r, rows, count * r->row, r->first + first * r->row);
  if (r->sweep.gatherStrips[t]) ArrowGatherTile(r, piece, 0, t, rows);
}

static void LoadPiece(const void *context, int worker, ArrowPiece piece)
{
  const ArrowStepLoop *loop = (const ArrowStepLoop *)context;
  const ArrowResident *r    = loop->r;
  const ArrowRange     share =
    ArrowPieceOfTiles((ArrowTileWork){{&r->sweep.push}, 4 * r->sweep.tile}, (ArrowRange){0, r->sweep.push.ntiles}, piece);

  for (PetscInt t = share.first; t < share.end; t++) LoadTile(r, FetchTile(r, loop->operands, worker, t), worker, piece.number, t);
  r->kernels->fence();
}

/* Rows that straddle cache lines for no reason are better copied. The result is the same either way. */
static PetscBool SuitsInPlace(const ArrowResident *r, const ArrowOperands *operands)
{
  const uintptr_t x = (uintptr_t)operands->xRows, y = (uintptr_t)operands->yRows;

  if (x < y + r->sweep.m * r->row && y < x + r->sweep.n * r->row) return PETSC_FALSE;
  return (PetscBool)(x % ARROW_LINE == 0 || r->row % ARROW_LINE);
}

PetscErrorCode ArrowEngineLoad_Resident(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps)
{
  ArrowResident *r = (ArrowResident *)engine->data;

  PetscFunctionBegin;
  r->k          = operands->k;
  r->precision  = operands->precision;
  r->row        = r->k * ArrowScalarBytes(r->precision);
  r->done       = 0;
  r->keepsFirst = ArrowStepsHaveTerm(steps, steps->d);
  r->isDirect   = (PetscBool)(engine->isDirect && SuitsInPlace(r, operands));
  if (r->isDirect) PetscFunctionReturn(PETSC_SUCCESS);
  ArrowClearSums(r, 0);
  ArrowRunPieces(engine->workers, r->pieces, LoadPiece, &(ArrowStepLoop){.r = r, .operands = operands});
  if (r->scaling.position) ArrowGatherAll(r, 0);
  ArrowCollectPushes(r, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowStoreRows(const ArrowResident *r, const ArrowOperands *operands, int worker, PetscInt t, const char *rows)
{
  const PetscInt     count = ArrowRowsOfSweepTile(&r->sweep, r->sweep.m, t), first = t * r->sweep.tile;
  PetscScalar *const scalars = ArrowScalarsOfWorker(r, worker);

  if (operands->byRows) {
    char *const y = (char *)operands->yRows + first * r->row;

    if (Scale(r, ARROW_SCALE_OUT, first, count, rows, y) != y) memcpy(y, rows, count * r->row);
    return;
  }
  for (PetscInt done = 0; done < count; done += ARROW_TILE) {
    const PetscInt    n = PetscMin(count - done, ARROW_TILE), small = (first + done) / ARROW_TILE;
    const char *const plain =
      Scale(r, ARROW_SCALE_OUT, first + done, n, r->scaling.position ? rows : rows + done * r->row, (char *)(scalars + ARROW_TILE * r->k));

    if (IsSingle(r)) r->kernels->fromSingle((const float *)plain, (size_t)n * r->k, scalars);
    ArrowStoreTile(r->kernels, IsSingle(r) ? scalars : (const PetscScalar *)plain, r->sweep.m, small, small, small + 1, operands);
  }
}

static void StorePiece(const void *context, int worker, ArrowPiece piece)
{
  const ArrowStepLoop *loop  = (const ArrowStepLoop *)context;
  const ArrowResident *r     = loop->r;
  const ArrowRange     all   = {0, ArrowSweepTileCount(&r->sweep, r->sweep.m)};
  const ArrowRange     share = ArrowPieceOfTiles((ArrowTileWork){.perTile = 1}, all, piece);

  for (PetscInt t = share.first; t < share.end; t++)
    ArrowStoreRows(r, loop->operands, worker, t, ArrowRowOf(r, r->done, r->scaling.position ? 0 : t * r->sweep.tile));
  r->kernels->fence();
}

PetscErrorCode ArrowEngineStore_Resident(ArrowEngine engine, const ArrowOperands *operands)
{
  const ArrowResident *r = (const ArrowResident *)engine->data;

  PetscFunctionBegin;
  if (!r->stores) ArrowRunPieces(engine->workers, r->pieces, StorePiece, &(ArrowStepLoop){.r = r, .operands = operands});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It sees PetscScalar, whatever the precision */
void ArrowApplyCallersSigma(const ArrowResident *r, ArrowSteps *steps, PetscInt t, char *rows)
{
  const PetscInt     count = ArrowRowsOfSweepTile(&r->sweep, r->sweep.m, t), first = t * r->sweep.tile;
  PetscScalar *const scalars = ArrowScalarsOfWorker(r, 0);

  (void)Scale(r, ARROW_SCALE_OUT, first, count, rows, rows);
  for (PetscInt done = 0; done < count; done += ARROW_TILE) {
    const PetscInt n      = PetscMin(count - done, ARROW_TILE);
    char *const    values = rows + done * r->row;

    if (IsSingle(r)) r->kernels->fromSingle((const float *)values, (size_t)n * r->k, scalars);
    ArrowApplySigma(steps, steps->host, first + done, n, r->k, IsSingle(r) ? scalars : (PetscScalar *)values, NULL);
    if (IsSingle(r)) r->kernels->toSingle(scalars, (size_t)n * r->k, (float *)values);
  }
  (void)Scale(r, ARROW_SCALE_IN, first, count, rows, rows);
}
