/* Device operands at odd offsets and in awkward orders, handed straight to an engine. */
#include "petscdevice_cuda.h"
#include "../suite/suite.h"
#include "mat/products.h"

typedef enum { PLAIN, TRANSPOSE, ITERATE, USES } Use;

static PetscErrorCode CheckInPlace(Mat A, Mat aij, Use use, PetscInt k)
{
  const size_t  bytes = (size_t)A->rmap->n * k * sizeof(PetscScalar);
  PetscBool     wasStale;
  ArrowSteps    step = {.count = 1};
  ArrowEngine   engine;
  MatArrowState state;
  PetscScalar  *device[2], *host;
  Mat           X, expected;
  void         *unused;

  PetscCall(ToolCreateRandom(A->rmap, k, 1, &X));
  PetscCall(MultiplyByColumns(aij, (PetscBool)(use == TRANSPOSE), X, &expected));
  PetscCall(ArrowGetEngine(
    A,
    &(ArrowDemand){
      .transpose = (PetscBool)(use == TRANSPOSE), .k = k, .operandsOnDevice = PETSC_TRUE, .steps = use == ITERATE ? &step : NULL},
    &state, &engine));
  PetscCall(MatDenseGetArray(X, &host));
  for (int t = 0; t < 2; t++) CHECK(cudaMalloc((void **)&device[t], bytes + sizeof(PetscScalar)) == cudaSuccess);
  /* At an odd offset, which cuSPARSE itself could not take */
  memcpy(FakeReach(device[0] + 1, bytes), host, bytes);
  const ArrowOperands operands = {.k       = k,
                                  .x       = device[0] + 1,
                                  .y       = device[1] + 1,
                                  .ldx     = A->rmap->n,
                                  .ldy     = A->rmap->n,
                                  .xMemory = PETSC_MEMTYPE_CUDA,
                                  .yMemory = PETSC_MEMTYPE_CUDA};
  const size_t        copied = fakeDevice.uploaded + fakeDevice.downloaded, waits = fakeDevice.deviceWaits;

  fakeSendsFromDevice = PETSC_TRUE;
  PetscCall(use == ITERATE ? ArrowEngineIterate(engine, &operands, &step) : ArrowEngineMultiply(engine, &operands));
  fakeSendsFromDevice = PETSC_FALSE;
  PetscCall(ArrowCloseVote(A, state, &wasStale));
  CHECK(engine->staged || k > engine->widest || fakeDevice.deviceWaits <= waits + 1);
  CHECK(!wasStale && fakeDevice.uploaded + fakeDevice.downloaded == copied);
  CHECK(cudaMalloc(&unused, 1) == cudaSuccess && cudaFree(unused) == cudaSuccess); /* which waits, whatever call is dropped */
  memcpy(host, FakeReach(device[1] + 1, bytes), bytes);
  for (int t = 0; t < 2; t++) CHECK(cudaFree(device[t]) == cudaSuccess);
  PetscCall(MatDenseRestoreArray(X, &host));
  PetscCall(CheckClose(X, expected));
  PetscCall(MatDestroy(&expected));
  return MatDestroy(&X);
}

CASE(device_operands)
{
  enum { N = 3000 };
  MatArrowInfo info;
  Mat          aij, A;

  static Entry star[2 * N];

  for (PetscInt t = 0; t < 2 * N; t++) star[t] = t < N ? (Entry){t, 5, 1} : (Entry){5, t - N, 2};
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, 2 * N, star, &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(UseCUDAFromHost(A));
  for (int staged = 0; staged < 2; staged++) {
    for (Use use = PLAIN; use < USES; use++) PetscCall(CheckInPlace(A, aij, use, use == TRANSPOSE ? 1 : 9));
    PetscCall(CheckProducts(A, aij));
    PetscCall(MatArrowGetInfo(A, &info));
    CHECK(staged || Ranks() < 12 || info.rounds > 1);
    PetscCall(MatArrowSetWidth(A, 300));
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* One rank only receives, and the second batch of columns arrives in the buffer that the first one's kernels read */
CASE(device_receiver_only)
{
  enum { N = 40 };
  Entry bidiagonal[2 * N - 1];
  Mat   aij, A;

  for (PetscInt t = 0; t < 2 * N - 1; t++) bidiagonal[t] = (Entry){t / 2, (t + 1) / 2, 1 + t};
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, 2 * N - 1, bidiagonal, &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(UseCUDAFromHost(A));
  for (Use use = PLAIN; use < USES; use++) PetscCall(CheckInPlace(A, aij, use, 200));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* With PETSc's device types nothing crosses the bus, also after PETSc has changed its stream; and `auto` follows the operands */
CASE(device_types)
{
  Mat aij, A;

  PetscCall(FakeRegisterTypes());
  PetscCall(Generate("stars:1500", &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
  PetscCall(CheckDeviceOperands(A, aij));
  FakeDevice before = fakeDevice;

  PetscCall(FakePetscChangeStream());
  PetscCall(CheckDeviceOperands(A, aij));
  CHECK(fakeDevice.uploaded == before.uploaded && fakeDevice.downloaded == before.downloaded);
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_AUTO));
  before = fakeDevice;
  PetscCall(CheckDeviceOperands(A, aij));
  CHECK(fakeDevice.products > before.products && fakeDevice.downloaded == before.downloaded);
  PetscCall(MatDestroy(&A));
  CHECK(!fakeDevice.live);
  return MatDestroy(&aij);
}

CASE(device_started_by_library)
{
  cudaStream_t stream;

  return PetscGetCurrentCUDAStream(&stream);
}
