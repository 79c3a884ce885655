/* Sparse rows in the form that the kernels read: tile by tile, and by length within a tile. */
#pragma once

#include "backend/cpu/kernels.h"
#include "plan/plan.h"

typedef struct {
  PetscInt       ntiles;
  PetscInt      *groupStart, *rowStart, *entryStart; /* of each tile, and the totals last */
  ArrowRowGroup *group;
  int32_t       *target, *slot;
  PetscScalar   *value;
  PetscBool      hasRowValues; /* one for each row, not for each entry */
  PetscBool      hasQuarters;  /* see ArrowTile */
  float         *single;       /* the same values, once single precision has been used */
  PetscInt      *source;       /* of each value, or -1 for a one */
} ArrowTiles;

enum { ARROW_WHOLE_TILES = INT32_MAX / 2 }; /* a window */

/* Rows rowStart[t] to rowStart[t + 1] make tile t. Turns each row's length into the place of its first entry, for ArrowTilesPut().
   So many rows at a time are sorted by length: more make the branches predictable, and fewer keep neighbours together. */
PETSC_INTERN PetscErrorCode ArrowTilesCreate(PetscInt ntiles, const PetscInt rowStart[], PetscInt window, const int32_t target[],
                                             PetscInt length[], ArrowTiles *tiles);
/* For tiles that have all their entries, and whose slots leave room for it */
PETSC_INTERN void           ArrowTilesCountQuarters(ArrowTiles *tiles);
PETSC_INTERN PetscBool      ArrowTilesHaveOnlyOnes(const ArrowTiles *tiles, const ArrowValues *values);
PETSC_INTERN PetscErrorCode ArrowTilesSetValues(ArrowTiles *tiles, const ArrowValues *values, int workers);
/* Gives all entries of a row the square of that row's scale, or ones for NULL. The targets of each tile count from `stride` rows further
 * on. */
PETSC_INTERN PetscErrorCode ArrowTilesSetRowValues(ArrowTiles *tiles, const PetscReal scale[], PetscInt stride);
PETSC_INTERN PetscErrorCode ArrowTilesMakeSingle(ArrowTiles *tiles, int workers);
PETSC_INTERN size_t         ArrowTilesMemory(const ArrowTiles *tiles);
PETSC_INTERN PetscErrorCode ArrowTilesDestroy(ArrowTiles *tiles);

static inline void ArrowTilesPut(ArrowTiles *tiles, PetscInt *cursor, PetscInt slot, PetscInt source)
{
  tiles->slot[*cursor]       = (int32_t)slot;
  tiles->source[(*cursor)++] = source;
}

static inline size_t ArrowValuesBefore(const ArrowTiles *tiles, PetscInt t)
{
  return (tiles->hasRowValues ? tiles->rowStart : tiles->entryStart)[t];
}

/* Tiles whose targets count from one origin can run as one */
static inline ArrowTile ArrowTilesGetRun(const ArrowTiles *tiles, PetscInt first, PetscInt end)
{
  return (ArrowTile){.group        = tiles->group + tiles->groupStart[first],
                     .ngroups      = tiles->groupStart[end] - tiles->groupStart[first],
                     .target       = tiles->target + tiles->rowStart[first],
                     .slot         = tiles->slot + tiles->entryStart[first],
                     .value        = tiles->value + ArrowValuesBefore(tiles, first),
                     .hasRowValues = tiles->hasRowValues,
                     .hasQuarters  = tiles->hasQuarters};
}

static inline ArrowTile ArrowTilesGet(const ArrowTiles *tiles, PetscInt t)
{
  return ArrowTilesGetRun(tiles, t, t + 1);
}

static inline ArrowTile ArrowTilesGetRunIn(const ArrowTiles *tiles, PetscInt first, PetscInt end, MatArrowPrecision precision)
{
  ArrowTile tile = ArrowTilesGetRun(tiles, first, end);

  if (precision == MAT_ARROW_PRECISION_SINGLE) tile.value = tiles->single + ArrowValuesBefore(tiles, first) * ARROW_REALS;
  return tile;
}

static inline PetscErrorCode ArrowTilesCheckRows(PetscInt64 rows)
{
  PetscFunctionBegin;
  PetscCheck(rows < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank would handle %" PetscInt64_FMT " dense rows, too many for 32-bit local indices; use more ranks", rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt ArrowTileCount(PetscInt rows)
{
  return PetscCeilInt(rows, ARROW_TILE);
}

static inline PetscInt ArrowRowsInTile(PetscInt rows, PetscInt t)
{
  return PetscMin(ARROW_TILE, rows - t * ARROW_TILE);
}
