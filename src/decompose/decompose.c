#include "decompose/decompose.h"
#include "sys/log.h"

/* A further level moves each of its rows twice, so the cover must move clearly more than that for one to be worth building */
static const double LEVEL_COST = 2.5, LEVEL_GAIN = 0.9, LEVEL_IMBALANCE = 1.1;

/* One travelling copy of a head vertex stands for at least this many entries, and this many times a mean row's */
enum { HEAD_ENTRIES = 16, HEAD_ROWS = 4 };

PetscErrorCode ArrowDecompositionAppend(ArrowDecomposition *decomposition, const ArrowLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((decomposition->nlevels + 1) * sizeof(ArrowLevel), &decomposition->levels));
  decomposition->levels[decomposition->nlevels++] = *level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDecompositionDestroy(ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < decomposition->nlevels; l++) PetscCall(PetscFree(decomposition->levels[l].position));
  PetscCall(PetscFree(decomposition->levels));
  decomposition->nlevels = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkAll(ArrowPattern pattern, char *pending[], PetscInt64 *count)
{
  PetscFunctionBegin;
  *count = ArrowPatternEntries(pattern);
  PetscCall(PetscMalloc1(*count + 1, pending));
  memset(*pending, 1, (size_t)*count);
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the pending entries that the level holds into it, and the level into the decomposition */
static PetscErrorCode TakeLevel(ArrowLevel *level, ArrowPlacement *placement, char pending[], PetscInt64 *left,
                                ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  PetscCall(ArrowLevelHolds(level, decomposition->nlevels, PETSC_TRUE, placement, pending, &level->info.nonzeros));
  *left -= level->info.nonzeros;
  PetscCall(ArrowDecompositionAppend(decomposition, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the vertices that the pending entries touch, and puts them first */
static PetscErrorCode CompactLevel(ArrowPattern p, const char pending[], ArrowLevel *level)
{
  PetscInt  *touched;
  PetscInt64 rows = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost + 1, &touched));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (pending[e]) touched[i] = touched[p->slot[e]] = 1;
    }
  }
  PetscCall(ArrowPatternCollect(p, touched));
  for (PetscInt i = 0; i < p->m; i++) {
    touched[i] = !touched[i];
    rows += !touched[i];
  }
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &rows));
  level->info.rows = (PetscInt)rows;
  PetscCall(PetscMalloc1(p->m + 1, &level->position));
  PetscCall(ArrowOffsetsByKey(p->comm, p->m, touched, NULL, level->position));
  PetscCall(PetscFree(touched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last level: whatever remains, wherever it has been placed */
static PetscErrorCode TakeRemainder(ArrowPlacement *placement, PetscBool compact, char pending[], PetscInt64 *left,
                                    ArrowDecomposition *decomposition)
{
  ArrowLevel level = {.info = {.shape = MAT_ARROW_LEVEL_COVER, .rows = placement->pattern->rows->N}};

  PetscFunctionBegin;
  if (compact) PetscCall(CompactLevel(placement->pattern, pending, &level));
  PetscCall(TakeLevel(&level, placement, pending, left, decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The published algorithm */
static PetscErrorCode DecomposeByWidth(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt64 left,
                                       ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  do {
    const PetscInt index = decomposition->nlevels;
    ArrowLevel     level = {
          .info = {.shape = method->band ? MAT_ARROW_LEVEL_BAND : MAT_ARROW_LEVEL_BLOCKS, .head = method->width, .width = method->width}};
    MatArrowArrangement used;
    PetscInt64          held = left;

    PetscCall(ArrowLevelArrange(method, placement, pending, index, &level, &used));
    if (!index) decomposition->arrangement = used;
    if (index + 1 == method->maxLevels) PetscCall(ArrowLevelHolds(&level, index, PETSC_FALSE, placement, pending, &held));
    if (held < left) {
      level.info.shape = MAT_ARROW_LEVEL_COVER;
      level.info.head = level.info.width = 0;
      PetscCall(ArrowPlaceByCover(placement, pending, 0, NULL));
    }
    PetscCall(TakeLevel(&level, placement, pending, &left, decomposition));
  } while (left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyKnownLevels(ArrowPlacement *placement, char pending[], PetscInt64 left, ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < decomposition->nlevels; l++) {
    ArrowLevel *level = &decomposition->levels[l];

    if (level->info.shape == MAT_ARROW_LEVEL_COVER) PetscCall(ArrowPlaceByCover(placement, pending, 0, NULL));
    PetscCall(ArrowLevelHolds(level, l, PETSC_TRUE, placement, pending, &level->info.nonzeros));
    left -= level->info.nonzeros;
  }
  PetscCheck(!left, placement->pattern->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The stored levels miss %" PetscInt64_FMT " nonzeros of this matrix", left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Level 0 in the owners' layout. The cover decides by cost which rows travel; those that stand for many entries are the head. */
static PetscErrorCode ChooseHead(ArrowPlacement *placement, const char pending[], PetscInt64 entries, ArrowLevel *level)
{
  const ArrowPattern p    = placement->pattern;
  PetscInt64         head = 0;
  PetscInt          *hubs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost + 1, &hubs));
  PetscCall(ArrowPlaceByCover(placement, pending, (PetscInt)PetscMax(HEAD_ENTRIES, HEAD_ROWS * entries / PetscMax(p->rows->N, 1)), hubs));
  PetscCall(ArrowPatternCollect(p, hubs));
  for (PetscInt i = 0; i < p->m; i++) {
    head += hubs[i] > 0;
    hubs[i] = !hubs[i];
  }
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &head));
  level->info.head = (PetscInt)head;
  if (head) {
    PetscCall(PetscMalloc1(p->m + 1, &level->position));
    PetscCall(ArrowOffsetsByKey(p->comm, p->m, hubs, NULL, level->position));
  }
  PetscCall(PetscFree(hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MayPay(ArrowPattern p, const char pending[], const MatArrowCost *cost, PetscBool *mayPay)
{
  PetscInt64 rows = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->m; i++) rows += memchr(pending + p->start[i], 1, ArrowPatternRowLength(p, i)) != NULL;
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &rows));
  *mayPay = (PetscBool)(rows && (double)cost->totalTraffic > LEVEL_COST * (double)rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arranges the remainder in one block a part, covers what that leaves, and keeps the result if the busiest part gains */
static PetscErrorCode TryFurtherLevel(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt64 *left,
                                      MatArrowCost *cost, ArrowDecomposition *decomposition, PetscBool *pays)
{
  const PetscInt      entries = ArrowPatternEntries(placement->pattern);
  ArrowLevel          level   = {.info = {.shape = MAT_ARROW_LEVEL_BLOCKS, .width = PETSC_DECIDE}};
  ArrowPlacement      trial   = *placement;
  MatArrowArrangement used;
  MatArrowCost        trialCost;
  char               *rest;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(entries, &trial.place, entries, &rest));
  PetscCall(PetscArraycpy(trial.place, placement->place, entries));
  PetscCall(PetscArraycpy(rest, pending, entries));
  PetscCall(ArrowLevelArrange(method, &trial, rest, decomposition->nlevels, &level, &used));
  PetscCall(ArrowLevelHolds(&level, decomposition->nlevels, PETSC_TRUE, &trial, rest, &level.info.nonzeros));
  PetscCall(ArrowPlaceByCover(&trial, rest, 0, NULL));
  PetscCall(ArrowPlacementCost(&trial, PETSC_TRUE, &trialCost));
  *pays = (PetscBool)((double)trialCost.traffic < LEVEL_GAIN * (double)cost->traffic &&
                      (double)trialCost.work < LEVEL_IMBALANCE * (double)cost->work);
  if (*pays) {
    PetscCall(PetscArraycpy(placement->place, trial.place, entries));
    PetscCall(PetscArraycpy(pending, rest, entries));
    PetscCall(ArrowDecompositionAppend(decomposition, &level));
    *left -= level.info.nonzeros;
    *cost = trialCost;
  } else PetscCall(PetscFree(level.position));
  PetscCall(PetscFree2(trial.place, rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DecomposeByCost(const ArrowMethod *method, ArrowPlacement *placement, PetscBool isGraph, char pending[],
                                      PetscInt64 left, ArrowDecomposition *decomposition)
{
  ArrowLevel   first = {.info = {.shape = MAT_ARROW_LEVEL_OWNED, .rows = placement->pattern->rows->N}};
  MatArrowCost cost;
  /* On two parts the cover moves a row at most twice already */
  PetscBool pays = (PetscBool)(isGraph && placement->parts.count > 2);

  PetscFunctionBegin;
  if (isGraph && method->prune && method->maxLevels != 1) PetscCall(ChooseHead(placement, pending, left, &first));
  else PetscCall(ArrowPlaceByCover(placement, pending, 0, NULL));
  if (method->maxLevels != 1) PetscCall(TakeLevel(&first, placement, pending, &left, decomposition));
  if (pays) PetscCall(ArrowPlacementCost(placement, PETSC_TRUE, &cost));
  while (pays && left && (method->maxLevels == PETSC_DECIDE || decomposition->nlevels + 1 < method->maxLevels)) {
    PetscCall(MayPay(placement->pattern, pending, &cost, &pays));
    if (pays) PetscCall(TryFurtherLevel(method, placement, pending, &left, &cost, decomposition, &pays));
  }
  if (left || !decomposition->nlevels) PetscCall(TakeRemainder(placement, isGraph, pending, &left, decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDecompose(const ArrowMethod *method, ArrowPlacement *placement, ArrowDecomposition *decomposition)
{
  PetscInt64 entries;
  PetscBool  isGraph;
  char      *pending;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Decompose, 0, 0, 0, 0));
  PetscCall(ArrowPatternIsGraph(placement->pattern, &isGraph));
  PetscCall(MarkAll(placement->pattern, &pending, &entries));
  if (!decomposition->nlevels) decomposition->arrangement = MAT_ARROW_ARRANGEMENT_NATURAL;
  if (decomposition->nlevels) PetscCall(ApplyKnownLevels(placement, pending, entries, decomposition));
  else if (method->algorithm != MAT_ARROW_ALGORITHM_ARROW) {
    if (method->algorithm == MAT_ARROW_ALGORITHM_HP1D) PetscCall(ArrowPlaceHP1D(method, placement));
    else PetscCall(ArrowPlace15D(method, placement));
    PetscCall(TakeRemainder(placement, PETSC_FALSE, pending, &entries, decomposition));
  } else if (method->width != PETSC_DECIDE && isGraph) PetscCall(DecomposeByWidth(method, placement, pending, entries, decomposition));
  else PetscCall(DecomposeByCost(method, placement, isGraph, pending, entries, decomposition));
  PetscCall(PetscFree(pending));
  PetscCall(PetscLogEventEnd(ARROW_Decompose, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDecompositionSelect(const ArrowDecomposition *decomposition, PetscInt level, ArrowPlacement *placement,
                                        char *selected[])
{
  const PetscInt entries = ArrowPatternEntries(placement->pattern);
  PetscInt64     count;
  char          *pending;

  PetscFunctionBegin;
  PetscCall(MarkAll(placement->pattern, &pending, &count));
  PetscCall(PetscMalloc1(entries + 1, selected));
  for (PetscInt l = 0; l <= level; l++) {
    PetscCall(PetscArraycpy(*selected, pending, entries));
    PetscCall(ArrowLevelHolds(&decomposition->levels[l], l, PETSC_TRUE, placement, pending, &count));
  }
  for (PetscInt e = 0; e < entries; e++) (*selected)[e] = (char)((*selected)[e] && !pending[e]);
  PetscCall(PetscFree(pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}
