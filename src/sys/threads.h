/* Threads. Work is shared among a fixed number of *workers*, and a result depends on that number alone, not on which threads run them. */
#pragma once

#include "sys/compat.h"

enum { ARROW_MOST_THREADS = 1024 };

/* It must not call MPI or PETSc, except in worker 0 */
typedef void ArrowWorkerFn(const void *context, int worker, int workers);

/* Runs each worker on a thread of its own, and worker 0 on the caller's. Without OpenMP, or in a forked child, they run in turn. */
PETSC_INTERN void ArrowRunWorkers(int workers, ArrowWorkerFn *run, const void *context);
/* The same for a loop over n things, of which each worker gets an even share */
typedef void      ArrowShareFn(const void *context, int worker, size_t first, size_t end);
PETSC_INTERN void ArrowRunShares(int workers, size_t n, ArrowShareFn *run, const void *context);
/* Finer shares, for work whose cost is hard to foretell. Each worker runs `each` pieces, or as many as it gets to before the worker
   before it has finished and takes the rest. So a result must not depend on `worker`. A worker's pieces grow smaller, so that a few are
   enough for the workers to finish together. */
enum { ARROW_MOST_PIECES = 8 };
typedef struct {
  int number;
  int first, end, whole; /* it is that run of so many equal shares */
} ArrowPiece;
typedef void           ArrowPieceFn(const void *context, int worker, ArrowPiece piece);
PETSC_INTERN void      ArrowRunPieces(int workers, int each, ArrowPieceFn *run, const void *context);
PETSC_INTERN PetscBool ArrowIsForkedChild(void);
/* Sets how many levels of OpenMP regions may have threads, and returns the old number. With 0, another library's run on the caller alone.
 */
PETSC_INTERN int ArrowLimitNesting(int levels);
/* Sets how many threads another library's regions have, and returns the old number */
PETSC_INTERN int ArrowSetOpenMPThreads(int threads);
/* The threads that a setting of -mat_arrow_threads stands for */
PETSC_INTERN int ArrowThreadsOfSetting(PetscInt setting);

/* As many of the threads as get work enough to pay for waking them. The unit is about a nonzero times one number. */
static inline int ArrowWorkersFor(int threads, double work)
{
  return (int)PetscClipInterval(work / 16384, 1, PetscMax(threads, 1));
}

/* Where a worker's even share of n things starts */
static inline size_t ArrowShareStart(size_t n, int worker, int workers)
{
  return n / workers * worker + n % workers * worker / workers;
}
