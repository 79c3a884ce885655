/* usage: steps FILE [-k 32] [-repeat 5] [-steps 12]

   Times a product in the caller's layout, and steps in the arrow layout, in turn. A step is a whole call, with X's way in and out,
   over the number of steps. It also runs on release 0.1.0's library, without what that lacks. Prints the medians as CSV. */
#include "tools/contest.h"

#pragma weak MatArrowRecurrence
#pragma weak MatArrowSetPrecision

typedef enum { PRODUCT, RELU, SINGLE, CHEBYSHEV, RUNNERS } Runner;
enum { MOST_STEPS = 1000, MOST_ROUNDS = 100 };

static PetscErrorCode Run(ToolContest *contest, Runner runner, PetscInt steps, Mat X, PetscReal *seconds)
{
  const ToolEntrant *ordered = &contest->entrants[2];
  PetscScalar        a[MOST_STEPS], b[MOST_STEPS], c[MOST_STEPS];

  for (PetscInt t = 0; t < steps; t++) {
    a[t] = t ? 0.2 : 0.1;
    b[t] = t ? -0.4 : -0.2;
    c[t] = -1;
  }
  PetscCall(MatCopy(ordered->X, X, SAME_NONZERO_PATTERN));
  if (MatArrowSetPrecision)
    PetscCall(MatArrowSetPrecision(ordered->A, runner == SINGLE ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();

  if (runner == PRODUCT) PetscCall(ToolEntrantMultiply(&contest->entrants[1]));
  else if (runner == CHEBYSHEV) PetscCall(MatArrowRecurrence(ordered->A, steps, a, b, c, NULL, NULL, NULL, X));
  else PetscCall(MatArrowIterate(ordered->A, steps, MatArrowSigmaReLU, NULL, X));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = (MPI_Wtime() - start) / (runner == PRODUCT ? 1 : (double)steps);
  return PETSC_SUCCESS;
}

int main(int argc, char *argv[])
{
  static const char *const names[] = {"product", "step", "single", "chebyshev"};
  const int                runners = MatArrowRecurrence ? RUNNERS : SINGLE;
  ToolContest              contest = {.k = 32};
  ToolInput                input   = {.name = argc > 1 ? argv[1] : "stars:1000000"};
  PetscInt                 repeat = 5, steps = 12;
  PetscReal                times[RUNNERS][MOST_ROUNDS + 1];
  Mat                      X;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCall(ToolGetCount("-k", 2, &contest.k));
  PetscCall(ToolGetCount("-repeat", 1, &repeat));
  PetscCall(ToolGetCount("-steps", 1, &steps));
  PetscCheck(repeat <= MOST_ROUNDS && steps <= MOST_STEPS, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "Too many rounds or steps");
  PetscCall(ToolRead(&input));
  PetscCall(ToolChooseMethods("arrow,arrow-ordered", &contest));
  PetscCall(ToolContestSetUp(input.A, &contest));
  PetscCall(MatDuplicate(contest.entrants[2].X, MAT_DO_NOT_COPY_VALUES, &X));
  /* The first round sets up, and does not count */
  for (PetscInt round = 0; round <= repeat; round++) {
    for (int r = 0; r < runners; r++) PetscCall(Run(&contest, (Runner)r, steps, X, &times[r][round]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method,median_ms,first_ms\n"));
  for (int r = 0; r < runners; r++) {
    PetscCall(PetscSortReal(repeat, times[r] + 1));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s,%.3f,%.3f\n", names[r], 1e3 * times[r][1 + repeat / 2], 1e3 * times[r][0]));
  }
  PetscCall(MatDestroy(&X));
  PetscCall(ToolContestDestroy(&contest));
  PetscCall(MatDestroy(&input.A));
  return PetscFinalize();
}
