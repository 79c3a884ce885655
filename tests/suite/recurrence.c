/* Recurrences in both precisions, on PETSc's dense matrices and on row-major arrays, against AIJ column by column. */
#include "suite.h"
#include "sys/aij.h"
#include "sys/precision.h"
#include <float.h>

enum { MOST_STEPS = 30 };

typedef struct {
  PetscInt         steps;
  PetscScalar      storage[4][MOST_STEPS], *term[4];
  MatArrowSigmaFn *sigma;
} Recurrence;

/* It depends on the row and the step, so it notices if either is wrong */
static PetscErrorCode Tilt(const MatArrowPanel *panel, PETSC_UNUSED void *context)
{
  for (PetscInt t = 0; t < panel->rows * panel->k; t++)
    panel->values[t] *= 1 + (PetscReal)((panel->first + t / panel->k + panel->step) * 400 % 1009) / 4096;
  return PETSC_SUCCESS;
}

/* Each term is absent now and then, in all steps or in one. `a` keeps the values near 1. */
static PetscErrorCode DrawRecurrence(Mat aij, PetscInt steps, MatArrowSigmaFn *sigma, Recurrence *r)
{
  PetscReal norm = 0;

  *r = (Recurrence){.steps = steps, .sigma = sigma};
  if (aij->rmap->N) PetscCall(MatNorm(aij, NORM_INFINITY, &norm));
  for (int term = 0; term < 4; term++) {
    if (!term ? steps > 3 || Below(4) : Below(3)) r->term[term] = r->storage[term];
    for (PetscInt t = 0; t < steps; t++)
      r->storage[term][t] = term ? (Below(5) ? RandomScalar() / 2 : 0) : (1 + RandomScalar() / 4) / (1 + norm);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ApplySigma(MatArrowSigmaFn *sigma, PetscInt step, Mat X)
{
  PetscScalar *x;
  PetscInt     lda;

  PetscCall(MatDenseGetLDA(X, &lda));
  PetscCall(MatDenseGetArray(X, &x));
  for (PetscInt c = 0; c < X->cmap->N && X->rmap->n; c++)
    PetscCall(sigma(&(MatArrowPanel){step, X->rmap->rstart, X->rmap->n, 1, x + (size_t)c * lda, NULL}, NULL));
  return MatDenseRestoreArray(X, &x);
}

static PetscErrorCode AddTerm(const PetscScalar term[], PetscInt t, Mat X, Mat Y)
{
  return term && X && Y->rmap->N ? MatAXPY(Y, term[t], X, SAME_NONZERO_PATTERN) : PETSC_SUCCESS;
}

/* history[t] is X(t) */
static PetscErrorCode RecurByAIJ(Mat aij, const Recurrence *r, Mat history[])
{
  for (PetscInt t = 0; t < r->steps; t++) {
    PetscCall(MultiplyByColumns(aij, PETSC_FALSE, history[t], &history[t + 1]));
    if (r->term[0]) PetscCall(MatScale(history[t + 1], r->term[0][t]));
    PetscCall(AddTerm(r->term[1], t, history[t], history[t + 1]));
    PetscCall(AddTerm(r->term[2], t, t ? history[t - 1] : NULL, history[t + 1]));
    PetscCall(AddTerm(r->term[3], t, history[0], history[t + 1]));
    if (r->sigma) PetscCall(ApplySigma(r->sigma, t, history[t + 1]));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckWithin(Mat Y, Mat expected, MatArrowPrecision precision)
{
  PetscReal difference;

  PetscCall(ToolDifference(Y, expected, &difference));
  PetscCheck(difference <= 2000 * (precision == MAT_ARROW_PRECISION_SINGLE ? FLT_EPSILON : PETSC_MACHINE_EPSILON), WORLD, PETSC_ERR_PLIB,
             "Off by %g in %s precision", (double)difference, MatArrowPrecisions[precision]);
  return PETSC_SUCCESS;
}

/* Copies between X and a row-major array */
static PetscErrorCode CopyRows(Mat X, PetscBool toRows, MatArrowPrecision precision, void *rows)
{
  const size_t k = X->cmap->N;
  PetscScalar *x;

  PetscCall(MatDenseGetArray(X, &x));
  for (size_t t = 0; t < X->rmap->n * k * ARROW_REALS; t++) {
    const size_t     entry = t / ARROW_REALS;
    PetscReal *const part  = (PetscReal *)(x + entry % k * X->rmap->n + entry / k) + t % ARROW_REALS;

    if (!toRows) *part = precision == MAT_ARROW_PRECISION_SINGLE ? ((float *)rows)[t] : ((PetscReal *)rows)[t];
    else if (precision == MAT_ARROW_PRECISION_SINGLE) ((float *)rows)[t] = (float)*part;
    else ((PetscReal *)rows)[t] = *part;
  }
  return MatDenseRestoreArray(X, &x);
}

static PetscErrorCode CheckRows(Mat A, PetscBool transpose, const Recurrence *r, MatArrowPrecision precision, PetscBool hops, Mat history[],
                                Mat Y)
{
  const size_t bytes = ArrowScalarBytes(precision) * Y->rmap->n * Y->cmap->N;
  char        *rows;

  PetscCall(PetscMalloc1((r->steps + 1) * bytes + 1, &rows));
  PetscCall(CopyRows(history[0], PETSC_TRUE, precision, rows));
  PetscCall((transpose ? MatArrowRecurrenceTransposeRows : MatArrowRecurrenceRows)(A, r->steps, r->term[0], r->term[1], r->term[2],
                                                                                   r->term[3], r->sigma, NULL, hops, Y->cmap->N, precision,
                                                                                   rows, rows + (hops ? bytes : 0)));
  for (PetscInt t = hops ? 0 : r->steps; t <= r->steps; t++) {
    PetscCall(CopyRows(Y, PETSC_FALSE, precision, rows + (hops ? t * bytes : 0)));
    PetscCall(CheckWithin(Y, history[t], precision));
  }
  return PetscFree(rows);
}

static PetscErrorCode CheckRecurrence(Mat A, Mat aij, PetscInt steps, PetscInt k, MatArrowSigmaFn *sigma)
{
  Recurrence r;
  Mat        history[MOST_STEPS + 1], X, transposed;

  PetscCall(DrawRecurrence(aij, steps, sigma, &r));
  PetscCall(ToolCreateRandom(aij->rmap, k, Below(100), &history[0]));
  PetscCall(RecurByAIJ(aij, &r, history));
  for (MatArrowPrecision precision = MAT_ARROW_PRECISION_NATIVE; precision <= MAT_ARROW_PRECISION_SINGLE; precision++) {
    PetscCall(MatDuplicate(history[0], MAT_COPY_VALUES, &X));
    PetscCall(MatArrowSetPrecision(A, precision));
    PetscCall(MatArrowRecurrence(A, steps, r.term[0], r.term[1], r.term[2], r.term[3], sigma, NULL, X));
    PetscCall(CheckWithin(X, history[steps], precision));
    PetscCall(CheckRows(A, PETSC_FALSE, &r, precision, (PetscBool)Below(2), history, X));
    PetscCall(MatDestroy(&X));
  }
  for (PetscInt t = 1; t <= steps; t++) PetscCall(MatDestroy(&history[t]));
  PetscCall(MatTranspose(aij, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(DrawRecurrence(transposed, steps, sigma, &r));
  PetscCall(RecurByAIJ(transposed, &r, history));
  PetscCall(MatDuplicate(history[0], MAT_COPY_VALUES, &X));
  PetscCall(CheckRows(A, PETSC_TRUE, &r, (MatArrowPrecision)Below(2), (PetscBool)!Below(3), history, X));
  PetscCall(MatDestroy(&X));
  for (PetscInt t = 0; t <= steps; t++) PetscCall(MatDestroy(&history[t]));
  return MatDestroy(&transposed);
}

/* Makes the entries ones, or those of the normalized operator, which steps do not store */
static PetscErrorCode DropWeights(Mat A, PetscBool normalizes)
{
  PetscScalar *length;
  ArrowAIJ     aij;
  Vec          scale;

  PetscCall(ArrowAIJGet(A, &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt e = 0; e < aij.block[b].entries; e++) aij.block[b].value[e] = 1;
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  if (!normalizes) return PETSC_SUCCESS;
  PetscCall(MatCreateVecs(A, NULL, &scale));
  PetscCall(VecGetArrayWrite(scale, &length));
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    PetscInt count = 0;

    for (int b = 0; b < aij.nblocks; b++) count += aij.block[b].start[i + 1] - aij.block[b].start[i];
    length[i] = 1 / PetscSqrtReal((PetscReal)PetscMax(count, 1));
  }
  PetscCall(VecRestoreArrayWrite(scale, &length));
  PetscCall(MatDiagonalScale(A, scale, scale));
  return VecDestroy(&scale);
}

static PetscErrorCode TryRecurrence(void)
{
  MatArrowSigmaFn *const sigmas[] = {NULL, MatArrowSigmaReLU, Tilt};
  Mat                    aij, A;

  PetscCall(RandomMatrix(PETSC_TRUE, &aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(RandomSettings(A));
  for (int round = 0; round < 2; round++) {
    const PetscInt steps = Below(6), k = 1 + Below(Below(3) ? 20 : 140);

    PetscCall(CheckRecurrence(A, aij, steps, k, sigmas[Below(3)]));
    PetscCall(MatScale(A, 0.5));
    PetscCall(MatScale(aij, 0.5));
  }
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* The weights go and come back, in the end by an edit that only one rank makes and that a plain product is the first to see */
static PetscErrorCode TryUnweighted(void)
{
  MatArrowSigmaFn *const sigmas[] = {NULL, MatArrowSigmaReLU, Tilt};
  Mat                    both[2];

  PetscCall(RandomMatrix(PETSC_TRUE, &both[1]));
  PetscCall(MatConvert(both[1], MATARROW, MAT_INITIAL_MATRIX, &both[0]));
  PetscCall(RandomSettings(both[0]));
  for (int round = 0; round < 4; round++) {
    const PetscBool normalizes = (PetscBool)(Below(3) > 0);

    for (int t = 0; t < 2; t++) {
      ArrowAIJ aij;

      PetscCall(ArrowAIJGet(both[t], &aij));
      if (round % 2 == 0) PetscCall(DropWeights(both[t], normalizes));
      else if (round == 1) PetscCall(MatScale(both[t], 1 + 1e-9));
      else if (Rank() + 1 == Ranks()) PetscCall(MatScale(aij.block[0].mat, 0.5));
    }
    if (round == 3) PetscCall(CheckBlockProduct(both[0], both[1], PETSC_FALSE, 5));
    PetscCall(CheckRecurrence(both[0], both[1], 1 + Below(4), Below(2) ? 4 : 1 + Below(70), sigmas[Below(3)]));
  }
  PetscCall(MatDestroy(&both[0]));
  return MatDestroy(&both[1]);
}

CASE(unweighted)
{
  return ForSeeds(15, TryUnweighted);
}

CASE(recurrence)
{
  return ForSeeds(25, TryRecurrence);
}

static PetscErrorCode TryRowProducts(void)
{
  const PetscBool         transpose = (PetscBool)Below(2);
  const MatArrowPrecision precision = (MatArrowPrecision)Below(2);
  const PetscInt          k         = 1 + Below(40);
  Mat                     aij, A, X, Y, expected;
  PetscScalar            *x, *y;
  const PetscBool         isGraph = (PetscBool)!Below(3);

  PetscCall(RandomMatrix(isGraph, &aij));
  if (Below(2)) PetscCall(DropWeights(aij, isGraph));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(RandomSettings(A));
  PetscCall(ToolCreateRandom(transpose ? A->rmap : A->cmap, k, 1, &X));
  PetscCall(ToolCreateDense(transpose ? A->cmap : A->rmap, k, &Y));
  PetscCall(MultiplyByColumns(aij, transpose, X, &expected));
  PetscCall(PetscMalloc2(X->rmap->n * k, &x, Y->rmap->n * k, &y));
  PetscCall(CopyRows(X, PETSC_TRUE, precision, x));
  PetscCall(MatArrowMultRows(A, transpose, k, precision, x, y));
  PetscCall(CopyRows(Y, PETSC_FALSE, precision, y));
  PetscCall(CheckWithin(Y, expected, precision));
  PetscCall(PetscFree2(x, y));
  for (Mat *each = (Mat[]){aij, A, X, Y, expected, NULL}; *each; each++) PetscCall(MatDestroy(each));
  return PETSC_SUCCESS;
}

CASE(row_products)
{
  return ForSeeds(25, TryRowProducts);
}

/* A part of the matrix is made one-way, which whatever rearranges the steps must also respect */
static PetscErrorCode CheckManySteps(PetscInt steps, PetscInt k, const char how[])
{
  char text[4096];
  Mat  input, aij, A;

  PetscCall(LoadInput(&input));
  PetscCall(MatArrowCreateOrdered(input, &A, NULL));
  for (PetscInt i = A->rmap->rstart; i + 700 < A->rmap->rend; i += 997)
    PetscCall(MatSetValue(A, i + (i % 2 ? 700 : 0), i + (i % 2 ? 0 : 700), 0.5, ADD_VALUES));
  PetscCall(Assemble(A));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &aij));
  PetscCall(CheckRecurrence(A, aij, steps, k, NULL));
  PetscCall(CheckRecurrence(A, aij, 12, 5, MatArrowSigmaReLU));
  PetscCall(CheckRecurrence(A, aij, 5, 16, Tilt));
  PetscCall(DropWeights(A, PETSC_TRUE));
  PetscCall(DropWeights(aij, PETSC_TRUE));
  PetscCall(CheckRecurrence(A, aij, 13, 16, NULL));
  PetscCall(ViewToText((PetscObject)A, sizeof(text), text));
  CHECK(Rank() || strstr(text, how));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&aij));
  return MatDestroy(&input);
}

/* -matrix must have a narrow band */
CASE(input_wavefront)
{
  return CheckManySteps(27, 16, "several steps a pass");
}

/* -matrix must be a 3D mesh */
CASE(input_pencils)
{
  return CheckManySteps(4, 48 / ARROW_REALS, "rows in pencils");
}

/* Steps that begin with short rows get long tiles, and keep them for longer rows */
CASE(input_long_tiles)
{
  Mat aij, A;

  PetscCall(LoadInput(&aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckRecurrence(A, aij, 3, 2, Tilt));
  PetscCall(DropWeights(A, PETSC_TRUE));
  PetscCall(DropWeights(aij, PETSC_TRUE));
  PetscCall(CheckRecurrence(A, aij, 3, 4, MatArrowSigmaReLU));
  PetscCall(CheckRecurrence(A, aij, 2, 17, Tilt));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

CASE(input_recurrence)
{
  MatArrowInfo info[2];
  Mat          aij, A;

  PetscCall(LoadInput(&aij));
  PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
  PetscCall(CheckRecurrence(A, aij, 5, 32, MatArrowSigmaReLU));
  PetscCall(CheckRecurrence(A, aij, 3, 33, Tilt));
  PetscCall(MatArrowGetInfo(A, &info[0]));
  PetscCall(DropWeights(A, PETSC_TRUE));
  PetscCall(DropWeights(aij, PETSC_TRUE));
  /* Without the tilt, a hub's leaves would become equal, and AIJ's own sum of them is off by thousands of roundings */
  PetscCall(CheckRecurrence(A, aij, 2, 32, Tilt));
  PetscCall(MatArrowGetInfo(A, &info[1]));
  /* Scales have taken the values' place */
  CHECK(info[1].planMemory != info[0].planMemory);
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}
