#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include "sys/threads.h"
#include "sys/cgroup.h"
#if defined(_OPENMP)
  #include <omp.h>
#endif
#if defined(__linux__)
  #include <link.h>
#endif
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

/* ThreadSanitizer cannot see into GNU OpenMP, so it is told where the threads meet */
#if defined(__SANITIZE_THREAD__)
  #include <sanitizer/tsan_interface.h>
  #define UNWATCHED __attribute__((no_sanitize_thread))
#else
  #define UNWATCHED
  #define __tsan_acquire(address) (void)(address) /* NOLINT(bugprone-reserved-identifier) */
  #define __tsan_release(address) (void)(address) /* NOLINT(bugprone-reserved-identifier) */
#endif

/* GNU OpenMP would wait there for its parent's threads */
static PetscBool isForkedChild = PETSC_FALSE;

static void NoteFork(void)
{
  isForkedChild = PETSC_TRUE;
}

#if defined(__linux__)
/* Libraries are listed in the order in which they were loaded, and one comes before those that it brings along */
static int CompareWithOpenMP(struct dl_phdr_info *library, PETSC_UNUSED size_t size, PETSC_UNUSED void *context)
{
  return strstr(library->dlpi_name, "libgomp") ? 1 : strstr(library->dlpi_name, "libpetscarrow") ? -1 : 0;
}

/* Whether a forked child is loading this library, with an OpenMP that its parent may have used */
static PetscBool InheritsOpenMP(void)
{
  enum { FLAGS_FIELD = 7, FORKED_WITHOUT_EXEC = 0x40 };
  char        text[512] = "";
  FILE *const file      = fopen("/proc/self/stat", "r");
  const char *field     = file && fgets(text, sizeof(text), file) ? strrchr(text, ')') : NULL;

  if (file) (void)fclose(file);
  for (int t = 0; t < FLAGS_FIELD && field; t++) field = strchr(field + 1, ' ');
  return (PetscBool)(field && strtoul(field, NULL, 10) & FORKED_WITHOUT_EXEC && dl_iterate_phdr(CompareWithOpenMP, NULL) > 0);
}
#endif

/* Where the user has said anything of binding, if only "false", it is left to OpenMP */
static PetscBool mayMoveThreads = PETSC_TRUE;

__attribute__((constructor)) static void InspectProcess(void)
{
#if defined(__linux__)
  isForkedChild = InheritsOpenMP();
#endif
  mayMoveThreads = (PetscBool)(!getenv("OMP_PROC_BIND") && !getenv("OMP_PLACES") && !getenv("GOMP_CPU_AFFINITY"));
  (void)pthread_atfork(NULL, NULL, NoteFork);
}

PetscBool ArrowIsForkedChild(void)
{
  return isForkedChild;
}

/* Linux often starts a thread on the core of the one that made it, although another is idle. The two then spin in turn for whole time
   slices. So each worker but the first leaves the caller's core. It gets its choice of cores back at once, so this binds nothing. */
static void KeepApart(PETSC_UNUSED int worker, PETSC_UNUSED int workers, PETSC_UNUSED atomic_int *callersCore)
{
#if defined(CPU_COUNT)
  const int core = sched_getcpu();
  cpu_set_t allowed, others;

  if (!worker) *callersCore = core;
  if (!worker || !mayMoveThreads || core != *callersCore || sched_getaffinity(0, sizeof(allowed), &allowed) ||
      CPU_COUNT(&allowed) < workers)
    return;
  others = allowed;
  /* Read again, as the caller may just have been moved away itself */
  CPU_CLR(*callersCore, &others);
  if (!sched_setaffinity(0, sizeof(others), &others)) (void)sched_setaffinity(0, sizeof(allowed), &allowed);
#endif
}

/* GNU OpenMP ends the threads that a smaller team leaves out, and starts new ones for the next larger team. So a team shrinks only when
   it has long been too large. */
static int TeamFor(int workers)
{
  enum { PATIENCE = 1000 };
  static _Thread_local int team = 0, tooLarge = 0;

  tooLarge = workers < team && tooLarge < PATIENCE ? tooLarge + 1 : 0;
  if (!tooLarge) team = workers;
  return team;
}

UNWATCHED static void RunOnThreads(int workers, ArrowWorkerFn *run, const void *context)
{
  static char            start, end;
  atomic_int             callersCore;
  PETSC_UNUSED const int team = TeamFor(workers);

  KeepApart(0, workers, &callersCore);
  __tsan_release(&start);
#if defined(_OPENMP)
  #pragma omp parallel for num_threads(team) schedule(static, 1)
#endif
  for (int worker = 0; worker < workers; worker++) {
    __tsan_acquire(&start);
    KeepApart(worker, workers, &callersCore);
    run(context, worker, workers);
    __tsan_release(&end);
  }
  __tsan_acquire(&end);
}

static _Thread_local PetscArrowTeamFn *borrowedTeam = NULL;

/*@C
  PetscArrowBorrowThreads - Makes this thread's further calls run on another library's threads

  Not Collective

  Input Parameter:
. team - gets the work, its context and two zeros; `NULL` goes back to OpenMP

  Note:
  A library that brings its own OpenMP has idle threads that spin on the cores that ours need, and ours do the same to it. Give this that
  library's `GOMP_parallel()`. `MatArrowSetThreads()` still says how the work is shared out, and the result does not depend on the team's
size.

  Level: developer

.seealso: `MatArrowSetThreads()`
@*/
PetscErrorCode PetscArrowBorrowThreads(PetscArrowTeamFn *team)
{
  borrowedTeam = team;
  return PETSC_SUCCESS;
}

typedef struct {
  int            workers;
  ArrowWorkerFn *run;
  const void    *context;
  pthread_t      caller;
  atomic_int     next;
} Loan;

static void RunOnBorrowedThread(void *context)
{
  Loan *const loan = (Loan *)context;

  if (pthread_equal(pthread_self(), loan->caller)) loan->run(loan->context, 0, loan->workers);
  for (int worker = loan->next++; worker < loan->workers; worker = loan->next++) loan->run(loan->context, worker, loan->workers);
}

void ArrowRunWorkers(int workers, ArrowWorkerFn *run, const void *context)
{
  if (workers <= 1 || isForkedChild) {
    for (int worker = 0; worker < workers; worker++) run(context, worker, workers);
  } else if (borrowedTeam) borrowedTeam(RunOnBorrowedThread, &(Loan){workers, run, context, pthread_self(), 1}, 0, 0);
  else RunOnThreads(workers, run, context);
}

typedef struct {
  size_t        n;
  ArrowShareFn *run;
  const void   *context;
} Shares;

static void RunShareOfWorker(const void *context, int worker, int workers)
{
  const Shares *s = (const Shares *)context;

  s->run(s->context, worker, ArrowShareStart(s->n, worker, workers), ArrowShareStart(s->n, worker + 1, workers));
}

void ArrowRunShares(int workers, size_t n, ArrowShareFn *run, const void *context)
{
  ArrowRunWorkers(workers, RunShareOfWorker, &(Shares){n, run, context});
}

typedef struct {
  int           each;
  ArrowPieceFn *run;
  const void   *context;
  atomic_int   *taken; /* how many of each worker's */
} Pieces;

/* A worker's share is cut into each * each equal ones, of which its last n pieces take n * n */
static ArrowPiece PieceOfWorker(int worker, int workers, int each, int piece)
{
  const int end = (worker + 1) * each * each, left = each - piece;

  return (ArrowPiece){worker * each + piece, end - left * left, end - (left - 1) * (left - 1), workers * each * each};
}

/* Its own from the front, and then its successor's from the back. With one taker at each end, a count keeps them apart. */
static void RunPiecesOfWorker(const void *context, int worker, int workers)
{
  const Pieces *p = (const Pieces *)context;

  for (int owner = worker; owner < worker + PetscMin(workers, 2); owner++) {
    for (int t = 0; t < p->each; t++) {
      if (atomic_fetch_add_explicit(&p->taken[owner % workers], 1, memory_order_relaxed) >= p->each) break;
      p->run(p->context, worker, PieceOfWorker(owner % workers, workers, p->each, owner == worker ? t : p->each - 1 - t));
    }
  }
}

void ArrowRunPieces(int workers, int each, ArrowPieceFn *run, const void *context)
{
  atomic_int taken[workers];

  for (int worker = 0; worker < workers; worker++) atomic_init(&taken[worker], 0);
  ArrowRunWorkers(workers, RunPiecesOfWorker, &(Pieces){each, run, context, taken});
}

int ArrowSetOpenMPThreads(int threads)
{
#if defined(_OPENMP)
  const int before = omp_get_max_threads();

  omp_set_num_threads(threads);
  return before;
#else
  return threads;
#endif
}

int ArrowLimitNesting(int levels)
{
#if defined(_OPENMP)
  const int before = omp_get_max_active_levels();

  omp_set_max_active_levels(levels);
  return before;
#else
  return levels;
#endif
}

static int UsableCores(void)
{
  static double quota = 0;
  long          cores = sysconf(_SC_NPROCESSORS_ONLN);
#if defined(CPU_COUNT)
  cpu_set_t allowed;

  if (!sched_getaffinity(0, sizeof(allowed), &allowed)) cores = CPU_COUNT(&allowed);
#endif
#if defined(_OPENMP)
  /* OpenMP has then bound the caller to the first of its places */
  if (omp_get_proc_bind() != omp_proc_bind_false && omp_get_num_places()) {
    cores = 0;
    for (int place = 0; place < omp_get_num_places(); place++) cores += omp_get_place_num_procs(place);
    cores = PetscMin(cores, omp_get_num_procs());
  }
#endif
  if (quota == 0) quota = ArrowCgroupLimit("", ARROW_CGROUP_CORES);
  return (int)PetscClipInterval(floor(quota + 0.5), 1, (double)PetscMax(cores, 1));
}

int ArrowThreadsOfSetting(PetscInt setting)
{
  const char *const variable = getenv("OMP_NUM_THREADS");
  const long        named    = variable ? strtol(variable, NULL, 10) : 0;

  if (!ARROW_HAVE_OPENMP) return 1;
  if (setting > 0) return (int)setting;
  if (named > 0) return (int)PetscMin(named, UsableCores());
  return setting == MAT_ARROW_ALL_CORES ? UsableCores() : 1;
}
