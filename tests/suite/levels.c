/* The decomposition is what the method says it is. */
#include "suite.h"
#include "sys/aij.h"

static PetscMPIInt OwnerOf(PetscLayout layout, PetscInt row)
{
  PetscMPIInt owner = 0;

  while (layout->range[owner + 1] <= row) owner++;
  return owner;
}

static PetscBool IsAllowed(Mat A, const MatArrowLevelInfo *level, const PetscInt row[], PetscInt i, PetscInt j)
{
  if (i != j && PetscMax(i, j) >= level->rows) return PETSC_FALSE;
  if (i < level->head || j < level->head || level->shape == MAT_ARROW_LEVEL_COVER) return PETSC_TRUE;
  if (level->shape == MAT_ARROW_LEVEL_OWNED) return (PetscBool)(OwnerOf(A->rmap, row[i]) == OwnerOf(A->rmap, row[j]));
  return (PetscBool)(level->shape == MAT_ARROW_LEVEL_BAND ? PetscAbsInt(i - j) <= level->width : i / level->width == j / level->width);
}

/* Checks the level's shape, and appends its entries in A's numbering */
static PetscErrorCode CollectLevel(Mat A, PetscInt l, PetscInt *count, ArrowTriple triples[])
{
  MatArrowLevelInfo  level;
  MatInfo            info;
  Mat                B;
  IS                 rows, all;
  const PetscInt    *row, *columns;
  const PetscScalar *values;
  PetscInt           n;

  PetscCall(MatArrowGetLevelInfo(A, l, &level));
  PetscCall(MatArrowGetLevel(A, l, &B, &rows));
  PetscCall(MatGetInfo(B, MAT_GLOBAL_SUM, &info));
  CHECK((PetscInt64)info.nz_used == level.nonzeros);
  PetscCall(ISAllGather(rows, &all));
  PetscCall(ISGetIndices(all, &row));
  for (PetscInt i = B->rmap->rstart; i < B->rmap->rend; i++) {
    PetscCall(MatGetRow(B, i, &n, &columns, &values));
    for (PetscInt t = 0; t < n; t++) {
      CHECK(IsAllowed(A, &level, row, i, columns[t]));
      triples[(*count)++] = (ArrowTriple){row[i], row[columns[t]], values[t]};
    }
    PetscCall(MatRestoreRow(B, i, &n, &columns, &values));
  }
  PetscCall(ISRestoreIndices(all, &row));
  PetscCall(ISDestroy(&all));
  PetscCall(ISDestroy(&rows));
  return MatDestroy(&B);
}

PetscErrorCode CheckLevels(Mat A)
{
  MatArrowInfo      info;
  MatArrowAlgorithm algorithm;
  MatInfo           total;
  ArrowTriple      *triples;
  PetscInt          count = 0, width, most;
  Mat               sum;

  PetscCall(MatArrowGetInfo(A, &info));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &total));
  CHECK(info.nonzeros == (PetscInt64)total.nz_used && info.rows == A->rmap->N);
  PetscCall(MatArrowGetAlgorithm(A, &algorithm));
  PetscCall(MatArrowGetWidth(A, &width));
  PetscCall(MatArrowGetMaxLevels(A, &most));
  CHECK(most == PETSC_DECIDE || info.levels <= most);
  if (algorithm == MAT_ARROW_ALGORITHM_ARROW && width == PETSC_DECIDE) CHECK(info.cost.traffic <= info.aij.traffic);
  PetscCall(PetscMalloc1(info.nonzeros + 1, &triples));
  for (PetscInt l = 0; l < info.levels; l++) {
    MatArrowLevelInfo level;

    PetscCall(MatArrowGetLevelInfo(A, l, &level));
    if (algorithm == MAT_ARROW_ALGORITHM_ARROW && width != PETSC_DECIDE)
      CHECK((level.head == width && level.width == width) || l + 1 == most);
    PetscCall(CollectLevel(A, l, &count, triples));
  }
  PetscCall(ArrowAIJCreate(A->rmap, A->cmap, count, &triples, ARROW_REPEATS_SUM, &sum));
  PetscCall(CheckSameEntries(sum, A));
  return MatDestroy(&sum);
}

static PetscErrorCode TryLevels(void)
{
  Mat A, B;

  PetscCall(RandomMatrix(PETSC_TRUE, &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  if (Below(4)) PetscCall(RandomSettings(A));
  PetscCall(CheckLevels(A));
  if (!Below(3)) {
    PetscCall(MatArrowCreateOrdered(A, &B, NULL));
    PetscCall(CheckLevels(B));
    PetscCall(MatDestroy(&B));
  }
  return MatDestroy(&A);
}

CASE(levels)
{
  return ForSeeds(40, TryLevels);
}

CASE(input_levels)
{
  MatArrowInfo info;
  Mat          A;

  PetscCall(LoadInput(&A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(CheckLevels(A));
  PetscCall(MatArrowGetInfo(A, &info));
  PetscCall(PetscPrintf(WORLD, "levels %" PetscInt_FMT "\n", info.levels));
  return MatDestroy(&A);
}
