/* The cost model behind a sweep. Its unit is one dense row read from or written to memory. */
#include "backend/cpu/sweep.h"

/* Reaches are 0, 1, 2, 4 ... tiles. The widest ring takes 8 MB for 32 real columns, which a last-level cache holds. */
enum { REACHES = 8, REACH_IN_L2 = 2 };
/* Rows this long are expected to be pushed, whatever the reach */
enum { LONG_ROW = 64, ROWS_A_WORKER = 16 };
enum { PUSHES_A_COPY = 2 };
static const double COST_KEEP = 2, COST_RING = 1, COST_PER_REACH = 0.01;
/* A ring that outgrows the second-level cache costs this much more with each doubling, until none of it stays there */
static const double COST_OF_DOUBLING = 0.25, COST_BEYOND_L2 = 0.75;

static inline PetscInt ReachOf(int choice)
{
  return choice ? (PetscInt)1 << (choice - 1) : 0;
}

static inline PetscInt TileDistance(PetscInt row, PetscInt column)
{
  return PetscAbsInt(row / ARROW_TILE - column / ARROW_TILE);
}

/* The first choice that reaches this far, or REACHES */
static inline int ChoiceFor(PetscInt distance)
{
  if (distance > ReachOf(REACHES - 1)) return REACHES;
  return distance <= 1 ? (int)distance : 33 - __builtin_clz((unsigned)distance - 1);
}

/* Reading scattered rows of a column-major matrix costs a strip each, until all strips are read */
static double GatherCost(double kept, double rows)
{
  return PetscMin(rows, ARROW_STRIP * kept);
}

/* REACH_IN_L2 is for rows of a whole batch */
static double RingCost(size_t rowBytes, int choice)
{
  const double ofBatch   = PetscClipInterval((double)rowBytes / (ARROW_BATCH * sizeof(PetscScalar)), 1.0 / ARROW_BATCH, 1);
  const double doublings = choice - ChoiceFor(REACH_IN_L2) + log2(ofBatch);

  return COST_RING + COST_PER_REACH * choice + PetscClipInterval(COST_OF_DOUBLING * doublings, 0, COST_BEYOND_L2);
}

static PetscErrorCode ChooseReach(const ArrowShare *share, size_t rowBytes, const char isSent[], PetscInt *reach)
{
  PetscInt *length, needing[REACHES + 1] = {0}, sent = 0, kept = 0;
  char     *need; /* for each row of X: 1 + the choice that covers all its uses, or 0 */
  double    best;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(share->m, &length, share->n, &need));
  for (PetscInt e = 0; e < share->count; e++) {
    if (share->row[e] < share->m) length[share->row[e]]++;
  }
  for (PetscInt e = 0; e < share->count; e++) {
    const PetscInt i = share->row[e], j = share->column[e];

    if (i >= share->m || j >= share->n) continue;
    const int choice = ChoiceFor(TileDistance(i, j));

    if (length[i] < LONG_ROW || choice < REACH_IN_L2) need[j] = (char)PetscMax(need[j], 1 + choice);
  }
  for (PetscInt j = 0; j < share->n; j++) {
    sent += isSent[j];
    if (need[j]) needing[need[j] - 1] += 2 - isSent[j]; /* in halves: a sent row is written anyway, and only reading it is extra */
  }
  for (int choice = 0; choice <= REACHES; choice++) kept += needing[choice];
  *reach = -1;
  best   = COST_KEEP * (double)kept / 2 + GatherCost((double)kept / 2 + (double)sent, (double)share->n);
  for (int choice = 0; choice < REACHES; choice++) {
    kept -= needing[choice];
    const double ring = RingCost(rowBytes, choice);
    const double cost =
      ring * (double)share->n + COST_KEEP * (double)kept / 2 + GatherCost((double)kept / 2 + (double)sent, (double)share->n);

    if (cost >= best) continue;
    best   = cost;
    *reach = ReachOf(choice);
  }
  PetscCall(PetscFree2(length, need));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every thread clears and adds up a copy of each sum, which a row with only a few pushes does not repay */
static PetscErrorCode KeepForFewPushes(const ArrowShare *share, const char path[], char keep[])
{
  PetscInt *pushes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(share->m, &pushes));
  for (PetscInt e = 0; e < share->count; e++) {
    if (path[e] == ARROW_PATH_PUSH && share->row[e] < share->m) pushes[share->row[e]] += !keep[share->column[e]];
  }
  for (PetscInt e = 0; e < share->count; e++) {
    if (path[e] == ARROW_PATH_PUSH && share->row[e] < share->m && pushes[share->row[e]] <= PUSHES_A_COPY * share->workers)
      keep[share->column[e]] = 1;
  }
  PetscCall(PetscFree(pushes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowChoosePaths(const ArrowShare *share, size_t rowBytes, PetscInt *reach, char path[], char keep[])
{
  PetscInt *rowFar, *columnFar, used = -1;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < ArrowExchangeOwned(share->expand); t++) keep[share->expand->source[t]] = 1;
  PetscCall(ChooseReach(share, rowBytes, keep, reach));
  PetscCall(PetscCalloc2(share->m + ArrowExchangeGhosts(share->fold), &rowFar, share->n, &columnFar));
  for (PetscInt e = 0; e < share->count; e++) {
    const PetscInt i = share->row[e], j = share->column[e];

    if (j >= share->n) path[e] = ARROW_PATH_PULL;
    else if (i < share->m && TileDistance(i, j) <= *reach) {
      path[e] = ARROW_PATH_NEAR;
      used    = PetscMax(used, TileDistance(i, j));
    } else {
      path[e] = ARROW_PATH_PUSH;
      rowFar[i]++;
      columnFar[j]++;
    }
  }
  *reach = used;
  /* A far entry is pushed if that spares keeping its column: when the column's rows are all much longer, or belong to other ranks */
  for (PetscInt e = 0; e < share->count; e++) {
    const PetscInt i = share->row[e], j = share->column[e];

    if (path[e] == ARROW_PATH_PUSH && (i < share->m ? rowFar[i] <= 2 * columnFar[j] : columnFar[j] > 2)) keep[j] = 1;
  }
  if (share->workers > 1) PetscCall(KeepForFewPushes(share, path, keep));
  /* One thread pulls a whole row, so a row that is much of a thread's work stays pushed */
  const PetscInt longest = share->workers > 1 ? PetscMax(share->count / share->workers / ROWS_A_WORKER, LONG_ROW) : PETSC_MAX_INT;

  for (PetscInt e = 0; e < share->count; e++) {
    if (path[e] == ARROW_PATH_PUSH && keep[share->column[e]] && rowFar[share->row[e]] <= longest) path[e] = ARROW_PATH_PULL;
  }
  PetscCall(PetscFree2(rowFar, columnFar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ArrowShare *share;
  PetscInt         *length, least; /* in far entries: of each row, and of one that is pushed */
  char             *path;
} LongRows;

static void CountFarEntries(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const ArrowShare share  = *((const LongRows *)context)->share;
  PetscInt *const  length = ((const LongRows *)context)->length;

  for (size_t e = first; e < end; e++)
    length[share.row[e]] += share.column[e] < share.n && TileDistance(share.row[e], share.column[e]) > REACH_IN_L2;
}

static void PushLongRows(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const LongRows   rows  = *(const LongRows *)context;
  const ArrowShare share = *rows.share;

  for (size_t e = first; e < end; e++) {
    if (share.column[e] < share.n && rows.length[share.row[e]] >= rows.least) rows.path[e] = ARROW_PATH_PUSH;
  }
}

/* Pushes into the longest rows, as many as keep their sums in cache. Where all of X stays in cache, pulling is as good. */
PetscErrorCode ArrowChooseResidentPaths(const ArrowShare *share, PetscBool avoidsPushes, char path[])
{
  enum { MOST_SUMS = 1024, FEWEST_ROWS = 1 << 15 };
  const PetscInt rows = share->m + ArrowExchangeGhosts(share->fold);
  PetscInt      *length, least = PetscMax(avoidsPushes ? share->count / share->workers / 4 : 0, LONG_ROW), longer;

  PetscFunctionBegin;
  memset(path, ARROW_PATH_PULL, share->count);
  if (share->n < FEWEST_ROWS || (avoidsPushes && share->workers == 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(rows, &length));
  ArrowShareRunEntries(share, 1, CountFarEntries, &(LongRows){.share = share, .length = length});
  do {
    least *= 2;
    longer = 0;
    for (PetscInt i = 0; i < rows; i++) longer += length[i] >= least;
  } while (longer > MOST_SUMS);
  if (longer) ArrowShareRunEntries(share, 1, PushLongRows, &(LongRows){share, length, least, path});
  PetscCall(PetscFree(length));
  PetscFunctionReturn(PETSC_SUCCESS);
}
