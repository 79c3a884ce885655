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

/* Either may bring files of ids with it */
static PetscBool Overwrites(const char output[], const char input[])
{
  static const char *const suffixes[] = {".ids", ".column_ids"};
  char                     outputIds[LENGTH], inputIds[LENGTH];

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(suffixes); t++) {
    (void)snprintf(outputIds, sizeof(outputIds), "%s%s", output, suffixes[t]);
    (void)snprintf(inputIds, sizeof(inputIds), "%s%s", input, suffixes[t]);
    if (IsSameFile(outputIds, input) || IsSameFile(output, inputIds)) return PETSC_TRUE;
  }
  return IsSameFile(output, input);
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
  char x[PETSC_MAX_PATH_LEN], saved[PETSC_MAX_PATH_LEN], mass[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(ToolGetPath("-x", x));
  PetscCall(ToolGetPath("-mass", mass));
  PetscCall(ToolGetPath("-load", saved));
  const char *const inputs[] = {input->name, x, saved, mass};
  int               found[]  = {WhyNotWritable(path), -1};

  for (int t = 0; t < (int)PETSC_STATIC_ARRAY_LENGTH(inputs); t++) {
    if (inputs[t][0] && Overwrites(path, inputs[t])) found[1] = t;
  }
  /* Rank 0 writes */
  PetscCallMPI(MPI_Bcast(found, 2, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(found[1] < 0, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "%s: writing it would overwrite the input %s; choose another name", path,
             inputs[found[1]]);
  PetscCheck(!found[0], PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "%s: cannot write: %s", path, strerror(found[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolNameAfterInput(const ToolInput *input, const char ending[], char path[PETSC_MAX_PATH_LEN])
{
  const char *slash = strrchr(input->name, '/');

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(path, slash ? slash + 1 : input->name, PETSC_MAX_PATH_LEN));
  path[strcspn(path, ".:")] = 0;
  PetscCall(PetscStrlcat(path, ending, PETSC_MAX_PATH_LEN));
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

PetscErrorCode ToolWriteValues(PetscInt count, const PetscScalar values[], const char path[])
{
  Mat          W;
  PetscScalar *w;

  PetscFunctionBegin;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, count, 1, NULL, &W));
  PetscCall(MatDenseGetArrayWrite(W, &w));
  PetscCall(PetscArraycpy(w, values + W->rmap->rstart, W->rmap->n));
  PetscCall(MatDenseRestoreArrayWrite(W, &w));
  PetscCall(PetscArrowWriteDense(W, NULL, path));
  PetscCall(MatDestroy(&W));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *WithoutDotSlash(const char path[])
{
  while (!strncmp(path, "./", 2)) path += 2;
  return path;
}

PetscErrorCode ToolRefuseSameOutput(const char *const options[])
{
  char a[PETSC_MAX_PATH_LEN], b[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  for (; *options; options++) {
    PetscCall(ToolGetPath(*options, a));
    for (const char *const *other = options + 1; *other && a[0]; other++) {
      PetscCall(ToolGetPath(*other, b));
      PetscCheck(strcmp(WithoutDotSlash(a), WithoutDotSlash(b)) != 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP,
                 "%s and %s must name different files", *options, *other);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
