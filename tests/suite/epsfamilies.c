/* EPSARROW on seeded families of hard problems, against dense LAPACK. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

static Graph     g;
static PetscReal heights[2 * MOST_ROWS];

static PetscErrorCode CountKrylovSchur(Mat A, EPSWhich which, PetscInt nev, PetscInt ncv, int *products)
{
  int before, after;
  EPS eps;

  PetscCall(CreateSolver(A, which, nev, ncv, &eps));
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(CountEvent("MatMult", &before));
  PetscCall(EPSSolve(eps));
  PetscCall(CountEvent("MatMult", &after));
  *products += after - before;
  return EPSDestroy(&eps);
}

/* What Krylov-Schur misses in a family, and must be allowed for: it finds each eigenvalue once, and stops when one end has converged */
typedef enum { MISSES_NOTHING, MISSES_COPIES, MISSES_AN_END } Peer;

/* While eps_safer_plans looks for a problem that makes a plan fail in this way */
static struct {
  const char *failure;
  PetscBool   isFound;
} sought;

/* While eps_shells runs the families */
static PetscBool hidesEntries;

/* The same values as LAPACK, for at most ten times the work of Krylov-Schur */
static PetscErrorCode SolveAndCompare(EPSWhich which, PetscInt nev, PetscInt ncv, Peer peer)
{
  enum { TIMES = 10, LEAST = 50 };
  PetscReal norm   = 0, tolerance;
  PetscInt  ours   = 0;
  int       theirs = 0;
  Mat       A;
  EPS       eps;

  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  PetscCall(CreateMatrix(&g, &A));
  if (hidesEntries) PetscCall(HideEntries((PetscBool)!Below(3), &A));
  PetscCall(CreateSolver(A, which, nev, ncv, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(CheckConverged(eps, nev));
  PetscCall(
    CheckPairs(eps, A, heights, NULL,
               2 * tolerance * PetscMax(PetscAbsReal(heights[0]), PetscAbsReal(heights[nev - 1])) + 1e4 * PETSC_MACHINE_EPSILON * norm));
  PetscCall(CountWork(eps, &ours));
  if (sought.failure) PetscCall(ViewShows(eps, sought.failure, &sought.isFound));
  PetscCall(EPSDestroy(&eps));
  if (sought.failure) return MatDestroy(&A);

  PetscCall(CountKrylovSchur(A, peer == MISSES_AN_END ? EPS_LARGEST_REAL : which, nev, ncv, &theirs));
  if (peer == MISSES_AN_END) PetscCall(CountKrylovSchur(A, EPS_SMALLEST_REAL, nev, ncv, &theirs));
  PetscCall(PetscInfo(NULL, "Work: %d beside %d for %d\n", (int)ours, theirs, (int)nev));
  PetscCheck(ours <= TIMES * PetscMax(theirs, LEAST) * (peer == MISSES_COPIES ? (nev + 3) / 4 : 1), WORLD, PETSC_ERR_PLIB,
             "%d products and solves, where Krylov-Schur takes %d", (int)ours, theirs);
  return MatDestroy(&A);
}

/* With complex scalars, turns every vertex by a phase of its own, which keeps the spectrum */
static void Turn(void)
{
  #if defined(PETSC_USE_COMPLEX)
  for (Entry *e = g.entries; e < g.entries + g.count; e++) e->value *= PetscExpComplex(PETSC_i * (PetscReal)(e->row - e->column));
  #endif
}

/* Each component gives the eigenvalue 1, and float32 or weak links spread those a little */
static PetscErrorCode TryCluster(void)
{
  const PetscInt  components = 6 + Below(55), size = 3 + Below(MOST_ROWS / components - 2), isLinked = Below(2);
  const PetscReal weight = PetscPowReal(10, -3 - (PetscReal)Below(10));

  g.n = g.count = 0;
  for (PetscInt c = 0; c < components; c++) {
    AddRandomGraph(&g, PETSC_FALSE, size, 2);
    if (c && isLinked) Link(&g, PETSC_FALSE, g.n - 1, Below(g.n - size), weight);
  }
  Normalize(&g, (PetscBool)!isLinked);
  Turn();
  return SolveAndCompare(Below(3) ? EPS_LARGEST_REAL : EPS_LARGEST_MAGNITUDE, 1 + Below(8), PETSC_DEFAULT, MISSES_COPIES);
}

CASE(eps_clusters)
{
  return ForSeeds(12, TryCluster);
}

/* Hubs on a grid or a cycle give outliers at one end of the Laplacian, and at both ends of the adjacency matrix */
static PetscErrorCode TryOutliers(void)
{
  const PetscBool isLaplacian = (PetscBool)Below(2), isTight = (PetscBool)!Below(3);
  const PetscInt  nev = isTight ? 6 + Below(15) : 1 + Below(5);

  g.n = g.count = 0;
  if (Below(2)) AddGrid(&g, isLaplacian, 12 + Below(10), 12 + Below(10), PETSC_FALSE);
  else AddGrid(&g, isLaplacian, 100 + Below(300), 1, PETSC_TRUE);
  for (PetscInt hubs = 1 + Below(3), n = g.n; hubs > 0; hubs--, g.n++) {
    for (PetscInt v = 0, stride = 1 + Below(3); v < n; v += stride) Link(&g, isLaplacian, g.n, v, -1);
  }
  Turn();
  return SolveAndCompare(RandomEnd(), nev, isTight ? nev + 5 : PETSC_DEFAULT, MISSES_COPIES);
}

CASE(eps_outliers)
{
  return ForSeeds(12, TryOutliers);
}

/* A few clear eigenvalues at one end, which converge at once, and at the other the crowded end of a path, which is a little larger */
static PetscErrorCode TryRivalEnds(void)
{
  const PetscReal sign = Below(2) ? 1 : -1, lead = PetscPowReal(10, -2 - (PetscReal)Below(3));
  const PetscInt  n = 200 + Below(250), clear = 1 + Below(4);

  g.n = g.count = 0;
  AddGrid(&g, PETSC_TRUE, n, 1, PETSC_FALSE);
  for (PetscInt t = 0; t < clear; t++, g.n++) g.entries[g.count++] = (Entry){g.n, g.n, -4 * (1 - lead * (PetscReal)(t + 1))};
  for (Entry *e = g.entries; e < g.entries + g.count; e++) e->value *= sign;
  Turn();
  return SolveAndCompare(EPS_LARGEST_MAGNITUDE, 1 + Below(6), PETSC_DEFAULT, MISSES_AN_END);
}

CASE(eps_rival_ends)
{
  return ForSeeds(8, TryRivalEnds);
}

/* Enough entries for single precision */
static PetscErrorCode TryDenser(void)
{
  const PetscInt kind = Below(3);

  g.n = g.count = 0;
  for (PetscInt parts = 1 + Below(2), t = 0; t < parts; t++) AddRandomGraph(&g, (PetscBool)!kind, MOST_ROWS / parts, 24);
  if (kind == 1) Normalize(&g, (PetscBool)Below(2));
  Turn();
  return SolveAndCompare(RandomEnd(), 1 + Below(40), PETSC_DEFAULT, MISSES_NOTHING);
}

CASE(eps_denser_graphs)
{
  return ForSeeds(6, TryDenser);
}

CASE(eps_shells)
{
  hidesEntries = PETSC_TRUE;
  PetscCall(ForSeeds(8, TryCluster));
  PetscCall(ForSeeds(6, TryOutliers));
  PetscCall(ForSeeds(4, TryRivalEnds));
  PetscCall(ForSeeds(4, TryDenser));
  hidesEntries = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/* Few problems make a plan fail, and which ones depends on rounding. All the solves on the way must be right too. */
static PetscErrorCode Seek(const char failure[], PetscErrorCode (*trial)(void))
{
  sought.failure = failure;
  sought.isFound = PETSC_FALSE;
  for (uint64_t seed = 1; !sought.isFound; seed++) {
    PetscCheck(seed <= 400, WORLD, PETSC_ERR_PLIB, "No view says \"%s\"", failure);
    Reseed(seed);
    PetscCall(trial());
  }
  sought.failure = NULL;
  return PETSC_SUCCESS;
}

/* The basis doubles, the edge is lowered, and single precision gives way */
CASE(eps_safer_plans)
{
  PetscCall(Seek("stalled", TryRivalEnds));
  PetscCall(Seek("polynomial lifted too few", TryOutliers));
  if (!PetscDefined(USE_REAL_SINGLE)) PetscCall(Seek("fell short of the tolerance in single", TryDenser));
  return PETSC_SUCCESS;
}

/* A huge entry holds a vertex at 0, or two vertices together, so the small eigenvalues are those of a constrained problem. They must
   be right, or the solver must say that rounding prevents them. The inverse must get those of a penalty. */
static PetscErrorCode TryHugeEntry(void)
{
  const PetscBool    isPenalty = (PetscBool)Below(2), mayInvert = (PetscBool)Below(3);
  const PetscReal    huge                      = PetscPowReal(10, (PetscReal)(10 + Below(isPenalty ? 25 : 8)));
  const PetscInt     nev                       = 1 + Below(6);
  PetscScalar        constraint[2 * MOST_ROWS] = {0};
  PetscReal          norm;
  EPSConvergedReason reason;
  Mat                A;
  EPS                eps;

  g.n = g.count = 0;
  AddGrid(&g, PETSC_TRUE, 6 + Below(15), 6 + Below(15), PETSC_FALSE);
  const PetscInt v = Below(g.n - 1);

  constraint[v]     = isPenalty ? 1 : PetscSqrtReal(0.5);
  constraint[v + 1] = isPenalty ? 0 : -PetscSqrtReal(0.5);
  PetscCall(DenseHeights(&g, EPS_SMALLEST_REAL, constraint, heights, &norm));
  if (isPenalty) g.entries[g.count++] = (Entry){v, v, huge};
  else Link(&g, PETSC_TRUE, v, v + 1, -huge);
  Turn();
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, nev, PETSC_DEFAULT, &eps));
  if (!mayInvert) PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_POLYNOMIAL));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckPairs(eps, NULL, heights, NULL, 1e-7));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  if (reason > 0 || (isPenalty && mayInvert)) PetscCall(CheckConverged(eps, nev));
  else CHECK_VIEW(eps, "rounding");
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

CASE(eps_huge_entries)
{
  return ForSeeds(PetscDefined(USE_REAL_SINGLE) ? 0 : 16, TryHugeEntry);
}

/* Squares of these entries are beyond the range of numbers */
static PetscErrorCode TryScale(void)
{
  const PetscReal scale = PetscPowReal(PETSC_MAX_REAL, (Below(2) ? 1 : -1) * (PetscReal)(55 + Below(35)) / 100);
  const EPSWhich  which = RandomEnd();
  const PetscInt  nev   = 1 + Below(5);
  PetscReal       norm  = 0, tolerance;
  Mat             A;
  EPS             eps;

  g.n = g.count = 0;
  AddRandomGraph(&g, (PetscBool)Below(2), 20 + Below(300), 1 + Below(2));
  Turn();
  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  for (PetscInt t = 0; t < nev; t++) heights[t] *= scale;
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(MatScale(A, scale));
  PetscCall(CreateSolver(A, which, nev, PETSC_DEFAULT, &eps));
  PetscCall(EPSArrowSetFilter(eps, (EPSArrowFilter)Below(3)));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(CheckConverged(eps, nev));
  PetscCall(CheckPairs(eps, A, heights, NULL, 2 * tolerance * norm * scale));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

CASE(eps_scales)
{
  return ForSeeds(10, TryScale);
}

/* Classes of twins with proportional weights on a small core. Their diagonal entries are removed eigenvalues, and often wanted. */
static PetscErrorCode TryTwins(void)
{
  const PetscInt core = Below(3) ? 5 + Below(100) : 1, classes = core > 1 ? 1 + Below(12) : 1;
  const EPSWhich which = RandomEnd();
  PetscReal      norm  = 0, tolerance;
  Mat            A;
  EPS            eps;

  g.n = g.count = 0;
  AddRandomGraph(&g, PETSC_FALSE, core, 2);
  for (PetscInt c = 0; c < classes; c++) {
    const PetscInt    neighbours = PetscMin(Below(4), core), first = Below(core);
    const PetscScalar weights[] = {2 + RandomScalar(), 2 + RandomScalar(), 2 + RandomScalar()};
    const PetscReal   diagonal  = Below(2) ? 0 : (PetscReal)(Below(81) - 40);

    for (PetscInt size = 2 + core / classes + Below(25); size > 0; size--, g.n++) {
      const PetscScalar factor = Below(2) ? 1 : 2 + RandomScalar();

      g.entries[g.count++] = (Entry){g.n, g.n, diagonal};
      for (PetscInt t = 0; t < neighbours; t++) Link(&g, PETSC_FALSE, g.n, (first + t) % core, factor * weights[t % 3]);
    }
  }
  const PetscInt nev = 1 + Below(PetscMin(g.n, 40));

  PetscCall(ShuffleVertices(g.n, g.count, g.entries));
  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(CreateSolver(A, which, nev, PETSC_DEFAULT, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  CHECK_VIEW(eps, "merging twins left");
  PetscCall(CheckConverged(eps, nev));
  PetscCall(CheckPairs(eps, A, heights, NULL, (2 * tolerance + 1e4 * PETSC_MACHINE_EPSILON) * norm));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

CASE(eps_twins)
{
  return ForSeeds(20, TryTwins);
}

/* Roads, chains and their components, with the inverse asked for */
static PetscErrorCode TryInverse(void)
{
  const PetscInt kind = Below(3), nev = 1 + Below(12);
  const EPSWhich which = RandomEnd();
  PetscReal      norm  = 0, tolerance;
  Mat            A;
  EPS            eps;

  g.n = g.count = 0;
  for (PetscInt parts = 1 + Below(6), t = 0; t < parts; t++) {
    const PetscInt width = 1 + Below(8);

    AddGrid(&g, (PetscBool)!kind, MOST_ROWS / parts / width - Below(3), width, (PetscBool)(width > 2 && Below(2)));
  }
  if (kind == 1) Normalize(&g, (PetscBool)Below(2));
  Turn();
  PetscCall(ShuffleVertices(g.n, g.count, g.entries));
  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(CreateSolver(A, which, nev, PETSC_DEFAULT, &eps));
  PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_INVERSE));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  CHECK_VIEW(eps, "inverse filter with");
  #if !defined(PETSC_USE_COMPLEX) && !defined(PETSC_USE_REAL_SINGLE)
  CHECK_VIEW(eps, "inertia shows no eigenvalue missing");
  #endif
  PetscCall(CheckConverged(eps, nev));
  PetscCall(CheckPairs(eps, A, heights, NULL, (2 * tolerance + 1e4 * PETSC_MACHINE_EPSILON) * norm));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

CASE(eps_inverse)
{
  return ForSeeds(12, TryInverse);
}
#endif
