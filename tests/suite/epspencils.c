/* Generalised and interior problems, seeded, against dense LAPACK. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

typedef struct {
  Graph     K, M;
  PetscBool hasMass;
  PetscBool onlyLow;               /* the high end is infinite, or the reference does not know it well */
  PetscInt  count;                 /* of the eigenvalues that the reference knows */
  PetscReal values[2 * MOST_ROWS]; /* ascending */
  PetscReal unit;                  /* of their errors */
} Pencil;

static Pencil pencil;

static void Add(Graph *g, PetscInt i, PetscInt j, PetscScalar value)
{
  g->entries[g->count++] = (Entry){i, j, value};
}

/* Adds a bar, a plate or a ring of linear elements with a free edge. With even elements, a square or a ring has repeated modes. */
static void AddBody(Pencil *p, PetscInt width, PetscInt height, PetscBool isClosed, PetscBool isEven, PetscBool isLumped)
{
  const PetscInt first = p->K.count;

  AddGrid(&p->K, PETSC_TRUE, width, height, isClosed);
  p->M.n = p->K.n;
  for (Entry *e = p->K.entries + first; e < p->K.entries + p->K.count; e += 4) {
    const PetscReal length = isEven ? 1 : 1 + (PetscReal)Below(1000) / 1000;

    for (int t = 0; t < 4; t++) {
      e[t].value /= length;
      if (t >= 2 || !isLumped) Add(&p->M, e[t].row, e[t].column, length / (t < 2 ? 6 : 3));
    }
  }
}

static void AddBodies(Pencil *p, PetscInt count, PetscBool isLumped)
{
  const PetscInt  side = 3 + Below(count > 2 ? 5 : 11), shape = Below(4);
  const PetscBool isEven = (PetscBool)Below(2);

  p->K.n = p->K.count = p->M.count = 0;
  p->hasMass                       = PETSC_TRUE;
  p->onlyLow                       = PETSC_FALSE;
  for (PetscInt t = 0; t < count; t++)
    AddBody(p, shape ? side : side * side, shape ? side + (shape == 1) : 1, (PetscBool)(shape == 3), isEven, isLumped);
}

/* The eigenvalues of A x = value (B + shift A) x */
static PetscErrorCode SolveDense(const Graph *A, const Graph *B, PetscReal shift, PetscReal values[])
{
  static PetscScalar found[2 * MOST_ROWS];
  const PetscInt     n = A->n;
  PetscScalar       *a, *b;
  DS                 ds;

  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(DSSetType(ds, DSGHEP));
  PetscCall(DSAllocate(ds, n));
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &a));
  PetscCall(DSGetArray(ds, DS_MAT_B, &b));
  for (const Entry *e = A->entries; e < A->entries + A->count; e++) a[e->column * n + e->row] += e->value;
  for (PetscInt t = 0; t < n * n; t++) b[t] = shift * a[t];
  for (const Entry *e = B->entries; e < B->entries + B->count; e++) b[e->column * n + e->row] += e->value;
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &a));
  PetscCall(DSRestoreArray(ds, DS_MAT_B, &b));
  PetscCall(DSSolve(ds, found, NULL));
  for (PetscInt t = 0; t < n; t++) values[t] = PetscRealPart(found[t]);
  PetscCall(PetscSortReal(n, values));
  return DSDestroy(&ds);
}

static PetscErrorCode FindValues(Pencil *p)
{
  p->count = p->K.n;
  p->unit  = 1;
  return SolveDense(&p->K, &p->M, 0, p->values);
}

/* With the matrices' roles changed, LAPACK needs no definite M, and gets the low eigenvalues right */
static PetscErrorCode FindLowValues(Pencil *p)
{
  PetscReal inverses[2 * MOST_ROWS];

  PetscCall(SolveDense(&p->M, &p->K, 1, inverses));
  p->onlyLow = PETSC_TRUE;
  p->unit    = 1;
  for (p->count = 0; p->count < p->K.n && inverses[p->K.n - 1 - p->count] > 1e-3; p->count++)
    p->values[p->count] = 1 / inverses[p->K.n - 1 - p->count] - 1;
  return PETSC_SUCCESS;
}

/* Changes the unit of each unknown, by up to so many decades and by a phase, and then those of K and M */
static void ChangeUnits(Pencil *p, PetscReal decades, PetscReal stiffness, PetscReal mass)
{
  PetscScalar unit[2 * MOST_ROWS];

  for (PetscInt i = 0; i < p->K.n; i++) {
    const PetscScalar phase = RandomScalar();

    unit[i] = (phase == 0 ? 1 : phase / PetscAbsScalar(phase)) * PetscPowReal(10, decades * (PetscReal)Below(1000) / 1000);
  }
  for (Entry *e = p->K.entries; e < p->K.entries + p->K.count; e++) e->value *= stiffness * (unit[e->row] * PetscConj(unit[e->column]));
  for (Entry *e = p->M.entries; e < p->M.entries + p->M.count; e++) e->value *= mass * (unit[e->row] * PetscConj(unit[e->column]));
  for (PetscInt t = 0; t < p->count; t++) p->values[t] *= stiffness / mass;
  p->unit *= stiffness / mass;
}

static PetscErrorCode CreatePencil(const Pencil *p, Mat *K, Mat *M)
{
  const PetscInt m = RandomShare(p->K.n), n = p->K.n;

  *M = NULL;
  PetscCall(CreateFromEntries(m, m, n, n, p->K.count, p->K.entries, K));
  if (p->hasMass) PetscCall(CreateFromEntries(m, m, n, n, p->M.count, p->M.entries, M));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreatePencilSolver(Mat K, Mat M, EPSWhich which, PetscInt nev, EPS *eps)
{
  PetscCall(EPSCreate(WORLD, eps));
  PetscCall(EPSSetType(*eps, EPSARROW));
  PetscCall(EPSSetOperators(*eps, K, M));
  PetscCall(EPSSetProblemType(*eps, M ? EPS_GHEP : EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(*eps, which));
  PetscCall(EPSSetDimensions(*eps, nev, PETSC_DEFAULT, PETSC_DEFAULT));
  return EPSSetFromOptions(*eps);
}

/* Each row of the residual counts beside its own entries, so that neither a penalty nor a unit hides anything */
static PetscErrorCode CheckResidual(const Pencil *p, Mat K, Vec x, Vec Mx, PetscReal value)
{
  PetscReal    weight[2 * MOST_ROWS] = {0}, residual, length;
  PetscScalar *entries;
  Vec          r, weights;

  for (const Entry *e = p->K.entries; e < p->K.entries + p->K.count; e++)
    weight[e->row] += e->row == e->column ? PetscAbsScalar(e->value) : 0;
  for (const Entry *e = p->M.entries; e < p->M.entries + p->M.count; e++)
    weight[e->row] += e->row == e->column ? (PetscAbsReal(value) + p->unit) * PetscAbsScalar(e->value) : 0;
  PetscCall(MatCreateVecs(K, &r, &weights));
  PetscCall(VecGetArrayWrite(weights, &entries));
  for (PetscInt i = K->rmap->rstart; i < K->rmap->rend; i++) *entries++ = weight[i] > 0 ? PetscSqrtReal(weight[i]) : 1;
  PetscCall(VecRestoreArrayWrite(weights, NULL));
  PetscCall(MatMult(K, x, r));
  PetscCall(VecAXPY(r, -value, Mx));
  PetscCall(VecPointwiseDivide(r, r, weights));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecPointwiseMult(r, x, weights));
  PetscCall(VecNorm(r, NORM_2, &length));
  PetscCheck(residual <= 1e-7 * length, WORLD, PETSC_ERR_PLIB, "The residual of %g is %g", (double)value, (double)(residual / length));
  PetscCall(VecDestroy(&r));
  return VecDestroy(&weights);
}

/* The more wanted, the lower */
static PetscReal Key(EPSWhich which, PetscReal target, PetscReal value)
{
  return which == EPS_TARGET_MAGNITUDE ? PetscAbsReal(value - target) : which == EPS_ALL ? value : -HeightOf(which, value);
}

/* It has converged with the most wanted `count` of the eigenvalues from `first` to `end`, in order and M-orthonormal */
static PetscErrorCode CheckModes(EPS eps, const Pencil *p, Mat K, Mat M, PetscInt first, PetscInt end, PetscInt count)
{
  PetscReal   keys[2 * MOST_ROWS];
  PetscScalar dots[2 * MOST_ROWS], value, target;
  EPSWhich    which;
  Vec        *x, Mx;

  PetscCall(CheckConverged(eps, count));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetTarget(eps, &target));
  for (PetscInt t = first; t < end; t++) keys[t - first] = Key(which, PetscRealPart(target), p->values[t]);
  PetscCall(PetscSortReal(end - first, keys));
  PetscCall(MatCreateVecs(K, &Mx, NULL));
  PetscCall(VecDuplicateVecs(Mx, count + 1, &x));
  for (PetscInt t = 0; t < count; t++) {
    PetscCall(EPSGetEigenpair(eps, t, &value, NULL, x[t], NULL));
    const PetscReal key = Key(which, PetscRealPart(target), PetscRealPart(value));

    PetscCheck(PetscAbsReal(key - keys[t]) <= 2e-8 * (p->unit + PetscAbsScalar(value)) + 1e-15 * keys[t], WORLD, PETSC_ERR_PLIB,
               "Pair %d of %d is %.12g, with the key %.12g and not %.12g", (int)t, (int)count, (double)PetscRealPart(value), (double)key,
               (double)keys[t]);
    PetscCall(M ? MatMult(M, x[t], Mx) : VecCopy(x[t], Mx));
    PetscCall(VecMDot(Mx, t + 1, x, dots));
    for (PetscInt other = 0; other <= t; other++) CHECK(PetscAbsScalar(dots[other] - (other == t)) < PETSC_SQRT_MACHINE_EPSILON);
    PetscCall(CheckResidual(p, K, x[t], Mx, PetscRealPart(value)));
  }
  PetscCall(VecDestroyVecs(count + 1, &x));
  return VecDestroy(&Mx);
}

/* An eigenvalue itself, or a point between two that differ. `place` gets how many lie below. */
static PetscReal DrawPoint(const Pencil *p, PetscInt most, PetscInt *place)
{
  const PetscReal *values = p->values;

  for (*place = Below(most); *place && values[*place] - values[*place - 1] < 1e-5 * (p->unit + PetscAbsReal(values[*place]));) --*place;
  return values[*place] - (Below(2) ? 0 : (PetscReal)0.3 * (*place ? values[*place] - values[*place - 1] : p->unit));
}

typedef enum { LOWEST, BY_LOBPCG, NEAREST, IN_INTERVAL, ON_A_SIDE, ANY_END, QUESTIONS } Question;

/* Poses it, and gives which eigenvalues may answer it */
static PetscErrorCode Pose(EPS eps, const Pencil *p, Question question, PetscInt *first, PetscInt *end)
{
  const PetscInt  most  = p->onlyLow ? PetscMax(p->count / 3, 1) : p->count;
  PetscInt        place = 0, after;
  const PetscReal point = DrawPoint(p, most, &place);

  *first = 0;
  *end   = p->count;
  PetscCall(PetscInfo(eps, "Question %d at %.17g, with %d rows\n", (int)question, (double)point, (int)p->K.n));
  if (question == BY_LOBPCG) PetscCall(EPSArrowSetMethod(eps, EPS_ARROW_METHOD_LOBPCG));
  if (question == ANY_END || (question == BY_LOBPCG && !p->onlyLow && !Below(3))) PetscCall(EPSSetWhichEigenpairs(eps, RandomEnd()));
  if (question == NEAREST || question == ON_A_SIDE) {
    PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
    PetscCall(EPSSetTarget(eps, question == NEAREST && !Below(4) ? 0 : point));
  }
  if (question == ON_A_SIDE) {
    const PetscBool isAbove = (PetscBool)(p->onlyLow || Below(2));

    PetscCall(EPSArrowSetSide(eps, isAbove ? EPS_ARROW_SIDE_ABOVE : EPS_ARROW_SIDE_BELOW));
    *(isAbove ? first : end) = place;
  }
  if (question != IN_INTERVAL) return PETSC_SUCCESS;
  const PetscInt  last = place + Below(30);
  const PetscReal high = p->values[PetscMin(last, most - 1)] + (PetscReal)Below(2) * (PetscReal)1e-3 * p->unit;

  for (after = place; after < p->count && p->values[after] < high + 1e-10 * (p->unit + PetscAbsReal(high));) after++;
  PetscCall(EPSSetInterval(eps, point, PetscMax(high, point + 1e-11 * (p->unit + PetscAbsReal(point)))));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_ALL));
  *first = place;
  *end   = after;
  return PETSC_SUCCESS;
}

static PetscErrorCode Ask(const Pencil *p, Question question)
{
  const PetscInt nev = 1 + Below(PetscClipInterval(p->count / (p->onlyLow ? 4 : 1), 1, 20));
  PetscInt       first, end;
  Mat            K, M;
  EPS            eps;

  PetscCall(CreatePencil(p, &K, &M));
  PetscCall(CreatePencilSolver(K, M, EPS_SMALLEST_REAL, nev, &eps));
  PetscCall(Pose(eps, p, question, &first, &end));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckModes(eps, p, K, M, first, end, question == IN_INTERVAL ? end - first : PetscMin(nev, end - first)));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&M));
  return MatDestroy(&K);
}

static PetscErrorCode AskAnything(const Pencil *p)
{
  return Ask(p, (Question)Below(p->onlyLow ? ANY_END : QUESTIONS));
}

/* Several bodies have as many rigid modes */
static PetscErrorCode FreeBodies(void)
{
  AddBodies(&pencil, Below(2) ? 1 : 1 + Below(7), (PetscBool)!Below(4));
  PetscCall(FindValues(&pencil));
  ChangeUnits(&pencil, (PetscReal)Below(2) * 3, Below(2) ? 1 : 2.1e11, Below(2) ? 1 : Below(2) ? 7850 : 1e-18);
  return AskAnything(&pencil);
}

CASE(eps_free_bodies)
{
  return ForSeeds(40, FreeBodies);
}

/* A well, or a large offset */
static PetscErrorCode Potentials(void)
{
  const PetscReal offset = Below(2) ? 0 : (PetscReal)(Below(41) - 20);

  AddBodies(&pencil, 1, PETSC_FALSE);
  for (const Entry *e = pencil.M.entries; e < pencil.M.entries + pencil.M.count; e++) Add(&pencil.K, e->row, e->column, offset * e->value);
  for (PetscInt t = Below(4); t > 0; t--) {
    const PetscInt site = Below(pencil.K.n);

    Add(&pencil.K, site, site, -(PetscReal)(1 + Below(100)));
  }
  PetscCall(FindValues(&pencil));
  ChangeUnits(&pencil, 1, 1, 1);
  return AskAnything(&pencil);
}

CASE(eps_indefinite_pencils)
{
  return ForSeeds(25, Potentials);
}

/* Each new row is held by a 1 on both diagonals, by a 1 without mass, or by a penalty */
static PetscErrorCode Boundaries(void)
{
  Pencil *const  p   = &pencil;
  const PetscInt way = Below(4), rows = 1 + Below(20);

  AddBodies(p, 1, (PetscBool)!Below(4));
  const PetscInt inner = p->K.n, neighbour = Below(inner);

  Add(&p->K, neighbour, neighbour, (PetscReal)rows);
  PetscCall(FindValues(p));
  for (PetscInt i = inner; i < inner + rows; i++) {
    Add(&p->K, i, i, way < 2 ? 1 : way == 2 ? 1e30 : 1e15);
    if (way != 1) Add(&p->M, i, i, 1);
    if (way >= 2) Link(&p->K, PETSC_FALSE, i, neighbour, -1);
    if (!way) p->values[p->count++] = 1;
  }
  p->K.n = p->M.n = inner + rows;
  p->onlyLow      = (PetscBool)(way > 0);
  PetscCall(PetscSortReal(p->count, p->values));
  ChangeUnits(p, 0, 1, 1);
  return AskAnything(p);
}

CASE(eps_boundary_rows)
{
  return ForSeeds(40, Boundaries);
}

/* Masses at a few nodes, masses that span many decades, or an M that is nearly or quite singular without a small diagonal */
static PetscErrorCode PoorMasses(void)
{
  Pencil *const  p   = &pencil;
  const PetscInt way = Below(4), every = 2 + Below(6);

  AddBodies(p, 1, (PetscBool)(way < 2));
  if (way < 2) p->M.count = 0;
  for (PetscInt i = 0; i < p->K.n && way < 2; i++) Add(&p->M, i, i, i % every == 0 ? 1 : way ? PetscPowRealInt(10, -Below(13)) : 0);
  /* Without its diagonal's excess, M is blind to a chequerboard */
  for (Entry *e = p->M.entries; e < p->M.entries + p->M.count && way >= 2; e++) {
    if (e->row == e->column) e->value *= (1 + (way == 2 ? PetscPowRealInt(10, -2 * every) : 0)) / 2;
  }
  PetscCall(FindLowValues(p));
  ChangeUnits(p, 1, 1, 1);
  return AskAnything(p);
}

CASE(eps_poor_masses)
{
  return ForSeeds(40, PoorMasses);
}

/* Each multiplier holds one node, and has neither mass nor a diagonal entry */
static PetscErrorCode Multipliers(void)
{
  Pencil *const  p    = &pencil;
  const PetscInt held = 1 + Below(4);

  AddBodies(p, 1, PETSC_FALSE);
  const PetscInt n = p->K.n;
  static Pencil  rest;

  rest.K.n = rest.M.n = n - held;
  rest.K.count = rest.M.count = 0;
  for (const Entry *e = p->K.entries; e < p->K.entries + p->K.count; e++) {
    if (e->row < n - held && e->column < n - held) Add(&rest.K, e->row, e->column, e->value);
  }
  for (const Entry *e = p->M.entries; e < p->M.entries + p->M.count; e++) {
    if (e->row < n - held && e->column < n - held) Add(&rest.M, e->row, e->column, e->value);
  }
  PetscCall(SolveDense(&rest.K, &rest.M, 0, p->values));
  for (PetscInt t = 0; t < held; t++) Link(&p->K, PETSC_FALSE, n + t, n - 1 - t, 1);
  p->K.n = p->M.n = n + held;
  p->count        = n - held;
  p->unit         = 1;
  p->onlyLow      = PETSC_TRUE;
  return Ask(p, NEAREST);
}

CASE(eps_lagrange_multipliers)
{
  return ForSeeds(15, Multipliers);
}

/* An adjacency matrix has no diagonal to pivot on, and small graphs have eigenvalues with many copies */
static PetscErrorCode Graphs(void)
{
  Pencil *const   p           = &pencil;
  const PetscBool isLaplacian = (PetscBool)Below(2);

  p->K.n = p->K.count = p->M.count = 0;
  for (PetscInt t = 1 + Below(3); t > 0; t--) {
    if (Below(3)) AddRandomGraph(&p->K, isLaplacian, 2 + Below(120), 1 + Below(2));
    else AddGrid(&p->K, isLaplacian, 10, 2 + Below(9), PETSC_FALSE);
  }
  if (!isLaplacian && Below(2)) {
    for (Entry *e = p->K.entries; e < p->K.entries + p->K.count; e++) e->value = 1;
  }
  for (p->M.n = 0; p->M.n < p->K.n; p->M.n++) Add(&p->M, p->M.n, p->M.n, 1);
  p->hasMass = p->onlyLow = PETSC_FALSE;
  PetscCall(FindValues(p));
  ChangeUnits(p, 0, 1, 1);
  return Ask(p, (Question)(BY_LOBPCG + Below(ANY_END - BY_LOBPCG)));
}

CASE(eps_inside_graphs)
{
  return ForSeeds(50, Graphs);
}

/* A plate whose modes are all distinct */
static PetscErrorCode CreatePlate(Mat *K, Mat *M)
{
  Reseed(1);
  pencil.K.n = pencil.K.count = pencil.M.count = 0;
  pencil.hasMass                               = PETSC_TRUE;
  pencil.onlyLow                               = PETSC_FALSE;
  AddBody(&pencil, 17, 13, PETSC_FALSE, PETSC_FALSE, PETSC_FALSE);
  Add(&pencil.K, 0, 0, 1);
  PetscCall(FindValues(&pencil));
  return CreatePencil(&pencil, K, M);
}

static PetscErrorCode DestroyAll(Mat *K, Mat *M, EPS *eps)
{
  PetscCall(EPSDestroy(eps));
  PetscCall(MatDestroy(M));
  return MatDestroy(K);
}

CASE(eps_unfit_masses)
{
  enum { NEGATIVE, HIDDEN, FAINT, NO_DIAGONAL, POINT_MASSES, WAYS };
  Mat K, M;
  EPS eps;

  for (int way = 0; way < WAYS; way++) {
    PetscCall(CreatePlate(&K, &M));
    PetscCall(MatDestroy(&K));
    PetscCall(MatDestroy(&M));
    if (way == NEGATIVE) Add(&pencil.M, 5, 5, -10);
    if (way == HIDDEN) Link(&pencil.M, PETSC_FALSE, 5, 100, 3);
    for (Entry *e = pencil.M.entries; e < pencil.M.entries + pencil.M.count; e++) {
      if (way == FAINT && e->row == e->column) e->value *= (1 - 1e-9) / 2;
      if ((way == NO_DIAGONAL && e->row == 5 && e->column == 5) || (way == POINT_MASSES && (e->row != e->column || e->row > 2)))
        e->value = 0;
    }
    PetscCall(CreatePencil(&pencil, &K, &M));
    PetscCall(CreatePencilSolver(K, M, EPS_SMALLEST_REAL, 4, &eps));
    CHECK_ERROR(EPSSolve(eps), way == POINT_MASSES ? "M is singular, which leaves at most 3" : "M is indefinite");
    PetscCall(EPSSetDimensions(eps, 2, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_MAGNITUDE));
    CHECK_ERROR(EPSSolve(eps), way == POINT_MASSES ? "are infinite" : "M is indefinite");
    PetscCall(DestroyAll(&K, &M, &eps));
  }
  return PETSC_SUCCESS;
}

CASE(eps_thresholds)
{
  const PetscReal *values = pencil.values;
  Mat              K, M;
  EPS              eps;

  PetscCall(CreatePlate(&K, &M));
  const PetscInt n = pencil.count;
  const struct {
    EPSWhich  which;
    PetscReal low, high;
    PetscInt  first, end;
  } ranges[] = {{EPS_SMALLEST_REAL, PETSC_MIN_REAL, (values[8] + values[9]) / 2, 0, 9},
                {EPS_LARGEST_REAL, (values[n - 71] + values[n - 70]) / 2, PETSC_MAX_REAL, n - 70, n},
                {EPS_SMALLEST_REAL, -1e12, -1, 0, 0}};

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(ranges); t++) {
    PetscCall(CreatePencilSolver(K, M, EPS_ALL, 1, &eps));
    PetscCall(EPSSetInterval(eps, ranges[t].low, ranges[t].high));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckModes(eps, &pencil, K, M, ranges[t].first, ranges[t].end, ranges[t].end - ranges[t].first));
    PetscCall(EPSDestroy(&eps));
  #if SLEPC_VERSION_GE(3, 23, 0)
    for (int way = 0; way < (t == 1 ? 3 : 1); way++) {
      PetscCall(CreatePencilSolver(K, M, way ? EPS_LARGEST_MAGNITUDE : ranges[t].which, PETSC_CURRENT, &eps));
      PetscCall(EPSSetThreshold(eps, t == 1 ? ranges[t].low / (way == 2 ? values[n - 1] : 1) : ranges[t].high, (PetscBool)(way == 2)));
      PetscCall(EPSSolve(eps));
      PetscCall(CheckModes(eps, &pencil, K, M, ranges[t].first, ranges[t].end, ranges[t].end - ranges[t].first));
      PetscCall(EPSDestroy(&eps));
    }
  #endif
  }
  return DestroyAll(&K, &M, &eps);
}

/* As SLEPc's monitors do, it takes the values back itself */
static PetscErrorCode NoteFirstValue(EPS eps, PETSC_UNUSED PetscInt iteration, PetscInt converged, PetscScalar real[],
                                     PETSC_UNUSED PetscScalar imaginary[], PETSC_UNUSED PetscReal errors[], PETSC_UNUSED PetscInt count,
                                     void *first)
{
  PetscScalar zero = 0;
  ST          st;

  if (!converged) return PETSC_SUCCESS;
  *(PetscScalar *)first = real[0];
  PetscCall(EPSGetST(eps, &st));
  return STBackTransform(st, 1, (PetscScalar *)first, &zero);
}

/* One EPS changes between the two solvers, whose ST must survive that */
CASE(eps_follows_shift_and_invert)
{
  const PetscReal targets[] = {0, 2.345, -3, 1e9, 0.4};
  PetscScalar     seen      = 0, first;
  int             before = 0, after = 0;
  Mat             K, M;
  EPS             eps;
  ST              st;

  PetscCall(CreatePlate(&K, &M));
  PetscCall(CreatePencilSolver(K, M, EPS_TARGET_MAGNITUDE, 7, &eps));
  PetscCall(EPSMonitorSet(eps, NoteFirstValue, &seen, NULL));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscOptionsSetValue(NULL, "-st_pc_type", PCREDUNDANT));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(targets); t++) {
    PetscCall(STSetType(st, t == 4 ? STCAYLEY : STSINVERT));
    PetscCall(STSetMatMode(st, t == 2 ? ST_MATMODE_INPLACE : ST_MATMODE_COPY));
    PetscCall(EPSSetTarget(eps, targets[t]));
    PetscCall(EPSSetOperators(eps, K, M));
    PetscCall(EPSSetType(eps, EPSARROW));
    PetscCall(EPSSetFromOptions(eps));
    PetscCall(CountEvent("PCSetUp", &before));
    PetscCall(EPSSetUp(eps));
    PetscCall(EPSSolve(eps));
    PetscCall(CountEvent("PCSetUp", &after));
    PetscCall(CheckModes(eps, &pencil, K, M, 0, pencil.count, 7));
    PetscCall(EPSGetEigenvalue(eps, 0, &first, NULL));
    CHECK(before == after && PetscAbsScalar(seen - first) < 1e-6);
    if (t > 1) continue;
    PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
    PetscCall(EPSSolve(eps));
    PetscCall(CountEvent("PCSetUp", &after));
    PetscCall(EPSGetEigenvalue(eps, 0, &seen, NULL));
    CHECK(before < after && PetscAbsScalar(seen - first) < 1e-8);
  }
  PetscCall(PetscOptionsClearValue(NULL, "-st_pc_type"));
  return DestroyAll(&K, &M, &eps);
}

/* Deflation and initial spaces, and matrices without entries */
CASE(eps_pencil_duties)
{
  Mat K, M, shells[2];
  Vec x, *modes;
  EPS eps;

  PetscCall(CreatePlate(&K, &M));
  PetscCall(MatCreateVecs(K, &x, NULL));
  PetscCall(VecDuplicateVecs(x, 5, &modes));
  for (int way = 0; way < 6; way++) {
    PetscCall(CreatePencilSolver(K, M, way % 3 == 2 ? EPS_TARGET_MAGNITUDE : EPS_SMALLEST_REAL, 5, &eps));
    PetscCall(EPSSetTarget(eps, pencil.values[2]));
    PetscCall(EPSArrowSetMethod(eps, way % 3 == 1 ? EPS_ARROW_METHOD_LOBPCG : EPS_ARROW_METHOD_LANCZOS));
    /* The guesses lack the first mode */
    if (way) PetscCall(way < 3 ? EPSSetInitialSpace(eps, 4, modes + 1) : EPSSetDeflationSpace(eps, 5, modes));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckModes(eps, &pencil, K, M, way < 3 ? 0 : 5, pencil.count, 5));
    for (PetscInt t = 0; t < 5 && !way; t++) PetscCall(EPSGetEigenvector(eps, t, modes[t], NULL));
    PetscCall(EPSDestroy(&eps));
  }
  for (int t = 0; t < 2; t++) {
    PetscCall(PetscObjectReference((PetscObject)(shells[t] = t ? M : K)));
    PetscCall(HideEntries(PETSC_FALSE, &shells[t]));
  }
  for (int way = 0; way < 3; way++) {
    PetscCall(
      CreatePencilSolver(way ? shells[0] : K, way == 1 ? M : shells[1], way == 1 ? EPS_LARGEST_MAGNITUDE : EPS_SMALLEST_REAL, 3, &eps));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckModes(eps, &pencil, K, M, 0, pencil.count, 3));
    PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
    PetscCall(EPSSetTarget(eps, 1));
    CHECK_ERROR(EPSSolve(eps), "the entries of the matrices");
    PetscCall(EPSDestroy(&eps));
  }
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&shells[t]));
  PetscCall(VecDestroyVecs(5, &modes));
  PetscCall(VecDestroy(&x));
  return DestroyAll(&K, &M, &eps);
}

CASE(eps_pencil_methods)
{
  static const struct {
    const char *option, *value, *shown;
    PetscBool   usesPC;
  } ways[] = {{"-eps_arrow_method", "auto", "inertia shows no eigenvalue missing", PETSC_FALSE},
              {"-eps_arrow_method", "lobpcg", "polynomial preconditioner", PETSC_FALSE},
              {"-eps_arrow_pc_type", PCGAMG, "LOBPCG with", PETSC_TRUE},
              {"-st_pc_type", PCGAMG, "LOBPCG with", PETSC_TRUE},
              {"-eps_arrow_pc_type", PCREDUNDANT, "the options name its solver", PETSC_TRUE}};
  EPSArrowMethod method;
  EPSArrowSide   side;
  int            before = 0, after = 0;
  Mat            K, M;
  EPS            eps = NULL;

  PetscCall(CreatePlate(&K, &M));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(ways); t++) {
    PetscCall(PetscOptionsSetValue(NULL, ways[t].option, ways[t].value));
    PetscCall(CreatePencilSolver(K, M, EPS_SMALLEST_REAL, 6, &eps));
    PetscCall(EPSArrowGetMethod(eps, &method));
    PetscCall(EPSArrowGetSide(eps, &side));
    CHECK(method == (t == 1 ? EPS_ARROW_METHOD_LOBPCG : EPS_ARROW_METHOD_AUTO) && side == EPS_ARROW_SIDE_BOTH);
    PetscCall(CountEvent("PCApply", &before));
    PetscCall(EPSSolve(eps));
    PetscCall(CountEvent("PCApply", &after));
    CHECK(ways[t].usesPC == (after > before));
    PetscCall(CheckModes(eps, &pencil, K, M, 0, pencil.count, 6));
    CHECK_VIEW(eps, ways[t].shown);
    PetscCall(PetscOptionsClearValue(NULL, ways[t].option));
    PetscCall(EPSDestroy(&eps));
  }
  return DestroyAll(&K, &M, &eps);
}
#endif
