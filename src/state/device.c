/* Finds the CUDA back end. It is a library of its own, opened on first need, so that ours loads where CUDA is missing. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr() */
#include "state/state.h"
#include <dlfcn.h>

#define PLUGIN "libpetscarrow_cuda.so." ARROW_VERSION

/* A process asks once; its device and the plug-in stay for its lifetime */
static struct {
  PetscBool           isAsked;
  const ArrowBackend *backend;
  char                reason[2 * PETSC_MAX_PATH_LEN];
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

static PetscErrorCode Ask(PetscMPIInt nodeRank)
{
  char               path[PETSC_MAX_PATH_LEN];
  const char        *reason = "";
  void              *plugin, *symbol;
  ArrowOpenDeviceFn *openDevice;

  PetscFunctionBegin;
  found.isAsked = PETSC_TRUE;
  PetscCall(FindPlugin(sizeof(path), path));
  plugin = path[0] ? dlopen(path, RTLD_NOW | RTLD_LOCAL) : NULL;
  symbol = plugin ? dlsym(plugin, "ArrowOpenDevice") : NULL;
  if (!symbol) {
    PetscCall(PetscSNPrintf(found.reason, sizeof(found.reason), "%s (%s)",
                            path[0] ? "the CUDA back end was not built, or its libraries are missing" : "no NVIDIA driver is installed",
                            dlerror()));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  memcpy(&openDevice, &symbol, sizeof(symbol));
  PetscCall(openDevice(nodeRank, &found.backend, &reason));
  PetscCall(PetscStrncpy(found.reason, reason, sizeof(found.reason)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank's place within its node. A communicator of one rank, such as a subdomain's, says nothing, so the launcher is asked first. */
static PetscErrorCode GetNodeRank(MPI_Comm comm, PetscMPIInt *nodeRank)
{
  static const char *const variables[] = {"OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID"};
  MPI_Comm                 node;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_rank(node, nodeRank));
  PetscCallMPI(MPI_Comm_free(&node));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(variables); t++) {
    const char *value = getenv(variables[t]);

    if (!value) continue;
    *nodeRank = (PetscMPIInt)labs(strtol(value, NULL, 10));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetBackendCUDA(MPI_Comm comm, const ArrowBackend **backend, const char *reason[])
{
  PetscMPIInt nodeRank;
  PetscBool   missing;

  PetscFunctionBegin;
  PetscCall(GetNodeRank(comm, &nodeRank));
  if (!found.isAsked) PetscCall(Ask(nodeRank));
  PetscCall(ArrowAnyRank(comm, (PetscBool)!found.backend, &missing));
  *backend = missing ? NULL : found.backend;
  *reason  = found.backend ? "another rank has none" : found.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}
