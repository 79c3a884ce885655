#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "spectra.h"

void Link(Graph *g, PetscBool isLaplacian, PetscInt i, PetscInt j, PetscScalar weight)
{
  if (i == j) return;
  g->entries[g->count++] = (Entry){i, j, weight};
  g->entries[g->count++] = (Entry){j, i, PetscConj(weight)};
  for (int end = 0; end < 2 && isLaplacian; end++) g->entries[g->count++] = (Entry){end ? i : j, end ? i : j, PetscAbsScalar(weight)};
}

void AddGrid(Graph *g, PetscBool isLaplacian, PetscInt width, PetscInt height, PetscBool isClosed)
{
  for (PetscInt v = 0; v < width * height; v++) {
    if (isClosed || (v + 1) % width) Link(g, isLaplacian, g->n + v, g->n + v / width * width + (v + 1) % width, -1);
    if (isClosed || v + width < width * height) Link(g, isLaplacian, g->n + v, g->n + (v + width) % (width * height), -1);
  }
  g->n += width * height;
}

void AddRandomGraph(Graph *g, PetscBool isLaplacian, PetscInt size, PetscInt edges)
{
  for (PetscInt v = 1; v < size; v++) {
    for (PetscInt e = 0; e < edges; e++)
      Link(g, isLaplacian, g->n + v, g->n + Below(e ? size : v), (isLaplacian ? -1 : 1) * (1 + (PetscReal)Below(1000) / 1000));
  }
  g->n += size;
}

void Normalize(Graph *g, PetscBool rounds)
{
  PetscReal degree[2 * MOST_ROWS] = {0};

  for (const Entry *e = g->entries; e < g->entries + g->count; e++) degree[e->row] += PetscAbsScalar(e->value);
  for (Entry *e = g->entries; e < g->entries + g->count; e++) {
    e->value /= PetscSqrtReal(degree[e->row] * degree[e->column]);
    if (rounds) e->value = (PetscReal)(float)PetscRealPart(e->value);
  }
}

EPSWhich RandomEnd(void)
{
  static const EPSWhich ends[] = {EPS_LARGEST_REAL, EPS_SMALLEST_REAL, EPS_LARGEST_MAGNITUDE};

  return ends[Below(3)];
}

PetscReal HeightOf(EPSWhich which, PetscReal value)
{
  return which == EPS_LARGEST_REAL ? value : which == EPS_SMALLEST_REAL ? -value : PetscAbsReal(value);
}

/* Projects the constraint out, and gives it the lowest height */
static void Constrain(PetscInt n, EPSWhich which, const PetscScalar d[], PetscScalar dense[])
{
  PetscScalar image[2 * MOST_ROWS] = {0}, own = which == EPS_LARGEST_MAGNITUDE ? 0 : which == EPS_LARGEST_REAL ? -1000 : 1000;

  for (PetscInt t = 0; t < n * n; t++) image[t % n] += dense[t] * d[t / n];
  for (PetscInt i = 0; i < n; i++) own += PetscConj(d[i]) * image[i];
  for (PetscInt t = 0; t < n * n; t++)
    dense[t] += (own * d[t % n] - image[t % n]) * PetscConj(d[t / n]) - d[t % n] * PetscConj(image[t / n]);
}

PetscErrorCode DenseHeights(const Graph *g, EPSWhich which, const PetscScalar constraint[], PetscReal heights[], PetscReal *norm)
{
  static PetscScalar values[2 * MOST_ROWS];
  const PetscInt     n = g->n;
  PetscScalar       *dense;
  DS                 ds;

  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(DSSetType(ds, DSHEP));
  PetscCall(DSSetMethod(ds, 2));
  PetscCall(DSAllocate(ds, n));
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &dense));
  for (const Entry *e = g->entries; e < g->entries + g->count; e++) dense[e->column * n + e->row] += e->value;
  if (constraint) Constrain(n, which, constraint, dense);
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &dense));
  PetscCall(DSSolve(ds, values, NULL));
  for (PetscInt t = 0; t < n; t++) heights[t] = -HeightOf(which, PetscRealPart(values[t]));
  PetscCall(PetscSortReal(n, heights));
  for (PetscInt t = 0; t < n; t++) heights[t] = -heights[t];
  *norm = PetscMax(PetscMax(PetscAbsReal(heights[0]), PetscAbsReal(heights[n - 1 - (constraint && n > 1)])), 1);
  return DSDestroy(&ds);
}

PetscErrorCode CreateMatrix(const Graph *g, Mat *A)
{
  const PetscInt m = RandomShare(g->n);

  return CreateFromEntries(m, m, g->n, g->n, g->count, g->entries, A);
}

struct ShellProducts shellProducts;

static PetscErrorCode MultiplyHidden(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscCall(MatShellGetContext(shell, &A));
  shellProducts.vectors++;
  return MatMult(A, x, y);
}

static PetscErrorCode MultiplyHiddenBlock(Mat shell, Mat X, Mat Y, PETSC_UNUSED void *data)
{
  Mat A, product;

  PetscCall(MatShellGetContext(shell, &A));
  shellProducts.blocks++;
  PetscCall(MultiplyByColumns(A, PETSC_FALSE, X, &product));
  PetscCall(MatCopy(product, Y, SAME_NONZERO_PATTERN));
  return MatDestroy(&product);
}

PetscErrorCode HideEntries(PetscBool byBlocks, Mat *A)
{
  Mat      hidden = *A;
  PetscInt m, n;

  PetscCall(MatGetLocalSize(hidden, &m, NULL));
  PetscCall(MatGetSize(hidden, &n, NULL));
  PetscCall(MatCreateShell(WORLD, m, m, n, n, hidden, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MultiplyHidden));
  if (byBlocks) PetscCall(MatShellSetMatProductOperation(*A, MATPRODUCT_AB, NULL, MultiplyHiddenBlock, NULL, MATDENSE, MATDENSE));
  PetscCall(PetscObjectCompose((PetscObject)*A, "hidden", (PetscObject)hidden));
  return MatDestroy(&hidden);
}

PetscErrorCode CreateSolver(Mat A, EPSWhich which, PetscInt nev, PetscInt ncv, EPS *eps)
{
  PetscCall(EPSCreate(WORLD, eps));
  PetscCall(EPSSetType(*eps, EPSARROW));
  PetscCall(EPSSetOperators(*eps, A, NULL));
  PetscCall(EPSSetProblemType(*eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(*eps, which));
  PetscCall(EPSSetDimensions(*eps, nev, ncv, PETSC_DEFAULT));
  return EPSSetFromOptions(*eps);
}

PetscErrorCode CheckConverged(EPS eps, PetscInt count)
{
  EPSConvergedReason reason;
  PetscInt           converged;

  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCheck(reason == EPS_CONVERGED_TOL && converged == count, WORLD, PETSC_ERR_PLIB, "%s with %d of %d pairs",
             EPSConvergedReasons[reason], (int)converged, (int)count);
  return PETSC_SUCCESS;
}

PetscErrorCode CheckPairs(EPS eps, Mat A, const PetscReal heights[], Vec deflated, PetscReal slack)
{
  EPSWhich    which;
  PetscInt    count;
  PetscScalar dots[2 * MOST_ROWS], value, along = 0;
  PetscReal   residual = 0;
  Mat         given;
  Vec        *x, r;

  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCall(EPSGetConverged(eps, &count));
  PetscCall(EPSGetOperators(eps, &given, NULL));
  PetscCall(MatCreateVecs(given, &r, NULL));
  PetscCall(VecDuplicateVecs(r, count + 1, &x));
  for (PetscInt t = 0; t < count; t++) {
    PetscCall(EPSGetEigenpair(eps, t, &value, NULL, x[t], NULL));
    PetscCheck(PetscAbsReal(HeightOf(which, PetscRealPart(value)) - heights[t]) <= slack, WORLD, PETSC_ERR_PLIB,
               "Pair %d of %d is %.12g, not +-%.12g", (int)t, (int)count, (double)PetscRealPart(value), (double)heights[t]);
    PetscCall(VecMDot(x[t], t + 1, x, dots));
    for (PetscInt other = 0; other <= t; other++) CHECK(PetscAbsScalar(dots[other] - (other == t)) < PETSC_SQRT_MACHINE_EPSILON);
    if (!A) continue;
    PetscCall(MatMult(A, x[t], r));
    PetscCall(VecAXPY(r, -value, x[t]));
    if (deflated) PetscCall(VecDot(r, deflated, &along));
    if (deflated) PetscCall(VecAXPY(r, -along, deflated));
    PetscCall(VecScale(r, 1 / slack));
    PetscCall(VecNorm(r, NORM_2, &residual));
    CHECK(residual <= 1);
  }
  PetscCall(VecDestroyVecs(count + 1, &x));
  return VecDestroy(&r);
}

enum { VIEW_SIZE = 20000 };

static PetscErrorCode ViewEverywhere(EPS eps, char view[VIEW_SIZE])
{
  PetscCall(ViewToText((PetscObject)eps, VIEW_SIZE, view));
  PetscCallMPI(MPI_Bcast(view, VIEW_SIZE, MPI_CHAR, 0, WORLD));
  return PETSC_SUCCESS;
}

PetscErrorCode ViewShows(EPS eps, const char text[], PetscBool *shows)
{
  char view[VIEW_SIZE];

  PetscCall(ViewEverywhere(eps, view));
  *shows = (PetscBool)(strstr(view, text) != NULL);
  return PETSC_SUCCESS;
}

PetscErrorCode CountWork(EPS eps, PetscInt *work)
{
  static const char *const words[] = {" vector products", " solves, as"};
  char                     view[VIEW_SIZE];

  PetscCall(ViewEverywhere(eps, view));
  *work = 0;
  for (int t = 0; t < 2; t++) {
    const char *number = strstr(view, words[t]);

    while (number && number[-1] != ' ') number--;
    if (number) *work += (PetscInt)strtol(number, NULL, 10);
  }
  CHECK(*work > 0);
  return PETSC_SUCCESS;
}
#endif
