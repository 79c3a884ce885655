/* The arrow layout: a new number for every vertex, and the ranges of those numbers that the parts own. */
#pragma once

#include "decompose/decompose.h"
#include "layout/price.h"

typedef struct {
  PetscMPIInt         parts;
  PetscInt           *range;    /* parts + 1 boundaries; NULL while the layout is empty */
  PetscInt           *position; /* of each local vertex */
  MatArrowArrangement arrangement;
} ArrowLayout;

static inline ArrowParts ArrowPartsOfLayout(const ArrowLayout *layout)
{
  return (ArrowParts){layout->parts, layout->range, layout->range};
}

/* Chooses the layout for a method without an explicit width */
PETSC_INTERN PetscErrorCode ArrowLayoutCreate(const ArrowMethod *method, ArrowPattern pattern, PetscMPIInt parts, ArrowLayout *layout);
/* With an explicit width: the order of level 0, each block with the part that multiplies it */
PETSC_INTERN PetscErrorCode ArrowLayoutCreateFromLevel(const ArrowDecomposition *decomposition, ArrowPattern pattern, PetscMPIInt parts,
                                                       ArrowLayout *layout);
/* Keeps the numbers and cuts them into another count of parts, of equal work */
PETSC_INTERN PetscErrorCode ArrowLayoutRecut(ArrowPattern pattern, PetscMPIInt parts, ArrowLayout *layout);
PETSC_INTERN PetscErrorCode ArrowLayoutDestroy(ArrowLayout *layout);
/* The pattern in the new numbering, each rank with whole parts */
PETSC_INTERN PetscErrorCode ArrowLayoutApply(const ArrowLayout *layout, ArrowPattern pattern, ArrowPattern *ordered);

/* Each local vertex's count of entries in its row and column */
PETSC_INTERN PetscErrorCode ArrowVertexDegrees(ArrowPattern pattern, PetscInt *degree[]);
/* New global numbers that keep each vertex in its part and suit the cache */
PETSC_INTERN PetscErrorCode ArrowOrderForCache(ArrowPattern pattern, ArrowParts parts, PetscInt position[]);
/* The cover sends an entry to its lighter end. Between similar ends it mostly stays with its row. */
PETSC_INTERN PetscErrorCode ArrowExpectedWork(ArrowPattern p, const PetscInt degree[], PetscInt *weight[]);
/* Cuts a linear order of the vertices into runs of equal weight, less the `load` that each part already has */
PETSC_INTERN PetscErrorCode ArrowCutByWeight(PetscLayout vertices, const PetscInt position[], const PetscInt weight[], PetscMPIInt parts,
                                             const PetscInt64 load[], PetscInt part[]);
PETSC_INTERN PetscErrorCode ArrowRangesOfParts(ArrowPattern pattern, const PetscInt part[], PetscMPIInt parts, ArrowLayout *layout);

/* The entries that `use` marks, or all, with rows and columns renumbered alike, or not at all if `position` is NULL */
PETSC_INTERN PetscErrorCode ArrowPermuteMatrix(Mat A, ArrowPattern pattern, const char use[], const PetscInt position[], PetscLayout rows,
                                               PetscLayout cols, Mat *B);
/* For each row of `owners`, the row whose position it is */
PETSC_INTERN PetscErrorCode ArrowInvertPositions(PetscLayout original, const PetscInt position[], PetscLayout owners, IS *rows);
