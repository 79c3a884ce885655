/* The polish: subspace iteration in PETSc's precision.

   Takes vectors that span the wanted space but for a small error. What single precision leaves is noise all over the spectrum, so a
   short filter with a distant edge removes most of it. Each further round doubles the degree, and moves the edge closer. */
#include "spectral/solver.h"
#include "basis/dense.h"
#include "sys/log.h"

/* Slow progress still beats a new start if so many such rounds would finish */
enum { SLOW_ROUNDS = 4 };
enum { FIRST_DEGREE = 8, MOST_ROUNDS = 8, MOST_PASSES = 3 };
/* What the first round and any other are to do to the error, and the least that one must do for another to follow */
static const PetscReal FIRST_REDUCTION = 100, MOST_REDUCTION = 1000, LEAST_REDUCTION = 1.5;

/* H = X^H A X */
static PetscErrorCode Project(ArrowOperator *op, ArrowBundles X, PetscScalar H[])
{
  ArrowBundles image;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &image));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscCall(ArrowOperatorMultiply(op, ArrowSlice(X, p, 1), image));
    PetscCall(ArrowBundlesDot(X, image, H + (size_t)p * ARROW_BUNDLE * ArrowColumns(X)));
  }
  PetscCall(ArrowBundlesDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A T that makes X T orthonormal, from the Gram matrix of X's first `count` columns, which it overwrites. Both have n rows. */
static PetscErrorCode Orthonormalizer(MPI_Comm comm, PetscInt n, PetscScalar gram[], PetscInt *count, PetscScalar T[], PetscReal *condition)
{
  const size_t k = *count;
  PetscReal   *scale, *square;
  PetscScalar *U;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(k, &scale, k, &square, k * k, &U));
  for (size_t j = 0; j < k; j++) scale[j] = gram[j * n + j] != 0 ? 1 / PetscSqrtReal(PetscRealPart(gram[j * n + j])) : 0;
  for (size_t t = 0; t < k * k; t++) gram[t / k * n + t % k] *= scale[t / k] * scale[t % k];
  PetscCall(ArrowDenseSolve(comm, *count, gram, n, square, U));
  PetscCall(PetscArrayzero(T, (size_t)n * n));
  *count = 0;
  for (size_t j = k; j-- > 0 && square[j] > PETSC_MACHINE_EPSILON * square[k - 1]; ++*count) {
    for (size_t i = 0; i < k; i++) T[(size_t)*count * n + i] = scale[i] * U[j * k + i] / PetscSqrtReal(square[j]);
    *condition = square[k - 1] / square[j];
  }
  PetscCall(PetscFree3(scale, square, U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of Y, whose values ascend, by falling height. `sorted` is n x n, and zero beyond them. */
static PetscErrorCode SortByHeight(ArrowWhich which, PetscInt n, PetscInt k, const PetscScalar Y[], const PetscReal ascending[],
                                   PetscScalar sorted[], PetscReal values[])
{
  PetscInt low = 0, high = k - 1;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sorted, (size_t)n * n));
  for (PetscInt t = 0; t < k; t++) {
    const PetscInt next = ArrowHeight(which, ascending[high]) >= ArrowHeight(which, ascending[low]) ? high-- : low++;

    values[t] = ascending[next];
    PetscCall(PetscArraycpy(sorted + (size_t)t * n, Y + (size_t)next * n, n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRayleighRitz(ArrowOperator *op, ArrowWhich which, ArrowBundles X, PetscInt *count, PetscReal values[])
{
  const PetscInt n = ArrowColumns(X = ArrowSlice(X, 0, ArrowBundlesFor(*count)));
  PetscScalar   *H, *T, *work;
  PetscReal     *ascending, condition = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4((size_t)n * n, &H, (size_t)n * n, &T, (size_t)n * n, &work, n, &ascending));
  /* The result is orthonormal to rounding times the condition */
  for (int pass = 0; pass < MOST_PASSES && condition > 100 && *count; pass++) {
    PetscCall(ArrowBundlesProject(op->deflation[X.precision], X));
    PetscCall(ArrowBundlesDot(X, X, work));
    PetscCall(Orthonormalizer(X.rows->comm, n, work, count, T, &condition));
    const PetscInt k = *count;

    PetscCall(Project(op, X, H));
    PetscCall(ArrowGemm("N", n, k, n, 1, H, n, T, n, 0, work, n));
    PetscCall(ArrowGemm("C", k, k, n, 1, T, n, work, n, 0, H, k));
    PetscCall(ArrowDenseSolve(X.rows->comm, k, H, k, ascending, work));
    PetscCall(ArrowGemm("N", n, k, k, 1, T, n, work, k, 0, H, n));
    PetscCall(SortByHeight(which, n, k, H, ascending, work, values));
    PetscCall(ArrowBundlesCombine(X, work, X));
  }
  if (condition > 100) *count = 0;
  PetscCall(PetscFree4(H, T, work, ascending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal WorstError(const ArrowPairs *pairs)
{
  PetscReal worst = 0;

  for (PetscInt t = pairs->converged; t < pairs->count; t++) worst = PetscMax(worst, pairs->error[t]);
  return worst;
}

PetscErrorCode ArrowPolish(const ArrowSolver *solver, ArrowOperator *op, const ArrowSpectrum *spectrum, const ArrowFilter *filter,
                           MatArrowPrecision precision, ArrowPairs *pairs)
{
  const PetscReal rounding = PETSC_MACHINE_EPSILON * ArrowNorm(spectrum);
  PetscReal       before   = PETSC_MAX_REAL;
  ArrowSpectrum   known    = *spectrum;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Polish, 0, 0, 0, 0));
  pairs->converged = 0;
  if (precision == MAT_ARROW_PRECISION_NATIVE) PetscCall(ArrowVerify(solver->eps, op, ARROW_LOW_FLOOR * rounding, pairs));
  for (int round = 0; round < MOST_ROUNDS && pairs->converged < pairs->count; round++) {
    /* Once the errors are known, only the bundles that need it are filtered, and only as much as they need. What outlasts two
       rounds lies close to the wanted values, where a filter does less than it is asked to. */
    const PetscBool isMeasured = (PetscBool)(round || precision == MAT_ARROW_PRECISION_NATIVE);
    const PetscInt  first      = pairs->converged / ARROW_BUNDLE;
    const PetscReal reduction =
      isMeasured ? PetscClipInterval(PetscPowRealInt(4 * WorstError(pairs) / solver->eps->tol, PetscMax(round, 1)), 4, MOST_REDUCTION)
                 : FIRST_REDUCTION;
    const ArrowBundles X = ArrowSlice(pairs->vectors, first, ArrowBundlesFor(pairs->count) - first);

    known.last = ArrowHeight(known.which, pairs->value[pairs->count - 1] / op->scale);
    const ArrowFilter smoother =
      filter->kind == ARROW_FILTER_INVERSE ? *filter : ArrowFilterForPolish(op, &known, reduction, FIRST_DEGREE << round);

    if (smoother.kind != ARROW_FILTER_NONE) PetscCall(ArrowFilterApply(&smoother, op, X, X));
    PetscCall(ArrowRayleighRitz(op, solver->which, pairs->vectors, &pairs->count, pairs->value));
    PetscCall(ArrowVerify(solver->eps, op, ARROW_LOW_FLOOR * rounding, pairs));
    PetscCall(PetscInfo(solver->eps, "A polish of degree %" PetscInt_FMT " leaves an error of %g\n", smoother.polynomial.degree,
                        (double)WorstError(pairs)));
    if (smoother.kind == ARROW_FILTER_NONE || pairs->converged == pairs->count) break;
    const PetscReal gain = round && WorstError(pairs) > 0 ? before / WorstError(pairs) : LEAST_REDUCTION;

    if (gain < LEAST_REDUCTION && PetscPowRealInt(gain, SLOW_ROUNDS) < WorstError(pairs) / solver->eps->tol) break;
    before = WorstError(pairs);
  }
  if (pairs->converged < pairs->count && precision == MAT_ARROW_PRECISION_NATIVE)
    PetscCall(ArrowVerify(solver->eps, op, ARROW_HIGH_FLOOR * rounding, pairs));
  PetscCall(PetscLogEventEnd(ARROW_Polish, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
