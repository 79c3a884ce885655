/* Making, cutting and applying layouts. search.c chooses among them. */
#include "layout/layout.h"

PetscErrorCode ArrowLayoutDestroy(ArrowLayout *layout)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(layout->range));
  PetscCall(PetscFree(layout->position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLayoutApply(const ArrowLayout *layout, ArrowPattern pattern, ArrowPattern *ordered)
{
  PetscLayout owners;

  PetscFunctionBegin;
  PetscCall(ArrowRowsOfParts(pattern->comm, layout->parts, layout->range, &owners));
  PetscCall(ArrowPatternPermute(pattern, layout->position, owners, ordered));
  PetscCall(PetscLayoutDestroy(&owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowVertexDegrees(ArrowPattern pattern, PetscInt *degree[])
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pattern->n + pattern->nghost + 1, degree));
  for (PetscInt e = 0; e < ArrowPatternEntries(pattern); e++) (*degree)[pattern->slot[e]]++;
  PetscCall(ArrowPatternCollect(pattern, MPI_SUM, *degree));
  for (PetscInt i = 0; i < pattern->m; i++) (*degree)[i] += ArrowPatternRowLength(pattern, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowExpectedWork(ArrowPattern p, const PetscInt degree[], PetscInt *weight[])
{
  PetscInt *degrees;

  PetscFunctionBegin;
  PetscCall(ArrowPatternSpread(p, degree, &degrees));
  PetscCall(PetscCalloc1(p->n + p->nghost + 1, weight));
  for (PetscInt i = 0; i < p->m; i++) {
    (*weight)[i]++;
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) (*weight)[degree[i] / 2 > degrees[p->slot[e]] ? p->slot[e] : i]++;
  }
  PetscCall(ArrowPatternCollect(p, MPI_SUM, *weight));
  PetscCall(PetscFree(degrees));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCutByWeight(PetscLayout vertices, const PetscInt position[], const PetscInt weight[], PetscMPIInt parts,
                                const PetscInt64 load[], PetscInt part[])
{
  PetscInt   *inOrder;
  PetscInt64  mine = 0, through = 0, total = 0, goal;
  PetscMPIInt q = 0;

  PetscFunctionBegin;
  PetscCall(ArrowCarry(vertices->n, position, weight, vertices, &inOrder));
  for (PetscInt i = 0; i < vertices->n; i++) mine += inOrder[i];
  PetscCall(ArrowPrefixSum(vertices->comm, mine, &through, &total));
  for (PetscMPIInt r = 0; r < parts && load; r++) total += load[r];
  goal = total / parts - (load ? load[0] : 0);
  for (PetscInt i = 0; i < vertices->n; i++) {
    while (q + 1 < parts && through + inOrder[i] / 2 >= goal) {
      q++;
      goal += total * (q + 1) / parts - total * q / parts - (load ? load[q] : 0);
    }
    through += inOrder[i];
    inOrder[i] = q;
  }
  PetscCall(ArrowFetch(vertices, 1, inOrder, vertices->n, position, part));
  PetscCall(PetscFree(inOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRangesOfParts(ArrowPattern pattern, const PetscInt part[], PetscMPIInt parts, ArrowLayout *layout)
{
  PetscFunctionBegin;
  layout->parts = parts;
  PetscCall(PetscFree(layout->range));
  PetscCall(PetscCalloc1(parts + 1, &layout->range));
  for (PetscInt i = 0; i < pattern->m; i++) layout->range[part[i] + 1]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, layout->range, parts + 1, MPIU_INT, MPI_SUM, pattern->comm));
  ArrowCountsToStarts(parts, layout->range);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLayoutCreateFromLevel(const ArrowDecomposition *decomposition, ArrowPattern pattern, PetscMPIInt parts,
                                          ArrowLayout *layout)
{
  const ArrowLevel *level = &decomposition->levels[0];
  const PetscInt    width = PetscMax(level->info.width, 1);
  PetscInt         *part;

  PetscFunctionBegin;
  *layout = (ArrowLayout){.arrangement = decomposition->arrangement};
  PetscCall(PetscMalloc1(pattern->m + 1, &layout->position));
  PetscCall(PetscArraycpy(layout->position, level->position, pattern->m));
  PetscCall(PetscMalloc1(pattern->m, &part));
  for (PetscInt i = 0; i < pattern->m; i++) part[i] = ArrowBlockPart(level->position[i] / width, width, pattern->rows->N, parts);
  PetscCall(ArrowRangesOfParts(pattern, part, parts, layout));
  PetscCall(PetscFree(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLayoutRecut(ArrowPattern pattern, PetscMPIInt parts, ArrowLayout *layout)
{
  PetscInt *degree, *weight;

  PetscFunctionBegin;
  PetscCall(ArrowVertexDegrees(pattern, &degree));
  PetscCall(ArrowExpectedWork(pattern, degree, &weight));
  PetscCall(ArrowCutByWeight(pattern->rows, layout->position, weight, parts, NULL, degree));
  PetscCall(ArrowRangesOfParts(pattern, degree, parts, layout));
  PetscCall(PetscFree(weight));
  PetscCall(PetscFree(degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
