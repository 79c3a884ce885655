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
  PetscScalar        *tile; /* with one more strip before it */
} Wide;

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
  PetscCall(ArrowSweepCreate(share, PETSC_FALSE, &wide->sweep));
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
  ArrowSweepSetValues(&((Wide *)engine->data)->sweep, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineReserve_Wide(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  Wide        *wide = (Wide *)engine->data;
  const size_t row = k * sizeof(PetscScalar), before = ArrowWholeLines(wide->sweep.map.end * row) + ArrowWholeLines(ARROW_STRIP * row);
  char        *start;

  PetscFunctionBegin;
  PetscCall(ArrowAllocatePanels(before + ARROW_TILE * row, &wide->allocation, &engine->workMemory, &start));
  wide->panel = (PetscScalar *)start;
  wide->tile  = (PetscScalar *)(start + before);
  *fits       = PETSC_TRUE;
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

static void Gather(const Wide *wide, const ArrowOperands *operands)
{
  const ArrowSweep *sweep  = &wide->sweep;
  const PetscInt    k      = operands->k;
  const PetscBool   stream = ArrowStreams(sweep->map.ghosts - sweep->map.outbox, k * sizeof(PetscScalar));

  memset(wide->panel + (size_t)sweep->map.partials * k, 0, (size_t)(sweep->map.end - sweep->map.partials) * k * sizeof(PetscScalar));
  for (PetscInt t = 0; t < sweep->push.ntiles; t++) {
    const size_t    first = (size_t)t * ARROW_TILE;
    const PetscInt  keep  = sweep->keepStart[t];
    const ArrowTile push  = ArrowTilesGet(&sweep->push, t);

    if (!sweep->gatherStrips[t]) continue;
    wide->kernels->load(operands->x + first, operands->ldx, ArrowRowsInTile(sweep->n, t), k, sweep->gatherStrips[t], wide->tile);
    wide->kernels->copy(sweep->keepStart[t + 1] - keep, sweep->keepFrom + keep, sweep->keepTo + keep, k * sizeof(PetscScalar), stream,
                        wide->tile, wide->panel);
    MultiplyTile(wide, &push, ARROW_ADD, k, wide->tile, wide->panel);
  }
}

static void Partials(const Wide *wide, PetscInt k)
{
  for (PetscInt t = 0; t < wide->sweep.partial.ntiles; t++) {
    const ArrowTile tile = ArrowTilesGet(&wide->sweep.partial, t);

    MultiplyTile(wide, &tile, ARROW_ADD | ARROW_COLD_IN, k, wide->panel, wide->panel);
  }
}

static void FillRing(const Wide *wide, const ArrowOperands *operands, PetscInt first, PetscInt end)
{
  const ArrowSweep *sweep = &wide->sweep;

  for (PetscInt t = PetscMax(first, 0); t < PetscMin(end, sweep->push.ntiles); t++) {
    if (!sweep->ringStrips[t]) continue;
    wide->kernels->load(operands->x + (size_t)t * ARROW_TILE, operands->ldx, ArrowRowsInTile(sweep->n, t), operands->k,
                        sweep->ringStrips[t], wide->panel + (size_t)(t % sweep->ringTiles) * ARROW_TILE * operands->k);
  }
}

static void EmitTile(const Wide *wide, const ArrowOperands *operands, PetscInt t, PetscInt first, PetscInt end)
{
  const ArrowSweep *sweep = &wide->sweep;
  const ArrowTile   tile  = ArrowTilesGet(&sweep->emit, t);
  const size_t      k = operands->k, strip = ARROW_STRIP * k;

  FillRing(wide, operands, t == first ? t - sweep->reach : t + sweep->reach, t + sweep->reach + 1);

  if (t > first) memcpy(wide->tile - strip, wide->tile + ARROW_TILE * k - strip, strip * sizeof(PetscScalar));
  MultiplyTile(wide, &tile, sweep->isScattered[t] ? ARROW_COLD_IN : 0, operands->k, wide->panel, wide->tile);
  ArrowStoreTile(wide->kernels, wide->tile, sweep->m, t, first, end, operands);
}

static PetscErrorCode Emit(ArrowEngine engine, const ArrowOperands *operands, PetscInt first, PetscInt end)
{
  const Wide     *wide       = (const Wide *)engine->data;
  const PetscBool isInterior = (PetscBool)(first >= wide->sweep.interior[0] && end <= wide->sweep.interior[1]);
  const PetscInt  between    = 1 + ENTRIES_BETWEEN_POLLS / ARROW_TILE / operands->k;

  PetscFunctionBegin;
  for (PetscInt t = first; t < end; t++) {
    if (isInterior && (t - first) % between == 0) PetscCall(ArrowKeepMessagesMoving(engine));
    EmitTile(wide, operands, t, first, end);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineStage_Wide(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands,
                                            PETSC_UNUSED ArrowSteps *steps)
{
  Wide           *wide     = (Wide *)engine->data;
  const PetscInt *interior = wide->sweep.interior, middle = engine->staged ? (interior[0] + interior[1]) / 2 : interior[0];

  PetscFunctionBegin;
  switch (stage) {
  case ARROW_STAGE_GATHER:
    Gather(wide, operands);
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
    PetscCall(Emit(engine, operands, interior[0], middle));
    break;
  case ARROW_STAGE_PARTIALS:
    Partials(wide, operands->k);
    break;
  case ARROW_STAGE_INTERIOR_LATE:
    PetscCall(Emit(engine, operands, middle, interior[1]));
    break;
  case ARROW_STAGE_FINISH:
    PetscCall(Emit(engine, operands, 0, interior[0]));
    PetscCall(Emit(engine, operands, interior[1], wide->sweep.emit.ntiles));
  }
  wide->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Wide(ArrowEngine engine)
{
  Wide *wide = (Wide *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowSweepDestroy(&wide->sweep));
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
