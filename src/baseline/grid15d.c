/* The 1.5D baseline, as section 3 of the paper describes it.

   The p parts form a (p / c) x c grid, and each multiplies one tile of A. A tile of X goes to all parts of its grid column, and
   the parts of a grid row add up their tiles of Y. With c = 1 this is a plain broadcast of X. */
#include "baseline/baseline.h"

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

PetscErrorCode ArrowPlace15D(PetscInt replication, ArrowPlacement *placement)
{
  const ArrowPattern p     = placement->pattern;
  const PetscMPIInt  parts = placement->parts.count;
  PetscMPIInt        c     = 1;

  PetscFunctionBegin;
  PetscCall(ArrowCheckReplication(p->comm, parts, replication));
  for (PetscMPIInt larger = 2; larger <= parts / larger; larger++) {
    if (Fits(parts, larger)) c = larger;
  }
  if (replication != PETSC_DECIDE) c = (PetscMPIInt)replication;
  placement->replication = c;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++)
      placement->place[e] = placement->rowPart[i] / c * c + placement->colPart[p->slot[e]] / (parts / c);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
