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
  float         *single; /* the same values, once single precision has been used */
  PetscInt      *source; /* of each value, or -1 for a one */
} ArrowTiles;

/* Rows rowStart[t] to rowStart[t + 1] make tile t. Turns each row's length into the place of its first entry, for ArrowTilesPut(). */
PETSC_INTERN PetscErrorCode ArrowTilesCreate(PetscInt ntiles, const PetscInt rowStart[], const int32_t target[], PetscInt length[],
                                             ArrowTiles *tiles);
PETSC_INTERN void           ArrowTilesSetValues(ArrowTiles *tiles, const ArrowValues *values, int parts);
PETSC_INTERN PetscErrorCode ArrowTilesMakeSingle(ArrowTiles *tiles, int parts);
PETSC_INTERN size_t         ArrowTilesMemory(const ArrowTiles *tiles);
PETSC_INTERN PetscErrorCode ArrowTilesDestroy(ArrowTiles *tiles);

static inline void ArrowTilesPut(ArrowTiles *tiles, PetscInt *cursor, PetscInt slot, PetscInt source)
{
  tiles->slot[*cursor]       = (int32_t)slot;
  tiles->source[(*cursor)++] = source;
}

/* Tiles whose targets count from one origin can run as one */
static inline ArrowTile ArrowTilesGetRun(const ArrowTiles *tiles, PetscInt first, PetscInt end)
{
  return (ArrowTile){tiles->group + tiles->groupStart[first], tiles->groupStart[end] - tiles->groupStart[first],
                     tiles->target + tiles->rowStart[first], tiles->slot + tiles->entryStart[first],
                     tiles->value + tiles->entryStart[first]};
}

static inline ArrowTile ArrowTilesGet(const ArrowTiles *tiles, PetscInt t)
{
  return ArrowTilesGetRun(tiles, t, t + 1);
}

static inline ArrowTile ArrowTilesGetRunIn(const ArrowTiles *tiles, PetscInt first, PetscInt end, MatArrowPrecision precision)
{
  ArrowTile tile = ArrowTilesGetRun(tiles, first, end);

  if (precision == MAT_ARROW_PRECISION_SINGLE) tile.value = tiles->single + (size_t)tiles->entryStart[first] * ARROW_PARTS;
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
  return rows / ARROW_TILE + (rows % ARROW_TILE != 0);
}

static inline PetscInt ArrowRowsInTile(PetscInt rows, PetscInt t)
{
  return PetscMin(ARROW_TILE, rows - t * ARROW_TILE);
}
