/* Sparse rows in the form that the kernels read: tile by tile, and by length within a tile. */
#pragma once

#include "kernels/cpu/kernels.h"

typedef struct {
  PetscInt       ntiles;
  PetscInt      *groupStart, *rowStart, *entryStart; /* of each tile, and the totals last */
  ArrowRowGroup *group;
  int32_t       *target, *slot;
  PetscScalar   *value;
  PetscInt      *source; /* of each value, or -1 for a one */
} ArrowTiles;

/* Rows rowStart[t] to rowStart[t + 1] make tile t. Turns each row's length into the place of its first entry, for ArrowTilesPut(). */
PETSC_INTERN PetscErrorCode ArrowTilesCreate(PetscInt ntiles, const PetscInt rowStart[], const int32_t target[], PetscInt length[],
                                             ArrowTiles *tiles);
PETSC_INTERN void           ArrowTilesSetValues(ArrowTiles *tiles, const PetscScalar values[]);
PETSC_INTERN size_t         ArrowTilesMemory(const ArrowTiles *tiles);
PETSC_INTERN PetscErrorCode ArrowTilesDestroy(ArrowTiles *tiles);

static inline void ArrowTilesPut(ArrowTiles *tiles, PetscInt *cursor, PetscInt slot, PetscInt source)
{
  tiles->slot[*cursor]       = (int32_t)slot;
  tiles->source[(*cursor)++] = source;
}

static inline ArrowTile ArrowTilesGet(const ArrowTiles *tiles, PetscInt t)
{
  return (ArrowTile){tiles->group + tiles->groupStart[t], tiles->groupStart[t + 1] - tiles->groupStart[t],
                     tiles->target + tiles->rowStart[t], tiles->slot + tiles->entryStart[t], tiles->value + tiles->entryStart[t]};
}

static inline PetscInt ArrowTileCount(PetscInt rows)
{
  return rows / ARROW_TILE + (rows % ARROW_TILE != 0);
}
