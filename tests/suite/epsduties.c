/* What SLEPc's callers may expect of any solver: shifts, stopping tests, monitors, reuse, and the bounds on its memory. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

static Graph     g;
static PetscReal heights[2 * MOST_ROWS];

/* With leaves that merge, or with enough entries for single precision, or with neither */
static void DrawGraph(void)
{
  const PetscInt kind = Below(3), core = kind ? MOST_ROWS : MOST_ROWS / 2;

  g.n = g.count = 0;
  AddRandomGraph(&g, PETSC_FALSE, core, kind == 1 ? 24 : 2);
  for (; g.n < MOST_ROWS; g.n++) Link(&g, PETSC_FALSE, g.n, Below(20), 0.1);
  Normalize(&g, PETSC_FALSE);
}

typedef struct {
  Mat      A;
  PetscInt converged, early; /* the most that it has seen, and how often it saw some but not all */
} Watch;

/* Does what SLEPc's own monitors do with the values, and checks each converged pair with the vector that stands in the BV */
/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode CheckConvergedPairs(EPS eps, PETSC_UNUSED PetscInt its, PetscInt converged, PetscScalar real[],
                                          PetscScalar imaginary[], PETSC_UNUSED PetscReal errors[], PetscInt estimated, void *context)
{
  Watch *const watch = (Watch *)context;
  PetscReal    length, residual, tolerance;
  PetscInt     nev;
  EPSWhich     which;
  Vec          x, r;
  BV           V;
  ST           st;

  PetscCall(EPSGetBV(eps, &V));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(EPSGetDimensions(eps, &nev, NULL, NULL));
  PetscCall(MatCreateVecs(watch->A, &x, &r));
  CHECK(converged >= watch->converged && estimated >= converged);
  for (PetscInt t = 0; t < converged; t++) {
    PetscScalar value = real[t], other = imaginary[t];

    PetscCall(STBackTransform(st, 1, &value, &other));
    CHECK(PetscAbsReal(HeightOf(which, PetscRealPart(value)) - heights[t]) < 2 * tolerance);
    PetscCall(BVCopyVec(V, t, x));
    PetscCall(MatMult(watch->A, x, r));
    PetscCall(VecAXPY(r, -value, x));
    PetscCall(VecNorm(x, NORM_2, &length));
    PetscCall(VecNorm(r, NORM_2, &residual));
    CHECK(PetscAbsReal(length - 1) < tolerance && residual < 2 * tolerance);
  }
  watch->converged = converged;
  watch->early += converged > 0 && converged < nev;
  PetscCall(VecDestroy(&x));
  return VecDestroy(&r);
}

static PetscInt earlyReports;

/* The matrix comes back as it was, and a second solve finds the same */
static PetscErrorCode TryShiftAndMonitor(void)
{
  static const STMatMode modes[] = {ST_MATMODE_COPY, ST_MATMODE_INPLACE, ST_MATMODE_SHELL};
  const EPSWhich         which   = RandomEnd();
  PetscReal              norm, change;
  Watch                  watch = {0};
  Mat                    A;
  EPS                    eps;
  ST                     st;

  DrawGraph();
  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  PetscCall(CreateMatrix(&g, &watch.A));
  PetscCall(MatDuplicate(watch.A, MAT_COPY_VALUES, &A));
  PetscCall(CreateSolver(A, which, 1, PETSC_DEFAULT, &eps));
  PetscCall(EPSArrowSetFilter(eps, (EPSArrowFilter)Below(3)));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetMatMode(st, modes[Below(3)]));
  PetscCall(STSetShift(st, Below(4) ? 7 : 0));
  PetscCall(EPSMonitorSet(eps, CheckConvergedPairs, &watch, NULL));
  for (PetscInt nev = 9; nev < 20; nev += 5) {
    watch.converged = 0;
    PetscCall(EPSSetDimensions(eps, nev, nev + 8, PETSC_DEFAULT));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, nev));
    PetscCall(CheckPairs(eps, watch.A, heights, NULL, 10 * PETSC_SQRT_MACHINE_EPSILON));
    CHECK(watch.converged == nev);
  }
  earlyReports += watch.early;
  PetscCall(MatAXPY(A, -1, watch.A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(A, NORM_INFINITY, &change));
  CHECK(change < 100 * PETSC_MACHINE_EPSILON);
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&watch.A);
}

CASE(eps_shifts_and_monitors)
{
  PetscCall(ForSeeds(12, TryShiftAndMonitor));
  CHECK(earlyReports > 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode StopAtCount(EPS eps, PetscInt its, PetscInt limit, PetscInt converged, PETSC_UNUSED PetscInt nev,
                                  EPSConvergedReason *reason, void *count)
{
  return EPSStoppingBasic(eps, its, limit, converged, *(PetscInt *)count, reason, NULL);
}

/* The test wants fewer pairs than nev, or more, or more than ncv allows */
static PetscErrorCode TryStoppingTest(void)
{
  enum { NCV = 40 };
  const EPSWhich     which = RandomEnd();
  const PetscInt     nev   = 1 + Below(16);
  PetscInt           count = 1 + Below(NCV + 10), converged;
  EPSConvergedReason reason;
  PetscReal          norm;
  Watch              watch = {0};
  EPS                eps;

  DrawGraph();
  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  PetscCall(CreateMatrix(&g, &watch.A));
  PetscCall(CreateSolver(watch.A, which, nev, NCV, &eps));
  PetscCall(EPSSetStoppingTestFunction(eps, StopAtCount, &count, NULL));
  if (Below(2)) PetscCall(EPSMonitorSet(eps, CheckConvergedPairs, &watch, NULL));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(EPSGetConvergedReason(eps, &reason));
  CHECK(reason == EPS_CONVERGED_TOL && converged >= PetscMin(count, NCV) && converged <= NCV);
  PetscCall(CheckPairs(eps, watch.A, heights, NULL, 10 * PETSC_SQRT_MACHINE_EPSILON));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&watch.A);
}

CASE(eps_stopping_tests)
{
  return ForSeeds(12, TryStoppingTest);
}

/* The generalised problem leaves its inner product in the BV, where the deflation space is made orthonormal */
CASE(eps_after_a_generalised_problem)
{
  enum { WANTED = 4 };
  PetscScalar ones[MOST_ROWS];
  PetscReal   norm;
  Mat         A, B;
  Vec         v;
  EPS         eps;

  g.n = g.count = 0;
  AddRandomGraph(&g, PETSC_TRUE, MOST_ROWS, 2);
  for (PetscInt i = 0; i < g.n; i++) ones[i] = 1 / PetscSqrtReal((PetscReal)g.n);
  PetscCall(DenseHeights(&g, EPS_SMALLEST_REAL, ones, heights, &norm));
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &B));
  PetscCall(MatShift(B, 9));
  PetscCall(MatCreateVecs(A, &v, NULL));
  PetscCall(VecSet(v, 1 / PetscSqrtReal((PetscReal)g.n)));
  PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, WANTED, PETSC_DEFAULT, &eps));
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(EPSSetOperators(eps, A, B));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetUp(eps));
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetDeflationSpace(eps, 1, &v));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckConverged(eps, WANTED));
  PetscCall(CheckPairs(eps, A, heights, v, 10 * PETSC_SQRT_MACHINE_EPSILON));
  PetscCall(EPSDestroy(&eps));
  PetscCall(VecDestroy(&v));
  PetscCall(MatDestroy(&B));
  return MatDestroy(&A);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode NoteMemory(EPS eps, PetscInt its, PetscInt limit, PetscInt converged, PetscInt nev, EPSConvergedReason *reason,
                                 void *most)
{
  PetscLogDouble bytes;

  PetscCall(PetscMallocGetCurrentUsage(&bytes));
  *(PetscLogDouble *)most = PetscMax(*(PetscLogDouble *)most, bytes);
  return EPSStoppingBasic(eps, its, limit, converged, nev, reason, NULL);
}

/* Counted by PETSc's allocator, which -malloc_dump turns on. Beside a shell's basis there are a block, and a few work vectors. */
CASE(eps_memory_is_bounded)
{
  enum { WANTED = 40, BESIDE = 24 };
  static const PetscInt limits[][3] = {{72, PETSC_DEFAULT, 72}, {PETSC_DEFAULT, 32, 72}, {200, 32, 72}};
  PetscLogDouble        before, most;
  PetscInt              m;
  Mat                   aij, A;
  EPS                   eps;

  PetscCall(Generate("mesh:6000", &aij));
  PetscCall(MatConvert(aij, MATSHELL, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatGetLocalSize(A, &m, NULL));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(limits); t++) {
    const double width = (double)limits[t][2] + 4, small = 3 * width * width; /* the projected problem */

    PetscCall(CreateSolver(A, EPS_LARGEST_REAL, WANTED, PETSC_DEFAULT, &eps));
    PetscCall(EPSSetDimensions(eps, WANTED, limits[t][0], limits[t][1]));
    PetscCall(EPSSetStoppingTestFunction(eps, NoteMemory, &most, NULL));
    PetscCall(PetscMallocGetCurrentUsage(&before));
    most = 0;
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, WANTED));
    const double scalars = (most - before - (4 << 20) * (width * m * sizeof(PetscScalar) >= 2 << 20)) / sizeof(PetscScalar);

    CHECK(most > before && scalars <= (double)(limits[t][2] + BESIDE) * m + small);
    PetscCall(EPSDestroy(&eps));
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}
#endif
