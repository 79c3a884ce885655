/* EPSARROW where one plan will not do for all the pairs, at the floor of rounding, and on operators other than AIJ. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

static Graph     g;
static PetscReal heights[2 * MOST_ROWS];

static PetscErrorCode SolveAndCheck(Mat A, EPSWhich which, PetscInt nev, EPS *eps)
{
  PetscReal norm, tolerance;

  PetscCall(DenseHeights(&g, which, NULL, heights, &norm));
  PetscCall(CreateSolver(A, which, nev, PETSC_DEFAULT, eps));
  PetscCall(EPSSolve(*eps));
  PetscCall(EPSGetTolerances(*eps, &tolerance, NULL));
  PetscCall(CheckConverged(*eps, nev));
  return CheckPairs(*eps, A, heights, NULL,
                    2 * tolerance * PetscMax(PetscAbsReal(heights[0]), PetscAbsReal(heights[nev - 1])) +
                      2e4 * PETSC_MACHINE_EPSILON * norm);
}

/* A square lattice with one attractive site, whose work is counted beside that of the clean one */
CASE(eps_bound_state)
{
  enum { SIDE = 100, WANTED = 4 };
  static const PetscReal depths[] = {0, 100, 1e4};
  PetscInt               work[3];

  for (int t = 0; t < 3; t++) {
    PetscScalar lowest, next;
    Mat         A;
    EPS         eps;

    g.n = g.count = 0;
    AddGrid(&g, PETSC_FALSE, SIDE, SIDE, PETSC_FALSE);
    g.entries[g.count++] = (Entry){g.n / 2 + SIDE / 3, g.n / 2 + SIDE / 3, -depths[t]};
    PetscCall(CreateMatrix(&g, &A));
    PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, WANTED, PETSC_DEFAULT, &eps));
    PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_POLYNOMIAL));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, WANTED));
    PetscCall(EPSGetEigenvalue(eps, 0, &lowest, NULL));
    PetscCall(EPSGetEigenvalue(eps, 1, &next, NULL));
    /* The others interlace with the clean lattice's */
    const PetscReal first = -2 * PetscCosReal(PETSC_PI / (SIDE + 1)), second = -2 * PetscCosReal(2 * PETSC_PI / (SIDE + 1));

    CHECK(PetscRealPart(next) >= 2 * first && PetscRealPart(next) <= first + second + 1e-7);
    if (t) {
      CHECK(PetscAbsReal(PetscRealPart(lowest) + depths[t] + 4 / depths[t]) < 1e-3);
      CHECK_VIEW(eps, "pairs were locked");
    }
    PetscCall(CountWork(eps, &work[t]));
    CHECK(work[t] <= 2 * work[0]);
    PetscCall(EPSDestroy(&eps));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* Wells and peaks of any depth in a band; values that decay over many decades; many components with wide weights */
static PetscErrorCode TryStages(void)
{
  const PetscInt kind  = Below(3);
  EPSWhich       which = RandomEnd();
  PetscInt       nev   = 2 + Below(20);
  Mat            A;
  EPS            eps;

  g.n = g.count = 0;
  if (kind == 0) {
    const PetscInt width = 1 + Below(20);

    AddGrid(&g, (PetscBool)Below(2), MOST_ROWS / width, width, PETSC_FALSE);
    for (PetscInt t = Below(8); t >= 0; t--) {
      const PetscInt v = Below(g.n);

      g.entries[g.count++] = (Entry){v, v, (Below(2) ? 1 : -1) * PetscPowReal(10, (PetscReal)Below(50) / 10)};
    }
  } else if (kind == 1) {
    const PetscReal ratio = (PetscReal)(30 + Below(50)) / 100, other = Below(2) ? 1 : -1;

    for (; g.n < MOST_ROWS; g.n++) g.entries[g.count++] = (Entry){g.n, g.n, (g.n % 3 ? 1 : other) * PetscPowRealInt(ratio, g.n)};
    which = Below(2) ? EPS_LARGEST_REAL : EPS_LARGEST_MAGNITUDE;
    nev   = 1 + Below((PetscInt)(PetscLogReal(1e4 * PETSC_MACHINE_EPSILON) / PetscLogReal(ratio) * 2 / 3));
  } else {
    g.n = MOST_ROWS;
    for (PetscInt t = 0; t < 3 * g.n / 5; t++) {
      const PetscInt i = Below(g.n - 1);

      Link(&g, PETSC_TRUE, i, i + 1 + Below(g.n - 1 - i), -PetscPowReal(10, -(PetscReal)Below(20) / 10));
    }
    which = EPS_SMALLEST_REAL;
  }
  PetscCall(CreateMatrix(&g, &A));
  if (kind != 2 && !Below(3)) PetscCall(HideEntries(PETSC_FALSE, &A));
  PetscCall(SolveAndCheck(A, which, nev, &eps));
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

CASE(eps_stages)
{
  return ForSeeds(18, TryStages);
}

/* Neither end is at 1 or at Gershgorin's bound, where a first guess would put the shift */
CASE(eps_both_ends_of_a_chain)
{
  enum { LENGTH = 10000, WANTED = 6 };
  PetscScalar value;
  PetscInt    work;
  Mat         A;
  EPS         eps;

  g.n = g.count = 0;
  AddGrid(&g, PETSC_FALSE, LENGTH, 1, PETSC_FALSE);
  for (Entry *e = g.entries; e < g.entries + g.count; e++) e->value *= PetscMin(e->row, e->column) % (LENGTH - 2) ? 1 : PETSC_SQRT2;
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(CreateSolver(A, EPS_LARGEST_MAGNITUDE, WANTED, PETSC_DEFAULT, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckConverged(eps, WANTED));
  for (PetscInt t = 0; t < WANTED; t++) {
    const PetscInt waves = t / 2;

    PetscCall(EPSGetEigenvalue(eps, t, &value, NULL));
    CHECK(PetscAbsReal(PetscAbsScalar(value) - 2 * PetscCosReal(PETSC_PI * (PetscReal)waves / (LENGTH - 1))) < 1e-9);
  }
  PetscCall(CountWork(eps, &work));
  CHECK(work < 2000);
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

static void DrawLattice(void)
{
  g.n = g.count = 0;
  AddGrid(&g, PETSC_TRUE, 20, 24, PETSC_FALSE);
  for (PetscInt v = 0; v < g.n; v++) g.entries[g.count++] = (Entry){v, v, (PetscReal)Below(1000) / 1000};
}

static PetscErrorCode Gradient(void *A, Vec x, Vec y)
{
  return MatMult((Mat)A, x, y);
}

/* Finite differences are good to about 8 digits. A far too small step leaves nothing that could pass. */
CASE(eps_inexact_products)
{
  enum { WANTED = 4 };
  EPSConvergedReason reason;
  PetscInt           m, exact, work;
  Mat                A, H;
  Vec                base;
  EPS                eps;

  Reseed(1);
  DrawLattice();
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(HideEntries(PETSC_FALSE, &A));
  PetscCall(SolveAndCheck(A, EPS_SMALLEST_REAL, WANTED, &eps));
  PetscCall(CountWork(eps, &exact));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatGetLocalSize(A, &m, NULL));
  PetscCall(MatCreateVecs(A, &base, NULL));
  PetscCall(VecSet(base, 1));
  for (int isRough = 0; isRough < 2; isRough++) {
    PetscCall(MatCreateMFFD(WORLD, m, m, g.n, g.n, &H));
    PetscCall(MatMFFDSetFunction(H, Gradient, A));
    PetscCall(MatMFFDSetBase(H, base, NULL));
    if (isRough) PetscCall(MatMFFDSetFunctionError(H, 5 * PETSC_MACHINE_EPSILON));
    PetscCall(Assemble(H));
    PetscCall(CreateSolver(H, EPS_SMALLEST_REAL, WANTED, PETSC_DEFAULT, &eps));
    PetscCall(EPSSetTolerances(eps, 1e-11, PETSC_DEFAULT));
    PetscCall(EPSSolve(eps));
    PetscCall(EPSGetConvergedReason(eps, &reason));
    PetscCall(CheckPairs(eps, A, heights, NULL, 1e-5));
    if (isRough) CHECK(reason == EPS_DIVERGED_BREAKDOWN);
    else PetscCall(CheckConverged(eps, WANTED));
    CHECK_VIEW(eps, "inexact");
    PetscCall(CountWork(eps, &work));
    CHECK(work < 2 * exact);
    PetscCall(EPSDestroy(&eps));
    PetscCall(MatDestroy(&H));
  }
  PetscCall(VecDestroy(&base));
  return MatDestroy(&A);
}

CASE(eps_shell_products)
{
  PetscInt ours, counted;
  Mat      A;
  EPS      eps;

  Reseed(1);
  DrawLattice();
  PetscCall(CreateMatrix(&g, &A));
  PetscCall(HideEntries(PETSC_FALSE, &A));
  for (PetscInt nev = 1; nev <= 16; nev *= 4) {
    PetscCall(SolveAndCheck(A, EPS_SMALLEST_REAL, nev, &eps));
    PetscCall(EPSReset(eps));
    PetscCall(EPSSetOperators(eps, A, NULL));
    shellProducts.vectors = 0;
    PetscCall(EPSSolve(eps));
    PetscCall(CountWork(eps, &counted));
    ours = shellProducts.vectors;
    PetscCall(EPSDestroy(&eps));
    PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, nev, PETSC_DEFAULT, &eps));
    PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
    PetscCall(EPSSolve(eps));
    CHECK(counted == ours && ours <= 1.6 * (shellProducts.vectors - ours));
    PetscCall(EPSDestroy(&eps));
  }
  PetscCall(MatDestroy(&A));

  PetscCall(CreateMatrix(&g, &A));
  PetscCall(HideEntries(PETSC_TRUE, &A));
  shellProducts.vectors = shellProducts.blocks = 0;
  PetscCall(SolveAndCheck(A, EPS_SMALLEST_REAL, 8, &eps));
  CHECK(shellProducts.blocks > shellProducts.vectors);
  PetscCall(EPSDestroy(&eps));
  return MatDestroy(&A);
}

/* Only a matrix with entries gets the inverse. One with the caller's own product must not. */
static PetscErrorCode DoubleProduct(Mat A, Vec x, Vec y)
{
  Mat aij;

  PetscCall(PetscObjectQuery((PetscObject)A, "aij", (PetscObject *)&aij));
  PetscCall(MatMult(aij, x, y));
  return VecScale(y, 2);
}

CASE(eps_other_formats)
{
  static const MatType types[] = {MATSBAIJ, MATBAIJ, MATSELL};
  PetscReal            norm;
  Mat                  aij, A;
  EPS                  eps;

  Reseed(1);
  DrawLattice();
  PetscCall(CreateFromEntries(g.n / Ranks(), g.n / Ranks(), g.n, g.n, g.count, g.entries, &aij));
  PetscCall(MatSetBlockSize(aij, 2));
  PetscCall(MatSetOption(aij, MAT_SYMMETRIC, PETSC_TRUE));
  for (size_t t = 0; t < 2 * PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    /* SLEPc marks a complex matrix Hermitian, which resets SBAIJ's product */
    const PetscBool isDoubled = (PetscBool)(t % 2 && !(PetscDefined(USE_COMPLEX) && t == 1));
    PetscBool       inverts;

    PetscCall(DenseHeights(&g, EPS_SMALLEST_REAL, NULL, heights, &norm));
    PetscCall(MatConvert(aij, types[t / 2], MAT_INITIAL_MATRIX, &A));
    if (isDoubled) {
      for (PetscInt i = 0; i < g.n; i++) heights[i] *= 2;
      PetscCall(PetscObjectCompose((PetscObject)A, "aij", (PetscObject)aij));
      PetscCall(MatSetOperation(A, MATOP_MULT, (void (*)(void))DoubleProduct));
    }
    PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, 5, PETSC_DEFAULT, &eps));
    PetscCall(EPSArrowSetFilter(eps, EPS_ARROW_FILTER_INVERSE));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, 5));
    PetscCall(CheckPairs(eps, A, heights, NULL, 10 * PETSC_SQRT_MACHINE_EPSILON));
    PetscCall(ViewShows(eps, "inverse filter with", &inverts));
    CHECK(inverts != isDoubled);
    PetscCall(EPSDestroy(&eps));
    PetscCall(MatDestroy(&A));
  }
  return MatDestroy(&aij);
}
#endif
