/* How the CPU multiplies its share: the arrow shape again, this time against the cache.

   Operands are column-major, and sparse rows want them row-major. Transposing all of X costs a trip through memory, so two sweeps
   transpose tile by tile and store as little as they can, in one row-major panel:

     gather  reads the tiles of X that hold far-used rows. It *keeps* such a row in the panel (a head column), or *pushes* it into the
             sum of a longer row (a head row) and forgets it.
     emit    writes the tiles of Y. Entries near the diagonal read X from a *ring* of tiles that slides along in cache (the band);
             the others read kept rows and ghosts. Pushed sums and the inbox are added as entries of value one.

   A resident sweep has all of X in the panel already, so it needs no ring. It gathers from each tile of the next X as soon as
   that is written, which spares a hub's row a second pass over its leaves. */
#pragma once

#include "backend/cpu/workers.h"
#include "plan/plan.h"

enum { ARROW_LONGEST_TILE = 8 * ARROW_TILE };

/* The first row of each region of the panel */
typedef struct {
  PetscInt ring; /* or the resident X; always 0 */
  PetscInt outbox, kept, ghosts, inbox, partials, sums, end;
} ArrowPanelMap;

typedef struct {
  PetscInt      m, n;
  PetscInt      tile;  /* its rows: ARROW_TILE, or in a resident sweep a multiple of that */
  PetscInt      reach; /* of the ring, in tiles on either side of the diagonal; -1 without a ring */
  PetscInt      ringTiles;
  int           workers; /* for threads; the panel has room for a ring each */
  ArrowPanelMap map;
  uint32_t     *gatherStrips, *ringStrips; /* for each tile of X, the strips that each sweep reads */
  PetscInt     *keepStart;                 /* for each tile of X, its rows to keep */
  int32_t      *keepFrom, *keepTo;
  ArrowTiles    push;        /* by tile of X: from that tile into partial rows and sums */
  ArrowTiles    partial;     /* from the panel into partial rows */
  ArrowTiles    emit;        /* by tile of Y: from the panel into that tile */
  char         *isScattered; /* for each tile of Y: enough of its reads go far to prefetch them */
  PetscInt      tileStride;  /* rows from the origin of one tile of Y to that of the next */
  PetscInt      interior[2]; /* a run of tiles of Y that need nothing from other ranks */
} ArrowSweep;

/* A direct sweep is a resident one that pushes only into rows that are too long for one worker */
typedef enum { ARROW_SWEEP_BY_COLUMNS, ARROW_SWEEP_RESIDENT, ARROW_SWEEP_DIRECT } ArrowSweepUse;

PETSC_INTERN PetscErrorCode ArrowSweepCreate(const ArrowShare *share, ArrowSweepUse use, size_t expectedRowBytes, ArrowSweep *sweep);
/* A resident sweep without pushes, whose `emit` has the tiles that are given here, with targets counted from row 0 */
PETSC_INTERN PetscErrorCode ArrowSweepCreateWithTiles(const ArrowShare *share, PetscInt ntiles, const PetscInt tileOfRow[],
                                                      ArrowSweep *sweep);
PETSC_INTERN PetscErrorCode ArrowSweepSetValues(ArrowSweep *sweep, const ArrowValues *values);
PETSC_INTERN size_t         ArrowSweepMemory(const ArrowSweep *sweep);
PETSC_INTERN PetscErrorCode ArrowSweepDestroy(ArrowSweep *sweep);

static inline PetscInt ArrowSweepTileCount(const ArrowSweep *sweep, PetscInt rows)
{
  return PetscCeilInt(rows, sweep->tile);
}

static inline PetscInt ArrowRowsOfSweepTile(const ArrowSweep *sweep, PetscInt rows, PetscInt t)
{
  return PetscMin(sweep->tile, rows - t * sweep->tile);
}

/* The tiles of Y that a stage writes: the interior while messages travel, and the rest in two runs when they have arrived */
static inline ArrowRange ArrowTilesOfStage(const ArrowSweep *sweep, PetscBool isStaged, int run)
{
  const PetscInt *interior = sweep->interior, middle = isStaged ? (interior[0] + interior[1]) / 2 : interior[0];

  return (ArrowRange[]){{interior[0], middle}, {middle, interior[1]}, {0, interior[0]}, {interior[1], sweep->emit.ntiles}}[run];
}

enum { ARROW_RUN_EARLY, ARROW_RUN_LATE, ARROW_RUN_BEFORE, ARROW_RUN_AFTER, ARROW_RUNS };

typedef enum { ARROW_PATH_NEAR, ARROW_PATH_PULL, ARROW_PATH_PUSH } ArrowPath;

/* Chooses the ring's reach, then the path of each entry, and marks the rows of X to keep */
PETSC_INTERN PetscErrorCode ArrowChoosePaths(const ArrowShare *share, size_t rowBytes, PetscInt *reach, char path[], char keep[]);

PETSC_INTERN PetscErrorCode ArrowChooseResidentPaths(const ArrowShare *share, PetscBool avoidsPushes, char path[]);
