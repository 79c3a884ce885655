#include "factor/fill.h"
#include "sys/aij.h"

/* Marks the component of `root` with `mark`, and leaves it in the queue. Returns its size. */
static PetscInt Search(const ArrowAIJBlock *graph, PetscInt root, char mark, char seen[], PetscInt queue[], PetscInt *widest)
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

PetscErrorCode ArrowGuessFill(Mat A, ArrowFill *fill)
{
  const PetscInt n = A->rmap->n;
  PetscInt      *queue, widest = 0;
  char          *seen;
  ArrowAIJ       aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscCalloc2(n, &queue, n, &seen));
  *fill = (ArrowFill){0};
  for (PetscInt root = 0; root < n; root++) {
    if (seen[root]) continue;
    const PetscInt size    = Search(aij.block, root, 1, seen, queue, &widest);
    double         entries = 0;

    /* Each row has its diagonal entry */
    for (PetscInt t = 0; t < size; t++) entries += (double)(aij.block->start[queue[t] + 1] - aij.block->start[queue[t]] - 1);
    const double width = PetscMin((double)widest, entries / 2 - (double)size + 1);

    fill->entries += entries / 2 + width * width / 2;
    fill->flops += width * width * width / 3;
  }
  PetscCall(PetscFree2(queue, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i of the factor has the vertices on the paths from its entries up to i in the elimination tree */
PetscErrorCode ArrowCountFill(Mat A, ArrowFill most, ArrowFill *fill)
{
  const PetscInt n = A->rmap->n;
  PetscInt      *parent, *visitor, *count;
  ArrowAIJ       aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscCalloc3(n, &parent, n, &visitor, n, &count));
  *fill = (ArrowFill){.entries = (double)n};
  for (PetscInt i = 0; i < n && ArrowIsWithin(*fill, most); i++) {
    PetscInt64 entries = 0, flops = 0;

    parent[i]  = -1;
    visitor[i] = i;
    for (PetscInt e = aij.block->start[i]; e < aij.block->start[i + 1]; e++) {
      for (PetscInt j = aij.block->column[e]; j < i && visitor[j] != i; j = parent[j]) {
        if (parent[j] < 0) parent[j] = i;
        visitor[j] = i;
        entries++;
        flops += 2 * (PetscInt64)count[j]++ + 1;
      }
    }
    fill->entries += (double)entries;
    fill->flops += (double)flops;
  }
  PetscCall(PetscFree3(parent, visitor, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
