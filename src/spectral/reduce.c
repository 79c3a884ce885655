/* The first phase: makes the problem that is solved in place of the given one, and its operator. Twins are merged at once. A better
   order has to wait for a plan that would pay for it. */
#include "mat/attach.h"
#include "operator/combine.h"
#include "operator/entries.h"
#include "operator/kernels.h"
#include "spectral/phases.h"
#include "sys/log.h"
#include "sys/memory.h"
#include "sys/route.h"

/* A deflation space often holds what an earlier solve found from its random start. The same start would have nothing left of the
   further copies of those eigenvalues, so the seed depends on the space. */
static PetscErrorCode ChooseSeed(ArrowBundles deflation, uint64_t *seed)
{
  PetscReal sum = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < deflation.count; p++) {
    for (size_t t = 0; t < (size_t)deflation.rows->n * ARROW_BUNDLE; t++) sum += PetscAbsScalar(((PetscScalar *)deflation.bundle[p])[t]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPIU_SUM, deflation.rows->comm));
  *seed = (uint64_t)(1e6 * (double)sum) << 20;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MergeBundles(const ArrowTwins *twins, ArrowBundles X, ArrowBundles *merged)
{
  ArrowBundles like = X;

  PetscFunctionBegin;
  like.rows = twins->merged->rmap;
  PetscCall(ArrowBundlesCreate(like, X.precision, X.count, merged));
  for (PetscInt p = 0; p < X.count; p++)
    PetscCall(ArrowTwinsMerge(twins, X.rows->n, ARROW_BUNDLE, (PetscScalar *)X.bundle[p], (PetscScalar *)merged->bundle[p]));
  ArrowBundlesClearPadding(*merged);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKeepWhatIsLost(const ArrowTwins *twins, ArrowBundles X)
{
  const size_t n = (size_t)X.rows->n * ARROW_BUNDLE;
  PetscScalar *merged, *kept;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)twins->merged->rmap->n * ARROW_BUNDLE, &merged, n, &kept));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscScalar *const x = (PetscScalar *)X.bundle[p];

    PetscCall(ArrowTwinsMerge(twins, X.rows->n, ARROW_BUNDLE, x, merged));
    PetscCall(ArrowTwinsExpand(twins, X.rows->n, ARROW_BUNDLE, merged, kept));
    for (size_t t = 0; t < n; t++) x[t] -= kept[t];
  }
  PetscCall(PetscFree2(merged, kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A deflation space that tells twins apart makes them different */
static PetscErrorCode SurvivesMerging(const ArrowTwins *twins, ArrowBundles deflation, PetscBool *survives)
{
  PetscScalar  lost[ARROW_BUNDLE][ARROW_BUNDLE];
  ArrowBundles X;

  PetscFunctionBegin;
  *survives = PETSC_TRUE;
  PetscCall(ArrowBundlesCreate(deflation, deflation.precision, PetscMin(deflation.count, 1), &X));
  for (PetscInt p = 0; p < deflation.count; p++) {
    PetscCall(ArrowBundlesCopy(ArrowSlice(deflation, p, 1), X));
    PetscCall(ArrowKeepWhatIsLost(twins, X));
    PetscCall(ArrowEuclidean.dot(NULL, X, X, &lost[0][0]));
    for (int c = 0; c < ARROW_BUNDLE; c++)
      *survives = (PetscBool)(*survives && PetscRealPart(lost[c][c]) < PetscSqr(ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON));
  }
  PetscCall(ArrowBundlesDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MergeTwins(ArrowSolve *s)
{
  const ArrowProblem *given  = s->given;
  PetscBool           merges = PETSC_FALSE, hasEntries = PETSC_FALSE;

  PetscFunctionBegin;
  if (given->A) PetscCall(ArrowHasEntries(given->A, &hasEntries));
  PetscCall(PetscLogEventBegin(ARROW_Twins, 0, 0, 0, 0));
  if (hasEntries && !given->M && !ArrowIsInterior(s->request->which) && s->request->mergesTwins && !s->request->keepsSector)
    PetscCall(ArrowTwinsCreate(given->A, given->deflation.threads, ARROW_LEAST_MERGED, &s->twins));
  if (s->twins.merged) PetscCall(SurvivesMerging(&s->twins, given->deflation, &merges));
  PetscCall(PetscLogEventEnd(ARROW_Twins, 0, 0, 0, 0));
  if (merges) {
    s->problem.A = s->twins.merged;
    PetscCall(ArrowInheritSettings(given->A, s->problem.A));
    PetscCall(MergeBundles(&s->twins, given->deflation, &s->problem.deflation));
    PetscCall(MergeBundles(&s->twins, given->initial, &s->problem.initial));
  } else {
    PetscCall(ArrowTwinsDestroy(&s->twins));
    s->problem.A         = given->A;
    s->problem.rectangle = given->rectangle;
    s->problem.deflation = ArrowSlice(given->deflation, 0, given->deflation.count);
    s->problem.initial   = ArrowSlice(given->initial, 0, given->initial.count);
  }
  s->problem.M           = given->M;
  s->problem.massless    = given->massless;
  s->problem.deflated    = given->deflated;
  s->problem.guesses     = given->guesses;
  s->summary->mergedRows = merges ? s->problem.A->rmap->N : 0;
  PetscCall(PetscObjectReference((PetscObject)s->problem.A));
  PetscCall(PetscObjectReference((PetscObject)s->problem.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowReduceProblem(ArrowSolve *s)
{
  ArrowFindings *const found = &s->findings;
  const MPI_Comm       comm  = s->given->deflation.rows->comm;

  PetscFunctionBegin;
  *s->summary = (ArrowSummary){.products = s->summary->products, .solves = s->summary->solves};
  PetscCall(ChooseSeed(s->given->deflation, &s->seed));
  s->seed += s->request->seed << 32;
  PetscCall(MergeTwins(s));
  PetscCall(ArrowProblemGetTraits(&s->problem, &found->traits));
  const ArrowKernelUse use     = ArrowChooseKernelUse(s->request, &found->traits);
  const PetscBool      isPlain = ArrowHasPlainLanczos(s->request, &found->traits);

  PetscCall(ArrowOperatorCreate(&s->problem, &found->traits, isPlain ? &use : NULL, PETSC_DECIDE, &s->summary->products, &s->op));
  PetscCall(ArrowOperatorInspectDeflation(&s->op, &s->problem));
  found->traits          = s->op.traits;
  found->guesses.count   = s->problem.guesses;
  s->summary->usedDevice = s->op.like.backend->isDevice;
  PetscCall(ArrowMemoryOfRank(comm, &found->memory));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found->memory, 1, MPI_DOUBLE, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCarryBundles(Mat ordered, ScatterMode mode, PetscInt count, ArrowBundles *X)
{
  ArrowBundles  carried = *X;
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(ArrowStateGet(ordered, &state));
  carried.rows = mode == SCATTER_FORWARD ? ordered->rmap : state->originalRows;
  PetscCall(ArrowBundlesCreate(carried, X->precision, X->count, &carried));
  PetscCall(ArrowBundlesCarry(state->origin, mode, ArrowSlice(*X, 0, count), carried));
  PetscCall(ArrowBundlesDestroy(X));
  *X = carried;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowReorderProblem(ArrowSolve *s)
{
  Mat ordered;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowKernelsCreateOrdered(&s->op, (PetscBool)(s->plan.order == ARROW_ORDER_FOR_CACHE), s->plan.expectedSteps, &ordered));
  PetscCall(ArrowOperatorDestroy(&s->op));
  PetscCall(MatDestroy(&s->problem.A));
  s->problem.A          = ordered;
  s->summary->isOrdered = PETSC_TRUE;
  PetscCall(ArrowCarryBundles(ordered, SCATTER_FORWARD, s->problem.deflation.count, &s->problem.deflation));
  if (s->start.count) PetscCall(ArrowCarryBundles(ordered, SCATTER_FORWARD, 1, &s->start));
  PetscCall(ArrowOperatorCreate(&s->problem, &s->findings.traits, &(ArrowKernelUse){.seeksCover = PETSC_TRUE}, s->op.scale,
                                &s->summary->products, &s->op));
  s->findings.traits = s->op.traits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFitOperator(ArrowSolve *s, const ArrowEigenPlan *plan)
{
  const PetscBool needsKernels = (PetscBool)(plan->filter < ARROW_FILTER_INVERSE && ArrowHasPlainLanczos(s->request, &s->op.traits)),
                  hasKernels   = (PetscBool)(s->op.ops->evaluate != NULL);

  PetscFunctionBegin;
  if (!s->op.traits.entries || s->summary->usedDevice || needsKernels == hasKernels) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowOperatorDestroy(&s->op));
  PetscCall(ArrowOperatorCreate(&s->problem, &s->findings.traits, needsKernels ? &(ArrowKernelUse){.seeksCover = PETSC_TRUE} : NULL,
                                s->op.scale, &s->summary->products, &s->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
