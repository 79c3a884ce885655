/* Choosing a device, and checking that our kernel runs on it and gives the right sums. */
#include "backend/cuda/backend.h"
#include "backend/cuda/caller.h"
#if ARROW_HAVE_DEVICE_OPERANDS
  #include <petscdevice.h>
#endif

/* PETSc's vectors live on the device that it chooses. It must not be made to choose now: that aborts if MPI is not GPU-aware. */
static PetscErrorCode ChooseDevice(PetscMPIInt rank, int count)
{
  PetscInt selected = PETSC_DECIDE;

  PetscFunctionBegin;
#if ARROW_HAVE_DEVICE_OPERANDS
  if (PetscDeviceInitialized(PETSC_DEVICE_CUDA)) {
    ArrowCallCUDA(cudaGetDevice(&ArrowChosenDevice));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* By PETSc's own rule, in case it comes to choose later */
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-device_select", &selected, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-device_select_cuda", &selected, NULL));
#endif
  ArrowChosenDevice = selected >= 0 ? (int)selected : rank % count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { ROWS = 30, ROW_LENGTH = 4, COLUMNS = 3 };

/* One task of small whole numbers, so that the sums are exact */
typedef struct {
  PetscScalar value[ROWS * ROW_LENGTH], x[ROWS * COLUMNS], y[ROWS * COLUMNS];
  int32_t     firstSegment[2], start[ROWS + 1], target[ROWS], column[ROWS * ROW_LENGTH];
} Trial;

static void FillTrial(Trial *trial)
{
  *trial = (Trial){.firstSegment = {0, ROWS}};
  for (int t = 0; t < ROWS * COLUMNS; t++) trial->x[t] = t % 17 + 1;
  for (int e = 0; e < ROWS * ROW_LENGTH; e++) {
    trial->value[e]  = e % 5 + 1;
    trial->column[e] = e * 7 % ROWS;
  }
  for (int i = 0; i < ROWS; i++) {
    trial->start[i + 1] = (i + 1) * ROW_LENGTH;
    trial->target[i]    = i;
  }
}

static PetscBool HasRightSums(const Trial *trial)
{
  for (int t = 0; t < ROWS * COLUMNS; t++) {
    PetscScalar sum = 0;

    for (int e = trial->start[t / COLUMNS]; e < trial->start[t / COLUMNS + 1]; e++)
      sum += trial->value[e] * trial->x[trial->column[e] * COLUMNS + t % COLUMNS];
    if (sum != trial->y[t]) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static cudaError_t RunTrial(Trial *host, Trial *device, cudaStream_t stream)
{
  const ArrowTerms      terms = {.a = 1};
  const ArrowDeviceRows rows  = {
     1, COLUMNS, device->firstSegment, device->start, device->target, device->column, device->value, ROWS, 0, device->x, NULL, NULL};
  const ArrowDeviceFinish finish = {.coefficients = &terms, .y = device->y, .rowStride = COLUMNS, .columnStride = 1};

  FillTrial(host);
  cudaError_t status = cudaMemcpyAsync(device, host, sizeof(Trial), cudaMemcpyHostToDevice, stream);

  if (status == cudaSuccess) status = ArrowDeviceMultiply(stream, &rows, &finish);
  if (status == cudaSuccess) status = cudaMemcpyAsync(host, device, sizeof(Trial), cudaMemcpyDeviceToHost, stream);
  return status == cudaSuccess ? cudaStreamSynchronize(stream) : status;
}

/* A launch fails if the build has no code for this generation of GPU, or the driver is too old for its PTX */
static void CheckDevice(ArrowDevice *device)
{
  Trial       *host = NULL, *onDevice = NULL;
  cudaStream_t stream = NULL;
  cudaError_t  status = cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);

  if (status == cudaSuccess) status = cudaMallocHost((void **)&host, sizeof(Trial));
  if (status == cudaSuccess) status = cudaMalloc((void **)&onDevice, sizeof(Trial));
  if (status == cudaSuccess) status = RunTrial(host, onDevice, stream);
  device->failedCheck = (PetscBool)(status != cudaSuccess || !HasRightSums(host));
  device->reason      = status != cudaSuccess ? cudaGetErrorString(status) : "its sums differ from the CPU's";
  if (onDevice) (void)cudaFree(onDevice);
  if (host) (void)cudaFreeHost(host);
  if (stream) (void)cudaStreamDestroy(stream);
  if (status != cudaSuccess) (void)cudaGetLastError();
}

static PetscErrorCode OpenDevice(PetscMPIInt nodeRank, ArrowDevice *device)
{
  ArrowCallersDevice callers;

  PetscFunctionBegin;
  PetscCall(ChooseDevice(nodeRank, device->count));
  cudaError_t status = ArrowSwitchDevice(&callers);

  /* Older runtimes make their context only now, and it can fail on a device that is full or taken */
  if (status == cudaSuccess) status = cudaFree(NULL);
  device->reason = cudaGetErrorString(status);
  if (status == cudaSuccess) CheckDevice(device);
  if (status == cudaSuccess && !device->failedCheck) device->backend = &ArrowBackendCUDA;
  if (ArrowSwitchBack(&callers) != cudaSuccess || status != cudaSuccess) (void)cudaGetLastError();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PETSC_EXTERN ArrowFindDevicesFn ArrowFindDevices;
void                            ArrowFindDevices(ArrowDevice *device)
{
  *device = (ArrowDevice){.reason = "the kernels need single or double precision"};
  if (!PetscDefined(USE_REAL_SINGLE) && !PetscDefined(USE_REAL_DOUBLE)) return;
  const cudaError_t status = cudaGetDeviceCount(&device->count);

  if (status != cudaSuccess) (void)cudaGetLastError();
  device->reason = cudaGetErrorString(status == cudaSuccess ? cudaErrorNoDevice : status);
  if (status == cudaSuccess && device->count) device->open = OpenDevice;
}
