/* Merges the classes that leaders.c has found. */
#include "graph/twins.h"
#include "graph/leaders.h"
#include "sys/aij.h"
#include "sys/numbering.h"
#include "sys/route.h"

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

static PetscInt CountLeadingNeighbours(const ArrowAIJ *aij, PetscInt m, const PetscInt number[], PetscInt i)
{
  PetscInt count = 0;

  for (int b = 0; b < aij->nblocks; b++) {
    const ArrowAIJBlock *block = &aij->block[b];

    for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) count += number[(size_t)b * m + block->column[e]] >= 0;
  }
  return count;
}

/* Gives each rank a run of classes with the same work. Equal counts would not do: many graphs list their hubs first. */
static PetscErrorCode ShareClassesOut(PetscLayout rows, const ArrowAIJ *aij, const PetscInt number[], PetscLayout *classes)
{
  enum { ROW_WORK = 10 }; /* in entries, with a solver's work on its vectors */
  PetscInt64 *work, mine = 0, before = 0, total = 0;
  PetscInt   *given;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows->n, &work, rows->size, &given));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (number[i] < 0) continue;
    /* A single rank gets all classes, whatever their work */
    work[i] = ROW_WORK + (rows->size > 1 ? CountLeadingNeighbours(aij, rows->n, number, i) : 0);
    mine += work[i];
  }
  PetscCall(ArrowPrefixSum(rows->comm, mine, &before, &total));
  for (PetscInt i = 0; i < rows->n; before += work[i++]) {
    if (work[i]) given[(before + work[i] / 2) * rows->size / total]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, given, rows->size, MPIU_INT, MPI_SUM, rows->comm));
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, given[ArrowRank(rows->comm)], PETSC_DECIDE, 1, classes));
  PetscCall(PetscFree2(work, given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The leaves are the classes whose leaders are elsewhere, and then those whose leaders are here. A leader is the first of its class. */
static PetscErrorCode LinkClasses(PetscLayout rows, const PetscInt leader[], const PetscInt number[], PetscLayout classes,
                                  ArrowTwins *twins)
{
  PetscInt *leaf = twins->leaf, *remote, led = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) {
    leaf[i] = ArrowOwns(rows, leader[i]) ? PETSC_MIN_INT : leader[i];
    led += number[i] >= 0;
  }
  PetscCall(ArrowNumberKeys(rows->n, leaf, leaf, &twins->leaves, &remote));
  PetscCall(PetscMalloc1(twins->leaves + led, &twins->classOfLeaf));
  PetscCall(ArrowFetch(rows, 1, number, twins->leaves, remote, twins->classOfLeaf));
  PetscCall(PetscFree(remote));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (number[i] >= 0) twins->classOfLeaf[leaf[i] = twins->leaves++] = number[i];
    else if (leaf[i] < 0) leaf[i] = leaf[leader[i] - rows->rstart];
  }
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

PetscErrorCode ArrowTwinsCreate(Mat A, int threads, double leastShare, ArrowTwins *twins)
{
  const PetscInt m    = A->rmap->n;
  const double   most = (1 - leastShare) * (double)A->rmap->N;
  PetscInt      *leader, *number;
  PetscBool      found   = PETSC_FALSE;
  PetscLayout    classes = NULL;
  PetscSF        halo    = NULL;
  ArrowAIJ       aij;

  PetscFunctionBegin;
  *twins = (ArrowTwins){.threads = threads};
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscMalloc2(m, &leader, (size_t)m + aij.nghost, &number));
  PetscCall(PetscMalloc2(m, &twins->leaf, m, &twins->weight));
  PetscCall(ArrowFindLeaders(A, threads, most, leader, twins->weight, &found));
  if (found) {
    PetscCall(ArrowAIJCreateHalo(A, &halo));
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

typedef struct {
  const ArrowTwins  *twins;
  size_t             k;
  const PetscScalar *ofLeaves;
  PetscScalar       *x;
} Expansion;

static void ExpandShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Expansion job = *(const Expansion *)context;

  for (size_t i = first; i < end; i++) {
    for (size_t c = 0; c < job.k; c++) job.x[i * job.k + c] = job.twins->weight[i] * job.ofLeaves[job.twins->leaf[i] * job.k + c];
  }
}

PetscErrorCode ArrowTwinsExpand(const ArrowTwins *twins, PetscInt m, PetscInt k, const PetscScalar merged[], PetscScalar x[])
{
  Expansion    job = {.twins = twins, .k = k};
  PetscScalar *rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)twins->leaves * k, &rows));
  PetscCall(ArrowMoveRows(twins->sf, k, MPI_REPLACE, SCATTER_FORWARD, merged, rows));
  job.ofLeaves = rows;
  job.x        = x;
  ArrowRunShares(ArrowWorkersFor(twins->threads, (double)m * (double)k), m, ExpandShare, &job);
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
