/* Schedules a wavefront. A *turn* is a chunk's, or else what follows the messages of one step; those come after all chunks. */
#include "backend/cpu/resident/wavefront.h"
#include "sys/cache.h"
#include <petsc/private/hashmapij.h>

/* A chunk's rows in two panels should fill about half of a second-level cache */
enum { CHUNKS_A_CACHE = 4, SMALLEST_CHUNK = 512 };
/* Below this many rows a tile on average, calling the kernel costs more than another step saves */
enum { SMALLEST_TILE = 16 };
/* Fewer would leave the threads with unequal shares */
enum { FEWEST_CHUNKS_A_WORKER = 8 };
/* A pass must save this much of the memory traffic of single steps, which have streaming stores on their side */
static const double LARGEST_TRAFFIC = 0.6;
/* A graph with more of its entries between chunks, or of its rows at the boundary, falls behind too soon: a 3D mesh measured slower */
static const double LARGEST_CUT = 0.06, LARGEST_BOUNDARY = 0.1;

typedef struct {
  PetscInt        n, chunks;
  const PetscInt *start, *neighbour;
  char           *isBoundary; /* also between threads */
  int             workers;
  PetscInt       *firstChunk; /* of each worker */
  PetscInt       *turn;       /* in which each row takes the step that was scheduled last */
  ArrowList       history;    /* ARROW_DEEPEST turns for each tile */
} Scheduler;

/* Grows each chunk breadth first from the lowest row that is left, and counts the entries that lead into earlier chunks */
static PetscErrorCode GrowChunks(Scheduler *s, PetscInt size, PetscInt *cut)
{
  PetscInt *queue, seed = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size, &queue));
  for (PetscInt i = 0; i < s->n; i++) s->turn[i] = -1;
  for (*cut = 0; seed < s->n; s->chunks++) {
    for (PetscInt front = 0, back = 0; front < size; front++) {
      while (front == back && seed < s->n && s->turn[seed] >= 0) seed++;
      if (front == back && seed == s->n) break;
      if (front == back) s->turn[queue[back++] = seed] = s->chunks;
      for (PetscInt e = s->start[queue[front]]; e < s->start[queue[front] + 1]; e++) {
        const PetscInt j = s->neighbour[e];

        if (s->turn[j] < 0 && back < size) s->turn[queue[back++] = j] = s->chunks;
        *cut += s->turn[j] != s->chunks;
      }
    }
  }
  PetscCall(PetscFree(queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each worker a run of chunks of equal work, and counts the rows that this adds to the boundary */
static PetscErrorCode ShareChunksOut(Scheduler *s, PetscInt *boundary)
{
  PetscInt64 *work, before = 0;
  int        *worker, next = 1;

  PetscFunctionBegin;
  for (int p = 1; p <= s->workers; p++) s->firstChunk[p] = s->chunks;
  if (s->workers == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(s->chunks, &work, s->chunks, &worker));
  for (PetscInt i = 0; i < s->n; i++) work[s->turn[i]] += s->start[i + 1] - s->start[i] + 1;
  for (PetscInt c = 0; c < s->chunks; before += work[c++]) {
    while (next < s->workers && (before + work[c] / 2) * s->workers >= ((PetscInt64)s->start[s->n] + s->n) * next)
      s->firstChunk[next++] = c;
    worker[c] = next;
  }
  for (PetscInt i = 0; i < s->n; i++) {
    for (PetscInt e = s->start[i]; e < s->start[i + 1]; e++) {
      if (worker[s->turn[i]] != worker[s->turn[s->neighbour[e]]]) s->isBoundary[i] = s->isBoundary[s->neighbour[e]] = 1;
    }
  }
  *boundary = 0;
  for (PetscInt i = 0; i < s->n; i++) *boundary += s->isBoundary[i];
  PetscCall(PetscFree2(work, worker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row waits for the rows that it reads, and for those that read the value that it overwrites */
static void NextTurns(const Scheduler *s, PetscInt step, PetscInt next[])
{
  for (PetscInt i = 0; i < s->n; i++) next[i] = s->isBoundary[i] ? s->chunks + step : s->turn[i];
  for (PetscInt i = 0; i < s->n && step; i++) {
    for (PetscInt e = s->start[i]; e < s->start[i + 1]; e++) {
      const PetscInt j = s->neighbour[e];

      if (s->turn[j] == s->turn[i]) continue;
      next[i] = PetscMax(next[i], s->turn[j]);
      next[j] = PetscMax(next[j], s->turn[i]);
    }
  }
}

/* Rows that fall behind leave their tile for a new one, together with those that go to the same turn */
static PetscErrorCode SplitTiles(Scheduler *s, PetscInt step, const PetscInt next[], ArrowWavefront *wavefront, PetscInt *behind)
{
  PetscHMapIJ split;

  PetscFunctionBegin;
  PetscCall(PetscHMapIJCreate(&split));
  *behind = 0;
  for (PetscInt i = 0; i < s->n; i++) {
    const PetscHashIJKey key = {wavefront->tileOfRow[i], next[i]};
    PetscInt             turns[ARROW_DEEPEST];

    if (next[i] == s->turn[i]) continue;
    ++*behind;
    s->turn[i] = next[i];
    PetscCall(PetscHMapIJGet(split, key, &wavefront->tileOfRow[i]));
    if (wavefront->tileOfRow[i] >= 0) continue;
    for (PetscInt t = 0; t < ARROW_DEEPEST; t++) turns[t] = t < step ? s->history.items[(size_t)key.i * ARROW_DEEPEST + t] : next[i];
    PetscCall(ArrowListAppend(&s->history, ARROW_DEEPEST, turns));
    wavefront->tileOfRow[i] = wavefront->ntiles++;
    PetscCall(PetscHMapIJSet(split, key, wavefront->tileOfRow[i]));
  }
  PetscCall(PetscHMapIJDestroy(&split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds steps while they pay. A row comes from memory once in each turn in which it takes a step. */
static PetscErrorCode Deepen(Scheduler *s, ArrowWavefront *wavefront)
{
  PetscInt *next, behind = 0;
  double    visits = (double)s->n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(s->n, &next));
  PetscCall(PetscMalloc1(s->n, &wavefront->tileOfRow));
  PetscCall(PetscArraycpy(wavefront->tileOfRow, s->turn, s->n));
  wavefront->ntiles = s->chunks;
  for (PetscInt t = 0; t < s->chunks * ARROW_DEEPEST; t++) PetscCall(ArrowListAppend(&s->history, 1, (PetscInt[]){t / ARROW_DEEPEST}));
  while (wavefront->depth < ARROW_DEEPEST && wavefront->ntiles <= s->n / SMALLEST_TILE) {
    NextTurns(s, wavefront->depth, next);
    PetscCall(SplitTiles(s, wavefront->depth++, next, wavefront, &behind));
    visits += (double)behind;
  }
  PetscCall(PetscInfo(NULL, "Wavefront of %" PetscInt_FMT " steps in %" PetscInt_FMT " tiles visits a row %.2f times\n", wavefront->depth,
                      wavefront->ntiles, visits / (double)s->n));
  if (visits > LARGEST_TRAFFIC * (double)wavefront->depth * (double)s->n) wavefront->depth = 0;
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the tiles that have rows: by their chunk, then by the turn of their last step, of the one before, and so on. Those that
   take a step in the same turn then mostly stand together. `order` gets their old numbers. */
static PetscErrorCode SortTiles(const Scheduler *s, ArrowWavefront *wavefront, PetscInt order[])
{
  PetscInt *number, *key, *sorted, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(wavefront->ntiles, &number, wavefront->ntiles, &key, wavefront->ntiles, &sorted));
  for (PetscInt i = 0; i < s->n; i++) number[wavefront->tileOfRow[i]] = 1;
  for (PetscInt tile = 0; tile < wavefront->ntiles; tile++) {
    if (number[tile]) order[n++] = tile;
  }
  for (PetscInt step = 1; step <= wavefront->depth; step++) {
    for (PetscInt t = 0; t < n; t++) key[t] = s->history.items[(size_t)order[t] * ARROW_DEEPEST + step % wavefront->depth];
    PetscCall(ArrowSortOrder(n, key, sorted));
    for (PetscInt t = 0; t < n; t++) sorted[t] = order[sorted[t]];
    PetscCall(PetscArraycpy(order, sorted, n));
  }
  for (PetscInt t = 0; t < n; t++) number[order[t]] = t;
  for (PetscInt i = 0; i < s->n; i++) wavefront->tileOfRow[i] = number[wavefront->tileOfRow[i]];
  wavefront->ntiles = n;
  PetscCall(PetscFree3(number, key, sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tasks run by turn, and within a turn by step. The first pass counts them, and the second fills them in. */
static PetscErrorCode ListTasks(const Scheduler *s, ArrowWavefront *wavefront)
{
  const PetscInt depth = wavefront->depth, keys = (s->chunks + depth) * depth;
  PetscInt      *start, *order;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(keys + 1, &start, wavefront->ntiles, &order));
  PetscCall(SortTiles(s, wavefront, order));
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt tile = 0; tile < wavefront->ntiles; tile++) {
      const PetscInt *turn = s->history.items + (size_t)order[tile] * ARROW_DEEPEST;

      for (PetscInt step = 0; step < depth; step++) {
        const PetscInt  key       = turn[step] * depth + step;
        const PetscBool startsRun = (PetscBool)(!tile || s->history.items[(size_t)order[tile - 1] * ARROW_DEEPEST + step] != turn[step]);

        if (!pass) {
          start[key + 1] += startsRun;
          continue;
        }
        if (startsRun) wavefront->tasks[start[key]++] = (ArrowTask){.first = (int32_t)tile, .step = (int16_t)step};
        ArrowTask *const task = &wavefront->tasks[start[key] - 1];

        task->end = (int32_t)tile + 1;
        if (!step || turn[step] != turn[step - 1]) task->isCold = 1;
      }
    }
    if (pass) break;
    ArrowCountsToStarts(keys, start);
    for (PetscInt step = 0; step <= depth; step++) wavefront->start[step + 1] = start[(s->chunks + step) * depth];
    PetscCall(PetscMalloc2(start[keys], &wavefront->tasks, s->workers + 1, &wavefront->partStart));
    for (int p = 0; p <= s->workers; p++) wavefront->partStart[p] = start[s->firstChunk[p] * depth];
  }
  PetscCall(PetscFree2(start, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowWavefrontCreate(const ArrowOwnGraph *graph, int workers, size_t rowBytes, ArrowWavefront *wavefront)
{
  Scheduler s        = {.n = graph->n, .start = graph->start, .neighbour = graph->neighbour, .workers = workers};
  PetscInt  boundary = graph->boundary, cut = 0;

  PetscFunctionBegin;
  *wavefront = (ArrowWavefront){0};
  if ((double)boundary > LARGEST_BOUNDARY * (double)s.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc3(s.n, &s.isBoundary, s.n, &s.turn, s.workers + 1, &s.firstChunk));
  PetscCall(PetscArraycpy(s.isBoundary, graph->isBoundary, s.n));
  PetscCall(GrowChunks(&s, (PetscInt)PetscMax(ArrowCacheBytes() / CHUNKS_A_CACHE / rowBytes, SMALLEST_CHUNK), &cut));
  const PetscBool mayPay =
    (PetscBool)((double)cut <= LARGEST_CUT * (double)s.start[s.n] && s.chunks >= FEWEST_CHUNKS_A_WORKER * (s.workers - 1));

  if (mayPay) PetscCall(ShareChunksOut(&s, &boundary));
  if (mayPay && (double)boundary <= LARGEST_BOUNDARY * (double)s.n) PetscCall(Deepen(&s, wavefront));
  PetscCall(wavefront->depth ? ListTasks(&s, wavefront) : ArrowWavefrontDestroy(wavefront));
  PetscCall(PetscFree(s.history.items));
  PetscCall(PetscFree3(s.isBoundary, s.turn, s.firstChunk));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowWavefrontDestroy(ArrowWavefront *wavefront)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(wavefront->tasks, wavefront->partStart));
  PetscCall(PetscFree(wavefront->tileOfRow));
  *wavefront = (ArrowWavefront){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
