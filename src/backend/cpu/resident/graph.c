#include "backend/cpu/resident/graph.h"
#include "sys/numbering.h"

PetscErrorCode ArrowOwnGraphCreate(const ArrowShare *share, ArrowOwnGraph *graph)
{
  const PetscInt n = share->n;

  PetscFunctionBegin;
  *graph = (ArrowOwnGraph){.n = n};
  PetscCall(PetscCalloc2(n + 1, &graph->start, n, &graph->isBoundary));
  for (PetscInt t = 0; t < ArrowExchangeOwned(share->expand); t++) graph->isBoundary[share->expand->source[t]] = 1;
  for (PetscInt t = 0; t < ArrowExchangeOwned(share->fold); t++) graph->isBoundary[share->fold->source[t]] = 1;
  for (PetscInt e = 0; e < share->count; e++) {
    const PetscInt i = share->row[e], j = share->column[e];

    if (i < n && j < n) graph->start[i + 1]++;
    else if (i < n || j < n) graph->isBoundary[PetscMin(i, j)] = 1;
  }
  for (PetscInt i = 0; i < n; i++) graph->boundary += graph->isBoundary[i];
  ArrowCountsToStarts(n, graph->start);
  PetscCall(PetscMalloc1(graph->start[n], &graph->neighbour));
  for (PetscInt e = 0; e < share->count; e++) {
    if (share->row[e] < n && share->column[e] < n) graph->neighbour[graph->start[share->row[e]]++] = share->column[e];
  }
  ArrowRewindStarts(n, graph->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOwnGraphDestroy(ArrowOwnGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(graph->start, graph->isBoundary));
  PetscCall(PetscFree(graph->neighbour));
  PetscFunctionReturn(PETSC_SUCCESS);
}
