/* EPSARROW on graphs of mixed components against dense LAPACK, and its interface. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

/* Components of several kinds, each in several equal copies: isolated vertices, stars, cycles, paths, cliques and random graphs */
static void DrawGraph(Graph *g)
{
  const PetscBool isLaplacian = (PetscBool)Below(2);
  const PetscInt  most        = Below(4) ? MOST_ROWS : 12;

  g->n = g->count = 0;
  for (PetscInt kinds = 1 + Below(3); kinds > 0; kinds--) {
    const PetscInt kind = Below(6), copies = Below(2) ? 1 : 1 + Below(13), first = g->count;
    const PetscInt size = PetscMin(1 + Below(most / 3 / copies + 1), kind == 4 ? 12 : MOST_ROWS);

    for (PetscInt i = 0; i < size; i++) {
      if (kind == 1) Link(g, isLaplacian, g->n, g->n + i, -1);
      if (kind == 2 || (kind == 3 && i + 1 < size)) Link(g, isLaplacian, g->n + i, g->n + (i + 1) % size, -1);
      if (kind == 4) {
        for (PetscInt j = 0; j < i; j++) Link(g, isLaplacian, g->n + i, g->n + j, 1);
      } else if (kind == 5) {
        for (int edge = 0; edge < 2; edge++) {
          const PetscInt other = Below(size);

          Link(g, isLaplacian, g->n + i, g->n + other, RandomScalar());
        }
      }
    }
    const PetscInt each = g->count - first;

    for (PetscInt t = each; t < each * copies; t++) {
      const Entry original = g->entries[first + t - each];

      g->entries[g->count++] = (Entry){original.row + size, original.column + size, original.value};
    }
    g->n += size * copies;
  }
}

static PetscErrorCode TryEigenproblem(void)
{
  static Graph g;
  PetscReal    heights[2 * MOST_ROWS], norm = 0, tolerance;
  PetscScalar  ones[2 * MOST_ROWS];
  Mat          aij, A;
  Vec          v;
  EPS          eps;

  DrawGraph(&g);
  const EPSWhich  which    = RandomEnd();
  const PetscBool deflates = (PetscBool)(!Below(4) && g.n > 1);
  const PetscInt  nev = Below(10) ? 1 + Below(PetscMin(g.n, Below(2) ? 6 : 30)) : PetscMax(g.n - Below(3), 1), type = Below(4);

  PetscCall(CreateMatrix(&g, &aij));
  PetscCall(MatConvert(aij, type == 0 ? MATARROW : type == 1 ? MATSHELL : MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(CreateSolver(A, which, nev, Below(4) ? PETSC_DEFAULT : nev + 3 + Below(30), &eps));
  PetscCall(EPSArrowSetMergeTwins(eps, (PetscBool)Below(2)));
  PetscCall(EPSArrowSetFilter(eps, (EPSArrowFilter)Below(3)));
  for (PetscInt i = 0; i < g.n; i++) ones[i] = 1 / PetscSqrtReal((PetscReal)g.n);
  PetscCall(MatCreateVecs(aij, &v, NULL));
  PetscCall(VecSet(v, 1 / PetscSqrtReal((PetscReal)g.n)));
  /* Ones are an eigenvector of some of these, and then often of an unwanted eigenvalue */
  if (deflates) PetscCall(EPSSetDeflationSpace(eps, 1, &v));
  else if (Below(2)) PetscCall(EPSSetInitialSpace(eps, 1, &v));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(DenseHeights(&g, which, deflates ? ones : NULL, heights, &norm));
  PetscCall(CheckConverged(eps, PetscMin(nev, g.n - deflates)));
  PetscCall(CheckPairs(eps, aij, heights, deflates ? v : NULL, (2 * tolerance + 1e4 * PETSC_MACHINE_EPSILON) * norm));
  if (type > 1) PetscCall(CheckType(A, PETSC_FALSE));
  PetscCall(VecDestroy(&v));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(eigenproblems)
{
  return ForSeeds(60, TryEigenproblem);
}

/* A cycle in a scattered order. Its eigenvalues come in pairs. */
static PetscErrorCode SolveCycle(const char options[], const char shown[], int layouts)
{
  enum { N = 3001, WANTED = 7 };
  static Graph g;
  PetscReal    heights[WANTED];
  PetscOptions own;
  Mat          A;
  EPS          eps;
  int          before, after;

  g.n     = N;
  g.count = 0;
  for (PetscInt i = 0; i < N; i++) Link(&g, PETSC_FALSE, i * 1237 % N, (i + 1) * 1237 % N, 1);
  for (PetscInt t = 0; t < WANTED; t++) heights[t] = 2 * PetscCosReal(2 * PETSC_PI * PetscCeilReal((PetscReal)t / 2) / N);
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, g.count, g.entries, &A));
  PetscCall(CreateSolver(A, EPS_LARGEST_REAL, WANTED, PETSC_DEFAULT, &eps));
  PetscCall(PetscOptionsCreate(&own));
  PetscCall(PetscOptionsInsertString(own, options));
  PetscCall(PetscObjectSetOptions((PetscObject)eps, own));
  PetscCall(EPSSetOptionsPrefix(eps, "cycle_"));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(CountEvent("MatArrowOrder", &before));
  PetscCall(EPSSolve(eps));
  PetscCall(CountEvent("MatArrowOrder", &after));
  PetscCall(CheckConverged(eps, WANTED));
  PetscCall(CheckPairs(eps, A, heights, NULL, 3 * PETSC_SQRT_MACHINE_EPSILON));
  CHECK_VIEW(eps, shown);
  CHECK(after - before == layouts || PetscDefined(USE_REAL_SINGLE));
  PetscCall(EPSDestroy(&eps));
  PetscCall(PetscOptionsDestroy(&own));
  return MatDestroy(&A);
}

/* A polynomial needs a high degree, and on several ranks the arrow layout. A solver that fails is not the user's error. */
CASE(scattered_cycle)
{
  PetscCall(SolveCycle("-cycle_eps_arrow_filter polynomial", "polynomial filter", Ranks() > 1));
  PetscCall(SolveCycle("", "is cheap", 0));
  PetscCall(SolveCycle("-cycle_eps_arrow_ksp_type cg -cycle_eps_arrow_pc_type gamg", "solves, as the options name its solver", 0));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(SolveCycle("-cycle_eps_arrow_pc_factor_mat_solver_type mumps", "solves, as the options name", 0));
  PetscCall(SolveCycle("-cycle_eps_arrow_ksp_type cg -cycle_eps_arrow_pc_type none -cycle_eps_arrow_ksp_max_it 2", "failed", Ranks() > 1));
  return SolveCycle("-cycle_eps_arrow_pc_factor_mat_solver_type absent", "failed", Ranks() > 1);
}

/* Single precision is taken unasked, and gives what native precision does */
CASE(eps_precisions)
{
  enum { WANTED = 10 };
  PetscReal heights[WANTED];
  Mat       A;
  EPS       eps;

  PetscCall(Generate("mesh:9000", &A));
  for (int isSingle = 0; isSingle < 2; isSingle++) {
    PetscCall(CreateSolver(A, EPS_LARGEST_REAL, WANTED, PETSC_DEFAULT, &eps));
    PetscCall(EPSArrowSetPrecision(eps, isSingle ? EPS_ARROW_PRECISION_AUTO : EPS_ARROW_PRECISION_NATIVE));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, WANTED));
    CHECK_VIEW(eps, isSingle ? "in single precision" : "in native precision");
    for (PetscInt t = 0; t < WANTED && !isSingle; t++) {
      PetscScalar value;

      PetscCall(EPSGetEigenvalue(eps, t, &value, NULL));
      heights[t] = PetscRealPart(value);
    }
    PetscCall(CheckPairs(eps, A, heights, NULL, 1e-8 * heights[0]));
    PetscCall(EPSDestroy(&eps));
  }
  return MatDestroy(&A);
}

CASE(eps_settings)
{
  EPSArrowFilter    filter;
  EPSArrowPrecision precision;
  PetscBool         merges;
  EPS               eps;

  PetscCall(PetscOptionsInsertString(
    NULL, "-own_eps_type arrow -own_eps_arrow_filter inverse -own_eps_arrow_precision native -own_eps_arrow_merge_twins 0"));
  PetscCall(EPSCreate(WORLD, &eps));
  PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_POLYNOMIAL));
  CHECK_ERROR(EPSArrowGetFilter(eps, &filter), "is not arrow");
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetOptionsPrefix(eps, "own_"));
  for (int isSet = 0; isSet < 2; isSet++) {
    if (isSet) PetscCall(EPSSetFromOptions(eps));
    PetscCall(EPSArrowGetFilter(eps, &filter));
    PetscCall(EPSArrowGetPrecision(eps, &precision));
    PetscCall(EPSArrowGetMergeTwins(eps, &merges));
    CHECK(filter == (isSet ? EPS_ARROW_FILTER_INVERSE : EPS_ARROW_FILTER_AUTO));
    CHECK(precision == (isSet ? EPS_ARROW_PRECISION_NATIVE : EPS_ARROW_PRECISION_AUTO) && merges == !isSet);
  }
  CHECK_ERROR(EPSArrowSetFilter(eps, (EPSArrowFilter)3), "3 is not");
  return EPSDestroy(&eps);
}

/* Twelve components, whose zeros are found four at a time, each time beside those found before */
CASE(eps_deflates_its_own_results)
{
  enum { COMPONENTS = 12, EACH = 4 };
  static Graph    g;
  const PetscReal zeros[EACH] = {0};
  Mat             A;
  Vec             v, *found;
  EPS             eps;

  for (PetscInt c = 0; c < COMPONENTS; c++) AddRandomGraph(&g, PETSC_TRUE, 30, 2);
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(MatCreateVecs(A, &v, NULL));
  PetscCall(VecDuplicateVecs(v, COMPONENTS, &found));
  for (PetscInt count = 0; count < COMPONENTS; count += EACH) {
    PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, EACH, PETSC_DEFAULT, &eps));
    PetscCall(EPSSetDeflationSpace(eps, count, found));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, EACH));
    PetscCall(CheckPairs(eps, A, zeros, NULL, 10 * PETSC_SQRT_MACHINE_EPSILON));
    for (PetscInt t = 0; t < EACH; t++) PetscCall(EPSGetEigenvector(eps, t, found[count + t], NULL));
    PetscCall(EPSDestroy(&eps));
  }
  PetscCall(VecDestroyVecs(COMPONENTS, &found));
  PetscCall(VecDestroy(&v));
  return MatDestroy(&A);
}

/* A limit on the iterations leaves the pairs that have converged by then, and those are the highest. The initial vector is an exact
   eigenvector from the wrong end. */
CASE(eps_stopped_early)
{
  enum { WANTED = 20 };
  static Graph       g;
  EPSConvergedReason reason = EPS_DIVERGED_ITS;
  PetscReal          heights[MOST_ROWS], norm;
  PetscInt           converged, partial = 0;
  Mat                A;
  Vec                ones;
  EPS                eps;

  AddRandomGraph(&g, PETSC_TRUE, MOST_ROWS, 2);
  PetscCall(DenseHeights(&g, EPS_LARGEST_REAL, NULL, heights, &norm));
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(MatCreateVecs(A, &ones, NULL));
  PetscCall(VecSet(ones, 1));
  for (PetscInt iterations = 1; reason == EPS_DIVERGED_ITS && iterations < 100; iterations++) {
    PetscCall(CreateSolver(A, EPS_LARGEST_REAL, WANTED, WANTED + 2, &eps));
    PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_POLYNOMIAL));
    PetscCall(EPSSetTolerances(eps, PETSC_DEFAULT, iterations));
    PetscCall(EPSSetInitialSpace(eps, 1, &ones));
    PetscCall(EPSSolve(eps));
    PetscCall(EPSGetConvergedReason(eps, &reason));
    PetscCall(EPSGetConverged(eps, &converged));
    PetscCall(CheckPairs(eps, A, heights, NULL, PETSC_SQRT_MACHINE_EPSILON * norm));
    CHECK((reason == EPS_CONVERGED_TOL) == (converged == WANTED));
    partial += converged > 0 && converged < WANTED;
    PetscCall(EPSDestroy(&eps));
  }
  CHECK(reason == EPS_CONVERGED_TOL && partial > 0);
  PetscCall(VecDestroy(&ones));
  return MatDestroy(&A);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode CountCalls(PETSC_UNUSED EPS eps, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscInt nconv,
                                 PETSC_UNUSED PetscScalar real[], PETSC_UNUSED PetscScalar imaginary[], PETSC_UNUSED PetscReal errors[],
                                 PETSC_UNUSED PetscInt n, void *calls)
{
  ++*(PetscInt *)calls;
  return PETSC_SUCCESS;
}

CASE(eps_limits_and_refusals)
{
  EPSConvergedReason reason;
  PetscInt           calls = 0, iterations, converged;
  Mat                A;
  EPS                eps;

  PetscCall(Generate("mesh:8000", &A));
  PetscCall(CreateSolver(A, EPS_LARGEST_REAL, 5, 12, &eps));
  PetscCall(EPSSetTolerances(eps, PETSC_DEFAULT, 2));
  PetscCall(EPSMonitorSet(eps, CountCalls, &calls, NULL));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(EPSGetConverged(eps, &converged));
  CHECK(reason == EPS_DIVERGED_ITS && iterations == 2 && calls == 2 && converged < 5);
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_WHICH_USER));
  CHECK_ERROR(EPSSolve(eps), "supports only");
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_ALL));
  CHECK_ERROR(EPSSolve(eps), "needs an interval");
  PetscCall(EPSSetProblemType(eps, EPS_NHEP));
  CHECK_ERROR(EPSSolve(eps), "-eps_hermitian");
  PetscCall(MatSetOption(A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetTolerances(eps, PETSC_DEFAULT, 1000));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckConverged(eps, 5));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}
#endif
