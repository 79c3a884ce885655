/* The two placements that the arrow decomposition was published against. */
#pragma once

#include "place/placement.h"

/* `parent` lends its options to the partitioner */
PETSC_INTERN PetscErrorCode ArrowPartitionHP1D(PetscObject parent, PetscInt seed, ArrowPattern pattern, PetscMPIInt parts, PetscInt part[]);
PETSC_INTERN PetscErrorCode ArrowPlaceHP1D(PetscObject parent, PetscInt seed, ArrowPlacement *placement);

/* `replication` is c, or PETSC_DECIDE */
PETSC_INTERN PetscErrorCode ArrowPlace15D(PetscInt replication, ArrowPlacement *placement);
PETSC_INTERN PetscErrorCode ArrowCheckReplication(MPI_Comm comm, PetscMPIInt parts, PetscInt replication);
