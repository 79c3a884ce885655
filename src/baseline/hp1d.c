/* The HP-1D baseline, as section 7.1 of the paper describes it: a hypergraph partition gives whole rows to the parts, and each part
   fetches the rows of X that they read. */
#include "baseline/baseline.h"
#include "partition/partition.h"

/* Reading a row of X and writing one of Y takes the kernels about as long as this many nonzeros */
enum { ROW_WEIGHT = 4 };

PetscErrorCode ArrowPartitionHP1D(PetscObject parent, PetscInt seed, ArrowPattern pattern, PetscMPIInt parts, PetscInt part[])
{
  ArrowPartitionRequest request = {.hypergraph = PETSC_TRUE, .parts = parts, .seed = (uint64_t)seed, .parent = parent};
  PetscInt             *weight;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pattern->m, &weight));
  for (PetscInt i = 0; i < pattern->m; i++) weight[i] = ROW_WEIGHT + ArrowPatternRowLength(pattern, i);
  request.weight = weight;
  PetscCall(ArrowPartition(pattern, &request, part));
  PetscCall(PetscFree(weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlaceHP1D(PetscObject parent, PetscInt seed, ArrowPlacement *placement)
{
  const ArrowPattern p = placement->pattern;
  PetscInt          *part;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(p->m, &part));
  PetscCall(ArrowPartitionHP1D(parent, seed, p, placement->parts.count, part));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) placement->place[e] = (PetscMPIInt)part[i];
  }
  PetscCall(PetscFree(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}
