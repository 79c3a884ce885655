#include "spectral/method/lobpcg.h"
#include "basis/dense.h"
#include "sys/log.h"
#include "sys/route.h"

/* It has stalled if so many iterations have not taken this much off the worst residual */
enum { PATIENCE = 30, LEAST_PROGRESS = 4 };
/* In units of the rounding of a vector's own rows: no residual need fall further */
static const PetscReal FLOOR = 500;
/* A direction that keeps less than this share of its squared length beside the others is too inaccurate to use */
static const PetscReal LEAST_NEW = 1e6 * PETSC_MACHINE_EPSILON;
/* The products of X are measured after one that keeps less than this, and otherwise once in so many iterations */
static const PetscReal SAFELY_NEW = 1e-3;
enum { PERIOD = 5 };
/* Guesses may lack a wanted direction, so they get this much of a random vector */
static const PetscReal GUESS_NOISE = 1e-2;

static PetscInt Stride(const ArrowLobpcg *l)
{
  return ArrowColumns(l->basis);
}

/* Takes the products of the basis, as far as its bundle `end`, with the images of some of it from bundle `first` on */
static PetscErrorCode Project(ArrowLobpcg *l, PetscInt end, PetscInt first, ArrowBundles images, PetscScalar matrix[])
{
  const ArrowBundles V = ArrowSlice(l->basis, 0, end);
  const size_t       n = ArrowColumns(V), ld = Stride(l);
  PetscScalar       *C;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * ArrowColumns(images), &C));
  PetscCall(ArrowDotWithImage(V, images, C));
  for (size_t t = 0; t < n * ArrowColumns(images); t++) {
    const size_t i = t % n, j = (size_t)first * ARROW_BUNDLE + t / n;

    PetscCheck(!PetscIsInfOrNanScalar(C[t]), V.rows->comm, PETSC_ERR_FP,
               "The products of the matrix or of its preconditioner are infinite or not a number");
    matrix[j * ld + i] = C[t];
    matrix[i * ld + j] = PetscConj(C[t]);
  }
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes column `count` of Z orthonormal to those before it in G's inner product, and counts it unless too little is left. `work` has
   room for two columns. */
static PetscErrorCode Append(PetscInt n, const PetscScalar G[], PetscInt ld, PetscScalar Z[], PetscScalar work[], PetscInt *count,
                             PetscBool *isInDoubt)
{
  PetscScalar *const z = Z + (size_t)*count * n, *const Gz = work, *const along = work + n;
  PetscScalar squares[3] = {0};

  PetscFunctionBegin;
  for (int pass = 0; pass < 3; pass++) {
    PetscCall(ArrowGemm("N", n, 1, n, 1, G, ld, z, n, 0, Gz, n));
    PetscCall(ArrowGemm("C", 1, 1, n, 1, z, n, Gz, n, 0, &squares[pass], 1));
    if (pass == 2) break;
    PetscCall(ArrowGemm("C", *count, 1, n, 1, Z, n, Gz, n, 0, along, n));
    PetscCall(ArrowGemm("N", n, 1, *count, -1, Z, n, along, n, 1, z, n));
  }
  const PetscBool isNew = (PetscBool)(PetscRealPart(squares[2]) > LEAST_NEW * PetscAbsScalar(squares[0]));

  for (PetscInt i = 0; i < n; i++) z[i] = isNew ? z[i] / PetscSqrtReal(PetscRealPart(squares[2])) : 0;
  if (isNew && PetscRealPart(squares[2]) < SAFELY_NEW * PetscAbsScalar(squares[0])) *isInDoubt = PETSC_TRUE;
  *count += isNew;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the weights of the basis's n columns in the new X and P, as the columns of C, which start as zeros. It also gives their products.
 */
static PetscErrorCode SolveSmall(ArrowLobpcg *l, PetscInt n, PetscScalar C[], PetscScalar projected[])
{
  const PetscInt m = l->block * ARROW_BUNDLE, ld = Stride(l), all = m + l->active * ARROW_BUNDLE;
  const size_t   square = (size_t)n * n;
  PetscScalar   *Z, *work, *small;
  PetscReal     *values;
  PetscInt       count = 0;

  PetscFunctionBegin;
  l->isInDoubt = PETSC_FALSE;
  PetscCall(PetscCalloc4(square, &Z, square, &work, square, &small, n, &values));
  for (PetscInt j = 0; j < n; j++) {
    Z[(size_t)count * n + j] = 1;
    PetscCall(Append(n, l->G, ld, Z, work, &count, &l->isInDoubt));
  }
  /* The wanted values come first */
  PetscCall(ArrowGemm("N", n, count, n, l->request->which == ARROW_SMALLEST ? 1 : -1, l->H, ld, Z, n, 0, work, n));
  PetscCall(ArrowGemm("C", count, count, n, 1, Z, n, work, n, 0, small, count));
  PetscCall(ArrowDenseSolve(PETSC_COMM_SELF, count, small, count, values, work));
  PetscCall(ArrowGemm("N", n, PetscMin(m, count), count, 1, Z, n, work, count, 0, C, n));
  count = m;
  for (PetscInt j = 0; j < all - m; j++) {
    const size_t column = l->bundleOf[j / ARROW_BUNDLE] * ARROW_BUNDLE + j % ARROW_BUNDLE;

    PetscCall(PetscArraycpy(C + (size_t)count * n + m, C + column * n + m, n - m));
    PetscCall(Append(n, l->G, ld, C, work, &count, &l->isInDoubt));
  }
  for (int t = 0; t < 2; t++) {
    PetscCall(ArrowGemm("N", n, all, n, 1, t ? l->G : l->H, ld, C, n, 0, work, n));
    PetscCall(ArrowGemm("C", all, all, n, 1, C, n, work, n, 0, projected + (size_t)t * all * all, all));
  }
  PetscCall(PetscFree4(Z, work, small, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces X and P. Ranks on different processors could round differently, so one decides for all. */
static PetscErrorCode TakeBest(ArrowLobpcg *l)
{
  const ArrowBundles S = ArrowSlice(l->basis, 0, l->block + l->steps + l->active), next = ArrowSlice(l->basis, 0, l->block + l->active);
  const size_t       n = ArrowColumns(S), all = ArrowColumns(next), size = n * all + 2 * all * all;
  PetscScalar       *C;
  PetscMPIInt        count;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Ritz, 0, 0, 0, 0));
  PetscCall(PetscMPIIntCast((PetscInt)size, &count));
  PetscCall(PetscCalloc1(size, &C));
  PetscScalar *const projected = C + n * all;
  const int          threads   = ArrowSetBLASThreads(1);

  if (!ArrowRank(S.rows->comm)) PetscCall(SolveSmall(l, (PetscInt)n, C, projected));
  (void)ArrowSetBLASThreads(threads);
  PetscCallMPI(MPI_Bcast(C, count, MPIU_SCALAR, 0, S.rows->comm));
  PetscCallMPI(MPI_Bcast(&l->isInDoubt, sizeof(PetscBool), MPI_BYTE, 0, S.rows->comm));
  PetscCall(ArrowBundlesCombine(S, C, next));
  for (size_t j = 0; j < all; j++) {
    PetscCall(PetscArraycpy(l->H + j * Stride(l), projected + j * all, all));
    PetscCall(PetscArraycpy(l->G + j * Stride(l), projected + (all + j) * all, all));
  }
  l->steps = l->active;
  PetscCall(PetscFree(C));
  PetscCall(PetscLogEventEnd(ARROW_Ritz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the bundles from `first` on into the basis */
static PetscErrorCode Extend(ArrowLobpcg *l, PetscInt first, PetscInt count)
{
  const ArrowBundles W = ArrowSlice(l->basis, first, count);
  ArrowBundles       images;

  PetscFunctionBegin;
  PetscCall(ArrowOperatorDeflate(l->op, W));
  PetscCall(ArrowOperatorMultiply(l->op, W, ArrowSlice(l->images, 0, count)));
  PetscCall(Project(l, first + count, first, ArrowSlice(l->images, 0, count), l->H));
  PetscCall(ArrowOperatorWeigh(l->op, W, &images));
  PetscCall(Project(l, first + count, first, images, l->G));
  PetscCall(TakeBest(l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLobpcgStart(ArrowLobpcg *l, ArrowBundles room, ArrowBundles guesses, uint64_t *seed)
{
  const ArrowBundles X = ArrowSlice(room, 0, room.count / 3);
  const size_t       n = ArrowColumns(room);

  PetscFunctionBegin;
  l->basis = room;
  l->block = X.count;
  l->best  = PETSC_MAX_REAL;
  PetscCall(PetscCalloc5(n * n, &l->H, n * n, &l->G, l->block, &l->bundleOf, ArrowColumns(X), &l->value, ArrowColumns(X), &l->error));
  PetscCall(ArrowBundlesCreate(room, room.precision, X.count, &l->images));
  PetscCall(ArrowOperatorRowSizes(l->op, ARROW_BUNDLE, &l->rowSizes));
  PetscCall(ArrowBundlesSetRandom(X, ArrowColumns(X), seed));
  PetscCall(ArrowPreconditionerApply(l->preconditioner, X));
  for (PetscInt p = 0; p < PetscMin(guesses.count, X.count); p++) {
    PetscReal lengths[ARROW_BUNDLE];

    PetscCall(ArrowBundlesNorms(ArrowSlice(X, p, 1), lengths));
    PetscCall(ArrowBundlesAdd(lengths[0] / GUESS_NOISE, ArrowSlice(guesses, p, 1), ArrowSlice(X, p, 1)));
  }
  PetscCall(Extend(l, 0, l->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each column, the size of the rows in which it lies. Unlike the norm, that is not inflated by a penalty. */
static PetscErrorCode WeighRows(const ArrowLobpcg *l, ArrowBundles x, PetscReal sizes[ARROW_BUNDLE])
{
  const PetscScalar *entry                 = ArrowNativeColumn(x, 0);
  PetscReal          sums[2][ARROW_BUNDLE] = {{0}};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < x.rows->n; i++, entry += ARROW_BUNDLE) {
    for (int c = 0; c < ARROW_BUNDLE; c++) {
      sums[0][c] += ArrowSquare(entry[c]);
      sums[1][c] += ArrowSquare(l->rowSizes[i] * entry[c]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2 * ARROW_BUNDLE, MPIU_REAL, MPIU_SUM, x.rows->comm));
  for (int c = 0; c < ARROW_BUNDLE; c++) sizes[c] = PetscSqrtReal(sums[1][c] / sums[0][c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the image of bundle p of X into its residual, and gives the factors by which its columns must still fall, or a negative one if X
 * has lost a column */
static PetscErrorCode Measure(ArrowLobpcg *l, PetscInt p, ArrowBundles weighed, ArrowBundles residual, PetscReal residuals[],
                              PetscReal distances[])
{
  const ArrowBundles x = ArrowSlice(l->basis, p, 1);
  PetscReal          values[ARROW_BUNDLE], stretch[ARROW_BUNDLE], sizes[ARROW_BUNDLE];
  PetscBool          hasSizes = PETSC_FALSE;

  PetscFunctionBegin;
  for (size_t c = 0, j = (size_t)p * ARROW_BUNDLE; c < ARROW_BUNDLE; c++, j++) {
    const PetscReal mass = PetscRealPart(l->G[j * Stride(l) + j]);

    distances[0] = -1;
    if (!(mass > 0.5)) PetscFunctionReturn(PETSC_SUCCESS);
    values[c] = PetscRealPart(l->H[j * Stride(l) + j]) / mass;
  }
  PetscCall(ArrowOperatorResidual(l->op, x, weighed, values, residual, residuals, stretch));
  for (PetscInt c = 0, j = p * ARROW_BUNDLE; c < ARROW_BUNDLE; c++, j++) {
    const PetscReal floor = FLOOR * PETSC_MACHINE_EPSILON * stretch[c], tolerance = l->request->tolerance;

    l->value[j] = values[c] * l->op->scale;
    PetscCall(ArrowErrorOfPair(l->request, l->op, values[c], residuals[c], &l->error[j]));
    distances[c] = (PetscReal)1.01 * PetscMin(l->error[j], 1) / tolerance;
    if (distances[c] < 1 || !l->request->allowsRounding || residuals[c] > PETSC_SQRT_MACHINE_EPSILON * stretch[c]) continue;
    if (!hasSizes) PetscCall(WeighRows(l, x, sizes));
    hasSizes = PETSC_TRUE;
    if (residuals[c] <= distances[c] * floor * sizes[c]) distances[c] = residuals[c] > 0 ? residuals[c] / (floor * sizes[c]) : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills W with the residuals of the bundles that have not converged */
static PetscErrorCode Assess(ArrowLobpcg *l, PetscReal *firstResidual, ArrowOutcome *outcome)
{
  const ArrowBundles X = ArrowSlice(l->basis, 0, l->block), W = ArrowSlice(l->basis, l->block + l->steps, l->block);
  ArrowBundles       weighed;
  PetscReal          worst = 0, residuals[ARROW_BUNDLE], distances[ARROW_BUNDLE];

  PetscFunctionBegin;
  PetscCall(ArrowOperatorMultiply(l->op, X, W));
  PetscCall(ArrowOperatorWeigh(l->op, X, &weighed));
  /* The small space has these products too, but for rounding */
  if (l->iterations++ % PERIOD == 0 || l->isInDoubt) {
    PetscCall(Project(l, l->block + l->steps, 0, W, l->H));
    PetscCall(Project(l, l->block + l->steps, 0, weighed, l->G));
  }
  l->found = l->active = 0;
  for (PetscInt p = 0; p < l->block; p++) {
    PetscBool isActive = PETSC_FALSE;

    PetscCall(Measure(l, p, ArrowSlice(weighed, p, 1), ArrowSlice(W, p, 1), residuals, distances));
    if (distances[0] < 0) {
      *outcome = ARROW_BROKE;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    if (!p) *firstResidual = residuals[0];
    for (PetscInt c = 0, j = p * ARROW_BUNDLE; c < ARROW_BUNDLE; c++, j++) {
      if (!(distances[c] < 1)) isActive = PETSC_TRUE;
      else if (l->found == j && j < l->wanted) l->found++;
      if (j < l->wanted) worst = PetscMax(worst, distances[c]);
    }
    if (!isActive) continue;
    ArrowSwap(char *, W.bundle[l->active], W.bundle[p]);
    l->bundleOf[l->active++] = p;
  }
  l->idle = worst < l->best / LEAST_PROGRESS ? 0 : l->idle + 1;
  if (!l->idle) l->best = worst;
  if (l->found == l->wanted) *outcome = ARROW_FOUND;
  else if (l->mayStall && l->idle >= PATIENCE) *outcome = ARROW_STALLED;
  PetscCall(PetscInfo(l->request->owner, "%" PetscInt_FMT " pairs; residuals must fall %g-fold; the degree was %" PetscInt_FMT "\n",
                      l->found, (double)worst, l->preconditioner->degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLobpcgIterate(ArrowLobpcg *l, ArrowOutcome *outcome)
{
  const ArrowWhich which    = l->request->which;
  const PetscInt   first    = l->block + l->steps;
  PetscReal        residual = 0;

  PetscFunctionBegin;
  if (l->active) {
    PetscCall(ArrowPreconditionerApply(l->preconditioner, ArrowSlice(l->basis, first, l->active)));
    PetscCall(Extend(l, first, l->active));
  }
  PetscCall(Assess(l, &residual, outcome));
  if (*outcome == ARROW_RUNNING)
    PetscCall(ArrowPreconditionerAdapt(l->preconditioner, ArrowHeight(which, l->value[0]) / l->op->scale,
                                       ArrowHeight(which, l->value[l->block * ARROW_BUNDLE - 1]) / l->op->scale, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLobpcgGetPairs(const ArrowLobpcg *l, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(ArrowPairsCreate(l->basis, l->wanted, pairs));
  const size_t n = ArrowColumns(pairs->vectors);
  PetscScalar *leading;

  PetscCall(PetscCalloc1(n * n, &leading));
  for (size_t t = 0; t < (size_t)l->found; t++) leading[t * n + t] = 1;
  ArrowBundlesDiscard(ArrowSlice(l->basis, l->block, l->basis.count - l->block));
  PetscCall(ArrowBundlesCombine(ArrowSlice(l->basis, 0, pairs->vectors.count), leading, pairs->vectors));
  PetscCall(PetscFree(leading));
  pairs->count = l->found;
  pairs->norm  = l->op->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLobpcgDestroy(ArrowLobpcg *l)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&l->images));
  PetscCall(PetscFree5(l->H, l->G, l->bundleOf, l->value, l->error));
  PetscCall(PetscFree(l->rowSizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
