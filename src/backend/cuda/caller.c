/* A thread that has chosen no device counts as using device 0, and since CUDA 12, going back there by cudaSetDevice() would open a
   context on it for every rank. So the driver's own notion of the current context is put back, which can be none. */
#include "backend/cuda/caller.h"
#include <dlfcn.h>

#if !defined(ARROW_CUDA_DRIVER)
  #define ARROW_CUDA_DRIVER "libcuda.so.1"
#endif

int ArrowChosenDevice;

/* cuCtxGetCurrent() and cuCtxSetCurrent(). Linking to them would keep this library from loading without a driver. */
static int (*getContext)(void **), (*setContext)(void *);

static void FindDriver(void)
{
  void *const driver = dlopen(ARROW_CUDA_DRIVER, RTLD_LAZY | RTLD_LOCAL);
  void *const get = driver ? dlsym(driver, "cuCtxGetCurrent") : NULL, *const set = get ? dlsym(driver, "cuCtxSetCurrent") : NULL;

  memcpy((void *)&getContext, (const void *)&get, sizeof(get));
  memcpy((void *)&setContext, (const void *)&set, sizeof(set));
}

cudaError_t ArrowSwitchDevice(ArrowCallersDevice *callers)
{
  *callers                 = (ArrowCallersDevice){.device = ArrowChosenDevice};
  const cudaError_t status = cudaGetDevice(&callers->device);

  if (status != cudaSuccess || callers->device == ArrowChosenDevice) return status;
  if (!setContext) FindDriver();
  if (setContext) (void)getContext(&callers->context);
  return cudaSetDevice(ArrowChosenDevice);
}

cudaError_t ArrowSwitchBack(const ArrowCallersDevice *callers)
{
  int device = -1;

  if (callers->device == ArrowChosenDevice) return cudaSuccess;
  if (setContext && !setContext(callers->context) && cudaGetDevice(&device) == cudaSuccess && device == callers->device) return cudaSuccess;
  return cudaSetDevice(callers->device);
}

PetscErrorCode ArrowEnterDevice(ArrowCallersDevice *callers)
{
  PetscFunctionBegin;
  ArrowCallCUDA(ArrowSwitchDevice(callers));
  PetscCall(ArrowContextFollowPetsc());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLeaveDevice(const ArrowCallersDevice *callers)
{
  PetscFunctionBegin;
  ArrowCallCUDA(ArrowSwitchBack(callers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
