/* Finds the CUDA back end. It is a library of its own, opened on first need, so that ours loads where CUDA is missing. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() */
#include "state/state.h"
#include <dlfcn.h>

#define PLUGIN "libpetscarrow_cuda.so." ARROW_VERSION

/* A process asks once; its device and the plug-in stay for its lifetime */
static struct {
  PetscBool   isAsked, hasWarned;
  ArrowDevice device;
  char        reason[2 * PETSC_MAX_PATH_LEN];
} found;

/* Empty without a driver, since loading cuSPARSE only to learn that would be slow */
static PetscErrorCode FindPlugin(size_t size, char path[])
{
  Dl_info   library;
  PetscBool isSet;
  char     *slash;

  PetscFunctionBegin;
  path[0] = 0;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-petscarrow_cuda_plugin", path, size, &isSet));
  if (isSet || !dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(path, dladdr(&found, &library) ? library.dli_fname : "", size));
  slash                       = strrchr(path, '/');
  *(slash ? slash + 1 : path) = 0;
  PetscCall(PetscStrlcat(path, PLUGIN, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindDevices(void)
{
  char                path[PETSC_MAX_PATH_LEN];
  void               *plugin, *symbol;
  ArrowFindDevicesFn *find;

  PetscFunctionBegin;
  if (found.isAsked) PetscFunctionReturn(PETSC_SUCCESS);
  found.isAsked = PETSC_TRUE;
  PetscCall(FindPlugin(sizeof(path), path));
  plugin = path[0] ? dlopen(path, RTLD_NOW | RTLD_LOCAL) : NULL;
  symbol = plugin ? dlsym(plugin, "ArrowFindDevices") : NULL;
  if (!symbol) {
    PetscCall(PetscSNPrintf(found.reason, sizeof(found.reason), "%s (%s)",
                            path[0] ? "the CUDA back end was not built, or its libraries are missing" : "no NVIDIA driver is installed",
                            dlerror()));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  memcpy(&find, &symbol, sizeof(symbol));
  find(&found.device);
  PetscCall(PetscStrncpy(found.reason, found.device.reason, sizeof(found.reason)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenDevice(PetscMPIInt nodeRank)
{
  PetscFunctionBegin;
  PetscCall(found.device.open(nodeRank, &found.device));
  found.device.open = NULL;
  PetscCall(PetscSNPrintf(found.reason, sizeof(found.reason), "%s%s", found.device.failedCheck ? "the GPU failed its self-check: " : "",
                          found.device.reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first of these variables that the launcher has set */
static void AskLauncher(const char *const variables[], PetscMPIInt *number)
{
  while (*variables && !getenv(*variables)) variables++;
  const char *const value = *variables ? getenv(*variables) : NULL;

  if (value) *number = (PetscMPIInt)labs(strtol(value, NULL, 10));
}

/* A rank's place within its node. A communicator of one rank, such as a subdomain's, says nothing, so the launcher knows better. */
static PetscErrorCode GetPlaceInNode(MPI_Comm comm, PetscMPIInt *rank, PetscMPIInt *size)
{
  MPI_Comm node;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_rank(node, rank));
  PetscCallMPI(MPI_Comm_size(node, size));
  PetscCallMPI(MPI_Comm_free(&node));
  AskLauncher((const char *const[]){"OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID", NULL}, rank);
  AskLauncher((const char *const[]){"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE", NULL}, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCountRanksPerDevice(MPI_Comm comm, PetscInt *ranks)
{
  PetscMPIInt nodeRank, nodeSize;

  PetscFunctionBegin;
  PetscCall(GetPlaceInNode(comm, &nodeRank, &nodeSize));
  PetscCall(FindDevices());
  PetscInt64 most = found.device.open || found.device.backend ? (nodeSize - 1) / found.device.count + 1 : PETSC_MAX_INT;

  PetscCall(ArrowReduce(comm, MPI_MAX, 1, &most));
  *ranks = (PetscInt)most;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetBackendCUDA(MPI_Comm comm, const ArrowBackend **backend, const char *reason[])
{
  PetscMPIInt nodeRank, nodeSize;
  PetscBool   isMissing;

  PetscFunctionBegin;
  PetscCall(GetPlaceInNode(comm, &nodeRank, &nodeSize));
  PetscCall(FindDevices());
  if (found.device.open) PetscCall(OpenDevice(nodeRank));
  PetscCall(ArrowAnyRank(comm, (PetscBool)!found.device.backend, &isMissing));
  *backend = isMissing ? NULL : found.device.backend;
  *reason  = found.device.backend ? "another rank has none" : found.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowWarnOfFailedDevice(void)
{
  PetscFunctionBegin;
  if (found.device.failedCheck && !found.hasWarned)
    PetscCall(PetscFPrintf(PETSC_COMM_SELF, PETSC_STDERR, "petscarrow: warning: %s; the CPU is used\n", found.reason));
  found.hasWarned = found.device.failedCheck;
  PetscFunctionReturn(PETSC_SUCCESS);
}
