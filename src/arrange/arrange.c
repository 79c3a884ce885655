/* Runs the arrangement that is asked for. */
#include "arrange/arrange.h"

static PetscErrorCode ForestOrder(ArrowPattern graph, const PetscInt skip[], uint64_t seed, PetscInt position[])
{
  ArrowList edges = {0};
  char     *isRoot;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->m, &isRoot));
  PetscCall(ArrowSpanningForest(graph, skip, seed, &edges, isRoot));
  PetscCall(ArrowTreeOrder(graph->rows, &edges, isRoot, position));
  PetscCall(PetscFree(edges.items));
  PetscCall(PetscFree(isRoot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowArrange(ArrowPattern graph, const PetscInt skip[], const ArrowArrangeRequest *request, PetscInt position[])
{
  PetscFunctionBegin;
  if (request->kind == MAT_ARROW_ARRANGEMENT_NATURAL) PetscCall(ArrowOffsetsByKey(graph->comm, graph->m, skip, NULL, position));
  else if (request->kind == MAT_ARROW_ARRANGEMENT_FOREST) PetscCall(ForestOrder(graph, skip, request->seed, position));
  else PetscCall(ArrowSeparatorOrder(graph, skip, request, position));
  PetscFunctionReturn(PETSC_SUCCESS);
}
