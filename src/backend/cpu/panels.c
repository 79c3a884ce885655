#include "backend/cpu/panels.h"
#if defined(__linux__)
  #include <sys/mman.h>
#endif

enum { HUGE_PAGE = 2 << 20 };

/* Panels are read at random, so they ask for huge pages */
PetscErrorCode ArrowAllocatePanels(size_t size, char **allocation, size_t *allocated, char **start)
{
  const size_t unit = size >= HUGE_PAGE ? HUGE_PAGE : ARROW_LINE, rounded = (size + unit - 1) / unit * unit;

  PetscFunctionBegin;
  PetscCall(PetscFree(*allocation));
  *allocated = rounded + unit;
  PetscCall(PetscMalloc1(*allocated, allocation));
  *start = *allocation + -(uintptr_t)*allocation % unit;
#if defined(MADV_HUGEPAGE)
  if (unit == HUGE_PAGE && madvise(*start, rounded, MADV_HUGEPAGE)) PetscCall(PetscInfo(NULL, "Huge pages are not available\n"));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  char  *start;
  size_t pages;
} Pages;

static void TouchPiece(const void *context, PETSC_UNUSED int part, ArrowPiece piece)
{
  const Pages *p = (const Pages *)context;

  for (size_t t = ArrowShareStart(p->pages, piece.first, piece.whole); t < ArrowShareStart(p->pages, piece.end, piece.whole); t++)
    p->start[t * HUGE_PAGE] = 0;
}

void ArrowTouchPanels(int parts, size_t runBytes, size_t size, char *start)
{
  Pages pages = {.pages = size / HUGE_PAGE};

  pages.start = start;
  if (parts > 1 && pages.pages > 1 && runBytes < (size_t)2 * HUGE_PAGE) ArrowRunPieces(parts, ARROW_MOST_PIECES, TouchPiece, &pages);
}

void ArrowStoreTile(const ArrowKernels *kernels, const PetscScalar *panel, PetscInt rows, PetscInt t, PetscInt first, PetscInt end,
                    const ArrowOperands *operands)
{
  const int flags = (t == first ? ARROW_RUN_FIRST : 0) | (t + 1 == end ? ARROW_RUN_LAST : 0) |
                    (ArrowStreams(rows, operands->k * sizeof(PetscScalar)) ? ARROW_STREAM : 0);

  kernels->store(panel, ArrowRowsInTile(rows, t), operands->k, flags, operands->y + (size_t)t * ARROW_TILE, operands->ldy);
}
