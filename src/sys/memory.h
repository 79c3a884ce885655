/* How much memory a rank can count on. */
#pragma once

#include "sys/compat.h"
#include <sys/resource.h>
#include <unistd.h>

/* Its share of its node's, within any limit on its address space. Collective. */
static inline PetscErrorCode ArrowMemoryOfRank(MPI_Comm comm, double *bytes)
{
  MPI_Comm      node;
  PetscMPIInt   sharing;
  struct rlimit limit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &sharing));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE) / sharing;
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) *bytes = PetscMin(*bytes, (double)limit.rlim_cur);
  PetscFunctionReturn(PETSC_SUCCESS);
}
