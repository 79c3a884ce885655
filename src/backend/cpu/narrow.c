/* The CPU back end for a few columns. Transposing would cost more than it saves, so it works on the caller's arrays as they are. */
#include "backend/cpu/workers.h"
#include "backend/cpu/cpu.h"

/* Own columns are read from x, and ghosts from the panel of messages. The last block also adds the inbox, as entries of value one. */
typedef enum { OWN_FROM_X, OWN_FROM_PANEL, PARTIAL_FROM_X, PARTIAL_FROM_PANEL, BLOCKS } Block;

enum { TILES_BETWEEN_POLLS = 64 };
/* For threads, a long row is cut into pieces of this many entries. Each piece is a partial row that stays on this rank. One thread
   adds a row's pieces up, so they are long; threads share whole tiles, so those have few. */
enum { PIECE = 256, PIECES_A_TILE = 16 };

typedef struct {
  const ArrowKernels *kernels;
  ArrowTiles          blocks[BLOCKS];
  PetscScalar        *panel; /* ghosts, inbox, outbox, partial rows, pieces */
  PetscInt            pieces;
} Narrow;

static inline Block BlockOf(const ArrowShare *share, PetscInt e)
{
  return (Block)(2 * (share->row[e] >= share->m) + (share->column[e] >= share->n));
}

/* Moves the entries of long rows to new partial rows, and gives the row of each of those. `share->row` is then the caller's to free. */
static PetscErrorCode CutLongRows(ArrowShare *share, ArrowList *rowOfPiece)
{
  const PetscInt firstPiece = share->m + ArrowExchangeGhosts(share->fold);
  PetscInt      *length, *taken, *piece, *row;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(share->m, &length, share->m, &taken, share->m, &piece));
  PetscCall(PetscMalloc1(share->count, &row));
  for (PetscInt e = 0; e < share->count; e++) {
    if (BlockOf(share, e) == OWN_FROM_X) length[share->row[e]]++;
  }
  for (PetscInt e = 0; e < share->count; e++) {
    const PetscInt i = row[e] = share->row[e];

    if (BlockOf(share, e) != OWN_FROM_X || length[i] < PIECE) continue;
    if (taken[i]++ % PIECE == 0) {
      piece[i] = firstPiece + (PetscInt)rowOfPiece->count;
      PetscCall(ArrowListAppend(rowOfPiece, 1, &i));
    }
    row[e] = piece[i];
  }
  share->row = row;
  PetscCall(PetscFree3(length, taken, piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the block that sets y keeps its empty rows */
static PetscErrorCode BuildBlock(const ArrowShare *share, const ArrowList *rowOfPiece, Block block, ArrowTiles *tiles)
{
  const PetscBool isOwn    = (PetscBool)(block < PARTIAL_FROM_X);
  const PetscInt  firstRow = isOwn ? 0 : share->m, rows = isOwn ? share->m : ArrowExchangeGhosts(share->fold) + (PetscInt)rowOfPiece->count;
  const PetscInt  pieces      = block == OWN_FROM_PANEL ? (PetscInt)rowOfPiece->count : 0;
  const PetscInt  firstColumn = block % 2 ? share->n : 0, inbox = block == OWN_FROM_PANEL ? ArrowExchangeOwned(share->fold) : 0;
  const PetscInt  tile = block == PARTIAL_FROM_X && rowOfPiece->count ? PIECES_A_TILE : ARROW_TILE;
  PetscInt       *place, *length, *rowStart, kept = 0;
  int32_t        *target;
  const PetscInt *home = block == OWN_FROM_X ? share->home.start : NULL;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(rows, &place, rows, &length, rows / tile + 2, &rowStart, rows, &target));
  for (PetscInt e = 0; e < share->count; e++) {
    if (BlockOf(share, e) == block) length[share->row[e] - firstRow]++;
  }
  for (PetscInt i = 0; i < rows && home; i++) length[i] += home[i + 1] - home[i];
  for (PetscInt t = 0; t < inbox; t++) length[share->fold->source[t]]++;
  for (PetscInt t = 0; t < pieces; t++) length[rowOfPiece->items[t]]++;
  for (PetscInt i = 0; i < rows; i++) {
    if (!length[i] && block != OWN_FROM_X) continue;
    place[i]                  = kept;
    target[kept]              = (int32_t)i;
    length[kept]              = length[i];
    rowStart[kept / tile + 1] = kept + 1;
    kept++;
  }
  PetscCall(ArrowTilesCreate(PetscCeilInt(kept, tile), rowStart, ARROW_TILE, target, length, tiles));
  for (PetscInt i = 0; i < rows && home; i++) {
    PetscInt cursor = length[i];

    for (PetscInt t = home[i]; t < home[i + 1]; t++) ArrowTilesPut(tiles, &cursor, share->home.column[t], t);
    length[i] = cursor;
  }
  for (PetscInt e = 0; e < share->count; e++) {
    if (BlockOf(share, e) == block)
      ArrowTilesPut(tiles, &length[place[share->row[e] - firstRow]], share->column[e] - firstColumn, share->source[e]);
  }
  for (PetscInt t = 0; t < inbox; t++)
    ArrowTilesPut(tiles, &length[place[share->fold->source[t]]], ArrowExchangeGhosts(share->expand) + t, -1);
  for (PetscInt t = 0; t < pieces; t++)
    ArrowTilesPut(tiles, &length[place[rowOfPiece->items[t]]], (PetscInt)ArrowShareMessageRows(share) + t, -1);
  PetscCall(PetscFree4(place, length, rowStart, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineCreate_Narrow(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  Narrow    *narrow;
  ArrowShare cut        = *share;
  ArrowList  rowOfPiece = {0};

  PetscFunctionBegin;
  PetscCall(ArrowTilesCheckRows((PetscInt64)share->m + share->n + ArrowShareMessageRows(share)));
  PetscCall(PetscNew(&narrow));
  engine->data    = narrow;
  narrow->kernels = ArrowGetKernels(engine->kernel);
  if (engine->workers > 1) PetscCall(CutLongRows(&cut, &rowOfPiece));
  for (Block block = OWN_FROM_X; block < BLOCKS; block++) {
    ArrowTiles *const tiles = &narrow->blocks[block];

    PetscCall(BuildBlock(&cut, &rowOfPiece, block, tiles));
    ArrowCountLoad((ArrowTileWork){{tiles}, 0}, (ArrowRange){0, tiles->ntiles}, engine->workers, engine->load);
    engine->planMemory += ArrowTilesMemory(tiles);
  }
  if (engine->workers > 1) PetscCall(PetscFree(cut.row));
  PetscCall(PetscFree(rowOfPiece.items));
  narrow->pieces     = (PetscInt)rowOfPiece.count;
  engine->workMemory = ((size_t)ArrowShareMessageRows(share) + narrow->pieces + 1) * ARROW_NARROW * sizeof(PetscScalar);
  PetscCall(PetscMalloc(engine->workMemory, &narrow->panel));
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s", narrow->kernels->name));
  engine->reserved = ARROW_NARROW;
  *fits            = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_Narrow(ArrowEngine engine, const ArrowValues *values)
{
  PetscFunctionBegin;
  for (Block block = OWN_FROM_X; block < BLOCKS; block++)
    PetscCall(ArrowTilesSetValues(&((Narrow *)engine->data)->blocks[block], values, engine->workers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineBuffers_Narrow(ArrowEngine engine, const ArrowOperands *operands, ArrowBuffers *buffers)
{
  const size_t k = operands->k;

  PetscFunctionBegin;
  PetscScalar *const ghosts = ((Narrow *)engine->data)->panel, *const inbox = ghosts + ArrowExchangeGhosts(engine->expand) * k;
  PetscScalar *const outbox = inbox + ArrowExchangeOutbox(engine->fold) * k;

  *buffers = (ArrowBuffers){outbox, ghosts, outbox + ArrowExchangeOutbox(engine->expand) * k, inbox, PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One loop over a block's tiles, for the threads */
typedef struct {
  ArrowEngine          engine;
  const ArrowOperands *operands;
  PetscScalar         *partials;
  Block                block;
  ArrowRange           range;
} Loop;

static void MultiplyByWorker(const void *context, int worker, int workers)
{
  const Loop          *loop     = (const Loop *)context;
  const Narrow        *narrow   = (const Narrow *)loop->engine->data;
  const ArrowOperands *operands = loop->operands;
  const Block          block    = loop->block;
  const PetscBool      isOwn = (PetscBool)(block < PARTIAL_FROM_X), add = (PetscBool)(block != OWN_FROM_X || operands->add);
  const ArrowRange     share = ArrowShareOfTiles((ArrowTileWork){{&narrow->blocks[block]}, 0}, loop->range, worker, workers);

  for (PetscInt t = share.first; t < share.end; t += TILES_BETWEEN_POLLS) {
    const ArrowTile run = ArrowTilesGetRun(&narrow->blocks[block], t, PetscMin(t + TILES_BETWEEN_POLLS, share.end));

    if (block == OWN_FROM_X && !worker && t > share.first) ArrowKeepMessagesMoving(loop->engine);
    narrow->kernels->narrow(&run, add, operands->k, block % 2 ? narrow->panel : operands->x, block % 2 ? 0 : operands->ldx,
                            isOwn ? operands->y : loop->partials, isOwn ? operands->ldy : 0);
  }
}

static void MultiplyBlock(Loop loop, Block block, PetscInt first, PetscInt end)
{
  loop.block = block;
  loop.range = (ArrowRange){first, end};
  if (first < end) ArrowRunWorkers(end - first > 1 ? loop.engine->workers : 1, MultiplyByWorker, &loop);
}

static PetscErrorCode ArrowEngineStage_Narrow(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands,
                                              PETSC_UNUSED ArrowSteps *steps)
{
  const Narrow  *narrow = (const Narrow *)engine->data;
  const PetscInt tiles = narrow->blocks[OWN_FROM_X].ntiles, middle = engine->staged ? tiles / 2 : 0;
  const size_t   k = operands->k;
  ArrowBuffers   buffers;

  PetscFunctionBegin;
  PetscCall(ArrowEngineBuffers_Narrow(engine, operands, &buffers));
  PetscScalar *const outbox = (PetscScalar *)buffers.outbox;
  const Loop         loop   = {.engine = engine, .operands = operands, .partials = (PetscScalar *)buffers.partials};

  switch (stage) {
  case ARROW_STAGE_GATHER:
    for (size_t c = 0; c < k; c++) {
      for (PetscInt t = 0; t < ArrowExchangeOwned(engine->expand); t++)
        outbox[t * k + c] = operands->x[c * operands->ldx + engine->expand->source[t]];
    }
    break;
  case ARROW_STAGE_PARTIALS:
    memset(buffers.partials, 0, (ArrowExchangeGhosts(engine->fold) + narrow->pieces) * k * sizeof(PetscScalar));
    for (Block block = PARTIAL_FROM_X; block < BLOCKS; block++) MultiplyBlock(loop, block, 0, narrow->blocks[block].ntiles);
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
    MultiplyBlock(loop, OWN_FROM_X, 0, middle);
    break;
  case ARROW_STAGE_INTERIOR_LATE:
    MultiplyBlock(loop, OWN_FROM_X, middle, tiles);
    break;
  case ARROW_STAGE_FINISH:
    MultiplyBlock(loop, OWN_FROM_PANEL, 0, narrow->blocks[OWN_FROM_PANEL].ntiles);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Narrow(ArrowEngine engine)
{
  Narrow *narrow = (Narrow *)engine->data;

  PetscFunctionBegin;
  for (Block block = OWN_FROM_X; block < BLOCKS; block++) PetscCall(ArrowTilesDestroy(&narrow->blocks[block]));
  PetscCall(PetscFree(narrow->panel));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendNarrow = {
  .takesHome = PETSC_TRUE,
  .widest    = ARROW_NARROW,
  .create    = ArrowEngineCreate_Narrow,
  .setvalues = ArrowEngineSetValues_Narrow,
  .buffers   = ArrowEngineBuffers_Narrow,
  .stage     = ArrowEngineStage_Narrow,
  .destroy   = ArrowEngineDestroy_Narrow,
};
