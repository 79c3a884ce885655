/* Prefix sums along linked lists, by a sparse ruling set: a walker from each ruler covers the nodes up to the next one, and
   pointer jumping, which costs a logarithmic factor, runs on the rulers alone. */
#include "arrange/arrange.h"

enum { NODES_PER_RULER = 16 };

/* sum covers the nodes after `ruler` up to this one; a first node has no ruler */
typedef struct {
  PetscInt ruler, sum;
} Link;

typedef struct {
  PetscInt node; /* about to be visited */
  Link     behind;
} Walker;

enum { LINK_WIDTH = sizeof(Link) / sizeof(PetscInt), WALKER_WIDTH = sizeof(Walker) / sizeof(PetscInt) };

static inline PetscBool IsChosen(PetscInt node)
{
  return (PetscBool)(ArrowHash((uint64_t)node) % NODES_PER_RULER == 0);
}

/* One step for every walker in turn, so that their cache misses overlap, until each has ended or reached another rank's node */
static void WalkLocally(PetscLayout nodes, const PetscInt next[], Link link[], PetscInt *n, Walker walkers[])
{
  PetscInt leaving = 0, live = *n;

  while (live > leaving) {
    PetscInt kept = leaving;

    for (PetscInt t = leaving; t < live; t++) {
      Walker walker = walkers[t];

      if (!ArrowOwns(nodes, walker.node)) {
        walkers[kept++]    = walkers[leaving];
        walkers[leaving++] = walker;
        continue;
      }
      const PetscInt at = walker.node - nodes->rstart;

      walker.behind.sum += link[at].sum;
      link[at] = walker.behind;
      if (next[at] < 0 || IsChosen(walker.node)) continue;
      walker.node     = next[at];
      walkers[kept++] = walker;
    }
    live = kept;
  }
  *n = leaving;
}

static PetscErrorCode Walk(PetscLayout nodes, const PetscInt next[], const char isFirst[], Link link[])
{
  ArrowList walkers = {0};
  PetscInt  n;
  PetscBool more;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < nodes->n; i++) {
    if (next[i] >= 0 && (isFirst[i] || IsChosen(nodes->rstart + i)))
      PetscCall(ArrowListAppend(&walkers, WALKER_WIDTH, (PetscInt[]){next[i], nodes->rstart + i, 0}));
  }
  n = (PetscInt)(walkers.count / WALKER_WIDTH);
  for (;;) {
    WalkLocally(nodes, next, link, &n, (Walker *)walkers.items);
    PetscCall(ArrowAnyRank(nodes->comm, (PetscBool)(n > 0), &more));
    if (!more) break;
    PetscCall(ArrowSendToOwners(nodes, WALKER_WIDTH, &n, &walkers.items));
  }
  PetscCall(PetscFree(walkers.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends the links of the rulers, or of the other nodes, back to the start of their lists */
static PetscErrorCode Jump(PetscLayout nodes, PetscBool rulers, Link link[])
{
  PetscInt  n = 0, *open, *asked;
  Link     *further;
  PetscBool more = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(nodes->n, &open, nodes->n, &asked, nodes->n, &further));
  for (PetscInt i = 0; i < nodes->n; i++) {
    if (link[i].ruler >= 0 && IsChosen(nodes->rstart + i) == rulers) open[n++] = i;
  }
  while (more) {
    PetscInt left = 0;

    for (PetscInt t = 0; t < n; t++) asked[t] = link[open[t]].ruler;
    PetscCall(ArrowFetch(nodes, LINK_WIDTH, (const PetscInt *)link, n, asked, (PetscInt *)further));
    for (PetscInt t = 0; t < n; t++) {
      link[open[t]] = (Link){further[t].ruler, further[t].sum + link[open[t]].sum};
      if (further[t].ruler >= 0) open[left++] = open[t];
    }
    n = left;
    PetscCall(ArrowAnyRank(nodes->comm, (PetscBool)(n > 0), &more));
  }
  PetscCall(PetscFree3(open, asked, further));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowListPrefixSums(PetscLayout nodes, const PetscInt next[], const char isFirst[], PetscInt sum[])
{
  Link *link;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nodes->n, &link));
  for (PetscInt i = 0; i < nodes->n; i++) link[i] = (Link){-1, sum[i]};
  PetscCall(Walk(nodes, next, isFirst, link));
  PetscCall(Jump(nodes, PETSC_TRUE, link));
  PetscCall(Jump(nodes, PETSC_FALSE, link));
  for (PetscInt i = 0; i < nodes->n; i++) sum[i] = link[i].sum;
  PetscCall(PetscFree(link));
  PetscFunctionReturn(PETSC_SUCCESS);
}
