/* The factorisation by supernodes against dense eigenvalues and true residuals, with each kernel, on several threads, and dissected over
 * any number of ranks. */
#include "../suite/suite.h"
#include "basis/dense.h"
#include "factor/elimination.h"
#include "sys/route.h"

extern const ArrowKernels WideKernels;

enum { MOST_ROWS = 800 };

static struct {
  PetscInt    n;
  PetscScalar entry[MOST_ROWS][MOST_ROWS];
} dense;

/* Of the trials so far: those with several workers and a top, with a supernode of the full width, and with a separator that has a border */
enum { WITH_TOP, WITH_WIDEST, WITH_BORDER, KINDS_OF_TRIAL };
static PetscInt64 trials[KINDS_OF_TRIAL];

/* The dense matrix, laid out and analysed */
typedef struct {
  PetscLayout     layout;
  ArrowRows       rows;
  ArrowDissection dissection;
  PetscInt        order[MOST_ROWS]; /* of all ranks */
} Analysed;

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

static PetscErrorCode Compress(PetscLayout layout, ArrowRows *A)
{
  PetscCall(ArrowRowsCreate(layout->n, layout->n * dense.n, PETSC_FALSE, A));
  for (PetscInt i = layout->rstart, at = 0; i < layout->rend; A->start[++i - layout->rstart] = at) {
    for (PetscInt j = 0; j < dense.n; j++) {
      if (dense.entry[i][j] == 0 && i != j) continue;
      A->column[at]  = j;
      A->value[at++] = dense.entry[i][j];
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode GetOrder(Analysed *a)
{
  PetscInt given[MOST_ROWS];
  PetscSF  order;

  PetscCall(ArrowFrontsCreateOrder(&a->dissection, a->layout, &order));
  PetscCall(PetscArrayzero(a->order, dense.n));
  for (PetscInt i = 0; i < a->layout->n; i++) given[i] = a->layout->rstart + i;
  PetscCall(PetscSFBcastBegin(order, MPIU_INT, given, a->order + a->layout->rstart, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(order, MPIU_INT, given, a->order + a->layout->rstart, MPI_REPLACE));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, a->order, (PetscMPIInt)dense.n, MPIU_INT, MPI_SUM, WORLD));
  return PetscSFDestroy(&order);
}

static PetscErrorCode Analyse(int threads, Analysed *a)
{
  const ArrowFillLimit limit = {.most = {.entries = 1e30, .flops = 1e30}, .threads = threads};
  const PetscMPIInt    parts = Below(3) ? Ranks() : 1 + (PetscMPIInt)Below(Ranks());
  ArrowFill            fill;
  double               headFlops;
  Vec                  owner;

  PetscCall(PetscLayoutCreateFromSizes(WORLD, RandomShare(dense.n), dense.n, 1, &a->layout));
  PetscCall(Compress(a->layout, &a->rows));
  PetscCall(VecCreate(WORLD, &owner));
  PetscCall(ArrowDissect(a->layout, &a->rows, PETSC_FALSE, parts, (PetscObject)owner, &a->dissection));
  PetscCall(VecDestroy(&owner));
  PetscCall(ArrowFrontsAnalyse(&a->dissection, a->layout, &a->rows, limit, &fill, &headFlops));
  CHECK(fill.entries >= (double)dense.n && headFlops <= fill.flops && (parts > 1 || fill.elsewhere == 0));
  return GetOrder(a);
}

static PetscErrorCode Forget(Analysed *a)
{
  PetscCall(ArrowDissectionDestroy(&a->dissection));
  PetscCall(ArrowRowsDestroy(&a->rows));
  return PetscLayoutDestroy(&a->layout);
}

static PetscErrorCode CheckSolve(const Analysed *a, ArrowElimination *factor)
{
  static PetscScalar b[MOST_ROWS + 1][ARROW_BUNDLE], x[MOST_ROWS + 1][ARROW_BUNDLE];
  PetscReal          size, residual;

  for (PetscInt i = 0; i < dense.n; i++) {
    for (int c = 0; c < ARROW_BUNDLE; c++) b[i][c] = RandomScalar();
  }
  memset(x, 0, sizeof(x));
  PetscCall(ArrowEliminationSolve(&a->dissection, factor, a->layout, 2, b[a->layout->rstart], x[a->layout->rstart]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, x, (PetscMPIInt)dense.n * ARROW_BUNDLE, MPIU_SCALAR, MPIU_SUM, WORLD));
  for (PetscInt i = a->layout->rstart; i < a->layout->rend; i++) {
    for (int c = 0; c < ARROW_BUNDLE; c++) {
      PetscScalar sum = factor->cholesky->shift * x[i][c];

      for (PetscInt j = 0; j < dense.n; j++) sum -= factor->cholesky->sign * dense.entry[a->order[i]][a->order[j]] * x[j][c];
      CHECK(PetscAbsScalar(sum - 2 * b[i][c]) < 1e4 * PETSC_MACHINE_EPSILON);
    }
  }
  PetscCall(ArrowEliminationTry(&a->dissection, factor, &size, &residual));
  CHECK(size > 0 && residual < 1e4 * PETSC_MACHINE_EPSILON * size);
  return PETSC_SUCCESS;
}

static ArrowElimination WithKernels(const ArrowKernels *kernels)
{
  return (ArrowElimination){.cholesky = {{.kernels = &kernels->cholesky}, {.kernels = &kernels->cholesky}}};
}

static PetscErrorCode CheckFactors(const Analysed *a, const ArrowKernels *kernels, const PetscReal values[])
{
  const PetscInt   n = dense.n, inner = Below(n);
  const PetscReal  sign   = Below(2) ? 1 : -1;
  ArrowElimination factor = WithKernels(kernels);
  PetscInt         negative;

  PetscCall(ArrowEliminate(&a->dissection, sign, 1 + (sign > 0 ? values[n - 1] : -values[0]), 0, &factor, &negative));
  CHECK(negative == 0);
  PetscCall(CheckSolve(a, &factor));
  if (inner && values[inner] - values[inner - 1] > 10 * PETSC_SQRT_MACHINE_EPSILON) {
    const PetscInt  beyond = sign > 0 ? n - inner : inner;
    const PetscReal shift  = sign * (values[inner - 1] + (values[inner] - values[inner - 1]) / PETSC_PI);

    PetscCall(ArrowEliminate(&a->dissection, sign, shift, beyond, &factor, &negative));
    CHECK(negative == beyond);
    PetscCall(ArrowEliminate(&a->dissection, sign, shift, Below(2) ? beyond - 1 : 0, &factor, &negative));
    CHECK(negative == ARROW_NO_FACTOR);
  }
  return ArrowEliminationDestroy(&factor);
}

static void NoteTrial(const ArrowDissection *d)
{
  const ArrowAnalysis *block = &d->front[ARROW_BLOCK].analysis;

  trials[WITH_TOP] += block->workers > 1 && block->firstNode[1] > 0 && block->firstNode[block->workers] < block->nodes;
  for (PetscInt s = 0; s < block->nodes; s++)
    trials[WITH_WIDEST] += block->node[s + 1].column - block->node[s].column == ARROW_WIDEST_SUPERNODE;
  trials[WITH_BORDER] += d->front[ARROW_SEPARATOR].own && d->front[ARROW_SEPARATOR].border;
}

/* New values are taken over, but a new entry on a single rank is not */
static PetscErrorCode CheckReuse(Analysed *a, PetscReal values[])
{
  PetscBool isSame;

  for (PetscInt i = 0; i < dense.n; i++) {
    values[i] *= 3;
    for (PetscInt j = 0; j < dense.n; j++) dense.entry[i][j] *= 3;
  }
  for (PetscInt e = 0; e < a->rows.start[a->rows.n]; e++) a->rows.value[e] *= 3;
  PetscCall(ArrowFrontsTakeValues(&a->dissection, a->layout, &a->rows, &isSame));
  CHECK(isSame);
  PetscCall(CheckFactors(a, &ArrowKernelsPortable, values));
  dense.entry[0][dense.n - 1] = dense.entry[0][dense.n - 1] == 0;
  PetscCall(ArrowRowsDestroy(&a->rows));
  PetscCall(Compress(a->layout, &a->rows));
  PetscCall(ArrowFrontsTakeValues(&a->dissection, a->layout, &a->rows, &isSame));
  CHECK(isSame == (dense.n == 1));
  return PETSC_SUCCESS;
}

static PetscErrorCode Trial(void)
{
  static PetscScalar  vectors[MOST_ROWS * MOST_ROWS];
  const ArrowKernels *kernels[] = {&ArrowKernelsPortable, ArrowGetKernels(MAT_ARROW_KERNEL_AUTO), &WideKernels};
  PetscReal           values[MOST_ROWS];
  Analysed            a;

  Draw();
  if (!Rank()) PetscCall(ArrowDenseSolve(PETSC_COMM_SELF, dense.n, dense.entry[0], MOST_ROWS, values, vectors));
  PetscCallMPI(MPI_Bcast(values, (PetscMPIInt)dense.n, MPIU_REAL, 0, WORLD));
  PetscCall(Analyse(1 + (int)Below(4), &a));
  NoteTrial(&a.dissection);
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(kernels); t++) PetscCall(CheckFactors(&a, kernels[t], values));
  PetscCall(CheckReuse(&a, values));
  return Forget(&a);
}

CASE(cholesky)
{
  PetscBool hasTrials;

  PetscCall(ForSeeds(24, Trial));
  PetscCall(ArrowReduce(WORLD, MPI_SUM, KINDS_OF_TRIAL, trials));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-trials", &hasTrials));
  CHECK(hasTrials || (trials[WITH_TOP] && trials[WITH_WIDEST] && (trials[WITH_BORDER] || Ranks() < 3)));
  return PETSC_SUCCESS;
}

/* Entries far below rounding, without mirror images */
CASE(cholesky_of_a_lopsided_pattern)
{
  ArrowElimination factor = WithKernels(&ArrowKernelsPortable);
  Analysed         a;
  PetscInt         negative;

  memset(dense.entry, 0, sizeof(dense.entry));
  dense.n = MOST_ROWS;
  for (PetscInt i = 1; i < dense.n; i++) {
    Link(i - 1, i);
    for (int t = 0; t < 3; t++) dense.entry[i][Below(dense.n)] += (PetscReal)1e-30;
  }
  PetscCall(Analyse(2, &a));
  PetscCall(ArrowEliminate(&a.dissection, 1, 100, 0, &factor, &negative));
  CHECK(negative == 0);
  PetscCall(CheckSolve(&a, &factor));
  PetscCall(ArrowEliminationDestroy(&factor));
  return Forget(&a);
}
