/* What PT-Scotch needs to be safe and to repeat its results. */
#pragma once

#include "sys/compat.h"

PETSC_INTERN PetscBool ArrowScotchWorks(void);
/* Which ranks hold the vertices of a graph with so many entries while PT-Scotch partitions it */
PETSC_INTERN PetscErrorCode ArrowScotchCreateLayout(MPI_Comm comm, PetscInt vertices, PetscInt64 entries, PetscLayout *layout);
/* MatPartitioningApply(), which is harmless for other partitioners */
PETSC_INTERN PetscErrorCode ArrowScotchApply(MatPartitioning partitioning, IS *result);
