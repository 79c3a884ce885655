/* EPSARROW from initial vectors: sweeps in which levels cross, guesses that mislead, and symmetry sectors. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

enum { MOST_WANTED = 6 };

static Graph     g;
static PetscReal heights[2 * MOST_ROWS];

/* The next solve starts from the last one's vectors */
static PetscErrorCode PassVectorsOn(EPS from, EPS to)
{
  PetscInt count;
  Vec      x[MOST_WANTED];
  Mat      A;

  PetscCall(EPSGetOperators(from, &A, NULL));
  PetscCall(EPSGetConverged(from, &count));
  for (PetscInt t = 0; t < count; t++) {
    PetscCall(MatCreateVecs(A, &x[t], NULL));
    PetscCall(EPSGetEigenvector(from, t, x[t], NULL));
  }
  PetscCall(EPSSetInitialSpace(to, count, x));
  for (PetscInt t = 0; t < count; t++) PetscCall(VecDestroy(&x[t]));
  return PETSC_SUCCESS;
}

typedef struct {
  EPSWhich  which;
  PetscInt  nev, m; /* the second counts this rank's rows */
  PetscBool isShell;
  EPS       eps;
} Sweep;

/* Solves for the present graph, from the last vectors if there are any */
static PetscErrorCode Step(Sweep *sweep)
{
  PetscReal norm;
  Mat       A;

  PetscCall(DenseHeights(&g, sweep->which, NULL, heights, &norm));
  PetscCall(CreateFromEntries(sweep->m, sweep->m, g.n, g.n, g.count, g.entries, &A));
  if (sweep->isShell) PetscCall(HideEntries(PETSC_FALSE, &A));
  if (sweep->eps) {
    PetscCall(PassVectorsOn(sweep->eps, sweep->eps));
    PetscCall(EPSSetOperators(sweep->eps, A, NULL));
  } else PetscCall(CreateSolver(A, sweep->which, sweep->nev, PETSC_DEFAULT, &sweep->eps));
  PetscCall(EPSSolve(sweep->eps));
  PetscCall(CheckConverged(sweep->eps, sweep->nev));
  PetscCall(CheckPairs(sweep->eps, A, heights, NULL, 10 * PETSC_SQRT_MACHINE_EPSILON * norm));
  return MatDestroy(&A);
}

static void AddToDiagonal(PetscInt first, PetscInt end, PetscReal value)
{
  for (PetscInt v = first; v < end; v++) g.entries[g.count++] = (Entry){v, v, value};
}

static struct {
  PetscInt referred, restarted;
} seen;

static PetscErrorCode NoteView(EPS eps)
{
  PetscBool shows;

  PetscCall(ViewShows(eps, "checked against an earlier solve", &shows));
  seen.referred += shows;
  PetscCall(ViewShows(eps, "started again", &shows));
  seen.restarted += shows;
  return PETSC_SUCCESS;
}

/* Two sectors that nothing links. The second holds no wanted pair at first, and moves until one of its levels has just crossed the last
   of them, so the guesses stay exact and lack it. It moves evenly, or at one vertex, or by a dense term of rank one. */
static PetscErrorCode TryCrossing(void)
{
  enum { SIZE = 100, STEPS = 7 };
  const PetscInt  how   = Below(3);
  const PetscReal step  = PetscPowReal(10, -1 - (PetscReal)Below(4));
  Sweep           sweep = {RandomEnd(), 1 + Below(Below(2) ? 2 : MOST_WANTED), RandomShare(2 * SIZE + 1), (PetscBool)Below(2), NULL};
  const PetscReal sign  = sweep.which == EPS_SMALLEST_REAL || (sweep.which == EPS_LARGEST_MAGNITUDE && Below(2)) ? -1 : 1;
  PetscReal       norm;

  g.n = g.count = 0;
  AddRandomGraph(&g, PETSC_FALSE, SIZE + 1, 2);
  PetscCall(DenseHeights(&g, sweep.which, NULL, heights, &norm));
  const PetscReal last  = heights[sweep.nev - 1];
  const PetscInt  still = g.count;

  for (PetscInt t = 0; t < STEPS; t++) {
    const PetscReal level = sign * (last + step * ((PetscReal)t - STEPS + 2.5));

    g.count = still;
    g.n     = 2 * SIZE + 1;
    if (how == 0) {
      for (PetscInt v = 0; v < SIZE; v++) AddToDiagonal(SIZE + 1 + v, SIZE + 2 + v, level - sign * (PetscReal)v / SIZE);
    } else if (how == 1) AddToDiagonal(g.n - 1, g.n, level);
    else {
      for (PetscInt e = 0; e < SIZE * SIZE; e++) g.entries[g.count++] = (Entry){SIZE + 1 + e / SIZE, SIZE + 1 + e % SIZE, level / SIZE};
    }
    PetscCall(Step(&sweep));
    PetscCall(NoteView(sweep.eps));
  }
  return EPSDestroy(&sweep.eps);
}

CASE(eps_level_crossings)
{
  PetscCall(ForSeeds(18, TryCrossing));
  CHECK(seen.referred > 0 && seen.restarted > 0);
  return PETSC_SUCCESS;
}

/* All entries drift, and now and then one jumps. The matrix has copies or twins, or gets the inverse. */
static PetscErrorCode TryDrift(void)
{
  enum { STEPS = 6 };
  const PetscInt  kind  = Below(4);
  const PetscReal step  = Below(5) ? PetscPowReal(10, -2 - (PetscReal)Below(8)) : 0;
  Sweep           sweep = {.which = RandomEnd()};

  g.n = g.count = 0;
  if (kind == 0) AddGrid(&g, PETSC_TRUE, 14, 14, PETSC_FALSE);
  else if (kind == 1) AddGrid(&g, (PetscBool)Below(2), 300, 1, (PetscBool)Below(2));
  else AddRandomGraph(&g, PETSC_FALSE, 150, 3);
  for (; kind == 3 && g.n < 300; g.n++) Link(&g, PETSC_FALSE, g.n, Below(10), 0.5);
  sweep.nev     = 1 + Below(Below(2) ? 2 : MOST_WANTED);
  sweep.m       = RandomShare(g.n);
  sweep.isShell = (PetscBool)(kind != 1 && Below(2));
  for (PetscInt t = 0; t < STEPS; t++) {
    const PetscInt v = Below(130);

    PetscCall(Step(&sweep));
    if (kind == 1) PetscCall(EPSArrowSetFilter(sweep.eps, EPS_ARROW_FILTER_INVERSE));
    for (Entry *e = g.entries; e < g.entries + g.count; e++) e->value *= 1 + step * (PetscReal)(PetscMin(e->row, e->column) % 3);
    if (!Below(4)) AddToDiagonal(v, v + 1, (PetscReal)(Below(41) - 20));
    if (!Below(6)) Link(&g, PETSC_FALSE, v, v + 20, 0.01);
  }
  return EPSDestroy(&sweep.eps);
}

CASE(eps_sweeps)
{
  return ForSeeds(16, TryDrift);
}

/* An Ising ring in a transverse field */
static void DrawSpins(PetscInt spins, PetscReal field)
{
  g.count = 0;
  g.n     = 1 << spins;
  for (PetscInt i = 0; i < g.n; i++) {
    PetscReal bonds = 0;

    for (PetscInt s = 0; s < spins; s++) {
      bonds += ((i >> s) ^ (i >> (s + 1) % spins)) & 1 ? 1 : -1;
      g.entries[g.count++] = (Entry){i, i ^ (1 << s), -field};
    }
    AddToDiagonal(i, i + 1, bonds);
  }
}

/* The answer itself costs next to nothing, and a small step less than a cold start */
CASE(eps_warm_starts_save_products)
{
  static const PetscReal fields[] = {1.2, 1.2, 1.201, 1.202, 1.202};

  for (int isShell = 0; isShell < 2; isShell++) {
    Sweep    sweep = {EPS_SMALLEST_REAL, 1, PETSC_DECIDE, (PetscBool)isShell, NULL};
    PetscInt work[PETSC_STATIC_ARRAY_LENGTH(fields)];

    for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(fields); t++) {
      DrawSpins(9, fields[t]);
      PetscCall(Step(&sweep));
      PetscCall(CountWork(sweep.eps, &work[t]));
      if (t) CHECK_VIEW(sweep.eps, "warm start");
    }
    CHECK(2 * work[4] < work[0] && 4 * work[3] < 3 * work[0] && (!isShell || 4 * work[1] < work[0]));
    PetscCall(EPSDestroy(&sweep.eps));
  }
  return PETSC_SUCCESS;
}

/* From the second solve on, a factor's order and symbolic phase stay while the pattern does */
CASE(eps_keeps_its_factor)
{
  Sweep sweep = {EPS_SMALLEST_REAL, 4, PETSC_DECIDE, PETSC_FALSE, NULL};
  int   analyses[5];

  g.n = g.count = 0;
  AddGrid(&g, PETSC_TRUE, 60, 5, PETSC_FALSE);
  for (int t = 0; t < 5; t++) {
    AddToDiagonal(0, 100, 0.01);
    if (t == 4) Link(&g, PETSC_TRUE, 0, 200, -1);
    PetscCall(Step(&sweep));
    PetscCall(EPSArrowSetFilter(sweep.eps, EPS_ARROW_FILTER_INVERSE));
    if (t) CHECK_VIEW(sweep.eps, "inverse filter with");
    PetscCall(CountEvent("EPSArrowAnalyse", &analyses[t]));
  }
  if (!Rank()) CHECK(analyses[3] == analyses[1] && analyses[4] > analyses[3]);
  return EPSDestroy(&sweep.eps);
}

/* The start is odd under the reflection of a path, whose lowest vector is even */
CASE(eps_sectors)
{
  static const PetscInt lengths[] = {6, 40, 200};
  PetscScalar           value;
  PetscBool             keeps;
  Mat                   A;
  Vec                   odd;
  EPS                   eps;

  for (int t = 0; t < 12; t++) {
    const PetscInt n = lengths[t / 4], stride = t % 2 ? 2 : 1;

    g.n = g.count = 0;
    AddGrid(&g, PETSC_FALSE, n, 1, PETSC_FALSE);
    PetscCall(CreateMatrix(&g, &A));
    if (t % 4 > 1) PetscCall(HideEntries(PETSC_FALSE, &A));
    PetscCall(MatCreateVecs(A, &odd, NULL));
    PetscCall(VecSetValue(odd, 0, 1, INSERT_VALUES));
    PetscCall(VecSetValue(odd, n - 1, -1, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(odd));
    PetscCall(VecAssemblyEnd(odd));
    PetscCall(CreateSolver(A, EPS_SMALLEST_REAL, 2, PETSC_DEFAULT, &eps));
    PetscCall(EPSArrowGetKeepSector(eps, &keeps));
    CHECK(!keeps);
    PetscCall(EPSArrowSetKeepSector(eps, (PetscBool)(stride == 2)));
    PetscCall(EPSSetInitialSpace(eps, 1, &odd));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckConverged(eps, 2));
    for (PetscInt pair = 0; pair < 2; pair++) {
      PetscCall(EPSGetEigenvalue(eps, pair, &value, NULL));
      CHECK(PetscAbsScalar(value + 2 * PetscCosReal(PETSC_PI * (PetscReal)(stride * (pair + 1)) / (PetscReal)(n + 1))) < 1e-7);
    }
    PetscCall(EPSDestroy(&eps));
    PetscCall(VecDestroy(&odd));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}
#endif
