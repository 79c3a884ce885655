/* Panels: their memory, and their way out to the caller's. */
#pragma once

#include "backend/cpu/tiles.h"
#include "multiply/engine.h"
#include "sys/cache.h"

enum { ARROW_HUGE_PAGE = 2 << 20 };

/* Replaces *allocation by one of *allocated bytes, in which `size` bytes begin at the aligned address *start */
PETSC_INTERN PetscErrorCode ArrowAllocateAligned(size_t size, char **allocation, size_t *allocated, char **start);
/* Gives the whole pages among these bytes back to the system. Their contents are lost. */
PETSC_INTERN void ArrowDiscardPages(char *start, size_t size);
/* Writes tile t of the run [first, end) to a y of so many rows; `panel` must have the previous tile's last strip before it */
PETSC_INTERN void ArrowStoreTile(const ArrowKernels *kernels, const PetscScalar *panel, PetscInt rows, PetscInt t, PetscInt first,
                                 PetscInt end, const ArrowOperands *operands);

static inline size_t ArrowWholeLines(size_t bytes)
{
  return (bytes + ARROW_LINE - 1) / ARROW_LINE * ARROW_LINE;
}

/* Whether so many rows would not stay in cache anyway, so that they are better written past it */
static inline PetscBool ArrowStreams(PetscInt rows, size_t rowBytes)
{
  return (PetscBool)(rows * rowBytes > 8 * ArrowCacheBytes() && ArrowStreamingPays());
}
