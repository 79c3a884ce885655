/* One level of the decomposition (sections 4 and 5.1 of the paper): its order, and the nonzeros that fall in its arrow. */
#include "decompose/level.h"
#include "arrange/arrange.h"
#include "partition/partition.h"

PetscMPIInt ArrowBlockPart(PetscInt block, PetscInt width, PetscInt rows, PetscMPIInt parts)
{
  const PetscInt blocks = PetscMax(rows - 1, 0) / width + 1;

  return (PetscMPIInt)((PetscInt64)PetscMin(block, blocks - 1) * parts / blocks);
}

static inline PetscBool IsInside(const MatArrowLevelInfo *info, PetscInt row, PetscInt column, PetscBool sameOwner)
{
  if (row < info->head || column < info->head) return PETSC_TRUE;
  if (info->shape == MAT_ARROW_LEVEL_OWNED) return sameOwner;
  if (info->shape == MAT_ARROW_LEVEL_BAND) return (PetscBool)(PetscAbsInt(row - column) <= info->width);
  return (PetscBool)(row / info->width == column / info->width);
}

PetscErrorCode ArrowLevelHolds(const ArrowLevel *level, PetscInt index, PetscBool take, ArrowPlacement *placement, char pending[],
                               PetscInt64 *count)
{
  const MatArrowLevelInfo *info   = &level->info;
  const ArrowPattern       p      = placement->pattern;
  const PetscBool          places = (PetscBool)(take && info->width > 0 && info->shape != MAT_ARROW_LEVEL_COVER);
  /* Level 0 also holds the diagonal entries of rows that are otherwise empty */
  const PetscInt rows   = index ? info->rows : p->rows->N;
  PetscInt      *bySlot = NULL;

  PetscFunctionBegin;
  if (level->position) PetscCall(ArrowPatternSpread(p, level->position, &bySlot));
  *count = 0;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (!pending[e]) continue;
      const PetscInt s = p->slot[e], row = bySlot ? bySlot[i] : 0, column = bySlot ? bySlot[s] : 0;

      if (info->shape != MAT_ARROW_LEVEL_COVER && !IsInside(info, row, column, (PetscBool)(placement->rowPart[i] == placement->colPart[s])))
        continue;
      ++*count;
      if (take) pending[e] = 0;
      /* A head row is cut up among the blocks of its columns */
      if (places)
        placement->place[e] = ArrowBlockPart((row < info->head ? column : row) / info->width, info->width, rows, placement->parts.count);
    }
  }
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, count));
  PetscCall(PetscFree(bySlot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the head and the empty vertices their positions, and marks them in `skip` */
static PetscErrorCode PlaceHeadAndEmpty(ArrowPattern graph, PetscBool prune, MatArrowLevelInfo *info, PetscInt skip[], PetscInt position[])
{
  PetscInt64 active = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < graph->m; i++) {
    skip[i] = -ArrowPatternRowLength(graph, i);
    active += skip[i] < 0;
  }
  PetscCall(ArrowReduce(graph->comm, MPI_SUM, 1, &active));
  PetscCall(ArrowOffsetsByKey(graph->comm, graph->m, skip, NULL, position));
  for (PetscInt i = 0; i < graph->m; i++) skip[i] = !skip[i] || (prune && position[i] < info->head);
  info->rows = (PetscInt)active;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `auto` tries each arrangement in order of cost, while the best so far leaves over a hundredth of the entries */
static PetscErrorCode ListCandidates(const ArrowMethod *method, int *n, MatArrowArrangement kinds[])
{
  PetscBool haveSeparators;

  PetscFunctionBegin;
  *n = 0;
  if (method->arrangement != MAT_ARROW_ARRANGEMENT_AUTO) kinds[(*n)++] = method->arrangement;
  else if (method->width == PETSC_DECIDE) kinds[(*n)++] = MAT_ARROW_ARRANGEMENT_FOREST;
  else {
    PetscCall(ArrowHavePartitioner(method->parent, PETSC_FALSE, &haveSeparators));
    kinds[(*n)++] = MAT_ARROW_ARRANGEMENT_NATURAL;
    kinds[(*n)++] = MAT_ARROW_ARRANGEMENT_FOREST;
    if (haveSeparators) kinds[(*n)++] = MAT_ARROW_ARRANGEMENT_SEPARATOR;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLevelArrange(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt index, ArrowLevel *level,
                                 MatArrowArrangement *used)
{
  const ArrowPattern  p = placement->pattern;
  ArrowPattern        graph;
  ArrowLevel          trial;
  MatArrowArrangement kinds[3];
  int                 nkinds;
  PetscInt           *skip, *fixed;
  PetscInt64          best = -1, entries = ArrowPatternEntries(p), open = 0;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreateGraph(p, pending, &graph));
  PetscCall(PetscMalloc2(p->m, &skip, p->m, &fixed));
  PetscCall(PlaceHeadAndEmpty(graph, method->prune, &level->info, skip, fixed));
  if (level->info.width == PETSC_DECIDE) level->info.width = PetscMax(level->info.rows - 1, 0) / placement->parts.count + 1;
  for (PetscInt e = 0; e < ArrowPatternEntries(p); e++) open += pending[e];
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &open));
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &entries));
  PetscCall(ListCandidates(method, &nkinds, kinds));
  PetscCall(PetscMalloc1(p->m + 1, &level->position));
  trial = *level;
  PetscCall(PetscMalloc1(p->m + 1, &trial.position));
  for (int t = 0; t < nkinds && (!t || open - best > entries / 100); t++) {
    const ArrowArrangeRequest request = {kinds[t], ArrowHashPair((uint64_t)method->seed, (uint64_t)index), level->info.width / 4,
                                         method->parent};
    const PetscInt            pruned  = method->prune ? PetscMin(level->info.head, level->info.rows) : 0;
    PetscInt64                held    = 0;

    PetscCall(ArrowArrange(graph, skip, &request, trial.position));
    for (PetscInt i = 0; i < p->m; i++) trial.position[i] = skip[i] ? fixed[i] : pruned + trial.position[i];
    if (nkinds > 1) PetscCall(ArrowLevelHolds(&trial, index, PETSC_FALSE, placement, pending, &held));
    if (held <= best) continue;
    best  = held;
    *used = kinds[t];
    PetscCall(PetscArraycpy(level->position, trial.position, p->m));
  }
  PetscCall(PetscFree(trial.position));
  PetscCall(PetscFree2(skip, fixed));
  PetscCall(ArrowPatternDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}
