/* The CPU back end for more than a few columns, and for iterations: runs a sweep. */
#include "backend/cpu/sweep.h"
#include "backend/cpu/cpu.h"
#if defined(__linux__)
  #include <sys/mman.h>
#endif

enum { HUGE_PAGE = 2 << 20, ENTRIES_BETWEEN_POLLS = 1 << 15 };
/* Bytes beyond which a result would not stay in cache anyway, so that streaming stores spare reading it first */
enum { STREAM_BYTES = 8 << 20 };

typedef struct {
  ArrowSweep          sweep;
  const ArrowKernels *kernels;
  char               *allocation;
  PetscScalar        *panel;
  PetscScalar        *nextPanel; /* where a resident step writes */
  PetscScalar        *tile;      /* with one more strip before it */
} CPU;

static inline PetscInt RowsInTile(PetscInt rows, PetscInt t)
{
  return PetscMin(ARROW_TILE, rows - t * ARROW_TILE);
}

static inline PetscBool IsLarge(PetscInt rows, PetscInt k)
{
  return (PetscBool)((size_t)rows * k * sizeof(PetscScalar) > STREAM_BYTES);
}

static PetscErrorCode ArrowEngineCreate_Wide(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  CPU *cpu;

  PetscFunctionBegin;
  PetscCall(PetscNew(&cpu));
  engine->data = cpu;
  cpu->kernels = ArrowGetKernels(engine->kernel);
  PetscCall(ArrowSweepCreate(share, engine->resident, &cpu->sweep));
  engine->planMemory = ArrowSweepMemory(&cpu->sweep);
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s", cpu->kernels->name));
  PetscCall(PetscInfo(NULL,
                      "Ring of %" PetscInt_FMT " tiles, %" PetscInt_FMT " rows kept, %" PetscInt_FMT " entries pushed into %" PetscInt_FMT
                      " sums, %" PetscInt_FMT " of %" PetscInt_FMT " tiles interior\n",
                      cpu->sweep.ringTiles, cpu->sweep.map.ghosts - cpu->sweep.map.outbox,
                      cpu->sweep.push.entryStart[cpu->sweep.push.ntiles], cpu->sweep.map.end - cpu->sweep.map.partials,
                      cpu->sweep.interior[1] - cpu->sweep.interior[0], cpu->sweep.emit.ntiles));
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_Wide(ArrowEngine engine, const PetscScalar values[])
{
  ArrowSweep *sweep = &((CPU *)engine->data)->sweep;

  PetscFunctionBegin;
  ArrowTilesSetValues(&sweep->push, values);
  ArrowTilesSetValues(&sweep->partial, values);
  ArrowTilesSetValues(&sweep->emit, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t RoundUp(size_t size, size_t unit)
{
  return (size + unit - 1) / unit * unit;
}

/* The panel is read at random, so it asks for huge pages */
static PetscErrorCode ArrowEngineReserve_Wide(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  CPU         *cpu = (CPU *)engine->data;
  const size_t row = k * sizeof(PetscScalar), panel = RoundUp(cpu->sweep.map.end * row, ARROW_LINE),
               carry  = RoundUp(ARROW_STRIP * row, ARROW_LINE);
  const size_t panels = engine->resident ? 2 * panel : panel, size = panels + carry + ARROW_TILE * row,
               unit = size >= HUGE_PAGE ? HUGE_PAGE : ARROW_LINE;
  char *start;

  PetscFunctionBegin;
  PetscCall(PetscFree(cpu->allocation));
  engine->workMemory = RoundUp(size, unit) + unit;
  PetscCall(PetscMalloc1(engine->workMemory, &cpu->allocation));
  start = cpu->allocation + -(uintptr_t)cpu->allocation % unit;
#if defined(MADV_HUGEPAGE)
  if (unit == HUGE_PAGE && madvise(start, RoundUp(size, unit), MADV_HUGEPAGE)) PetscCall(PetscInfo(NULL, "Huge pages are not available\n"));
#endif
  cpu->panel     = (PetscScalar *)start;
  cpu->nextPanel = (PetscScalar *)(start + panel);
  cpu->tile      = (PetscScalar *)(start + panels + carry);
  *fits          = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineBuffers_Wide(ArrowEngine engine, const ArrowOperands *operands, ArrowBuffers *buffers)
{
  const CPU           *cpu = (const CPU *)engine->data;
  const ArrowPanelMap *map = &cpu->sweep.map;
  const size_t         k   = operands->k;

  PetscFunctionBegin;
  *buffers = (ArrowBuffers){cpu->panel + map->outbox * k, cpu->panel + map->ghosts * k, cpu->panel + map->partials * k,
                            cpu->panel + map->inbox * k, PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Gather(const CPU *cpu, const ArrowOperands *operands, PetscBool resident)
{
  const ArrowSweep *sweep  = &cpu->sweep;
  const PetscInt    k      = operands->k;
  const PetscBool   stream = IsLarge(sweep->map.ghosts - sweep->map.outbox, k);

  memset(cpu->panel + (size_t)sweep->map.partials * k, 0, (size_t)(sweep->map.end - sweep->map.partials) * k * sizeof(PetscScalar));
  for (PetscInt t = 0; t < sweep->push.ntiles; t++) {
    const size_t       first = (size_t)t * ARROW_TILE;
    const PetscInt     keep  = sweep->keepStart[t];
    const ArrowTile    push  = ArrowTilesGet(&sweep->push, t);
    const PetscScalar *rows  = cpu->tile;

    if (!sweep->gatherStrips[t]) continue;
    if (resident) rows = cpu->panel + first * k;

    else cpu->kernels->load(operands->x + first, operands->ldx, RowsInTile(sweep->n, t), k, sweep->gatherStrips[t], cpu->tile);
    cpu->kernels->copy(sweep->keepStart[t + 1] - keep, sweep->keepFrom + keep, sweep->keepTo + keep, k, stream, rows, cpu->panel);
    cpu->kernels->multiply(&push, ARROW_ADD, k, rows, cpu->panel);
  }
}

static void Partials(const CPU *cpu, PetscInt k)
{
  for (PetscInt t = 0; t < cpu->sweep.partial.ntiles; t++) {
    const ArrowTile tile = ArrowTilesGet(&cpu->sweep.partial, t);

    cpu->kernels->multiply(&tile, ARROW_ADD_PREFETCH, k, cpu->panel, cpu->panel);
  }
}

static void FillRing(const CPU *cpu, const ArrowOperands *operands, PetscInt first, PetscInt end)
{
  const ArrowSweep *sweep = &cpu->sweep;

  for (PetscInt t = PetscMax(first, 0); t < PetscMin(end, sweep->push.ntiles); t++) {
    if (!sweep->ringStrips[t]) continue;
    cpu->kernels->load(operands->x + (size_t)t * ARROW_TILE, operands->ldx, RowsInTile(sweep->n, t), operands->k, sweep->ringStrips[t],
                       cpu->panel + (size_t)(t % sweep->ringTiles) * ARROW_TILE * operands->k);
  }
}

/* Writes one tile of a run to y; `panel` must have the previous tile's last strip before it */
static void StoreTile(const CPU *cpu, const ArrowOperands *operands, const PetscScalar *panel, PetscInt t, PetscInt first, PetscInt end)
{
  const int flags =
    (t == first ? ARROW_RUN_FIRST : 0) | (t + 1 == end ? ARROW_RUN_LAST : 0) | (IsLarge(cpu->sweep.m, operands->k) ? ARROW_STREAM : 0);

  cpu->kernels->store(panel, RowsInTile(cpu->sweep.m, t), operands->k, flags, operands->y + (size_t)t * ARROW_TILE, operands->ldy);
}

static void EmitTile(const CPU *cpu, const ArrowOperands *operands, PetscInt t, PetscInt first, PetscInt end)
{
  const ArrowSweep *sweep = &cpu->sweep;
  const ArrowTile   tile  = ArrowTilesGet(&sweep->emit, t);
  const size_t      k = operands->k, strip = ARROW_STRIP * k;

  FillRing(cpu, operands, t == first ? t - sweep->reach : t + sweep->reach, t + sweep->reach + 1);

  if (t > first) memcpy(cpu->tile - strip, cpu->tile + ARROW_TILE * k - strip, strip * sizeof(PetscScalar));
  cpu->kernels->multiply(&tile, sweep->isScattered[t] ? ARROW_SET_PREFETCH : ARROW_SET, operands->k, cpu->panel, cpu->tile);
  StoreTile(cpu, operands, cpu->tile, t, first, end);
}

/* Sigma sees each tile while it is still in cache */
static void EmitResidentTile(const CPU *cpu, PetscInt k, ArrowSigma *sigma, PetscInt t)
{
  const PetscBool    stream = IsLarge(cpu->sweep.m, k);
  const ArrowTile    tile   = ArrowTilesGet(&cpu->sweep.emit, t);
  const PetscInt     rows   = RowsInTile(cpu->sweep.m, t);
  PetscScalar *const next = cpu->nextPanel + (size_t)t * ARROW_TILE * k, *const out = stream ? cpu->tile : next;

  cpu->kernels->multiply(&tile, ARROW_SET_PREFETCH, k, cpu->panel, out);
  ArrowSigmaApply(sigma, sigma->host, t * ARROW_TILE, rows, k, out, NULL);
  if (stream) cpu->kernels->stream(out, (size_t)rows * k, next);
}

static PetscErrorCode Emit(ArrowEngine engine, const ArrowOperands *operands, ArrowSigma *sigma, PetscInt first, PetscInt end)
{
  const CPU      *cpu        = (const CPU *)engine->data;
  const PetscBool isInterior = (PetscBool)(first >= cpu->sweep.interior[0] && end <= cpu->sweep.interior[1]);
  const PetscInt  between    = 1 + ENTRIES_BETWEEN_POLLS / ARROW_TILE / operands->k;

  PetscFunctionBegin;
  for (PetscInt t = first; t < end; t++) {
    if (isInterior && (t - first) % between == 0) PetscCall(ArrowKeepMessagesMoving(engine));
    if (sigma) EmitResidentTile(cpu, operands->k, sigma, t);
    else EmitTile(cpu, operands, t, first, end);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineStage_Wide(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands, ArrowSigma *sigma)
{
  CPU            *cpu      = (CPU *)engine->data;
  const PetscInt *interior = cpu->sweep.interior, middle = engine->staged ? (interior[0] + interior[1]) / 2 : interior[0];

  PetscFunctionBegin;
  switch (stage) {
  case ARROW_STAGE_GATHER:
    Gather(cpu, operands, engine->resident);
    break;
  case ARROW_STAGE_INTERIOR_EARLY:
    PetscCall(Emit(engine, operands, sigma, interior[0], middle));
    break;
  case ARROW_STAGE_PARTIALS:
    Partials(cpu, operands->k);
    break;
  case ARROW_STAGE_INTERIOR_LATE:
    PetscCall(Emit(engine, operands, sigma, middle, interior[1]));
    break;
  case ARROW_STAGE_FINISH:
    PetscCall(Emit(engine, operands, sigma, 0, interior[0]));
    PetscCall(Emit(engine, operands, sigma, interior[1], cpu->sweep.emit.ntiles));
    if (engine->resident) {
      PetscScalar *const written = cpu->nextPanel;

      cpu->nextPanel = cpu->panel;
      cpu->panel     = written;
    }
  }
  cpu->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineLoad_Wide(ArrowEngine engine, const ArrowOperands *operands)
{
  const CPU *cpu = (const CPU *)engine->data;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < ArrowTileCount(cpu->sweep.n); t++) {
    const PetscInt rows  = RowsInTile(cpu->sweep.n, t);
    const size_t   first = (size_t)t * ARROW_TILE;

    cpu->kernels->load(operands->x + first, operands->ldx, rows, operands->k, UINT32_MAX >> (31 - (rows - 1) / ARROW_STRIP), cpu->tile);
    cpu->kernels->stream(cpu->tile, (size_t)rows * operands->k, cpu->panel + first * operands->k);
  }
  cpu->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineStore_Wide(ArrowEngine engine, const ArrowOperands *operands)
{
  const CPU     *cpu    = (const CPU *)engine->data;
  const PetscInt ntiles = cpu->sweep.emit.ntiles;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < ntiles; t++) StoreTile(cpu, operands, cpu->panel + (size_t)t * ARROW_TILE * operands->k, t, 0, ntiles);
  cpu->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Wide(ArrowEngine engine)
{
  CPU *cpu = (CPU *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowSweepDestroy(&cpu->sweep));
  PetscCall(PetscFree(cpu->allocation));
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
  .load      = ArrowEngineLoad_Wide,
  .store     = ArrowEngineStore_Wide,
  .destroy   = ArrowEngineDestroy_Wide,
};
