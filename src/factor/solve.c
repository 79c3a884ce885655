/* Brings a bundle to the ranks that hold a factor and into its order, solves, and brings it back. */
#include "factor/factor.h"
#include "backend/cpu/panels.h"
#include "sys/log.h"
#include "sys/route.h"

/* Only column by column does an iterative solver tell of each failure */
static PetscErrorCode SolveByColumns(ArrowFactor *factor, PetscBool *fails)
{
  KSPConvergedReason reason;
  Vec                b, x;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < ARROW_BUNDLE && !*fails; c++) {
    PetscCall(MatDenseGetColumnVecRead(factor->B, c, &b));
    PetscCall(MatDenseGetColumnVecWrite(factor->X, c, &x));
    PetscCall(KSPSolve(factor->ksp, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(factor->X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(factor->B, c, &b));
    PetscCall(KSPGetConvergedReason(factor->ksp, &reason));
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
  PetscReal       weight; /* on the way back; 0 on the way there */
} Reordering;

static void ReorderShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Reordering job = *(const Reordering *)context;

  for (size_t i = first; i < end; i++) {
    PetscScalar *const row = RowInOrder(job.order, job.n, job.k, job.rows, i), *const ordered = job.ordered + i * job.k;

    for (size_t c = 0; c < job.k; c++) {
      if (job.weight != 0) row[c] = job.weight * ordered[c];
      else ordered[c] = row[c];
    }
  }
}

static PetscErrorCode SolveByView(ArrowFactor *factor, PetscReal weight, size_t k, PetscScalar from[], PetscScalar to[])
{
  Reordering job     = {.n = factor->view.n, .k = k};
  const int  workers = ArrowWorkersFor(factor->threads, (double)job.n * (double)k);

  PetscFunctionBegin;
  job.rows = from;
  PetscCall(ISGetIndices(factor->order, &job.order));
  PetscCall(MatDenseGetArrayWrite(factor->B, &job.ordered));
  ArrowRunShares(workers, job.n, ReorderShare, &job);
  ArrowSubstitute(&factor->view, k, job.ordered);
  job.rows   = to;
  job.weight = weight;
  ArrowRunShares(workers, job.n, ReorderShare, &job);
  PetscCall(MatDenseRestoreArrayWrite(factor->B, &job.ordered));
  PetscCall(ISRestoreIndices(factor->order, &job.order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByKSP(ArrowFactor *factor, PetscReal weight, size_t k, PetscScalar from[], PetscScalar to[])
{
  const size_t       n     = factor->matrix->rmap->n;
  const PetscInt    *order = NULL;
  const PetscScalar *x;
  PetscScalar       *b;
  PetscBool          fails = PETSC_FALSE;

  PetscFunctionBegin;
  if (!factor->X) PetscCall(MatDuplicate(factor->B, MAT_DO_NOT_COPY_VALUES, &factor->X));
  if (factor->order) PetscCall(ISGetIndices(factor->order, &order));
  PetscCall(MatDenseGetArrayWrite(factor->B, &b));
  for (size_t i = 0; i < n; i++) {
    const PetscScalar *const row = RowInOrder(order, n, k, from, i);

    for (size_t c = 0; c < k; c++) b[c * n + i] = row[c];
  }
  PetscCall(MatDenseRestoreArrayWrite(factor->B, &b));
  PetscCall(factor->holders ? KSPMatSolve(factor->ksp, factor->B, factor->X) : SolveByColumns(factor, &fails));
  PetscCall(MatDenseGetArrayRead(factor->X, &x));
  for (size_t i = 0; i < n; i++) {
    PetscScalar *const row = RowInOrder(order, n, k, to, i);

    for (size_t c = 0; c < k; c++) row[c] = fails ? 0 : weight * x[c * n + i];
  }
  PetscCall(MatDenseRestoreArrayRead(factor->X, &x));
  if (factor->order) PetscCall(ISRestoreIndices(factor->order, &order));
  if (fails) factor->hasFailed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On row-major columns with the rows that the KSP has on this rank; `to` may be `from` */
static PetscErrorCode Solve(ArrowFactor *factor, PetscReal weight, size_t k, PetscScalar from[], PetscScalar to[])
{
  const PetscLayout layout = factor->matrix->rmap;

  PetscFunctionBegin;
  if (!factor->B) PetscCall(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, (PetscInt)k, NULL, &factor->B));
  PetscCall(factor->view.factor ? SolveByView(factor, weight, k, from, to) : SolveByKSP(factor, weight, k, from, to));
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
static PetscErrorCode SolveOnHolders(ArrowFactor *factor, PetscReal weight, PetscScalar x[], PetscScalar y[])
{
  const PetscLayout rows = factor->rows;
  const PetscMPIInt rank = ArrowRank(rows->comm);
  const size_t      m = rows->n, k = ARROW_BUNDLE / factor->holders;
  PetscMPIInt      *dealtCount, *dealtStart, *wholeCount, *wholeStart;
  PetscScalar      *shares[ARROW_BUNDLE] = {NULL};
  MPI_Datatype      row;

  PetscFunctionBegin;
  if (!factor->allocation) {
    size_t allocated;
    char  *start;

    PetscCall(ArrowAllocateAligned((m * ARROW_BUNDLE + (factor->matrix ? rows->N * k : 0)) * sizeof(PetscScalar), &factor->allocation,
                                   &allocated, &start));
    factor->dealt = (PetscScalar *)start;
    factor->whole = factor->dealt + m * ARROW_BUNDLE;
  }
  PetscCall(PetscCalloc4(rows->size, &dealtCount, rows->size, &dealtStart, rows->size, &wholeCount, rows->size, &wholeStart));
  for (PetscMPIInt h = 0; h < factor->holders; h++) {
    const PetscMPIInt holder = ArrowHolderRank(factor, h);

    dealtCount[holder] = holder == rank ? 0 : (PetscMPIInt)m;
    dealtStart[holder] = h * (PetscMPIInt)m;
    shares[h]          = holder == rank ? factor->whole + rows->rstart * k : factor->dealt + h * m * k;
  }
  for (PetscMPIInt r = 0; r < rows->size; r++) {
    wholeCount[r] = r == rank || !factor->matrix ? 0 : (PetscMPIInt)(rows->range[r + 1] - rows->range[r]);
    wholeStart[r] = (PetscMPIInt)rows->range[r];
  }
  if (k == 1) DealColumns(1, m, shares, x, PETSC_FALSE);
  else DealColumns(2, m, shares, x, PETSC_FALSE);
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)k, MPIU_SCALAR, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCallMPI(MPI_Alltoallv(factor->dealt, dealtCount, dealtStart, row, factor->whole, wholeCount, wholeStart, row, rows->comm));
  if (factor->matrix) PetscCall(Solve(factor, weight, k, factor->whole, factor->whole));
  PetscCallMPI(MPI_Alltoallv(factor->whole, wholeCount, wholeStart, row, factor->dealt, dealtCount, dealtStart, row, rows->comm));
  PetscCallMPI(MPI_Type_free(&row));
  if (k == 1) DealColumns(1, m, shares, y, PETSC_TRUE);
  else DealColumns(2, m, shares, y, PETSC_TRUE);
  PetscCall(PetscFree4(dealtCount, dealtStart, wholeCount, wholeStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnHost(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Invert, 0, 0, 0, 0));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscScalar *const x = (PetscScalar *)X.bundle[p], *const y = (PetscScalar *)Y.bundle[p];

    PetscCall(factor->holders > 1 ? SolveOnHolders(factor, weight, x, y) : Solve(factor, weight, ARROW_BUNDLE, x, y));
  }
  ArrowBundlesClearPadding(Y);
  PetscCall(PetscLogEventEnd(ARROW_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorSolve(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y)
{
  ArrowBundles onHost;

  PetscFunctionBegin;
  if (!X.backend->isDevice) {
    PetscCall(SolveOnHost(factor, weight, X, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowBundlesCreate(ArrowLikeOnHost(X), X.precision, X.count, &onHost));
  PetscCall(ArrowBundlesTransfer(X, ArrowColumns(X), onHost));
  PetscCall(SolveOnHost(factor, weight, onHost, onHost));
  PetscCall(ArrowBundlesTransfer(onHost, ArrowColumns(X), Y));
  PetscCall(ArrowBundlesDestroy(&onHost));
  PetscFunctionReturn(PETSC_SUCCESS);
}
