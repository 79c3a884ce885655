/* A = sum of P_i B_i P_i^T: the levels, and the placement of nonzeros that follows from them. */
#pragma once

#include "place/placement.h"

typedef struct {
  MatArrowAlgorithm   algorithm;
  MatArrowArrangement arrangement;
  PetscInt            width, maxLevels, replication; /* each may be PETSC_DECIDE */
  PetscInt            seed;
  PetscBool           prune, band;
  PetscBool           ordered; /* the rows already lie where the algorithm wants them */
  PetscObject         parent;  /* lends its options to a MatPartitioning */
} ArrowMethod;

typedef struct {
  MatArrowLevelInfo info;
  PetscInt         *position; /* of each local row in the level's order; NULL for the given order */
} ArrowLevel;

typedef struct {
  PetscInt            nlevels;
  ArrowLevel         *levels;
  MatArrowArrangement arrangement; /* of level 0 */
} ArrowDecomposition;

/* Fills in the placement. An empty decomposition is computed. One that has levels of an explicit width is applied as it is. */
PETSC_INTERN PetscErrorCode ArrowDecompose(const ArrowMethod *method, ArrowPlacement *placement, ArrowDecomposition *decomposition);
PETSC_INTERN PetscErrorCode ArrowDecompositionDestroy(ArrowDecomposition *decomposition);
/* Takes the level's array over */
PETSC_INTERN PetscErrorCode ArrowDecompositionAppend(ArrowDecomposition *decomposition, const ArrowLevel *level);
/* Marks the entries of one level, in a new array */
PETSC_INTERN PetscErrorCode ArrowDecompositionSelect(const ArrowDecomposition *decomposition, PetscInt level, ArrowPlacement *placement,
                                                     char *selected[]);

/* Orders the entries that `pending` marks: the `head` vertices of highest degree, an arrangement of the others, the empty ones.
   `level` comes with its shape, head and width; a width of PETSC_DECIDE makes one block a part. */
PETSC_INTERN PetscErrorCode ArrowLevelArrange(const ArrowMethod *method, ArrowPlacement *placement, char pending[], PetscInt index,
                                              ArrowLevel *level, MatArrowArrangement *used);
/* Counts the pending entries that the level holds. With `take`, also unmarks them and places those of blocks and bands. */
PETSC_INTERN PetscErrorCode ArrowLevelHolds(const ArrowLevel *level, PetscInt index, PetscBool take, ArrowPlacement *placement,
                                            char pending[], PetscInt64 *count);
/* The part that multiplies a block of a level that has `rows` rows */
PETSC_INTERN PetscMPIInt ArrowBlockPart(PetscInt block, PetscInt width, PetscInt rows, PetscMPIInt parts);

/* The baselines */
PETSC_INTERN PetscErrorCode ArrowPlaceHP1D(const ArrowMethod *method, ArrowPlacement *placement);
PETSC_INTERN PetscErrorCode ArrowPartitionHP1D(const ArrowMethod *method, ArrowPattern pattern, PetscMPIInt parts, PetscInt part[]);
PETSC_INTERN PetscErrorCode ArrowPlace15D(const ArrowMethod *method, ArrowPlacement *placement);
PETSC_INTERN PetscErrorCode ArrowCheckReplication(MPI_Comm comm, PetscMPIInt parts, PetscInt replication);

static inline PetscBool ArrowMethodUsesTrees(const ArrowMethod *method)
{
  return (PetscBool)(method->algorithm == MAT_ARROW_ALGORITHM_ARROW);
}

static inline PetscBool ArrowHasExplicitLevels(const ArrowMethod *method)
{
  return (PetscBool)(method->algorithm == MAT_ARROW_ALGORITHM_ARROW && method->width != PETSC_DECIDE);
}
