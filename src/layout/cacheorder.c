/* The order within a part: heavy vertices first, where they stay in cache together, then the rest in whichever of three orders
   keeps most entries near the diagonal. */
#include "layout/layout.h"

typedef enum { AS_GIVEN, DEPTH_FIRST, BREADTH_FIRST, TRAVERSALS } Traversal;

/* Heavy is this many entries, and this many times the mean */
enum { HEAVY_DEGREE = 64, HEAVY_FACTOR = 8 };
/* Rows of 32 columns that fit the second and the last level of cache, and the cost of reaching further than each */
enum { NEAR = 512, WITHIN_REACH = 16384, COST_BEYOND_NEAR = 1, COST_BEYOND_REACH = 12 };

typedef struct {
  ArrowPattern pattern;
  PetscInt     first, end; /* local vertices of the part */
  PetscInt     nheavy;
  PetscInt    *waiting; /* room for each entry and vertex */
} Part;

static inline PetscBool IsInPart(const Part *part, PetscInt slot)
{
  return (PetscBool)(slot >= part->first && slot < part->end);
}

static PetscBool HasUnseenNeighbour(const Part *part, PetscInt v, const PetscInt number[])
{
  const ArrowPattern p = part->pattern;

  for (PetscInt e = p->start[v]; e < p->start[v + 1]; e++) {
    if (p->slot[e] != v && IsInPart(part, p->slot[e]) && number[p->slot[e]] == -1) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Numbers the vertices whose number is negative: -1 before they are seen, -2 while they wait */
static void Traverse(const Part *part, Traversal traversal, PetscInt number[])
{
  const ArrowPattern p    = part->pattern;
  PetscInt           next = part->first + part->nheavy;

  for (PetscInt root = part->first; root < part->end && traversal != AS_GIVEN; root++) {
    PetscInt front = 0, back = 0;

    if (number[root] == -1 && HasUnseenNeighbour(part, root, number)) part->waiting[back++] = root;
    while (front < back) {
      const PetscInt v = traversal == BREADTH_FIRST ? part->waiting[front++] : part->waiting[--back];

      if (number[v] >= 0) continue;
      number[v] = next++;
      for (PetscInt e = p->start[v]; e < p->start[v + 1]; e++) {
        const PetscInt s = p->slot[e];

        if (!IsInPart(part, s) || number[s] >= 0 || (number[s] == -2 && traversal == BREADTH_FIRST)) continue;
        number[s]             = -2;
        part->waiting[back++] = s;
      }
    }
  }
  /* The leaves of heavy vertices stand together, where a product need not look for neighbours */
  for (PetscInt v = part->first; v < part->end; v++) {
    if (number[v] < 0) number[v] = next++;
  }
}

static PetscInt64 Cost(const Part *part, const PetscInt number[])
{
  const ArrowPattern p     = part->pattern;
  const PetscInt     light = part->first + part->nheavy;
  PetscInt64         cost  = 0;

  for (PetscInt v = part->first; v < part->end; v++) {
    for (PetscInt e = p->start[v]; e < p->start[v + 1] && number[v] >= light; e++) {
      if (!IsInPart(part, p->slot[e]) || number[p->slot[e]] < light) continue;
      const PetscInt distance = PetscAbsInt(number[v] - number[p->slot[e]]);

      cost += distance > WITHIN_REACH ? COST_BEYOND_REACH : distance > NEAR ? COST_BEYOND_NEAR : 0;
    }
  }
  return cost;
}

/* Numbers the heavy vertices by falling degree, and sets the others to -1 */
static PetscErrorCode NumberHeavy(Part *part, const PetscInt degree[], PetscInt least, PetscInt number[])
{
  PetscInt *heavy, *key, *order, largest = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(part->end - part->first, &heavy, part->end - part->first, &key, part->end - part->first, &order));
  for (PetscInt v = part->first; v < part->end; v++) {
    number[v] = -1;
    largest   = PetscMax(largest, degree[v]);
    if (degree[v] >= least) heavy[part->nheavy++] = v;
  }
  for (PetscInt t = 0; t < part->nheavy; t++) key[t] = largest - degree[heavy[t]];
  PetscCall(ArrowSortOrder(part->nheavy, key, order));
  for (PetscInt t = 0; t < part->nheavy; t++) number[heavy[order[t]]] = part->first + t;
  PetscCall(PetscFree3(heavy, key, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOrderForCache(ArrowPattern pattern, ArrowParts parts, PetscInt position[])
{
  PetscInt64 entries = ArrowPatternEntries(pattern);
  PetscInt  *degree, *heavyOnly, *number, *waiting, least;

  PetscFunctionBegin;
  PetscCall(ArrowVertexDegrees(pattern, &degree));
  PetscCall(PetscMalloc3(pattern->m, &heavyOnly, pattern->m, &number, entries + 1, &waiting));
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, &entries));
  least = (PetscInt)PetscMax(HEAVY_DEGREE, 2 * entries * HEAVY_FACTOR / PetscMax(pattern->rows->N, 1));
  for (PetscInt first = 0; first < pattern->m;) {
    const PetscMPIInt q    = ArrowOwner(parts.count, parts.rows, pattern->rows->rstart + first);
    Part              part = {pattern, first, parts.rows[q + 1] - pattern->rows->rstart, 0, waiting};
    PetscInt64        best = -1;

    PetscCall(NumberHeavy(&part, degree, least, heavyOnly));
    for (Traversal traversal = AS_GIVEN; traversal < TRAVERSALS && best; traversal++) {
      PetscCall(PetscArraycpy(number + first, heavyOnly + first, part.end - first));
      Traverse(&part, traversal, number);
      const PetscInt64 cost = Cost(&part, number);

      if (best >= 0 && cost >= best) continue;
      best = cost;
      for (PetscInt v = first; v < part.end; v++) position[v] = pattern->rows->rstart + number[v];
    }
    first = part.end;
  }
  PetscCall(PetscFree3(heavyOnly, number, waiting));
  PetscCall(PetscFree(degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
