/* Rows with the same hash choose the first of them as their leader, and each then compares itself with that leader's row. A collision
   only costs a merge. */
#include "graph/twins.h"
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

/* Numbers the keys as ArrowNumberKeys() does, and gives the first item of each */
static PetscErrorCode FindFirsts(PetscInt n, const PetscInt key[], PetscInt number[], PetscInt *count, PetscInt *first[])
{
  PetscFunctionBegin;
  PetscCall(ArrowNumberKeys(n, key, number, count, first));
  for (PetscInt t = n - 1; t >= 0; t--) (*first)[number[t]] = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row of all ranks with each of these rows' hashes, which it overwrites. A rank asks once for each of its hashes, of the rank
   that the hash names. */
static PetscErrorCode ProposeLeaders(Mat A, PetscInt m, PetscInt key[], PetscInt leader[], PetscInt64 *classes)
{
  PetscInt    *number, *first, *firstAsked, *askedKey, *askedRow, count = 0, distinct = 0;
  PetscMPIInt *to;
  ArrowRoute   route;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(m, &number, m, &to));
  PetscCall(FindFirsts(m, key, number, &count, &first));
  for (PetscInt t = 0; t < count; t++) {
    key[t] = key[first[t]];
    to[t]  = (PetscMPIInt)(key[t] % A->rmap->size);
    first[t] += A->rmap->rstart;
  }
  PetscCall(ArrowRouteCreate(A->rmap->comm, count, to, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), key, &askedKey));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), first, &askedRow));
  PetscCall(FindFirsts(route.nrecv, askedKey, askedKey, &distinct, &firstAsked));
  for (PetscInt t = 0; t < route.nrecv; t++) askedKey[t] = askedRow[firstAsked[askedKey[t]]];
  PetscCall(ArrowRouteBackward(&route, sizeof(PetscInt), askedKey, first));
  for (PetscInt i = 0; i < m; i++) leader[i] = first[number[i]];
  *classes = distinct;
  PetscCall(ArrowReduce(A->rmap->comm, MPI_SUM, 1, classes));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree(firstAsked));
  PetscCall(PetscFree(askedRow));
  PetscCall(PetscFree(askedKey));
  PetscCall(PetscFree(first));
  PetscCall(PetscFree2(number, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most large graphs have far more than `most` classes, which a sample of the hashes shows. `classes` is then an estimate. */
static PetscErrorCode FindLeaders(Mat A, const ArrowAIJ *aij, double most, PetscInt leader[], PetscInt64 *classes)
{
  enum { SAMPLED = 16, FEWEST_ROWS = 1000 * SAMPLED };
  const PetscInt m = A->rmap->n;
  PetscInt      *key, *sample, sampled = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(m, &key, m, &sample));
  for (PetscInt i = 0; i < m; i++) {
    sample[sampled] = key[i] = HashRow(A, aij, i);
    sampled += (key[i] >> 24) % SAMPLED == 0;
  }
  *classes = 0;
  if (A->rmap->N >= FEWEST_ROWS) PetscCall(ProposeLeaders(A, sampled, sample, leader, classes));
  *classes *= SAMPLED;
  /* Three standard deviations of the smallest sample */
  if ((double)*classes <= 1.1 * most) PetscCall(ProposeLeaders(A, m, key, leader, classes));
  PetscCall(PetscFree2(key, sample));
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
static PetscErrorCode ConfirmLeaders(Mat A, PetscInt leader[], PetscScalar weight[])
{
  const PetscInt m = A->rmap->n, first = A->rmap->rstart;
  PetscInt      *number, *distinct, count = 0;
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

    weight[i] = 1;
    if (number[i] < 0) continue;
    PetscCall(MatGetRow(A, first + i, &own.length, &own.column, &own.value));
    PetscCall(MatGetRow(leaders[0], number[i], &other.length, &other.column, &other.value));
    const PetscScalar factor = Proportion(own, other);

    if (factor != 0) weight[i] = factor;
    else leader[i] = first + i;
    PetscCall(MatRestoreRow(leaders[0], number[i], &other.length, &other.column, &other.value));
    PetscCall(MatRestoreRow(A, first + i, &own.length, &own.column, &own.value));
  }
  PetscCall(MatDestroySubMatrices(1, &leaders));
  PetscCall(ISDestroy(&columns));
  PetscCall(ISDestroy(&rows));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the classes in the order of their leaders, and gives -1 to a row that leads none. The ghosts' numbers follow the own rows'. */
static PetscErrorCode NumberClasses(PetscLayout rows, PetscSF halo, const PetscInt leader[], PetscInt number[])
{
  PetscInt64 count = 0, next = 0, total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) count += leader[i] == rows->rstart + i;
  PetscCall(ArrowPrefixSum(rows->comm, count, &next, &total));
  for (PetscInt i = 0; i < rows->n; i++) number[i] = leader[i] == rows->rstart + i ? (PetscInt)next++ : -1;
  PetscCall(PetscSFBcastBegin(halo, MPIU_INT, number, number + rows->n, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, MPIU_INT, number, number + rows->n, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each rank a run of classes with the same work. Equal counts would not do: many graphs list their hubs first. */
static PetscErrorCode ShareClassesOut(PetscLayout rows, const ArrowAIJ *aij, const PetscInt number[], PetscLayout *classes)
{
  enum { ROW_WORK = 10 }; /* in entries, with a solver's work on its vectors */
  PetscInt64 *work, mine = 0, before = 0, total = 0;
  PetscInt   *given, taken;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->n, &work, rows->size, &given));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (number[i] < 0) continue;
    work[i] = ROW_WORK;
    for (int b = 0; b < aij->nblocks; b++) {
      const ArrowAIJBlock *block = &aij->block[b];

      for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) work[i] += number[(size_t)b * rows->n + block->column[e]] >= 0;
    }
    mine += work[i];
  }
  PetscCall(ArrowPrefixSum(rows->comm, mine, &before, &total));
  for (PetscInt i = 0; i < rows->n; before += work[i++]) {
    if (work[i]) given[(before + work[i] / 2) * rows->size / total]++;
  }
  PetscCallMPI(MPI_Reduce_scatter_block(given, &taken, 1, MPIU_INT, MPI_SUM, rows->comm));
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, taken, PETSC_DECIDE, 1, classes));
  PetscCall(PetscFree2(work, given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkClasses(PetscLayout rows, const PetscInt leader[], const PetscInt number[], PetscLayout classes,
                                  ArrowTwins *twins)
{
  PetscInt *leaderOfLeaf;

  PetscFunctionBegin;
  PetscCall(ArrowNumberKeys(rows->n, leader, twins->leaf, &twins->leaves, &leaderOfLeaf));
  PetscCall(PetscMalloc1(twins->leaves, &twins->classOfLeaf));
  PetscCall(ArrowFetch(rows, 1, number, twins->leaves, leaderOfLeaf, twins->classOfLeaf));
  PetscCall(PetscFree(leaderOfLeaf));
  PetscCall(PetscSFCreate(rows->comm, &twins->sf));
  PetscCall(PetscSFSetGraphLayout(twins->sf, classes, twins->leaves, NULL, PETSC_COPY_VALUES, twins->classOfLeaf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales each class's proportions to unit length, and counts its rows */
static PetscErrorCode NormalizeClasses(PetscInt m, PetscInt classes, ArrowTwins *twins)
{
  PetscReal *square, *total;
  PetscInt  *members;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(twins->leaves, &square, classes, &total, twins->leaves, &members));
  PetscCall(PetscCalloc1(classes, &twins->size));
  for (PetscInt i = 0; i < m; i++) {
    square[twins->leaf[i]] += PetscSqr(PetscAbsScalar(twins->weight[i]));
    members[twins->leaf[i]]++;
  }
  PetscCall(PetscSFReduceBegin(twins->sf, MPIU_INT, members, twins->size, MPI_SUM));
  PetscCall(PetscSFReduceEnd(twins->sf, MPIU_INT, members, twins->size, MPI_SUM));
  PetscCall(PetscSFReduceBegin(twins->sf, MPIU_REAL, square, total, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(twins->sf, MPIU_REAL, square, total, MPIU_SUM));
  PetscCall(PetscSFBcastBegin(twins->sf, MPIU_REAL, total, square, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(twins->sf, MPIU_REAL, total, square, MPI_REPLACE));
  for (PetscInt i = 0; i < m; i++) twins->weight[i] /= PetscSqrtReal(square[twins->leaf[i]]);
  PetscCall(PetscFree3(square, total, members));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry between two classes is that between their leaders, over the leaders' weights */
static PetscErrorCode CreateMerged(PetscLayout rows, const ArrowAIJ *aij, PetscSF halo, const PetscInt number[], PetscLayout classes,
                                   ArrowTwins *twins)
{
  PetscInt     n = 0;
  PetscScalar *ghostWeight;
  ArrowTriple *triples;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(aij->nghost, &ghostWeight));
  PetscCall(PetscSFBcastBegin(halo, MPIU_SCALAR, twins->weight, ghostWeight, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, MPIU_SCALAR, twins->weight, ghostWeight, MPI_REPLACE));
  PetscCall(PetscMalloc1(aij->entries, &triples));
  for (int b = 0; b < aij->nblocks; b++) {
    const ArrowAIJBlock *block  = &aij->block[b];
    const PetscInt      *column = b ? number + rows->n : number;
    const PetscScalar   *weight = b ? ghostWeight : twins->weight;

    for (PetscInt i = 0; i < rows->n; i++) {
      if (number[i] < 0) continue;
      for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) {
        const PetscInt j = block->column[e];

        if (column[j] >= 0)
          triples[n++] = (ArrowTriple){number[i], column[j], block->value[e] / (column[j] == number[i] ? 1 : twins->weight[i] * weight[j])};
      }
    }
  }
  PetscCall(PetscFree(ghostWeight));
  PetscCall(ArrowAIJCreate(classes, classes, n, &triples, ARROW_REPEATS_SUM, &twins->merged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTwinsCreate(Mat A, double leastShare, ArrowTwins *twins)
{
  const PetscInt m    = A->rmap->n;
  const double   most = (1 - leastShare) * (double)A->rmap->N;
  PetscInt      *leader, *number;
  PetscInt64     proposed = 0;
  PetscLayout    classes  = NULL;
  PetscSF        halo     = NULL;
  ArrowAIJ       aij;

  PetscFunctionBegin;
  *twins = (ArrowTwins){0};
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscMalloc2(m, &leader, (size_t)m + aij.nghost, &number));
  PetscCall(FindLeaders(A, &aij, most, leader, &proposed));
  if ((double)proposed <= most) {
    PetscCall(PetscMalloc2(m, &twins->leaf, m, &twins->weight));
    PetscCall(ConfirmLeaders(A, leader, twins->weight));
    PetscCall(PetscSFCreate(A->rmap->comm, &halo));
    PetscCall(PetscSFSetGraphLayout(halo, A->rmap, aij.nghost, NULL, PETSC_COPY_VALUES, (PetscInt *)aij.ghost));
    PetscCall(NumberClasses(A->rmap, halo, leader, number));
    PetscCall(ShareClassesOut(A->rmap, &aij, number, &classes));
    PetscCall(LinkClasses(A->rmap, leader, number, classes, twins));
    PetscCall(NormalizeClasses(m, classes->n, twins));
    if ((double)classes->N <= most) PetscCall(CreateMerged(A->rmap, &aij, halo, number, classes, twins));
  }
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(PetscLayoutDestroy(&classes));
  PetscCall(PetscFree2(leader, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTwinsDestroy(ArrowTwins *twins)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&twins->merged));
  PetscCall(PetscSFDestroy(&twins->sf));
  PetscCall(PetscFree(twins->size));
  PetscCall(PetscFree(twins->classOfLeaf));
  PetscCall(PetscFree2(twins->leaf, twins->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTwinsMerge(const ArrowTwins *twins, PetscInt m, PetscInt k, const PetscScalar x[], PetscScalar merged[])
{
  PetscScalar *sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)twins->leaves * k, &sums));
  for (size_t i = 0; i < (size_t)m; i++) {
    for (PetscInt c = 0; c < k; c++) sums[(size_t)twins->leaf[i] * k + c] += PetscConj(twins->weight[i]) * x[i * k + c];
  }
  PetscCall(PetscArrayzero(merged, (size_t)twins->merged->rmap->n * k));
  PetscCall(ArrowMoveRows(twins->sf, k, MPIU_SUM, SCATTER_REVERSE, sums, merged));
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTwinsExpand(const ArrowTwins *twins, PetscInt m, PetscInt k, const PetscScalar merged[], PetscScalar x[])
{
  PetscScalar *rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)twins->leaves * k, &rows));
  PetscCall(ArrowMoveRows(twins->sf, k, MPI_REPLACE, SCATTER_FORWARD, merged, rows));
  for (size_t i = 0; i < (size_t)m; i++) {
    for (PetscInt c = 0; c < k; c++) x[i * k + c] = twins->weight[i] * rows[(size_t)twins->leaf[i] * k + c];
  }
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
