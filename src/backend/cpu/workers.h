/* Sharing an engine's tiles out among threads. They share X and the blocks; each has its own scratch tiles, and its own copy of the
   sums that tiles of X push into, so that a hub's row is shared without atomics. */
#pragma once

#include "backend/cpu/tiles.h"
#include "sys/threads.h"

/* The work of a loop over tiles: that of up to two sets of them, and so much for every tile */
typedef struct {
  const ArrowTiles *tiles[2];
  PetscInt          perTile;
} ArrowTileWork;

typedef struct {
  PetscInt first, end;
} ArrowRange;

/* Of the tiles before t */
PETSC_INTERN PetscInt64 ArrowWorkBefore(ArrowTileWork work, PetscInt t);
/* The boundary within the range that comes closest to having this much work before it */
PETSC_INTERN PetscInt ArrowCutAtWork(ArrowTileWork work, ArrowRange range, PetscInt64 before);
/* One worker's share of the range, and one piece's */
PETSC_INTERN ArrowRange ArrowShareOfTiles(ArrowTileWork work, ArrowRange range, int worker, int workers);
PETSC_INTERN ArrowRange ArrowPieceOfTiles(ArrowTileWork work, ArrowRange range, ArrowPiece piece);
/* Adds the busiest worker's work to load[0], and the mean to load[1] */
PETSC_INTERN void ArrowCountLoad(ArrowTileWork work, ArrowRange range, int workers, double load[2]);

/* Copies of a run of sums for the workers or pieces after the first, which adds to the sums themselves */
typedef struct {
  char  *copies;
  size_t stride; /* bytes from one to the next */
} ArrowPrivateSums;

/* The pieces into which each worker cuts its share of these rows, if a piece needs its own copy of so many sums */
static inline int ArrowPiecesWithSums(PetscInt rows, int workers, PetscInt sums)
{
  /* A piece has at least so many rows, and so many for each sum */
  enum { PIECE_ROWS = 8 * ARROW_TILE, ROWS_A_SUM = 96 };

  return workers == 1 ? 1 : (int)PetscClipInterval(rows / workers / (PIECE_ROWS + ROWS_A_SUM * (PetscInt64)sums), 1, ARROW_MOST_PIECES);
}

/* Where an owner's sums lie */
static inline char *ArrowSumsOfOwner(ArrowPrivateSums own, char *sums, int owner)
{
  return owner ? own.copies + (size_t)(owner - 1) * own.stride : sums;
}

/* Adds the copies to the sums in a fixed order, and leaves them zero */
PETSC_INTERN void ArrowCollectSums(ArrowPrivateSums own, int owners, int workers, MatArrowPrecision precision, size_t bytes, char *sums);
