/* Cutting rows into segments, levels and tasks. */
#include "backend/cuda/tasks.h"

/* The source of a nonzero that only adds a row of sums; see ArrowValueOf() */
enum { ONE = -1 };

/* All rows of a share, own ones first, with the inbox's rows among their nonzeros */
typedef struct {
  PetscInt  rows, operands; /* a column from `operands` on names a row of sums */
  PetscInt *start, *column, *source;
} Rows;

/* One level of one block, as it grows */
typedef struct {
  ArrowList target, length, column, source;
} Level;

static PetscErrorCode RowsCreate(const ArrowShare *share, Rows *r)
{
  const PetscInt arriving = ArrowExchangeOwned(share->fold), *const arrivesAt = share->fold->source;

  PetscFunctionBegin;
  *r = (Rows){.rows = share->m + ArrowExchangeGhosts(share->fold), .operands = share->n + ArrowExchangeGhosts(share->expand)};
  PetscCall(PetscCalloc3(r->rows + 1, &r->start, share->count + arriving + 1, &r->column, share->count + arriving + 1, &r->source));
  for (PetscInt e = 0; e < share->count; e++) r->start[share->row[e] + 1]++;
  for (PetscInt t = 0; t < arriving; t++) r->start[arrivesAt[t] + 1]++;
  ArrowCountsToStarts(r->rows, r->start);
  for (PetscInt e = 0; e < share->count; e++) {
    r->source[r->start[share->row[e]]]   = share->source[e];
    r->column[r->start[share->row[e]]++] = share->column[e];
  }
  for (PetscInt t = 0; t < arriving; t++) {
    r->source[r->start[arrivesAt[t]]]   = ONE;
    r->column[r->start[arrivesAt[t]]++] = r->operands + t;
  }
  ArrowRewindStarts(r->rows, r->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArrowRowKind KindOfRow(const ArrowShare *share, const Rows *r, PetscInt row)
{
  if (row >= share->m) return ARROW_ROWS_PARTIAL;
  for (PetscInt e = r->start[row]; e < r->start[row + 1]; e++) {
    if (r->column[e] >= share->n) return ARROW_ROWS_BOUNDARY;
  }
  return ARROW_ROWS_INTERIOR;
}

/* At level 0, the nonzeros from `first` on are the row's. Above it they are rows of sums. */
static PetscErrorCode AddSegment(const Rows *r, PetscInt level, PetscInt first, PetscInt length, PetscInt target, Level *to)
{
  PetscFunctionBeginHot;
  PetscCall(ArrowListAppend(&to->target, 1, &target));
  PetscCall(ArrowListAppend(&to->length, 1, &length));
  for (PetscInt e = first; e < first + length; e++) {
    PetscCall(ArrowListAppend(&to->column, 1, (PetscInt[]){level ? r->operands + e : r->column[e]}));
    PetscCall(ArrowListAppend(&to->source, 1, (PetscInt[]){level ? ONE : r->source[e]}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRow(const Rows *r, PetscInt row, PetscInt target, Level levels[], PetscInt *sumRows)
{
  PetscInt first = r->start[row], length = r->start[row + 1] - first, level = 0;

  PetscFunctionBeginHot;
  for (; length > ARROW_SEGMENT_NONZEROS; level++) {
    const PetscInt firstSum = *sumRows;

    for (PetscInt at = 0; at < length; at += ARROW_SEGMENT_NONZEROS)
      PetscCall(AddSegment(r, level, first + at, PetscMin(length - at, ARROW_SEGMENT_NONZEROS), ~(*sumRows)++, &levels[level]));
    first  = firstSum;
    length = *sumRows - firstSum;
  }
  PetscCall(AddSegment(r, level, first, length, target, &levels[level]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a level's segments to `all`, whose lengths are starts, and fills tasks with them */
static PetscErrorCode Pack(Level *level, Level *all, ArrowList *firstSegment)
{
  PetscInt at = (PetscInt)all->column.count, nonzeros = 0, segments = 0;

  PetscFunctionBegin;
  for (size_t s = 0; s < level->length.count; s++) {
    const PetscInt length = level->length.items[s];

    if (!s || segments == ARROW_TASK_SEGMENTS || nonzeros + length > ARROW_TASK_NONZEROS) {
      PetscCall(ArrowListAppend(firstSegment, 1, (PetscInt[]){(PetscInt)all->length.count}));
      nonzeros = segments = 0;
    }
    PetscCall(ArrowListAppend(&all->length, 1, &at));
    at += length;
    nonzeros += length;
    segments++;
  }
  PetscCall(ArrowListAppend(&all->target, level->target.count, level->target.items));
  PetscCall(ArrowListAppend(&all->column, level->column.count, level->column.items));
  PetscCall(ArrowListAppend(&all->source, level->source.count, level->source.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelDestroy(Level *level)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(level->target.items));
  PetscCall(PetscFree(level->length.items));
  PetscCall(PetscFree(level->column.items));
  PetscCall(PetscFree(level->source.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Upload(ArrowContext *context, Level levels[], ArrowTasks *tasks)
{
  Level     all          = {0};
  ArrowList firstSegment = {0};

  PetscFunctionBegin;
  for (int l = 0; l < ARROW_TASK_LEVELS; l++) {
    PetscCall(Pack(&levels[l], &all, &firstSegment));
    PetscCall(LevelDestroy(&levels[l]));
    tasks->levelStart[l + 1] = (PetscInt)firstSegment.count;
  }
  tasks->count = (PetscInt)all.column.count;
  PetscCall(ArrowListAppend(&firstSegment, 1, (PetscInt[]){(PetscInt)all.length.count}));
  PetscCall(ArrowListAppend(&all.length, 1, &tasks->count));
  PetscCall(ArrowUploadIndices(context, (PetscInt)firstSegment.count, firstSegment.items, &tasks->firstSegment));
  PetscCall(ArrowUploadIndices(context, (PetscInt)all.length.count, all.length.items, &tasks->start));
  PetscCall(ArrowUploadIndices(context, (PetscInt)all.target.count, all.target.items, &tasks->target));
  PetscCall(ArrowUploadIndices(context, tasks->count, all.column.items, &tasks->column));
  PetscCall(ArrowAllocate(context, PETSC_MEMTYPE_CUDA, tasks->count * sizeof(PetscScalar), &tasks->value));

  ArrowSwap(PetscInt *, tasks->source, all.source.items);
  PetscCall(LevelDestroy(&all));
  PetscCall(PetscFree(firstSegment.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTasksCreate(ArrowContext *context, const ArrowShare *share, ArrowTasks tasks[ARROW_ROW_KINDS], PetscInt *sumRows)
{
  Level levels[ARROW_ROW_KINDS][ARROW_TASK_LEVELS] = {0};
  Rows  r;

  PetscFunctionBegin;
  PetscCall(RowsCreate(share, &r));
  *sumRows = ArrowExchangeOutbox(share->fold);
  for (PetscInt row = 0; row < r.rows; row++)
    PetscCall(AddRow(&r, row, row < share->m ? row : row - share->m, levels[KindOfRow(share, &r, row)], sumRows));
  for (int kind = 0; kind < ARROW_ROW_KINDS; kind++) {
    tasks[kind] = (ArrowTasks){.ownRows = share->n, .ghostRows = r.operands - share->n};
    PetscCall(Upload(context, levels[kind], &tasks[kind]));
  }
  PetscCall(PetscFree3(r.start, r.column, r.source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the kernel writes the sums */
PetscErrorCode ArrowTasksMultiply(const ArrowContext *context, const ArrowTasks *tasks, PetscInt k, const PetscScalar *x,
                                  const PetscScalar *ghosts, PetscScalar *sums, const ArrowDeviceFinish *finish)
{
  PetscFunctionBegin;
  for (int l = 0; l < ARROW_TASK_LEVELS; l++) {
    const PetscInt        first = tasks->levelStart[l];
    const ArrowDeviceRows rows  = {(size_t)(tasks->levelStart[l + 1] - first),
                                   (size_t)k,
                                   tasks->firstSegment + first,
                                   tasks->start,
                                   tasks->target,
                                   tasks->column,
                                   tasks->value,
                                   (int32_t)tasks->ownRows,
                                   (int32_t)tasks->ghostRows,
                                   x,
                                   ghosts,
                                   sums};

    ArrowCallCUDA(ArrowDeviceMultiply(context->compute, &rows, finish));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTasksDestroy(ArrowTasks *tasks)
{
  void *const arrays[] = {&tasks->firstSegment, &tasks->start, &tasks->target, &tasks->column, &tasks->value};

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(arrays); t++) PetscCall(ArrowRelease(PETSC_MEMTYPE_CUDA, arrays[t]));
  PetscCall(PetscFree(tasks->source));

  PetscFunctionReturn(PETSC_SUCCESS);
}
