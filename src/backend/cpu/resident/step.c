/* One step as one sweep over the tiles. */
#include "backend/cpu/resident/resident.h"

enum { ENTRIES_BETWEEN_POLLS = 1 << 15 };

/* Long rows have lists of those that will miss the cache. The others are prefetched one by one, and the shortest only where the tile
   reaches far. */
static void ChoosePrefetching(const ArrowResident *r, PetscInt t, ArrowTile *tile, ArrowRule *rule)
{
  const PetscBool hasList = (PetscBool)(r->row > ARROW_LINE || (r->row == ARROW_LINE && r->isDirect));
  const PetscBool isWarm =
    hasList ? ArrowFetchAhead(&r->misses, &r->sweep.emit, t, tile) : (PetscBool)(r->row < ARROW_LINE && !r->sweep.isScattered[t]);

  if (!isWarm) rule->flags |= ArrowColdUnlessCached(r, ARROW_COLD_IN);
}

/* A tile goes into the next panel, or from the last step to the caller. A large panel is written past the cache: at once, or by way of a
   scratch tile if the tile is needed again first. With several workers, a caller's sigma and what follows it are left for later. */
static void StepTile(const ArrowStepLoop *loop, int worker, int piece, PetscInt t)
{
  const ArrowResident *r        = loop->r;
  const PetscInt       step     = loop->steps->step;
  ArrowRule            rule     = ArrowRuleOfStep(r, loop->steps, step, t * r->sweep.tile);
  ArrowTile            tile     = ArrowTilesGetRunIn(&r->sweep.emit, t, t + 1, r->precision);
  const PetscBool      hasSigma = ArrowHasCallersSigma(loop->steps), finishes = (PetscBool)(r->sweep.workers == 1 || !hasSigma);
  const PetscBool      gathers = (PetscBool)(finishes && step + 1 < loop->steps->count && r->sweep.gatherStrips[t]);
  /* The term c needs the panel's own rows, and brings them into cache */
  const PetscBool streams  = (PetscBool)(ArrowStreams(r->sweep.m, r->row) && !r->stores && !(rule.flags & ARROW_TERM_C));
  const PetscBool isReread = (PetscBool)(gathers || (hasSigma && finishes));
  const PetscBool isDirect = (PetscBool)(streams ? !isReread && r->row % ARROW_LINE == 0 : !r->stores || rule.flags & ARROW_TERM_C);
  char *const next = ArrowRowOf(r, step + 1, t * r->sweep.tile), *const out = isDirect ? next : ArrowTileOfWorker(r, worker);

  if (isDirect) rule.flags |= streams ? ARROW_PAST_CACHE : ArrowColdUnlessCached(r, ARROW_COLD_OUT);
  ChoosePrefetching(r, t, &tile, &rule);
  r->kernels->multiply[r->precision](&tile, &rule, r->k, ArrowRowOf(r, step, 0), out);
  if (hasSigma && finishes) ArrowApplyCallersSigma(r, loop->steps, t, out);
  if (gathers) ArrowGatherTile(r, piece, step + 1, t, out);
  if (r->stores) ArrowStoreRows(r, loop->operands, worker, t, out);
  else if (!isDirect) r->kernels->stream(out, ArrowRowsOfSweepTile(&r->sweep, r->sweep.m, t) * r->row, next);
}

static void StepTileDirectly(const ArrowStepLoop *loop, PetscInt t)
{
  const ArrowResident *r  = loop->r;
  char *const          y  = (char *)loop->operands->yRows + (size_t)t * r->sweep.tile * r->row;
  const PetscBool streams = (PetscBool)(ArrowStreams(r->sweep.m, r->row) && r->row % ARROW_LINE == 0 && (uintptr_t)y % ARROW_LINE == 0);
  ArrowRule       rule    = {.flags = streams ? ARROW_PAST_CACHE : ArrowColdUnlessCached(r, ARROW_COLD_OUT)};
  ArrowTile       tile    = ArrowTilesGetRunIn(&r->sweep.emit, t, t + 1, r->precision);

  ChoosePrefetching(r, t, &tile, &rule);
  r->kernels->multiply[r->precision](&tile, &rule, r->k, loop->operands->xRows, y);
}

static void StepPiece(const void *context, int worker, ArrowPiece piece)
{
  const ArrowStepLoop *loop    = (const ArrowStepLoop *)context;
  const ArrowRange     share   = ArrowPieceOfTiles(ArrowWorkOfStep(loop->r), loop->range, piece);
  const PetscInt       between = 1 + ENTRIES_BETWEEN_POLLS / loop->r->sweep.tile / loop->r->k;

  for (PetscInt t = share.first; t < share.end; t++) {
    if (loop->polls && !worker && (t - share.first) % between == 0) ArrowKeepMessagesMoving(loop->engine);
    if (loop->r->isDirect) StepTileDirectly(loop, t);
    else StepTile(loop, worker, piece.number, t);
  }
  loop->r->kernels->fence();
}

static void StepTiles(ArrowStepLoop loop, int run)
{
  loop.range = ArrowTilesOfStage(&loop.r->sweep, loop.engine->staged, run);
  loop.polls = (PetscBool)(run < ARROW_RUN_BEFORE);
  if (loop.range.first < loop.range.end) ArrowRunPieces(loop.engine->workers, loop.r->pieces, StepPiece, &loop);
}

void ArrowStageSweep(ArrowStepLoop loop, ArrowStage stage)
{
  const ArrowResident *r    = loop.r;
  const PetscInt       next = loop.steps->step + 1;

  /* This step's outbox was filled as its X was written */
  if (stage == ARROW_STAGE_GATHER) ArrowClearSums(r, next);
  if (stage == ARROW_STAGE_INTERIOR_EARLY) StepTiles(loop, ARROW_RUN_EARLY);
  if (stage == ARROW_STAGE_INTERIOR_LATE) StepTiles(loop, ARROW_RUN_LATE);
  if (stage != ARROW_STAGE_FINISH) return;
  StepTiles(loop, ARROW_RUN_BEFORE);
  StepTiles(loop, ARROW_RUN_AFTER);
  if (r->sweep.workers > 1 && ArrowHasCallersSigma(loop.steps)) {
    for (PetscInt t = 0; t < r->sweep.emit.ntiles; t++) ArrowApplyCallersSigma(r, loop.steps, t, ArrowRowOf(r, next, t * r->sweep.tile));
    if (next < loop.steps->count) ArrowGatherAll(r, next);
  }
  if (next < loop.steps->count) ArrowCollectPushes(r, next);
}
