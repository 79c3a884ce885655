/* How much memory a rank can count on, and how much it holds. */
#pragma once

#include "sys/cgroup.h"
#include <sys/resource.h>
#include <unistd.h>
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

/* Its share of its node's or its control group's, within any limit on its address space. Collective. */
static inline PetscErrorCode ArrowMemoryOfRank(MPI_Comm comm, double *bytes)
{
  MPI_Comm      node;
  PetscMPIInt   sharing;
  struct rlimit limit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &sharing));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = fmin((double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE), ArrowCgroupLimit("", ARROW_CGROUP_BYTES)) / sharing;
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) *bytes = PetscMin(*bytes, (double)limit.rlim_cur);
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { ARROW_MANY_BYTES = 16 << 20 };

/* Before so many new bytes are written. What was freed often stays with the process, in holes too small for them, and always does once
   SuperLU_DIST is loaded. Below the bound, touching those pages again would cost more time than they are worth. */
static inline void ArrowReturnFreeMemory(PETSC_UNUSED double bytes)
{
#if defined(__GLIBC__)
  if (bytes >= ARROW_MANY_BYTES) (void)malloc_trim(0);
#endif
}

/* For -info */
static inline PetscErrorCode ArrowNoteMemory(PetscObject object, const char phase[])
{
  PetscLogDouble bytes;
  struct rusage  usage;

  PetscFunctionBegin;
  if (!PetscLogPrintInfo || getrusage(RUSAGE_SELF, &usage)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMemoryGetCurrentUsage(&bytes));
  PetscCall(
    PetscInfo(object, "After %s this rank holds %.1f MB, and has held %.1f\n", phase, bytes / 1e6, (double)usage.ru_maxrss * 1024 / 1e6));
  PetscFunctionReturn(PETSC_SUCCESS);
}
