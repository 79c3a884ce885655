/* The CPU back end for a few columns. Transposing would cost more than it saves, so it works on the caller's arrays as they are. */
#include "backend/cpu/tiles.h"
#include "backend/cpu/cpu.h"

/* Own columns are read from x, and ghosts from the panel of messages. The last block also adds the inbox, as entries of value one. */
typedef enum { OWN_FROM_X, OWN_FROM_PANEL, PARTIAL_FROM_X, PARTIAL_FROM_PANEL, BLOCKS } Block;

enum { TILES_BETWEEN_POLLS = 64 };

typedef struct {
  const ArrowKernels *kernels;
  ArrowTiles          blocks[BLOCKS];
  PetscScalar        *panel; /* ghosts, inbox, outbox, partial rows */
} Narrow;

static inline Block BlockOf(const ArrowShare *share, PetscInt e)
{
  return (Block)(2 * (share->row[e] >= share->m) + (share->column[e] >= share->n));
}

/* Only the block that sets y keeps its empty rows */
static PetscErrorCode BuildBlock(const ArrowShare *share, Block block, ArrowTiles *tiles)
{
  const PetscBool isOwn    = (PetscBool)(block < PARTIAL_FROM_X);
  const PetscInt  firstRow = isOwn ? 0 : share->m, rows = isOwn ? share->m : ArrowExchangeGhosts(share->fold);
  const PetscInt  firstColumn = block % 2 ? share->n : 0, inbox = block == OWN_FROM_PANEL ? ArrowExchangeOwned(share->fold) : 0;
  PetscInt       *place, *length, *rowStart, kept = 0;
  int32_t        *target;
  const PetscInt *home = block == OWN_FROM_X ? share->home.start : NULL;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(rows, &place, rows, &length, ArrowTileCount(rows) + 1, &rowStart, rows, &target));
  for (PetscInt e = 0; e < share->count; e++) {
    if (BlockOf(share, e) == block) length[share->row[e] - firstRow]++;
  }
  for (PetscInt i = 0; i < rows && home; i++) length[i] += home[i + 1] - home[i];
  for (PetscInt t = 0; t < inbox; t++) length[share->fold->source[t]]++;
  for (PetscInt i = 0; i < rows; i++) {
    if (!length[i] && block != OWN_FROM_X) continue;
    place[i]                        = kept;
    target[kept]                    = (int32_t)i;
    length[kept]                    = length[i];
    rowStart[kept / ARROW_TILE + 1] = kept + 1;
    kept++;
  }
  PetscCall(ArrowTilesCreate(ArrowTileCount(kept), rowStart, target, length, tiles));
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
  PetscCall(PetscFree4(place, length, rowStart, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineCreate_Narrow(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  Narrow *narrow;

  PetscFunctionBegin;
  PetscCall(ArrowTilesCheckRows((PetscInt64)share->m + share->n + ArrowShareMessageRows(share)));
  PetscCall(PetscNew(&narrow));
  engine->data    = narrow;
  narrow->kernels = ArrowGetKernels(engine->kernel);
  for (Block block = OWN_FROM_X; block < BLOCKS; block++) {
    PetscCall(BuildBlock(share, block, &narrow->blocks[block]));
    engine->planMemory += ArrowTilesMemory(&narrow->blocks[block]);
  }
  engine->workMemory = ((size_t)ArrowShareMessageRows(share) + 1) * ARROW_NARROW * sizeof(PetscScalar);
  PetscCall(PetscMalloc(engine->workMemory, &narrow->panel));
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s", narrow->kernels->name));
  engine->reserved = ARROW_NARROW;
  *fits            = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_Narrow(ArrowEngine engine, const ArrowValues *values)
{
  PetscFunctionBegin;
  for (Block block = OWN_FROM_X; block < BLOCKS; block++) ArrowTilesSetValues(&((Narrow *)engine->data)->blocks[block], values);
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

static void MultiplyBlock(const Narrow *narrow, Block block, PetscInt first, PetscInt end, const ArrowOperands *operands,
                          PetscScalar *partials)
{
  const ArrowTile run   = ArrowTilesGetRun(&narrow->blocks[block], first, end);
  const PetscBool isOwn = (PetscBool)(block < PARTIAL_FROM_X), add = (PetscBool)(block != OWN_FROM_X || operands->add);

  narrow->kernels->narrow(&run, add, operands->k, block % 2 ? narrow->panel : operands->x, block % 2 ? 0 : operands->ldx,
                          isOwn ? operands->y : partials, isOwn ? operands->ldy : 0);
}

static PetscErrorCode ArrowEngineStage_Narrow(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands,
                                              PETSC_UNUSED ArrowSteps *steps)
{
  const Narrow  *narrow = (const Narrow *)engine->data;
  const PetscInt tiles = narrow->blocks[OWN_FROM_X].ntiles, middle = engine->staged ? tiles / 2 : 0,
                 end = stage == ARROW_STAGE_INTERIOR_EARLY ? middle : tiles;
  const size_t k     = operands->k;
  ArrowBuffers buffers;

  PetscFunctionBegin;
  PetscCall(ArrowEngineBuffers_Narrow(engine, operands, &buffers));
  PetscScalar *const outbox = (PetscScalar *)buffers.outbox;

  switch (stage) {
  case ARROW_STAGE_GATHER:
    for (size_t c = 0; c < k; c++) {
      for (PetscInt t = 0; t < ArrowExchangeOwned(engine->expand); t++)
        outbox[t * k + c] = operands->x[c * operands->ldx + engine->expand->source[t]];
    }
    break;
  case ARROW_STAGE_PARTIALS:
    memset(buffers.partials, 0, ArrowExchangeGhosts(engine->fold) * k * sizeof(PetscScalar));
    for (Block block = PARTIAL_FROM_X; block < BLOCKS; block++)
      MultiplyBlock(narrow, block, 0, narrow->blocks[block].ntiles, operands, buffers.partials);
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
  case ARROW_STAGE_INTERIOR_LATE:
    for (PetscInt t = stage == ARROW_STAGE_INTERIOR_EARLY ? 0 : middle; t < end; t += TILES_BETWEEN_POLLS) {
      MultiplyBlock(narrow, OWN_FROM_X, t, PetscMin(t + TILES_BETWEEN_POLLS, end), operands, NULL);
      if (t + TILES_BETWEEN_POLLS < end) PetscCall(ArrowKeepMessagesMoving(engine));
    }
    break;
  case ARROW_STAGE_FINISH:
    MultiplyBlock(narrow, OWN_FROM_PANEL, 0, narrow->blocks[OWN_FROM_PANEL].ntiles, operands, NULL);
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
