/* PETSc's device and its current stream. */
#include "petscdevice_cuda.h"
#include "sys/compat.h"

static cudaStream_t current;

PetscBool FakePetscHasDevice(void)
{
  return (PetscBool)(current != NULL);
}

PetscErrorCode FakePetscNeedsDevice(void)
{
  if (current) return PETSC_SUCCESS;
  (void)fprintf(stderr, "fake CUDA: PETSc's device was started, and this MPI is not GPU-aware\n");
  abort();
}

PetscErrorCode FakePetscGetStream(cudaStream_t *stream)
{
  PetscCall(FakePetscNeedsDevice());
  *stream = current;
  return PETSC_SUCCESS;
}

/* The tests' count of live objects is about the library's */
PetscErrorCode FakePetscChangeStream(void)
{
  const size_t live = fakeDevice.live;

  if (current && cudaStreamDestroy(current) != cudaSuccess) return PETSC_ERR_LIB;
  if (cudaStreamCreateWithFlags(&current, cudaStreamNonBlocking) != cudaSuccess) return PETSC_ERR_LIB;
  fakeDevice.live = live;
  return PETSC_SUCCESS;
}

/* By its rule, which is the rank modulo the devices */
PetscErrorCode FakePetscStartDevice(void)
{
  PetscMPIInt rank;
  int         count;

  if (current) return PETSC_SUCCESS;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (cudaGetDeviceCount(&count) != cudaSuccess || cudaSetDevice(rank % count) != cudaSuccess) return PETSC_ERR_LIB;
  return FakePetscChangeStream();
}
