/* The orders that the arrangements give. */
#include "suite.h"
#include "sys/aij.h"

/* Each vertex's place in level 0, on every rank */
static PetscErrorCode GetOrder(Mat A, MatArrowArrangement arrangement, PetscInt width, PetscBool prune, PetscInt position[])
{
  IS              rows, all;
  const PetscInt *row;

  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(MatArrowSetArrangement(A, arrangement));
  PetscCall(MatArrowSetWidth(A, width));
  PetscCall(MatArrowSetPrune(A, prune));
  PetscCall(MatArrowGetLevel(A, 0, NULL, &rows));
  PetscCall(ISAllGather(rows, &all));
  PetscCall(ISGetIndices(all, &row));
  for (PetscInt i = 0; i < A->rmap->N; i++) position[row[i]] = i;
  PetscCall(ISRestoreIndices(all, &row));
  PetscCall(ISDestroy(&all));
  return ISDestroy(&rows);
}

/* In smallest-first order, a share (x - 1) / x of a tree's edges span at most x times its largest degree */
static PetscErrorCode TryTree(void)
{
  const PetscInt N = 2 + Below(4000), reach = 1 + Below(Below(2) ? 6 : N), arity = Below(4);
  PetscInt      *degree, *position, largest                                      = 0;
  Entry         *edges;
  Mat            A;

  PetscCall(PetscCalloc3(N, &degree, N, &position, N, &edges));
  for (PetscInt v = 1; v < N; v++) {
    edges[v - 1] = (Entry){v, arity ? (v - 1) / arity : v - 1 - Below(PetscMin(v, reach)), 1};
    degree[v]++;
    degree[edges[v - 1].column]++;
  }
  for (PetscInt v = 0; v < N; v++) largest = PetscMax(largest, degree[v]);
  const PetscInt m = RandomShare(N);

  PetscCall(CreateFromEntries(m, m, N, N, N - 1, edges, &A));
  PetscCall(GetOrder(A, MAT_ARROW_ARRANGEMENT_FOREST, N, PETSC_FALSE, position));
  for (PetscInt x = 2; x <= 64; x++) {
    PetscInt beyond = 0;

    for (PetscInt e = 0; e < N - 1; e++) beyond += PetscAbsInt(position[edges[e].row] - position[edges[e].column]) > x * largest;
    CHECK(beyond * x <= N - 1);
  }
  PetscCall(PetscFree3(degree, position, edges));
  return MatDestroy(&A);
}

CASE(tree_band_bound)
{
  return ForSeeds(20, TryTree);
}

/* The sum of the edges' lengths */
static PetscErrorCode SeparatorCost(PetscInt N, PetscInt count, Entry edges[], PetscInt position[], double *cost)
{
  Mat A;

  PetscCall(ShuffleVertices(N, count, edges));
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, count, edges, &A));
  PetscCall(GetOrder(A, MAT_ARROW_ARRANGEMENT_SEPARATOR, 64, PETSC_FALSE, position));
  *cost = 0;
  for (PetscInt e = 0; e < count; e++) *cost += (double)PetscAbsInt(position[edges[e].row] - position[edges[e].column]);
  return MatDestroy(&A);
}

/* The paper's recursion on a square grid, with straight separators: each level halves the longer side. A separator's vertices lie before
   both halves, so an edge into the first half spans a quarter of the piece on average, and one into the second three quarters. */
static double IdealGridCost(double rows, double columns)
{
  double cost = 0;

  for (int pieces = 1; rows * columns > 1; pieces *= 2) {
    cost += pieces * PetscMin(rows, columns) * rows * columns;
    *(rows > columns ? &rows : &columns) /= 2;
  }
  return cost;
}

/* A random order costs N / 3 an edge, which is 25 times the ideal on this grid and 130 times the tree's bound */
CASE(separator_arrangement_cost)
{
  enum { SIDE = 128, N = SIDE * SIDE, DEPTH = 14 };
  static Entry    edges[2 * N];
  static PetscInt position[N];
  PetscInt        count = 0;
  double          grid = 0, tree = 0;

  for (PetscInt v = 0; v < N; v++) {
    if (v % SIDE) edges[count++] = (Entry){v, v - 1, 1};
    if (v >= SIDE) edges[count++] = (Entry){v, v - SIDE, 1};
  }
  PetscCall(SeparatorCost(N, count, edges, position, &grid));
  for (PetscInt v = 1; v < N; v++) edges[v - 1] = (Entry){v, (v - 1) / 2, 1};
  PetscCall(SeparatorCost(N, N - 1, edges, position, &tree));
  grid /= IdealGridCost(SIDE, SIDE);
  /* Section 5.2's bound for separators of one vertex, with degree 3 */
  tree /= 3.0 * N * DEPTH;
  PetscCall(PetscPrintf(WORLD, "cost over the ideal: grid %.2f, tree %.2f\n", grid, tree));
  CHECK(grid <= 1.5 && tree <= 1.5);
  return PETSC_SUCCESS;
}

CASE(head_has_highest_degrees)
{
  enum { N = 500, HUBS = 5 };
  static Entry edges[N * HUBS];
  PetscInt     position[N], count = 0;
  Mat          A;

  for (PetscInt hub = 0; hub < HUBS; hub++) {
    for (PetscInt v = 0; v < 40 + 50 * hub; v++) edges[count++] = hub % 2 ? (Entry){v, 490 - 9 * hub, 1} : (Entry){490 - 9 * hub, v, 1};
  }
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, count, edges, &A));
  PetscCall(GetOrder(A, MAT_ARROW_ARRANGEMENT_FOREST, HUBS, PETSC_TRUE, position));
  for (PetscInt hub = 0; hub < HUBS; hub++) CHECK(position[490 - 9 * hub] == HUBS - 1 - hub);
  return MatDestroy(&A);
}

/* Any recursion would overflow the stack on this tree */
CASE(long_path)
{
  const PetscInt    N = 10000000;
  PetscLayout       rows;
  ArrowTriple      *triples;
  MatArrowInfo      info;
  MatArrowLevelInfo first;
  Mat               A;

  PetscCall(PetscLayoutCreateFromSizes(WORLD, PETSC_DECIDE, N, 1, &rows));
  PetscCall(PetscMalloc1(rows->n, &triples));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) triples[i - rows->rstart] = (ArrowTriple){i, PetscMin(i + 1, N - 1), 1};
  PetscCall(ArrowAIJCreate(rows, rows, rows->n, &triples, ARROW_REPEATS_SUM, &A));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(MatArrowSetArrangement(A, MAT_ARROW_ARRANGEMENT_FOREST));
  PetscCall(MatArrowSetWidth(A, N / 16));
  PetscCall(MatArrowSetPrune(A, PETSC_FALSE));
  PetscCall(MatArrowGetInfo(A, &info));
  PetscCall(MatArrowGetLevelInfo(A, 0, &first));
  CHECK(info.levels <= 2 && first.nonzeros >= N - 17);
  PetscCall(PetscLayoutDestroy(&rows));
  return MatDestroy(&A);
}
