#include "backend/cpu/resident/misses.h"

/* What X may count on of a second-level cache, which it shares with Y and the entries */
enum { CACHED_BYTES = 384 << 10 };
/* Rows of one cache line have a kernel of their own, for which a prefetch costs little */
enum { SHORTEST_ROW = 2 * ARROW_LINE };
/* A tile has a list if at most this share of its entries miss */
static const double MOST_MISSES = 0.6;

PetscErrorCode ArrowMissesList(const ArrowTiles *tiles, PetscInt rows, size_t rowBytes, ArrowMisses *misses)
{
  const PetscInt held = (PetscInt)(CACHED_BYTES / rowBytes);
  PetscInt      *lastRead, clock = held + 1; /* in misses */

  PetscFunctionBegin;
  PetscCall(ArrowMissesDestroy(misses));
  if (rowBytes < SHORTEST_ROW || rows <= held || tiles->entryStart[tiles->ntiles] > PETSC_MAX_INT - clock)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(tiles->ntiles + 2, &misses->start, tiles->ntiles, &misses->isListed));
  PetscCall(PetscMalloc1(tiles->entryStart[tiles->ntiles] + 1, &misses->row));
  PetscCall(PetscCalloc1(rows, &lastRead));
  for (PetscInt t = 0; t < tiles->ntiles; t++) {
    const PetscInt entries = tiles->entryStart[t + 1] - tiles->entryStart[t], before = clock;
    int32_t *const list = misses->row + misses->start[t];

    for (PetscInt e = tiles->entryStart[t]; e < tiles->entryStart[t + 1]; e++) {
      list[clock - before] = tiles->slot[e];
      clock += clock - lastRead[tiles->slot[e]] > held;
      lastRead[tiles->slot[e]] = clock;
    }
    misses->isListed[t]  = (char)(clock - before <= held && (double)(clock - before) <= MOST_MISSES * (double)entries);
    misses->start[t + 2] = misses->start[t + 1] = misses->start[t] + (misses->isListed[t] ? clock - before : 0);
  }
  PetscCall(PetscFree(lastRead));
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
