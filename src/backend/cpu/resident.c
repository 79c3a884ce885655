/* The CPU back end for steps. X stays row-major in two panels: step t reads panel t % 2, and writes the other over X(t - 1).
   It runs a sweep for each step, or a wavefront for several at a time. */
#include "backend/cpu/cpu.h"
#include "backend/cpu/panels.h"
#include "backend/cpu/wavefront.h"

enum { ENTRIES_BETWEEN_POLLS = 1 << 15 };
/* Bytes of a panel up to which the second-level cache holds it. For the shortest rows, prefetching costs as much as multiplying, and pays
   only further out. */
enum { CACHED_BYTES = 512 << 10, SHORT_ROW = 16, CACHED_BYTES_OF_SHORT_ROWS = 2 << 20 };

typedef struct {
  ArrowSweep          sweep;
  ArrowWavefront      wavefront;
  const ArrowKernels *kernels;
  char               *allocation;
  char               *panels[2], *first; /* the last holds X(0), for the term d */
  char               *tile;
  PetscScalar        *scalars; /* a tile in PETSc's precision, with one more strip before it */

  /* Of the steps that are running */
  PetscInt          k, done;
  MatArrowPrecision precision;
  size_t            row; /* bytes */
} Resident;

static PetscErrorCode ArrowEngineCreate_Resident(ArrowEngine engine, const ArrowShare *share, PetscBool *fits)
{
  Resident *r;

  PetscFunctionBegin;
  PetscCall(PetscNew(&r));
  engine->data = r;
  r->kernels   = ArrowGetKernels(engine->kernel);
  if (engine->overlapsSteps) PetscCall(ArrowWavefrontCreate(share, engine->expectedRowBytes, &r->wavefront));
  if (r->wavefront.depth) PetscCall(ArrowSweepCreateWithTiles(share, r->wavefront.ntiles, r->wavefront.tileOfRow, &r->sweep));
  else PetscCall(ArrowSweepCreate(share, PETSC_TRUE, &r->sweep));
  PetscCall(PetscFree(r->wavefront.tileOfRow));
  if (engine->overlapsSteps) PetscCall(ArrowAnyRank(engine->comm, (PetscBool)(r->wavefront.depth > 0), &engine->overlapsSteps));
  PetscCall(PetscSNPrintf(engine->description, sizeof(engine->description), "cpu, %s%s", r->kernels->name,
                          engine->overlapsSteps ? ", several steps a pass" : ""));
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineSetValues_Resident(ArrowEngine engine, const ArrowValues *values)
{
  PetscFunctionBegin;
  ArrowSweepSetValues(&((Resident *)engine->data)->sweep, values);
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
  PetscCall(ArrowAllocatePanels(2 * panel + first + 2 * tile + strip, &r->allocation, &engine->workMemory, &start));
  r->panels[0] = start;
  r->panels[1] = start + panel;
  r->first     = start + 2 * panel;
  r->tile      = r->first + first;
  r->scalars   = (PetscScalar *)(r->tile + tile + strip);
  if (engine->room.hasSingle) {
    PetscCall(ArrowTilesMakeSingle(&r->sweep.push));
    PetscCall(ArrowTilesMakeSingle(&r->sweep.partial));
    PetscCall(ArrowTilesMakeSingle(&r->sweep.emit));
  }
  engine->planMemory = ArrowSweepMemory(&r->sweep) + r->wavefront.start[r->wavefront.depth + 1] * sizeof(ArrowTask);
  *fits              = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline char *RowOf(const Resident *r, PetscInt step, PetscInt row)
{
  return r->panels[step % 2] + row * r->row;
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

/* From tile t of X(step): fills the outbox and pushes into the sums, for the step that reads it */
static void GatherTile(const Resident *r, PetscInt step, PetscInt t, const char *rows)
{
  const ArrowSweep *sweep = &r->sweep;
  const PetscInt    keep  = sweep->keepStart[t];

  r->kernels->copy(sweep->keepStart[t + 1] - keep, sweep->keepFrom + keep, sweep->keepTo + keep, r->row,
                   ArrowStreams(sweep->map.ghosts - sweep->map.outbox, r->row), rows, RowOf(r, step, 0));
  MultiplyRun(r, &sweep->push, t, t + 1, &(ArrowRule){.flags = ARROW_ADD}, rows, RowOf(r, step, 0));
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

/* A caller's sigma sees PetscScalar, whatever the precision */
static void ApplySigma(const Resident *r, ArrowSteps *steps, PetscInt t, PetscInt rows, char *values)
{
  const PetscBool isSingle = (PetscBool)(r->precision == MAT_ARROW_PRECISION_SINGLE);

  if (isSingle) r->kernels->fromSingle((const float *)values, (size_t)rows * r->k, r->scalars);
  ArrowApplySigma(steps, steps->host, t * ARROW_TILE, rows, r->k, isSingle ? r->scalars : (PetscScalar *)values, NULL);
  if (isSingle) r->kernels->toSingle(r->scalars, (size_t)rows * r->k, (float *)values);
}

/* A large X is written past the cache: at once, or by way of r->tile if the tile is needed again first. The term c has brought
   the rows into cache anyway. */
static void StepTile(const Resident *r, ArrowSteps *steps, PetscInt t)
{
  const PetscInt  step = steps->step, rows = ArrowRowsInTile(r->sweep.m, t);
  ArrowRule       rule     = RuleOfStep(r, steps, step, t * ARROW_TILE);
  const PetscBool hasSigma = (PetscBool)(steps->host && !steps->isReLU),
                  gathers  = (PetscBool)(step + 1 < steps->count && r->sweep.gatherStrips[t]);
  const PetscBool streams  = (PetscBool)(ArrowStreams(r->sweep.m, r->row) && !(rule.flags & ARROW_TERM_C));
  const PetscBool isDirect = (PetscBool)(!streams || (!hasSigma && !gathers && r->row % ARROW_LINE == 0));
  char *const next = RowOf(r, step + 1, t * ARROW_TILE), *const out = isDirect ? next : r->tile;

  rule.flags |=
    ColdUnlessCached(r, streams ? ARROW_COLD_IN : ARROW_COLD_IN | ARROW_COLD_OUT) | (streams && isDirect ? ARROW_PAST_CACHE : 0);
  MultiplyRun(r, &r->sweep.emit, t, t + 1, &rule, RowOf(r, step, 0), out);
  if (hasSigma) ApplySigma(r, steps, t, rows, out);
  if (gathers) GatherTile(r, step + 1, t, out);
  if (!isDirect) r->kernels->stream(out, rows * r->row, next);
}

static PetscErrorCode StepTiles(ArrowEngine engine, ArrowSteps *steps, PetscInt first, PetscInt end, PetscBool polls)
{
  const Resident *r       = (const Resident *)engine->data;
  const PetscInt  between = 1 + ENTRIES_BETWEEN_POLLS / ARROW_TILE / r->k;

  PetscFunctionBegin;
  for (PetscInt t = first; t < end; t++) {
    if (polls && (t - first) % between == 0) PetscCall(ArrowKeepMessagesMoving(engine));
    StepTile(r, steps, t);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StageSweep(ArrowEngine engine, ArrowStage stage, ArrowSteps *steps)
{
  const Resident *r        = (const Resident *)engine->data;
  const PetscInt *interior = r->sweep.interior, middle = engine->staged ? (interior[0] + interior[1]) / 2 : interior[0];

  PetscFunctionBegin;
  /* This step's outbox was filled as its X was written */
  if (stage == ARROW_STAGE_GATHER) ClearSums(r, steps->step + 1);
  if (stage == ARROW_STAGE_INTERIOR_EARLY) PetscCall(StepTiles(engine, steps, interior[0], middle, PETSC_TRUE));
  if (stage == ARROW_STAGE_INTERIOR_LATE) PetscCall(StepTiles(engine, steps, middle, interior[1], PETSC_TRUE));
  if (stage == ARROW_STAGE_FINISH) {
    PetscCall(StepTiles(engine, steps, 0, interior[0], PETSC_FALSE));
    PetscCall(StepTiles(engine, steps, interior[1], r->sweep.emit.ntiles, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tasks of one phase of the pass that starts at step `origin`. The last pass leaves out those beyond the last step. */
static void RunTasks(const Resident *r, const ArrowSteps *steps, PetscInt origin, PetscInt phase)
{
  const ArrowWavefront *wavefront = &r->wavefront;
  const PetscInt        depth     = PetscMin(wavefront->depth, steps->count - origin);
  ArrowRule             rules[ARROW_DEEPEST][2];

  for (PetscInt step = 0; step < depth; step++) {
    rules[step][0] = rules[step][1] = RuleOfStep(r, steps, origin + step, 0);
    rules[step][1].flags |= ARROW_COLD_IN | ARROW_COLD_OUT;
  }
  for (const ArrowTask *task = wavefront->tasks + wavefront->start[phase]; task < wavefront->tasks + wavefront->start[phase + 1]; task++) {
    const PetscInt step = origin + task->step;

    if (task->step < depth)
      MultiplyRun(r, &r->sweep.emit, task->first, task->end, &rules[task->step][task->isCold], RowOf(r, step, 0), RowOf(r, step + 1, 0));
  }
}

/* The chunks take all steps of a pass during its first; the other steps have only the rows near the boundary left to do */
static void StageWavefront(const Resident *r, ArrowStage stage, const ArrowSteps *steps)
{
  const PetscInt step = steps->step, within = step % r->wavefront.depth;

  if (stage == ARROW_STAGE_GATHER && step) {
    ClearSums(r, step);
    for (PetscInt t = 0; t < r->sweep.push.ntiles; t++) {
      if (r->sweep.gatherStrips[t]) GatherTile(r, step, t, RowOf(r, step, t * ARROW_TILE));
    }
  }
  if (stage == ARROW_STAGE_INTERIOR_LATE && !within) RunTasks(r, steps, step, 0);
  if (stage == ARROW_STAGE_FINISH) RunTasks(r, steps, step - within, within + 1);
}

static PetscErrorCode ArrowEngineStage_Resident(ArrowEngine engine, ArrowStage stage, PETSC_UNUSED const ArrowOperands *operands,
                                                ArrowSteps *steps)
{
  Resident *r = (Resident *)engine->data;

  PetscFunctionBegin;
  if (stage == ARROW_STAGE_PARTIALS) {
    const ArrowRule adds = {.flags = ARROW_ADD | ColdUnlessCached(r, ARROW_COLD_IN)};

    MultiplyRun(r, &r->sweep.partial, 0, r->sweep.partial.ntiles, &adds, RowOf(r, r->done, 0), RowOf(r, r->done, 0));
  } else if (r->wavefront.depth) StageWavefront(r, stage, steps);
  else PetscCall(StageSweep(engine, stage, steps));
  if (stage == ARROW_STAGE_FINISH) r->done++;
  r->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tile t of the caller's X, row-major and in the precision of the steps */
static const char *FetchTile(const Resident *r, const ArrowOperands *operands, PetscInt t)
{
  const PetscInt rows  = ArrowRowsInTile(r->sweep.n, t);
  const size_t   first = (size_t)t * ARROW_TILE;

  if (operands->byRows) return (const char *)operands->xRows + first * r->row;
  r->kernels->load(operands->x + first, operands->ldx, rows, r->k, UINT32_MAX >> (31 - (rows - 1) / ARROW_STRIP), r->scalars);
  if (r->precision == MAT_ARROW_PRECISION_NATIVE) return (const char *)r->scalars;
  r->kernels->toSingle(r->scalars, (size_t)rows * r->k, (float *)r->tile);
  return r->tile;
}

static void PutTile(const Resident *r, const char *rows, PetscInt t, char *panel)
{
  const size_t bytes = ArrowRowsInTile(r->sweep.n, t) * r->row;

  if (ArrowStreams(r->sweep.n, r->row)) r->kernels->stream(rows, bytes, panel + t * r->row * ARROW_TILE);
  else memcpy(panel + t * r->row * ARROW_TILE, rows, bytes);
}

static PetscErrorCode ArrowEngineLoad_Resident(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps)
{
  Resident       *r          = (Resident *)engine->data;
  const PetscBool keepsFirst = ArrowStepsHaveTerm(steps, steps->d);

  PetscFunctionBegin;
  r->k         = operands->k;
  r->precision = operands->precision;
  r->row       = r->k * ArrowScalarBytes(r->precision);
  r->done      = 0;
  ClearSums(r, 0);
  for (PetscInt t = 0; t < ArrowTileCount(r->sweep.n); t++) {
    const char *const rows = FetchTile(r, operands, t);

    PutTile(r, rows, t, r->panels[0]);
    if (keepsFirst) PutTile(r, rows, t, r->first);
    if (r->sweep.gatherStrips[t]) GatherTile(r, 0, t, rows);
  }
  r->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineStore_Resident(ArrowEngine engine, const ArrowOperands *operands)
{
  const Resident *r = (const Resident *)engine->data;
  const PetscInt  m = r->sweep.m, ntiles = ArrowTileCount(m);
  const size_t    strip = (size_t)ARROW_STRIP * r->k;

  PetscFunctionBegin;
  if (operands->byRows && m) memcpy(operands->yRows, RowOf(r, r->done, 0), m * r->row);
  for (PetscInt t = 0; t < ntiles && !operands->byRows; t++) {
    const char *const rows  = RowOf(r, r->done, t * ARROW_TILE);
    const size_t      carry = t ? strip : 0;

    if (r->precision == MAT_ARROW_PRECISION_SINGLE)
      r->kernels->fromSingle((const float *)rows - carry * ARROW_PARTS, carry + (size_t)ArrowRowsInTile(m, t) * r->k, r->scalars - carry);
    ArrowStoreTile(r->kernels, r->precision == MAT_ARROW_PRECISION_SINGLE ? r->scalars : (const PetscScalar *)rows, m, t, 0, ntiles,
                   operands);
  }
  r->kernels->fence();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowEngineDestroy_Resident(ArrowEngine engine)
{
  Resident *r = (Resident *)engine->data;

  PetscFunctionBegin;
  PetscCall(ArrowWavefrontDestroy(&r->wavefront));
  PetscCall(ArrowSweepDestroy(&r->sweep));
  PetscCall(PetscFree(r->allocation));
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBackend ArrowBackendResident = {
  .widest    = PETSC_MAX_INT,
  .create    = ArrowEngineCreate_Resident,
  .setvalues = ArrowEngineSetValues_Resident,
  .reserve   = ArrowEngineReserve_Resident,
  .buffers   = ArrowEngineBuffers_Resident,
  .stage     = ArrowEngineStage_Resident,
  .load      = ArrowEngineLoad_Resident,
  .store     = ArrowEngineStore_Resident,
  .destroy   = ArrowEngineDestroy_Resident,
};
