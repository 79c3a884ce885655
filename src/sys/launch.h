/* Whether mpiexec or its like has started this process, which matters before PETSc is initialised. */
#pragma once

#include "sys/compat.h"
#include <unistd.h>

extern char **environ;

/* 0 without a launcher, and 1 if it does not say */
static inline long ArrowLaunchedProcesses(void)
{
  const char *const size = getenv("OMPI_COMM_WORLD_SIZE") ? getenv("OMPI_COMM_WORLD_SIZE") : getenv("PMI_SIZE");

  if (size) return strtol(size, NULL, 10);
  return getenv("PMIX_RANK") || getenv("PMI_RANK");
}

/* Whether each of several processes is on its own */
static inline PetscBool ArrowIsLaunchedWithoutMPI(void)
{
  return (PetscBool)(PetscDefined(HAVE_MPIUNI) && ArrowLaunchedProcesses() > 1);
}

/* Whether a file of a process has a line, or a string, that holds the text */
static inline PetscBool ArrowProcessShows(long process, const char name[], int separator, const char text[])
{
  char     *line  = NULL, path[64];
  size_t    size  = 0;
  PetscBool shows = PETSC_FALSE;

  (void)snprintf(path, sizeof(path), "/proc/%ld/%s", process, name);
  FILE *const file = fopen(path, "r");

  while (file && !shows && getdelim(&line, &size, separator, file) > 0) shows = (PetscBool)(strstr(line, text) != NULL);
  free(line);
  if (file) (void)fclose(file);
  return shows;
}

static inline long ArrowParentOf(long process)
{
  char text[512];

  (void)snprintf(text, sizeof(text), "/proc/%ld/stat", process);
  FILE *const file = fopen(text, "r");
  /* The name in brackets, a letter for the state, and then the parent */
  const char *const name = file && fgets(text, sizeof(text), file) ? strrchr(text, ')') : NULL;

  if (file) (void)fclose(file);
  return name && strlen(name) > 3 ? strtol(name + 3, NULL, 10) : 0;
}

/* Whether it has only inherited a rank's variables. A script between the launcher and the rank has those too, but no MPI. */
static inline PetscBool ArrowDescendsFromRank(void)
{
  const char *const variable = getenv("PMIX_RANK") ? "PMIX_RANK=" : "PMI_RANK=";

  for (long process = getppid(); process > 1 && ArrowProcessShows(process, "environ", 0, variable); process = ArrowParentOf(process)) {
    if (ArrowProcessShows(process, "maps", '\n', "/libmpi")) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Removes what would make MPI take a process that is no rank for one. Open MPI also aborts in a step of Slurm's that offers no PMI. */
static inline void ArrowForgetLaunch(void)
{
  static const char *const starts[] = {"PMI_",
                                       "PMIX_",
                                       "OMPI_COMM_",
                                       "OMPI_MCA_ess=",
                                       "OMPI_MCA_ess_base",
                                       "OMPI_MCA_orte_",
                                       "OMPI_MCA_pmix",
                                       "OMPI_MCA_mpi_oversubscribe",
                                       "OMPI_APP_",
                                       "OMPI_UNIVERSE_",
                                       "OMPI_FIRST_",
                                       "OMPI_NUM_APP_",
                                       "SLURM_"};
#if defined(OPEN_MPI)
  const size_t count = PETSC_STATIC_ARRAY_LENGTH(starts);
#else
  /* Other MPIs can find their peers by Slurm's variables alone */
  const size_t count = ArrowLaunchedProcesses() ? PETSC_STATIC_ARRAY_LENGTH(starts) : 0;
#endif

  for (size_t t = 0; environ[t];) {
    char   name[256];
    size_t s = 0;

    (void)snprintf(name, sizeof(name), "%.*s", (int)strcspn(environ[t], "="), environ[t]);
    /* These are the user's own settings */
    const PetscBool stays = (PetscBool)(strstr(name, "tmpdir_base") || strstr(name, "PMIX_MCA_"));

    while (s < count && strncmp(environ[t], starts[s], strlen(starts[s])) != 0) s++;
    if (s == count || stays || !getenv(name) || unsetenv(name)) t++;
  }
}

/* Or else a PETSc without MPI refuses to start there */
static inline PetscErrorCode ArrowAllowAnyLaunch(void)
{
  return ArrowIsLaunchedWithoutMPI() ? PetscOptionsSetValue(NULL, "-mpiuni-allow-multiprocess-launch", NULL) : PETSC_SUCCESS;
}
