/* libFuzzer on everything that reads a file. An error is a fine answer; a crash, a hang or a leak of PETSc memory is not. */
#include "tools/tool.h"
#include <unistd.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static char path[64];
static int  file;
static Mat  sample; /* the matrix of the saved decompositions among the seeds */

int LLVMFuzzerInitialize(PETSC_UNUSED int *argc, PETSC_UNUSED char ***argv)
{
  FILE *const temporary = tmpfile();

  if (!temporary) abort();
  file = fileno(temporary);
  (void)snprintf(path, sizeof(path), "/dev/fd/%d", file);
  PetscCall(PetscOptionsInsertString(NULL, "-no_signal_handler -malloc_debug -metis_read_format metis -mtx_read_format mtx "
                                           "-graph_read_undirected -graph_read_operator normalized -graph_read_largest_component "
                                           "-names_read_ids text -index_read_format edge_index -sides_read_two_sided"));
  PetscCall(PetscInitializeNoArguments());
  PETSC_STDERR = tmpfile(); /* for the readers' notes */
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_SELF, "share/sample.mtx", NULL, &sample, NULL));
  PetscCall(MatConvert(sample, MATARROW, MAT_INPLACE_MATRIX, &sample));
  return PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
}

static void Require(int condition)
{
  if (!condition) abort();
}

static void RequireReadOrRefused(PetscErrorCode error, Mat *A)
{
  Require(error ? !*A && (error == PETSC_ERR_FILE_READ || error == PETSC_ERR_FILE_UNEXPECTED) : *A != NULL);
  Require(!MatDestroy(A));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  static const char *const prefixes[] = {NULL, "metis_", "mtx_", "graph_", "names_", "index_", "sides_"};
  static int               runs;
  static PetscLogDouble    settled;
  PetscLogDouble           used;
  PetscInt64              *ids;
  Mat                      A, X;

  Require(!ftruncate(file, 0) && pwrite(file, data, size, 0) == (ssize_t)size);
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(prefixes); t++) {
    RequireReadOrRefused(PetscArrowReadMatrix(PETSC_COMM_SELF, path, prefixes[t], &A, &ids), &A);
    Require(!PetscFree(ids));
  }
  RequireReadOrRefused(PetscArrowReadDense(PETSC_COMM_SELF, path, PETSC_DECIDE, PETSC_DETERMINE, &A), &A);
  if (!PetscArrowReadGraph(PETSC_COMM_SELF, path, path, NULL, &A, &X)) Require(!MatDestroy(&A) && !MatDestroy(&X));
  (void)MatArrowLoadDecomposition(sample, path);
  /* PETSc's own tables fill during the first inputs */
  Require(!PetscMallocGetCurrentUsage(&used));
  if (++runs <= 1000) settled = used;
  Require(used < settled + 1e5);
  return 0;
}
