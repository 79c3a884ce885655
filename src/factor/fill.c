#include "factor/fill.h"

/* Marks the component of `root` with `mark`, and leaves it in the queue. Returns its size. */
static PetscInt Search(const ArrowRows *graph, PetscInt root, char mark, char seen[], PetscInt queue[], PetscInt *widest)
{
  PetscInt back = 1;

  queue[0]   = root;
  seen[root] = mark;
  *widest    = 1;
  for (PetscInt front = 0, levelEnd = 1; front < back; front++) {
    if (front == levelEnd) {
      *widest  = PetscMax(*widest, back - front);
      levelEnd = back;
    }
    for (PetscInt e = graph->start[queue[front]]; e < graph->start[queue[front] + 1]; e++) {
      if (seen[graph->column[e]] == mark) continue;
      seen[graph->column[e]] = mark;
      queue[back++]          = graph->column[e];
    }
  }
  return back;
}

PetscErrorCode ArrowGuessFill(const ArrowRows *A, ArrowFill *fill)
{
  const PetscInt n = A->n;
  PetscInt      *queue, widest = 0;
  char          *seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &queue, n, &seen));
  *fill = (ArrowFill){0};
  for (PetscInt root = 0; root < n; root++) {
    if (seen[root]) continue;
    const PetscInt size    = Search(A, root, 1, seen, queue, &widest);
    double         entries = 0;

    /* Each row has its diagonal entry */
    for (PetscInt t = 0; t < size; t++) entries += (double)(A->start[queue[t] + 1] - A->start[queue[t]] - 1);
    const ArrowFill dense = ArrowDenseFill(PetscMin((double)widest, entries / 2 - (double)size + 1));

    fill->entries += entries / 2 + dense.entries;
    fill->flops += dense.flops;
  }
  PetscCall(PetscFree2(queue, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a factor that is too large to count: finishes the tree from row `first` on by path compression (Liu, SIAM J. Matrix Anal. Appl. 11,
   1990), and adds the entries of those rows by a sample of them */
static PetscErrorCode SampleRest(const ArrowRows *A, const PetscInt order[], const PetscInt position[], PetscInt first, PetscInt visitor[],
                                 PetscInt parent[], ArrowFill *fill)
{
  enum { SAMPLES = 500 };
  const PetscInt stride = (A->n - first) / SAMPLES + 1;
  PetscInt      *ancestor;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->n, &ancestor));
  PetscCall(PetscArraycpy(ancestor, parent, first));
  for (PetscInt i = first; i < A->n; i++) {
    parent[i] = ancestor[i] = -1;
    visitor[i]              = i;
    for (PetscInt e = A->start[order[i]]; e < A->start[order[i] + 1]; e++) {
      for (PetscInt j = position[A->column[e]], next; j < i; j = next) {
        if (ancestor[j] < 0) parent[j] = ancestor[j] = i;
        next        = ancestor[j];
        ancestor[j] = i;
      }
      for (PetscInt j = position[A->column[e]]; (i - first) % stride == 0 && j < i && visitor[j] != i; j = parent[j]) {
        visitor[j] = i;
        fill->entries += (double)stride;
      }
    }
  }
  PetscCall(PetscFree(ancestor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillCorner(const ArrowRows *A, ArrowFill *fill, ArrowTree tree)
{
  for (PetscInt j = A->n - A->dense; j < A->n; j++) {
    const double sparse = (double)tree.count[j], full = (double)(A->n - 1 - j);

    fill->entries += full - sparse;
    fill->flops += (j < A->n - A->border ? full * full : 0) - sparse * sparse;
    tree.count[j]  = A->n - 1 - j;
    tree.parent[j] = j + 1 < A->n ? j + 1 : -1;
  }
}

/* Row i of the factor has the vertices on the paths from its entries up to i in the elimination tree */
PetscErrorCode ArrowCountFill(const ArrowRows *A, const PetscInt order[], ArrowFill most, ArrowFill *fill, ArrowTree tree)
{
  PetscInt *position, *visitor, i;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(A->n, &position, A->n, &visitor));
  for (i = 0; i < A->n; i++) position[order[i]] = i;
  *fill = (ArrowFill){.entries = (double)A->n};
  for (i = 0; i < A->n && ArrowIsWithin(*fill, most); i++) {
    PetscInt64 entries = 0, flops = 0;

    tree.parent[i] = -1;
    tree.count[i]  = 0;
    visitor[i]     = i;
    for (PetscInt e = A->start[order[i]]; e < A->start[order[i] + 1]; e++) {
      for (PetscInt j = position[A->column[e]]; j < i && visitor[j] != i; j = tree.parent[j]) {
        if (tree.parent[j] < 0) tree.parent[j] = i;
        visitor[j] = i;
        entries++;
        flops += 2 * (PetscInt64)tree.count[j]++ + 1;
      }
    }
    fill->entries += (double)entries;
    fill->flops += (double)flops;
  }
  if (i < A->n && isinf(most.flops)) PetscCall(SampleRest(A, order, position, i, visitor, tree.parent, fill));
  if (i == A->n) FillCorner(A, fill, tree);
  PetscCall(PetscFree2(position, visitor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
