/* What only the test double can show about the CUDA back end. */
#include "../suite/suite.h"
#include "backend/cuda/kernels.h"
#include "mat/products.h"

static PetscErrorCode CreatePair(const char shape[], Mat *aij, Mat *A)
{
  PetscCall(ToolGenerate(WORLD, shape, aij));
  PetscCall(MatConvert(*aij, MATARROW, MAT_INITIAL_MATRIX, A));
  return MatArrowSetBackend(*A, MAT_ARROW_BACKEND_CUDA);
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
  int        device;

  PetscCall(CreatePair("stars:9000", &aij, &A));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 8));
  CHECK(fakeDevice.products && fakeDevice.longestRow <= 512);
  CHECK(cudaGetDevice(&device) == cudaSuccess && device == Rank() % 2);
  before = fakeDevice;
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 5));
  CHECK(fakeDevice.pageable == before.pageable && fakeDevice.allocations == before.allocations);
  PetscCall(MatScale(A, 2));
  PetscCall(MatScale(aij, 2));
  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 8));
  double bytes = (double)(fakeDevice.pageable - before.pageable);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, WORLD));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  CHECK(bytes == info.nz_used * sizeof(PetscScalar) && fakeDevice.allocations == before.allocations);
  PetscCall(ViewToText(A, sizeof(text), text));
  CHECK(Rank() || strstr(text, "cuda, cuSPARSE"));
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
  PetscInt64 needed = -(PetscInt64)fakeDevice.allocations;
  Mat        aij, A;
  Vec        x, y;

  PetscCall(CreatePair("stars:1500", &aij, &A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatMult(A, x, y));
  needed += (PetscInt64)fakeDevice.allocations;
  PetscCallMPI(MPI_Bcast(&needed, 1, MPIU_INT64, 0, WORLD));
  for (PetscInt64 failing = 1; failing <= needed; failing++) {
    PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CPU));
    PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 4));
    CHECK(!fakeDevice.live);
    PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
    if (!Rank()) fakeDevice.failing = fakeDevice.allocations + (size_t)failing;
    CHECK_ERROR(A->ops->mult(A, x, y), "Out of device memory");
    fakeDevice.failing = 0;
  }
  PetscCall(CheckProducts(A, aij));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  return DestroyPair(&aij, &A);
}

/* Not for a small product; for a large one with long rows; and back to the CPU when the device is full */
CASE(device_auto)
{
  Mat aij, A;

  PetscCall(CreatePair("social:12000", &aij, &A));
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_AUTO));
  for (int t = 0; t < 3; t++) {
    const size_t before = fakeDevice.products;

    if (t == 2 && !Rank()) fakeDevice.capacity = 1;
    PetscCall(CheckBlockProduct(A, aij, (PetscBool)(t == 2), t ? 80 : 4));
    CHECK((fakeDevice.products > before) == (t == 1));
  }
  fakeDevice.capacity = 0;
  return DestroyPair(&aij, &A);
}

CASE(device_read_by_host)
{
  volatile int *memory;

  CHECK(cudaMalloc((void **)&memory, 64) == cudaSuccess);
  return PetscPrintf(WORLD, "%d\n", *memory);
}

/* Debian's PETSc has no device operands, so the next case hands them to an engine itself. These wrappers stand in for a PetscSF that
   takes device memory: like the real one, they wait for the stream before a message leaves. */
/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses the names */
static PetscBool messagesOnDevice;

static void *Reach(const void *pointer)
{
  return messagesOnDevice ? FakeReach(pointer, 0) : (void *)pointer;
}

#define WRAP(Kind)                                                                                                                         \
  PetscErrorCode __real_PetscSF##Kind##End(PetscSF, MPI_Datatype, const void *, void *, MPI_Op);                                           \
  PetscErrorCode __wrap_PetscSF##Kind##End(PetscSF, MPI_Datatype, const void *, void *, MPI_Op);                                           \
  PetscErrorCode __wrap_PetscSF##Kind##WithMemTypeBegin(PetscSF, MPI_Datatype, PetscMemType, const void *, PetscMemType, void *, MPI_Op);  \
  PetscErrorCode __wrap_PetscSF##Kind##WithMemTypeBegin(PetscSF sf, MPI_Datatype unit, PetscMemType fromType, const void *from,            \
                                                        PetscMemType toType, void *to, MPI_Op op)                                          \
  {                                                                                                                                        \
    CHECK(fromType == toType && PetscMemTypeDevice(fromType) == messagesOnDevice);                                                         \
    if (messagesOnDevice) CHECK(cudaDeviceSynchronize() == cudaSuccess);                                                                   \
    return PetscSF##Kind##Begin(sf, unit, Reach(from), Reach(to), op);                                                                     \
  }                                                                                                                                        \
  PetscErrorCode __wrap_PetscSF##Kind##End(PetscSF sf, MPI_Datatype unit, const void *from, void *to, MPI_Op op)                           \
  {                                                                                                                                        \
    return __real_PetscSF##Kind##End(sf, unit, Reach(from), Reach(to), op);                                                                \
  }
WRAP(Bcast)
WRAP(Reduce)
/* NOLINTEND(bugprone-reserved-identifier) */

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
  const size_t        copied   = fakeDevice.uploaded + fakeDevice.downloaded;

  messagesOnDevice = PETSC_TRUE;
  PetscCall(use == ITERATE ? ArrowEngineIterate(engine, &operands, &step) : ArrowEngineMultiply(engine, &operands));
  messagesOnDevice = PETSC_FALSE;
  PetscCall(ArrowCloseVote(A, state, &wasStale));
  CHECK(!wasStale && cudaDeviceSynchronize() == cudaSuccess && fakeDevice.uploaded + fakeDevice.downloaded == copied);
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
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
  for (int staged = 0; staged < 2; staged++) {
    for (Use use = PLAIN; use < USES; use++) PetscCall(CheckInPlace(A, aij, use, use == TRANSPOSE ? 1 : 9));
    PetscCall(CheckProducts(A, aij));
    PetscCall(MatArrowGetInfo(A, &info));
    CHECK(staged || Ranks() < 12 || info.rounds > 1);
    PetscCall(MatArrowSetWidth(A, 300));
  }
  return DestroyPair(&aij, &A);
}
