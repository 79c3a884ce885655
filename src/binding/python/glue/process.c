/* Starting PETSc inside someone else's process, and keeping its errors for Python. */
#include "binding/python/glue/glue.h"
#include "sys/launch.h"
#include <signal.h>
#if defined(_OPENMP)
  #include <omp.h>
#endif
#if ARROW_HAVE_SLEPC
  #include <slepcsys.h>
#endif

volatile int GlueStopFlag  = 0;
const char   GlueVersion[] = ARROW_VERSION;
const int    GlueSizes[3]  = {sizeof(PetscInt), sizeof(PetscReal), sizeof(PetscScalar)};

static PetscBool ownsPetsc = PETSC_FALSE;
static char      cause[2048];

/* MPI leaves variables behind that would make a later mpiexec take itself for a rank, and ArrowForgetLaunch() removes some */
static void RestoreEnvironment(char *saved[])
{
  for (int t = 0; environ[t];) {
    char      name[256];
    PetscBool isOld = PETSC_FALSE;

    (void)snprintf(name, sizeof(name), "%.*s", (int)strcspn(environ[t], "="), environ[t]);
    for (char **old = saved; *old; old++) isOld = (PetscBool)(isOld || !strncmp(*old, environ[t], strcspn(environ[t], "=") + 1));
    if (isOld || !getenv(name) || unsetenv(name)) t++;
  }
  for (char **old = saved; *old; old++) {
    char *const equals = strchr(*old, '=');

    if (equals) *equals = 0;
    if (equals && !getenv(*old)) (void)setenv(*old, equals + 1, 0);
    free(*old);
  }
  free((void *)saved);
}

static char **SaveEnvironment(void)
{
  size_t count = 0;

  while (environ[count]) count++;
  char **const saved = (char **)calloc(count + 1, sizeof(char *));

  for (size_t t = 0; saved && t < count; t++) saved[t] = strdup(environ[t]);
  return saved;
}

static PetscBool HasMPI(int (*query)(int *))
{
  int answer = 0;

  return (PetscBool)(!query(&answer) && answer);
}

int GlueHasEnded(void)
{
  return PetscFinalizeCalled || HasMPI(MPI_Finalized);
}

int GlueAllowsOtherThreads(void)
{
#if defined(PETSC_HAVE_MPIUNI)
  return 1;
#else
  int level;

  return !MPI_Query_thread(&level) && level >= MPI_THREAD_SERIALIZED;
#endif
}

static _Thread_local int teamSize;

static void RunOnLimitedTeam(void (*work)(void *), void *context, PETSC_UNUSED unsigned threads, PETSC_UNUSED unsigned flags)
{
#if defined(_OPENMP)
  #pragma omp parallel num_threads(teamSize)
#endif
  work(context);
}

int GlueGetThreadLimit(void)
{
#if defined(_OPENMP)
  return omp_get_max_threads() < omp_get_num_procs() ? omp_get_max_threads() : 0;
#else
  return 0;
#endif
}

PetscErrorCode GlueLimitThreads(int limit)
{
  teamSize = limit;
  return PetscArrowBorrowThreads(limit ? RunOnLimitedTeam : NULL);
}

static PetscErrorCode StartPetsc(PetscBool isWorker)
{
  struct sigaction handlers[NSIG];
  char **const     saved = SaveEnvironment();

  if (!saved) return PETSC_ERR_MEM;
  for (int number = 1; number < NSIG; number++) (void)sigaction(number, NULL, &handlers[number]);
  if (isWorker || !ArrowLaunchedProcesses() || ArrowDescendsFromRank()) ArrowForgetLaunch();
  /* A forked worker has its parent's MPI, whose other ranks would never answer */
  if (isWorker && HasMPI(MPI_Initialized)) PETSC_COMM_WORLD = MPI_COMM_SELF;
  /* Alone, Open MPI needs neither its daemon nor a search for networks */
  if (!ArrowLaunchedProcesses()) {
    (void)setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    (void)setenv("OMPI_MCA_pml", "ob1", 0);
    (void)setenv("OMPI_MCA_btl", "self", 0);
  }
  /* Any of Python's threads may call, one at a time */
  PETSC_MPI_THREAD_REQUIRED  = MPI_THREAD_SERIALIZED;
  const PetscErrorCode error = ArrowAllowAnyLaunch() ? PETSC_ERR_LIB : PetscInitializeNoArguments();

  for (int number = 1; number <= SIGSYS; number++) (void)sigaction(number, &handlers[number], NULL);
  RestoreEnvironment(saved);
  ownsPetsc = (PetscBool)!error;
  return error;
}

PetscErrorCode GlueInitialize(int isWorker)
{
  if (HasMPI(MPI_Finalized)) return PETSC_ERR_ORDER;
  const PetscErrorCode error = PetscInitializeCalled ? PETSC_SUCCESS : StartPetsc((PetscBool)isWorker);

  return error ? error : PetscArrowInitializePackage();
}

PetscErrorCode GlueFinalize(void)
{
  if (!ownsPetsc || GlueHasEnded()) return PETSC_SUCCESS;
#if ARROW_HAVE_SLEPC
  if (SlepcInitializeCalled) PetscCall(SlepcFinalize());
#endif
  return PetscFinalize();
}

static PetscErrorCode KeepCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type, const char *message,
                                PETSC_UNUSED void *context)
{
  if (type != PETSC_ERROR_REPEAT) (void)snprintf(cause, sizeof(cause), "%s", message);
  return type != PETSC_ERROR_REPEAT && ArrowIsOutOfMemory(error, message) ? PETSC_ERR_MEM : error;
}

void GlueCatchErrors(void)
{
  cause[0] = 0;
  (void)PetscPushErrorHandler(KeepCause, NULL);
}

const char *GlueEndCatching(PetscErrorCode error, const char *message[])
{
  (void)PetscPopErrorHandler();
  *message = cause;
  if (error == PETSC_ERR_MEM) return "MemoryError";
  if (error == PETSC_ERR_SIG) return "KeyboardInterrupt";
  if (error == PETSC_ERR_ARG_OUTOFRANGE || error == PETSC_ERR_ARG_WRONG || error == PETSC_ERR_ARG_SIZ || error == PETSC_ERR_ARG_INCOMP ||
      error == PETSC_ERR_USER_INPUT)
    return "ValueError";
  return "RuntimeError";
}
