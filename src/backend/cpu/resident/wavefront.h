/* Several steps in one pass over memory.

   The rows are cut into compact chunks that fit the cache, and each chunk in turn runs several steps. A row can take a step only
   when its neighbours have taken the one before, so rows at a chunk's edge fall behind, and catch up during a later chunk's turn.
   Nothing is computed twice. Rows that exchange messages go step by step after all chunks, and hold their neighbours back in the same
   way. That treatment of a rank's boundary follows Lacey et al., arXiv 2405.12525; they block by levels where we block by chunks.

   Threads take runs of chunks, and rows with a neighbour in another thread's run are boundary too.

   Two panels are enough: a row overwrites its value of two steps ago, which no neighbour still needs. */
#pragma once

#include "backend/cpu/resident/graph.h"
#include "backend/cpu/sweep.h"

enum { ARROW_DEEPEST = 12 };

/* A run of tiles takes one step */
typedef struct {
  int32_t first, end;
  int16_t step;   /* within the pass */
  int16_t isCold; /* some of its rows were last touched in another turn */
} ArrowTask;

typedef struct {
  PetscInt   depth;                    /* steps a pass; 0 if a wavefront would not pay */
  PetscInt   start[ARROW_DEEPEST + 2]; /* of the tasks that need no messages, then of those that follow each step's messages */
  PetscInt  *partStart;                /* of each thread's among the first kind */
  ArrowTask *tasks;
  PetscInt   ntiles;
  PetscInt  *tileOfRow; /* a tile is the rows that take every step in the same turn */
} ArrowWavefront;

PETSC_INTERN PetscErrorCode ArrowWavefrontCreate(const ArrowOwnGraph *graph, int workers, size_t rowBytes, ArrowWavefront *wavefront);
PETSC_INTERN PetscErrorCode ArrowWavefrontDestroy(ArrowWavefront *wavefront);
