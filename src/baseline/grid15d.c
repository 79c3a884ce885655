/* The 1.5D baseline, as section 3 of the paper describes it.

   The parts form a (p / c) x c grid, and each multiplies one tile of A. A tile of X goes to all parts of its grid column, and
   the parts of a grid row add up their tiles of Y. With c = 1 this is a plain broadcast of X. Where c does not divide p, the last
   parts own rows but stand outside the grid, and multiply nothing. */
#include "baseline/baseline.h"

static PetscMPIInt LargestReplication(PetscMPIInt parts)
{
  PetscMPIInt c = 1;

  while (c + 1 <= parts / (c + 1)) c++;
  return c;
}

PetscErrorCode ArrowCheckReplication(MPI_Comm comm, PetscMPIInt parts, PetscInt replication)
{
  PetscFunctionBegin;
  PetscCheck(replication <= LargestReplication(parts), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Replication %" PetscInt_FMT " does not fit %d ranks: its square must not exceed them. These fit: 1 to %d", replication, parts,
             LargestReplication(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlace15D(PetscInt replication, ArrowPlacement *placement)
{
  const ArrowPattern p = placement->pattern;

  PetscFunctionBegin;
  PetscCall(ArrowCheckReplication(p->comm, placement->parts.count, replication));
  placement->replication = replication == PETSC_DECIDE ? LargestReplication(placement->parts.count) : (PetscMPIInt)replication;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++)
      placement->place[e] = ArrowGridRow(placement, placement->rowPart[i]) * placement->replication +
                            ArrowGridColumn(placement, placement->colPart[p->slot[e]]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
