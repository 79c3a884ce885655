/* Runs a MatPartitioning on a pattern. */
#include "partition/partition.h"
#include "partition/scotch.h"
#include "sys/aij.h"

/* Empty if there is none */
static PetscErrorCode ChooseType(PetscObject parent, PetscBool hypergraph, size_t size, char type[])
{
  const char *const graph = ArrowScotchWorks() ? MATPARTITIONINGPTSCOTCH : PetscDefined(HAVE_PARMETIS) ? MATPARTITIONINGPARMETIS : "";
  char              chosen[256];
  PetscBool         set;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(type, !hypergraph ? graph : ARROW_HAVE_ZOLTAN ? MATPARTITIONINGHYPERGRAPH : "", size));
  PetscCall(PetscOptionsGetString(parent->options, parent->prefix, "-mat_partitioning_type", chosen, sizeof(chosen), &set));
  if (set) PetscCall(PetscStrncpy(type, chosen, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowHavePartitioner(PetscObject parent, PetscBool hypergraph, PetscBool *have)
{
  char type[256];

  PetscFunctionBegin;
  PetscCall(ChooseType(parent, hypergraph, sizeof(type), type));
  *have = (PetscBool)(type[0] != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern among the kept vertices as a matrix */
static PetscErrorCode CreateAdjacency(ArrowPattern pattern, const PetscInt number[], PetscLayout kept, PetscBool isGraph, Mat *adjacency)
{
  ArrowTriple *triples;
  PetscInt     n = 0, *bySlot = NULL;

  PetscFunctionBegin;
  if (isGraph) PetscCall(ArrowPatternSpread(pattern, number, &bySlot));
  PetscCall(PetscMalloc1(ArrowPatternEntries(pattern), &triples));
  for (PetscInt i = 0; i < pattern->m; i++) {
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1] && number[i] < kept->N; e++) {
      const PetscInt column = isGraph ? bySlot[pattern->slot[e]] : ArrowPatternColumn(pattern, pattern->slot[e]);

      if (!isGraph || column < kept->N) triples[n++] = (ArrowTriple){number[i], column, 1};
    }
  }
  PetscCall(PetscFree(bySlot));
  PetscCall(ArrowAIJCreate(kept, isGraph ? kept : pattern->cols, n, &triples, ARROW_REPEATS_SUM, adjacency));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kept vertices' weights in their own layout, in a new array */
static PetscErrorCode DealWeights(PetscInt m, const PetscInt number[], const PetscInt weight[], PetscLayout kept, PetscInt *dealt[])
{
  ArrowList pairs = {0};
  PetscInt  n;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) {
    if (number[i] < kept->N) PetscCall(ArrowListAppend(&pairs, 2, (PetscInt[]){number[i], weight ? weight[i] : 1}));
  }
  n = (PetscInt)(pairs.count / 2);
  PetscCall(ArrowSendToOwners(kept, 2, &n, &pairs.items));
  PetscCall(PetscMalloc1(kept->n, dealt));
  for (size_t t = 0; t < (size_t)n; t++) (*dealt)[pairs.items[2 * t] - kept->rstart] = pairs.items[2 * t + 1];
  PetscCall(PetscFree(pairs.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePartitioning(MPI_Comm comm, const ArrowPartitionRequest *request, MatPartitioning *partitioning)
{
  char type[256];

  PetscFunctionBegin;
  PetscCall(ChooseType(request->parent, request->hypergraph, sizeof(type), type));
  if (!type[0]) PetscCall(ChooseType(request->parent, PETSC_TRUE, sizeof(type), type));
  PetscCheck(type[0], comm, PETSC_ERR_SUP, "This needs a partitioner, but %s; install it or name another with -mat_partitioning_type",
             request->hypergraph ? "petscarrow was built without Zoltan" : "there is no PT-Scotch, ParMETIS or Zoltan");
  PetscCall(MatPartitioningCreate(comm, partitioning));
  PetscCall(PetscObjectSetOptions((PetscObject)*partitioning, request->parent->options));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)*partitioning, request->parent->prefix));
  PetscCall(MatPartitioningSetType(*partitioning, type));
  PetscTryMethod(*partitioning, "MatPartitioningHypergraphSetSeed_C", (MatPartitioning, uint64_t), (*partitioning, request->seed));
  PetscCall(MatPartitioningSetFromOptions(*partitioning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Partitioners fail on ranks without vertices, so those stay out. Takes the weights over, and fills in the local vertices' parts. */
static PetscErrorCode PartitionWhereHeld(Mat adjacency, const ArrowPartitionRequest *request, PetscInt weights[], PetscInt part[])
{
  const PetscLayout rows    = adjacency->rmap;
  PetscBool         anyIdle = PETSC_FALSE;
  Mat               whole = NULL, held = adjacency;

  PetscFunctionBegin;
  for (PetscMPIInt r = 0; r < rows->size; r++) anyIdle = (PetscBool)(anyIdle || rows->range[r] == rows->range[r + 1]);
  if (anyIdle) {
    PetscCall(MatConvert(adjacency, MATMPIADJ, MAT_INITIAL_MATRIX, &whole));
    PetscCall(MatMPIAdjCreateNonemptySubcommMat(whole, &held));
  }
  if (held) {
    MatPartitioning partitioning;
    IS              result;
    const PetscInt *parts;

    PetscCall(CreatePartitioning(PetscObjectComm((PetscObject)held), request, &partitioning));
    PetscCall(MatPartitioningSetAdjacency(partitioning, held));
    PetscCall(MatPartitioningSetNParts(partitioning, request->parts));
    PetscCall(MatPartitioningSetVertexWeights(partitioning, weights));
    PetscCall(ArrowScotchApply(partitioning, &result));
    PetscCall(ISGetIndices(result, &parts));
    PetscCall(PetscArraycpy(part, parts, rows->n));
    PetscCall(ISRestoreIndices(result, &parts));
    PetscCall(ISDestroy(&result));
    PetscCall(MatPartitioningDestroy(&partitioning));
  } else PetscCall(PetscFree(weights));
  if (anyIdle) PetscCall(MatDestroy(&held));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPartitioner(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscBool isOurs, const PetscInt number[],
                                     PetscLayout kept, PetscInt part[])
{
  ArrowPattern graph = NULL;
  Mat          adjacency;
  PetscInt    *weights, *dealt, *asked;
  PetscBool    isGraph;

  PetscFunctionBegin;
  PetscCall(ArrowPatternIsGraph(pattern, &isGraph));
  if (!isOurs) PetscCall(ArrowPatternCreateGraph(pattern, NULL, &graph));
  PetscCall(CreateAdjacency(graph ? graph : pattern, number, kept, isGraph, &adjacency));
  PetscCall(ArrowPatternDestroy(&graph));
  PetscCall(DealWeights(pattern->m, number, request->weight, kept, &weights));
  PetscCall(PetscMalloc2(kept->n + 1, &dealt, pattern->m, &asked));
  PetscCall(PartitionWhereHeld(adjacency, request, weights, dealt));
  PetscCall(MatDestroy(&adjacency));
  for (PetscInt i = 0; i < pattern->m; i++) asked[i] = number[i] < kept->N ? number[i] : 0;
  PetscCall(ArrowFetch(kept, 1, dealt, pattern->m, asked, part));
  PetscCall(PetscFree2(dealt, asked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPartition(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscInt part[])
{
  MatPartitioning partitioning;
  PetscLayout     kept;
  PetscInt       *number, *skip;
  PetscInt64      count = 0, entries = ArrowPatternEntries(pattern);
  PetscBool       isGraph, isOurs, isScotch;

  PetscFunctionBegin;
  /* On all ranks first, so that they all learn its type, or that its options are wrong */
  PetscCall(CreatePartitioning(pattern->comm, request, &partitioning));
  PetscCall(PetscObjectTypeCompare((PetscObject)partitioning, MATPARTITIONINGHYPERGRAPH, &isOurs));
  PetscCall(PetscObjectTypeCompare((PetscObject)partitioning, MATPARTITIONINGPTSCOTCH, &isScotch));
  PetscCall(MatPartitioningDestroy(&partitioning));
  PetscCall(PetscMalloc2(pattern->m, &number, pattern->m, &skip));
  for (PetscInt i = 0; i < pattern->m; i++) {
    skip[i] = request->skip && request->skip[i];
    count += !skip[i];
  }
  PetscCall(ArrowOffsetsByKey(pattern->comm, pattern->m, skip, NULL, number));
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, &count));
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, &entries));
  if (isScotch) PetscCall(ArrowScotchCreateLayout(pattern->comm, (PetscInt)count, entries, &kept));
  else PetscCall(PetscLayoutCreateFromSizes(pattern->comm, PETSC_DECIDE, (PetscInt)count, 1, &kept));
  PetscCall(ArrowPatternIsGraph(pattern, &isGraph));
  if (request->parts > 1 && count >= 2 * (PetscInt64)PetscMax(request->parts, kept->size) && (isGraph || isOurs)) {
    PetscCall(RunPartitioner(pattern, request, isOurs, number, kept, part));
  } else {
    /* Too small to partition, or rectangular and so not a graph: equal runs of rows */
    for (PetscInt i = 0; i < pattern->m; i++) part[i] = number[i] < count ? (PetscInt)(number[i] * (PetscInt64)request->parts / count) : 0;
  }
  PetscCall(PetscLayoutDestroy(&kept));
  PetscCall(PetscFree2(number, skip));
  PetscFunctionReturn(PETSC_SUCCESS);
}
