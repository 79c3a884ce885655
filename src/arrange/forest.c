/* A random spanning forest, for section 5.3 of the paper: the minimum spanning forest for seeded random edge weights.

   It is Boruvka's algorithm across ranks. In each round every component takes its lightest edge and merges along it, which at
   least halves their number. A component is named after one of its vertices, whose owner keeps its records. */
#include "arrange/arrange.h"

typedef struct {
  uint64_t weight;
  PetscInt vertex[2]; /* global */
  PetscInt side[2];   /* the components of the two ends, as places in Boruvka.name[] */
} Edge;

typedef struct {
  PetscInt component, other; /* names */
  PetscInt vertex[2];
  uint64_t weight;
} Offer;

typedef struct {
  PetscLayout layout;
  Edge       *edges; /* those held here that may still join two components */
  PetscInt    nedges;
  PetscInt   *name; /* of the components that those edges touch */
  PetscInt    nnames;
  PetscInt   *parent; /* for each local vertex: the component that its own was merged into */
  PetscInt   *choice; /* for each local vertex: its best offer in this round, or -1 */
} Boruvka;

/* Both ends see an edge, and only the lower holds it. Between ranks that would load the lower rank, so the higher end holds those
   edges whose ends differ in parity. */
static inline PetscBool HoldsEdge(PetscInt vertex, PetscInt neighbour, PetscBool crossesRanks)
{
  const PetscBool higherHolds = (PetscBool)(crossesRanks && vertex % 2 != neighbour % 2);

  return (PetscBool)(higherHolds ? vertex >= neighbour : vertex < neighbour);
}

static PetscErrorCode ListEdges(ArrowPattern graph, const PetscInt skip[], uint64_t seed, Boruvka *b)
{
  PetscInt *skipped;

  PetscFunctionBegin;
  PetscCall(ArrowPatternSpread(graph, skip, &skipped));
  for (int pass = 0; pass < 2; pass++) {
    if (pass) PetscCall(PetscMalloc1(b->nedges, &b->edges));
    b->nedges = 0;
    for (PetscInt i = 0; i < graph->m; i++) {
      for (PetscInt e = graph->start[i]; e < graph->start[i + 1] && !skip[i]; e++) {
        const PetscInt s = graph->slot[e], u = graph->rows->rstart + i, v = ArrowPatternColumn(graph, s);
        const PetscInt low = PetscMin(u, v), high = PetscMax(u, v);

        if (skipped[s] || !HoldsEdge(u, v, (PetscBool)(s >= graph->n))) continue;
        if (pass) b->edges[b->nedges] = (Edge){ArrowHashPair(seed + (uint64_t)low, (uint64_t)high), {u, v}, {i, s}};
        b->nedges++;
      }
    }
  }
  b->nnames = graph->n + graph->nghost;
  PetscCall(PetscMalloc1(b->nnames, &b->name));
  for (PetscInt s = 0; s < b->nnames; s++) b->name[s] = ArrowPatternColumn(graph, s);
  PetscCall(PetscFree(skipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lightest edge held here for each component that has one; `offerOf` maps places in name[] to offers */
static PetscErrorCode MakeOffers(const Boruvka *b, PetscInt offerOf[], PetscInt *n, Offer *offers[])
{
  uint64_t *lightest;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(b->nnames, &lightest));
  for (PetscInt s = 0; s < b->nnames; s++) {
    offerOf[s]  = -1;
    lightest[s] = UINT64_MAX;
  }
  for (PetscInt e = 0; e < b->nedges; e++) {
    for (int end = 0; end < 2; end++) {
      const PetscInt s = b->edges[e].side[end];

      offerOf[s]  = b->edges[e].weight <= lightest[s] ? e : offerOf[s];
      lightest[s] = PetscMin(lightest[s], b->edges[e].weight);
    }
  }
  PetscCall(PetscFree(lightest));
  PetscCall(PetscMalloc1(b->nnames, offers));
  *n = 0;
  for (PetscInt s = 0; s < b->nnames; s++) {
    if (offerOf[s] < 0) continue;
    const Edge *edge = &b->edges[offerOf[s]];

    (*offers)[*n] = (Offer){b->name[s], b->name[edge->side[edge->side[0] == s]], {edge->vertex[0], edge->vertex[1]}, edge->weight};
    offerOf[s]    = (*n)++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pointer jumping, until each of the local components in `open` has the root of its merged group as parent */
static PetscErrorCode JumpToRoots(Boruvka *b, PetscInt n, PetscInt open[], PetscInt asked[], PetscInt above[])
{
  PetscBool more = PETSC_TRUE;

  PetscFunctionBegin;
  while (more) {
    PetscInt left = 0;

    for (PetscInt t = 0; t < n; t++) asked[t] = b->parent[open[t]];
    PetscCall(ArrowFetch(b->layout, 1, b->parent, n, asked, above));
    for (PetscInt t = 0; t < n; t++) {
      b->parent[open[t]] = above[t];
      if (above[t] != asked[t]) open[left++] = open[t];
    }
    n = left;
    PetscCall(ArrowAnyRank(b->layout->comm, (PetscBool)(n > 0), &more));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each component takes its lightest offer, which becomes an edge of the forest */
static PetscErrorCode Merge(Boruvka *b, PetscInt noffers, const Offer offers[], ArrowList *forest)
{
  const PetscInt first = b->layout->rstart;
  PetscInt       n     = 0, *open, *asked, *above;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(noffers, &open, noffers, &asked, noffers, &above));
  for (PetscInt t = 0; t < noffers; t++) {
    const PetscInt c = offers[t].component - first;

    if (b->choice[c] < 0) open[n++] = c;
    if (b->choice[c] < 0 || offers[t].weight < offers[b->choice[c]].weight) b->choice[c] = t;
  }
  for (PetscInt t = 0; t < n; t++) b->parent[open[t]] = asked[t] = offers[b->choice[open[t]]].other;
  PetscCall(ArrowFetch(b->layout, 1, b->parent, n, asked, above));
  for (PetscInt t = 0; t < n; t++) {
    const PetscInt c = open[t];

    /* Two components that chose each other chose the same edge */
    if (above[t] == first + c && first + c < asked[t]) b->parent[c] = first + c;
    else PetscCall(ArrowListAppend(forest, 2, offers[b->choice[c]].vertex));
    b->choice[c] = -1;
  }
  PetscCall(JumpToRoots(b, n, open, asked, above));
  PetscCall(PetscFree3(open, asked, above));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the edges to the merged components, and drops those that now lie within one */
static PetscErrorCode Contract(Boruvka *b, PetscInt offerOf[], const PetscInt merged[])
{

  PetscInt kept = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < b->nnames; s++) offerOf[s] = offerOf[s] < 0 ? PETSC_MIN_INT : merged[offerOf[s]];
  PetscCall(PetscFree(b->name));
  PetscCall(ArrowNumberKeys(b->nnames, offerOf, offerOf, &b->nnames, &b->name));
  for (PetscInt e = 0; e < b->nedges; e++) {
    Edge edge = b->edges[e];

    edge.side[0]   = offerOf[edge.side[0]];
    edge.side[1]   = offerOf[edge.side[1]];
    b->edges[kept] = edge;
    kept += edge.side[0] != edge.side[1];
  }
  b->nedges = kept;

  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Round(Boruvka *b, ArrowList *forest)
{
  ArrowRoute route;
  Offer     *offers, *received;
  PetscInt   n = 0, *offerOf, *answers, *merged;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(b->nnames, &offerOf));
  PetscCall(MakeOffers(b, offerOf, &n, &offers));
  PetscCall(ArrowRouteCreateToOwners(b->layout, n, sizeof(Offer) / sizeof(PetscInt), (const PetscInt *)offers, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(Offer), offers, &received));
  PetscCall(PetscFree(offers));
  PetscCall(Merge(b, route.nrecv, received, forest));
  PetscCall(PetscMalloc2(route.nrecv, &answers, n, &merged));
  for (PetscInt t = 0; t < route.nrecv; t++) answers[t] = b->parent[received[t].component - b->layout->rstart];
  PetscCall(ArrowRouteBackward(&route, sizeof(PetscInt), answers, merged));
  PetscCall(Contract(b, offerOf, merged));
  PetscCall(PetscFree2(answers, merged));
  PetscCall(PetscFree(received));
  PetscCall(PetscFree(offerOf));
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSpanningForest(ArrowPattern graph, const PetscInt skip[], uint64_t seed, ArrowList *edges, char isRoot[])
{
  Boruvka   b = {.layout = graph->rows};
  PetscBool more;

  PetscFunctionBegin;
  PetscCall(ListEdges(graph, skip, ArrowHash(seed), &b));
  PetscCall(PetscMalloc2(graph->m, &b.parent, graph->m, &b.choice));
  for (PetscInt i = 0; i < graph->m; i++) {
    b.parent[i] = graph->rows->rstart + i;
    b.choice[i] = -1;
  }
  for (;;) {
    PetscCall(ArrowAnyRank(graph->comm, (PetscBool)(b.nedges > 0), &more));
    if (!more) break;
    PetscCall(Round(&b, edges));
  }
  for (PetscInt i = 0; i < graph->m; i++) isRoot[i] = (char)(!skip[i] && b.parent[i] == graph->rows->rstart + i);
  PetscCall(PetscFree2(b.parent, b.choice));
  PetscCall(PetscFree(b.edges));
  PetscCall(PetscFree(b.name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
