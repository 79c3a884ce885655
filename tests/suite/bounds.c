/* The paper's bounds on levels, arrow width and traffic, for the published algorithm on trees, planar graphs and power-law graphs.

   A decomposition is x-compacting if each level leaves at most one in x of the nonzeros that it is given. It then has at most
   1 + log_x(nonzeros) levels. The paper's widths are those of a band. */
#include "suite.h"

enum { SIDE = 160, N = SIDE * SIDE, X = 4 };

static Entry    edges[3 * N];
static PetscInt count;

static void AddEdge(PetscInt from, PetscInt to)
{
  edges[count++] = (Entry){from, to, 1};
}

static PetscErrorCode CreateGraph(MatArrowArrangement arrangement, Mat *A)
{
  PetscCall(ShuffleVertices(N, count, edges));
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, count, edges, A));
  PetscCall(MatConvert(*A, MATARROW, MAT_INPLACE_MATRIX, A));
  return MatArrowSetArrangement(*A, arrangement);
}

/* Every level must keep to the width, whether the decomposition is X-compacting or not */
static PetscErrorCode IsCompacting(Mat A, PetscInt width, PetscBool *isCompacting)
{
  MatArrowInfo info;

  PetscCall(MatArrowSetBand(A, PETSC_TRUE));
  PetscCall(MatArrowSetWidth(A, width));
  PetscCall(CheckLevels(A));
  PetscCall(MatArrowGetInfo(A, &info));
  PetscInt64 left = info.nonzeros;

  *isCompacting = (PetscBool)((double)info.levels <= 1 + log((double)left) / log(X));
  for (PetscInt l = 0; l < info.levels; l++) {
    MatArrowLevelInfo level;

    PetscCall(MatArrowGetLevelInfo(A, l, &level));
    if (X * (left - level.nonzeros) > left) *isCompacting = PETSC_FALSE;
    left -= level.nonzeros;
  }
  return PetscPrintf(WORLD, "width %" PetscInt_FMT ": %" PetscInt_FMT " levels%s\n", width, info.levels,
                     *isCompacting ? ", compacting" : "");
}

/* Section 6: with blocks of b = n / p rows, a rank moves O(b log p) rows. We take the constant as 1, with one more block. */
static PetscErrorCode CheckTraffic(Mat A)
{
  PetscCall(MatArrowSetBand(A, PETSC_FALSE));
  for (PetscMPIInt ranks = 4; ranks <= 64; ranks *= 4) {
    MatArrowInfo info;

    PetscCall(MatArrowSetWidth(A, N / ranks));
    PetscCall(MatArrowPredict(A, ranks, PETSC_TRUE, &info));
    PetscCall(PetscPrintf(WORLD, "%d ranks: %.2f b\n", ranks, (double)info.cost.traffic * ranks / N));
    CHECK((double)info.cost.traffic <= (1 + log2(ranks)) * N / ranks);
  }
  return PETSC_SUCCESS;
}

/* A width of X times the largest degree is enough, and the given order does not reach that */
CASE(tree_bounds)
{
  for (PetscInt arity = 1; arity <= 9; arity *= 3) {
    PetscBool isCompacting;
    Mat       A;

    count = 0;
    for (PetscInt v = 1; v < N; v++) AddEdge(v, (v - 1) / arity);
    PetscCall(CreateGraph(MAT_ARROW_ARRANGEMENT_FOREST, &A));
    PetscCall(IsCompacting(A, X * (arity + 1), &isCompacting));
    CHECK(isCompacting);
    PetscCall(CheckTraffic(A));
    PetscCall(MatArrowSetArrangement(A, MAT_ARROW_ARRANGEMENT_NATURAL));
    PetscCall(IsCompacting(A, N / 32, &isCompacting));
    CHECK(!isCompacting);
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Separators of sqrt(n) vertices give edges of a mean length of O(sqrt(n)). On this triangulated grid we take the constant as 1. */
CASE(planar_bounds)
{
  PetscBool isCompacting;
  Mat       A;

  count = 0;
  for (PetscInt v = 0; v < N; v++) {
    if (v % SIDE) AddEdge(v, v - 1);
    if (v >= SIDE) AddEdge(v, v - SIDE);
    if (v % SIDE && v >= SIDE) AddEdge(v, v - SIDE - 1);
  }
  PetscCall(CreateGraph(MAT_ARROW_ARRANGEMENT_SEPARATOR, &A));
  PetscCall(IsCompacting(A, X * SIDE, &isCompacting));
  CHECK(isCompacting);
  PetscCall(CheckTraffic(A));
  return MatDestroy(&A);
}

/* A tree whose degrees follow Zipf's law with shape 2: the i-th largest is about n / i. With pruning, a width of X sqrt(n) is enough,
   although the largest degree is several times that. */
CASE(power_law_bounds)
{
  PetscBool isCompacting;
  Mat       A;

  count = 0;
  for (PetscInt parent = 0, child = 1; child < N; parent++) {
    for (PetscInt t = 0; t < PetscMax(N / 8 / (parent + 1), 1) && child < N; t++) AddEdge(child++, parent);
  }
  PetscCall(CreateGraph(MAT_ARROW_ARRANGEMENT_FOREST, &A));
  PetscCall(IsCompacting(A, X * SIDE, &isCompacting));
  CHECK(isCompacting);
  PetscCall(CheckTraffic(A));
  return MatDestroy(&A);
}
