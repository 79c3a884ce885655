/* From the elimination tree to the workers' shares of it, and to supernodes. */
#include "factor/cholesky.h"
#include "sys/numbering.h"
#include "sys/threads.h"

/* In entries of a solve: a column's own work, and the flops of the factorisation that take as long as an entry does in all solves */
static const double COLUMN_COST = 8, FLOPS_AN_ENTRY = 300;
/* Of a worker's share. A larger subtree would unbalance the shares, and a smaller one leave more to the top. */
static const double LARGEST_SUBTREE = 0.6;
/* Of the columns. Each worker has a copy of the top's rows in a solve, which on a chain would cost more than the threads save. */
static const double LARGEST_TOP = 0.25;
/* Of a supernode's entries: so many may be zeros */
static const double MOST_ZEROS = 0.1;

/* Largest first, each to the worker who has least. Only a subtree's root gets an owner here. */
static PetscErrorCode DealSubtrees(PetscInt n, const PetscInt parent[], const double cost[], double largest, int workers, PetscInt owner[])
{
  enum { SIZES = 4096 };
  PetscInt roots = 0, *root, *smallness, *order;
  double  *load;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(n, &root, n, &smallness, n, &order, workers, &load));
  for (PetscInt j = 0; j < n; j++) {
    owner[j] = cost[j] > largest ? workers : -1;
    if (cost[j] > largest || (parent[j] >= 0 && cost[parent[j]] <= largest)) continue;
    smallness[roots] = (PetscInt)(SIZES * (1 - cost[j] / largest));
    root[roots++]    = j;
  }
  PetscCall(ArrowSortOrder(roots, smallness, order));
  for (PetscInt t = 0; t < roots; t++) {
    int idlest = 0;

    for (int worker = 1; worker < workers; worker++) idlest = load[worker] < load[idlest] ? worker : idlest;
    owner[root[order[t]]] = idlest;
    load[idlest] += cost[root[order[t]]];
  }
  PetscCall(PetscFree4(root, smallness, order, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The top's columns, with all the corner's, get the number after the last worker's */
static PetscErrorCode FindOwners(PetscInt n, PetscInt dense, int threads, ArrowTree tree, int *workers, PetscInt owner[])
{
  double  *cost, total = 0;
  PetscInt top = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &cost));
  for (PetscInt j = 0; j < n; j++) {
    cost[j] += COLUMN_COST + (double)tree.count[j] * (1 + (double)tree.count[j] / FLOPS_AN_ENTRY);
    *(tree.parent[j] < 0 ? &total : &cost[tree.parent[j]]) += cost[j];
  }
  *workers = ArrowWorkersFor(threads, total);
  for (PetscInt j = n - dense; j < n; j++) cost[j] = total;
  PetscCall(DealSubtrees(n, tree.parent, cost, LARGEST_SUBTREE * total / *workers, *workers, owner));
  for (PetscInt j = n - 1; j >= 0; j--) {
    if (owner[j] < 0) owner[j] = owner[tree.parent[j]];
    top += owner[j] == *workers;
  }
  /* A dense top is worth the threads, however many columns it has */
  if ((double)top > LARGEST_TOP * (double)n && total < FLOPS_AN_ENTRY * (double)n) *workers = 1;
  PetscCall(PetscFree(cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(PetscInt n, const PetscInt position[], PetscInt spare[], PetscInt items[])
{
  for (PetscInt j = 0; j < n; j++) spare[position[j]] = items[j];
  return PetscArraycpy(items, spare, n);
}

/* Children stay before their parents, so the fill is the same */
PetscErrorCode ArrowShareTree(const ArrowRows *A, int threads, ArrowTree tree, PetscInt order[], int *workers, PetscInt *first[])
{
  const PetscInt n = A->n;
  PetscInt      *owner, *position;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &owner, n, &position));
  *workers = 1;
  if (threads > 1) PetscCall(FindOwners(n, A->dense, threads, tree, workers, owner));
  PetscCall(PetscCalloc1(*workers + 2, first));
  if (*workers == 1) (*first)[1] = n - A->dense;
  else {
    for (PetscInt j = 0; j < n; j++) (*first)[owner[j] + 1]++;
    ArrowCountsToStarts(*workers + 1, *first);
    for (PetscInt j = 0; j < n; j++) position[j] = (*first)[owner[j]]++;
    ArrowRewindStarts(*workers + 1, *first);
    for (PetscInt j = 0; j < n; j++) tree.parent[j] = tree.parent[j] < 0 ? -1 : position[tree.parent[j]];
    PetscCall(Move(n, position, owner, tree.parent));
    PetscCall(Move(n, position, owner, tree.count));
    PetscCall(Move(n, position, owner, order));
  }
  (*first)[*workers + 1] = n - A->border;
  PetscCall(PetscFree2(owner, position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A column joins the supernode before it if it is the parent of that one's last column, whose rows are then all among its own */
static void GroupColumns(ArrowTree tree, PetscInt first, PetscInt end, ArrowAnalysis *a)
{
  double width = 0, entries = 0;

  for (PetscInt j = first; j < end; j++) {
    const double count = (double)tree.count[j], stored = (width + 1) * (count + width / 2);

    if (j == first || tree.parent[j - 1] != j || width == ARROW_WIDEST_SUPERNODE || stored - entries - count > MOST_ZEROS * stored) {
      width = entries = 0;
      a->nodes++;
    }
    width++;
    entries += count;
    a->nodeOf[j] = a->nodes - 1;
  }
}

/* As ArrowCountFill(), on the tree of supernodes. The first row that a supernode gets lies in its parent. */
static PetscErrorCode ListRows(const ArrowRows *A, ArrowAnalysis *a)
{
  const PetscInt corner = A->dense ? a->nodeOf[A->n - A->dense] : a->nodes;
  PetscInt      *givenNode, *end;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(a->node[a->nodes].row + 1, &a->row));
  PetscCall(PetscMalloc2(A->n, &givenNode, a->nodes, &end));
  for (PetscInt i = 0; i < A->n; i++) givenNode[a->order[i]] = a->nodeOf[i];
  for (PetscInt s = 0; s < a->nodes; s++) end[s] = a->node[s].row;
  for (PetscInt i = 0; i < A->n; i++) {
    for (PetscInt e = A->start[a->order[i]]; e < A->start[a->order[i] + 1]; e++) {
      for (PetscInt s = givenNode[A->column[e]]; s < PetscMin(a->nodeOf[i], corner); s = a->nodeOf[a->row[a->node[s].row]]) {
        if (end[s] > a->node[s].row && a->row[end[s] - 1] == i) break;
        a->row[end[s]++] = i;
      }
    }
  }
  for (PetscInt s = corner; s < a->nodes; s++) {
    for (PetscInt i = a->node[s + 1].column; i < A->n; i++) a->row[end[s]++] = i;
  }
  PetscCall(PetscFree2(givenNode, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFindSupernodes(const ArrowRows *A, ArrowTree tree, ArrowAnalysis *a)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->n, &a->nodeOf));
  for (int worker = 0; worker <= a->workers + 1; worker++) {
    const PetscInt first = a->firstNode[worker];

    a->firstNode[worker] = a->nodes;
    GroupColumns(tree, first, worker <= a->workers ? a->firstNode[worker + 1] : A->n, a);
  }
  PetscCall(PetscCalloc1(a->nodes + 1, &a->node));
  for (PetscInt j = 0; j < A->n; j++) {
    ArrowSupernode *const s     = &a->node[a->nodeOf[j]];
    const size_t          width = j + 1 - s->column;

    s[1] = (ArrowSupernode){j + 1, s->row + tree.count[j], s->value + width * (width + tree.count[j])};
  }
  PetscCall(ListRows(A, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}
