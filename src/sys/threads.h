/* Threads. Work is cut into a fixed number of *parts*, and a result depends on that number alone, not on which threads run them. */
#pragma once

#include "sys/compat.h"

/* It must not call MPI or PETSc, except in part 0 */
typedef void ArrowPartFn(const void *context, int part, int parts);

/* Runs each part on a thread of its own, and part 0 on the caller's. Without OpenMP, or in a forked child, they run in turn. */
PETSC_INTERN void ArrowRunParts(int parts, ArrowPartFn *run, const void *context);
/* The same for a loop over n things, of which each part gets an even share */
typedef void      ArrowShareFn(const void *context, int part, size_t first, size_t end);
PETSC_INTERN void ArrowRunShares(int parts, size_t n, ArrowShareFn *run, const void *context);
/* Finer shares, for work whose cost is hard to foretell. Each part runs `each` pieces, or as many as it gets to before the part
   before it has finished and takes the rest. So a result must not depend on `part`. A part's pieces grow smaller, so that a few are
   enough for the parts to finish together. */
enum { ARROW_MOST_PIECES = 8 };
typedef struct {
  int number;
  int first, end, whole; /* it is that run of so many equal shares */
} ArrowPiece;
typedef void           ArrowPieceFn(const void *context, int part, ArrowPiece piece);
PETSC_INTERN void      ArrowRunPieces(int parts, int each, ArrowPieceFn *run, const void *context);
PETSC_INTERN PetscBool ArrowIsForkedChild(void);
/* Sets how many levels of OpenMP regions may have threads, and returns the old number. With 0, another library's run on the caller alone.
 */
PETSC_INTERN int ArrowLimitNesting(int levels);
/* The threads that a setting of -mat_arrow_threads stands for */
PETSC_INTERN int ArrowThreadsOfSetting(PetscInt setting);

/* As many of the threads as get work enough to pay for waking them. The unit is about a nonzero times one number. */
static inline int ArrowPartsFor(int threads, double work)
{
  return (int)PetscClipInterval(work / 16384, 1, PetscMax(threads, 1));
}

/* Where a part's even share of n things starts */
static inline size_t ArrowShareStart(size_t n, int part, int parts)
{
  return n / parts * part + n % parts * part / parts;
}
