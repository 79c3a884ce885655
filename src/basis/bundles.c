#include "basis/bundles.h"
#include "sys/log.h"
#include "sys/numbering.h"
#include "sys/route.h"
#include "sys/threads.h"

#define CallBundles(V, call) ArrowCallBackend((V).backend, (V).backend->bundles->call) /* NOLINT(bugprone-macro-parentheses) */

/* Leaves nothing behind if they do not fit */
static PetscErrorCode TryToCreate(ArrowBundles like, MatArrowPrecision precision, PetscInt count, ArrowBundles *V, PetscBool *isLacking)
{
  PetscBool fits = PETSC_FALSE;

  PetscFunctionBegin;
  *V = (ArrowBundles){like.rows, like.backend, like.kernels, PetscMax(like.threads, 1), precision, count, NULL, NULL, PETSC_FALSE};
  PetscCall(PetscMalloc1(count + 1, &V->bundle));
  CallBundles(*V, create(V, &fits));
  *isLacking = (PetscBool)!fits;
  if (V->backend->isDevice) PetscCall(ArrowAnyRank(V->rows->comm, *isLacking, isLacking));
  if (*isLacking) PetscCall(ArrowBundlesDestroy(V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesCreate(ArrowBundles like, MatArrowPrecision precision, PetscInt count, ArrowBundles *V)
{
  PetscBool isLacking = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TryToCreate(like, precision, count, V, &isLacking));
  PetscCheck(!isLacking, like.rows->comm, PETSC_ERR_MEM,
             "Out of device memory for %" PetscInt_FMT " vectors; use -mat_arrow_backend cpu, a smaller -eps_ncv, or more ranks",
             count * ARROW_BUNDLE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesWouldFit(ArrowBundles like, PetscInt count, PetscBool *fits)
{
  PetscBool    isLacking = PETSC_FALSE;
  ArrowBundles V;

  PetscFunctionBegin;
  PetscCall(TryToCreate(like, MAT_ARROW_PRECISION_NATIVE, count, &V, &isLacking));
  PetscCall(ArrowBundlesDestroy(&V));
  *fits = (PetscBool)!isLacking;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesDestroy(ArrowBundles *V)
{
  PetscFunctionBegin;
  if (V->bundle && !V->isSlice) {
    CallBundles(*V, destroy(V));
    PetscCall(PetscFree(V->bundle));
  }
  V->bundle = NULL;
  V->count  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesZero(ArrowBundles V)
{
  PetscFunctionBegin;
  CallBundles(V, zero(V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesCopy(ArrowBundles from, ArrowBundles to)
{
  PetscFunctionBegin;
  if (from.count) CallBundles(to, copy(from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesTransfer(ArrowBundles from, PetscInt columns, ArrowBundles to)
{
  PetscScalar *x;

  PetscFunctionBegin;
  if (from.backend == to.backend) {
    PetscCall(ArrowBundlesCopy(from, to));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(from.rows->n, &x));
  PetscCall(ArrowBundlesZero(to));
  for (PetscInt c = 0; c < columns; c++) {
    PetscCall(ArrowBundlesGetColumn(from, c, x));
    PetscCall(ArrowBundlesSetColumn(to, c, x));
  }
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const PetscSFNode *root; /* of each leaf */
  ScatterMode        mode;
  const PetscScalar *from;
  PetscScalar       *to;
} Permutation;

static void PermuteShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Permutation p = *(const Permutation *)context;

  for (size_t leaf = first; leaf < end; leaf++) {
    const size_t root = p.root[leaf].index, from = p.mode == SCATTER_FORWARD ? root : leaf, to = p.mode == SCATTER_FORWARD ? leaf : root;

    memcpy(p.to + to * ARROW_BUNDLE, p.from + from * ARROW_BUNDLE, ARROW_BUNDLE * sizeof(PetscScalar));
  }
}

/* On one rank the threads can do it, several times faster */
static PetscErrorCode Permute(PetscSF order, ScatterMode mode, ArrowBundles from, ArrowBundles to)
{
  Permutation     p = {NULL, mode, ArrowNativeColumn(from, 0), ArrowNativeColumn(to, 0)};
  const PetscInt *leaves;
  PetscInt        count;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(order, NULL, &count, &leaves, &p.root));
  if (from.rows->size == 1 && !leaves) ArrowRunShares(ArrowWorkersOfBundles(to), count, PermuteShare, &p);
  else PetscCall(ArrowMoveRows(order, ARROW_BUNDLE, MPI_REPLACE, mode, p.from, p.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CarryOne(PetscSF order, ScatterMode mode, ArrowBundles from, ArrowBundles to)
{
  ArrowBundles in = from, out = to;

  PetscFunctionBegin;
  if (from.backend->isDevice) {
    PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(from), from.precision, 1, &in));
    PetscCall(ArrowBundlesTransfer(from, ARROW_BUNDLE, in));
  }
  if (to.backend->isDevice) PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(to), to.precision, 1, &out));
  PetscCall(Permute(order, mode, in, out));
  ArrowBundlesClearPadding(out);
  if (to.backend->isDevice) PetscCall(ArrowBundlesTransfer(out, ARROW_BUNDLE, to));
  PetscCall(ArrowBundlesDestroy(&in));
  PetscCall(ArrowBundlesDestroy(&out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesCarry(PetscSF order, ScatterMode mode, ArrowBundles from, ArrowBundles to)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < from.count; p++) {
    const ArrowBundles x = ArrowSlice(from, p, 1), y = ArrowSlice(to, p, 1);

    PetscCall(order ? CarryOne(order, mode, x, y) : ArrowBundlesTransfer(x, ARROW_BUNDLE, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesRandomize(ArrowBundles V, PetscInt column, uint64_t *seed)
{
  const uint64_t first = ArrowHash((*seed)++) + (uint64_t)V.rows->rstart * ARROW_REALS;

  PetscFunctionBegin;
  CallBundles(V, randomize(V, column, first, sqrt(12.0 / ARROW_REALS / (double)V.rows->N)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesSetRandom(ArrowBundles V, PetscInt count, uint64_t *seed)
{
  PetscFunctionBegin;
  if (count < ArrowColumns(V)) PetscCall(ArrowBundlesZero(V));
  for (PetscInt c = 0; c < count; c++) PetscCall(ArrowBundlesRandomize(V, c, seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesGetColumn(ArrowBundles V, PetscInt column, PetscScalar x[])
{
  PetscFunctionBegin;
  CallBundles(V, getcolumn(V, column, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesSetColumn(ArrowBundles V, PetscInt column, const PetscScalar x[])
{
  PetscFunctionBegin;
  CallBundles(V, setcolumn(V, column, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesNorms(ArrowBundles V, PetscReal norms[ARROW_BUNDLE])
{
  PetscReal largest[ARROW_BUNDLE];

  PetscFunctionBegin;
  CallBundles(V, norms(V, norms));
  PetscCallMPI(MPI_Allreduce(norms, largest, ARROW_BUNDLE, MPIU_REAL, MPIU_MAX, V.rows->comm));
  for (int c = 0; c < ARROW_BUNDLE; c++) norms[c] = norms[c] == 0 ? 0 : PetscSqr(norms[c] / largest[c]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, ARROW_BUNDLE, MPIU_REAL, MPIU_SUM, V.rows->comm));
  for (int c = 0; c < ARROW_BUNDLE; c++) norms[c] = largest[c] * PetscSqrtReal(norms[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogProduct(ArrowBundles V, ArrowBundles W)
{
  return ArrowLogFlops(V.backend->isDevice, 2.0 * (double)V.rows->n * (double)ArrowColumns(V) * (double)ArrowColumns(W));
}

static PetscErrorCode Dot(PETSC_UNUSED void *context, ArrowBundles V, ArrowBundles W, PetscScalar C[])
{
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(ArrowColumns(V) * ArrowColumns(W), &count));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  CallBundles(V, dot(V, W, C));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, C, count, MPIU_SCALAR, MPIU_SUM, V.rows->comm));
  PetscCall(LogProduct(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowInnerProduct ArrowEuclidean = {Dot, NULL};

PetscErrorCode ArrowBundlesCombine(ArrowBundles V, const PetscScalar C[], ArrowBundles W)
{
  PetscFunctionBegin;
  CallBundles(V, addup(V, C, PETSC_FALSE, W));
  PetscCall(LogProduct(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesSubtract(ArrowBundles V, const PetscScalar C[], ArrowBundles W)
{
  PetscFunctionBegin;
  CallBundles(V, addup(V, C, PETSC_TRUE, W));
  PetscCall(LogProduct(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBundlesAdd(PetscReal weight, ArrowBundles x, ArrowBundles y)
{
  PetscScalar C[ARROW_BUNDLE][ARROW_BUNDLE] = {{0}};

  for (int c = 0; c < ARROW_BUNDLE; c++) C[c][c] = -weight;
  return ArrowBundlesSubtract(x, &C[0][0], y);
}

PetscErrorCode ArrowBundlesProject(ArrowInnerProduct inner, ArrowBundles V, ArrowBundles W)
{
  PetscScalar *C;

  PetscFunctionBegin;
  if (!V.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)ArrowColumns(V) * ArrowColumns(W), &C));
  PetscCall(inner.dot(inner.context, V, W, C));
  PetscCall(ArrowBundlesSubtract(V, C, W));
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
