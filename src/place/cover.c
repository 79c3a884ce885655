/* Placement by vertex cover (after Zhuang et al., SHIRO, arXiv 2512.20178).

   The entries between one part's rows and another's columns form a bipartite graph. A column in its cover travels to the rows; a row
   in the cover has its entries multiplied by the columns' owner, and one partial row travels back. AIJ takes all the columns. */
#include "place/placement.h"

/* Partial rows cost more to handle than rows of X, so a cover must save this much of a block's traffic */
static const double COVER_GAIN = 0.9;
/* They also take messages of their own, so a part's covers must save this many rows between them */
enum { LEAST_SAVING = 64 };

/* All the blocks in one part's rows. A node is a column, or a row within one block. */
typedef struct {
  PetscInt     nodes, edges;
  PetscInt    *entry, *end[2]; /* of each edge: its entry, row node and column node */
  PetscInt    *vertex;         /* of each node: the slot of a column, or -1 minus a local row */
  PetscMPIInt *block;          /* of each node: the part that owns the columns */
  PetscInt    *start, *neighbour;
  char        *chosen;
} Blocks;

/* Marks that outlive a part, so that no part pays for clearing them */
typedef struct {
  PetscInt   *columnNode;        /* by slot */
  PetscInt   *rowNode;           /* by part */
  PetscInt64 *columns, *covered; /* by part: nodes in AIJ's cover and in ours */
} Scratch;

static PetscInt NodeFor(Blocks *g, PetscInt *known, PetscInt vertex, PetscMPIInt block)
{
  if (*known < g->nodes && g->vertex[*known] == vertex && g->block[*known] == block) return *known;
  g->vertex[g->nodes] = vertex;
  g->block[g->nodes]  = block;
  return *known       = g->nodes++;
}

static inline PetscInt Degree(const Blocks *g, PetscInt node)
{
  return g->start[node + 1] - g->start[node];
}

static PetscErrorCode BlocksCreate(const ArrowPlacement *placement, const char pending[], PetscInt firstRow, PetscInt endRow,
                                   Scratch *scratch, Blocks *g)
{
  const ArrowPattern p = placement->pattern;
  size_t             n = 0;

  PetscFunctionBegin;
  *g = (Blocks){0};
  for (PetscInt e = p->start[firstRow]; e < p->start[endRow]; e++)
    n += pending[e] && placement->colPart[p->slot[e]] != placement->rowPart[firstRow];
  PetscCall(PetscMalloc6(n, &g->entry, n, &g->end[0], n, &g->end[1], 2 * n, &g->vertex, 2 * n, &g->block, 2 * n, &g->neighbour));
  for (PetscInt i = firstRow; i < endRow; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscMPIInt block = placement->colPart[p->slot[e]];

      if (!pending[e] || block == placement->rowPart[i]) continue;
      g->end[0][g->edges]  = NodeFor(g, &scratch->rowNode[block], -1 - i, block);
      g->end[1][g->edges]  = NodeFor(g, &scratch->columnNode[p->slot[e]], p->slot[e], block);
      g->entry[g->edges++] = e;
    }
  }
  PetscCall(PetscCalloc2(g->nodes + 1, &g->start, g->nodes, &g->chosen));
  for (int side = 0; side < 2; side++) {
    for (PetscInt t = 0; t < g->edges; t++) g->start[g->end[side][t] + 1]++;
  }
  ArrowCountsToStarts(g->nodes, g->start);
  for (int side = 0; side < 2; side++) {
    for (PetscInt t = 0; t < g->edges; t++) g->neighbour[g->start[g->end[side][t]]++] = g->end[1 - side][t];
  }
  ArrowRewindStarts(g->nodes, g->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt *open; /* each node's edges that are not yet covered */
  PetscInt *leaves, nleaves;
  PetscInt *bucket, *nextInBucket, top; /* nodes by the `open` that they had when filed */
} Greedy;

static void Choose(Blocks *g, Greedy *greedy, PetscInt node)
{
  g->chosen[node]    = 1;
  greedy->open[node] = 0;
  for (PetscInt t = g->start[node]; t < g->start[node + 1]; t++) {
    const PetscInt other = g->neighbour[t];

    if (greedy->open[other] > 0 && --greedy->open[other] == 1) greedy->leaves[greedy->nleaves++] = other;
  }
}

static void File(Greedy *greedy, PetscInt node)
{
  greedy->nextInBucket[node]         = greedy->bucket[greedy->open[node]];
  greedy->bucket[greedy->open[node]] = node;
}

/* The node that covers most, or -1 when only leaves could be left */
static PetscInt Busiest(Greedy *greedy)
{
  while (greedy->top > 1) {
    const PetscInt node = greedy->bucket[greedy->top];

    if (node < 0) {
      greedy->top--;
      continue;
    }
    greedy->bucket[greedy->top] = greedy->nextInBucket[node];
    if (greedy->open[node] == greedy->top) return node;
    File(greedy, node);
  }
  return -1;
}

static void CoverLeaves(Blocks *g, Greedy *greedy)
{
  while (greedy->nleaves) {
    const PetscInt leaf = greedy->leaves[--greedy->nleaves];
    PetscInt       t    = g->start[leaf];

    if (greedy->open[leaf] != 1) continue;
    while (g->chosen[g->neighbour[t]]) t++;
    /* Either end of a lone edge will do, and the column needs no partial row */
    Choose(g, greedy, greedy->open[g->neighbour[t]] == 1 && g->vertex[leaf] >= 0 ? leaf : g->neighbour[t]);
  }
}

/* Taking a leaf's neighbour is always optimal, and on power-law graphs that alone nearly finishes. Linear time. */
static PetscErrorCode FindCover(Blocks *g)
{
  Greedy greedy = {0};

  PetscFunctionBegin;
  for (PetscInt node = 0; node < g->nodes; node++) greedy.top = PetscMax(greedy.top, Degree(g, node));
  PetscCall(PetscMalloc4(g->nodes, &greedy.open, g->nodes, &greedy.leaves, greedy.top + 1, &greedy.bucket, g->nodes, &greedy.nextInBucket));
  for (PetscInt d = 0; d <= greedy.top; d++) greedy.bucket[d] = -1;
  for (PetscInt node = 0; node < g->nodes; node++) {
    greedy.open[node] = Degree(g, node);
    if (greedy.open[node] == 1) greedy.leaves[greedy.nleaves++] = node;
    else File(&greedy, node);
  }
  for (;;) {
    CoverLeaves(g, &greedy);
    const PetscInt node = Busiest(&greedy);

    if (node < 0) break;
    Choose(g, &greedy, node);
  }
  for (PetscInt node = 0; node < g->nodes; node++) {
    PetscInt t = g->start[node];

    while (g->chosen[node] && t < g->start[node + 1] && g->chosen[g->neighbour[t]]) t++;
    if (t == g->start[node + 1]) g->chosen[node] = 0;
  }
  PetscCall(PetscFree4(greedy.open, greedy.leaves, greedy.bucket, greedy.nextInBucket));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives AIJ's cover back to the blocks where ours does not pay, so that no block ever moves more than under AIJ.
   A handed stretch has paid for the message of its block already. */
static void KeepCoversThatPay(Blocks *g, PetscInt nstretches, const ArrowStretch stretches[], Scratch *scratch)
{
  PetscInt saving = 0;

  for (PetscInt node = 0; node < g->nodes; node++) scratch->columns[g->block[node]] = scratch->covered[g->block[node]] = 0;
  for (PetscInt node = 0; node < g->nodes; node++) {
    const PetscInt columns = g->vertex[node] >= 0;

    scratch->columns[g->block[node]] += columns;
    scratch->covered[g->block[node]] += g->chosen[node];
    saving += columns - g->chosen[node];
  }
  for (PetscInt t = 0; t < nstretches; t++) {
    if (scratch->covered[stretches[t].owner] <= scratch->columns[stretches[t].owner]) scratch->covered[stretches[t].owner] = 0;
    saving = PetscMax(saving, LEAST_SAVING);
  }
  for (PetscInt node = 0; node < g->nodes; node++) {
    if (saving < LEAST_SAVING || (double)scratch->covered[g->block[node]] > COVER_GAIN * (double)scratch->columns[g->block[node]])
      g->chosen[node] = (char)(g->vertex[node] >= 0);
  }
}

static void PlaceEdges(const Blocks *g, PetscMPIInt home, PetscMPIInt place[])
{
  for (PetscInt t = 0; t < g->edges; t++) {
    const PetscInt row = g->end[0][t], column = g->end[1][t];
    /* If both ends travel anyway, the entry goes to the lighter one, which spreads a hub's work */
    const PetscBool away = (PetscBool)(!g->chosen[column] || (g->chosen[row] && Degree(g, row) > Degree(g, column)));

    place[g->entry[t]] = away ? g->block[column] : home;
  }
}

PetscErrorCode ArrowPlaceByCover(ArrowPlacement *placement, const char pending[], PetscInt hubDegree, PetscInt hubs[])
{
  const ArrowPattern p     = placement->pattern;
  const ArrowParts   parts = placement->parts;
  Scratch            scratch;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(p->n + p->nghost, &scratch.columnNode, parts.count, &scratch.rowNode, parts.count, &scratch.columns, parts.count,
                         &scratch.covered));
  for (PetscInt first = 0, end, stretch = 0; first < p->m; first = end) {
    const PetscInt firstStretch = stretch;
    Blocks         g;

    end = parts.rows[placement->rowPart[first] + 1] - p->rows->rstart;
    PetscCall(BlocksCreate(placement, pending, first, end, &scratch, &g));
    PetscCall(FindCover(&g));
    while (stretch < placement->handed.count && placement->handed.stretches[stretch].row < end) stretch++;
    KeepCoversThatPay(&g, stretch - firstStretch, stretch > firstStretch ? placement->handed.stretches + firstStretch : NULL, &scratch);
    PlaceEdges(&g, placement->rowPart[first], placement->place);
    for (PetscInt node = 0; node < g.nodes && hubs; node++) {
      if (g.chosen[node] && Degree(&g, node) >= hubDegree) hubs[g.vertex[node] >= 0 ? g.vertex[node] : -1 - g.vertex[node]] = 1;
    }
    PetscCall(PetscFree2(g.start, g.chosen));
    PetscCall(PetscFree6(g.entry, g.end[0], g.end[1], g.vertex, g.block, g.neighbour));
  }
  PetscCall(PetscFree4(scratch.columnNode, scratch.rowNode, scratch.columns, scratch.covered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
