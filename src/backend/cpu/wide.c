/* The CPU back end for a product with more than a few columns: runs a sweep. */
#include "backend/cpu/sweep.h"
#include "backend/cpu/cpu.h"
#include "backend/cpu/panels.h"

enum { ENTRIES_BETWEEN_POLLS = 1 << 15 };
/* Measured on a 3D mesh: a ring of so many tiles runs faster with half the columns, if reading the matrix twice costs little */
enum { LONG_RING = 64, FEW_ENTRIES_A_ROW = 10, FEW_SCATTERED = 8 };

typedef struct {
  ArrowSweep          sweep;
  const ArrowKernels *kernels;
  char               *allocation;
  PetscScalar        *panel;
  char               *tiles; /* one for each worker, with one more strip before it */
  size_t              tileStride;
  int                 pieces, emitPieces; /* for each worker: of the gather, and of the tiles of Y */
  int32_t            *movedSlots;         /* for each worker: those of a tile that it has taken over */
  size_t              slotStride;
  PetscInt           *nextTile; /* for each worker: the tile of Y that its ring is ready to move on to, or -1 */
  ArrowPrivateSums    sums;
} Wide;

/* One loop over tiles, for the threads */
typedef struct {
  ArrowEngine          engine;
  const Wide          *wide;
  const ArrowOperands *operands;
  ArrowRange           range;
  PetscBool            polls;
} Loop;

static ArrowTileWork WorkOfGather(const ArrowSweep *sweep)
{
  return (ArrowTileWork){{&sweep->push}, sweep->keepStart[sweep->push.ntiles] || sweep->map.end > sweep->map.partials ? ARROW_TILE : 0};
}

static ArrowTileWork WorkOfEmit(const ArrowSweep *sweep)
{
  return (ArrowTileWork){{&sweep->emit}, 0};
}

static PetscInt FirstRowOfRing(const ArrowSweep *sweep, int worker)
{
  return worker * sweep->ringTiles * ARROW_TILE;
}

/* Points the entries that read one worker's ring to another's */
static void MoveToRing(const ArrowSweep *sweep, int from, int to, PetscInt count, const int32_t slot[], int32_t moved[])
{
  const int32_t unit  = sweep->emit.hasQuarters ? ARROW_QUARTERS : 1;
  const int32_t rings = unit * (int32_t)sweep->map.outbox,
                shift = unit * (int32_t)(FirstRowOfRing(sweep, to) - FirstRowOfRing(sweep, from));

  for (PetscInt e = 0; e < count; e++) moved[e] = slot[e] + (slot[e] < rings ? shift : 0);
}

/* Each worker slides a ring of its own along its tiles */
static void UseOwnRing(const void *context, int worker, int workers)
{
  const Loop       *loop  = (const Loop *)context;
  const ArrowTiles *emit  = &loop->wide->sweep.emit;
  const ArrowRange  share = ArrowShareOfTiles(WorkOfEmit(&loop->wide->sweep), loop->range, worker, workers);
  int32_t *const    slot  = emit->slot + emit->entryStart[share.first];

  if (worker) MoveToRing(&loop->wide->sweep, 0, worker, emit->entryStart[share.end] - emit->entryStart[share.first], slot, slot);
}

/* A piece that another worker takes over starts that worker's ring afresh, so even the smallest must be as long as a ring */
static PetscErrorCode PrepareToTakeOver(int workers, Wide *wide)
{
  const ArrowTiles *emit = &wide->sweep.emit;

  PetscFunctionBegin;
  wide->emitPieces =
    workers == 1 ? 1
                 : (int)PetscClipInterval(sqrt((double)emit->ntiles / workers / (double)(wide->sweep.ringTiles + 1)), 1, ARROW_MOST_PIECES);
  if (workers > 1 && wide->sweep.ringTiles) {
    for (PetscInt t = 0; t < emit->ntiles; t++)
      wide->slotStride = PetscMax(wide->slotStride, (size_t)(emit->entryStart[t + 1] - emit->entryStart[t]) + ARROW_LOOKAHEAD);
  }
  PetscCall(PetscCalloc2(workers * wide->slotStride, &wide->movedSlots, workers, &wide->nextTile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool PrefersHalfBatches(const ArrowSweep *sweep, PetscInt entries)
{
  PetscInt scattered = 0;

  for (PetscInt t = 0; t < sweep->emit.ntiles; t++) scattered += sweep->isScattered[t];
  return (PetscBool)(sweep->ringTiles >= LONG_RING && entries / FEW_ENTRIES_A_ROW <= sweep->m &&
                     scattered <= sweep->emit.ntiles / FEW_SCATTERED);
}

static PetscErrorCode ArrowEngineCreate_Wide(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  Wide *wide;

  PetscFunctionBegin;
  PetscCall(PetscNew(&wide));
  engine->data  = wide;
  wide->kernels = ArrowGetKernels(engine->kernel);
  PetscCall(ArrowSweepCreate(share, ARROW_SWEEP_BY_COLUMNS, engine->expectedRowBytes, &wide->sweep));
  wide->pieces = ArrowPiecesWithSums(share->n, engine->workers, wide->sweep.map.end - wide->sweep.map.partials);
  ArrowCountLoad(WorkOfGather(&wide->sweep), (ArrowRange){0, wide->sweep.push.ntiles}, engine->workers, engine->load);
  for (int run = 0; run < ARROW_RUNS; run++) {
    const Loop loop = {.wide = wide, .range = ArrowTilesOfStage(&wide->sweep, engine->staged, run)};

    if (wide->sweep.ringTiles) ArrowRunWorkers(engine->workers, UseOwnRing, &loop);
    ArrowCountLoad(WorkOfEmit(&wide->sweep), loop.range, engine->workers, engine->load);
  }
  PetscCall(PrepareToTakeOver(engine->workers, wide));
  if (PrefersHalfBatches(&wide->sweep, share->count)) engine->widest /= 2;
  engine->planMemory = ArrowSweepMemory(&wide->sweep);
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s", wide->kernels->name));
  PetscCall(PetscInfo(NULL,
                      "Ring of %" PetscInt_FMT " tiles, %" PetscInt_FMT " rows kept, %" PetscInt_FMT " entries pushed into %" PetscInt_FMT
                      " sums, %" PetscInt_FMT " of %" PetscInt_FMT " tiles interior\n",
                      wide->sweep.ringTiles, wide->sweep.map.ghosts - wide->sweep.map.outbox,
                      wide->sweep.push.entryStart[wide->sweep.push.ntiles], wide->sweep.map.end - wide->sweep.map.partials,
                      wide->sweep.interior[1] - wide->sweep.interior[0], wide->sweep.emit.ntiles));
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_Wide(ArrowEngine engine, const ArrowValues *values)
{
  PetscFunctionBegin;
  PetscCall(ArrowSweepSetValues(&((Wide *)engine->data)->sweep, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineReserve_Wide(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  Wide                *wide = (Wide *)engine->data;
  const ArrowPanelMap *map  = &wide->sweep.map;
  const size_t         row = k * sizeof(PetscScalar), panel = ArrowWholeLines(map->end * row), strip = ArrowWholeLines(ARROW_STRIP * row);
  char                *start;

  PetscFunctionBegin;
  wide->tileStride  = strip + ArrowWholeLines(ARROW_TILE * row);
  wide->sums.stride = ArrowWholeLines((map->end - map->partials) * row);
  PetscCall(ArrowAllocateAligned(panel + engine->workers * wide->tileStride + (engine->workers * wide->pieces - 1) * wide->sums.stride,
                                 &wide->allocation, &engine->workMemory, &start));
  wide->panel       = (PetscScalar *)start;
  wide->tiles       = start + panel + strip;
  wide->sums.copies = start + panel + engine->workers * wide->tileStride;
  memset(wide->sums.copies, 0, (engine->workers * wide->pieces - 1) * wide->sums.stride);
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineBuffers_Wide(ArrowEngine engine, const ArrowOperands *operands, ArrowBuffers *buffers)
{
  const Wide          *wide = (const Wide *)engine->data;
  const ArrowPanelMap *map  = &wide->sweep.map;
  const size_t         k    = operands->k;

  PetscFunctionBegin;
  *buffers = (ArrowBuffers){wide->panel + map->outbox * k, wide->panel + map->ghosts * k, wide->panel + map->partials * k,
                            wide->panel + map->inbox * k, PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MultiplyTile(const Wide *wide, const ArrowTile *tile, int flags, PetscInt k, const PetscScalar *in, PetscScalar *out)
{
  wide->kernels->multiply[MAT_ARROW_PRECISION_NATIVE](tile, &(ArrowRule){.flags = flags}, k, in, out);
}

static PetscScalar *TileOfWorker(const Wide *wide, int worker)
{
  return (PetscScalar *)(wide->tiles + worker * wide->tileStride);
}

static void GatherPiece(const void *context, int worker, ArrowPiece piece)
{
  const Wide          *wide     = ((const Loop *)context)->wide;
  const ArrowOperands *operands = ((const Loop *)context)->operands;
  const ArrowSweep    *sweep    = &wide->sweep;
  const size_t         k = operands->k, firstSum = sweep->map.partials * k;
  const PetscBool      stream = ArrowStreams(sweep->map.ghosts - sweep->map.outbox, k * sizeof(PetscScalar));
  const ArrowRange     share  = ArrowPieceOfTiles(WorkOfGather(sweep), (ArrowRange){0, sweep->push.ntiles}, piece);
  PetscScalar *const   tile   = TileOfWorker(wide, worker);
  PetscScalar *const   sums   = (PetscScalar *)ArrowSumsOfOwner(wide->sums, (char *)(wide->panel + firstSum), piece.number);

  for (PetscInt t = share.first; t < share.end; t++) {
    const size_t    first = (size_t)t * ARROW_TILE;
    const PetscInt  keep  = sweep->keepStart[t];
    const ArrowTile push  = ArrowTilesGet(&sweep->push, t);

    if (!sweep->gatherStrips[t]) continue;
    wide->kernels->load(operands->x + first, operands->ldx, ArrowRowsInTile(sweep->n, t), operands->k, sweep->gatherStrips[t], tile);
    wide->kernels->copy(sweep->keepStart[t + 1] - keep, sweep->keepFrom + keep, sweep->keepTo + keep, k * sizeof(PetscScalar), stream, tile,
                        wide->panel);
    MultiplyTile(wide, &push, ARROW_ADD, operands->k, tile, sums - firstSum);
  }
  wide->kernels->fence();
}

static void Gather(const Loop *loop)
{
  const ArrowPanelMap *map = &loop->wide->sweep.map;
  const size_t         k = loop->operands->k, bytes = (map->end - map->partials) * k * sizeof(PetscScalar);
  char *const          sums = (char *)(loop->wide->panel + map->partials * k);

  memset(sums, 0, bytes);
  ArrowRunPieces(loop->engine->workers, loop->wide->pieces, GatherPiece, loop);
  ArrowCollectSums(loop->wide->sums, loop->engine->workers * loop->wide->pieces, loop->engine->workers, MAT_ARROW_PRECISION_NATIVE, bytes,
                   sums);
}

static void PartialsByWorker(const void *context, int worker, int workers)
{
  const Loop       *loop    = (const Loop *)context;
  const ArrowTiles *partial = &loop->wide->sweep.partial;
  const ArrowRange  share   = ArrowShareOfTiles((ArrowTileWork){{partial}, 0}, (ArrowRange){0, partial->ntiles}, worker, workers);
  const ArrowTile   run     = ArrowTilesGetRun(partial, share.first, share.end);

  MultiplyTile(loop->wide, &run, ARROW_ADD | ARROW_COLD_IN, loop->operands->k, loop->wide->panel, loop->wide->panel);
}

static void FillRing(const Wide *wide, const ArrowOperands *operands, int worker, PetscInt first, PetscInt end)
{
  const ArrowSweep *sweep = &wide->sweep;

  for (PetscInt t = PetscMax(first, 0); t < PetscMin(end, sweep->push.ntiles); t++) {
    if (!sweep->ringStrips[t]) continue;
    wide->kernels->load(operands->x + (size_t)t * ARROW_TILE, operands->ldx, ArrowRowsInTile(sweep->n, t), operands->k,
                        sweep->ringStrips[t],
                        wide->panel + (size_t)(FirstRowOfRing(sweep, worker) + t % sweep->ringTiles * ARROW_TILE) * operands->k);
  }
}

static ArrowTile TileForRingOf(const Wide *wide, int owner, int worker, PetscInt t)
{
  const ArrowTiles *emit  = &wide->sweep.emit;
  int32_t *const    moved = wide->movedSlots + worker * wide->slotStride;
  ArrowTile         tile  = ArrowTilesGet(emit, t);

  if (owner == worker || !wide->sweep.ringTiles) return tile;
  MoveToRing(&wide->sweep, owner, worker, emit->entryStart[t + 1] - emit->entryStart[t], tile.slot, moved);
  tile.slot = moved;
  return tile;
}

static void EmitPiece(const void *context, int worker, ArrowPiece piece)
{
  const Loop        *loop  = (const Loop *)context;
  const Wide        *wide  = loop->wide;
  const ArrowSweep  *sweep = &wide->sweep;
  const ArrowRange   share = ArrowPieceOfTiles(WorkOfEmit(sweep), loop->range, piece);
  const size_t       k = loop->operands->k, strip = ARROW_STRIP * k;
  const PetscInt     between = 1 + ENTRIES_BETWEEN_POLLS / ARROW_TILE / loop->operands->k;
  PetscScalar *const out     = TileOfWorker(wide, worker);
  PetscInt           next    = wide->nextTile[worker];

  for (PetscInt t = share.first; t < share.end; t++) {
    const ArrowTile tile = TileForRingOf(wide, piece.number / wide->emitPieces, worker, t);

    if (loop->polls && !worker && (t - share.first) % between == 0) ArrowKeepMessagesMoving(loop->engine);
    FillRing(wide, loop->operands, worker, t == next ? t + sweep->reach : t - sweep->reach, t + sweep->reach + 1);
    next = t + 1;
    if (t > share.first) memcpy(out - strip, out + ARROW_TILE * k - strip, strip * sizeof(PetscScalar));
    MultiplyTile(wide, &tile, sweep->isScattered[t] ? ARROW_COLD_IN : 0, loop->operands->k, wide->panel, out);
    ArrowStoreTile(wide->kernels, out, sweep->m, t, share.first, share.end, loop->operands);
  }
  wide->nextTile[worker] = next;
  wide->kernels->fence();
}

static void Emit(Loop loop, int run)
{
  loop.range = ArrowTilesOfStage(&loop.wide->sweep, loop.engine->staged, run);
  loop.polls = (PetscBool)(run < ARROW_RUN_BEFORE);
  for (int worker = 0; worker < loop.engine->workers; worker++) loop.wide->nextTile[worker] = -1;
  if (loop.range.first < loop.range.end) ArrowRunPieces(loop.engine->workers, loop.wide->emitPieces, EmitPiece, &loop);
}

static PetscErrorCode ArrowEngineStage_Wide(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands,
                                            PETSC_UNUSED ArrowSteps *steps)
{
  const Loop loop = {.engine = engine, .wide = (const Wide *)engine->data, .operands = operands};

  PetscFunctionBegin;
  switch (stage) {
  case ARROW_STAGE_GATHER:
    Gather(&loop);
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
    Emit(loop, ARROW_RUN_EARLY);
    break;
  case ARROW_STAGE_PARTIALS:
    if (loop.wide->sweep.partial.ntiles) ArrowRunWorkers(engine->workers, PartialsByWorker, &loop);
    break;
  case ARROW_STAGE_INTERIOR_LATE:
    Emit(loop, ARROW_RUN_LATE);
    break;
  case ARROW_STAGE_FINISH:
    Emit(loop, ARROW_RUN_BEFORE);
    Emit(loop, ARROW_RUN_AFTER);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Wide(ArrowEngine engine)
{
  Wide *wide = (Wide *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowSweepDestroy(&wide->sweep));
  PetscCall(PetscFree2(wide->movedSlots, wide->nextTile));
  PetscCall(PetscFree(wide->allocation));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendWide = {
  .widest    = ARROW_BATCH,
  .create    = ArrowEngineCreate_Wide,
  .setvalues = ArrowEngineSetValues_Wide,
  .reserve   = ArrowEngineReserve_Wide,
  .buffers   = ArrowEngineBuffers_Wide,
  .stage     = ArrowEngineStage_Wide,
  .destroy   = ArrowEngineDestroy_Wide,
};
