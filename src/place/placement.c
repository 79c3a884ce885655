/* A placement starts as AIJ's, with every nonzero at its row's owner. */
#include "place/placement.h"

PetscErrorCode ArrowPlacementCreate(ArrowPattern pattern, ArrowParts parts, ArrowPlacement *placement)
{
  const PetscInt slots = pattern->n + pattern->nghost;

  PetscFunctionBegin;
  *placement = (ArrowPlacement){.pattern = pattern, .handed = {.whole = pattern}, .parts = parts};
  PetscCall(PetscMalloc3(pattern->m, &placement->rowPart, slots, &placement->colPart, ArrowPatternEntries(pattern), &placement->place));
  for (PetscInt s = 0; s < slots; s++) placement->colPart[s] = ArrowOwner(parts.count, parts.cols, ArrowPatternColumn(pattern, s));
  for (PetscInt i = 0; i < pattern->m; i++) {
    placement->rowPart[i] = ArrowOwner(parts.count, parts.rows, pattern->rows->rstart + i);
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) placement->place[e] = placement->rowPart[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlacementDestroy(ArrowPlacement *placement)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(placement->rowPart, placement->colPart, placement->place));
  if (placement->pattern != placement->handed.whole) PetscCall(ArrowPatternDestroy(&placement->pattern));
  PetscCall(PetscFree(placement->handed.isHanded));
  PetscCall(PetscFree(placement->handed.stretches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRowsOfParts(MPI_Comm comm, PetscMPIInt parts, const PetscInt range[], PetscLayout *layout)
{
  const PetscMPIInt rank = ArrowRank(comm), size = ArrowRanks(comm);

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, range[(PetscInt64)(rank + 1) * parts / size] - range[(PetscInt64)rank * parts / size],
                                       range[parts], 1, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlacementWork(const ArrowPlacement *placement, PetscInt64 work[])
{
  const ArrowParts parts = placement->parts;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(work, parts.count));
  for (PetscInt e = 0; e < ArrowPatternEntries(placement->pattern); e++) work[placement->place[e]]++;
  for (PetscInt t = 0; t < placement->handed.count; t++)
    work[placement->handed.stretches[t].owner] += placement->handed.stretches[t].entries;
  if (placement->pattern->leftOut) work[placement->rowPart[0]] += placement->pattern->leftOut;
  PetscCall(ArrowReduce(placement->pattern->comm, MPI_SUM, parts.count, work));
  for (PetscMPIInt q = 0; q < parts.count; q++) work[q] += parts.rows[q + 1] - parts.rows[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}
