/* Builds tiles and fills in their values. */
#include "backend/cpu/tiles.h"
#include "sys/numbering.h"
#include "sys/threads.h"

PetscErrorCode ArrowTilesCreate(PetscInt ntiles, const PetscInt rowStart[], const int32_t target[], PetscInt length[], ArrowTiles *tiles)
{
  const PetscInt rows    = rowStart[ntiles];
  PetscInt       ngroups = 0, entries = 0, most = 0, *order;
  ArrowRowGroup *group;

  PetscFunctionBegin;
  *tiles = (ArrowTiles){.ntiles = ntiles};
  for (PetscInt t = 0; t < ntiles; t++) most = PetscMax(most, rowStart[t + 1] - rowStart[t]);
  PetscCall(PetscCalloc4(ntiles + 1, &tiles->groupStart, ntiles + 1, &tiles->rowStart, ntiles + 1, &tiles->entryStart,
                         (size_t)rows + ARROW_LOOKAHEAD, &tiles->target));
  PetscCall(PetscMalloc2(most, &order, rows, &group));
  for (PetscInt t = 0; t < ntiles; t++) {
    const PetscInt first = rowStart[t], n = rowStart[t + 1] - first;

    if (n) PetscCall(ArrowSortOrder(n, length + first, order));
    for (PetscInt r = 0; r < n; r++) {
      const PetscInt row = first + order[r], count = length[row];

      if (!r || count != group[ngroups - 1].length) group[ngroups++] = (ArrowRowGroup){(int32_t)count, 0};
      group[ngroups - 1].count++;
      tiles->target[first + r] = target[row];
      length[row]              = entries;
      PetscCall(PetscIntSumError(entries, count, &entries));
    }
    tiles->groupStart[t + 1] = ngroups;
    tiles->rowStart[t + 1]   = first + n;
    tiles->entryStart[t + 1] = entries;
  }
  PetscCall(PetscMalloc4(ngroups + 1, &tiles->group, (size_t)entries + ARROW_LOOKAHEAD, &tiles->slot, (size_t)entries + 1, &tiles->value,
                         entries, &tiles->source));
  PetscCall(PetscArraycpy(tiles->group, group, ngroups));
  PetscCall(PetscArrayzero(tiles->slot + entries, ARROW_LOOKAHEAD));
  PetscCall(PetscFree2(order, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  ArrowTiles        *tiles;
  const ArrowValues *values; /* NULL to round those that are there */
} Filling;

/* A thread first touches about those values that it will multiply by */
static void FillPart(const void *context, int part, int parts)
{
  const ArrowTiles  *tiles   = ((const Filling *)context)->tiles;
  const ArrowValues *values  = ((const Filling *)context)->values;
  const size_t       entries = tiles->entryStart[tiles->ntiles], first = ArrowShareStart(entries, part, parts),
               end = ArrowShareStart(entries, part + 1, parts);

  if (values) {
    for (size_t e = first; e < end; e++) tiles->value[e] = ArrowValueOf(values, tiles->source[e]);
  }
  if (tiles->single) {
    for (size_t t = first * ARROW_PARTS; t < end * ARROW_PARTS; t++) tiles->single[t] = (float)((const PetscReal *)tiles->value)[t];
  }
}

void ArrowTilesSetValues(ArrowTiles *tiles, const ArrowValues *values, int parts)
{
  ArrowRunParts(parts, FillPart, &(Filling){tiles, values});
}

PetscErrorCode ArrowTilesMakeSingle(ArrowTiles *tiles, int parts)
{
  PetscFunctionBegin;
  if (tiles->single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)tiles->entryStart[tiles->ntiles] * ARROW_PARTS + 1, &tiles->single));
  ArrowRunParts(parts, FillPart, &(Filling){tiles, NULL});
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ArrowTilesMemory(const ArrowTiles *tiles)
{
  const PetscInt n = tiles->ntiles;

  return 3 * sizeof(PetscInt) * n + sizeof(ArrowRowGroup) * tiles->groupStart[n] + sizeof(int32_t) * tiles->rowStart[n] +
         (sizeof(int32_t) + sizeof(PetscScalar) + sizeof(PetscInt) + (tiles->single ? ARROW_PARTS * sizeof(float) : 0)) *
           tiles->entryStart[n];
}

PetscErrorCode ArrowTilesDestroy(ArrowTiles *tiles)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(tiles->groupStart, tiles->rowStart, tiles->entryStart, tiles->target));
  PetscCall(PetscFree(tiles->single));
  PetscCall(PetscFree4(tiles->group, tiles->slot, tiles->value, tiles->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
