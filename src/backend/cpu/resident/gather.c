/* What a step needs from its X before it starts: the rows that travel, and the sums of the hubs' rows. */
#include "backend/cpu/resident/resident.h"

void ArrowClearSums(const ArrowResident *r, PetscInt step)
{
  memset(ArrowRowOf(r, step, r->sweep.map.partials), 0, (r->sweep.map.end - r->sweep.map.partials) * r->row);
}

void ArrowCollectPushes(const ArrowResident *r, PetscInt step)
{
  const ArrowPanelMap *map = &r->sweep.map;

  ArrowCollectSums(r->sums, r->owners, r->sweep.workers, r->precision, (map->end - map->partials) * r->row,
                   ArrowRowOf(r, step, map->partials));
}

void ArrowGatherTile(const ArrowResident *r, int owner, PetscInt step, PetscInt t, const char *rows)
{
  const ArrowSweep *sweep = &r->sweep;
  const PetscInt    keep  = sweep->keepStart[t];

  r->kernels->copy(sweep->keepStart[t + 1] - keep, sweep->keepFrom + keep, sweep->keepTo + keep, r->row,
                   ArrowStreams(sweep->map.ghosts - sweep->map.outbox, r->row), rows, ArrowRowOf(r, step, 0));
  ArrowMultiplyRun(r, &sweep->push, t, t + 1, &(ArrowRule){.flags = ARROW_ADD}, rows,
                   ArrowSumsOfOwner(r->sums, ArrowRowOf(r, step, sweep->map.partials), owner % r->owners) - sweep->map.partials * r->row);
}

typedef struct {
  const ArrowResident *r;
  PetscInt             step;
} Gathering;

static void GatherByWorker(const void *context, int worker, int workers)
{
  const ArrowResident *r    = ((const Gathering *)context)->r;
  const PetscInt       step = ((const Gathering *)context)->step;
  const ArrowRange     share =
    ArrowShareOfTiles((ArrowTileWork){{&r->sweep.push}, ARROW_STRIP}, (ArrowRange){0, r->sweep.push.ntiles}, worker, workers);

  for (PetscInt t = share.first; t < share.end; t++) {
    if (r->sweep.gatherStrips[t]) ArrowGatherTile(r, worker, step, t, ArrowRowOf(r, step, t * r->sweep.tile));
  }
  r->kernels->fence();
}

void ArrowGatherAll(const ArrowResident *r, PetscInt step)
{
  ArrowRunWorkers(r->sweep.workers, GatherByWorker, &(Gathering){r, step});
}
