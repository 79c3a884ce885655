/* The hypergraph partitioner, used as any PETSc program would. */
#include "suite.h"

#if ARROW_HAVE_ZOLTAN
static PetscInt WeightOf(PetscInt row)
{
  return row < 1000 ? 5 : 1;
}

/* Gives every rank all rows' parts, and checks each part's weight against its share */
static PetscErrorCode Partition(Mat A, PetscInt parts, const PetscReal share[], IS *all)
{
  MatPartitioning partitioning;
  IS              result;
  const PetscInt *part;
  PetscInt       *weights;
  PetscReal      *shares, load[16] = {0}, total = 0;

  PetscCall(MatPartitioningCreate(WORLD, &partitioning));
  PetscCall(MatPartitioningSetType(partitioning, MATPARTITIONINGHYPERGRAPH));
  PetscCall(MatPartitioningSetAdjacency(partitioning, A));
  PetscCall(MatPartitioningSetNParts(partitioning, parts));
  if (share) {
    PetscCall(PetscMalloc1(A->rmap->n, &weights));
    PetscCall(PetscMalloc1(parts, &shares));
    for (PetscInt i = 0; i < A->rmap->n; i++) weights[i] = WeightOf(A->rmap->rstart + i);
    PetscCall(PetscArraycpy(shares, share, parts));
    PetscCall(MatPartitioningSetVertexWeights(partitioning, weights));
    PetscCall(MatPartitioningSetPartitionWeights(partitioning, shares));
  }
  PetscCall(MatPartitioningSetFromOptions(partitioning));
  PetscCall(MatPartitioningApply(partitioning, &result));
  PetscCall(ISAllGather(result, all));
  PetscCall(ISGetIndices(*all, &part));
  for (PetscInt row = 0; row < A->rmap->N; row++) {
    CHECK(part[row] >= 0 && part[row] < parts);
    load[part[row]] += share ? (PetscReal)WeightOf(row) : 1;
    total += share ? (PetscReal)WeightOf(row) : 1;
  }
  for (PetscInt q = 0; q < parts; q++) CHECK(load[q] <= 1.1 * total * (share ? share[q] : 1 / (PetscReal)parts));
  PetscCall(ISRestoreIndices(*all, &part));
  PetscCall(ISDestroy(&result));
  return MatPartitioningDestroy(&partitioning);
}

/* Five rings, interleaved, and a column that every row uses: the best cut keeps each ring whole */
CASE(hypergraph)
{
  enum { RINGS = 5, N = 4000 };
  static Entry    entries[3 * N];
  const PetscReal shares[] = {0.5, 0.3, 0.2};
  const PetscInt *part;
  PetscInt        cut = 0;
  Mat             A, adjacency;
  IS              all;

  for (PetscInt v = 0; v < 3 * N; v++) entries[v] = (Entry){v % N, v < N ? (v + RINGS) % N : v < 2 * N ? (v - RINGS) % N : 7, 1};
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, 3 * N, entries, &A));
  PetscCall(Partition(A, RINGS, NULL, &all));
  PetscCall(ISGetIndices(all, &part));
  for (PetscInt v = 0; v < N; v++) cut += part[v] != part[(v + RINGS) % N];
  CHECK(cut <= 20);
  PetscCall(ISRestoreIndices(all, &part));
  PetscCall(ISDestroy(&all));
  PetscCall(Partition(A, 3, shares, &all));
  PetscCall(ISDestroy(&all));
  PetscCall(MatConvert(A, MATMPIADJ, MAT_INITIAL_MATRIX, &adjacency));
  for (PetscInt parts = 1; parts < 16; parts += 12) {
    PetscCall(Partition(adjacency, parts, NULL, &all));
    PetscCall(ISDestroy(&all));
  }
  PetscCall(MatDestroy(&adjacency));
  return MatDestroy(&A);
}
#endif
