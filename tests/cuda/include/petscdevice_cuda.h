/* The part of a CUDA-enabled PETSc that the library uses, as the test double provides it. A file that is compiled with this header
   first takes the paths of such a PETSc, whichever one it is linked with. */
#pragma once

#include "cuda_runtime_api.h"
#include <petscdevice.h>
#include <petscmat.h>

#define ARROW_HAVE_DEVICE_OPERANDS 1

/* petsc/petscdevice.c. As with an MPI that is not GPU-aware, starting the device ends the program, unless the program itself asked. */
PetscBool      FakePetscHasDevice(void);
PetscErrorCode FakePetscNeedsDevice(void);
PetscErrorCode FakePetscGetStream(cudaStream_t *stream);
/* For the program: starts the device with a stream of PETSc's own, and replaces that stream, which it destroys */
PetscErrorCode FakePetscStartDevice(void);
PetscErrorCode FakePetscChangeStream(void);

#undef PetscDeviceInitialized
#undef PetscDeviceInitialize
#define PetscDeviceInitialized(type) FakePetscHasDevice()
#define PetscDeviceInitialize(type)  FakePetscNeedsDevice()
#define PetscGetCurrentCUDAStream    FakePetscGetStream

/* The timer needs PETSc's device too */
#undef PetscLogGpuFlops
#undef PetscLogCpuToGpu
#undef PetscLogGpuToCpu
#undef PetscLogGpuTimeBegin
#undef PetscLogGpuTimeEnd
#define PetscLogGpuFlops(flops) (fakeDevice.loggedFlops += PETSC_FLOPS_PER_OP * (flops), PetscLogFlops(flops))
#define PetscLogCpuToGpu(bytes) (fakeDevice.loggedBytes += (bytes), PETSC_SUCCESS)
#define PetscLogGpuToCpu        PetscLogCpuToGpu
#define PetscLogGpuTimeBegin()  FakePetscNeedsDevice()
#define PetscLogGpuTimeEnd()    (fakeDevice.timings++, FakePetscNeedsDevice())

/* petsc/petsctypes.c: VECCUDA and MATDENSECUDA */
typedef enum { FAKE_READ = 1, FAKE_WRITE = 2, FAKE_BOTH = 3 } FakeAccess;

PetscErrorCode FakeRegisterTypes(void);
/* The CUDA back end, with MatCreateVecs() still giving host vectors */
PetscErrorCode UseCUDAFromHost(Mat A);
PetscErrorCode FakeGetArray(PetscObject operand, FakeAccess access, void *array, PetscMemType *memory);
PetscErrorCode FakeRestoreArray(PetscObject operand, FakeAccess access, void *array);

#define VecGetArrayReadAndMemType(x, array, memory)       FakeGetArray((PetscObject)(x), FAKE_READ, array, memory)
#define VecGetArrayWriteAndMemType(x, array, memory)      FakeGetArray((PetscObject)(x), FAKE_WRITE, array, memory)
#define VecGetArrayAndMemType(x, array, memory)           FakeGetArray((PetscObject)(x), FAKE_BOTH, array, memory)
#define VecRestoreArrayReadAndMemType(x, array)           FakeRestoreArray((PetscObject)(x), FAKE_READ, array)
#define VecRestoreArrayWriteAndMemType(x, array)          FakeRestoreArray((PetscObject)(x), FAKE_WRITE, array)
#define VecRestoreArrayAndMemType(x, array)               FakeRestoreArray((PetscObject)(x), FAKE_BOTH, array)
#define MatDenseGetArrayReadAndMemType(X, array, memory)  FakeGetArray((PetscObject)(X), FAKE_READ, array, memory)
#define MatDenseGetArrayWriteAndMemType(X, array, memory) FakeGetArray((PetscObject)(X), FAKE_WRITE, array, memory)
#define MatDenseGetArrayAndMemType(X, array, memory)      FakeGetArray((PetscObject)(X), FAKE_BOTH, array, memory)
#define MatDenseRestoreArrayReadAndMemType(X, array)      FakeRestoreArray((PetscObject)(X), FAKE_READ, array)
#define MatDenseRestoreArrayWriteAndMemType(X, array)     FakeRestoreArray((PetscObject)(X), FAKE_WRITE, array)
#define MatDenseRestoreArrayAndMemType(X, array)          FakeRestoreArray((PetscObject)(X), FAKE_BOTH, array)
