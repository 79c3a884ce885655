/* Builds a sweep from the paths of the entries. */
#include "backend/cpu/sweep.h"

/* A tile prefetches when one read in this many leaves the ring, or in a resident X goes further than so many rows */
enum { SCATTERED = 16, NEAR_ROWS = 1 << 13 };
/* With dense rows this long, finding neighbours' rows in the first-level cache gains more than mispredicted branches cost */
enum { LONG_ROW_BYTES = 128, SHORT_WINDOW = 32 };
/* With rows this short it is the other way round, and long tiles bring more rows of one length together. A worker keeps so many. */
enum { SHORT_ROW_BYTES = 64, TILES_A_WORKER = 16 };

typedef struct {
  const ArrowShare *share;
  PetscBool         resident, avoidsPushes;
  ArrowSweep       *sweep;
  char             *path, *keep;
  PetscInt         *slotOfColumn; /* kept rows of X */
  PetscInt         *slotOfRow;    /* sums of pushed rows of Y, or -1 */
  PetscInt          ntiles;       /* of Y */
  PetscInt          window;       /* see ArrowTilesCreate() */
  size_t            rowBytes;     /* expected */
  const PetscInt   *tileOfRow;    /* NULL for consecutive rows */
} Builder;

/* A tile's rows are a power of two, and this is asked for every entry */
static inline PetscInt TileOf(const ArrowSweep *sweep, PetscInt row)
{
  return row >> __builtin_ctz((unsigned)sweep->tile);
}

static inline int32_t RowInTile(const ArrowSweep *sweep, PetscInt row)
{
  return (int32_t)(row & (sweep->tile - 1));
}

/* A resident sweep asks only whether any is marked */
static inline void MarkStrip(const ArrowSweep *sweep, uint32_t strips[], PetscInt row)
{
  strips[TileOf(sweep, row)] |= (uint32_t)1 << (row % ARROW_TILE / ARROW_STRIP);
}

static void MarkPushedRows(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Builder b = *(const Builder *)context;

  for (size_t e = first; e < end; e++) {
    if (b.path[e] == ARROW_PATH_PUSH && b.share->row[e] < b.share->m) b.slotOfRow[b.share->row[e]] = 0;
  }
}

static PetscErrorCode MapPanel(Builder *b)
{
  const ArrowShare *share = b->share;
  ArrowSweep       *sweep = b->sweep;
  ArrowPanelMap    *map   = &sweep->map;

  PetscFunctionBegin;
  PetscCall(ArrowTilesCheckRows((PetscInt64)sweep->workers * (2 * sweep->reach + 1) * ARROW_TILE + 2 * (PetscInt64)share->n + share->m +
                                ARROW_TILE + ArrowShareMessageRows(share)));
  sweep->ringTiles = sweep->reach < 0 ? 0 : PetscMin(2 * sweep->reach + 1, ArrowTileCount(share->n));
  map->outbox      = b->resident ? PetscMax(share->m, share->n) : sweep->workers * sweep->ringTiles * ARROW_TILE;
  map->ghosts = map->kept = map->outbox + ArrowExchangeOutbox(share->expand);
  /* A row that is sent is read from the outbox */
  for (PetscInt j = 0; j < share->n; j++) b->slotOfColumn[j] = -1;
  for (PetscInt t = 0; t < ArrowExchangeOwned(share->expand); t++) b->slotOfColumn[share->expand->source[t]] = map->outbox + t;
  for (PetscInt j = 0; j < share->n; j++) {
    if (b->resident) b->slotOfColumn[j] = j;
    else if (b->keep[j] && b->slotOfColumn[j] < 0) b->slotOfColumn[j] = map->ghosts++;
  }
  map->inbox    = map->ghosts + ArrowExchangeGhosts(share->expand);
  map->partials = map->inbox + ArrowExchangeOutbox(share->fold);
  map->end = map->sums = map->partials + ArrowExchangeGhosts(share->fold);
  for (PetscInt i = 0; i < share->m; i++) b->slotOfRow[i] = -1;
  ArrowShareRunEntries(share, 1, MarkPushedRows, b);
  for (PetscInt i = 0; i < share->m; i++) {
    if (!b->slotOfRow[i]) b->slotOfRow[i] = map->end++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt SlotOfEntry(const Builder *b, PetscInt e)
{
  const PetscInt j = b->share->column[e];

  if (j >= b->share->n) return b->sweep->map.ghosts + j - b->share->n;
  return b->path[e] == ARROW_PATH_NEAR ? j % (b->sweep->ringTiles * ARROW_TILE) : b->slotOfColumn[j];
}

static inline PetscInt SlotOfSum(const Builder *b, PetscInt row)
{
  return row < b->share->m ? b->slotOfRow[row] : b->sweep->map.partials + row - b->share->m;
}

static inline void Keep(ArrowSweep *sweep, int pass, PetscInt row, PetscInt slot)
{
  if (!pass) {
    sweep->keepStart[TileOf(sweep, row) + 1]++;
    MarkStrip(sweep, sweep->gatherStrips, row);
    return;
  }
  const PetscInt at = sweep->keepStart[TileOf(sweep, row)]++;

  sweep->keepFrom[at] = RowInTile(sweep, row);
  sweep->keepTo[at]   = (int32_t)slot;
}

static PetscErrorCode BuildKeeps(const Builder *b)
{
  const ArrowExchange *expand = b->share->expand;
  ArrowSweep          *sweep  = b->sweep;
  const PetscInt       ntiles = ArrowSweepTileCount(sweep, sweep->n);

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt t = 0; t < ArrowExchangeOwned(expand); t++) Keep(sweep, pass, expand->source[t], sweep->map.outbox + t);
    for (PetscInt j = 0; j < sweep->n; j++) {
      if (b->slotOfColumn[j] >= sweep->map.kept) Keep(sweep, pass, j, b->slotOfColumn[j]);
    }
    if (pass) break;
    ArrowCountsToStarts(ntiles, sweep->keepStart);
    PetscCall(PetscMalloc2(sweep->keepStart[ntiles] + 1, &sweep->keepFrom, sweep->keepStart[ntiles] + 1, &sweep->keepTo));
  }
  ArrowRewindStarts(ntiles, sweep->keepStart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tile of an entry that is added to a sum, or -1 if it is not of the kind being built */
static inline PetscInt AddingTile(const Builder *b, PetscBool pushes, PetscInt e)
{
  if (pushes) return b->path[e] == ARROW_PATH_PUSH ? TileOf(b->sweep, b->share->column[e]) : -1;
  return b->path[e] == ARROW_PATH_PULL && b->share->row[e] >= b->share->m ? (b->share->row[e] - b->share->m) / ARROW_TILE : -1;
}

typedef struct {
  const Builder *builder;
  PetscBool      pushes;
  size_t         ntiles;
  PetscInt      *next;  /* for each worker and tile: a count, and then a place in the list */
  PetscInt      *entry; /* the list; NULL while counting */
} Listing;

static void ListEntries(const void *context, int worker, size_t first, size_t end)
{
  const Listing   l    = *(const Listing *)context;
  PetscInt *const next = l.next + worker * l.ntiles;

  for (PetscInt e = (PetscInt)first; e < (PetscInt)end; e++) {
    const PetscInt t = AddingTile(l.builder, l.pushes, e);

    if (t < 0) continue;
    if (l.entry) l.entry[next[t]] = e;
    next[t]++;
  }
}

/* Lists the entries of one kind tile by tile, in a new array */
static PetscErrorCode ListAdds(const Builder *b, PetscBool pushes, PetscInt ntiles, PetscInt start[], PetscInt *entry[])
{
  const ArrowPanelMap *map     = &b->sweep->map;
  const size_t         workers = (size_t)b->share->workers + 1;
  Listing              listing = {b, pushes, ntiles, NULL, NULL};

  PetscFunctionBegin;
  *entry = NULL;
  /* Without such sums there is nothing to look for */
  if ((pushes ? map->end : map->sums) == map->partials) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(workers * ntiles, &listing.next));
  ArrowShareRunEntries(b->share, 1, ListEntries, &listing);
  for (PetscInt t = 0; t < ntiles; t++) {
    start[t + 1] = start[t];
    for (size_t worker = 0; worker < workers; worker++) {
      const PetscInt count = listing.next[worker * ntiles + t];

      listing.next[worker * ntiles + t] = start[t + 1];
      start[t + 1] += count;
    }
  }
  PetscCall(PetscMalloc1(start[ntiles], entry));
  listing.entry = *entry;
  ArrowShareRunEntries(b->share, 1, ListEntries, &listing);
  PetscCall(PetscFree(listing.next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the pushes, or the pulls into partial rows. A row of the result is the entries of one tile that go to one sum. */
static PetscErrorCode BuildAdds(const Builder *b, PetscBool pushes, PetscInt ntiles, ArrowTiles *tiles)
{
  const ArrowShare    *share = b->share;
  const ArrowPanelMap *map   = &b->sweep->map;
  PetscInt            *start, *rowStart, *lastRow, *entry, *rowOf, *length, rows = 0;
  int32_t             *target;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(ntiles + 1, &start, ntiles + 1, &rowStart, map->end - map->partials, &lastRow));
  PetscCall(ListAdds(b, pushes, ntiles, start, &entry));
  PetscCall(PetscCalloc3(start[ntiles], &rowOf, start[ntiles], &length, start[ntiles], &target));
  for (PetscInt t = 0; t < ntiles; t++) {
    for (PetscInt at = start[t]; at < start[t + 1]; at++) {
      const PetscInt sum = SlotOfSum(b, share->row[entry[at]]);

      if (lastRow[sum - map->partials] <= rowStart[t]) {
        target[rows]                 = (int32_t)sum;
        lastRow[sum - map->partials] = ++rows;
      }
      rowOf[at] = lastRow[sum - map->partials] - 1;
      length[rowOf[at]]++;
    }
    rowStart[t + 1] = rows;
  }
  PetscCall(ArrowTilesCreate(ntiles, rowStart, ARROW_WHOLE_TILES, target, length, tiles));
  for (PetscInt at = 0; at < start[ntiles]; at++) {
    const PetscInt e = entry[at];

    if (pushes) MarkStrip(b->sweep, b->sweep->gatherStrips, share->column[e]);
    ArrowTilesPut(tiles, &length[rowOf[at]], pushes ? RowInTile(b->sweep, share->column[e]) : SlotOfEntry(b, e), share->source[e]);
  }
  PetscCall(PetscFree3(rowOf, length, target));
  PetscCall(PetscFree(entry));
  PetscCall(PetscFree3(start, rowStart, lastRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the rows tile by tile; `place` gets where each stands */
static void ListRows(const Builder *b, PetscInt rowStart[], PetscInt place[], int32_t target[])
{
  for (PetscInt i = 0; i < b->share->m; i++) rowStart[(b->tileOfRow ? b->tileOfRow[i] : TileOf(b->sweep, i)) + 1]++;
  ArrowCountsToStarts(b->ntiles, rowStart);
  for (PetscInt i = 0; i < b->share->m; i++) {
    place[i]         = rowStart[b->tileOfRow ? b->tileOfRow[i] : TileOf(b->sweep, i)]++;
    target[place[i]] = b->tileOfRow ? (int32_t)i : RowInTile(b->sweep, i);
  }
  ArrowRewindStarts(b->ntiles, rowStart);
}

typedef struct {
  const Builder  *builder;
  const PetscInt *place;
  PetscInt       *length, *distant;
  PetscBool       fills; /* or counts */
} Emission;

static void EmitEntries(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Emission   *emission = (const Emission *)context;
  const Builder    *b        = emission->builder;
  const ArrowShare *share    = b->share;

  for (PetscInt e = (PetscInt)first; e < (PetscInt)end; e++) {
    const PetscInt i = share->row[e];

    if (i >= share->m || b->path[e] == ARROW_PATH_PUSH) continue;
    if (!emission->fills) {
      emission->length[emission->place[i]]++;
      continue;
    }
    if (b->resident ? PetscAbsInt(share->column[e] - i) > NEAR_ROWS : b->path[e] != ARROW_PATH_NEAR)
      emission->distant[TileOf(b->sweep, i)]++;
    ArrowTilesPut(&b->sweep->emit, &emission->length[emission->place[i]], SlotOfEntry(b, e), share->source[e]);
  }
}

static PetscErrorCode BuildEmit(const Builder *b)
{
  const ArrowShare *share = b->share;
  ArrowSweep       *sweep = b->sweep;
  PetscInt         *rowStart, *distant, *length, *place;
  int32_t          *target;

  PetscFunctionBegin;
  PetscCall(
    PetscCalloc5(b->ntiles + 1, &rowStart, ArrowTileCount(share->m), &distant, share->m, &length, share->m, &place, share->m, &target));
  ListRows(b, rowStart, place, target);

  /* Count each row's entries: its pushed sum, its inbox rows and its nonzeros */
  for (PetscInt i = 0; i < share->m; i++) length[place[i]] = b->slotOfRow[i] >= 0;
  for (PetscInt t = 0; t < ArrowExchangeOwned(share->fold); t++) length[place[share->fold->source[t]]]++;
  ArrowShareRunEntries(share, sweep->tile, EmitEntries, &(Emission){b, place, length, distant, PETSC_FALSE});
  PetscCall(ArrowTilesCreate(b->ntiles, rowStart, b->window, target, length, &sweep->emit));

  /* Fill them in */
  ArrowShareRunEntries(share, sweep->tile, EmitEntries, &(Emission){b, place, length, distant, PETSC_TRUE});
  if (sweep->ringTiles) {
    for (PetscInt e = 0; e < share->count; e++) {
      if (b->path[e] == ARROW_PATH_NEAR) MarkStrip(sweep, sweep->ringStrips, share->column[e]);
    }
  }
  for (PetscInt i = 0; i < share->m; i++) {
    if (b->slotOfRow[i] >= 0) ArrowTilesPut(&sweep->emit, &length[place[i]], b->slotOfRow[i], -1);
  }
  for (PetscInt t = 0; t < ArrowExchangeOwned(share->fold); t++)
    ArrowTilesPut(&sweep->emit, &length[place[share->fold->source[t]]], sweep->map.inbox + t, -1);
  if (!b->tileOfRow) {
    for (PetscInt t = 0; t < b->ntiles; t++)
      sweep->isScattered[t] = (char)(distant[t] > (sweep->emit.entryStart[t + 1] - sweep->emit.entryStart[t]) / SCATTERED);
  }
  PetscCall(PetscFree5(rowStart, distant, length, place, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The longest run of tiles that read neither ghosts nor the inbox, if it is worth filling the ring again for */
static void FindInterior(ArrowSweep *sweep)
{
  const ArrowTiles *emit  = &sweep->emit;
  PetscInt          first = 0;

  for (PetscInt t = 0; t < emit->ntiles; t++) {
    PetscInt e = sweep->map.ghosts < sweep->map.partials ? emit->entryStart[t] : emit->entryStart[t + 1];

    while (e < emit->entryStart[t + 1] && (emit->slot[e] < sweep->map.ghosts || emit->slot[e] >= sweep->map.partials)) e++;
    if (e < emit->entryStart[t + 1]) first = t + 1;
    else if (t + 1 - first > PetscMax(sweep->interior[1] - sweep->interior[0], 8 * sweep->reach)) {
      sweep->interior[0] = first;
      sweep->interior[1] = t + 1;
    }
  }
}

static PetscErrorCode BuildSweep(Builder b, PetscInt tile)
{
  const ArrowShare *share = b.share;
  ArrowSweep       *sweep = b.sweep;

  PetscFunctionBegin;
  *sweep =
    (ArrowSweep){.m = share->m, .n = share->n, .tile = tile, .reach = -1, .workers = share->workers, .tileStride = b.tileOfRow ? 0 : tile};
  const PetscInt xTiles = ArrowSweepTileCount(sweep, share->n);

  if (!b.tileOfRow) b.ntiles = ArrowSweepTileCount(sweep, share->m);
  PetscCall(PetscCalloc4(xTiles, &sweep->gatherStrips, xTiles, &sweep->ringStrips, xTiles + 1, &sweep->keepStart, ArrowTileCount(share->m),
                         &sweep->isScattered));
  PetscCall(PetscCalloc4(share->count + 1, &b.path, share->n, &b.keep, share->n, &b.slotOfColumn, share->m, &b.slotOfRow));
  if (b.tileOfRow) memset(b.path, ARROW_PATH_PULL, share->count);
  else if (b.resident) PetscCall(ArrowChooseResidentPaths(share, b.avoidsPushes, b.path));
  else PetscCall(ArrowChoosePaths(share, b.rowBytes, &sweep->reach, b.path, b.keep));
  PetscCall(MapPanel(&b));
  PetscCall(BuildKeeps(&b));
  PetscCall(BuildAdds(&b, PETSC_TRUE, xTiles, &sweep->push));
  PetscCall(BuildAdds(&b, PETSC_FALSE, ArrowTileCount(ArrowExchangeGhosts(share->fold)), &sweep->partial));
  PetscCall(BuildEmit(&b));
  FindInterior(sweep);
  if (sweep->map.end < INT32_MAX / ARROW_QUARTERS) {
    ArrowTilesCountQuarters(&sweep->push);
    ArrowTilesCountQuarters(&sweep->partial);
    ArrowTilesCountQuarters(&sweep->emit);
  }
  PetscCall(PetscFree4(b.path, b.keep, b.slotOfColumn, b.slotOfRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSweepCreate(const ArrowShare *share, ArrowSweepUse use, size_t expectedRowBytes, ArrowSweep *sweep)
{
  const PetscBool resident = (PetscBool)(use != ARROW_SWEEP_BY_COLUMNS);
  const PetscInt  window   = resident && expectedRowBytes >= LONG_ROW_BYTES ? SHORT_WINDOW : ARROW_WHOLE_TILES;
  const PetscInt  most     = resident && expectedRowBytes <= SHORT_ROW_BYTES ? share->m / share->workers / TILES_A_WORKER : 0;
  PetscInt        tile     = ARROW_TILE;

  while (2 * tile <= PetscMin(most, ARROW_LONGEST_TILE)) tile *= 2;
  return BuildSweep((Builder){.share        = share,
                              .resident     = resident,
                              .avoidsPushes = (PetscBool)(use == ARROW_SWEEP_DIRECT),
                              .sweep        = sweep,
                              .window       = window,
                              .rowBytes     = expectedRowBytes},
                    tile);
}

PetscErrorCode ArrowSweepCreateWithTiles(const ArrowShare *share, PetscInt ntiles, const PetscInt tileOfRow[], ArrowSweep *sweep)
{
  return BuildSweep(
    (Builder){
      .share = share, .resident = PETSC_TRUE, .sweep = sweep, .ntiles = ntiles, .window = ARROW_WHOLE_TILES, .tileOfRow = tileOfRow},
    ARROW_TILE);
}

/* With a scale, the sums that are pushed or sent stay plain, and the row that they go into is scaled as a whole. Ones need no message
   to be recognised, so a sweep that is not resident drops them too. */
PetscErrorCode ArrowSweepSetValues(ArrowSweep *sweep, const ArrowValues *values)
{
  ArrowTiles *const all[] = {&sweep->push, &sweep->partial, &sweep->emit};

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(all); t++) {
    if (values->isUnweighted || ArrowTilesHaveOnlyOnes(all[t], values))
      PetscCall(ArrowTilesSetRowValues(all[t], all[t] == &sweep->emit ? values->scale : NULL, sweep->tileStride));
    else PetscCall(ArrowTilesSetValues(all[t], values, sweep->workers));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ArrowSweepMemory(const ArrowSweep *sweep)
{
  const PetscInt xTiles = ArrowSweepTileCount(sweep, sweep->n);

  return ArrowTilesMemory(&sweep->push) + ArrowTilesMemory(&sweep->partial) + ArrowTilesMemory(&sweep->emit) +
         2 * sizeof(int32_t) * sweep->keepStart[xTiles] + (2 * sizeof(uint32_t) + sizeof(PetscInt)) * xTiles;
}

PetscErrorCode ArrowSweepDestroy(ArrowSweep *sweep)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(sweep->gatherStrips, sweep->ringStrips, sweep->keepStart, sweep->isScattered));
  PetscCall(PetscFree2(sweep->keepFrom, sweep->keepTo));
  PetscCall(ArrowTilesDestroy(&sweep->push));
  PetscCall(ArrowTilesDestroy(&sweep->partial));
  PetscCall(ArrowTilesDestroy(&sweep->emit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
