#include "backend/cpu/panels.h"
#if defined(__linux__)
  #include <sys/mman.h>
  #include <unistd.h>
#endif

/* Panels are read at random, so they ask for huge pages */
PetscErrorCode ArrowAllocateAligned(size_t size, char **allocation, size_t *allocated, char **start)
{
  const size_t unit = size >= ARROW_HUGE_PAGE ? ARROW_HUGE_PAGE : ARROW_LINE, rounded = (size + unit - 1) / unit * unit;

  PetscFunctionBegin;
  PetscCall(PetscFree(*allocation));
  *allocated = rounded + unit;
  PetscCall(PetscMalloc1(*allocated, allocation));
  *start = *allocation + -(uintptr_t)*allocation % unit;
#if defined(MADV_HUGEPAGE)
  if (unit == ARROW_HUGE_PAGE && madvise(*start, rounded, MADV_HUGEPAGE)) PetscCall(PetscInfo(NULL, "Huge pages are not available\n"));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowDiscardPages(PETSC_UNUSED char *start, PETSC_UNUSED size_t size)
{
#if defined(MADV_DONTNEED)
  const size_t page = (size_t)sysconf(_SC_PAGESIZE), before = -(uintptr_t)start % page;

  if (size >= before + page) (void)madvise(start + before, (size - before) / page * page, MADV_DONTNEED);
#endif
}

void ArrowStoreTile(const ArrowKernels *kernels, const PetscScalar *panel, PetscInt rows, PetscInt t, PetscInt first, PetscInt end,
                    const ArrowOperands *operands)
{
  const int flags = (t == first ? ARROW_RUN_FIRST : 0) | (t + 1 == end ? ARROW_RUN_LAST : 0) |
                    (ArrowStreams(rows, operands->k * sizeof(PetscScalar)) ? ARROW_STREAM : 0);

  kernels->store(panel, ArrowRowsInTile(rows, t), operands->k, flags, operands->y + (size_t)t * ARROW_TILE, operands->ldy);
}
