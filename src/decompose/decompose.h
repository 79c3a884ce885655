/* A = sum of P_i B_i P_i^T: the levels, and the placement of nonzeros that follows from them. */
#pragma once

#include "place/placement.h"
#include "sys/level.h"

typedef struct {
  MatArrowAlgorithm   algorithm;
  MatArrowArrangement arrangement;
  PetscInt            width, maxLevels, replication; /* each may be PETSC_DECIDE */
  PetscInt            seed;
  PetscInt            products;     /* that the set-up may count on, or PETSC_DECIDE */
  double              productsDone; /* by the matrix so far */
  PetscBool           prune, band;
  PetscBool           ordered;      /* the rows already lie where the algorithm wants them */
  PetscBool           movesNothing; /* entries stay with their rows, as in AIJ: too few and narrow products follow for a cover to pay */
  PetscObject         parent;       /* lends its options to a MatPartitioning */
} ArrowMethod;

typedef struct {
  PetscInt            nlevels;
  ArrowLevel         *levels;
  MatArrowArrangement arrangement; /* of level 0 */
} ArrowDecomposition;

/* Fills in the placement. An empty decomposition is computed. One that has levels of an explicit width is applied as it is.
   A baseline's placement must be made already, and becomes one level. */
PETSC_INTERN PetscErrorCode ArrowDecompose(const ArrowMethod *method, ArrowPlacement *placement, ArrowDecomposition *decomposition);
PETSC_INTERN PetscErrorCode ArrowDecompositionDestroy(ArrowDecomposition *decomposition);
/* Takes the level's array over */
PETSC_INTERN PetscErrorCode ArrowDecompositionAppend(ArrowDecomposition *decomposition, const ArrowLevel *level);
/* Marks the entries of one level, in a new array */
PETSC_INTERN PetscErrorCode ArrowDecompositionSelect(const ArrowDecomposition *decomposition, PetscInt level, ArrowPlacement *placement,
                                                     char *selected[]);

/* The part that multiplies a block of a level that has `rows` rows */
PETSC_INTERN PetscMPIInt ArrowBlockPart(PetscInt block, PetscInt width, PetscInt rows, PetscMPIInt parts);

static inline PetscBool ArrowMethodUsesTrees(const ArrowMethod *method)
{
  return (PetscBool)(method->algorithm == MAT_ARROW_ALGORITHM_ARROW);
}

/* The default method never moves a rank's own block, which often holds most entries */
static inline PetscBool ArrowMethodKeepsOwnBlock(const ArrowMethod *method)
{
  return (PetscBool)(method->algorithm == MAT_ARROW_ALGORITHM_ARROW && method->width == PETSC_DECIDE && method->maxLevels != 1);
}

/* The placement from which ArrowDecompose() starts */
static inline PetscErrorCode ArrowPlacementCreateFor(const ArrowMethod *method, ArrowPattern pattern, ArrowParts parts,
                                                     ArrowPlacement *placement)
{
  if (ArrowMethodKeepsOwnBlock(method) && method->prune && !method->movesNothing)
    return ArrowPlacementCreateHandingHubs(pattern, parts, placement);
  return ArrowPlacementCreate(pattern, parts, placement);
}

static inline PetscBool ArrowHasExplicitLevels(const ArrowMethod *method)
{
  return (PetscBool)(method->algorithm == MAT_ARROW_ALGORITHM_ARROW && method->width != PETSC_DECIDE);
}
