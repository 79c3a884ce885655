#include "backend/cpu/resident/pencils.h"
#include "backend/cpu/resident/misses.h"
#include "sys/numbering.h"

/* A slab or a pencil has at least so many rows */
enum { SEARCHES = 3, FEWEST_ROWS = ARROW_TILE };
/* Measured: its levels times the mean length of a row, and their bounds. Longer rows make a level thicker. */
enum { LEVELS_TIMES_LENGTH = 112, FEWEST_LEVELS = 6, MOST_LEVELS = 16 };
/* A graph with a level of this share of its rows is a small world, which no order helps */
static const double WIDEST_LEVEL = 0.15;
/* Of the misses for each row: with fewer there is little to gain, and the new order must leave at most this share */
static const double FEWEST_MISSES = 1.6, MOST_LEFT = 0.85;

typedef struct {
  const ArrowOwnGraph *graph;
  PetscInt            *order, *level; /* by place */
  PetscInt            *roots;
  char                *isWaiting;
  PetscInt             thickness; /* in levels */
} Sorter;

/* Puts the rows at these places in breadth-first order, from the last of them. Returns the size of the widest level. */
static PetscInt Search(const Sorter *s, PetscInt first, PetscInt end)
{
  const PetscInt *const start = s->graph->start, *const neighbour = s->graph->neighbour;
  PetscInt back = first, levelEnd = first, level = 0, widest = 0, root = end;

  for (PetscInt at = first; at < end; at++) s->isWaiting[s->roots[at] = s->order[at]] = 1;
  for (PetscInt front = first; front < end; front++) {
    while (front == back) {
      if (s->isWaiting[s->roots[--root]]) s->isWaiting[s->order[back++] = s->roots[root]] = 0;
    }
    if (front == levelEnd) {
      widest   = PetscMax(widest, back - front);
      levelEnd = back;
      level++;
    }
    s->level[front] = level;
    for (PetscInt e = start[s->order[front]], last = start[s->order[front] + 1]; e < last; e++) {
      if (s->isWaiting[neighbour[e]]) s->isWaiting[s->order[back++] = neighbour[e]] = 0;
    }
  }
  return widest;
}

/* Of rows that have been searched once. That ended far out, which is where a good search begins. */
static void Slice(const Sorter *s, PetscInt first, PetscInt end, int searches) /* NOLINT(misc-no-recursion) */
{
  (void)Search(s, first, end);
  for (PetscInt cut = first; searches > 1 && first < end; first = cut) {
    while (cut < end && (s->level[cut] < s->level[first] + s->thickness || cut - first < FEWEST_ROWS)) cut++;
    (void)Search(s, first, cut);
    Slice(s, first, cut, searches - 1);
  }
}

/* For each row, if the rows take a step in the sorter's order */
static double CountMisses(const Sorter *s, size_t rowBytes)
{
  const ArrowOwnGraph *graph = s->graph;
  ArrowCacheModel      cache = ArrowEmptyCache(rowBytes, s->level);
  const PetscInt       start = cache.clock;

  memset(s->level, 0, graph->n * sizeof(PetscInt));
  for (PetscInt at = 0; at < graph->n; at++) {
    for (PetscInt e = graph->start[s->order[at]]; e < graph->start[s->order[at] + 1]; e++) ArrowReadRow(&cache, graph->neighbour[e]);
  }
  return (double)(cache.clock - start) / (double)graph->n;
}

/* The other rows can then take a step while messages travel */
static void PutBoundaryLast(const Sorter *s)
{
  PetscInt next[] = {0, s->graph->n - s->graph->boundary};

  memcpy(s->roots, s->order, s->graph->n * sizeof(PetscInt));
  for (PetscInt at = 0; at < s->graph->n; at++) s->order[next[s->graph->isBoundary[s->roots[at]] != 0]++] = s->roots[at];
}

static PetscBool Sort(const Sorter *s, size_t rowBytes)
{
  const PetscInt n = s->graph->n;

  for (PetscInt i = 0; i < n; i++) s->order[i] = i;
  const double given = CountMisses(s, rowBytes);

  if (given < FEWEST_MISSES || (double)Search(s, 0, n) > WIDEST_LEVEL * (double)n) return PETSC_FALSE;
  Slice(s, 0, n, SEARCHES);
  PutBoundaryLast(s);
  return (PetscBool)(CountMisses(s, rowBytes) <= MOST_LEFT * given);
}

PetscErrorCode ArrowOrderInPencils(const ArrowOwnGraph *graph, size_t rowBytes, int32_t *position[])
{
  Sorter s = {.graph = graph};

  PetscFunctionBegin;
  *position = NULL;
  if (rowBytes / ARROW_LINE < 2 || !ArrowModelsCache(graph->n, graph->start[graph->n], rowBytes)) PetscFunctionReturn(PETSC_SUCCESS);
  s.thickness =
    (PetscInt)PetscClipInterval(LEVELS_TIMES_LENGTH * (double)graph->n / ((double)graph->start[graph->n] + 1), FEWEST_LEVELS, MOST_LEVELS);
  PetscCall(PetscCalloc4(graph->n, &s.order, graph->n, &s.level, graph->n, &s.roots, graph->n, &s.isWaiting));
  if (Sort(&s, rowBytes)) {
    PetscCall(PetscCalloc1((size_t)graph->n + ARROW_LOOKAHEAD, position));
    for (PetscInt at = 0; at < graph->n; at++) (*position)[s.order[at]] = (int32_t)at;
  }
  PetscCall(PetscFree4(s.order, s.level, s.roots, s.isWaiting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first round has own rows, and only that concerns a sweep */
static PetscErrorCode RenumberExchange(const ArrowExchange *given, const int32_t position[], ArrowExchange *exchange)
{
  PetscFunctionBegin;
  *exchange = *given;
  PetscCall(PetscMalloc1(ArrowExchangeOwned(given), &exchange->source));
  for (PetscInt t = 0; t < ArrowExchangeOwned(given); t++) exchange->source[t] = position[given->source[t]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt Place(const ArrowShare *share, const int32_t position[], PetscInt row)
{
  return row < share->n ? position[row] : row;
}

PetscErrorCode ArrowRenumberedCreate(const ArrowShare *given, const int32_t position[], ArrowRenumbered *renumbered)
{
  ArrowShare *const share = &renumbered->share;
  const PetscInt    rows  = given->m + ArrowExchangeGhosts(given->fold);
  PetscInt         *start;

  PetscFunctionBegin;
  PetscCall(RenumberExchange(given->expand, position, &renumbered->expand));
  PetscCall(RenumberExchange(given->fold, position, &renumbered->fold));
  *share        = *given;
  share->expand = &renumbered->expand;
  share->fold   = &renumbered->fold;
  share->sorted = share->count;
  PetscCall(PetscMalloc1(share->count, &share->row));
  PetscCall(PetscMalloc1(share->count, &share->column));
  PetscCall(PetscMalloc1(share->count, &share->source));
  PetscCall(PetscCalloc1(rows + 1, &start));
  for (PetscInt e = 0; e < given->count; e++) start[Place(given, position, given->row[e]) + 1]++;
  ArrowCountsToStarts(rows, start);
  for (PetscInt e = 0; e < given->count; e++) {
    const PetscInt row = Place(given, position, given->row[e]), at = start[row]++;

    share->row[at]    = row;
    share->column[at] = Place(given, position, given->column[e]);
    share->source[at] = given->source[e];
  }
  PetscCall(PetscFree(start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRenumberedDestroy(ArrowRenumbered *renumbered)
{
  PetscFunctionBegin;
  PetscCall(ArrowShareDestroy(&renumbered->share));
  PetscCall(PetscFree(renumbered->expand.source));
  PetscCall(PetscFree(renumbered->fold.source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
