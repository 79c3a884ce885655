/* EPSARROW against dense LAPACK. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include <slepceps.h>

enum { MOST_ENTRIES = 40000, MOST_ROWS = 500 };

typedef struct {
  PetscInt n, count;
  Entry    entries[MOST_ENTRIES];
} Graph;

static void Link(Graph *g, PetscBool isLaplacian, PetscInt i, PetscInt j, PetscScalar weight)
{
  if (i == j) return;
  g->entries[g->count++] = (Entry){i, j, weight};
  g->entries[g->count++] = (Entry){j, i, PetscConj(weight)};
  for (int end = 0; end < 2 && isLaplacian; end++) g->entries[g->count++] = (Entry){end ? i : j, end ? i : j, PetscAbsScalar(weight)};
}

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
      for (PetscInt j = 0; j < (kind == 4 ? i : kind == 5 ? 2 : 0); j++) {
        const PetscInt other = kind == 4 ? j : Below(size);

        Link(g, isLaplacian, g->n + i, g->n + other, kind == 4 ? 1 : RandomScalar());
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

static PetscReal HeightOf(EPSWhich which, PetscReal value)
{
  return which == EPS_LARGEST_REAL ? value : which == EPS_SMALLEST_REAL ? -value : PetscAbsReal(value);
}

/* Ascending. With a deflated vector of ones, those of the projected matrix, whose 0 for that vector is moved to the lowest height. */
static PetscErrorCode DenseHeights(const Graph *g, EPSWhich which, PetscBool deflates, PetscReal heights[], PetscReal *norm)
{
  static PetscScalar values[2 * MOST_ROWS], mean[2 * MOST_ROWS];
  const PetscInt     n = g->n;
  PetscScalar       *dense, total = 0;
  DS                 ds;

  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(DSSetType(ds, DSHEP));
  PetscCall(DSAllocate(ds, n));
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &dense));
  PetscCall(PetscArrayzero(mean, n));
  for (const Entry *e = g->entries; e < g->entries + g->count; e++) {
    dense[e->column * n + e->row] += e->value;
    mean[e->row] += e->value / (PetscReal)n;
    total += e->value / (PetscReal)(n * n);
  }
  if (deflates && which != EPS_LARGEST_MAGNITUDE) total += (which == EPS_LARGEST_REAL ? -1000 : 1000) / (PetscReal)n;
  for (PetscInt t = 0; t < n * n && deflates; t++) dense[t] += total - mean[t % n] - PetscConj(mean[t / n]);
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &dense));
  PetscCall(DSSolve(ds, values, NULL));
  for (PetscInt t = 0; t < n; t++) heights[t] = HeightOf(which, PetscRealPart(values[t]));
  PetscCall(PetscSortReal(n, heights));
  *norm = PetscMax(PetscMax(PetscAbsReal(heights[deflates && n > 1]), PetscAbsReal(heights[n - 1])), 1);
  return DSDestroy(&ds);
}

static PetscErrorCode CheckPairs(EPS eps, Mat A, PetscInt count, const PetscReal expected[], PetscBool deflates, PetscReal slack)
{
  EPSConvergedReason reason;
  EPSWhich           which;
  PetscInt           converged;
  PetscScalar        dots[2 * MOST_ROWS], value, sum;
  PetscReal          residual;
  Vec               *x, r;

  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetConverged(eps, &converged));
  CHECK(reason == EPS_CONVERGED_TOL && converged == count);
  PetscCall(MatCreateVecs(A, &r, NULL));
  PetscCall(VecDuplicateVecs(r, count + 1, &x));
  for (PetscInt t = 0; t < count; t++) {
    PetscCall(EPSGetEigenpair(eps, t, &value, NULL, x[t], NULL));
    PetscCheck(PetscAbsReal(HeightOf(which, PetscRealPart(value)) - expected[-t]) <= slack, WORLD, PETSC_ERR_PLIB,
               "Pair %d of %d is %.12g, not +-%.12g", (int)t, (int)count, (double)PetscRealPart(value), (double)expected[-t]);
    PetscCall(MatMult(A, x[t], r));
    PetscCall(VecAXPY(r, -value, x[t]));
    PetscCall(VecSum(r, &sum));
    if (deflates) PetscCall(VecShift(r, -sum / (PetscReal)A->rmap->N));
    PetscCall(VecNorm(r, NORM_2, &residual));
    CHECK(residual <= slack);
    PetscCall(VecMDot(x[t], t + 1, x, dots));
    for (PetscInt other = 0; other <= t; other++) CHECK(PetscAbsScalar(dots[other] - (other == t)) < PETSC_SQRT_MACHINE_EPSILON);
  }
  PetscCall(VecDestroyVecs(count + 1, &x));
  return VecDestroy(&r);
}

static PetscErrorCode CreateSolver(Mat A, EPSWhich which, PetscInt nev, PetscInt ncv, EPS *eps)
{
  PetscCall(EPSCreate(WORLD, eps));
  PetscCall(EPSSetType(*eps, EPSARROW));
  PetscCall(EPSSetOperators(*eps, A, NULL));
  PetscCall(EPSSetProblemType(*eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(*eps, which));
  PetscCall(EPSSetDimensions(*eps, nev, ncv, PETSC_DEFAULT));
  return EPSSetFromOptions(*eps);
}

static PetscErrorCode TryEigenproblem(void)
{
  static const EPSWhich choices[] = {EPS_LARGEST_REAL, EPS_SMALLEST_REAL, EPS_LARGEST_MAGNITUDE};
  static Graph          g;
  PetscReal             heights[2 * MOST_ROWS], norm = 0, tolerance;
  Mat                   aij, A;
  Vec                   v;
  EPS                   eps;

  DrawGraph(&g);
  const EPSWhich  which    = choices[Below(3)];
  const PetscBool deflates = (PetscBool)(!Below(4) && g.n > 1);
  const PetscInt  nev = Below(10) ? 1 + Below(PetscMin(g.n, Below(2) ? 6 : 30)) : PetscMax(g.n - Below(3), 1), m = RandomShare(g.n),
                 type = Below(4);

  PetscCall(CreateFromEntries(m, m, g.n, g.n, g.count, g.entries, &aij));
  PetscCall(MatConvert(aij, type == 0 ? MATARROW : type == 1 ? MATSHELL : MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(CreateSolver(A, which, nev, Below(4) ? PETSC_DEFAULT : nev + 3 + Below(30), &eps));
  PetscCall(MatCreateVecs(aij, &v, NULL));
  PetscCall(VecSet(v, 1));
  /* Ones are an eigenvector of some of these, and then often of an unwanted eigenvalue */
  if (deflates) PetscCall(EPSSetDeflationSpace(eps, 1, &v));
  else if (Below(2)) PetscCall(EPSSetInitialSpace(eps, 1, &v));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(DenseHeights(&g, which, deflates, heights, &norm));
  PetscCall(
    CheckPairs(eps, aij, PetscMin(nev, g.n - deflates), heights + g.n - 1, deflates, (2 * tolerance + 1e4 * PETSC_MACHINE_EPSILON) * norm));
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

/* A cycle in a scattered order needs a high degree, and on several ranks the arrow layout. Its eigenvalues come in pairs. */
CASE(scattered_cycle)
{
  enum { N = 3001, WANTED = 7 };
  static Graph g = {.n = N};
  PetscReal    heights[WANTED];
  Mat          A;
  EPS          eps;
  int          before, after;

  for (PetscInt i = 0; i < N; i++) Link(&g, PETSC_FALSE, i * 1237 % N, (i + 1) * 1237 % N, 1);
  for (PetscInt t = 0; t < WANTED; t++) heights[WANTED - 1 - t] = 2 * PetscCosReal(2 * PETSC_PI * PetscCeilReal((PetscReal)t / 2) / N);
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, g.count, g.entries, &A));
  PetscCall(CreateSolver(A, EPS_LARGEST_REAL, WANTED, PETSC_DEFAULT, &eps));
  PetscCall(CountEvent("MatArrowOrder", &before));
  PetscCall(EPSSolve(eps));
  PetscCall(CountEvent("MatArrowOrder", &after));
  PetscCall(CheckPairs(eps, A, WANTED, heights + WANTED - 1, PETSC_FALSE, 3 * PETSC_SQRT_MACHINE_EPSILON));
  CHECK(after - before == (Ranks() > 1) || PetscDefined(USE_REAL_SINGLE));
  PetscCall(EPSDestroy(&eps));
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

  PetscCall(ToolGenerate(WORLD, "mesh:8000", &A));
  PetscCall(CreateSolver(A, EPS_LARGEST_REAL, 5, 12, &eps));
  PetscCall(EPSSetTolerances(eps, PETSC_DEFAULT, 2));
  PetscCall(EPSMonitorSet(eps, CountCalls, &calls, NULL));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(EPSGetConverged(eps, &converged));
  CHECK(reason == EPS_DIVERGED_ITS && iterations == 2 && calls == 2 && converged < 5);
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_MAGNITUDE));
  CHECK_ERROR(EPSSolve(eps), "supports only");
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetProblemType(eps, EPS_NHEP));
  CHECK_ERROR(EPSSolve(eps), "cannot be used for non-");
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}
#endif
