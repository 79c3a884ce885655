/* Applies the inverse filter: brings a bundle to the ranks that hold a factor and into its order, solves, and brings it back. */
#include "spectral/filter/inverse.h"
#include "backend/cpu/panels.h"
#include "sys/log.h"
#include "sys/route.h"

/* A direct solver takes all columns in one call. Only column by column does an iterative one tell of each failure. */
static PetscErrorCode SolveColumns(ArrowInverse *inverse, KSP ksp, PetscBool *fails)
{
  KSPConvergedReason reason;
  Vec                b, x;

  PetscFunctionBegin;
  *fails = PETSC_FALSE;
  if (inverse->holders) PetscCall(KSPMatSolve(ksp, inverse->B, inverse->X));
  for (PetscInt c = 0; c < (inverse->holders ? 0 : ARROW_BUNDLE) && !*fails; c++) {
    PetscCall(MatDenseGetColumnVecRead(inverse->B, c, &b));
    PetscCall(MatDenseGetColumnVecWrite(inverse->X, c, &x));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(inverse->X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(inverse->B, c, &b));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    *fails = (PetscBool)(reason < 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor's order scatters the rows, which is worth prefetching for */
static inline PetscScalar *RowInOrder(const PetscInt order[], size_t n, size_t k, PetscScalar rows[], size_t i)
{
  enum { AHEAD = 32 };

  if (order && i + AHEAD < n) __builtin_prefetch(rows + order[i + AHEAD] * k);
  return rows + (order ? (size_t)order[i] : i) * k;
}

/* Between row-major columns in the caller's order and in the factor's, for the threads */
typedef struct {
  const PetscInt *order;
  size_t          n, k;
  PetscScalar    *rows, *ordered;
  PetscReal       factor; /* on the way back; 0 on the way there */
} Reordering;

static void ReorderShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Reordering job = *(const Reordering *)context;

  for (size_t i = first; i < end; i++) {
    PetscScalar *const row = RowInOrder(job.order, job.n, job.k, job.rows, i), *const ordered = job.ordered + i * job.k;

    for (size_t c = 0; c < job.k; c++) {
      if (job.factor != 0) row[c] = job.factor * ordered[c];
      else ordered[c] = row[c];
    }
  }
}

static PetscErrorCode SolveByView(ArrowInverse *inverse, size_t k, PetscScalar from[], PetscScalar to[])
{
  Reordering job     = {.n = inverse->view.n, .k = k};
  const int  workers = ArrowWorkersFor(ArrowOperatorThreads(inverse->op), (double)job.n * (double)k);

  PetscFunctionBegin;
  job.rows = from;
  PetscCall(ISGetIndices(inverse->order, &job.order));
  PetscCall(MatDenseGetArrayWrite(inverse->B, &job.ordered));
  ArrowRunShares(workers, job.n, ReorderShare, &job);
  ArrowSubstitute(&inverse->view, k, job.ordered);
  job.rows   = to;
  job.factor = ArrowSignOfEnd(inverse, 0) * inverse->unit;
  ArrowRunShares(workers, job.n, ReorderShare, &job);
  PetscCall(MatDenseRestoreArrayWrite(inverse->B, &job.ordered));
  PetscCall(ISRestoreIndices(inverse->order, &job.order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that fails gives zeros */
static PetscErrorCode SolveByKSP(ArrowInverse *inverse, size_t k, PetscScalar from[], PetscScalar to[])
{
  const size_t       n     = inverse->matrix->rmap->n;
  const PetscInt    *order = NULL;
  const PetscScalar *x;
  PetscScalar       *b;
  PetscBool          fails = PETSC_FALSE;

  PetscFunctionBegin;
  if (!inverse->X) PetscCall(MatDuplicate(inverse->B, MAT_DO_NOT_COPY_VALUES, &inverse->X));
  if (inverse->order) PetscCall(ISGetIndices(inverse->order, &order));
  PetscCall(MatDenseGetArrayWrite(inverse->B, &b));
  for (size_t i = 0; i < n; i++) {
    const PetscScalar *const row = RowInOrder(order, n, k, from, i);

    for (size_t c = 0; c < k; c++) b[c * n + i] = row[c];
  }
  PetscCall(MatDenseRestoreArrayWrite(inverse->B, &b));
  for (int end = 0; end < ArrowInverseEnds(inverse) && !fails; end++) {
    const PetscReal factor = ArrowSignOfEnd(inverse, end) * inverse->unit;

    PetscCall(SolveColumns(inverse, inverse->ksp[end], &fails));
    PetscCall(MatDenseGetArrayRead(inverse->X, &x));
    for (size_t i = 0; i < n; i++) {
      PetscScalar *const row = RowInOrder(order, n, k, to, i);

      for (size_t c = 0; c < k; c++) row[c] = fails ? 0 : (end ? row[c] : 0) + factor * x[c * n + i];
    }
    PetscCall(MatDenseRestoreArrayRead(inverse->X, &x));
  }
  if (inverse->order) PetscCall(ISRestoreIndices(inverse->order, &order));
  if (fails) inverse->hasFailed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On row-major columns with the rows that the KSPs have on this rank; `to` may be `from` */
static PetscErrorCode Solve(ArrowInverse *inverse, size_t k, PetscScalar from[], PetscScalar to[])
{
  const PetscLayout layout = inverse->matrix->rmap;

  PetscFunctionBegin;
  if (!inverse->B) PetscCall(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, (PetscInt)k, NULL, &inverse->B));
  PetscCall(inverse->view.factor ? SolveByView(inverse, k, from, to) : SolveByKSP(inverse, k, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between a bundle and its holders' shares of k columns. A constant k lets the compiler move each share of a row at once. */
static inline void DealColumns(size_t k, size_t m, PetscScalar *const shares[], PetscScalar bundle[], PetscBool isBack)
{
  for (size_t i = 0; i < m; i++) {
    for (size_t h = 0; h < ARROW_BUNDLE / k; h++) {
      PetscScalar *const inBundle = bundle + i * ARROW_BUNDLE + h * k, *const inShare = shares[h] + i * k;

      memcpy(isBack ? inBundle : inShare, isBack ? inShare : inBundle, k * sizeof(PetscScalar));
    }
  }
}

/* Each holder gets all rows of its share of a bundle's columns, solves, and sends them back. Its own rows need no message. */
static PetscErrorCode SolveOnHolders(ArrowInverse *inverse, PetscScalar x[], PetscScalar y[])
{
  const PetscLayout rows = inverse->op->A->rmap;
  const PetscMPIInt rank = ArrowRank(rows->comm);
  const size_t      m = rows->n, k = ARROW_BUNDLE / inverse->holders;
  PetscMPIInt      *dealtCount, *dealtStart, *wholeCount, *wholeStart;
  PetscScalar      *shares[ARROW_BUNDLE] = {NULL};
  MPI_Datatype      row;

  PetscFunctionBegin;
  if (!inverse->allocation) {
    size_t allocated;
    char  *start;

    PetscCall(ArrowAllocateAligned((m * ARROW_BUNDLE + (inverse->matrix ? rows->N * k : 0)) * sizeof(PetscScalar), &inverse->allocation,
                                   &allocated, &start));
    inverse->dealt = (PetscScalar *)start;
    inverse->whole = inverse->dealt + m * ARROW_BUNDLE;
  }
  PetscCall(PetscCalloc4(rows->size, &dealtCount, rows->size, &dealtStart, rows->size, &wholeCount, rows->size, &wholeStart));
  for (PetscMPIInt h = 0; h < inverse->holders; h++) {
    const PetscMPIInt holder = ArrowHolderRank(inverse, h);

    dealtCount[holder] = holder == rank ? 0 : (PetscMPIInt)m;
    dealtStart[holder] = h * (PetscMPIInt)m;
    shares[h]          = holder == rank ? inverse->whole + rows->rstart * k : inverse->dealt + h * m * k;
  }
  for (PetscMPIInt r = 0; r < (inverse->matrix ? rows->size : 0); r++) {
    wholeCount[r] = r == rank ? 0 : (PetscMPIInt)(rows->range[r + 1] - rows->range[r]);
    wholeStart[r] = (PetscMPIInt)rows->range[r];
  }
  if (k == 1) DealColumns(1, m, shares, x, PETSC_FALSE);
  else DealColumns(2, m, shares, x, PETSC_FALSE);
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)k, MPIU_SCALAR, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCallMPI(MPI_Alltoallv(inverse->dealt, dealtCount, dealtStart, row, inverse->whole, wholeCount, wholeStart, row, rows->comm));
  if (inverse->matrix) PetscCall(Solve(inverse, k, inverse->whole, inverse->whole));
  PetscCallMPI(MPI_Alltoallv(inverse->whole, wholeCount, wholeStart, row, inverse->dealt, dealtCount, dealtStart, row, rows->comm));
  PetscCallMPI(MPI_Type_free(&row));
  if (k == 1) DealColumns(1, m, shares, y, PETSC_TRUE);
  else DealColumns(2, m, shares, y, PETSC_TRUE);
  PetscCall(PetscFree4(dealtCount, dealtStart, wholeCount, wholeStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOnHost(ArrowInverse *inverse, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Invert, 0, 0, 0, 0));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscScalar *const x = (PetscScalar *)X.bundle[p], *const y = (PetscScalar *)Y.bundle[p];

    PetscCall(inverse->holders > 1 ? SolveOnHolders(inverse, x, y) : Solve(inverse, ARROW_BUNDLE, x, y));
  }
  ArrowBundlesClearPadding(Y);
  *inverse->solves += (PetscInt64)ArrowColumns(X) * ArrowInverseEnds(inverse);
  PetscCall(PetscLogEventEnd(ARROW_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseApply(ArrowInverse *inverse, ArrowBundles X, ArrowBundles Y)
{
  ArrowBundles onHost;

  PetscFunctionBegin;
  if (!X.backend->isDevice) {
    PetscCall(ApplyOnHost(inverse, X, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(X), X.precision, X.count, &onHost));
  PetscCall(ArrowBundlesTransfer(X, ArrowColumns(X), onHost));
  PetscCall(ApplyOnHost(inverse, onHost, onHost));
  PetscCall(ArrowBundlesTransfer(onHost, ArrowColumns(X), Y));
  PetscCall(ArrowBundlesDestroy(&onHost));
  PetscFunctionReturn(PETSC_SUCCESS);
}
