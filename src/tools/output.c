/* Output paths are checked before the work starts, so that neither the work nor an input is lost. */
#include "tools/tool.h"
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LENGTH = PETSC_MAX_PATH_LEN + 64 };

static PetscBool IsSameFile(const char a[], const char b[])
{
  struct stat x, y;

  return (PetscBool)(!stat(a, &x) && !stat(b, &y) && S_ISREG(x.st_mode) && x.st_dev == y.st_dev && x.st_ino == y.st_ino);
}

/* Either may bring a file of ids with it */
static PetscBool Overwrites(const char output[], const char input[])
{
  char outputIds[LENGTH], inputIds[LENGTH];

  (void)snprintf(outputIds, sizeof(outputIds), "%s.ids", output);
  (void)snprintf(inputIds, sizeof(inputIds), "%s.ids", input);
  return (PetscBool)(IsSameFile(output, input) || IsSameFile(outputIds, input) || IsSameFile(output, inputIds));
}

/* The errno that writing would give, or 0. A file is written beside its name and then renamed, so its folder must be writable. */
static int WhyNotWritable(const char path[])
{
  const char *const slash = strrchr(path, '/');
  char              folder[LENGTH];
  struct stat       status;

  if (!stat(path, &status)) {
    if (S_ISDIR(status.st_mode)) return EISDIR;
    if (!S_ISREG(status.st_mode)) return access(path, W_OK) ? errno : 0;
  } else if (errno != ENOENT) return errno;
  (void)snprintf(folder, sizeof(folder), "%.*s.", slash ? (int)(slash - path) + 1 : 0, path);
  return access(folder, W_OK | X_OK) ? errno : 0;
}

PetscErrorCode ToolCheckOutput(const ToolInput *input, const char path[])
{
  char x[PETSC_MAX_PATH_LEN], saved[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(ToolGetPath("-x", x));
  PetscCall(ToolGetPath("-load", saved));
  const char *const inputs[] = {input->name, x, saved};
  int               found[]  = {WhyNotWritable(path), -1};

  for (int t = 0; t < 3; t++) {
    if (inputs[t][0] && Overwrites(path, inputs[t])) found[1] = t;
  }
  /* Rank 0 writes */
  PetscCallMPI(MPI_Bcast(found, 2, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(found[1] < 0, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "%s: writing it would overwrite the input %s; choose another name", path,
             inputs[found[1]]);
  PetscCheck(!found[0], PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "%s: cannot write: %s", path, strerror(found[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolGetOutput(const ToolInput *input, const char option[], PetscBool isDense, char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBegin;
  PetscCall(ToolGetPath(option, path));
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ToolCheckOutput(input, path));
  if (isDense) PetscCall(PetscArrowCheckDenseName(PETSC_COMM_WORLD, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolWriteFeatures(const ToolInput *input, Mat X, MatArrowPrecision precision, const char path[])
{
  PetscFunctionBegin;
  ToolProgress("writing %s", path);
  PetscCall(PetscArrowWriteFeatures(input->A, X, precision, path));
  ToolProgress(NULL);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
