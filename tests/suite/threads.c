/* What threads must keep: the results, who calls a user's sigma, and a forked child. The other cases run with threads by option. */
#include "suite.h"
#include <pthread.h>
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
