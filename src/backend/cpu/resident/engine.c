/* The life cycle of the back end for steps, and its table. */
#include "backend/cpu/cpu.h"
#include "backend/cpu/resident/pencils.h"
#include "backend/cpu/resident/resident.h"

/* For many steps: a wavefront, or else a better order of the rows, where either pays */
static PetscErrorCode Arrange(const ArrowShare *share, size_t rowBytes, ArrowResident *r)
{
  ArrowOwnGraph graph;

  PetscFunctionBegin;
  if (!share->n || ArrowShareMessageRows(share) > share->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowOwnGraphCreate(share, &graph));
  PetscCall(ArrowWavefrontCreate(&graph, share->workers, rowBytes, &r->wavefront));
  if (!r->wavefront.depth) PetscCall(ArrowOrderInPencils(&graph, rowBytes, &r->scaling.position));
  PetscCall(ArrowOwnGraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSweep(const ArrowShare *share, ArrowSweepUse use, size_t rowBytes, ArrowResident *r)
{
  ArrowRenumbered renumbered = {0};

  PetscFunctionBegin;
  if (r->scaling.position) PetscCall(ArrowRenumberedCreate(share, r->scaling.position, &renumbered));
  if (r->wavefront.depth) PetscCall(ArrowSweepCreateWithTiles(share, r->wavefront.ntiles, r->wavefront.tileOfRow, &r->sweep));
  else PetscCall(ArrowSweepCreate(r->scaling.position ? &renumbered.share : share, use, rowBytes, &r->sweep));
  PetscCall(ArrowRenumberedDestroy(&renumbered));
  PetscCall(PetscFree(r->wavefront.tileOfRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineCreate_Resident(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  ArrowResident *r;

  PetscFunctionBegin;
  PetscCall(PetscNew(&r));
  engine->data = r;
  r->kernels   = ArrowGetKernels(engine->kernel);
  if (engine->rearranges) PetscCall(Arrange(share, engine->expectedRowBytes, r));
  PetscCall(CreateSweep(share, engine->isDirect ? ARROW_SWEEP_DIRECT : ARROW_SWEEP_RESIDENT, engine->expectedRowBytes, r));
  if (r->sweep.map.end > r->sweep.map.outbox) engine->isDirect = PETSC_FALSE;
  const PetscInt sums = r->sweep.push.entryStart[r->sweep.push.ntiles] ? r->sweep.map.end - r->sweep.map.partials : 0;

  r->pieces = ArrowPiecesWithSums(share->m, engine->workers, sums);
  r->owners = sums ? engine->workers * r->pieces : 1;
  if (r->wavefront.depth) ArrowCountLoadOfPass(engine, r);
  else {
    for (int run = 0; run < ARROW_RUNS; run++)
      ArrowCountLoad(ArrowWorkOfStep(r), ArrowTilesOfStage(&r->sweep, engine->staged, run), engine->workers, engine->load);
  }
  PetscInt64 has[] = {r->wavefront.depth > 0, r->scaling.position != NULL};

  if (engine->rearranges) PetscCall(ArrowReduce(engine->comm, MPI_MAX, 2, has));
  engine->rearranges = (PetscBool)(has[0] || has[1]);
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s%s%s", r->kernels->name,
                          has[0] ? ", several steps a pass" : "", has[1] ? ", rows in pencils" : ""));
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountMemory(ArrowEngine engine, const ArrowResident *r)
{
  engine->planMemory = ArrowSweepMemory(&r->sweep) + r->wavefront.start[r->wavefront.depth + 1] * sizeof(ArrowTask);
  if (r->misses.start) engine->planMemory += r->misses.start[r->sweep.emit.ntiles] * sizeof(int32_t);
  if (r->scaling.position) engine->planMemory += r->sweep.m * sizeof(int32_t);
  if (r->scaling.native[0]) engine->planMemory += (size_t)r->sweep.m * 2 * (sizeof(PetscScalar) + ARROW_REALS * sizeof(float));
}

static PetscErrorCode ArrowEngineSetValues_Resident(ArrowEngine engine, const ArrowValues *values)
{
  ArrowResident *r      = (ArrowResident *)engine->data;
  ArrowValues    placed = *values;

  PetscFunctionBegin;
  /* The sweep wants the scales in its own order */
  if (values->scale && r->scaling.position) {
    PetscCall(PetscMalloc1(r->sweep.m, &placed.scale));
    for (PetscInt i = 0; i < r->sweep.m; i++) placed.scale[r->scaling.position[i]] = values->scale[i];
  }
  PetscCall(ArrowSweepSetValues(&r->sweep, &placed));
  if (placed.scale != values->scale) PetscCall(PetscFree(placed.scale));
  PetscCall(ArrowScalingSet(&r->scaling, r->kernels, r->sweep.m, values->scale));
  CountMemory(engine, r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineReserve_Resident(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  ArrowResident *r      = (ArrowResident *)engine->data;
  const size_t   native = k * sizeof(PetscScalar), row = engine->room.hasNative ? native : k * ArrowScalarBytes(MAT_ARROW_PRECISION_SINGLE);
  const size_t   panel = ArrowWholeLines(r->sweep.map.end * row), first = engine->room.keepsFirst ? ArrowWholeLines(r->sweep.m * row) : 0;
  char          *start;

  PetscFunctionBegin;
  r->tileBytes     = r->sweep.tile * row;
  r->scratchStride = r->tileBytes + native * 2 * ARROW_TILE;
  r->sums.stride   = ArrowWholeLines((r->sweep.map.end - r->sweep.map.partials) * row);
  PetscCall(ArrowAllocateAligned(2 * panel + first + engine->workers * r->scratchStride + (r->owners - 1) * r->sums.stride, &r->allocation,
                                 &engine->workMemory, &start));
  r->panels[0]   = start;
  r->panels[1]   = start + panel;
  r->first       = start + 2 * panel;
  r->scratch     = r->first + first;
  r->sums.copies = r->scratch + engine->workers * r->scratchStride;
  memset(r->sums.copies, 0, (r->owners - 1) * r->sums.stride);
  if (engine->room.hasSingle) {
    PetscCall(ArrowTilesMakeSingle(&r->sweep.push, engine->workers));
    PetscCall(ArrowTilesMakeSingle(&r->sweep.partial, engine->workers));
    PetscCall(ArrowTilesMakeSingle(&r->sweep.emit, engine->workers));
  }
  /* For shorter rows, a prefetch for each entry costs little */
  if (!r->wavefront.depth && row / ARROW_LINE >= (engine->isDirect ? 1 : 2))
    PetscCall(ArrowMissesList(&r->sweep.emit, r->sweep.map.end, row, &r->misses));
  CountMemory(engine, r);
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineBuffers_Resident(ArrowEngine engine, PETSC_UNUSED const ArrowOperands *operands, ArrowBuffers *buffers)
{
  const ArrowResident *r   = (const ArrowResident *)engine->data;
  const ArrowPanelMap *map = &r->sweep.map;

  PetscFunctionBegin;
  *buffers = (ArrowBuffers){ArrowRowOf(r, r->done, map->outbox), ArrowRowOf(r, r->done, map->ghosts), ArrowRowOf(r, r->done, map->partials),
                            ArrowRowOf(r, r->done, map->inbox), PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PartialsByWorker(const void *context, int worker, int workers)
{
  const ArrowResident *r = ((const ArrowStepLoop *)context)->r;
  const ArrowRange     share =
    ArrowShareOfTiles((ArrowTileWork){{&r->sweep.partial}, 0}, (ArrowRange){0, r->sweep.partial.ntiles}, worker, workers);
  const ArrowRule adds = {.flags = ARROW_ADD | ArrowColdUnlessCached(r, ARROW_COLD_IN)};

  ArrowMultiplyRun(r, &r->sweep.partial, share.first, share.end, &adds, ArrowRowOf(r, r->done, 0), ArrowRowOf(r, r->done, 0));
}

static PetscErrorCode ArrowEngineStage_Resident(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands, ArrowSteps *steps)
{
  ArrowResident      *r    = (ArrowResident *)engine->data;
  const ArrowStepLoop loop = {.engine = engine, .r = r, .operands = operands, .steps = steps};

  PetscFunctionBegin;
  /* That spares a pass over X. But a sigma may yet fail, and rearranged tiles are not runs of the caller's rows. */
  r->stores = (PetscBool)(steps->step + 1 == steps->count && !steps->keepsEach && !ArrowHasCallersSigma(steps) && !r->wavefront.depth &&
                          !r->scaling.position);
  if (stage != ARROW_STAGE_PARTIALS) (r->wavefront.depth ? ArrowStageWavefront : ArrowStageSweep)(loop, stage);
  else if (r->sweep.partial.ntiles) ArrowRunWorkers(engine->workers, PartialsByWorker, &loop);
  if (stage == ARROW_STAGE_FINISH) r->done++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Resident(ArrowEngine engine)
{
  ArrowResident *r = (ArrowResident *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowWavefrontDestroy(&r->wavefront));
  PetscCall(ArrowMissesDestroy(&r->misses));
  PetscCall(ArrowScalingDestroy(&r->scaling));
  PetscCall(ArrowSweepDestroy(&r->sweep));
  PetscCall(PetscFree(r->allocation));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendResident = {
  .takesUnweighted = PETSC_TRUE,
  .widest          = PETSC_MAX_INT,
  .bundles         = &ArrowBundleOpsCPU,
  .create          = ArrowEngineCreate_Resident,
  .setvalues       = ArrowEngineSetValues_Resident,
  .reserve         = ArrowEngineReserve_Resident,
  .buffers         = ArrowEngineBuffers_Resident,
  .stage           = ArrowEngineStage_Resident,
  .load            = ArrowEngineLoad_Resident,
  .store           = ArrowEngineStore_Resident,
  .destroy         = ArrowEngineDestroy_Resident,
};
