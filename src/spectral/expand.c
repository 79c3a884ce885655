/* The last phase: undoes the first. Where twins were merged, it adds those of the removed eigenvalues that are wanted, and verifies all
   pairs on the given matrix. */
#include "spectral/method/rayleigh.h"
#include "spectral/phases.h"
#include "sys/log.h"

/* An eigenvalue that merging has removed */
typedef struct {
  PetscReal value;
  PetscInt class; /* negative if there is none */
} Removed;

static PetscErrorCode ExpandBundles(const ArrowTwins *twins, ArrowBundles merged, ArrowBundles X)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < merged.count; p++)
    PetscCall(ArrowTwinsExpand(twins, X.rows->n, ARROW_BUNDLE, (PetscScalar *)merged.bundle[p], (PetscScalar *)X.bundle[p]));
  ArrowBundlesClearPadding(ArrowSlice(X, 0, merged.count));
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
static PetscErrorCode CreateRemovedVectors(ArrowSolve *s, ArrowOperator *op, const Removed removed[], PetscInt count, ArrowBundles *X)
{
  const ArrowTwins *twins = &s->twins;
  PetscReal        *values;
  PetscInt          independent = count;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(op->like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(count), X));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesZero(*X));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar *const x = ArrowNativeColumn(*X, t);

    PetscCall(ArrowBundlesRandomize(*X, t, &s->seed));
    for (size_t i = 0; i < (size_t)X->rows->n; i++) {
      if (twins->classOfLeaf[twins->leaf[i]] != removed[t].class) x[i * ARROW_BUNDLE] = 0;
    }
  }
  /* Orthonormalising enlarges what rounding has left of the merged space, so it goes twice */
  PetscCall(PetscMalloc1(count, &values));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(ArrowKeepWhatIsLost(twins, *X));
    PetscCall(ArrowRayleighRitz(op, s->request->which, *X, &independent, values));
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

static PetscErrorCode Expand(ArrowSolve *s, ArrowOperator *op, const ArrowPairs *merged, ArrowPairs *pairs)
{
  const ArrowTwins  *twins = &s->twins;
  const ArrowBundles X     = pairs->vectors;
  PetscInt          *source, taken = 0;
  Removed           *removed;
  ArrowBundles       others;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(pairs->wanted, &source, pairs->wanted, &removed));
  PetscCall(ListRemoved(twins, s->request->which, pairs->wanted, removed));
  Interleave(s->request->which, merged, removed, source, &taken, pairs);
  PetscCall(CreateRemovedVectors(s, op, removed, taken, &others));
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

PetscErrorCode ArrowExpandTwins(ArrowSolve *s, ArrowPairs *pairs)
{
  ArrowPairs    merged = *pairs;
  ArrowTraits   traits;
  ArrowOperator op;

  PetscFunctionBegin;
  if (!s->summary->mergedRows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(ARROW_Twins, 0, 0, 0, 0));
  PetscCall(ArrowProblemGetTraits(s->given, &traits));
  PetscCall(ArrowOperatorCreate(s->given, &traits, NULL, s->op.scale, &s->summary->products, &op));
  PetscCall(ArrowPairsCreate(op.like, s->request->wanted, pairs));
  PetscCall(Expand(s, &op, &merged, pairs));
  pairs->norm       = PetscMax(merged.norm, op.scale);
  pairs->havePassed = merged.havePassed;
  PetscCall(ArrowPairsDestroy(&merged));
  PetscCall(ArrowJudgePairs(s->request, &op, 2 * ARROW_HIGH_FLOOR, pairs));
  PetscCall(ArrowOperatorDestroy(&op));
  PetscCall(PetscLogEventEnd(ARROW_Twins, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BringToHost(ArrowPairs *pairs)
{
  ArrowBundles onDevice = pairs->vectors;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(onDevice), onDevice.precision, onDevice.count, &pairs->vectors));
  PetscCall(ArrowBundlesTransfer(onDevice, pairs->count, pairs->vectors));
  PetscCall(ArrowBundlesDestroy(&onDevice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRestoreOrder(ArrowSolve *s, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  if (s->summary->usedDevice) PetscCall(BringToHost(pairs));
  if (s->summary->isOrdered) PetscCall(ArrowCarryBundles(s->problem.A, SCATTER_REVERSE, ArrowBundlesFor(pairs->count), &pairs->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
