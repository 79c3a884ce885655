/* The smallest-first order of a forest, from section 5.4 of the paper: a root, then its subtrees from the smallest up.

   It comes from Euler tours, so nothing recurses and no step depends on a tree's depth. One pass along the tours counts steps,
   which gives parents and subtree sizes. A second adds up offsets, which gives positions. */
#include "arrange/arrange.h"

/* An arc is an edge seen from one end, and lives with that end */
typedef struct {
  PetscLayout vertices, arcs;
  const char *isRoot;
  PetscInt   *start;   /* each local vertex's first arc */
  PetscInt   *head;    /* the vertex that an arc leads to */
  PetscInt   *twin;    /* the arc back */
  PetscInt   *next;    /* in the tour, which starts with the root's first arc */
  char       *isFirst; /* of a tour */
} Tours;

static PetscErrorCode ToursCreate(const ArrowList *edges, Tours *tours)
{
  const PetscLayout vertices = tours->vertices;
  const size_t      n        = edges->count;
  ArrowRoute        route;
  PetscInt         *pairs, *received, *arcOf, *answers, *linked;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * n, &pairs));
  for (size_t t = 0; t < n; t++) {
    pairs[2 * t]     = edges->items[t];
    pairs[2 * t + 1] = edges->items[t ^ 1];
  }
  PetscCall(ArrowRouteCreateToOwners(vertices, (PetscInt)n, 2, pairs, &route));
  PetscCall(ArrowRouteForward(&route, 2 * sizeof(PetscInt), pairs, &received));
  PetscCall(PetscLayoutCreateFromSizes(vertices->comm, route.nrecv, PETSC_DECIDE, 1, &tours->arcs));
  PetscCall(PetscCalloc5(vertices->n + 1, &tours->start, route.nrecv, &tours->head, route.nrecv, &tours->twin, route.nrecv, &tours->next,
                         route.nrecv, &tours->isFirst));
  PetscCall(PetscMalloc2(route.nrecv, &arcOf, 2 * (size_t)route.nrecv, &answers));
  for (size_t t = 0; t < (size_t)route.nrecv; t++) tours->start[received[2 * t] - vertices->rstart + 1]++;
  ArrowCountsToStarts(vertices->n, tours->start);
  for (size_t t = 0; t < (size_t)route.nrecv; t++) arcOf[t] = tours->start[received[2 * t] - vertices->rstart]++;
  ArrowRewindStarts(vertices->n, tours->start);

  /* A tour that comes in by an arc's twin goes on by the vertex's following arc */
  for (size_t t = 0; t < (size_t)route.nrecv; t++) {
    const PetscInt v = received[2 * t] - vertices->rstart, arc = arcOf[t], first = tours->arcs->rstart;

    tours->head[arc]    = received[2 * t + 1];
    tours->isFirst[arc] = (char)(tours->isRoot[v] && arc == tours->start[v]);
    answers[2 * t]      = first + arc;
    if (arc + 1 < tours->start[v + 1]) answers[2 * t + 1] = first + arc + 1;
    else answers[2 * t + 1] = tours->isRoot[v] ? -1 : first + tours->start[v];
  }
  PetscCall(ArrowRouteBackward(&route, 2 * sizeof(PetscInt), answers, pairs));
  for (size_t t = 0; t < 2 * n; t += 4) {
    for (size_t field = t; field < t + 2; field++) {
      const PetscInt swapped = pairs[field];

      pairs[field]     = pairs[field + 2];
      pairs[field + 2] = swapped;
    }
  }
  PetscCall(ArrowRouteForward(&route, 2 * sizeof(PetscInt), pairs, &linked));
  for (size_t t = 0; t < (size_t)route.nrecv; t++) {
    tours->twin[arcOf[t]] = linked[2 * t];
    tours->next[arcOf[t]] = linked[2 * t + 1];
  }
  PetscCall(PetscFree2(arcOf, answers));
  PetscCall(PetscFree(linked));
  PetscCall(PetscFree(received));
  PetscCall(PetscFree(pairs));
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each arc, the size of the subtree that it enters, or minus the size of the one that it leaves */
static PetscErrorCode SubtreeSizes(const Tours *tours, PetscInt size[])
{
  PetscInt *step;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tours->arcs->n, &step));
  for (PetscInt a = 0; a < tours->arcs->n; a++) step[a] = 1;
  PetscCall(ArrowListPrefixSums(tours->arcs, tours->next, tours->isFirst, step));
  PetscCall(ArrowFetch(tours->arcs, 1, step, tours->arcs->n, tours->twin, size));
  for (PetscInt a = 0; a < tours->arcs->n; a++) size[a] = (size[a] - step[a] + (size[a] > step[a] ? 1 : -1)) / 2;
  PetscCall(PetscFree(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each arc to a child, how far the child stands behind its parent; for each root, the size of its tree */
static PetscErrorCode ChildOffsets(const Tours *tours, const PetscInt size[], PetscInt offset[], PetscInt treeSize[])
{
  PetscInt longest = 0, *byVertex, *key, *bySize;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < tours->vertices->n; v++) longest = PetscMax(longest, tours->start[v + 1] - tours->start[v]);
  PetscCall(PetscMalloc3(longest, &byVertex, longest, &key, longest, &bySize));
  for (PetscInt v = 0; v < tours->vertices->n; v++) {
    const PetscInt first = tours->start[v], degree = tours->start[v + 1] - first;
    PetscInt       placed = 1;

    /* Ties go by vertex number, since the order of the arcs depends on the number of ranks */
    if (degree) PetscCall(ArrowSortOrder(degree, tours->head + first, byVertex));
    for (PetscInt t = 0; t < degree; t++) key[t] = PetscMax(size[first + byVertex[t]], 0);
    PetscCall(ArrowSortOrder(degree, key, bySize));
    for (PetscInt t = 0; t < degree; t++) {
      offset[first + byVertex[bySize[t]]] = placed;
      placed += key[bySize[t]];
    }
    treeSize[v] = tours->isRoot[v] ? placed : 0;
  }
  PetscCall(PetscFree3(byVertex, key, bySize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTreeOrder(PetscLayout vertices, const ArrowList *edges, const char isRoot[], PetscInt position[])
{
  Tours     tours = {.vertices = vertices, .isRoot = isRoot};
  PetscInt *size, *move, *sum, *treeSize, *key, narcs;

  PetscFunctionBegin;
  PetscCall(ToursCreate(edges, &tours));
  narcs = tours.arcs->n;
  PetscCall(PetscMalloc5(narcs, &size, narcs, &move, narcs, &sum, vertices->n, &treeSize, vertices->n, &key));
  PetscCall(SubtreeSizes(&tours, size));
  PetscCall(ChildOffsets(&tours, size, move, treeSize));
  for (PetscInt v = 0; v < vertices->n; v++) key[v] = -treeSize[v];
  PetscCall(ArrowOffsetsByKey(vertices->comm, vertices->n, key, treeSize, position));

  /* Going down adds the child's offset and coming up takes it off, so the running sum is the position of the current vertex */
  PetscCall(ArrowFetch(tours.arcs, 1, move, narcs, tours.twin, sum));
  for (PetscInt a = 0; a < narcs; a++) sum[a] = move[a] = size[a] > 0 ? move[a] : -sum[a];
  for (PetscInt v = 0; v < vertices->n; v++) {
    if (isRoot[v] && tours.start[v + 1] > tours.start[v]) sum[tours.start[v]] += position[v];
  }
  PetscCall(ArrowListPrefixSums(tours.arcs, tours.next, tours.isFirst, sum));
  for (PetscInt v = 0; v < vertices->n; v++) {
    if (tours.start[v + 1] > tours.start[v]) position[v] = sum[tours.start[v]] - move[tours.start[v]];
  }
  PetscCall(PetscFree5(size, move, sum, treeSize, key));
  PetscCall(PetscFree5(tours.start, tours.head, tours.twin, tours.next, tours.isFirst));
  PetscCall(PetscLayoutDestroy(&tours.arcs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
