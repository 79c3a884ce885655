/* Debian's PETSc has no device operands, so these cases hand them to an engine themselves.

   The wrappers stand in for a PetscSF that takes device memory. It knows only the default stream, which ours do not wait for. With
   GPU-aware MPI a message lands at once; with -late_messages it lands by a copy on that stream, as it does without. */
#include "../suite/suite.h"
#include "cuda_runtime_api.h"
#include "mat/products.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses the names */
static PetscBool messagesOnDevice;

static void *Reach(const void *pointer)
{
  return messagesOnDevice ? FakeReach(pointer, 0) : (void *)pointer;
}

static PetscErrorCode DelayArrival(PetscSF sf, MPI_Datatype unit, PetscBool atRoots, void *to)
{
  PetscBool isLate = PETSC_FALSE;
  PetscInt  roots, leaves;
  int       size;

  PetscCall(PetscOptionsGetBool(NULL, NULL, "-late_messages", &isLate, NULL));
  PetscCall(PetscSFGetGraph(sf, &roots, &leaves, NULL, NULL));
  PetscCallMPI(MPI_Type_size(unit, &size));
  const size_t bytes = (size_t)(atRoots ? roots : leaves) * size;
  char        *arrived;

  if (!messagesOnDevice || !isLate || !bytes) return PETSC_SUCCESS;
  PetscCall(PetscMalloc1(bytes, &arrived));
  memcpy(arrived, Reach(to), bytes);
  memset(Reach(to), -1, bytes);
  CHECK(cudaMemcpyAsync(to, arrived, bytes, cudaMemcpyHostToDevice, NULL) == cudaSuccess);
  fakeDevice.uploaded -= bytes;
  return PetscFree(arrived);
}

#define WRAP(Kind, atRoots)                                                                                                                \
  PetscErrorCode __real_PetscSF##Kind##End(PetscSF, MPI_Datatype, const void *, void *, MPI_Op);                                           \
  PetscErrorCode __wrap_PetscSF##Kind##End(PetscSF, MPI_Datatype, const void *, void *, MPI_Op);                                           \
  PetscErrorCode __wrap_PetscSF##Kind##WithMemTypeBegin(PetscSF, MPI_Datatype, PetscMemType, const void *, PetscMemType, void *, MPI_Op);  \
  PetscErrorCode __wrap_PetscSF##Kind##WithMemTypeBegin(PetscSF sf, MPI_Datatype unit, PetscMemType fromType, const void *from,            \
                                                        PetscMemType toType, void *to, MPI_Op op)                                          \
  {                                                                                                                                        \
    CHECK(fromType == toType && PetscMemTypeDevice(fromType) == messagesOnDevice);                                                         \
    if (messagesOnDevice) CHECK(cudaStreamSynchronize(NULL) == cudaSuccess);                                                               \
    return PetscSF##Kind##Begin(sf, unit, Reach(from), Reach(to), op);                                                                     \
  }                                                                                                                                        \
  PetscErrorCode __wrap_PetscSF##Kind##End(PetscSF sf, MPI_Datatype unit, const void *from, void *to, MPI_Op op)                           \
  {                                                                                                                                        \
    PetscCall(__real_PetscSF##Kind##End(sf, unit, Reach(from), Reach(to), op));                                                            \
    return DelayArrival(sf, unit, atRoots, to);                                                                                            \
  }
WRAP(Bcast, PETSC_FALSE)
WRAP(Reduce, PETSC_TRUE)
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
  const size_t        copied   = fakeDevice.uploaded + fakeDevice.downloaded;

  messagesOnDevice = PETSC_TRUE;
  PetscCall(use == ITERATE ? ArrowEngineIterate(engine, &operands, &step) : ArrowEngineMultiply(engine, &operands));
  messagesOnDevice = PETSC_FALSE;
  PetscCall(ArrowCloseVote(A, state, &wasStale));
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
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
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
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
  for (Use use = PLAIN; use < USES; use++) PetscCall(CheckInPlace(A, aij, use, 200));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}
