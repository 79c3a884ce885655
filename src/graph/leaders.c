/* Rows with the same hash choose the first of them as their leader, and each then compares itself with that leader's row. A collision
   only costs a merge. */
#include "graph/leaders.h"
#include "sys/aij.h"
#include "sys/numbering.h"
#include "sys/route.h"

/* What scaling a graph by its degrees leaves of exact proportions */
static const PetscReal ROUNDING = 16 * PETSC_MACHINE_EPSILON;

static uint64_t HashRounded(uint64_t hash, PetscScalar value)
{
  const float rounded = (float)(PetscRealPart(value) + 3 * PetscImaginaryPart(value)) + 0.0F;
  uint32_t    bits;

  memcpy(&bits, &rounded, sizeof(bits));
  return ArrowHash(hash + bits);
}

/* Proportional rows have the same ratio of two sums with random weights */
static PetscInt HashRow(Mat A, const ArrowAIJ *aij, PetscInt i)
{
  PetscScalar diagonal = 0, first = 0, second = 0;
  uint64_t    pattern = 0;

  for (int b = 0; b < aij->nblocks; b++) {
    const ArrowAIJBlock *block = &aij->block[b];

    for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) {
      const PetscInt j = ArrowAIJColumn(A, aij, b, e);

      if (j == A->rmap->rstart + i) diagonal = block->value[e];
      else if (block->value[e] != 0) {
        const uint64_t hash = ArrowHash((uint64_t)j);

        pattern += hash;
        first += block->value[e];
        second += block->value[e] * (PetscReal)(int32_t)hash;
      }
    }
  }
  return (PetscInt)(HashRounded(HashRounded(pattern, diagonal), second != 0 ? first / second : 0) & PETSC_MAX_INT);
}

/* One loop over the rows, for the threads */
typedef struct {
  Mat          A;
  ArrowAIJ     aij;
  int          threads;
  PetscInt    *key, *leader;
  PetscScalar *weight;
} Search;

static void HashRows(const void *context, PetscInt first, PetscInt end)
{
  const Search *s = (const Search *)context;

  for (PetscInt i = first; i < end; i++) s->key[i] = HashRow(s->A, &s->aij, i);
}

/* Numbers the keys as ArrowNumberKeys() does, and gives the first item of each */
static PetscErrorCode FindFirsts(PetscInt n, const PetscInt key[], PetscInt number[], PetscInt *count, PetscInt *first[])
{
  PetscFunctionBegin;
  PetscCall(ArrowNumberKeys(n, key, number, count, first));
  for (PetscInt t = n - 1; t >= 0; t--) (*first)[number[t]] = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns this rank's first row with each hash into the first of all ranks, by asking the rank that the hash names. Overwrites the keys. */
static PetscErrorCode AskForFirsts(PetscLayout rows, PetscInt count, PetscInt key[], PetscInt first[], PetscInt64 *classes)
{
  PetscInt    *firstAsked, *askedKey, *askedRow, distinct = 0;
  PetscMPIInt *to;
  ArrowRoute   route;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &to));
  for (PetscInt t = 0; t < count; t++) {
    key[t] = key[first[t]];
    to[t]  = (PetscMPIInt)(key[t] % rows->size);
    first[t] += rows->rstart;
  }
  PetscCall(ArrowRouteCreate(rows->comm, count, to, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), key, &askedKey));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), first, &askedRow));
  PetscCall(FindFirsts(route.nrecv, askedKey, askedKey, &distinct, &firstAsked));
  for (PetscInt t = 0; t < route.nrecv; t++) askedKey[t] = askedRow[firstAsked[askedKey[t]]];
  PetscCall(ArrowRouteBackward(&route, sizeof(PetscInt), askedKey, first));
  *classes = distinct;
  PetscCall(ArrowReduce(rows->comm, MPI_SUM, 1, classes));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree(firstAsked));
  PetscCall(PetscFree(askedRow));
  PetscCall(PetscFree(askedKey));
  PetscCall(PetscFree(to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row of all ranks with each of these rows' hashes, which it overwrites */
static PetscErrorCode ProposeLeaders(PetscLayout rows, PetscInt m, PetscInt key[], PetscInt leader[], PetscInt64 *classes)
{
  PetscInt *first, count = 0;

  PetscFunctionBegin;
  PetscCall(FindFirsts(m, key, leader, &count, &first));
  *classes = count;
  if (rows->size > 1) PetscCall(AskForFirsts(rows, count, key, first, classes));
  for (PetscInt i = 0; i < m; i++) leader[i] = first[leader[i]];
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most large graphs have far more than `most` classes, which a sample of the hashes shows. `classes` is then an estimate. */
static PetscErrorCode GuessLeaders(Search *s, double most, PetscInt64 *classes)
{
  enum { SAMPLED = 16, FEWEST_ROWS = 1000 * SAMPLED };
  const PetscLayout rows = s->A->rmap;
  PetscInt         *sample, sampled = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(rows->n, &s->key, rows->n, &sample));
  ArrowAIJRunRows(&s->aij, s->threads, HashRows, s);
  for (PetscInt i = 0; i < rows->n; i++) {
    sample[sampled] = s->key[i];
    sampled += (s->key[i] >> 24) % SAMPLED == 0;
  }
  *classes = 0;
  if (rows->N >= FEWEST_ROWS) PetscCall(ProposeLeaders(rows, sampled, sample, s->leader, classes));
  *classes *= SAMPLED;
  /* Three standard deviations of the smallest sample */
  if ((double)*classes <= 1.1 * most) PetscCall(ProposeLeaders(rows, rows->n, s->key, s->leader, classes));
  PetscCall(PetscFree2(s->key, sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt           number, length;
  const PetscInt    *column;
  const PetscScalar *value;
  PetscInt           at;
  PetscScalar        diagonal;
} Row;

/* Moves on to the next entry that links the row to a neighbour */
static PetscBool HasNeighbour(Row *row)
{
  for (; row->at < row->length && (row->column[row->at] == row->number || row->value[row->at] == 0); row->at++)
    row->diagonal += row->value[row->at];
  return (PetscBool)(row->at < row->length);
}

/* The factor that makes the leader's weights this row's, or 0 if they are no twins */
static PetscScalar Proportion(Row row, Row leader)
{
  PetscScalar factor = 0;

  for (; HasNeighbour(&row) && HasNeighbour(&leader); row.at++, leader.at++) {
    const PetscScalar value = row.value[row.at];

    if (factor == 0) factor = value / leader.value[leader.at];
    if (row.column[row.at] != leader.column[leader.at] ||
        !(PetscAbsScalar(value - factor * leader.value[leader.at]) <= ROUNDING * PetscAbsScalar(value)))
      return 0;
  }
  if (HasNeighbour(&row) || HasNeighbour(&leader) ||
      !(PetscAbsScalar(row.diagonal - leader.diagonal) <= ROUNDING * PetscAbsScalar(row.diagonal)))
    return 0;
  /* The proportions are squared */
  return factor == 0 ? 1 : PetscAbsScalar(factor) < 1 / PETSC_MACHINE_EPSILON ? factor : 0;
}

/* A row that is no twin of its leader becomes its own */
static void Confirm(const Search *s, Row row, Row leader)
{
  const PetscInt    i      = row.number - s->A->rmap->rstart;
  const PetscScalar factor = Proportion(row, leader);

  if (factor != 0) s->weight[i] = factor;
  else s->leader[i] = row.number;
}

static Row RowOfBlock(const ArrowAIJBlock *block, PetscInt i)
{
  return (Row){.number = i,
               .length = block->start[i + 1] - block->start[i],
               .column = block->column + block->start[i],
               .value  = block->value + block->start[i]};
}

static void ConfirmOnOneRank(const void *context, PetscInt first, PetscInt end)
{
  const Search *s = (const Search *)context;

  for (PetscInt i = first; i < end; i++) {
    s->weight[i] = 1;
    if (s->leader[i] != i) Confirm(s, RowOfBlock(s->aij.block, i), RowOfBlock(s->aij.block, s->leader[i]));
  }
}

static PetscErrorCode ConfirmAcrossRanks(const Search *s)
{
  const Mat      A = s->A;
  const PetscInt m = A->rmap->n, first = A->rmap->rstart, *leader = s->leader;
  PetscInt      *number, *distinct, count                         = 0;
  IS             rows, columns;
  Mat           *leaders;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m, &number));
  for (PetscInt i = 0; i < m; i++) number[i] = leader[i] == first + i ? PETSC_MIN_INT : leader[i];
  PetscCall(ArrowNumberKeys(m, number, number, &count, &distinct));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, distinct, PETSC_OWN_POINTER, &rows));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, A->cmap->N, 0, 1, &columns));
  PetscCall(MatCreateSubMatrices(A, 1, &rows, &columns, MAT_INITIAL_MATRIX, &leaders));
  for (PetscInt i = 0; i < m; i++) {
    Row own = {.number = first + i}, other = {.number = leader[i]};

    s->weight[i] = 1;
    if (number[i] < 0) continue;
    PetscCall(MatGetRow(A, first + i, &own.length, &own.column, &own.value));
    PetscCall(MatGetRow(leaders[0], number[i], &other.length, &other.column, &other.value));
    Confirm(s, own, other);
    PetscCall(MatRestoreRow(leaders[0], number[i], &other.length, &other.column, &other.value));
    PetscCall(MatRestoreRow(A, first + i, &own.length, &own.column, &own.value));
  }
  PetscCall(MatDestroySubMatrices(1, &leaders));
  PetscCall(ISDestroy(&columns));
  PetscCall(ISDestroy(&rows));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFindLeaders(Mat A, int threads, double most, PetscInt leader[], PetscScalar weight[], PetscBool *found)
{
  Search     s       = {.A = A, .threads = threads};
  PetscInt64 classes = 0;

  PetscFunctionBegin;
  s.leader = leader;
  s.weight = weight;
  PetscCall(ArrowAIJGet(A, &s.aij));
  PetscCall(GuessLeaders(&s, most, &classes));
  *found = (PetscBool)((double)classes <= most);
  if (*found && A->rmap->size == 1) ArrowAIJRunRows(&s.aij, threads, ConfirmOnOneRank, &s);
  else if (*found) PetscCall(ConfirmAcrossRanks(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
