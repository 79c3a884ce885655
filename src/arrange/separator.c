/* Arrangement by separators, after section 5.2 of the paper: a separator, then its smaller side, then its larger.

   One call of a MatPartitioning cuts the graph into 2^depth pieces; the bits of the piece numbers then
   give a tree of bisections. The ends of the edges that a bisection cuts, one for each edge, are its vertex separator.
   Tree nodes are numbered as in a heap, so the pieces are the nodes from 2^depth on. */
#include "arrange/arrange.h"
#include "partition/partition.h"

enum { DEEPEST = 10 };

static PetscInt CommonAncestor(PetscInt a, PetscInt b)
{
  while (a != b) {
    if (a > b) a /= 2;
    else b /= 2;
  }
  return a;
}

/* Moves one end of each cut edge up to the node that cuts it: the end with more neighbours, or else the one in the lower piece */
static PetscErrorCode LiftSeparators(ArrowPattern graph, const PetscInt skip[], PetscInt node[])
{
  PetscInt *degree, *pieces, *degrees;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->m, &degree));
  for (PetscInt i = 0; i < graph->m; i++) degree[i] = skip[i] ? -1 : ArrowPatternRowLength(graph, i);
  PetscCall(ArrowPatternSpread(graph, node, &pieces));
  PetscCall(ArrowPatternSpread(graph, degree, &degrees));
  for (PetscInt i = 0; i < graph->m; i++) {
    for (PetscInt e = graph->start[i]; e < graph->start[i + 1] && !skip[i]; e++) {
      const PetscInt s = graph->slot[e];
      /* Similar degrees count as equal, or a mesh would put both sides of a cut in the separator */
      const PetscBool isHeavier = (PetscBool)(degree[i] / 4 > degrees[s]), isLighter = (PetscBool)(degrees[s] / 4 > degree[i]);

      if (degrees[s] >= 0 && (isHeavier || (!isLighter && pieces[i] < pieces[s])))
        node[i] = PetscMin(node[i], CommonAncestor(pieces[i], pieces[s]));
    }
  }
  PetscCall(PetscFree(degrees));
  PetscCall(PetscFree(pieces));
  PetscCall(PetscFree(degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each vertex's node by the node's turn: a separator, then its smaller side, then the larger */
static PetscErrorCode NodesToTurns(ArrowPattern graph, const PetscInt skip[], PetscInt pieces, PetscInt node[])
{
  PetscInt64 *size;
  PetscInt   *turn, span = 2 * pieces;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(2 * pieces, &size, 2 * pieces, &turn));
  for (PetscInt i = 0; i < graph->m; i++) size[node[i]] += !skip[i];
  PetscCall(ArrowReduce(graph->comm, MPI_SUM, (PetscMPIInt)(2 * pieces), size));
  for (PetscInt t = pieces - 1; t >= 1; t--) size[t] += size[2 * t] + size[2 * t + 1];
  for (PetscInt t = 1; t < pieces; t++) {
    const PetscInt smaller = 2 * t + (size[2 * t + 1] < size[2 * t]);

    if (!(t & (t - 1))) span /= 2;
    turn[smaller]     = turn[t] + 1;
    turn[smaller ^ 1] = turn[t] + span;
  }
  for (PetscInt i = 0; i < graph->m; i++) node[i] = skip[i] ? 2 * pieces : turn[node[i]];
  PetscCall(PetscFree2(size, turn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSeparatorOrder(ArrowPattern graph, const PetscInt skip[], const ArrowArrangeRequest *request, PetscInt position[])
{
  ArrowPartitionRequest cut   = {.hypergraph = (PetscBool)(request->kind == MAT_ARROW_ARRANGEMENT_HYPERGRAPH),
                                 .parts      = 1,
                                 .skip       = skip,
                                 .seed       = request->seed,
                                 .parent     = request->parent};
  PetscInt64            count = 0;
  PetscInt             *node;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < graph->m; i++) count += !skip[i];
  PetscCall(ArrowReduce(graph->comm, MPI_SUM, 1, &count));
  while (cut.parts < 1 << DEEPEST && count / cut.parts > PetscMax(request->grain, 4)) cut.parts *= 2;
  PetscCall(PetscMalloc1(graph->m, &node));
  PetscCall(ArrowPartition(graph, &cut, node));
  for (PetscInt i = 0; i < graph->m; i++) node[i] += cut.parts;
  PetscCall(LiftSeparators(graph, skip, node));
  PetscCall(NodesToTurns(graph, skip, cut.parts, node));
  PetscCall(ArrowOffsetsByKey(graph->comm, graph->m, node, NULL, position));
  PetscCall(PetscFree(node));
  PetscFunctionReturn(PETSC_SUCCESS);
}
