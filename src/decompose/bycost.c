/* The default decomposition, which has no fixed width. It is ours, not the paper's.

   Level 0 keeps the rows where they are. A vertex cover (place/cover.c) decides which rows travel, and those that stand for many
   nonzeros are the head. A further level is arranged as in the paper, and is kept only if the busiest part then moves less. */
#include "decompose/level.h"
#include "partition/cells.h"

/* A further level moves each of its rows twice, so the cover must move clearly more than that for one to be worth building */
static const double LEVEL_COST = 2.5, LEVEL_GAIN = 0.9, LEVEL_IMBALANCE = 1.1;

/* One travelling copy of a head vertex stands for at least this many entries, and this many times a mean row's */
enum { HEAD_ENTRIES = 16, HEAD_ROWS = 4 };

/* Level 0 in the owners' layout. The cover decides by cost which rows travel; those that stand for many entries are the head. */
static PetscErrorCode ChooseHead(ArrowPlacement *placement, const char pending[], PetscInt64 entries, ArrowLevel *level)
{
  const ArrowPattern p    = placement->pattern;
  PetscInt64         head = 0;
  PetscInt          *hubs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost + 1, &hubs));
  PetscCall(ArrowPlaceByCover(placement, pending, (PetscInt)PetscMax(HEAD_ENTRIES, HEAD_ROWS * entries / PetscMax(p->rows->N, 1)), hubs));
  for (PetscInt t = 0; t < placement->handed.count; t++) hubs[placement->handed.stretches[t].row] = 1;
  PetscCall(ArrowPatternCollect(p, MPI_SUM, hubs));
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

static PetscErrorCode MayPay(const ArrowMethod *method, const ArrowPlacement *placement, const char pending[], const MatArrowCost *cost,
                             PetscBool *mayPay)
{
  const ArrowPattern p         = placement->pattern;
  PetscInt64         rows      = 0;
  PetscBool          isTangled = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->m; i++) rows += memchr(pending + p->start[i], 1, ArrowPatternRowLength(p, i)) != NULL;
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &rows));
  *mayPay = (PetscBool)(rows && (double)cost->totalTraffic > LEVEL_COST * (double)rows);
  /* A level holds little of a graph without small cuts, and trying one would double the set-up */
  if (*mayPay && method->products == PETSC_DECIDE) PetscCall(ArrowIsTangled(p, placement->parts.count, &isTangled));
  if (isTangled) *mayPay = PETSC_FALSE;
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

PetscErrorCode ArrowDecomposeByCost(const ArrowMethod *method, ArrowPlacement *placement, PetscBool isGraph, char pending[],
                                    PetscInt64 left, ArrowDecomposition *decomposition)
{
  ArrowLevel   first = {.info = {.shape = MAT_ARROW_LEVEL_OWNED, .rows = placement->pattern->rows->N}};
  MatArrowCost cost;
  PetscInt64   leftOut = placement->pattern->leftOut, handed = 0;
  /* On two parts the cover moves a row at most twice already */
  PetscBool pays = (PetscBool)(isGraph && placement->parts.count > 2);

  PetscFunctionBegin;
  for (PetscInt t = 0; t < placement->handed.count; t++) handed += placement->handed.stretches[t].entries;
  PetscCall(ArrowReduce(placement->pattern->comm, MPI_SUM, 1, &leftOut));
  PetscCall(ArrowReduce(placement->pattern->comm, MPI_SUM, 1, &handed));
  if (isGraph && method->prune && method->maxLevels != 1) PetscCall(ChooseHead(placement, pending, left + leftOut + handed, &first));
  else PetscCall(ArrowPlaceByCover(placement, pending, 0, NULL));
  if (method->maxLevels != 1) PetscCall(ArrowTakeLevel(&first, placement, pending, &left, decomposition));
  if (pays) PetscCall(ArrowPlacementCost(placement, PETSC_TRUE, &cost));
  while (pays && left && (method->maxLevels == PETSC_DECIDE || decomposition->nlevels + 1 < method->maxLevels)) {
    PetscCall(MayPay(method, placement, pending, &cost, &pays));
    if (pays) PetscCall(TryFurtherLevel(method, placement, pending, &left, &cost, decomposition, &pays));
  }
  if (left || !decomposition->nlevels || (handed && !isGraph))
    PetscCall(ArrowTakeRemainder(placement, isGraph, pending, &left, decomposition));
  /* The ranks' own blocks lie in level 0, and so do handed rows, as part of its head. Only a graph has a head. */
  decomposition->levels[0].info.nonzeros += leftOut;
  decomposition->levels[isGraph ? 0 : decomposition->nlevels - 1].info.nonzeros += handed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
