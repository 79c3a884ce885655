#include "backend/cpu/workers.h"

/* Writing a row, in nonzeros */
enum { ROW_WORK = 3 };

PetscInt64 ArrowWorkBefore(ArrowTileWork work, PetscInt t)
{
  PetscInt64 sum = (PetscInt64)work.perTile * t;

  for (int s = 0; s < 2 && work.tiles[s]; s++) {
    const PetscInt end = PetscMin(t, work.tiles[s]->ntiles);

    sum += work.tiles[s]->entryStart[end] + (PetscInt64)ROW_WORK * work.tiles[s]->rowStart[end];
  }
  return sum;
}

PetscInt ArrowCutAtWork(ArrowTileWork work, ArrowRange range, PetscInt64 before)
{
  while (range.end - range.first > 1) {
    const PetscInt middle = range.first + (range.end - range.first) / 2;

    if (ArrowWorkBefore(work, middle) <= before) range.first = middle;
    else range.end = middle;
  }
  return before - ArrowWorkBefore(work, range.first) < ArrowWorkBefore(work, range.end) - before ? range.first : range.end;
}

static PetscInt StartOfWorker(ArrowTileWork work, ArrowRange range, int worker, int workers)
{
  if (!worker || worker == workers) return worker ? range.end : range.first;
  const PetscInt64 first = ArrowWorkBefore(work, range.first), all = ArrowWorkBefore(work, range.end) - first;

  return ArrowCutAtWork(work, range, first + all * worker / workers);
}

ArrowRange ArrowShareOfTiles(ArrowTileWork work, ArrowRange range, int worker, int workers)
{
  return (ArrowRange){StartOfWorker(work, range, worker, workers), StartOfWorker(work, range, worker + 1, workers)};
}

ArrowRange ArrowPieceOfTiles(ArrowTileWork work, ArrowRange range, ArrowPiece piece)
{
  return (ArrowRange){StartOfWorker(work, range, piece.first, piece.whole), StartOfWorker(work, range, piece.end, piece.whole)};
}

void ArrowCountLoad(ArrowTileWork work, ArrowRange range, int workers, double load[2])
{
  PetscInt64 most = 0;

  for (int worker = 0; worker < workers; worker++) {
    const ArrowRange share = ArrowShareOfTiles(work, range, worker, workers);

    most = PetscMax(most, ArrowWorkBefore(work, share.end) - ArrowWorkBefore(work, share.first));
  }
  load[0] += (double)most;
  load[1] += (double)(ArrowWorkBefore(work, range.end) - ArrowWorkBefore(work, range.first)) / workers;
}

typedef struct {
  ArrowPrivateSums  own;
  int               owners;
  MatArrowPrecision precision;
  char             *sums;
} Collection;

static void CollectShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Collection *c        = (const Collection *)context;
  const PetscBool   isSingle = (PetscBool)(c->precision == MAT_ARROW_PRECISION_SINGLE);
  const size_t      real     = isSingle ? sizeof(float) : sizeof(PetscReal);

  for (int owner = 1; owner < c->owners; owner++) {
    char *const copy = ArrowSumsOfOwner(c->own, c->sums, owner);

    if (isSingle) {
      for (size_t t = first; t < end; t++) ((float *)c->sums)[t] += ((const float *)copy)[t];
    } else {
      for (size_t t = first; t < end; t++) ((PetscReal *)c->sums)[t] += ((const PetscReal *)copy)[t];
    }
    memset(copy + first * real, 0, (end - first) * real);
  }
}

void ArrowCollectSums(ArrowPrivateSums own, int owners, int workers, MatArrowPrecision precision, size_t bytes, char *sums)
{
  const size_t reals      = bytes / ArrowScalarBytes(precision) * ARROW_REALS;
  Collection   collection = {own, owners, precision, NULL};

  collection.sums = sums;
  if (owners > 1) ArrowRunShares(ArrowWorkersFor(workers, (double)reals * owners), reals, CollectShare, &collection);
}
