/* Builds tiles and fills in their values. */
#include "backend/cpu/tiles.h"
#include "sys/numbering.h"
#include "sys/threads.h"

PetscErrorCode ArrowTilesCreate(PetscInt ntiles, const PetscInt rowStart[], PetscInt window, const int32_t target[], PetscInt length[],
                                ArrowTiles *tiles)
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

    for (PetscInt r = 0; r < n; r += window) PetscCall(ArrowSortOrder(PetscMin(window, n - r), length + first + r, order + r));
    for (PetscInt r = 0; r < n; r++) {
      const PetscInt row = first + r - r % window + order[r], count = length[row];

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
  PetscCall(PetscMalloc3(ngroups + 1, &tiles->group, (size_t)entries + ARROW_LOOKAHEAD, &tiles->slot, entries, &tiles->source));
  PetscCall(PetscArraycpy(tiles->group, group, ngroups));
  PetscCall(PetscArrayzero(tiles->slot + entries, ARROW_LOOKAHEAD));
  PetscCall(PetscFree2(order, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowTilesCountQuarters(ArrowTiles *tiles)
{
  const PetscInt entries = tiles->entryStart[tiles->ntiles];

  for (PetscInt e = 0; e < entries; e++) tiles->slot[e] *= ARROW_QUARTERS;
  tiles->hasQuarters = PETSC_TRUE;
}

typedef struct {
  ArrowTiles        *tiles;
  const ArrowValues *values; /* NULL to round those that are there */
} Filling;

/* A thread first touches about those values that it will multiply by */
static void FillShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const ArrowTiles  *tiles  = ((const Filling *)context)->tiles;
  const ArrowValues *values = ((const Filling *)context)->values;

  if (values) {
    for (size_t e = first; e < end; e++) tiles->value[e] = ArrowValueOf(values, tiles->source[e]);
  }
  if (tiles->single) {
    for (size_t t = first * ARROW_REALS; t < end * ARROW_REALS; t++) tiles->single[t] = (float)((const PetscReal *)tiles->value)[t];
  }
}

static void Fill(ArrowTiles *tiles, const ArrowValues *values, int workers)
{
  ArrowRunShares(workers, ArrowValuesBefore(tiles, tiles->ntiles), FillShare, &(Filling){tiles, values});
}

PetscBool ArrowTilesHaveOnlyOnes(const ArrowTiles *tiles, const ArrowValues *values)
{
  for (PetscInt e = 0; e < tiles->entryStart[tiles->ntiles]; e++) {
    if (ArrowValueOf(values, tiles->source[e]) != 1) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode AllocateSingle(ArrowTiles *tiles)
{
  return PetscMalloc1(ArrowValuesBefore(tiles, tiles->ntiles) * ARROW_REALS + 1, &tiles->single);
}

static PetscErrorCode AllocateValues(ArrowTiles *tiles, PetscBool forRows)
{
  PetscFunctionBegin;
  if (tiles->value && tiles->hasRowValues == forRows) PetscFunctionReturn(PETSC_SUCCESS);
  tiles->hasRowValues = forRows;
  PetscCall(PetscFree(tiles->value));
  PetscCall(PetscMalloc1(ArrowValuesBefore(tiles, tiles->ntiles) + 1, &tiles->value));
  if (!tiles->single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(tiles->single));
  PetscCall(AllocateSingle(tiles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTilesSetValues(ArrowTiles *tiles, const ArrowValues *values, int workers)
{
  PetscFunctionBegin;
  PetscCall(AllocateValues(tiles, PETSC_FALSE));
  Fill(tiles, values, workers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTilesSetRowValues(ArrowTiles *tiles, const PetscReal scale[], PetscInt stride)
{
  PetscFunctionBegin;
  PetscCall(AllocateValues(tiles, PETSC_TRUE));
  for (PetscInt t = 0; t < tiles->ntiles; t++) {
    for (PetscInt r = tiles->rowStart[t]; r < tiles->rowStart[t + 1]; r++)
      tiles->value[r] = scale ? PetscSqr(scale[t * stride + tiles->target[r]]) : 1;
  }
  Fill(tiles, NULL, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTilesMakeSingle(ArrowTiles *tiles, int workers)
{
  PetscFunctionBegin;
  if (tiles->single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateSingle(tiles));
  Fill(tiles, NULL, workers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ArrowTilesMemory(const ArrowTiles *tiles)
{
  const PetscInt n = tiles->ntiles;

  return 3 * sizeof(PetscInt) * n + sizeof(ArrowRowGroup) * tiles->groupStart[n] + sizeof(int32_t) * tiles->rowStart[n] +
         (sizeof(int32_t) + sizeof(PetscInt)) * tiles->entryStart[n] +
         (sizeof(PetscScalar) + (tiles->single ? ARROW_REALS * sizeof(float) : 0)) * ArrowValuesBefore(tiles, n);
}

PetscErrorCode ArrowTilesDestroy(ArrowTiles *tiles)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(tiles->groupStart, tiles->rowStart, tiles->entryStart, tiles->target));
  PetscCall(PetscFree(tiles->single));
  PetscCall(PetscFree(tiles->value));
  PetscCall(PetscFree3(tiles->group, tiles->slot, tiles->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
