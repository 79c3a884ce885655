/* What PT-Scotch needs to be safe and to repeat its results. */
#pragma once

#include "sys/compat.h"

/* Where at most a quarter of the pairs of ranks are linked, PT-Scotch handles messages as they arrive, so its cuts depend on timing.
   On up to 4 ranks that leaves each one neighbour, and no choice. They get any graph that is not too large for them. */
enum { ARROW_SCOTCH_RANKS = 4 };

PETSC_INTERN PetscBool ArrowScotchWorks(void);
/* Which ranks hold the vertices of a graph with so many entries while PT-Scotch partitions it */
PETSC_INTERN PetscErrorCode ArrowScotchCreateLayout(MPI_Comm comm, PetscInt vertices, PetscInt64 entries, PetscLayout *layout);
/* MatPartitioningApply(), which is harmless for other partitioners */
PETSC_INTERN PetscErrorCode ArrowScotchApply(MatPartitioning partitioning, IS *result);
