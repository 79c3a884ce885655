/* The placements that the arrow decomposition was published against. */
#include "decompose/decompose.h"
#include "partition/partition.h"

/* Reading a row of X and writing one of Y takes the kernels about as long as this many nonzeros */
enum { ROW_WEIGHT = 4 };

PetscErrorCode ArrowPartitionHP1D(const ArrowMethod *method, ArrowPattern pattern, PetscMPIInt parts, PetscInt part[])
{
  ArrowPartitionRequest request = {.hypergraph = PETSC_TRUE, .parts = parts, .seed = (uint64_t)method->seed, .parent = method->parent};
  PetscInt             *weight;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pattern->m, &weight));
  for (PetscInt i = 0; i < pattern->m; i++) weight[i] = ROW_WEIGHT + ArrowPatternRowLength(pattern, i);
  request.weight = weight;
  PetscCall(ArrowPartition(pattern, &request, part));
  PetscCall(PetscFree(weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlaceHP1D(const ArrowMethod *method, ArrowPlacement *placement)
{
  const ArrowPattern p = placement->pattern;
  PetscInt          *part;

  PetscFunctionBegin;
  if (method->ordered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(p->m, &part));
  PetscCall(ArrowPartitionHP1D(method, p, placement->parts.count, part));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) placement->place[e] = (PetscMPIInt)part[i];
  }
  PetscCall(PetscFree(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of the c grid columns spans p / c^2 tiles of X */
static PetscBool Fits(PetscMPIInt parts, PetscInt c)
{
  return (PetscBool)(c >= 1 && c <= parts / c && parts % (c * c) == 0);
}

PetscErrorCode ArrowCheckReplication(MPI_Comm comm, PetscMPIInt parts, PetscInt replication)
{
  char   fitting[512] = "1";
  size_t used;

  PetscFunctionBegin;
  if (replication == PETSC_DECIDE || Fits(parts, replication)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int c = 2; c <= parts / c; c++) {
    PetscCall(PetscStrlen(fitting, &used));
    if (Fits(parts, c)) PetscCall(PetscSNPrintf(fitting + used, sizeof(fitting) - used, ", %d", c));
  }
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "Replication %" PetscInt_FMT " does not fit %d ranks: its square must divide them. These fit: %s",
          replication, parts, fitting);
}

PetscErrorCode ArrowPlace15D(const ArrowMethod *method, ArrowPlacement *placement)
{
  const ArrowPattern p     = placement->pattern;
  const PetscMPIInt  parts = placement->parts.count;
  PetscMPIInt        c     = 1;

  PetscFunctionBegin;
  PetscCall(ArrowCheckReplication(p->comm, parts, method->replication));
  for (PetscMPIInt larger = 2; larger <= parts / larger; larger++) {
    if (Fits(parts, larger)) c = larger;
  }
  if (method->replication != PETSC_DECIDE) c = (PetscMPIInt)method->replication;
  placement->replication = c;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++)
      placement->place[e] = placement->rowPart[i] / c * c + placement->colPart[p->slot[e]] / (parts / c);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
