/* The first phase and the last: merging twins, and expanding the merged matrix's pairs again.

   Takes a problem with entries. If enough rows merge, it solves the smaller problem, adds those of the removed eigenvalues that are
   wanted, and verifies all on the given matrix. */
#include "spectral/solver.h"
#include "graph/twins.h"
#include "mat/attach.h"
#include "sys/log.h"
#include "sys/route.h"

/* Of the rows: merging fewer saves less than it costs */
static const double LEAST_MERGED = 1.0 / 3;

/* An eigenvalue that merging has removed */
typedef struct {
  PetscReal value;
  PetscInt class; /* negative if there is none */
} Removed;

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

static PetscErrorCode ExpandBundles(const ArrowTwins *twins, ArrowBundles merged, ArrowBundles X)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < merged.count; p++)
    PetscCall(ArrowTwinsExpand(twins, X.rows->n, ARROW_BUNDLE, (PetscScalar *)merged.bundle[p], (PetscScalar *)X.bundle[p]));
  ArrowBundlesClearPadding(ArrowSlice(X, 0, merged.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = X - P P^H X: the part that merging loses */
static PetscErrorCode KeepWhatIsLost(const ArrowTwins *twins, ArrowBundles X)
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
    PetscCall(KeepWhatIsLost(twins, X));
    PetscCall(ArrowBundlesDot(X, X, &lost[0][0]));
    for (int c = 0; c < ARROW_BUNDLE; c++)
      *survives = (PetscBool)(*survives && PetscRealPart(lost[c][c]) < PetscSqr(ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON));
  }
  PetscCall(ArrowBundlesDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts copies of a removed eigenvalue in their place among the `count` highest */
static void Insert(ArrowWhich which, Removed removed, PetscInt copies, PetscInt count, Removed highest[])
{
  PetscInt at = count;

  while (at && (highest[at - 1].class < 0 || ArrowHeight(which, highest[at - 1].value) < ArrowHeight(which, removed.value))) at--;
  copies = PetscMin(copies, count - at);
  memmove(highest + at + copies, highest + at, (count - at - copies) * sizeof(Removed));
  for (PetscInt t = at; t < at + copies; t++) highest[t] = removed;
}

/* The highest removed eigenvalues of all ranks, with their copies */
static PetscErrorCode ListRemoved(const ArrowTwins *twins, ArrowWhich which, PetscInt count, Removed highest[])
{
  const PetscLayout  rows = twins->merged->rmap;
  const PetscScalar *diagonal;
  PetscMPIInt        bytes;
  Removed           *all;
  Vec                v;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < count; t++) highest[t] = (Removed){0, -1};
  PetscCall(MatCreateVecs(twins->merged, NULL, &v));
  PetscCall(MatGetDiagonal(twins->merged, v));
  PetscCall(VecGetArrayRead(v, &diagonal));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (twins->size[i] > 1) Insert(which, (Removed){PetscRealPart(diagonal[i]), rows->rstart + i}, twins->size[i] - 1, count, highest);
  }
  PetscCall(VecRestoreArrayRead(v, &diagonal));
  PetscCall(VecDestroy(&v));
  PetscCall(PetscMPIIntCast(count * (PetscInt)sizeof(Removed), &bytes));
  PetscCall(PetscMalloc1((size_t)count * rows->size, &all));
  PetscCallMPI(MPI_Allgather(highest, bytes, MPI_BYTE, all, bytes, MPI_BYTE, rows->comm));
  for (PetscInt t = 0; t < count; t++) highest[t].class = -1;
  for (size_t t = 0; t < (size_t)count * rows->size; t++) {
    if (all[t].class >= 0) Insert(which, all[t], 1, count, highest);
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orthonormal eigenvectors for the first removed eigenvalues, from random vectors on their classes */
static PetscErrorCode CreateRemovedVectors(ArrowSolver *solver, ArrowOperator *op, const ArrowTwins *twins, const Removed removed[],
                                           PetscInt count, ArrowBundles *X)
{
  PetscReal *values;
  PetscInt   independent = count;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(op->deflation[0], MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(count), X));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesZero(*X));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar *const x = ArrowNativeColumn(*X, t);

    PetscCall(ArrowBundlesRandomize(*X, t, &solver->seed));
    for (size_t i = 0; i < (size_t)X->rows->n; i++) {
      if (twins->classOfLeaf[twins->leaf[i]] != removed[t].class) x[i * ARROW_BUNDLE] = 0;
    }
  }
  /* Orthonormalising enlarges what rounding has left of the merged space, so it goes twice */
  PetscCall(PetscMalloc1(count, &values));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(KeepWhatIsLost(twins, *X));
    PetscCall(ArrowRayleighRitz(op, solver->which, *X, &independent, values));
  }
  PetscCall(PetscFree(values));
  PetscCheck(independent == count, X->rows->comm, PETSC_ERR_PLIB, "The vectors that tell twins apart are not independent");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Which pairs are the highest: source[t] is a pair of the merged matrix, or -1 - r for removed eigenvalue r. Nothing is known below the
   last merged pair, unless there are no more. */
static void Interleave(ArrowWhich which, const ArrowPairs *merged, const Removed removed[], PetscInt source[], PetscInt *taken,
                       ArrowPairs *pairs)
{
  PetscInt next = 0;

  for (*taken = pairs->count = 0; pairs->count < pairs->wanted; pairs->count++) {
    const PetscBool hasMerged = (PetscBool)(next < merged->converged), hasRemoved = (PetscBool)(removed[*taken].class >= 0);

    if (!hasMerged && (next < merged->wanted || !hasRemoved)) break;
    if (hasMerged && (!hasRemoved || ArrowHeight(which, merged->value[next]) >= ArrowHeight(which, removed[*taken].value)))
      source[pairs->count] = next++;
    else source[pairs->count] = -1 - (*taken)++;
  }
}

static PetscErrorCode Expand(ArrowSolver *solver, ArrowOperator *op, const ArrowTwins *twins, const ArrowPairs *merged, ArrowPairs *pairs)
{
  const ArrowBundles X = pairs->vectors;
  PetscInt          *source, taken = 0;
  Removed           *removed;
  ArrowBundles       others;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(pairs->wanted, &source, pairs->wanted, &removed));
  PetscCall(ListRemoved(twins, solver->which, pairs->wanted, removed));
  Interleave(solver->which, merged, removed, source, &taken, pairs);
  PetscCall(CreateRemovedVectors(solver, op, twins, removed, taken, &others));
  const PetscInt expanded = ArrowBundlesFor(pairs->count - taken);

  PetscCall(ExpandBundles(twins, ArrowSlice(merged->vectors, 0, expanded), X));
  PetscCall(ArrowBundlesZero(ArrowSlice(X, expanded, X.count - expanded)));
  /* From the back, since merged pairs only move to later columns */
  for (PetscInt t = pairs->count - 1; t >= 0 && source[t] != t; t--) {
    const PetscScalar *const from = source[t] < 0 ? ArrowNativeColumn(others, -1 - source[t]) : ArrowNativeColumn(X, source[t]);
    PetscScalar *const       to   = ArrowNativeColumn(X, t);

    for (size_t i = 0; i < (size_t)X.rows->n * ARROW_BUNDLE; i += ARROW_BUNDLE) to[i] = from[i];
  }
  PetscCall(ArrowBundlesDestroy(&others));
  PetscCall(PetscFree2(source, removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The merged matrix is multiplied as the given one would have been */
static PetscErrorCode Inherit(Mat A, Mat merged)
{
  MatArrowState from, to;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)merged, ((PetscObject)A)->options));
  PetscCall(MatSetOptionsPrefix(merged, ((PetscObject)A)->prefix));
  PetscCall(MatConvert(merged, MATARROW, MAT_INPLACE_MATRIX, &merged));
  PetscCall(ArrowStateBorrowSettings(A, &from));
  PetscCall(ArrowStateGet(merged, &to));
  to->settings       = from->settings;
  to->hasReadOptions = PETSC_TRUE;
  PetscCall(ArrowStateReturn(A, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  ArrowTwins    twins;
  ArrowProblem  problem; /* the merged one */
  ArrowPairs    pairs;   /* of that */
  ArrowOperator op;      /* of the given one */
} Merger;

static PetscErrorCode SolveMerged(ArrowSolver *solver, const ArrowProblem *problem, Merger *m, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  solver->summary->mergedRows = m->twins.merged->rmap->N;
  m->problem                  = (ArrowProblem){.A = m->twins.merged, .deflated = problem->deflated};
  PetscCall(Inherit(problem->A, m->problem.A));
  PetscCall(MergeBundles(&m->twins, problem->deflation, &m->problem.deflation));
  PetscCall(MergeBundles(&m->twins, problem->hint, &m->problem.hint));
  PetscCall(ArrowSolve(solver, &m->problem, &m->pairs));

  PetscCall(PetscLogEventBegin(ARROW_Twins, 0, 0, 0, 0));
  PetscCall(ArrowOperatorCreate(problem->A, problem->deflation, problem->deflated, PETSC_DECIDE, (ArrowUse){.onlyVerifies = PETSC_TRUE},
                                &solver->summary->products, &m->op));
  PetscCall(ArrowPairsCreate(problem->deflation, solver->wanted, pairs));
  PetscCall(Expand(solver, &m->op, &m->twins, &m->pairs, pairs));
  pairs->norm = PetscMax(m->pairs.norm, m->op.scale);
  PetscCall(ArrowVerify(solver->eps, &m->op, 2 * ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON * pairs->norm / m->op.scale, pairs));
  PetscCall(PetscLogEventEnd(ARROW_Twins, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMergeAndSolve(ArrowSolver *solver, const ArrowProblem *problem, ArrowPairs *pairs)
{
  Merger    m      = {0};
  PetscBool merges = PETSC_FALSE, hasEntries;

  PetscFunctionBegin;
  PetscCall(ArrowHasEntries(problem->A, &hasEntries));
  PetscCall(PetscLogEventBegin(ARROW_Twins, 0, 0, 0, 0));
  if (hasEntries && solver->settings.mergesTwins)
    PetscCall(ArrowTwinsCreate(problem->A, problem->deflation.threads, LEAST_MERGED, &m.twins));
  if (m.twins.merged) PetscCall(SurvivesMerging(&m.twins, problem->deflation, &merges));
  PetscCall(PetscLogEventEnd(ARROW_Twins, 0, 0, 0, 0));
  const PetscErrorCode error = merges ? SolveMerged(solver, problem, &m, pairs) : PETSC_SUCCESS;
  /* Merging is exact but for rounding, which can tip a pair that only just passed */
  const PetscBool isLost =
    (PetscBool)(merges && !error && pairs->converged < pairs->count && solver->eps->reason == EPS_CONVERGED_ITERATING);

  PetscCall(ArrowOperatorDestroy(&m.op));
  PetscCall(ArrowPairsDestroy(&m.pairs));
  PetscCall(ArrowProblemDestroy(&m.problem));
  PetscCall(ArrowTwinsDestroy(&m.twins));
  PetscCall(error);
  if (merges && !isLost) PetscFunctionReturn(PETSC_SUCCESS);
  solver->summary->mergedRows = 0;
  PetscCall(ArrowPairsDestroy(pairs));
  PetscCall(ArrowSolve(solver, problem, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
