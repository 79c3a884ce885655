/* Whether mpiexec or its like has started this process, which matters before PETSc is initialised. */
#pragma once

#include "sys/compat.h"

/* 0 without a launcher, and 1 if it does not say */
static inline long ArrowLaunchedProcesses(void)
{
  const char *const size = getenv("OMPI_COMM_WORLD_SIZE") ? getenv("OMPI_COMM_WORLD_SIZE") : getenv("PMI_SIZE");

  if (size) return strtol(size, NULL, 10);
  return getenv("PMIX_RANK") || getenv("PMI_RANK");
}

/* Whether each of several processes is on its own */
static inline PetscBool ArrowIsLaunchedWithoutMPI(void)
{
  return (PetscBool)(PetscDefined(HAVE_MPIUNI) && ArrowLaunchedProcesses() > 1);
}

/* Or else a PETSc without MPI refuses to start there */
static inline PetscErrorCode ArrowAllowAnyLaunch(void)
{
  return ArrowIsLaunchedWithoutMPI() ? PetscOptionsSetValue(NULL, "-mpiuni-allow-multiprocess-launch", NULL) : PETSC_SUCCESS;
}
