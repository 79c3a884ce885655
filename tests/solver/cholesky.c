/* The factorisation by supernodes against dense eigenvalues and true residuals, with each kernel and on several threads. */
#include "../suite/suite.h"
#include "basis/dense.h"
#include "factor/cholesky.h"

extern const ArrowKernels WideKernels;

enum { MOST_ROWS = 800 };

static struct {
  PetscInt    n;
  PetscScalar entry[MOST_ROWS][MOST_ROWS];
} dense;

/* Of the trials so far: those with several workers and a top, and those with a supernode of the full width */
static int withTop, withWidest;

static void Link(PetscInt i, PetscInt j)
{
  dense.entry[i][j] = i == j ? PetscRealPart(RandomScalar()) : RandomScalar();
  dense.entry[j][i] = PetscConj(dense.entry[i][j]);
}

/* Blocks of any density, which a few hubs may join */
static void Draw(void)
{
  const PetscInt n = dense.n = Below(4) ? MOST_ROWS - Below(200) : 1 + Below(9), block = 1 + n / (1 + Below(5)),
                 hubs   = Below(2) * Below(n / 12 + 1);
  const PetscInt degree = (PetscInt)1 << Below(6);

  memset(dense.entry, 0, sizeof(dense.entry));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt t = 0; t < degree; t++) Link(i, i < hubs ? Below(n) : (i - i % block + Below(block)) % n);
  }
}

static PetscErrorCode Compress(ArrowRows *A)
{
  PetscCall(ArrowRowsCreate(dense.n, dense.n * dense.n, PETSC_FALSE, A));
  for (PetscInt i = 0, at = 0; i < dense.n; A->start[++i] = at) {
    for (PetscInt j = 0; j < dense.n; j++) {
      if (dense.entry[i][j] == 0 && i != j) continue;
      A->column[at]  = j;
      A->value[at++] = dense.entry[i][j];
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckSolve(const ArrowAnalysis *analysis, const ArrowCholesky *factor)
{
  static PetscScalar b[MOST_ROWS][ARROW_BUNDLE], x[MOST_ROWS][ARROW_BUNDLE];
  const PetscInt    *order = analysis->order;
  PetscReal          size, residual;

  for (PetscInt i = 0; i < dense.n; i++) {
    for (int c = 0; c < ARROW_BUNDLE; c++) x[i][c] = b[i][c] = RandomScalar();
  }
  ArrowCholeskySolve(analysis, factor, 2, x[0]);
  for (PetscInt i = 0; i < dense.n; i++) {
    for (int c = 0; c < ARROW_BUNDLE; c++) {
      PetscScalar sum = factor->shift * x[i][c];

      for (PetscInt j = 0; j < dense.n; j++) sum -= factor->sign * dense.entry[order[i]][order[j]] * x[j][c];
      CHECK(PetscAbsScalar(sum - 2 * b[i][c]) < 1e4 * PETSC_MACHINE_EPSILON);
    }
  }
  PetscCall(ArrowCholeskyTry(analysis, factor, &size, &residual));
  CHECK(size > 0 && residual < 1e4 * PETSC_MACHINE_EPSILON * size);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckFactors(const ArrowAnalysis *analysis, const ArrowKernels *kernels, const PetscReal values[])
{
  const PetscInt n = dense.n, inner = Below(n);
  ArrowCholesky  factor = {.kernels = &kernels->cholesky, .sign = Below(2) ? 1 : -1};
  PetscInt       negative;

  factor.shift = 1 + (factor.sign > 0 ? values[n - 1] : -values[0]);
  PetscCall(ArrowCholeskyFactorize(analysis, 0, &factor, &negative));
  CHECK(negative == 0);
  PetscCall(CheckSolve(analysis, &factor));
  if (inner && values[inner] - values[inner - 1] > 10 * PETSC_SQRT_MACHINE_EPSILON) {
    const PetscInt beyond = factor.sign > 0 ? n - inner : inner;

    factor.shift = factor.sign * (values[inner - 1] + (values[inner] - values[inner - 1]) / PETSC_PI);
    PetscCall(ArrowCholeskyFactorize(analysis, beyond, &factor, &negative));
    CHECK(negative == beyond);
    PetscCall(ArrowCholeskyFactorize(analysis, beyond - 1, &factor, &negative));
    CHECK(negative == ARROW_NO_FACTOR);
  }
  return ArrowCholeskyDestroy(&factor);
}

static const ArrowFill ANY_FILL = {1e30, 1e30};

static PetscErrorCode Trial(void)
{
  static PetscScalar  vectors[MOST_ROWS * MOST_ROWS];
  const ArrowKernels *kernels[] = {&ArrowKernelsPortable, ArrowGetKernels(MAT_ARROW_KERNEL_AUTO), &WideKernels};
  PetscReal           values[MOST_ROWS];
  ArrowAnalysis       analysis;
  ArrowFill           fill;
  ArrowRows           A;

  Draw();
  PetscCall(ArrowDenseSolve(PETSC_COMM_SELF, dense.n, dense.entry[0], MOST_ROWS, values, vectors));
  PetscCall(Compress(&A));
  PetscCall(ArrowAnalyse(&A, 1 + (int)Below(4), ANY_FILL, &fill, &analysis));
  withTop += analysis.workers > 1 && analysis.firstNode[1] > 0 && analysis.firstNode[analysis.workers] < analysis.nodes;
  for (PetscInt s = 0; s < analysis.nodes; s++)
    withWidest += analysis.node[s + 1].column - analysis.node[s].column == ARROW_WIDEST_SUPERNODE;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(kernels); t++) PetscCall(CheckFactors(&analysis, kernels[t], values));
  PetscCall(ArrowAnalysisDestroy(&analysis));
  return ArrowRowsDestroy(&A);
}

CASE(cholesky)
{
  PetscBool hasTrials;

  PetscCall(ForSeeds(24, Trial));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-trials", &hasTrials));
  CHECK(hasTrials || (withTop && withWidest));
  return PETSC_SUCCESS;
}

/* Entries far below rounding, without mirror images */
CASE(cholesky_of_a_lopsided_pattern)
{
  ArrowCholesky factor = {.kernels = &ArrowKernelsPortable.cholesky, .sign = 1, .shift = 100};
  ArrowAnalysis analysis;
  ArrowFill     fill;
  ArrowRows     A;
  PetscInt      negative;

  memset(dense.entry, 0, sizeof(dense.entry));
  dense.n = MOST_ROWS;
  for (PetscInt i = 1; i < dense.n; i++) {
    Link(i - 1, i);
    for (int t = 0; t < 3; t++) dense.entry[i][Below(dense.n)] += (PetscReal)1e-30;
  }
  PetscCall(Compress(&A));
  PetscCall(ArrowAnalyse(&A, 2, ANY_FILL, &fill, &analysis));
  PetscCall(ArrowCholeskyFactorize(&analysis, 0, &factor, &negative));
  CHECK(negative == 0);
  PetscCall(CheckSolve(&analysis, &factor));
  PetscCall(ArrowCholeskyDestroy(&factor));
  PetscCall(ArrowAnalysisDestroy(&analysis));
  return ArrowRowsDestroy(&A);
}
