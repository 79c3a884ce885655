/* What threads must keep: the results, who calls a user's sigma, and a forked child. The other cases run with threads by option. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include "suite.h"
#include "sys/cgroup.h"
#include "sys/aij.h"
#include <dirent.h>
#include <pthread.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

static PetscErrorCode HalveOnCaller(const MatArrowPanel *panel, void *caller)
{
  if (!pthread_equal(pthread_self(), *(pthread_t *)caller)) abort();
  for (PetscInt t = 0; t < panel->rows * panel->k; t++) panel->values[t] /= 2;
  return PETSC_SUCCESS;
}

/* A product of every kind, each on the last one's result */
static PetscErrorCode MultiplyInEveryWay(Mat A, PetscInt k, Mat *Y)
{
  pthread_t self = pthread_self();
  Mat       X, AX;

  PetscCall(ToolCreateRandom(A->cmap, k, 1, &X));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &AX));
  PetscCall(MatTransposeMatMult(A, AX, MAT_INITIAL_MATRIX, PETSC_DEFAULT, Y));
  PetscCall(MatArrowIterate(A, 3, MatArrowSigmaReLU, NULL, *Y));
  PetscCall(MatArrowIterate(A, 2, HalveOnCaller, &self, *Y));
  PetscCall(MatDestroy(&AX));
  return MatDestroy(&X);
}

CASE(input_threads_repeat)
{
  char text[4096];
  Mat  aij, A, Y[2];

  PetscCall(LoadInput(&aij));
  for (PetscInt k = 2; k < 20; k += 9) {
    for (int t = 0; t < 2; t++) {
      PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
      PetscCall(MatArrowSetKernel(A, MAT_ARROW_KERNEL_PORTABLE));
      PetscCall(MultiplyInEveryWay(A, k, &Y[t]));
      PetscCall(ViewToText((PetscObject)A, sizeof(text), text));
      CHECK(Rank() || strstr(text, " threads, the busiest"));
      PetscCall(MatDestroy(&A));
    }
    PetscCall(CheckIdentical(Y[1], Y[0]));
    for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&Y[t]));
  }
  return MatDestroy(&aij);
}

/* On one rank. The child gets the very same result, although it has no threads. */
CASE(input_forked_child)
{
  Mat A, Y[2];
  int status;

  PetscCall(LoadInput(&A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(MultiplyInEveryWay(A, 8, &Y[0]));
  const pid_t child = fork();

  if (!child) _exit(MultiplyInEveryWay(A, 8, &Y[1]) || CheckIdentical(Y[1], Y[0]));
  CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
  PetscCall(MatDestroy(&Y[0]));
  return MatDestroy(&A);
}

/* The sum of the numbers of the process's threads, which changes if one is replaced. All must be free to use the caller's cores. */
static PetscErrorCode InspectThreads(long *sum)
{
  DIR *const folder = opendir("/proc/self/task");
  cpu_set_t  callers, cores;

  CHECK(folder && !sched_getaffinity(0, sizeof(callers), &callers));
  *sum = 0;
  for (const struct dirent *entry; (entry = readdir(folder));) {
    const long thread = strtol(entry->d_name, NULL, 10);

    CHECK(!sched_getaffinity((pid_t)thread, sizeof(cores), &cores) && CPU_EQUAL(&cores, &callers));
    *sum += thread;
  }
  CHECK(!closedir(folder));
  return PETSC_SUCCESS;
}

/* A product that needs fewer threads must not end the others */
CASE(input_threads_stay)
{
  Mat  A[2], Y;
  long before = 0, after = 0;

  PetscCall(LoadInput(&A[0]));
  PetscCall(MatConvert(A[0], MATARROW, MAT_INPLACE_MATRIX, &A[0]));
  PetscCall(MatDuplicate(A[0], MAT_COPY_VALUES, &A[1]));
  PetscCall(MatArrowSetThreads(A[1], 2));
  for (int t = 0; t < 3; t++) {
    PetscCall(MultiplyInEveryWay(A[t % 2], 8, &Y));
    PetscCall(MatDestroy(&Y));
    PetscCall(InspectThreads(t ? &after : &before));
  }
  CHECK(after == before);
  PetscCall(MatDestroy(&A[1]));
  return MatDestroy(&A[0]);
}

static PetscErrorCode CheckProductAndStep(Mat A, Mat aij)
{
  Mat X, expected;

  PetscCall(CheckBlockProduct(A, aij, PETSC_FALSE, 9));
  PetscCall(ToolCreateRandom(A->cmap, 4, 1, &X));
  PetscCall(MultiplyByColumns(aij, PETSC_FALSE, X, &expected));
  PetscCall(MatArrowIterate(A, 1, NULL, NULL, X));
  PetscCall(CheckClose(X, expected));
  PetscCall(MatDestroy(&expected));
  return MatDestroy(&X);
}

/* The matrix has no weights until the last row gets one, and then that row gets a new entry */
CASE(input_threads_see_edits)
{
  ArrowAIJ aij;
  Mat      both[2];

  PetscCall(LoadInput(&both[0]));
  PetscCall(ArrowAIJGet(both[0], &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt e = 0; e < aij.block[b].entries; e++) aij.block[b].value[e] = 1;
  }
  PetscCall(MatConvert(both[0], MATARROW, MAT_INITIAL_MATRIX, &both[1]));
  PetscCall(CheckProductAndStep(both[1], both[0]));
  const PetscInt last = both[0]->rmap->N - 1, columns[] = {last - 1, last - 7};

  for (int edit = 0; edit < 2; edit++) {
    for (int t = 0; t < 2; t++) {
      if (Rank() == Ranks() - 1) PetscCall(MatSetValue(both[t], last, columns[edit], 3, INSERT_VALUES));
      PetscCall(Assemble(both[t]));
    }
    PetscCall(CheckProductAndStep(both[1], both[0]));
  }
  PetscCall(MatDestroy(&both[1]));
  return MatDestroy(&both[0]);
}

CASE(print_threads)
{
  Mat      A;
  PetscInt threads;

  PetscCall(RandomMatrix(PETSC_TRUE, &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(MatArrowGetThreads(A, &threads));
  PetscCall(PetscPrintf(WORLD, "threads %" PetscInt_FMT "\n", threads));
  CHECK_ERROR(MatArrowSetThreads(A, -7), "-mat_arrow_threads -7");
  return MatDestroy(&A);
}

/* Of a file system that -root stands in for */
CASE(print_limits)
{
  char root[PETSC_MAX_PATH_LEN] = "";

  PetscCall(PetscOptionsGetString(NULL, NULL, "-root", root, sizeof(root), NULL));
  return PetscPrintf(WORLD, "limits %g %g\n", ArrowCgroupLimit(root, ARROW_CGROUP_CORES), ArrowCgroupLimit(root, ARROW_CGROUP_BYTES));
}
