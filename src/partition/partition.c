/* Runs a MatPartitioning on a pattern. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_DEFAULT */
#include "partition/partition.h"
#include "sys/aij.h"
#include <dlfcn.h>

/* Debian links its PETSc with 64-bit indices to a PT-Scotch with 32-bit ones, which then crashes or hangs */
static PetscBool ScotchWorks(void)
{
  void *const symbol = PetscDefined(HAVE_PTSCOTCH) ? dlsym(RTLD_DEFAULT, "SCOTCH_numSizeof") : NULL;
  int (*sizeOfIndex)(void);

  memcpy(&sizeOfIndex, &symbol, sizeof(symbol));
  return (PetscBool)(PetscDefined(HAVE_PTSCOTCH) && (!symbol || sizeOfIndex() == (int)sizeof(PetscInt)));
}

/* Empty if there is none */
static PetscErrorCode ChooseType(PetscObject parent, PetscBool hypergraph, size_t size, char type[])
{
  const char *const graph = ScotchWorks() ? MATPARTITIONINGPTSCOTCH : PetscDefined(HAVE_PARMETIS) ? MATPARTITIONINGPARMETIS : "";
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

/* The pattern among the kept vertices as a matrix. Its rows are dealt evenly, since partitioners fail on ranks that have none. */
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

/* MatPartitioning takes the array over */
static PetscErrorCode SetWeights(MatPartitioning partitioning, PetscInt m, const PetscInt number[], const PetscInt weight[],
                                 PetscLayout kept)
{
  ArrowList pairs = {0};
  PetscInt  n, *dealt;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) {
    if (number[i] < kept->N) PetscCall(ArrowListAppend(&pairs, 2, (PetscInt[]){number[i], weight ? weight[i] : 1}));
  }
  n = (PetscInt)(pairs.count / 2);
  PetscCall(ArrowSendToOwners(kept, 2, &n, &pairs.items));
  PetscCall(PetscMalloc1(kept->n, &dealt));
  for (size_t t = 0; t < (size_t)n; t++) dealt[pairs.items[2 * t] - kept->rstart] = pairs.items[2 * t + 1];
  PetscCall(MatPartitioningSetVertexWeights(partitioning, dealt));
  PetscCall(PetscFree(pairs.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ResetScotchRandom(void)
{
  void *const symbol = dlsym(RTLD_DEFAULT, "SCOTCH_randomReset");
  void (*reset)(void);

  memcpy(&reset, &symbol, sizeof(symbol));
  if (symbol) reset();
}

/* PT-Scotch 7 starts a thread for each core, and they call MPI whatever its thread level is. That crashes, and makes results depend
   on timing. PETSc gives it no context, so its variable is the only way to stop that; the host program gets its own value back. */
static PetscErrorCode ApplyOnOneThread(MatPartitioning partitioning, IS *result)
{
  static const char variable[] = "SCOTCH_PTHREAD_NUMBER";
  char             *callers;

  PetscFunctionBegin;
  PetscCall(PetscStrallocpy(getenv(variable), &callers));
  PetscCheck(!setenv(variable, "1", 1), PETSC_COMM_SELF, PETSC_ERR_MEM, "Cannot set %s", variable);
  /* Otherwise an order would depend on what was partitioned before it */
  ResetScotchRandom();
  const PetscErrorCode error = MatPartitioningApply(partitioning, result);

  PetscCheck(!(callers ? setenv(variable, callers, 1) : unsetenv(variable)), PETSC_COMM_SELF, PETSC_ERR_MEM, "Cannot restore %s", variable);
  PetscCall(PetscFree(callers));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPartitioner(ArrowPattern pattern, const ArrowPartitionRequest *request, MatPartitioning partitioning,
                                     const PetscInt number[], PetscLayout kept, PetscInt part[])
{
  ArrowPattern    graph = NULL;
  Mat             adjacency;
  IS              result;
  const PetscInt *dealt;
  PetscInt       *asked;
  PetscBool       isGraph, isOurs;

  PetscFunctionBegin;
  PetscCall(ArrowPatternIsGraph(pattern, &isGraph));
  PetscCall(PetscObjectTypeCompare((PetscObject)partitioning, MATPARTITIONINGHYPERGRAPH, &isOurs));
  if (!isOurs) PetscCall(ArrowPatternCreateGraph(pattern, NULL, &graph));
  PetscCall(CreateAdjacency(graph ? graph : pattern, number, kept, isGraph, &adjacency));
  PetscCall(ArrowPatternDestroy(&graph));
  PetscCall(MatPartitioningSetAdjacency(partitioning, adjacency));
  PetscCall(MatPartitioningSetNParts(partitioning, request->parts));
  PetscCall(SetWeights(partitioning, pattern->m, number, request->weight, kept));
  PetscCall(ApplyOnOneThread(partitioning, &result));
  PetscCall(MatDestroy(&adjacency));

  PetscCall(PetscMalloc1(pattern->m, &asked));
  for (PetscInt i = 0; i < pattern->m; i++) asked[i] = number[i] < kept->N ? number[i] : 0;
  PetscCall(ISGetIndices(result, &dealt));
  PetscCall(ArrowFetch(kept, 1, dealt, pattern->m, asked, part));
  PetscCall(ISRestoreIndices(result, &dealt));
  PetscCall(ISDestroy(&result));
  PetscCall(PetscFree(asked));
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

PetscErrorCode ArrowPartition(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscInt part[])
{
  MatPartitioning partitioning;
  PetscLayout     kept;
  PetscInt       *number, *skip;
  PetscInt64      count = 0;
  PetscBool       isGraph, isOurs;

  PetscFunctionBegin;
  PetscCall(CreatePartitioning(pattern->comm, request, &partitioning));
  PetscCall(PetscMalloc2(pattern->m, &number, pattern->m, &skip));
  for (PetscInt i = 0; i < pattern->m; i++) {
    skip[i] = request->skip && request->skip[i];
    count += !skip[i];
  }
  PetscCall(ArrowOffsetsByKey(pattern->comm, pattern->m, skip, NULL, number));
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, &count));
  PetscCall(PetscLayoutCreateFromSizes(pattern->comm, PETSC_DECIDE, (PetscInt)count, 1, &kept));
  PetscCall(ArrowPatternIsGraph(pattern, &isGraph));
  PetscCall(PetscObjectTypeCompare((PetscObject)partitioning, MATPARTITIONINGHYPERGRAPH, &isOurs));
  if (request->parts > 1 && count >= 2 * (PetscInt64)PetscMax(request->parts, kept->size) && (isGraph || isOurs)) {
    PetscCall(RunPartitioner(pattern, request, partitioning, number, kept, part));
  } else {
    /* Too small to partition, or rectangular and so not a graph: equal runs of rows */
    for (PetscInt i = 0; i < pattern->m; i++) part[i] = number[i] < count ? (PetscInt)(number[i] * (PetscInt64)request->parts / count) : 0;
  }
  PetscCall(PetscLayoutDestroy(&kept));
  PetscCall(PetscFree2(number, skip));
  PetscCall(MatPartitioningDestroy(&partitioning));
  PetscFunctionReturn(PETSC_SUCCESS);
}
