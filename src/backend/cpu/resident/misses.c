#include "backend/cpu/resident/misses.h"

/* A tile has a list if at most this share of its entries miss */
static const double MOST_MISSES = 0.6;

PetscErrorCode ArrowMissesList(const ArrowTiles *tiles, PetscInt rows, size_t rowBytes, ArrowMisses *misses)
{
  ArrowCacheModel cache = ArrowEmptyCache(rowBytes, NULL);

  PetscFunctionBegin;
  PetscCall(ArrowMissesDestroy(misses));
  if (!ArrowModelsCache(rows, tiles->entryStart[tiles->ntiles], rowBytes)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(tiles->ntiles + 2, &misses->start, tiles->ntiles, &misses->isListed));
  PetscCall(PetscMalloc1(tiles->entryStart[tiles->ntiles] + 1, &misses->row));
  PetscCall(PetscCalloc1(rows, &cache.lastRead));
  for (PetscInt t = 0; t < tiles->ntiles; t++) {
    const PetscInt entries = tiles->entryStart[t + 1] - tiles->entryStart[t], before = cache.clock;
    int32_t *const list = misses->row + misses->start[t];

    for (PetscInt e = tiles->entryStart[t]; e < tiles->entryStart[t + 1]; e++) {
      const int32_t row = tiles->hasQuarters ? tiles->slot[e] / ARROW_QUARTERS : tiles->slot[e];

      list[cache.clock - before] = row;
      ArrowReadRow(&cache, row);
    }
    const PetscInt missed = cache.clock - before;

    misses->isListed[t]  = (char)(missed <= cache.held && (double)missed <= MOST_MISSES * (double)entries);
    misses->start[t + 2] = misses->start[t + 1] = misses->start[t] + (misses->isListed[t] ? missed : 0);
  }
  PetscCall(PetscFree(cache.lastRead));
  PetscCall(PetscRealloc((misses->start[tiles->ntiles] + 1) * sizeof(int32_t), &misses->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMissesDestroy(ArrowMisses *misses)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(misses->start, misses->isListed));
  PetscCall(PetscFree(misses->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
