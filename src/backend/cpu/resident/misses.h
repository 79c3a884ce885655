/* The rows of X that each tile will miss in the second-level cache, from a model of that cache.

   In a graph with locality, most entries read a row that a neighbour has just read. Prefetching for each of them is mostly wasted, and
   the misses come in bursts. With a list, the tile before fetches just the missing rows, at an even pace. */
#pragma once

#include "backend/cpu/tiles.h"
#include "sys/cache.h"

/* It holds a row for so many misses after the last read */
typedef struct {
  PetscInt  held, clock; /* in misses */
  PetscInt *lastRead;    /* of each row; zero at first */
} ArrowCacheModel;

static inline ArrowCacheModel ArrowEmptyCache(size_t rowBytes, PetscInt *lastRead)
{
  /* What X may count on of a second-level cache, which it shares with Y and the entries */
  ArrowCacheModel cache = {.held = (PetscInt)(ArrowCacheBytes() * 3 / 8 / rowBytes)};

  cache.clock    = cache.held + 1;
  cache.lastRead = lastRead;
  return cache;
}

static inline void ArrowReadRow(ArrowCacheModel *cache, PetscInt row)
{
  cache->clock += cache->clock - cache->lastRead[row] > cache->held;
  cache->lastRead[row] = cache->clock;
}

/* Whether the model can tell anything */
static inline PetscBool ArrowModelsCache(PetscInt rows, PetscInt entries, size_t rowBytes)
{
  const ArrowCacheModel cache = ArrowEmptyCache(rowBytes, NULL);

  return (PetscBool)(rows > cache.held && entries <= PETSC_MAX_INT - cache.clock);
}

typedef struct {
  PetscInt *start; /* of each tile's list; NULL if no tile has one */
  int32_t  *row;
  char     *isListed; /* for each tile; one that misses too often is not */
} ArrowMisses;

/* Replaces the lists. The tiles' slots lie below `rows`. */
PETSC_INTERN PetscErrorCode ArrowMissesList(const ArrowTiles *tiles, PetscInt rows, size_t rowBytes, ArrowMisses *misses);
PETSC_INTERN PetscErrorCode ArrowMissesDestroy(ArrowMisses *misses);

/* Lets tile t fetch for the next one, and returns whether its own rows have been fetched */
static inline PetscBool ArrowFetchAhead(const ArrowMisses *misses, const ArrowTiles *tiles, PetscInt t, ArrowTile *tile)
{
  if (!misses->start) return PETSC_FALSE;
  const PetscInt count = misses->start[t + 2] - misses->start[t + 1], rows = tiles->rowStart[t + 1] - tiles->rowStart[t];

  tile->fetch         = misses->row + misses->start[t + 1];
  tile->fetches       = (int32_t)count;
  tile->fetchesPerRow = (int32_t)((count + rows - 1) / PetscMax(rows, 1));
  return (PetscBool)misses->isListed[t];
}
