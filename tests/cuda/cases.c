/* What only the test double can show about the CUDA back end. */
#include "petscdevice_cuda.h"
#include "../suite/suite.h"
#include "backend/cuda/kernels.h"
#include "mat/products.h"

static PetscErrorCode CreatePair(const char shape[], Mat *aij, Mat *A)
{
  PetscCall(Generate(shape, aij));
  PetscCall(MatConvert(*aij, MATARROW, MAT_INITIAL_MATRIX, A));
  return UseCUDAFromHost(*A);
}

static PetscErrorCode DestroyPair(Mat *aij, Mat *A)
{
  PetscCall(MatDestroy(A));
  CHECK(!fakeDevice.live);
  return MatDestroy(aij);
}

CASE(device_transfers)
{
  FakeDevice before;
  MatInfo    info;
  Mat        aij, A;
  char       text[4096];
  int        device, devices;

  PetscCall(CreatePair("stars:9000", &aij, &A));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 8));
  CHECK(fakeDevice.products && fakeDevice.longestRow <= 512);
  CHECK(cudaGetDeviceCount(&devices) == cudaSuccess && fakeDevice.contexts == 1U << Rank() % devices);
  CHECK(cudaGetDevice(&device) == cudaSuccess && !device);
  before = fakeDevice;
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 5));
  CHECK(fakeDevice.pageable == before.pageable && fakeDevice.allocations == before.allocations);
  PetscCall(MatScale(A, 2));
  PetscCall(MatScale(aij, 2));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 8));
  double bytes = (double)(fakeDevice.pageable - before.pageable);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, WORLD));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  /* Our kernel has a few more values, which join partial sums */
  bytes /= info.nz_used * sizeof(PetscScalar);
  CHECK(bytes >= 1 && bytes < 1.1 && fakeDevice.allocations == before.allocations);
  PetscCall(ViewToText((PetscObject)A, sizeof(text), text));
  CHECK(Rank() || strstr(text, fakeDevice.longestRow ? "cuda, cuSPARSE" : "cuda, own kernel"));
  return DestroyPair(&aij, &A);
}

static PetscErrorCode NeverCalled(PETSC_UNUSED const MatArrowPanel *panel, PETSC_UNUSED void *context)
{
  return PETSC_ERR_PLIB;
}

static PetscErrorCode ReLUOnDevice(const MatArrowPanel *panel, PETSC_UNUSED void *context)
{
  CHECK(ArrowDeviceReLU((cudaStream_t)panel->stream, (size_t)panel->rows * panel->k, panel->values) == cudaSuccess);
  return PETSC_SUCCESS;
}

CASE(device_keeps_x)
{
  Mat aij, A, X[3];

  PetscCall(CreatePair("stars:9000", &aij, &A));
  PetscCall(MatScale(A, 0.01));
  PetscCall(MatArrowSetDeviceSigma(A, NeverCalled, ReLUOnDevice));
  for (int t = 0; t < 3; t++) {
    const size_t before = fakeDevice.downloaded, bytes = 6 * sizeof(PetscScalar) * A->rmap->n;

    if (t == 2) PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CPU));
    PetscCall(ToolCreateRandom(A->rmap, 6, 1, &X[t]));
    PetscCall(MatArrowIterate(A, 5, t == 1 ? NeverCalled : MatArrowSigmaReLU, NULL, X[t]));
    CHECK(t == 2 || (fakeDevice.downloaded >= before + bytes && fakeDevice.downloaded < before + 2 * bytes));
  }
  for (int t = 0; t < 2; t++) PetscCall(CheckClose(X[t], X[2]));
  for (int t = 0; t < 3; t++) PetscCall(MatDestroy(&X[t]));
  return DestroyPair(&aij, &A);
}

CASE(device_column_batches)
{
  Mat aij, A;

  PetscCall(CreatePair("web:3000", &aij, &A));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 12));
  if (Rank() + 1 == Ranks()) fakeDevice.capacity = fakeDevice.inUse;
  const size_t before = fakeDevice.products;

  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 100));
  CHECK(fakeDevice.products >= before + 100 / 12);
  fakeDevice.capacity = 0;
  return DestroyPair(&aij, &A);
}

/* On one rank, each allocation of a set-up in turn is the first to fail */
CASE(device_out_of_memory)
{
  Mat aij, A;
  Vec x, y;

  PetscCall(CreatePair("stars:1500", &aij, &A));
  PetscInt64 needed = -(PetscInt64)fakeDevice.allocations;

  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatMult(A, x, y));
  needed += (PetscInt64)fakeDevice.allocations;
  PetscCallMPI(MPI_Bcast(&needed, 1, MPIU_INT64, 0, WORLD));
  for (PetscInt64 failing = 1; failing <= needed; failing++) {
    PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CPU));
    PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 4));
    CHECK(!fakeDevice.live);
    PetscCall(UseCUDAFromHost(A));
    if (!Rank()) fakeDevice.failing = fakeDevice.allocations + (size_t)failing;
    CHECK_ERROR(A->ops->mult(A, x, y), "Out of device memory");
    fakeDevice.failing = 0;
  }
  PetscCall(CheckProducts(A, aij));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return DestroyPair(&aij, &A);
}

/* Not for a small product; for a large one with long rows, unless too many ranks share a device; and back to the CPU when the device is
 * full */
CASE(device_auto)
{
  PetscBool isCrowded = PETSC_FALSE;
  Mat       aij, A;

  PetscCall(PetscOptionsGetBool(NULL, NULL, "-crowded", &isCrowded, NULL));
  PetscCall(Generate("social:12000", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  for (int t = 0; t < 3; t++) {
    const size_t before = fakeDevice.products;

    if (t == 2 && !Rank()) fakeDevice.capacity = 1;
    PetscCall(CheckBlockProduct(A, aij, (PetscBool)(t == 2), t ? 80 : 4));
    CHECK(isCrowded ? !fakeDevice.contexts : (fakeDevice.products > before) == (t == 1));
  }
  fakeDevice.capacity = 0;
  return DestroyPair(&aij, &A);
}

enum { SECTOR = 32, WARP = 32 };

static void StartCounting(void)
{
  fakeDevice.operands = fakeDevice.results = fakeDevice.other = (FakeTraffic){0};
  fakeDevice.countsTraffic                                    = 1;
}

/* Counted, not timed: the lanes that take part in a load of X, and the sectors that storing a column-major Y touches */
CASE(device_lanes)
{
  Mat aij, A;

  PetscCall(FakeRegisterTypes());
  PetscCall(LoadInput(&aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
  for (const PetscInt *k = (const PetscInt[]){1, 4, 8, 0}; *k; k++) {
    StartCounting();
    PetscCall(CheckDeviceProduct(A, aij, *k));
    const double busy   = (double)fakeDevice.operands.lanes / (double)(WARP * fakeDevice.operands.requests);
    const double stored = SECTOR * (double)fakeDevice.results.sectors / (double)(fakeDevice.results.lanes * sizeof(PetscScalar));

    PetscCall(PetscPrintf(WORLD, "%d columns: %.0f%% of the lanes busy; Y takes %.2f times its bytes\n", (int)*k, 100 * busy, stored));
    CHECK(busy >= 0.7 && stored < 1.5);
  }
  return DestroyPair(&aij, &A);
}

/* Counted, not timed. The least is the nonzeros, a row of X for each, and Y once. */
CASE(device_bytes_of_a_step)
{
  static const char *const shapes[] = {"stars:4000", "kmer:4000", "road:4000", "web:4000", "social:2000", "mesh:4000"};
  enum { K = 32 };

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) {
    MatInfo info;
    Mat     aij, A, X;

    PetscCall(CreatePair(shapes[s], &aij, &A));
    PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
    PetscCall(ToolCreateRandom(A->rmap, K, 1, &X));
    StartCounting();
    PetscCall(MatArrowIterate(A, 1, MatArrowSigmaReLU, NULL, X));
    const double least = info.nz_used * (sizeof(int32_t) + (K + 1) * sizeof(PetscScalar)) + (double)A->rmap->N * K * sizeof(PetscScalar);
    double       ratio = SECTOR * (double)(fakeDevice.operands.sectors + fakeDevice.results.sectors + fakeDevice.other.sectors) / least;

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &ratio, 1, MPI_DOUBLE, MPI_SUM, WORLD));
    PetscCall(PetscPrintf(WORLD, "%s: a step moves %.3f times the least\n", shapes[s], ratio));
    /* The two groups of a warp can share a hub's row */
    CHECK(ratio >= 0.5 && ratio <= 1.3);
    PetscCall(MatDestroy(&X));
    PetscCall(DestroyPair(&aij, &A));
  }
  return PETSC_SUCCESS;
}

CASE(device_vectors_need_no_transposes)
{
  Mat aij, A;

  PetscCall(CreatePair("web:3000", &aij, &A));
  const FakeDevice before = fakeDevice;

  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 1));
  CHECK(fakeDevice.products > before.products && fakeDevice.launches - before.launches == fakeDevice.products - before.products);
  return DestroyPair(&aij, &A);
}

/* The caller works on another device, and has left an error that it has dealt with */
CASE(device_of_the_caller)
{
  Mat   aij, A;
  void *memory;
  int   device;

  CHECK(cudaSetDevice(Rank() + 1) == cudaSuccess);
  fakeDevice.capacity = 1;
  CHECK(cudaMalloc(&memory, 2) == cudaErrorMemoryAllocation);
  fakeDevice.capacity = 0;
  PetscCall(CreatePair("stars:1500", &aij, &A));
  PetscCall(CheckProducts(A, aij));
  PetscCall(DestroyPair(&aij, &A));
  CHECK(fakeDevice.products && cudaGetDevice(&device) == cudaSuccess && device == Rank() + 1);
  CHECK(cudaGetLastError() == cudaErrorMemoryAllocation);
  return PETSC_SUCCESS;
}

/* Row-major steps run on the device, more of them add no wait, and -log_view hears of all their work */
CASE(device_steps_queue)
{
  enum { K = 3, FEW = 2, MANY = 9 };
  size_t  waits[2];
  MatInfo info;
  float  *x;
  Mat     aij, A;

  PetscCall(FakePetscStartDevice());
  PetscCall(CreatePair("web:2000", &aij, &A));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(PetscCalloc1((size_t)A->rmap->n * K * ARROW_REALS, &x));
  PetscCall(MatArrowMultRows(A, PETSC_FALSE, K, MAT_ARROW_PRECISION_SINGLE, x, x));
  for (int t = 0; t < 2; t++) {
    const FakeDevice before = fakeDevice;
    const PetscInt   steps  = t ? MANY : FEW;

    PetscCall(
      MatArrowRecurrenceRows(A, steps, NULL, NULL, NULL, NULL, MatArrowSigmaReLU, NULL, PETSC_FALSE, K, MAT_ARROW_PRECISION_SINGLE, x, x));
    waits[t] = fakeDevice.waits - before.waits;
    CHECK(fakeDevice.products >= before.products + steps && fakeDevice.timings >= before.timings + steps);
    CHECK(fakeDevice.loggedFlops - before.loggedFlops == PETSC_FLOPS_PER_OP * 2 * info.nz_used * K * (double)steps);
    CHECK(fakeDevice.loggedBytes - before.loggedBytes ==
          (double)(fakeDevice.uploaded + fakeDevice.downloaded - before.uploaded - before.downloaded));
  }
  CHECK(waits[0] == waits[1]);
  PetscCall(PetscFree(x));
  return DestroyPair(&aij, &A);
}

CASE(device_read_by_host)
{
  volatile int *memory;

  CHECK(cudaMalloc((void **)&memory, 64) == cudaSuccess);
  return PetscPrintf(WORLD, "%d\n", *memory);
}
