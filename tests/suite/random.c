/* Seeded inputs for the property tests. */
#include "suite.h"
#include "sys/numbering.h"

static uint64_t state;

void Reseed(uint64_t seed)
{
  state = ArrowHash(seed);
}

PetscInt Below(PetscInt limit)
{
  const uint64_t word = ArrowHash(state++);

  return limit > 0 ? (PetscInt)(word % (uint64_t)limit) : 0;
}

static PetscScalar ScalarOf(uint64_t key)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(2 * ArrowUniform(ArrowHash(key)) - 1, 2 * ArrowUniform(ArrowHash(~key)) - 1);
#else
  return 2 * ArrowUniform(ArrowHash(key)) - 1;
#endif
}

PetscScalar RandomScalar(void)
{
  return ScalarOf(state++);
}

/* From fewer rows than ranks to many tiles a rank */
PetscInt RandomSize(void)
{
  static const PetscInt limits[] = {3, 9, 40, 40, 300, 300, 1500, 6000};

  return Below(limits[Below(PETSC_STATIC_ARRAY_LENGTH(limits))]);
}

PetscInt RandomShare(PetscInt N)
{
  const PetscBool isEven = (PetscBool)!Below(3);
  PetscInt64      before = 0, mine = 0, total = 0;

  for (PetscMPIInt r = 0; r < Ranks(); r++) {
    PetscInt weight = isEven ? 1 : Below(4);

    if (r + 1 == Ranks() && !total) weight = 1;
    if (r < Rank()) before += weight;
    if (r == Rank()) mine = weight;
    total += weight;
  }
  return total ? (PetscInt)(N * (before + mine) / total - N * before / total) : N;
}

typedef enum { SCATTERED, BANDED, FULL_ROW, FULL_COLUMN, TREE, POWER_LAW, DIAGONAL, FEATURES } Feature;

static Entry RandomEntry(Feature feature, PetscInt t, PetscInt hub, PetscInt M, PetscInt N)
{
  Entry entry = {t % M, t % N, Below(16) ? RandomScalar() : 0};

  if (feature == SCATTERED || feature == POWER_LAW) entry.row = Below(M);
  if (feature == SCATTERED) entry.column = Below(N);
  if (feature == POWER_LAW) entry.column = (hub + Below(1 + Below(1 + Below(N)) / 16) * 7) % N;
  if (feature == BANDED) entry.column = (t % M + Below(1 + hub % 700)) % N;
  if (feature == FULL_ROW) entry.row = hub % M;
  if (feature == FULL_COLUMN) entry.column = hub % N;
  if (feature == TREE) entry.column = Below(t) % N;
  return entry;
}

PetscErrorCode RandomMatrixOfSize(PetscInt m, PetscInt n, PetscInt M, PetscInt N, Mat *A)
{
  const PetscInt  features = M && N ? Below(6) : 0, size = PetscMax(M, N);
  const PetscBool mirror = (PetscBool)(Below(2) && M == N);
  PetscInt        count  = 0;
  Entry          *entries;

  PetscCall(PetscMalloc1(6 * (size_t)features * size + 1, &entries));
  for (PetscInt f = 0; f < features; f++) {
    const Feature  feature = (Feature)Below(FEATURES);
    const PetscInt hub = Below(size), many = feature == SCATTERED                        ? Below(3 * size)
                                             : feature == BANDED || feature == POWER_LAW ? 3 * size
                                                                                         : size;

    for (PetscInt t = 0; t < many; t++) {
      const Entry entry = RandomEntry(feature, t, hub, M, N);

      entries[count++] = entry;
      if (mirror) entries[count++] = (Entry){entry.column, entry.row, entry.value};
    }
  }
  PetscCall(CreateFromEntries(m, n, M, N, count, entries, A));
  PetscCall(PetscFree(entries));
  return PETSC_SUCCESS;
}

PetscErrorCode RandomMatrix(PetscBool isGraph, Mat *A)
{
  const PetscInt M = RandomSize(), m = RandomShare(M);
  const PetscInt N = isGraph || Below(2) ? M : RandomSize(), n = isGraph ? m : RandomShare(N);

  return RandomMatrixOfSize(m, n, M, N, A);
}

PetscErrorCode RandomSettings(Mat A)
{
  static const MatArrowAlgorithm algorithms[] = {MAT_ARROW_ALGORITHM_ARROW, MAT_ARROW_ALGORITHM_ARROW, MAT_ARROW_ALGORITHM_ARROW,
                                                 MAT_ARROW_ALGORITHM_15D, MAT_ARROW_ALGORITHM_HP1D};
  const PetscInt                 partitioners = ARROW_HAVE_ZOLTAN ? 2 : 0;

  PetscCall(MatArrowSetAlgorithm(A, algorithms[Below(ARROW_HAVE_ZOLTAN ? 5 : 4)]));
  PetscCall(MatArrowSetArrangement(A, (MatArrowArrangement)Below(MAT_ARROW_ARRANGEMENT_FOREST + 1 + partitioners)));
  PetscCall(MatArrowSetWidth(A, Below(2) ? PETSC_DECIDE : 1 + A->rmap->N / (2 + Below(14))));
  PetscCall(MatArrowSetMaxLevels(A, Below(3) ? PETSC_DECIDE : 1 + Below(3)));
  PetscCall(MatArrowSetReplication(A, Below(3) ? PETSC_DECIDE : 1));
  PetscCall(MatArrowSetPrune(A, (PetscBool)(Below(4) > 0)));
  PetscCall(MatArrowSetBand(A, (PetscBool)!Below(3)));
  PetscCall(MatArrowSetSeed(A, Below(100)));
  PetscCall(MatArrowSetKernel(A, Below(3) ? MAT_ARROW_KERNEL_AUTO : MAT_ARROW_KERNEL_PORTABLE));
  return PETSC_SUCCESS;
}

enum { MARGIN = 24 };
static const PetscReal GUARD = -77.25;

typedef struct {
  size_t      size, first;
  PetscScalar values[];
} Storage;

PetscErrorCode RandomDense(PetscLayout rows, PetscInt k, Mat *X)
{
  const PetscInt lda  = rows->n + (Below(2) ? Below(12) : 0);
  const size_t   size = (size_t)lda * k + 2 * (size_t)MARGIN;
  const uint64_t key  = ArrowHash(state++);
  PetscContainer container;
  Storage       *storage;

  PetscCall(PetscMalloc(sizeof(Storage) + size * sizeof(PetscScalar), &storage));
  storage->size  = size;
  storage->first = 8 + (size_t)Below(8);
  for (size_t t = 0; t < size; t++) storage->values[t] = GUARD;
  for (size_t c = 0; c < (size_t)k; c++) {
    for (PetscInt i = 0; i < rows->n; i++)
      storage->values[storage->first + c * lda + i] = ScalarOf(key + (rows->rstart + i) * (uint64_t)k + c);
  }
  PetscCall(MatCreate(WORLD, X));
  PetscCall(MatSetSizes(*X, rows->n, PETSC_DECIDE, rows->N, k));
  PetscCall(MatSetType(*X, MATDENSE));
  PetscCall(MatSeqDenseSetPreallocation(*X, storage->values + storage->first));
  PetscCall(MatMPIDenseSetPreallocation(*X, storage->values + storage->first));
  PetscCall(MatDenseSetLDA(*X, lda));
  PetscCall(MatAssemblyBegin(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*X, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, storage));
  PetscCall(PetscObjectCompose((PetscObject)*X, "storage", (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  return PETSC_SUCCESS;
}

PetscErrorCode DestroyGuarded(Mat *X)
{
  PetscContainer container;
  Storage       *storage;
  PetscInt       lda;

  PetscCall(PetscObjectQuery((PetscObject)*X, "storage", (PetscObject *)&container));
  PetscCall(PetscContainerGetPointer(container, (void **)&storage));
  PetscCall(MatDenseGetLDA(*X, &lda));
  for (size_t t = 0; t < storage->size; t++) {
    const size_t at = t - storage->first;

    if (t < storage->first || at >= (size_t)lda * (*X)->cmap->N || at % lda >= (size_t)(*X)->rmap->n) CHECK(storage->values[t] == GUARD);
  }
  PetscCall(MatDestroy(X));
  PetscCall(PetscFree(storage));
  return PETSC_SUCCESS;
}

PetscErrorCode ShuffleVertices(PetscInt N, PetscInt count, Entry edges[])
{
  PetscInt *number;

  PetscCall(PetscCalloc1(N, &number));
  for (PetscInt v = 0; v < N; v++) {
    const PetscInt other = Below(v + 1);

    number[v]     = number[other];
    number[other] = v;
  }
  for (PetscInt e = 0; e < count; e++) edges[e] = (Entry){number[edges[e].row], number[edges[e].column], edges[e].value};
  return PetscFree(number);
}
