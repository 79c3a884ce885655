/* Ritz pairs: computing, judging and locking them. */
#include "eps/lanczos.h"
#include "sys/log.h"

static int ComparePairs(const void *first, const void *second)
{
  const ArrowPair *a = (const ArrowPair *)first, *b = (const ArrowPair *)second;

  if (a->isKnown != b->isKnown) return a->isKnown ? -1 : 1;
  if (a->height != b->height) return a->height > b->height ? -1 : 1;
  return a->column < b->column ? -1 : 1;
}

void ArrowSortPairs(PetscInt n, ArrowPair pairs[])
{
  qsort(pairs, n, sizeof(ArrowPair), ComparePairs);
}

/* The length of the next block's part in the filter of a Ritz vector */
static PetscReal FilterResidual(const ArrowLanczos *solver, const PetscScalar y[])
{
  const PetscInt k   = solver->block;
  PetscReal      sum = 0;

  for (PetscInt i = 0; i < k && solver->active >= k; i++) {
    PetscScalar entry = 0;

    for (PetscInt j = 0; j < k; j++) entry += solver->R[j * k + i] * y[solver->active - k + j];
    sum += PetscRealPart(entry * PetscConj(entry));
  }
  return PetscSqrtReal(sum);
}

/* Ritz values lie within the spectrum, so only an extreme one can widen what is known of it. Its residual is the margin. */
static void WidenSpectrum(ArrowLanczos *solver)
{
  ArrowSpectrum *const spectrum = &solver->spectrum;
  const ArrowPair     *least = NULL, *greatest = NULL;

  for (const ArrowPair *pair = solver->ritz; pair < solver->ritz + solver->active; pair++) {
    if (pair->isKnown && (!least || pair->eigenvalue < least->eigenvalue)) least = pair;
    if (pair->isKnown && (!greatest || pair->eigenvalue > greatest->eigenvalue)) greatest = pair;
  }
  if (least && least->eigenvalue < spectrum->least) spectrum->least = least->eigenvalue - least->residual / 2;
  if (greatest && greatest->eigenvalue > spectrum->greatest) spectrum->greatest = greatest->eigenvalue + greatest->residual / 2;
}

PetscErrorCode ArrowComputeRitzPairs(ArrowLanczos *solver)
{
  const ArrowFilter *filter = &solver->filter;
  const PetscInt     n      = solver->active;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Ritz, 0, 0, 0, 0));
  PetscCall(ArrowDenseSolve(&solver->basis.solver, n, solver->H, solver->limit, solver->values, solver->Y));
  for (PetscInt t = 0; t < n; t++) {
    ArrowPair *const pair = &solver->ritz[t];

    *pair          = (ArrowPair){.value = solver->values[t], .column = t};
    pair->isKnown  = ArrowFilterInvert(filter, pair->value, &pair->eigenvalue);
    pair->height   = ArrowHeight(filter->which, pair->isKnown ? pair->eigenvalue : pair->value);
    pair->residual = FilterResidual(solver, solver->Y + (size_t)t * n) * ArrowFilterResidualScale(filter, pair->value, pair->eigenvalue);
  }
  WidenSpectrum(solver);
  /* What the filter lifts on the unwanted side ranks below what it damps */
  for (ArrowPair *pair = solver->ritz; pair < solver->ritz + n && filter->degree > 1; pair++) {
    if (!pair->isKnown || pair->height > solver->spectrum.edge) continue;
    pair->isKnown = PETSC_FALSE;
    pair->height  = -PetscAbsReal(pair->value);
  }
  ArrowSortPairs(n, solver->ritz);
  PetscCall(PetscLogEventEnd(ARROW_Ritz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ResetProjection(ArrowLanczos *solver)
{
  for (size_t j = 0; j < (size_t)solver->active; j++) {
    for (size_t i = 0; i <= j; i++) solver->H[j * solver->limit + i] = i == j ? solver->ritz[j].value : 0;
  }
  solver->near = 0;
}

PetscErrorCode ArrowKeepRitzVectors(ArrowLanczos *solver, PetscInt count)
{
  const ArrowBasis *basis = &solver->basis;
  const PetscInt    n = solver->active, first = ArrowFirstActive(solver);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Ritz, 0, 0, 0, 0));
  for (PetscInt t = 0; t < count; t++)
    PetscCall(PetscArraycpy(solver->C + (size_t)t * n, solver->Y + (size_t)solver->ritz[t].column * n, n));
  PetscCall(ArrowBasisRotate(basis, first, n, solver->C, count));
  PetscCall(
    PetscArraymove(ArrowBasisColumn(basis, first + count), ArrowBasisColumn(basis, first + n), (size_t)basis->rows->n * solver->block));
  solver->active = count;
  ResetProjection(solver);
  PetscCall(PetscLogEventEnd(ARROW_Ritz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A test relative to an eigenvalue near 0 asks for more than rounding allows. The error is then relative to the matrix. */
PetscErrorCode ArrowHasConverged(const ArrowLanczos *solver, PetscReal eigenvalue, PetscReal residual, PetscReal *error,
                                 PetscBool *converged)
{
  const EPS       eps  = solver->eps;
  const PetscReal norm = ArrowNormEstimate(solver);

  PetscFunctionBegin;
  *error = 0;
  if (eps->conv != EPS_CONV_REL || eigenvalue != 0) PetscCall(eps->converged(eps, eigenvalue, 0, residual, error, eps->convergedctx));
  else if (residual > 0) *error = PETSC_MAX_REAL;
  *converged = (PetscBool)(*error < eps->tol);
  if (*converged || eps->conv == EPS_CONV_USER || residual > solver->floor * PETSC_MACHINE_EPSILON * norm)
    PetscFunctionReturn(PETSC_SUCCESS);
  *converged = PETSC_TRUE;
  *error     = norm > 0 ? residual / norm : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Rayleigh quotients and residuals of k active columns, in the problem that the deflation space leaves */
static PetscErrorCode MeasurePairs(ArrowLanczos *solver, PetscInt column, PetscInt k, ArrowPair pairs[])
{
  const ArrowBasis *basis = &solver->basis;
  const PetscInt    image = ArrowFirstActive(solver) + solver->active + solver->block;
  PetscScalar       dots[ARROW_WIDEST_BLOCK * ARROW_WIDEST_BLOCK];

  PetscFunctionBegin;
  PetscCall(ArrowOperatorApply(&solver->op, &(ArrowFilter){.degree = 1, .half = 1}, basis, column, image, k));
  PetscCall(ArrowBasisProject(basis, 0, solver->deflated, image, k));
  PetscCall(ArrowBasisDot(basis, column, k, image, k, dots));
  for (PetscInt c = 0; c < k; c++) {
    const PetscScalar *const x          = ArrowBasisColumn(basis, column + c);
    PetscScalar *const       r          = ArrowBasisColumn(basis, image + c);
    const PetscReal          eigenvalue = PetscRealPart(dots[c * k + c]);

    pairs[c] = (ArrowPair){.eigenvalue = eigenvalue, .height = ArrowHeight(solver->filter.which, eigenvalue), .isKnown = PETSC_TRUE};
    for (PetscInt i = 0; i < basis->rows->n; i++) r[i] -= eigenvalue * x[i];
  }
  PetscCall(ArrowBasisDot(basis, image, k, image, k, dots));
  for (PetscInt c = 0; c < k; c++) pairs[c].residual = PetscSqrtReal(PetscRealPart(dots[c * k + c]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLock(ArrowLanczos *solver, PetscInt count)
{
  ArrowPair *const measured  = solver->pairs + solver->locked;
  PetscInt         passed    = 0;
  PetscBool        converged = PETSC_TRUE;
  PetscReal        error;

  PetscFunctionBegin;
  while (passed < count && converged) {
    if (passed % solver->block == 0)
      PetscCall(MeasurePairs(solver, ArrowFirstActive(solver) + passed, PetscMin(solver->block, count - passed), measured + passed));
    PetscCall(ArrowHasConverged(solver, measured[passed].eigenvalue, measured[passed].residual, &error, &converged));
    if (!converged)
      PetscCall(PetscInfo(solver->eps, "The residual of %g is %g, not %g\n", (double)measured[passed].eigenvalue,
                          (double)measured[passed].residual, (double)solver->ritz[passed].residual));
    passed += converged;
  }
  solver->locked += passed;
  solver->active -= passed;
  PetscCall(PetscArraymove(solver->ritz, solver->ritz + passed, solver->active));
  ResetProjection(solver);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSortLocked(ArrowLanczos *solver)
{
  const ArrowBasis  *basis = &solver->basis;
  PetscScalar *const spare = ArrowBasisColumn(basis, ArrowFirstActive(solver));
  ArrowPair *const   pairs = solver->pairs;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < solver->locked; t++) pairs[t].column = t;
  ArrowSortPairs(solver->locked, pairs);
  /* Each cycle of the permutation goes by way of a spare column */
  for (PetscInt start = 0; start < solver->locked; start++) {
    if (pairs[start].column == start) continue;
    PetscCall(PetscArraycpy(spare, ArrowBasisColumn(basis, solver->deflated + start), basis->rows->n));
    for (PetscInt to = start, from = -1; from != start; to = from) {
      from             = pairs[to].column;
      pairs[to].column = to;
      PetscCall(PetscArraycpy(ArrowBasisColumn(basis, solver->deflated + to),
                              from == start ? spare : ArrowBasisColumn(basis, solver->deflated + from), basis->rows->n));
    }
  }
  solver->locked = PetscMin(solver->locked, solver->wanted);
  solver->active = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
