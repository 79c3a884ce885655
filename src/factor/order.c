/* An order of a matrix's rows that keeps its factor sparse. */
#include "factor/cholesky.h"
#include "sys/numbering.h"
#include "sys/threads.h"

#if ARROW_HAVE_AMD
  #include <amd.h>

/* For each row, the squares of the separators between threads' blocks may have this many entries */
static const double MOST_IN_SEPARATORS = 8;

/* Each thread orders a block of its own. The separators between those come last. */
typedef struct {
  const ArrowRows *A;
  int              count;
  PetscInt        *blockOf, *place;    /* of each row; a separator's block is `count` */
  PetscInt        *first, *firstEntry; /* of each block */
  PetscInt        *member;             /* the row at each place */
  PetscInt        *start, *column;     /* room for the blocks' patterns */
  PetscInt        *order;
  int             *status;
} Blocks;

static int MinimumDegree(PetscInt n, const PetscInt start[], const PetscInt column[], PetscInt order[])
{
  #if defined(PETSC_USE_64BIT_INDICES)
  return (int)amd_l_order(n, (const void *)start, (const void *)column, (void *)order, NULL, NULL);
  #else
  return amd_order(n, start, column, order, NULL, NULL);
  #endif
}

static PetscErrorCode CheckStatus(int status)
{
  PetscFunctionBegin;
  PetscCheck(status >= AMD_OK, PETSC_COMM_SELF, status == AMD_OUT_OF_MEMORY ? PETSC_ERR_MEM : PETSC_ERR_LIB, "AMD failed with %d", status);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the levels of a breadth-first search from 1 on, through one component after the other, and counts their rows */
static void FindLevels(const ArrowRows *A, PetscInt queue[], PetscInt level[], PetscInt width[])
{
  for (PetscInt root = 0, front = 0, back = 0; root < A->n; root++) {
    if (level[root]) continue;
    level[root] = back ? level[queue[back - 1]] + 1 : 1;
    for (queue[back++] = root; front < back; front++) {
      const PetscInt row = queue[front];

      width[level[row]]++;
      for (PetscInt e = A->start[row]; e < A->start[row + 1]; e++) {
        if (!level[A->column[e]]) level[queue[back++] = A->column[e]] = level[row] + 1;
      }
    }
  }
}

/* Any level separates those before it from those after it. Returns whether the ones between even blocks are narrow. */
static PetscBool CutLevels(PetscInt n, const PetscInt width[], int count, PetscInt blockOfLevel[])
{
  double entries = 0;

  for (PetscInt level = 1, before = 0, block = 0; before < n; before += width[level++]) {
    const PetscBool separates = (PetscBool)(block + 1 < count && (size_t)before + width[level] > ArrowShareStart(n, (int)block + 1, count));

    blockOfLevel[level] = separates ? count : block;
    entries += separates ? PetscSqr((double)width[level]) : 0;
    block += separates;
  }
  return (PetscBool)(entries <= MOST_IN_SEPARATORS * (double)n);
}

/* It may settle for fewer */
static PetscErrorCode FindBlocks(Blocks *b)
{
  const ArrowRows *A = b->A;
  PetscInt        *width, *blockOfLevel;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(A->n + 1, &width, A->n + 1, &blockOfLevel));
  FindLevels(A, b->member, b->blockOf, width);
  while (!CutLevels(A->n, width, b->count, blockOfLevel)) b->count /= 2;
  for (PetscInt i = 0; i < A->n; i++) {
    b->blockOf[i] = blockOfLevel[b->blockOf[i]];
    b->first[b->blockOf[i] + 1]++;
    b->firstEntry[b->blockOf[i] + 1] += A->start[i + 1] - A->start[i];
  }
  ArrowCountsToStarts(b->count + 1, b->first);
  ArrowCountsToStarts(b->count + 1, b->firstEntry);
  for (PetscInt i = 0; i < A->n; i++) b->member[b->place[i] = b->first[b->blockOf[i]]++] = i;
  ArrowRewindStarts(b->count + 1, b->first);
  PetscCall(PetscFree2(width, blockOfLevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void OrderBlock(const void *context, int block, PETSC_UNUSED int count)
{
  const Blocks *const b     = (const Blocks *)context;
  const PetscInt      first = b->first[block], n = b->first[block + 1] - first, *member = b->member + first;
  PetscInt *const start = b->start + first + block, *const column = b->column + b->firstEntry[block], *const order = b->order + first;

  start[0] = 0;
  for (PetscInt i = 0, entries = 0; i < n; i++) {
    for (PetscInt e = b->A->start[member[i]]; e < b->A->start[member[i] + 1]; e++) {
      if (b->blockOf[b->A->column[e]] == block) column[entries++] = b->place[b->A->column[e]] - first;
    }
    start[i + 1] = entries;
  }
  b->status[block] = MinimumDegree(n, start, column, order);
  for (PetscInt i = 0; i < n && b->status[block] >= AMD_OK; i++) order[i] = member[order[i]];
}

PetscErrorCode ArrowOrderRows(const ArrowRows *A, int threads, PetscInt order[])
{
  Blocks b      = {.A = A, .count = (int)PetscMin(threads, A->n / ARROW_LEAST_BLOCK), .order = order};
  int    status = AMD_OK;

  PetscFunctionBegin;
  if (b.count > 1) {
    PetscCall(PetscCalloc6(A->n, &b.blockOf, A->n, &b.place, A->n, &b.member, b.count + 2, &b.first, b.count + 2, &b.firstEntry, b.count,
                           &b.status));
    PetscCall(FindBlocks(&b));
    if (b.count > 1) {
      PetscCall(PetscMalloc2(A->n + b.count, &b.start, A->start[A->n], &b.column));
      ArrowRunWorkers(b.count, OrderBlock, &b);
      for (int block = 0; block < b.count; block++) status = PetscMin(status, b.status[block]);
      for (PetscInt at = b.first[b.count]; at < A->n; at++) order[at] = b.member[at];
      PetscCall(PetscFree2(b.start, b.column));
    }
    PetscCall(PetscFree6(b.blockOf, b.place, b.member, b.first, b.firstEntry, b.status));
  }
  PetscCall(CheckStatus(b.count > 1 ? status : MinimumDegree(A->n, A->start, A->column, order)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
/* PETSc is not safe in threads */
PetscErrorCode ArrowOrderRows(const ArrowRows *A, PETSC_UNUSED int threads, PetscInt order[])
{
  const PetscInt *indices;
  Mat             matrix;
  IS              rows, columns;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, A->n, A->n, A->start, A->column, A->value, &matrix));
  PetscCall(MatSetOption(matrix, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatGetOrdering(matrix, PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGND, &rows, &columns));
  PetscCall(ISGetIndices(rows, &indices));
  PetscCall(PetscArraycpy(order, indices, A->n));
  PetscCall(ISRestoreIndices(rows, &indices));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
