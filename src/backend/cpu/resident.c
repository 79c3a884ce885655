/* The CPU back end for steps. X stays row-major in two panels: step t reads panel t % 2, and writes the other over X(t - 1).
   It runs a sweep for each step, or a wavefront for several at a time. */
#include "backend/cpu/cpu.h"
#include "backend/cpu/misses.h"
#include "backend/cpu/panels.h"
#include "backend/cpu/scaling.h"
#include "backend/cpu/wavefront.h"

enum { ENTRIES_BETWEEN_POLLS = 1 << 15 };
/* Bytes of a panel up to which the second-level cache holds it. For the shortest rows, prefetching costs as much as multiplying, and pays
   only further out. */
enum { CACHED_BYTES = 512 << 10, SHORT_ROW = 16, CACHED_BYTES_OF_SHORT_ROWS = 2 << 20 };

/* A piece of a step has at least so many rows, and so many for each of its own sums */
enum { PIECE_ROWS = 8 * ARROW_TILE, ROWS_A_SUM = 32 };

typedef struct {
  ArrowSweep          sweep;
  ArrowWavefront      wavefront;
  ArrowMisses         misses;
  ArrowScaling        scaling;
  const ArrowKernels *kernels;
  char               *allocation;
  char               *panels[2], *first; /* the last holds X(0), for the term d */
  char               *scratch;           /* for each part: a tile, then one in PETSc's precision with one more strip before it */
  size_t              scratchStride, scalarsOffset;
  int                 pieces; /* of a step, for each part */
  int                 owners; /* of sums: all pieces, or 1 if nothing is pushed */
  ArrowPrivateSums    sums;

  /* Of the steps that are running */
  PetscInt          k, done;
  PetscBool         keepsFirst;
  MatArrowPrecision precision;
  size_t            row; /* bytes */
} Resident;

/* One loop over tiles or tasks, for the threads */
typedef struct {
  ArrowEngine          engine;
  const Resident      *r;
  const ArrowOperands *operands;
  ArrowSteps          *steps;
  ArrowRange           range;
  PetscBool            polls;
} Loop;

static ArrowTileWork WorkOfStep(const Resident *r)
{
  return (ArrowTileWork){{&r->sweep.emit, r->wavefront.depth ? NULL : &r->sweep.push}, 0};
}

static PetscInt64 WorkOfTasks(const Resident *r, PetscInt first, PetscInt end)
{
  PetscInt64 work = 0;

  for (const ArrowTask *task = r->wavefront.tasks + first; task < r->wavefront.tasks + end; task++)
    work += ArrowWorkBefore(WorkOfStep(r), task->end) - ArrowWorkBefore(WorkOfStep(r), task->first);
  return work;
}

static void CountLoad(ArrowEngine engine, const Resident *r)
{
  const ArrowWavefront *wavefront = &r->wavefront;

  if (!wavefront->depth) {
    for (int run = 0; run < ARROW_RUNS; run++)
      ArrowCountLoad(WorkOfStep(r), ArrowTilesOfStage(&r->sweep, engine->staged, run), engine->parts, engine->load);
    return;
  }
  for (int part = 0; part < engine->parts; part++)
    engine->load[0] = PetscMax(engine->load[0], (double)WorkOfTasks(r, wavefront->partStart[part], wavefront->partStart[part + 1]));
  engine->load[0] += (double)WorkOfTasks(r, wavefront->start[1], wavefront->start[wavefront->depth + 1]) / engine->parts;
  engine->load[1] = (double)WorkOfTasks(r, 0, wavefront->start[wavefront->depth + 1]) / engine->parts;
}

static PetscErrorCode ArrowEngineCreate_Resident(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  Resident *r;

  PetscFunctionBegin;
  PetscCall(PetscNew(&r));
  engine->data = r;
  r->kernels   = ArrowGetKernels(engine->kernel);
  if (engine->overlapsSteps) PetscCall(ArrowWavefrontCreate(share, engine->expectedRowBytes, &r->wavefront));
  if (r->wavefront.depth) PetscCall(ArrowSweepCreateWithTiles(share, r->wavefront.ntiles, r->wavefront.tileOfRow, &r->sweep));
  else PetscCall(ArrowSweepCreate(share, PETSC_TRUE, engine->expectedRowBytes, &r->sweep));
  PetscCall(PetscFree(r->wavefront.tileOfRow));
  const PetscInt sums = r->sweep.push.entryStart[r->sweep.push.ntiles] ? r->sweep.map.end - r->sweep.map.partials : 0;

  r->pieces = engine->parts == 1 || r->wavefront.depth
                ? 1
                : (int)PetscClipInterval(share->m / engine->parts / (PIECE_ROWS + ROWS_A_SUM * (PetscInt64)sums), 1, ARROW_MOST_PIECES);
  r->owners = sums ? engine->parts * r->pieces : 1;
  CountLoad(engine, r);
  if (engine->overlapsSteps) PetscCall(ArrowAnyRank(engine->comm, (PetscBool)(r->wavefront.depth > 0), &engine->overlapsSteps));
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s%s", r->kernels->name,
                          engine->overlapsSteps ? ", several steps a pass" : ""));
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CountMemory(ArrowEngine engine, const Resident *r)
{
  engine->planMemory = ArrowSweepMemory(&r->sweep) + r->wavefront.start[r->wavefront.depth + 1] * sizeof(ArrowTask);
  if (r->misses.start) engine->planMemory += r->misses.start[r->sweep.emit.ntiles] * sizeof(int32_t);
  if (r->scaling.native[0]) engine->planMemory += (size_t)r->sweep.m * 2 * (sizeof(PetscScalar) + ARROW_PARTS * sizeof(float));
}

static PetscErrorCode ArrowEngineSetValues_Resident(ArrowEngine engine, const ArrowValues *values)
{
  Resident *r = (Resident *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowSweepSetValues(&r->sweep, values));
  PetscCall(ArrowScalingSet(&r->scaling, r->kernels, r->sweep.m, values->scale));
  CountMemory(engine, r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineReserve_Resident(ArrowEngine engine, PetscInt k, PetscBool *fits)
{
  Resident    *r      = (Resident *)engine->data;
  const size_t native = k * sizeof(PetscScalar), row = engine->room.hasNative ? native : k * ArrowScalarBytes(MAT_ARROW_PRECISION_SINGLE);
  const size_t panel = ArrowWholeLines(r->sweep.map.end * row), first = engine->room.keepsFirst ? ArrowWholeLines(r->sweep.m * row) : 0;
  const size_t tile = ArrowWholeLines(ARROW_TILE * native), strip = ArrowWholeLines(ARROW_STRIP * native);
  char        *start;

  PetscFunctionBegin;
  r->scalarsOffset = tile + strip;
  r->scratchStride = 2 * tile + strip;
  r->sums.stride   = ArrowWholeLines((r->sweep.map.end - r->sweep.map.partials) * row);
  PetscCall(ArrowAllocatePanels(2 * panel + first + engine->parts * r->scratchStride + (r->owners - 1) * r->sums.stride, &r->allocation,
                                &engine->workMemory, &start));
  r->panels[0]   = start;
  r->panels[1]   = start + panel;
  r->first       = start + 2 * panel;
  r->scratch     = r->first + first;
  r->sums.copies = r->scratch + engine->parts * r->scratchStride;
  memset(r->sums.copies, 0, (r->owners - 1) * r->sums.stride);
  if (engine->room.hasSingle) {
    PetscCall(ArrowTilesMakeSingle(&r->sweep.push, engine->parts));
    PetscCall(ArrowTilesMakeSingle(&r->sweep.partial, engine->parts));
    PetscCall(ArrowTilesMakeSingle(&r->sweep.emit, engine->parts));
  }
  if (!r->wavefront.depth) PetscCall(ArrowMissesList(&r->sweep.emit, r->sweep.map.end, row, &r->misses));
  CountMemory(engine, r);
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline char *RowOf(const Resident *r, PetscInt step, PetscInt row)
{
  return r->panels[step % 2] + row * r->row;
}

static inline char *TileOfPart(const Resident *r, int part)
{
  return r->scratch + part * r->scratchStride;
}

static inline PetscScalar *ScalarsOfPart(const Resident *r, int part)
{
  return (PetscScalar *)(TileOfPart(r, part) + r->scalarsOffset);
}

static PetscErrorCode ArrowEngineBuffers_Resident(ArrowEngine engine, PETSC_UNUSED const ArrowOperands *operands, ArrowBuffers *buffers)
{
  const Resident      *r   = (const Resident *)engine->data;
  const ArrowPanelMap *map = &r->sweep.map;

  PetscFunctionBegin;
  *buffers = (ArrowBuffers){RowOf(r, r->done, map->outbox), RowOf(r, r->done, map->ghosts), RowOf(r, r->done, map->partials),
                            RowOf(r, r->done, map->inbox), PETSC_MEMTYPE_HOST};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MultiplyRun(const Resident *r, const ArrowTiles *tiles, PetscInt first, PetscInt end, const ArrowRule *rule, const char *in,
                        char *out)
{
  const ArrowTile tile = ArrowTilesGetRunIn(tiles, first, end, r->precision);

  if (tile.ngroups) r->kernels->multiply[r->precision](&tile, rule, r->k, in, out);
}

static void ClearSums(const Resident *r, PetscInt step)
{
  memset(RowOf(r, step, r->sweep.map.partials), 0, (r->sweep.map.end - r->sweep.map.partials) * r->row);
}

static void CollectSums(const Resident *r, PetscInt step)
{
  const ArrowPanelMap *map = &r->sweep.map;

  ArrowCollectSums(r->sums, r->owners, r->sweep.parts, r->precision, (map->end - map->partials) * r->row, RowOf(r, step, map->partials));
}

/* From tile t of X(step): fills the outbox and pushes into the sums, for the step that reads it */
static void GatherTile(const Resident *r, int owner, PetscInt step, PetscInt t, const char *rows)
{
  const ArrowSweep *sweep = &r->sweep;
  const PetscInt    keep  = sweep->keepStart[t];

  r->kernels->copy(sweep->keepStart[t + 1] - keep, sweep->keepFrom + keep, sweep->keepTo + keep, r->row,
                   ArrowStreams(sweep->map.ghosts - sweep->map.outbox, r->row), rows, RowOf(r, step, 0));
  MultiplyRun(r, &sweep->push, t, t + 1, &(ArrowRule){.flags = ARROW_ADD}, rows,
              ArrowSumsOfPart(r->sums, RowOf(r, step, sweep->map.partials), owner % r->owners) - sweep->map.partials * r->row);
}

static inline int ColdUnlessCached(const Resident *r, int flags)
{
  return r->sweep.map.end * r->row > (r->row <= SHORT_ROW ? CACHED_BYTES_OF_SHORT_ROWS : CACHED_BYTES) ? flags : 0;
}

/* For rows that count from `row` */
static ArrowRule RuleOfStep(const Resident *r, const ArrowSteps *steps, PetscInt step, PetscInt row)
{
  const ArrowTerms terms = ArrowTermsOfStep(steps, step);
  ArrowRule        rule  = {steps->isReLU ? ARROW_RELU : 0, terms.a, terms.b, terms.c, terms.d, RowOf(r, step, row), NULL};

  rule.flags |= (terms.a != 1 ? ARROW_TERM_A : 0) | (terms.b != 0 ? ARROW_TERM_B : 0) | (terms.c != 0 ? ARROW_TERM_C : 0) |
                (terms.d != 0 ? ARROW_TERM_D : 0);
  if (terms.d != 0) rule.first = r->first + row * r->row;
  return rule;
}

/* Returns the scaled rows, which without a scaling are the given ones */
static const char *Scale(const Resident *r, ArrowScaleDirection direction, size_t first, size_t rows, const char *in, char *out)
{
  if (!r->scaling.native[0]) return in;
  ArrowScaleRows(&r->scaling, direction, r->kernels, r->precision, r->k, first, (PetscInt)rows, in, out);
  return out;
}

/* A caller's sigma sees PetscScalar, whatever the precision */
static void ApplySigma(const Resident *r, ArrowSteps *steps, PetscInt t, char *values)
{
  const PetscBool    isSingle = (PetscBool)(r->precision == MAT_ARROW_PRECISION_SINGLE);
  const PetscInt     rows     = ArrowRowsInTile(r->sweep.m, t);
  PetscScalar *const scalars  = ScalarsOfPart(r, 0);

  (void)Scale(r, ARROW_SCALE_OUT, (size_t)t * ARROW_TILE, rows, values, values);
  if (isSingle) r->kernels->fromSingle((const float *)values, (size_t)rows * r->k, scalars);
  ArrowApplySigma(steps, steps->host, t * ARROW_TILE, rows, r->k, isSingle ? scalars : (PetscScalar *)values, NULL);
  if (isSingle) r->kernels->toSingle(scalars, (size_t)rows * r->k, (float *)values);
  (void)Scale(r, ARROW_SCALE_IN, (size_t)t * ARROW_TILE, rows, values, values);
}

/* A large X is written past the cache: at once, or by way of a scratch tile if the tile is needed again first. The term c has brought
   the rows into cache anyway. With several parts, a caller's sigma and what follows it are left for later. */
static void StepTile(const Resident *r, ArrowSteps *steps, int part, int piece, PetscInt t)
{
  const PetscInt  step = steps->step, rows = ArrowRowsInTile(r->sweep.m, t);
  ArrowRule       rule     = RuleOfStep(r, steps, step, t * ARROW_TILE);
  ArrowTile       tile     = ArrowTilesGetRunIn(&r->sweep.emit, t, t + 1, r->precision);
  const PetscBool finishes = (PetscBool)(r->sweep.parts == 1 || !ArrowHasCallersSigma(steps)),
                  hasSigma = (PetscBool)(finishes && ArrowHasCallersSigma(steps));
  const PetscBool gathers  = (PetscBool)(finishes && step + 1 < steps->count && r->sweep.gatherStrips[t]);
  const PetscBool streams  = (PetscBool)(ArrowStreams(r->sweep.m, r->row) && !(rule.flags & ARROW_TERM_C));
  const PetscBool isDirect = (PetscBool)(!streams || (!hasSigma && !gathers && r->row % ARROW_LINE == 0));
  char *const next = RowOf(r, step + 1, t * ARROW_TILE), *const out = isDirect ? next : TileOfPart(r, part);

  rule.flags |=
    ColdUnlessCached(r, streams ? ARROW_COLD_IN : ARROW_COLD_IN | ARROW_COLD_OUT) | (streams && isDirect ? ARROW_PAST_CACHE : 0);
  if (r->row > ARROW_LINE ? ArrowFetchAhead(&r->misses, &r->sweep.emit, t, &tile) : !r->sweep.isScattered[t]) rule.flags &= ~ARROW_COLD_IN;
  r->kernels->multiply[r->precision](&tile, &rule, r->k, RowOf(r, step, 0), out);
  if (hasSigma) ApplySigma(r, steps, t, out);
  if (gathers) GatherTile(r, piece, step + 1, t, out);
  if (!isDirect) r->kernels->stream(out, rows * r->row, next);
}

static void StepPiece(const void *context, int part, int piece, int pieces)
{
  const Loop      *loop    = (const Loop *)context;
  const ArrowRange share   = ArrowShareOfTiles(WorkOfStep(loop->r), loop->range, piece, pieces);
  const PetscInt   between = 1 + ENTRIES_BETWEEN_POLLS / ARROW_TILE / loop->r->k;

  for (PetscInt t = share.first; t < share.end; t++) {
    if (loop->polls && !part && (t - share.first) % between == 0) ArrowKeepMessagesMoving(loop->engine);
    StepTile(loop->r, loop->steps, part, piece, t);
  }
  loop->r->kernels->fence();
}

static void StepTiles(Loop loop, int run)
{
  loop.range = ArrowTilesOfStage(&loop.r->sweep, loop.engine->staged, run);
  loop.polls = (PetscBool)(run < ARROW_RUN_BEFORE);
  if (loop.range.first < loop.range.end) ArrowRunPieces(loop.engine->parts, loop.r->pieces, StepPiece, &loop);
}

/* From all of the X that the next step reads */
static void GatherPart(const void *context, int part, int parts)
{
  const Resident  *r    = ((const Loop *)context)->r;
  const PetscInt   step = ((const Loop *)context)->steps->step + 1;
  const ArrowRange share =
    ArrowShareOfTiles((ArrowTileWork){{&r->sweep.push}, ARROW_STRIP}, (ArrowRange){0, r->sweep.push.ntiles}, part, parts);

  for (PetscInt t = share.first; t < share.end; t++) {
    if (r->sweep.gatherStrips[t]) GatherTile(r, part, step, t, RowOf(r, step, t * ARROW_TILE));
  }
  r->kernels->fence();
}

static void StageSweep(Loop loop, ArrowStage stage)
{
  const Resident *r    = loop.r;
  const PetscInt  next = loop.steps->step + 1;

  /* This step's outbox was filled as its X was written */
  if (stage == ARROW_STAGE_GATHER) ClearSums(r, next);
  if (stage == ARROW_STAGE_INTERIOR_EARLY) StepTiles(loop, ARROW_RUN_EARLY);
  if (stage == ARROW_STAGE_INTERIOR_LATE) StepTiles(loop, ARROW_RUN_LATE);
  if (stage != ARROW_STAGE_FINISH) return;
  StepTiles(loop, ARROW_RUN_BEFORE);
  StepTiles(loop, ARROW_RUN_AFTER);
  if (r->sweep.parts > 1 && ArrowHasCallersSigma(loop.steps)) {
    for (PetscInt t = 0; t < r->sweep.emit.ntiles; t++) ApplySigma(r, loop.steps, t, RowOf(r, next, t * ARROW_TILE));
    if (next < loop.steps->count) ArrowRunParts(r->sweep.parts, GatherPart, &loop);
  }
  if (next < loop.steps->count) CollectSums(r, next);
}

/* The tiles of these tasks that lie between two amounts of their work. The last pass leaves out the tasks beyond the last step. */
static void RunTasks(const Resident *r, const ArrowSteps *steps, ArrowRange tasks, PetscInt64 from, PetscInt64 to)
{
  const PetscInt      origin = steps->step - steps->step % r->wavefront.depth, depth = PetscMin(r->wavefront.depth, steps->count - origin);
  const ArrowTileWork work = WorkOfStep(r);
  ArrowRule           rules[ARROW_DEEPEST][2];
  PetscInt64          done = 0;

  for (PetscInt step = 0; step < depth; step++) {
    rules[step][0] = rules[step][1] = RuleOfStep(r, steps, origin + step, 0);
    rules[step][1].flags |= ARROW_COLD_IN | ARROW_COLD_OUT;
  }
  for (const ArrowTask *task = r->wavefront.tasks + tasks.first; task < r->wavefront.tasks + tasks.end && done < to; task++) {
    const PetscInt64 before = ArrowWorkBefore(work, task->first), all = ArrowWorkBefore(work, task->end) - before;
    const ArrowRange whole = {task->first, task->end};
    const PetscInt   first = from <= done ? whole.first : ArrowCutAtWork(work, whole, before + from - done);
    const PetscInt   end = to >= done + all ? whole.end : ArrowCutAtWork(work, whole, before + to - done), step = origin + task->step;

    done += all;
    if (task->step < depth)
      MultiplyRun(r, &r->sweep.emit, first, end, &rules[task->step][task->isCold], RowOf(r, step, 0), RowOf(r, step + 1, 0));
  }
}

static void ChunksPart(const void *context, int part, PETSC_UNUSED int parts)
{
  const Loop     *loop  = (const Loop *)context;
  const PetscInt *start = loop->r->wavefront.partStart;

  RunTasks(loop->r, loop->steps, (ArrowRange){start[part], start[part + 1]}, 0, INT64_MAX);
}

/* Tasks of one step near the boundary, which are independent */
static void BoundaryPart(const void *context, int part, int parts)
{
  const Loop      *loop = (const Loop *)context;
  const PetscInt64 all  = WorkOfTasks(loop->r, loop->range.first, loop->range.end);

  RunTasks(loop->r, loop->steps, loop->range, all * part / parts, all * (part + 1) / parts);
}

/* The chunks take all steps of a pass during its first; the other steps have only the rows near the boundary left to do */
static void StageWavefront(Loop loop, ArrowStage stage)
{
  const Resident *r    = loop.r;
  const PetscInt  step = loop.steps->step, within = step % r->wavefront.depth;

  if (stage == ARROW_STAGE_GATHER && step) ClearSums(r, step);
  if (stage == ARROW_STAGE_INTERIOR_LATE && !within) ArrowRunParts(r->sweep.parts, ChunksPart, &loop);
  if (stage != ARROW_STAGE_FINISH) return;
  /* A turn's tasks run by step, and only those of one step may run together */
  for (PetscInt end = r->wavefront.start[within + 2], first = r->wavefront.start[within + 1]; first < end; first = loop.range.end) {
    for (loop.range = (ArrowRange){first, first};
         loop.range.end < end && r->wavefront.tasks[loop.range.end].step == r->wavefront.tasks[first].step;)
      loop.range.end++;
    ArrowRunParts(r->sweep.parts, BoundaryPart, &loop);
  }
  if (step + 1 < loop.steps->count && r->sweep.keepStart[r->sweep.push.ntiles]) ArrowRunParts(r->sweep.parts, GatherPart, &loop);
}

static void PartialsPart(const void *context, int part, int parts)
{
  const Resident  *r = ((const Loop *)context)->r;
  const ArrowRange share =
    ArrowShareOfTiles((ArrowTileWork){{&r->sweep.partial}, 0}, (ArrowRange){0, r->sweep.partial.ntiles}, part, parts);
  const ArrowRule adds = {.flags = ARROW_ADD | ColdUnlessCached(r, ARROW_COLD_IN)};

  MultiplyRun(r, &r->sweep.partial, share.first, share.end, &adds, RowOf(r, r->done, 0), RowOf(r, r->done, 0));
}

static PetscErrorCode ArrowEngineStage_Resident(ArrowEngine engine, ArrowStage stage, PETSC_UNUSED const ArrowOperands *operands,
                                                ArrowSteps *steps)
{
  Resident  *r    = (Resident *)engine->data;
  const Loop loop = {.engine = engine, .r = r, .steps = steps};

  PetscFunctionBegin;
  if (stage != ARROW_STAGE_PARTIALS) (r->wavefront.depth ? StageWavefront : StageSweep)(loop, stage);
  else if (r->sweep.partial.ntiles) ArrowRunParts(engine->parts, PartialsPart, &loop);
  if (stage == ARROW_STAGE_FINISH) r->done++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tile t of the caller's X, row-major and in the precision of the steps */
static const char *FetchTile(const Resident *r, const ArrowOperands *operands, int part, PetscInt t)
{
  const PetscInt     rows    = ArrowRowsInTile(r->sweep.n, t);
  const size_t       first   = (size_t)t * ARROW_TILE;
  PetscScalar *const scalars = ScalarsOfPart(r, part);

  if (operands->byRows) return (const char *)operands->xRows + first * r->row;
  r->kernels->load(operands->x + first, operands->ldx, rows, r->k, UINT32_MAX >> (31 - (rows - 1) / ARROW_STRIP), scalars);
  if (r->precision == MAT_ARROW_PRECISION_NATIVE) return (const char *)scalars;
  r->kernels->toSingle(scalars, (size_t)rows * r->k, (float *)TileOfPart(r, part));
  return TileOfPart(r, part);
}

static void PutTile(const Resident *r, const char *rows, PetscInt t, char *panel)
{
  const size_t bytes = ArrowRowsInTile(r->sweep.n, t) * r->row;

  if (ArrowStreams(r->sweep.n, r->row)) r->kernels->stream(rows, bytes, panel + t * r->row * ARROW_TILE);
  else memcpy(panel + t * r->row * ARROW_TILE, rows, bytes);
}

static void LoadPart(const void *context, int part, int parts)
{
  const Loop      *loop = (const Loop *)context;
  const Resident  *r    = loop->r;
  const ArrowRange share =
    ArrowShareOfTiles((ArrowTileWork){{&r->sweep.push}, 4 * ARROW_TILE}, (ArrowRange){0, ArrowTileCount(r->sweep.n)}, part, parts);

  for (PetscInt t = share.first; t < share.end; t++) {
    const char *const rows = Scale(r, ARROW_SCALE_IN, (size_t)t * ARROW_TILE, ArrowRowsInTile(r->sweep.n, t),
                                   FetchTile(r, loop->operands, part, t), TileOfPart(r, part));

    PutTile(r, rows, t, r->panels[0]);
    if (r->keepsFirst) PutTile(r, rows, t, r->first);
    if (r->sweep.gatherStrips[t]) GatherTile(r, part, 0, t, rows);
  }
  r->kernels->fence();
}

static PetscErrorCode ArrowEngineLoad_Resident(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps)
{
  Resident *r = (Resident *)engine->data;

  PetscFunctionBegin;
  r->k          = operands->k;
  r->precision  = operands->precision;
  r->row        = r->k * ArrowScalarBytes(r->precision);
  r->done       = 0;
  r->keepsFirst = ArrowStepsHaveTerm(steps, steps->d);
  ClearSums(r, 0);
  ArrowRunParts(engine->parts, LoadPart, &(Loop){.r = r, .operands = operands});
  CollectSums(r, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StorePart(const void *context, int part, int parts)
{
  const Resident      *r        = ((const Loop *)context)->r;
  const ArrowOperands *operands = ((const Loop *)context)->operands;
  const PetscInt       m        = r->sweep.m;
  const ArrowRange     share    = ArrowShareOfTiles((ArrowTileWork){.perTile = 1}, (ArrowRange){0, ArrowTileCount(m)}, part, parts);
  const PetscBool      isSingle = (PetscBool)(r->precision == MAT_ARROW_PRECISION_SINGLE);

  for (PetscInt t = share.first; t < share.end; t++) {
    /* A column-major y wants the strip before the tile too */
    const size_t carry = t > share.first && !operands->byRows ? ARROW_STRIP : 0, first = (size_t)t * ARROW_TILE - carry,
                 count         = carry + ArrowRowsInTile(m, t);
    PetscScalar *const scalars = ScalarsOfPart(r, part) - carry * r->k;
    char *const       room = operands->byRows ? (char *)operands->yRows + first * r->row : isSingle ? TileOfPart(r, part) : (char *)scalars;
    const char *const rows = Scale(r, ARROW_SCALE_OUT, first, count, RowOf(r, r->done, (PetscInt)first), room);

    if (operands->byRows) {
      if (rows != room) memcpy(room, rows, count * r->row);
      continue;
    }
    if (isSingle) r->kernels->fromSingle((const float *)rows, count * r->k, scalars);
    ArrowStoreTile(r->kernels, (isSingle ? scalars : (const PetscScalar *)rows) + carry * r->k, m, t, share.first, share.end, operands);
  }
  r->kernels->fence();
}

static PetscErrorCode ArrowEngineStore_Resident(ArrowEngine engine, const ArrowOperands *operands)
{
  PetscFunctionBegin;
  ArrowRunParts(engine->parts, StorePart, &(Loop){.r = (const Resident *)engine->data, .operands = operands});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Resident(ArrowEngine engine)
{
  Resident *r = (Resident *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowWavefrontDestroy(&r->wavefront));
  PetscCall(ArrowMissesDestroy(&r->misses));
  PetscCall(ArrowScalingSet(&r->scaling, r->kernels, 0, NULL));
  PetscCall(ArrowSweepDestroy(&r->sweep));
  PetscCall(PetscFree(r->allocation));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendResident = {
  .takesUnweighted = PETSC_TRUE,
  .widest          = PETSC_MAX_INT,
  .panels          = &ArrowPanelOpsCPU,
  .create          = ArrowEngineCreate_Resident,
  .setvalues       = ArrowEngineSetValues_Resident,
  .reserve         = ArrowEngineReserve_Resident,
  .buffers         = ArrowEngineBuffers_Resident,
  .stage           = ArrowEngineStage_Resident,
  .load            = ArrowEngineLoad_Resident,
  .store           = ArrowEngineStore_Resident,
  .destroy         = ArrowEngineDestroy_Resident,
};
