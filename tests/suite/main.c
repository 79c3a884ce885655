/* usage: suite -case NAME[,NAME...] [options] */
#include "suite.h"
#if ARROW_HAVE_SLEPC
  #include <slepcsys.h>
#else
  #define SlepcInitialize PetscInitialize
  #define SlepcFinalize   PetscFinalize
#endif

enum { MOST_CASES = 192 };

static struct {
  const char *name;
  PetscErrorCode (*run)(void);
} cases[MOST_CASES];
static int  ncases;
static char caught[2048];

void RegisterCase(const char name[], PetscErrorCode (*run)(void))
{
  cases[ncases].name  = name;
  cases[ncases++].run = run;
}

static PetscErrorCode Catch(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                            PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type, const char *message,
                            PETSC_UNUSED void *context)
{
  if (type != PETSC_ERROR_REPEAT) (void)snprintf(caught, sizeof(caught), "%s", message);
  return error;
}

#if defined(PETSC_USE_DEBUG)
/* An error leaves its callers on PETSc's stack */
static int depth;
#endif

PetscErrorCode StartCatching(void)
{
  caught[0] = 0;
#if defined(PETSC_USE_DEBUG)
  depth = petscstack.currentsize;
#endif
  return PetscPushErrorHandler(Catch, NULL);
}

PetscErrorCode StopCatching(PetscErrorCode error, const char call[], const char text[])
{
#if defined(PETSC_USE_DEBUG)
  petscstack.currentsize = depth;
  petscstack.hotdepth    = 0;
#endif
  PetscCall(PetscPopErrorHandler());
  PetscCheck(error, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s did not fail", call);
  PetscCheck(strstr(caught, text), PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s failed with '%s', which lacks '%s'", call, caught, text);
  return PETSC_SUCCESS;
}

PetscMPIInt Rank(void)
{
  PetscMPIInt rank;

  MPI_Comm_rank(WORLD, &rank);
  return rank;
}

PetscMPIInt Ranks(void)
{
  PetscMPIInt size;

  MPI_Comm_size(WORLD, &size);
  return size;
}

PetscErrorCode ForSeeds(PetscInt count, PetscErrorCode (*trial)(void))
{
  PetscInt first = 0;

  PetscCall(ToolGetCount("-seed", 0, &first));
  PetscCall(ToolGetCount("-trials", 1, &count));
  for (PetscInt seed = first; seed < first + count; seed++) {
    Reseed((uint64_t)seed * 1000 + (uint64_t)Ranks());
    PetscCall(PetscInfo(NULL, "Seed %" PetscInt_FMT "\n", seed));
    const PetscErrorCode error = trial();

    if (error) (void)fprintf(stderr, "Repeat this failure with -seed %d -trials 1\n", (int)seed);
    PetscCall(error);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CountEvent(const char name[], int *count)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  PetscCall(PetscLogEventGetId(name, &event));
  CHECK(event >= 0);
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count;
  return PETSC_SUCCESS;
}

PetscErrorCode LoadInput(Mat *A)
{
  char      name[PETSC_MAX_PATH_LEN];
  ToolInput input = {.name = name};

  PetscCall(ToolGetPath("-matrix", name));
  PetscCall(ToolRead(&input));
  *A = input.A;
  return PETSC_SUCCESS;
}

PetscErrorCode ViewToText(PetscObject object, size_t size, char text[])
{
  PetscViewer viewer;
  FILE       *file;

  PetscCall(PetscMemzero(text, size));
  file = fmemopen(text, size - 1, "w");
  PetscCall(PetscViewerASCIIOpenWithFILE(WORLD, file, &viewer));
  PetscCall(PetscViewerPushFormat(viewer, PETSC_VIEWER_ASCII_INFO));
  PetscCall(PetscObjectView(object, viewer));
  PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  CHECK(!fclose(file));
  return PETSC_SUCCESS;
}

static PetscErrorCode RunCases(void)
{
  char    *names[MOST_CASES];
  PetscInt n = MOST_CASES;

  PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscArrowInitializePackage());
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-case", names, &n, NULL));
  for (PetscInt t = 0; t < n; t++) {
    int c = 0;

    while (c < ncases && strcmp(cases[c].name, names[t]) != 0) c++;
    PetscCheck(c < ncases, WORLD, PETSC_ERR_ARG_WRONG, "No case %s", names[t]);
    PetscCall(cases[c].run());
    PetscCallMPI(MPI_Barrier(WORLD));
    PetscCall(PetscPrintf(WORLD, "ok %s\n", names[t]));
    PetscCall(PetscFree(names[t]));
  }
  return PETSC_SUCCESS;
}

int main(int argc, char *argv[])
{
  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(RunCases());
  PetscCall(SlepcFinalize());
  return 0;
}
