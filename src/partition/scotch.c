#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for RTLD_DEFAULT */
#include "partition/scotch.h"
#include <dlfcn.h>

enum { MOST_GATHERED_ENTRIES = 1 << 26 };

/* Debian links its PETSc with 64-bit indices to a PT-Scotch with 32-bit ones, which then crashes or hangs */
PetscBool ArrowScotchWorks(void)
{
  void *const symbol = PetscDefined(HAVE_PTSCOTCH) ? dlsym(RTLD_DEFAULT, "SCOTCH_numSizeof") : NULL;
  int (*sizeOfIndex)(void);

  memcpy(&sizeOfIndex, &symbol, sizeof(symbol));
  return (PetscBool)(PetscDefined(HAVE_PTSCOTCH) && (!symbol || sizeOfIndex() == (int)sizeof(PetscInt)));
}

static void ResetScotchRandom(void)
{
  void *const symbol = dlsym(RTLD_DEFAULT, "SCOTCH_randomReset");
  void (*reset)(void);

  memcpy(&reset, &symbol, sizeof(symbol));
  if (symbol) reset();
}

PetscErrorCode ArrowScotchCreateLayout(MPI_Comm comm, PetscInt vertices, PetscInt64 entries, PetscLayout *layout)
{
  PetscMPIInt rank, size;
  PetscInt    mine = PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size > ARROW_SCOTCH_RANKS && entries <= MOST_GATHERED_ENTRIES) {
    /* Far apart, so that they lie on different nodes */
    const PetscMPIInt stride = size / ARROW_SCOTCH_RANKS, place = rank / stride;

    mine = rank % stride || place >= ARROW_SCOTCH_RANKS ? 0 : vertices / ARROW_SCOTCH_RANKS + (place < vertices % ARROW_SCOTCH_RANKS);
  }
  PetscCall(PetscLayoutCreateFromSizes(comm, mine, vertices, 1, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PT-Scotch 7 starts a thread for each core, and they call MPI whatever its thread level is. That crashes, and makes results depend
   on timing. Its later releases can also be told to repeat on any number of ranks. PETSc gives it no context, so variables are the
   only way to ask for either; the host program gets its own values back. */
PetscErrorCode ArrowScotchApply(MatPartitioning partitioning, IS *result)
{
  enum { VARIABLES = 2 };
  static const char *const variables[VARIABLES] = {"SCOTCH_PTHREAD_NUMBER", "SCOTCH_DETERMINISTIC"};
  char                    *callers[VARIABLES];

  PetscFunctionBegin;
  for (int t = 0; t < VARIABLES; t++) {
    PetscCall(PetscStrallocpy(getenv(variables[t]), &callers[t]));
    PetscCheck(!setenv(variables[t], "1", 1), PETSC_COMM_SELF, PETSC_ERR_MEM, "Cannot set %s", variables[t]);
  }
  /* Otherwise an order would depend on what was partitioned before it */
  ResetScotchRandom();
  const PetscErrorCode error = MatPartitioningApply(partitioning, result);

  for (int t = 0; t < VARIABLES; t++) {
    PetscCheck(!(callers[t] ? setenv(variables[t], callers[t], 1) : unsetenv(variables[t])), PETSC_COMM_SELF, PETSC_ERR_MEM,
               "Cannot restore %s", variables[t]);
    PetscCall(PetscFree(callers[t]));
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
