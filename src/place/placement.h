/* Who multiplies which nonzero, and what that costs.

   All of this is in terms of parts, not ranks. A real run has one part a rank. A prediction has many, and each rank holds whole
   parts; the results are the same because nothing here depends on which rank holds a part. */
#pragma once

#include "sys/pattern.h"

typedef struct {
  PetscMPIInt     count;
  const PetscInt *rows, *cols; /* count + 1 boundaries each */
} ArrowParts;

/* A local row's entries in the columns of one other part, which multiplies them all */
typedef struct {
  PetscInt    row, entries;
  PetscMPIInt owner;
} ArrowStretch;

typedef struct {
  ArrowPattern  whole;    /* the pattern with the stretches' entries */
  char         *isHanded; /* by entry of `whole`; NULL if there is no stretch */
  PetscInt      count;
  ArrowStretch *stretches; /* by row */
} ArrowHandedRows;

typedef struct {
  ArrowPattern    pattern; /* without the handed entries */
  ArrowHandedRows handed;
  ArrowParts      parts;
  PetscMPIInt    *rowPart;     /* owner of each local row */
  PetscMPIInt    *colPart;     /* owner of each slot */
  PetscMPIInt    *place;       /* where each entry is multiplied */
  PetscMPIInt     replication; /* c of the 1.5D schedule, which moves whole tiles; else 0 */
  PetscBool       hasFullHead; /* of the published algorithm, all on one part */
} ArrowPlacement;

static inline ArrowParts ArrowPartsOfRanks(ArrowPattern pattern)
{
  return (ArrowParts){pattern->rows->size, pattern->rows->range, pattern->cols->range};
}

/* 1.5D: the grid row that computes a part's rows of Y, and the grid column that uses its rows of X */
static inline PetscMPIInt ArrowGridRow(const ArrowPlacement *placement, PetscMPIInt part)
{
  const PetscMPIInt rows = placement->parts.count / placement->replication;

  return part < rows * placement->replication ? part / placement->replication : part % rows;
}

static inline PetscMPIInt ArrowGridColumn(const ArrowPlacement *placement, PetscMPIInt part)
{
  return (PetscMPIInt)((PetscInt64)part * placement->replication / placement->parts.count);
}

/* Starts as AIJ's placement: each entry with its row */
PETSC_INTERN PetscErrorCode ArrowPlacementCreate(ArrowPattern pattern, ArrowParts parts, ArrowPlacement *placement);
/* The same, except that the hubs' long stretches go to their columns' owners, and are left out of placement->pattern */
PETSC_INTERN PetscErrorCode ArrowPlacementCreateHandingHubs(ArrowPattern pattern, ArrowParts parts, ArrowPlacement *placement);
PETSC_INTERN PetscErrorCode ArrowPlacementDestroy(ArrowPlacement *placement);
/* A layout in which each rank holds whole parts */
PETSC_INTERN PetscErrorCode ArrowRowsOfParts(MPI_Comm comm, PetscMPIInt parts, const PetscInt range[], PetscLayout *layout);

/* Places the entries that `pending` marks at their row's or their column's owner, by a small vertex cover of each block between two
   parts. If `hubs` is not NULL, it gets a 1 in the slot of each vertex of the cover that stands for at least `hubDegree` entries. */
PETSC_INTERN PetscErrorCode ArrowPlaceByCover(ArrowPlacement *placement, const char pending[], PetscInt hubDegree, PetscInt hubs[]);

/* The dense rows owned here that other parts use: rows of X that they read, or rows of Y that they add to */
typedef struct {
  PetscInt     n;
  PetscInt    *first, *length; /* each item is a run of global rows */
  PetscMPIInt *owner;
  PetscInt    *start, *user; /* each item's parts, ascending */
} ArrowUsers;

typedef struct {
  PetscMPIInt from, to;
  PetscInt    round;
} ArrowHop;

typedef enum {
  ARROW_RELAY_NONE,       /* the owner serves every user */
  ARROW_RELAY_MANY_USERS, /* a row with many users goes down a tree */
  ARROW_RELAY_ALL         /* the owner serves one user, and that one starts the tree */
} ArrowRelaying;

/* How an item reaches its t-th user */
PETSC_INTERN ArrowHop ArrowUsersHop(const ArrowUsers *users, PetscInt item, PetscInt t, ArrowRelaying relaying);

enum { ARROW_SIDE_X, ARROW_SIDE_Y, ARROW_SIDES };

typedef struct {
  ArrowUsers    users[ARROW_SIDES];
  ArrowRelaying relaying;
  PetscInt      rounds;
  MatArrowCost  cost;
} ArrowTraffic;

PETSC_INTERN PetscErrorCode ArrowUsersCreate(const ArrowPlacement *placement, int side, ArrowUsers *users);
PETSC_INTERN PetscErrorCode ArrowUsersDestroy(ArrowUsers *users);
PETSC_INTERN PetscErrorCode ArrowTrafficCreate(const ArrowPlacement *placement, PetscBool allowTrees, ArrowTraffic *traffic);
PETSC_INTERN PetscErrorCode ArrowTrafficDestroy(ArrowTraffic *traffic);
/* Where a node holds so many consecutive parts */
PETSC_INTERN PetscErrorCode ArrowTrafficBetweenNodes(const ArrowPlacement *placement, const ArrowTraffic *traffic, PetscMPIInt partsOnNode,
                                                     MatArrowLinkCost *cost);
PETSC_INTERN PetscErrorCode ArrowPlacementCost(const ArrowPlacement *placement, PetscBool allowTrees, MatArrowCost *cost);
/* Nonzeros multiplied plus rows written, for every part */
PETSC_INTERN PetscErrorCode ArrowPlacementWork(const ArrowPlacement *placement, PetscInt64 work[]);

static inline PetscReal ArrowOverMean(PetscInt64 largest, PetscInt64 total, PetscMPIInt parts)
{
  return total ? (PetscReal)largest * (PetscReal)parts / (PetscReal)total : 1;
}
