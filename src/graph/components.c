/* Connected components, whatever the edges' directions.

   Each vertex has a parent with a lower number, or is a root. A rank first joins what its own edges connect. Then, in rounds, each root
   hooks to the lowest root that an edge leads to, and paths are halved until all vertices point to roots (after Shiloach and Vishkin,
   J. Algorithms 3, 1982). A component's root is its first vertex. */
#include "graph/graph.h"
#include "sys/log.h"
#include "sys/pattern.h"

static PetscInt FindRoot(PetscInt parent[], PetscInt v)
{
  while (parent[v] != v) v = parent[v] = parent[parent[v]];
  return v;
}

static void Join(PetscInt parent[], PetscInt one, PetscInt other)
{
  const PetscInt u = FindRoot(parent, one), v = FindRoot(parent, other);

  parent[PetscMax(u, v)] = PetscMin(u, v);
}

/* Lists one edge to each neighbour on another rank, as a pair. An entry of 0 is no edge. */
static PetscErrorCode JoinLocally(Mat A, PetscInt parent[], ArrowList *edges)
{
  const PetscInt m = A->rmap->n, first = A->rmap->rstart;
  ArrowAIJ       aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  for (PetscInt i = 0; i < m; i++) parent[i] = i;
  for (int b = 0; b < aij.nblocks; b++) {
    const ArrowAIJBlock *block = &aij.block[b];
    PetscInt            *firstUser; /* of each of the block's columns, plus 1 */

    PetscCall(PetscCalloc1(b ? aij.nghost : A->cmap->n, &firstUser));
    for (PetscInt i = 0; i < m; i++) {
      for (PetscInt t = block->start[i]; t < block->start[i + 1]; t++) {
        const PetscInt column = ArrowAIJColumn(A, &aij, b, t);

        if (block->value[t] == 0) continue;
        if (ArrowOwns(A->rmap, column)) Join(parent, i, column - first);
        else if (firstUser[block->column[t]]) Join(parent, i, firstUser[block->column[t]] - 1);
        else {
          firstUser[block->column[t]] = i + 1;
          PetscCall(ArrowListAppend(edges, 2, (PetscInt[]){first + i, column}));
        }
      }
    }
    PetscCall(PetscFree(firstUser));
  }
  for (PetscInt i = 0; i < m; i++) parent[i] = parent[parent[i]];
  for (PetscInt i = 0; i < m; i++) parent[i] += first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PointToRoots(PetscLayout rows, PetscInt parent[])
{
  PetscInt *grandparent;
  PetscBool same, moved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->n, &grandparent));
  while (moved) {
    PetscCall(ArrowFetch(rows, 1, parent, rows->n, parent, grandparent));
    PetscCall(PetscArraycmp(parent, grandparent, rows->n, &same));
    PetscCall(PetscArraycpy(parent, grandparent, rows->n));
    PetscCall(ArrowAnyRank(rows->comm, (PetscBool)!same, &moved));
  }
  PetscCall(PetscFree(grandparent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the edges between different roots, as edges of those roots, and hooks the higher root of each */
static PetscErrorCode Hook(PetscLayout rows, ArrowList *edges, PetscInt parent[], PetscBool *hooked)
{
  PetscInt *ends, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(edges->count + 1, &ends));
  PetscCall(ArrowFetch(rows, 1, parent, (PetscInt)edges->count, edges->items, ends));
  for (size_t t = 0; t + 1 < edges->count; t += 2) {
    if (ends[t] == ends[t + 1]) continue;
    edges->items[n++] = PetscMax(ends[t], ends[t + 1]);
    edges->items[n++] = PetscMin(ends[t], ends[t + 1]);
  }
  edges->count = (size_t)n;
  PetscCall(PetscArraycpy(ends, edges->items, n));
  n /= 2;
  PetscCall(ArrowSendToOwners(rows, 2, &n, &ends));
  for (size_t t = 0; t < (size_t)n; t++) parent[ends[2 * t] - rows->rstart] = PetscMin(parent[ends[2 * t] - rows->rstart], ends[2 * t + 1]);
  PetscCall(PetscFree(ends));
  PetscCall(ArrowAnyRank(rows->comm, (PetscBool)(n > 0), hooked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  *root; /* of each local vertex */
  PetscInt64 count, largest, largestRoot;
} Components;

static PetscErrorCode Measure(PetscLayout rows, Components *components)
{
  PetscInt *size;

  PetscFunctionBegin;
  PetscCall(ArrowSumAtOwners(rows, rows->n, components->root, NULL, &size));
  for (PetscInt i = 0; i < rows->n; i++) {
    components->count += size[i] > 0;
    components->largest = PetscMax(components->largest, size[i]);
  }
  PetscCall(ArrowReduce(rows->comm, MPI_SUM, 1, &components->count));
  PetscCall(ArrowReduce(rows->comm, MPI_MAX, 1, &components->largest));
  components->largestRoot = rows->N;
  for (PetscInt i = rows->n - 1; i >= 0; i--) {
    if (size[i] == components->largest) components->largestRoot = rows->rstart + i;
  }
  PetscCall(ArrowReduce(rows->comm, MPI_MIN, 1, &components->largestRoot));
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindComponents(Mat A, Components *components)
{
  ArrowList edges = {0};
  PetscBool hooked;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Components, 0, 0, 0, 0));
  *components = (Components){0};
  PetscCall(PetscMalloc1(A->rmap->n + 1, &components->root));
  PetscCall(JoinLocally(A, components->root, &edges));
  do {
    PetscCall(Hook(A->rmap, &edges, components->root, &hooked));
    if (hooked) PetscCall(PointToRoots(A->rmap, components->root));
  } while (hooked);
  PetscCall(PetscFree(edges.items));
  PetscCall(Measure(A->rmap, components));
  PetscCall(PetscLogEventEnd(ARROW_Components, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberLargestComponent(Mat A, PetscInt *kept, PetscInt *newRow[])
{
  Components components;
  PetscInt64 mine = 0, next = 0, total = 0;

  PetscFunctionBegin;
  PetscCall(FindComponents(A, &components));
  for (PetscInt i = 0; i < A->rmap->n; i++) mine += components.root[i] == components.largestRoot;
  PetscCall(ArrowPrefixSum(A->rmap->comm, mine, &next, &total));
  for (PetscInt i = 0; i < A->rmap->n; i++) components.root[i] = components.root[i] == components.largestRoot ? (PetscInt)next++ : -1;
  *kept   = (PetscInt)total;
  *newRow = components.root;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscArrowCountComponents - Counts the connected components of a graph in parallel, ignoring the edges' directions

  Collective

  Input Parameter:
. A - an assembled square `MATAIJ` or `MATARROW` matrix, whose nonzero entries are the edges

  Output Parameters:
+ count   - the number of components; a vertex without edges is one
- largest - the vertices of the largest

  Level: beginner

.seealso: `PetscArrowReadMatrix()`
@*/
PetscErrorCode PetscArrowCountComponents(Mat A, PetscInt *count, PetscInt *largest)
{
  Components components;

  PetscFunctionBegin;
  PetscCall(ArrowCheckGraph(A));
  PetscCall(FindComponents(A, &components));
  PetscCall(PetscFree(components.root));
  if (count) *count = (PetscInt)components.count;
  if (largest) *largest = (PetscInt)components.largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}
