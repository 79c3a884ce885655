/* What products and their set-up allocate. */
#include "suite.h"
#include "sys/aij.h"

static PetscErrorCode (*realMalloc)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*realRealloc)(size_t, int, const char[], const char[], void **);
static int            allocations;
static PetscLogDouble peak; /* of the bytes in use, if PETSc's tracing allocator is on */

static PetscErrorCode NotePeak(void)
{
  PetscLogDouble inUse;

  PetscCall(PetscMallocGetCurrentUsage(&inUse));
  peak = PetscMax(peak, inUse);
  return PETSC_SUCCESS;
}

static PetscErrorCode CountingMalloc(size_t size, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  /* PetscSF takes and frees a few bytes whenever it compares two MPI datatypes */
  allocations += !(strstr(file, "sftype.c") && size <= 256);
  PetscCall(realMalloc(size, clear, line, function, file, result));
  return NotePeak();
}

static PetscErrorCode CountingRealloc(size_t size, int line, const char function[], const char file[], void **result)
{
  allocations++;
  PetscCall(realRealloc(size, line, function, file, result));
  return NotePeak();
}

static void StartCounting(void)
{
  realMalloc     = PetscTrMalloc;
  realRealloc    = PetscTrRealloc;
  PetscTrMalloc  = CountingMalloc;
  PetscTrRealloc = CountingRealloc;
  peak           = 0;
}

static void StopCounting(void)
{
  PetscTrMalloc  = realMalloc;
  PetscTrRealloc = realRealloc;
}

CASE(warm_products_allocate_nothing)
{
  Mat A, X, Y[2];
  Vec x, y;

  PetscCall(Generate("stars:20000", &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(ToolCreateRandom(A->rmap, 45, 1, &X));
  PetscCall(MatCreateVecs(A, &x, &y));
  StartCounting();
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[0]));
  PetscCall(MatTransposeMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y[1]));
  CHECK(allocations > 0);
  for (int kind = 0; kind < 4; kind++) {
    for (int round = 0; round < 4; round++) {
      allocations = 0;
      if (kind < 2) PetscCall(MatProductNumeric(Y[kind]));
      else PetscCall(kind == 2 ? MatMult(A, x, y) : MatArrowIterate(A, 2, MatArrowSigmaReLU, NULL, X));
      CHECK(!round || !allocations);
    }
  }
  StopCounting();
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&Y[t]));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&X));
  return MatDestroy(&A);
}

CASE(work_space_is_bounded)
{
  MatArrowInfo info[2];
  Mat          aij, A;

  PetscCall(Generate("social:3000", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  for (int t = 0; t < 2; t++) {
    PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, t ? 500 : 128));
    PetscCall(MatArrowGetInfo(A, &info[t]));
  }
  CHECK(info[0].workMemory > 0 && info[1].workMemory == info[0].workMemory);
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* Diagonals far apart need a long ring, which runs with half the columns. Rank 0 has none, and must follow the others. */
CASE(long_ring_takes_half_batches)
{
  enum { ROWS = 40000, FAR = 8192 };
  ArrowTriple   *band;
  const PetscInt reach = Rank() || Ranks() == 1 ? FAR : 1;
  MatArrowInfo   info[2];
  PetscLayout    rows;
  Mat            aij, A;

  PetscCall(PetscLayoutCreateFromSizes(WORLD, ROWS, PETSC_DECIDE, 1, &rows));
  PetscCall(PetscMalloc1(3 * ROWS, &band));
  for (PetscInt t = 0; t < 3 * ROWS; t++) {
    const PetscInt i = t / 3, j = t ? PetscClipInterval(i + (t % 3 - 1) * reach, i % reach, ROWS - 1) : ROWS;

    band[t] = (ArrowTriple){rows->rstart + i, (rows->rstart + j) % rows->N, 1 + t % 7};
  }
  PetscCall(ArrowAIJCreate(rows, rows, 3 * ROWS, &band, ARROW_REPEATS_SUM, &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 16));
  PetscCall(MatArrowGetInfo(A, &info[0]));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 40));
  PetscCall(MatArrowGetInfo(A, &info[1]));
  CHECK(info[1].workMemory == info[0].workMemory);
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* `hubs` rows of rank 0 hold every column, and every other row holds the hubs' columns, if it exists */
static PetscErrorCode CreateHubs(PetscInt M, PetscInt N, PetscInt hubs, Mat *A)
{
  PetscLayout  rows, cols;
  ArrowTriple *entries;
  PetscInt     n = 0;

  PetscCall(PetscLayoutCreateFromSizes(WORLD, PETSC_DECIDE, M, 1, &rows));
  PetscCall(PetscLayoutCreateFromSizes(WORLD, PETSC_DECIDE, N, 1, &cols));
  PetscCall(PetscMalloc1(2 * hubs * cols->n, &entries));
  for (PetscInt j = cols->rstart; j < cols->rend; j++) {
    for (PetscInt hub = 0; hub < hubs; hub++) {
      entries[n++] = (ArrowTriple){hub, j, 1 + (j + hub) % 5};
      if (j < M) entries[n++] = (ArrowTriple){j, hub, 2};
    }
  }
  PetscCall(ArrowAIJCreate(rows, cols, n, &entries, ARROW_REPEATS_SUM, A));
  PetscCall(PetscLayoutDestroy(&rows));
  return PetscLayoutDestroy(&cols);
}

/* One star, three hubs that share their leaves, and a flat matrix. The peak is counted beyond AIJ's memory.
   Needs PETSc's tracing allocator, as under -malloc_dump. */
CASE(hubs_spare_their_owner)
{
  enum { N = 400000 };
  static const PetscInt shapes[][2] = {{N, 1}, {N, 3}, {100, 1}};

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) {
    PetscLogDouble before;
    MatArrowInfo   info;
    MatInfo        counts;
    Mat            aij, A;
    Vec            x, y;

    PetscCall(CreateHubs(shapes[s][0], N, shapes[s][1], &aij));
    PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
    PetscCall(MatCreateVecs(A, &x, &y));
    PetscCall(PetscMallocGetCurrentUsage(&before));
    StartCounting();
    PetscCall(MatMult(A, x, y));
    PetscCall(MatArrowGetInfo(A, &info));
    StopCounting();
    const double bytes = (peak - before) / N / (double)shapes[s][1];

    PetscCall(PetscPrintf(WORLD, "the hubs' owner takes %.1f bytes for each of their nonzeros\n", bytes));
    CHECK(Rank() || (bytes > 0 && bytes <= 16));
    CHECK(info.cost.traffic <= 2 * shapes[s][1] * Ranks());
    PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 4));
    PetscCall(CheckBlockProduct(A, aij, PETSC_TRUE, 2));
    PetscCall(MatGetInfo(aij, MAT_GLOBAL_SUM, &counts));
    CHECK(info.nonzeros == (PetscInt64)counts.nz_used);
    if (shapes[s][0] == N) PetscCall(CheckLevels(A));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&aij));
  }
  return PETSC_SUCCESS;
}
