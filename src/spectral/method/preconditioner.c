#include "spectral/method/preconditioner.h"
#include "operator/combine.h"
#include "spectral/probe.h"

/* The kernels take so many bundles in one pass over the matrix */
enum { PASS_BUNDLES = 8 };
enum { PROBE_STEPS = 10, MOST_SHIFTS = 8, MOST_DEGREE = 200, LEAST_RANGE = 25, FIRST_RANGE = 1000 };
/* A shift is renewed once it is so many times further from the first value than the block is wide */
static const PetscReal FURTHEST = 4;
/* The polynomial inverts the matrix from so many times the block's edge on, with a degree of this times the root of the range. While the
   Ritz values are still far too high, the edge is taken to be so many times lower. All are from the problems of share/doc/generalised.md.
 */
static const PetscReal LOW_EDGES = 2.5, DEGREE_A_ROOT = 0.85, RAW_VALUES = 8;

static PetscReal Sign(const ArrowPreconditioner *T)
{
  return T->request->which == ARROW_SMALLEST ? 1 : -1;
}

/* A PC gets the caller's own scaling, for which its coarse spaces are meant */
static PetscErrorCode GiveMatrixToPC(ArrowPreconditioner *T)
{
  MatNullSpace modes;

  PetscFunctionBegin;
  PetscCall(T->given->scaling ? VecCopy(T->given->scaling, T->weights) : VecSet(T->weights, 1));
  PetscCall(VecReciprocal(T->weights));
  PetscCall(MatDiagonalScale(T->matrix, T->weights, T->weights));
  PetscCall(MatConvert(T->matrix, MATAIJ, MAT_INPLACE_MATRIX, &T->matrix));
  PetscCall(MatGetNearNullSpace(T->op->A, &modes));
  PetscCall(MatSetNearNullSpace(T->matrix, modes));
  PetscCall(MatSetOption(T->matrix, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(PCReset(T->request->preconditioner));
  PetscCall(PCSetOperators(T->request->preconditioner, T->matrix, T->matrix));
  /* An ST asks for such errors, and outside a KSP they would include GAMG's estimates, which stop short on purpose */
  PetscCall(PCSetErrorIfFailure(T->request->preconditioner, PETSC_FALSE));
  PetscCall(PCSetUp(T->request->preconditioner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the Ritz value that is lowest */
static PetscErrorCode ScaleForPolynomial(ArrowPreconditioner *T, PetscReal *bottom)
{
  ArrowSpectrum spectrum;
  PetscScalar   sum;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(T->matrix, T->weights));
  PetscCall(VecReciprocal(T->weights));
  PetscCall(VecSum(T->weights, &sum));
  T->typical = (PetscReal)T->op->traits.rows / PetscRealPart(sum);
  PetscCall(VecSqrtAbs(T->weights));
  PetscCall(MatDiagonalScale(T->matrix, T->weights, T->weights));
  PetscCall(ArrowProbeMatrix(T->matrix, T->op->like, ARROW_LARGEST, 1, PROBE_STEPS, &spectrum));
  T->top  = (PetscReal)1.02 * spectrum.greatest;
  *bottom = spectrum.bottom;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that turns out to be indefinite gets a shift further out */
static PetscErrorCode SetShift(ArrowPreconditioner *T, PetscReal shift)
{
  const ArrowOperator *op     = T->op;
  PetscReal            bottom = 0;

  PetscFunctionBegin;
  for (int t = 0; !t || (t < MOST_SHIFTS && bottom < -PETSC_SQRT_MACHINE_EPSILON); t++) {
    T->shift = bottom < 0 ? T->shift - 2 * bottom * T->typical : shift;
    PetscCall(MatDestroy(&T->matrix));
    PetscCall(ArrowCreateShifted(op->A, -Sign(T) * T->shift * op->scale, op->mass ? op->mass->A : NULL, NULL, &T->matrix));
    PetscCall(MatScale(T->matrix, Sign(T) / op->scale));
    PetscCall(T->request->preconditioner ? GiveMatrixToPC(T) : ScaleForPolynomial(T, &bottom));
    PetscCall(PetscInfo(T->request->owner, "The preconditioner has its shift at the height %g\n", (double)(T->shift * op->scale)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetRange(ArrowPreconditioner *T, PetscReal range)
{
  T->range  = PetscClipInterval(range, LEAST_RANGE, PetscSqr(MOST_DEGREE / DEGREE_A_ROOT));
  T->degree = PetscMin((PetscInt)(DEGREE_A_ROOT * PetscSqrtReal(T->range)), MOST_DEGREE);
}

PetscErrorCode ArrowPreconditionerSetUp(ArrowPreconditioner *T)
{
  const ArrowOperator *op = T->op;
  PetscReal            least, sum;

  PetscFunctionBegin;
  if (!op->traits.entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(op->A, &T->weights, NULL));
  PetscCall(MatGetDiagonal(op->A, T->weights));
  PetscCall(VecScale(T->weights, Sign(T) / op->scale));
  PetscCall(VecMin(T->weights, NULL, &least));
  T->diagonal = -least;
  /* The harmonic mean of the diagonal, which no penalty inflates. Zeros stay zeros. */
  PetscCall(VecReciprocal(T->weights));
  PetscCall(VecNorm(T->weights, NORM_1, &sum));
  const PetscReal size = sum > 0 ? PetscMin((PetscReal)op->traits.rows / sum, 1) : 1;

  /* A PC may not survive a singular matrix */
  if (least > 0) PetscCall(SetShift(T, T->request->preconditioner ? PETSC_SQRT_MACHINE_EPSILON * least : 0));
  else PetscCall(SetShift(T, least < 0 ? size - least : size / FIRST_RANGE));
  SetRange(T, FIRST_RANGE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPreconditionerAdapt(ArrowPreconditioner *T, PetscReal first, PetscReal last, PetscReal residual)
{
  PetscFunctionBegin;
  if (!T->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  /* The end lies beyond both. A block that lies within one cluster says nothing of what follows. */
  const PetscReal end   = PetscMax(first, T->diagonal),
                  width = PetscMax(first - last, (PetscMax(end, T->shift) - T->diagonal) / PetscSqr(MOST_DEGREE));

  if (first > T->shift + width / 8) PetscCall(SetShift(T, end + 2 * (width + residual)));
  else if (T->shift - end > FURTHEST * (width + residual)) PetscCall(SetShift(T, end + width + residual));
  if (T->request->preconditioner) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal edge = PetscMax(T->shift - last, width);

  SetRange(T, T->top * T->typical / edge * (residual > edge / 2 ? RAW_VALUES : 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between bundles and the polynomial's rows, for the threads */
typedef struct {
  ArrowBundles       R;
  const PetscScalar *weights;
  PetscReal          factors[PASS_BUNDLES * ARROW_BUNDLE], largestWeight;
  float             *rows;
} Packing;

static void PackShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Packing *job = (const Packing *)context;
  float         *to  = job->rows + first * job->R.count * ARROW_BUNDLE_REALS;

  for (size_t i = first; i < end; i++) {
    for (PetscInt p = 0; p < job->R.count; p++) {
      const PetscReal *from  = (const PetscReal *)job->R.bundle[p] + i * ARROW_BUNDLE_REALS,
                      weight = PetscRealPart(job->weights[i]) / job->largestWeight;

      for (int t = 0; t < ARROW_BUNDLE_REALS; t++) *to++ = (float)(from[t] * weight * job->factors[p * ARROW_BUNDLE + t / ARROW_REALS]);
    }
  }
}

/* What has overflowed is left out, which costs only time */
static void UnpackShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Packing *job  = (const Packing *)context;
  const float   *from = job->rows + first * job->R.count * ARROW_BUNDLE_REALS;

  for (size_t i = first; i < end; i++) {
    for (PetscInt p = 0; p < job->R.count; p++) {
      PetscReal *const to     = (PetscReal *)job->R.bundle[p] + i * ARROW_BUNDLE_REALS,
                       weight = PetscRealPart(job->weights[i]) / job->largestWeight;

      for (int t = 0; t < ARROW_BUNDLE_REALS; t++, from++) to[t] = isfinite(*from) ? weight * *from : 0;
    }
  }
}

/* Chebyshev's iteration for a linear system, scaled so that the right-hand side itself is the first iterate */
static PetscErrorCode Iterate(const ArrowPreconditioner *T, PetscInt k, float rows[])
{
  const PetscReal low = LOW_EDGES * T->top / T->range, center = (T->top + low) / 2, half = (T->top - low) / 2;
  PetscScalar     a[MOST_DEGREE], b[MOST_DEGREE], c[MOST_DEGREE], d[MOST_DEGREE];
  PetscReal       rho = half / center;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < T->degree; t++) {
    const PetscReal next = 1 / (2 * center / half - rho);

    a[t] = -2 * next / half;
    b[t] = 1 + next * rho;
    c[t] = -next * rho;
    d[t] = 2 * next / half * center;
    rho  = next;
  }
  PetscCall(MatArrowRecurrenceRows(T->matrix, T->degree, a, b, c, d, NULL, NULL, PETSC_FALSE, k, MAT_ARROW_PRECISION_SINGLE, rows, rows));
  *T->products += (PetscInt64)T->degree * k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPolynomial(ArrowPreconditioner *T, ArrowBundles R)
{
  Packing job = {.R = R};

  PetscFunctionBegin;
  if (!T->rows) PetscCall(PetscMalloc((size_t)R.rows->n * PASS_BUNDLES * ARROW_BUNDLE_REALS * sizeof(float), &T->rows));
  job.rows = (float *)T->rows;
  for (PetscInt p = 0; p < R.count; p++) PetscCall(ArrowBundlesNorms(ArrowSlice(R, p, 1), job.factors + p * ARROW_BUNDLE));
  for (PetscInt c = 0; c < ArrowColumns(R); c++) job.factors[c] = job.factors[c] > 1 / PETSC_MAX_REAL ? 1 / job.factors[c] : 0;
  PetscCall(VecMax(T->weights, NULL, &job.largestWeight));
  PetscCall(VecGetArrayRead(T->weights, &job.weights));
  ArrowRunShares(ArrowWorkersOfBundles(R), R.rows->n, PackShare, &job);
  PetscCall(Iterate(T, ArrowColumns(R), job.rows));
  ArrowRunShares(ArrowWorkersOfBundles(R), R.rows->n, UnpackShare, &job);
  PetscCall(VecRestoreArrayRead(T->weights, &job.weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPC(const ArrowPreconditioner *T, ArrowBundles R)
{
  PetscScalar *entries;
  Vec          x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(T->matrix, &x, &y));
  for (PetscInt c = 0; c < ArrowColumns(R); c++) {
    PetscCall(VecGetArrayWrite(x, &entries));
    PetscCall(ArrowBundlesGetColumn(R, c, entries));
    PetscCall(VecRestoreArrayWrite(x, &entries));
    PetscCall(VecPointwiseMult(x, x, T->weights));
    PetscCall(PCApply(T->request->preconditioner, x, y));
    PetscCall(VecPointwiseMult(y, y, T->weights));
    PetscCall(VecGetArray(y, &entries));
    PetscCall(ArrowBundlesSetColumn(R, c, entries));
    PetscCall(VecRestoreArray(y, &entries));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPreconditionerApply(ArrowPreconditioner *T, ArrowBundles R)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < R.count && T->matrix; p += PASS_BUNDLES) {
    const ArrowBundles some = ArrowSlice(R, p, PetscMin(PASS_BUNDLES, R.count - p));

    PetscCall(T->request->preconditioner ? ApplyPC(T, some) : ApplyPolynomial(T, some));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC stays set up: PCView() fails on a GAMG that has been reset */
PetscErrorCode ArrowPreconditionerDestroy(ArrowPreconditioner *T)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&T->matrix));
  PetscCall(VecDestroy(&T->weights));
  PetscCall(PetscFree(T->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
