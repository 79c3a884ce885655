#include "spectral/method/rayleigh.h"
#include "basis/dense.h"

/* The result is orthonormal to rounding times the condition of the columns */
enum { WORST_CONDITION = 100, MOST_PASSES = 3 };

/* What is projected: A, unless there is a filter */
typedef struct {
  ArrowOperator     *op;
  ArrowWhich         which;
  const ArrowFilter *filter;
} Subject;

static PetscReal Height(Subject subject, PetscReal value)
{
  if (subject.filter && !subject.filter->invert(subject.filter, value, &value)) return PETSC_MIN_REAL;
  return ArrowHeight(subject.which, value);
}

static PetscErrorCode Project(Subject subject, ArrowBundles X, PetscScalar H[])
{
  ArrowBundles image;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(X, X.precision, 1, &image));
  for (PetscInt p = 0; p < X.count; p++) {
    const ArrowBundles x      = ArrowSlice(X, p, 1);
    PetscScalar *const column = H + (size_t)p * ARROW_BUNDLE * ArrowColumns(X);

    PetscCall(subject.filter ? subject.filter->apply(subject.filter, x, image) : ArrowOperatorMultiply(subject.op, x, image));
    PetscCall(subject.filter ? ArrowOperatorDot(subject.op, X, image, column) : ArrowDotWithImage(X, image, column));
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
static PetscErrorCode SortByHeight(Subject subject, PetscInt n, PetscInt k, const PetscScalar Y[], const PetscReal ascending[],
                                   PetscScalar sorted[], PetscReal values[])
{
  PetscInt *order;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(k, &order));
  for (PetscInt t = 0; t < k; t++) {
    PetscInt place = t;

    for (; place && Height(subject, ascending[order[place - 1]]) <= Height(subject, ascending[t]); place--) order[place] = order[place - 1];
    order[place] = t;
  }
  PetscCall(PetscArrayzero(sorted, (size_t)n * n));
  for (PetscInt t = 0; t < k; t++) {
    values[t] = ascending[order[t]];
    PetscCall(PetscArraycpy(sorted + (size_t)t * n, Y + (size_t)order[t] * n, n));
  }
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRitzPairs(Subject subject, ArrowBundles X, PetscInt *count, PetscReal values[])
{
  ArrowOperator *const op = subject.op;
  const PetscInt       n  = ArrowColumns(X = ArrowSlice(X, 0, ArrowBundlesFor(*count)));
  PetscScalar         *H, *T, *work;
  PetscReal           *ascending, condition = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4((size_t)n * n, &H, (size_t)n * n, &T, (size_t)n * n, &work, n, &ascending));
  for (int pass = 0; pass < MOST_PASSES && condition > WORST_CONDITION && *count; pass++) {
    if (pass) PetscCall(ArrowBundlesCombine(X, T, X));
    PetscCall(ArrowOperatorDeflate(op, X));
    PetscCall(ArrowOperatorDot(op, X, X, work));
    PetscCall(Orthonormalizer(X.rows->comm, n, work, count, T, &condition));
  }
  if (condition > WORST_CONDITION) *count = 0;
  const PetscInt k = *count;

  if (k) {
    PetscCall(Project(subject, X, H));
    PetscCall(ArrowGemm("N", n, k, n, 1, H, n, T, n, 0, work, n));
    PetscCall(ArrowGemm("C", k, k, n, 1, T, n, work, n, 0, H, k));
    PetscCall(ArrowDenseSolve(X.rows->comm, k, H, k, ascending, work));
    PetscCall(ArrowGemm("N", n, k, k, 1, T, n, work, k, 0, H, n));
    PetscCall(SortByHeight(subject, n, k, H, ascending, work, values));
    PetscCall(ArrowBundlesCombine(X, work, X));
  }
  PetscCall(PetscFree4(H, T, work, ascending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRayleighRitz(ArrowOperator *op, ArrowWhich which, ArrowBundles X, PetscInt *count, PetscReal values[])
{
  return FindRitzPairs((Subject){op, which, NULL}, X, count, values);
}

PetscErrorCode ArrowRayleighRitzOfFilter(const ArrowFilter *filter, ArrowBundles X, PetscInt *count, PetscReal values[])
{
  return FindRitzPairs((Subject){filter->op, filter->which, filter}, X, count, values);
}
