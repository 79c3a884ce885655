/* *Cells* grow breadth-first from random seeds, which are sown ever more densely until no vertex is left (after Miller, Peng and Xu,
   SPAA 2013). The partitioner then sees only the graph of the cells. It would take many times longer over the whole graph, and gain
   little from more ranks. */
#include "partition/cells.h"

enum { CELLS_A_PART = 256, LARGEST_CELL = 1024, ROUNDS_A_SOWING = 8 };
/* In place of a cell. A hub would draw most of the graph into its own, so it stays out. */
enum { FREE = -1, HUB = -2 };
/* Of the entries. On a 3D mesh, up to half link different cells; on a social network, nearly all. Smaller cells tell nothing. */
enum { TELLING_CELL = 32 };
static const double MOST_BETWEEN_CELLS = 0.7;

typedef struct {
  ArrowPattern pattern;
  PetscInt    *cell;          /* by slot. A ghost's tells only whether it has been claimed from here. */
  PetscInt    *queue, spread; /* the claimed vertices, of which so many have claimed their neighbours */
  PetscInt     claimed, cells;
} Growth;

static void Claim(Growth *g, PetscInt vertex, PetscInt cell)
{
  if (g->cell[vertex] != FREE) return;
  g->cell[vertex]        = cell;
  g->queue[g->claimed++] = vertex;
}

/* One free vertex in `spacing`, a power of 2, starts a cell */
static PetscErrorCode Sow(Growth *g, uint64_t spacing)
{
  const ArrowPattern p      = g->pattern;
  const PetscInt     first  = g->claimed;
  PetscInt64         before = 0, total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->m; i++) {
    if (g->cell[i] == FREE && !(ArrowHash((uint64_t)p->rows->rstart + i) & (spacing - 1))) Claim(g, i, 0);
  }
  PetscCall(ArrowPrefixSum(p->comm, g->claimed - first, &before, &total));
  for (PetscInt t = first; t < g->claimed; t++) g->cell[g->queue[t]] = g->cells + (PetscInt)before + t - first;
  g->cells += (PetscInt)total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GrowOneRound(Growth *g)
{
  enum { AHEAD = 8 };
  const ArrowPattern p      = g->pattern;
  ArrowList          claims = {0};

  PetscFunctionBegin;
  for (const PetscInt end = g->claimed; g->spread < end; g->spread++) {
    const PetscInt i = g->queue[g->spread];

    __builtin_prefetch(p->start + g->queue[PetscMin(g->spread + 2 * AHEAD, end - 1)]);
    __builtin_prefetch(p->slot + p->start[g->queue[PetscMin(g->spread + AHEAD, end - 1)]]);
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscInt s = p->slot[e];

      if (s < p->n) Claim(g, s, g->cell[i]);
      else if (g->cell[s] == FREE) {
        g->cell[s] = g->cell[i];
        PetscCall(ArrowListAppend(&claims, 2, (PetscInt[]){ArrowPatternColumn(p, s), g->cell[i]}));
      }
    }
  }
  PetscInt n = (PetscInt)(claims.count / 2);

  PetscCall(ArrowSendToOwners(p->rows, 2, &n, &claims.items));
  for (size_t t = 0; t < (size_t)n; t++) Claim(g, claims.items[2 * t] - p->rows->rstart, claims.items[2 * t + 1]);
  PetscCall(PetscFree(claims.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t FirstSpacing(ArrowPattern p, PetscMPIInt parts)
{
  uint64_t spacing = LARGEST_CELL;

  while (spacing > 1 && spacing * CELLS_A_PART * parts > (uint64_t)p->rows->N) spacing /= 2;
  return spacing;
}

/* Gives each slot its cell, in a new array */
static PetscErrorCode GrowCells(ArrowPattern p, const ArrowPartitionRequest *request, PetscInt *cells, PetscInt *cell[])
{
  const PetscInt hubDegree = PetscMax(p->rows->N / 4 / request->parts, LARGEST_CELL);
  Growth         g         = {.pattern = p};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)p->n + p->nghost, &g.cell, p->m, &g.queue));
  for (PetscInt s = 0; s < p->n + p->nghost; s++) g.cell[s] = FREE;
  for (PetscInt i = 0; i < p->m; i++) {
    if (ArrowPatternRowLength(p, i) > hubDegree || (request->skip && request->skip[i])) g.cell[i] = HUB;
  }
  for (uint64_t spacing = FirstSpacing(p, request->parts); spacing; spacing /= 2) {
    PetscCall(Sow(&g, spacing));
    for (int round = 0; round < ROUNDS_A_SOWING && spacing > 1; round++) PetscCall(GrowOneRound(&g));
  }
  *cells = g.cells;
  PetscCall(ArrowPatternSpread(p, g.cell, cell));
  PetscCall(PetscFree2(g.cell, g.queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AreApart(PetscInt a, PetscInt b)
{
  return (PetscBool)(a != b && a != HUB && b != HUB);
}

static PetscErrorCode HasSmallCuts(ArrowPattern p, const PetscInt cell[], PetscBool *hasSmallCuts)
{
  PetscInt64 entries[2] = {0, ArrowPatternEntries(p) - p->m};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) entries[0] += AreApart(cell[i], cell[p->slot[e]]);
  }
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 2, entries));
  *hasSmallCuts = (PetscBool)((double)entries[0] <= MOST_BETWEEN_CELLS * (double)PetscMax(entries[1], 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkCells(ArrowPattern p, const PetscInt cell[], PetscLayout cells, ArrowPattern *graph)
{
  ArrowList links = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (AreApart(cell[i], cell[p->slot[e]])) PetscCall(ArrowListAppend(&links, 2, (PetscInt[]){cell[i], cell[p->slot[e]]}));
    }
  }
  PetscCall(ArrowPatternCreateFromPairs(cells, cells, &links, graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartitionCells(ArrowPattern p, const ArrowPartitionRequest *request, PetscInt count, PetscInt cell[],
                                     PetscInt part[]);

/* Cells that are still too many grow cells of their own, as long as that makes them fewer */
/* NOLINTNEXTLINE(misc-no-recursion): each call at least halves the graph */
static PetscErrorCode PartitionSmaller(ArrowPattern graph, const ArrowPartitionRequest *request, PetscInt before, PetscInt part[])
{
  enum { TOO_MANY = 8 * CELLS_A_PART };
  PetscInt count, *cell;

  PetscFunctionBegin;
  if (graph->rows->N / request->parts < TOO_MANY || graph->rows->N > before / 2) {
    PetscCall(ArrowPartition(graph, request, part));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GrowCells(graph, request, &count, &cell));
  PetscCall(PartitionCells(graph, request, count, cell, part));
  PetscCall(PetscFree(cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites `cell` */
/* NOLINTNEXTLINE(misc-no-recursion) */
static PetscErrorCode PartitionCells(ArrowPattern p, const ArrowPartitionRequest *request, PetscInt count, PetscInt cell[], PetscInt part[])
{
  ArrowPartitionRequest ofCells = *request;
  ArrowPattern          graph;
  PetscLayout           cells;
  PetscInt             *weight, *partOfCell;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(p->comm, PETSC_DECIDE, PetscMax(count, 1), 1, &cells));
  PetscCall(LinkCells(p, cell, cells, &graph));
  for (PetscInt i = 0; i < p->m; i++) cell[i] = PetscMax(cell[i], 0);
  PetscCall(ArrowSumAtOwners(cells, p->m, cell, request->weight, &weight));
  PetscCall(PetscMalloc1(cells->n + 1, &partOfCell));
  ofCells.weight = weight;
  ofCells.skip   = NULL;
  PetscCall(PartitionSmaller(graph, &ofCells, p->rows->N, partOfCell));
  PetscCall(ArrowFetch(cells, 1, partOfCell, p->m, cell, part));
  PetscCall(PetscFree(partOfCell));
  PetscCall(PetscFree(weight));
  PetscCall(ArrowPatternDestroy(&graph));
  PetscCall(PetscLayoutDestroy(&cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowCellsAreLarge(ArrowPattern pattern, PetscMPIInt parts)
{
  return (PetscBool)(FirstSpacing(pattern, parts) >= TELLING_CELL);
}

PetscErrorCode ArrowIsTangled(ArrowPattern pattern, PetscMPIInt parts, PetscBool *isTangled)
{
  PetscBool hasSmallCuts = PETSC_TRUE;
  PetscInt  count, *cell;

  PetscFunctionBegin;
  while (parts > 1 && !ArrowCellsAreLarge(pattern, parts)) parts /= 2;
  if (ArrowCellsAreLarge(pattern, parts)) {
    PetscCall(GrowCells(pattern, &(ArrowPartitionRequest){.parts = parts}, &count, &cell));
    PetscCall(HasSmallCuts(pattern, cell, &hasSmallCuts));
    PetscCall(PetscFree(cell));
  }
  *isTangled = (PetscBool)!hasSmallCuts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPartitionByCells(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscInt part[], PetscBool *found)
{
  PetscInt count, *cell;

  PetscFunctionBegin;
  PetscCall(GrowCells(pattern, request, &count, &cell));
  *found = PETSC_TRUE;
  if (ArrowCellsAreLarge(pattern, request->parts)) PetscCall(HasSmallCuts(pattern, cell, found));
  if (*found) PetscCall(PartitionCells(pattern, request, count, cell, part));
  PetscCall(PetscFree(cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
