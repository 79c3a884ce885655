#include "operator/compressed.h"
#include "backend/cpu/panels.h"
#include "mat/arrays.h"
#include "mat/attach.h"
#include "operator/entries.h"
#include "sys/aij.h"
#include "sys/log.h"
#include "sys/route.h"

/* A worker must have so many entries for each row of its panel, which it clears and adds up in every pass. That also bounds their memory.
 */
static const double ENTRIES_A_LINE = 2;

/* In entries and bytes. The rows of a large panel come from memory, which takes longer than from the last cache. */
enum { NEAR_AHEAD = 24, FAR_AHEAD = 64, LARGE_PANEL = 4 << 20 };

static PetscErrorCode ReadAIJ(Mat A, ArrowCompressed *c)
{
  MatArrowState state;
  ArrowAIJ      aij;

  PetscFunctionBegin;
  PetscCall(ArrowThreadsOfMatrix(A, &c->threads));
  PetscCall(ArrowStateBorrowSettings(A, &state));
  c->kernels = ArrowGetKernels(state->settings.kernel);
  PetscCall(ArrowStateReturn(A, &state));
  PetscCall(ArrowAIJGet(A, &aij));
  c->pass.nblocks = aij.nblocks;
  c->ghosts       = aij.nghost;
  for (int b = 0; b < aij.nblocks; b++)
    c->pass.block[b] =
      (ArrowPassBlock){aij.block[b].start, aij.block[b].column, aij.block[b].value, aij.block[b].entries, b ? A->cmap->n : 0, 0};
  if (A->rmap->size > 1) PetscCall(ArrowAIJCreateHalo(A, &c->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReadArrays(const ArrowArrays *arrays, ArrowCompressed *c)
{
  if (arrays->isByColumns) ArrowSwap(PetscLayout, c->major, c->minor);
  c->isByColumns   = arrays->isByColumns;
  c->threads       = ArrowThreadsOfSetting(arrays->threads);
  c->pass          = (ArrowPass){.nblocks = 1, .valuePrecision = arrays->precision, .conjugates = arrays->isByColumns};
  c->pass.block[0] = (ArrowPassBlock){arrays->start, arrays->index, arrays->value, arrays->start[c->major->n], 0, 0};
}

static size_t PanelBytes(const ArrowCompressed *c)
{
  return ((size_t)c->minor->n + c->ghosts) * ARROW_PASS_BYTES;
}

static PetscErrorCode ShareRows(ArrowCompressed *c)
{
  const PetscInt rows = c->major->n;
  const size_t   work = (size_t)c->entries + rows;
  const double   most = (double)work / ENTRIES_A_LINE / (double)(c->minor->n + c->ghosts + 1);
  PetscInt       row  = 0;

  PetscFunctionBegin;
  c->workers = ArrowWorkersFor((int)PetscMin(c->threads, most), (double)work * ARROW_BUNDLE);
  PetscCall(PetscMalloc1(c->workers + 1, &c->firstRow));
  for (int worker = 0; worker <= c->workers; worker++) {
    for (; row < rows; row++) {
      size_t before = row;

      for (int b = 0; b < c->pass.nblocks; b++) before += c->pass.block[b].start[row];
      if (before >= ArrowShareStart(work, worker, c->workers)) break;
    }
    c->firstRow[worker] = row;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCompressedCreate(Mat A, ArrowCompressed *c)
{
  const ArrowArrays *arrays = NULL;
  PetscBool          isAIJ  = PETSC_FALSE;
  size_t             allocated;

  PetscFunctionBegin;
  *c = (ArrowCompressed){.major = A->rmap, .minor = A->cmap, .kernels = ArrowGetKernels(MAT_ARROW_KERNEL_AUTO), .threads = 1};
  PetscCall(ArrowGetArrays(A, &arrays));
  PetscCall(ArrowHasEntries(A, &isAIJ));
  if (arrays) ReadArrays(arrays, c);
  else if (isAIJ) PetscCall(ReadAIJ(A, c));
  else PetscFunctionReturn(PETSC_SUCCESS);
  for (int b = 0; b < c->pass.nblocks; b++) {
    c->entries += c->pass.block[b].entries;
    c->pass.block[b].ahead = PanelBytes(c) > LARGE_PANEL ? FAR_AHEAD : NEAR_AHEAD;
  }
  PetscCall(ShareRows(c));
  PetscCall(ArrowAllocateAligned((2 + c->workers) * PanelBytes(c) + ARROW_PASS_BYTES, &c->allocation, &allocated, &c->panels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCompressedDestroy(ArrowCompressed *c)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&c->halo));
  PetscCall(PetscFree(c->firstRow));
  PetscCall(PetscFree(c->allocation));
  for (int b = 0; b < 2; b++) PetscCall(PetscFree(c->ownValues[b]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part of a pass, for the threads */
typedef struct {
  const ArrowCompressed *c;
  ArrowBundles           bundles;
  char                  *sums;     /* the first worker's, or NULL */
  PetscBool              areClear; /* the sums */
} Job;

static void PackShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Job *job = (const Job *)context;

  job->c->kernels->pack[job->bundles.precision](first, end, job->bundles.count, job->bundles.bundle, job->c->panels);
}

static void PassByWorker(const void *context, int worker, PETSC_UNUSED int workers)
{
  const Job *const             job  = (const Job *)context;
  const ArrowCompressed *const c    = job->c;
  char *const                  sums = job->sums ? job->sums + worker * PanelBytes(c) : NULL;

  if (sums && !job->areClear) memset(sums, 0, PanelBytes(c));
  c->kernels->pass[job->bundles.precision](&c->pass, c->firstRow[worker], c->firstRow[worker + 1], sums);
}

static void CollectShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Job *const             job = (const Job *)context;
  const ArrowCompressed *const c   = job->c;

  c->kernels->collect[job->bundles.precision](first, end, c->workers, PanelBytes(c), job->sums, job->bundles.count, job->bundles.bundle);
}

/* A star forest adds only PETSc's own numbers */
static PetscErrorCode AddInSingle(const ArrowCompressed *c, const char *ghosts, ArrowBundles y)
{
  PetscScalar *const converted = (PetscScalar *)c->panels;
  ArrowBundles       native;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(y, MAT_ARROW_PRECISION_NATIVE, 1, &native));
  PetscCall(ArrowBundlesCopy(y, native));
  c->kernels->fromSingle((const float *)ghosts, (size_t)c->ghosts * ARROW_BUNDLE, converted);
  PetscCall(ArrowMoveRows(c->halo, ARROW_BUNDLE, MPIU_SUM, SCATTER_REVERSE, converted, ArrowNativeColumn(native, 0)));
  PetscCall(ArrowBundlesCopy(native, y));
  PetscCall(ArrowBundlesDestroy(&native));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds what the other ranks have scattered to this one's rows */
static PetscErrorCode AddGhosts(const ArrowCompressed *c, char *sums, ArrowBundles Y)
{
  char        *bundles[ARROW_MOST_PASS_BUNDLES];
  ArrowBundles ghosts = ArrowSlice(Y, 0, Y.count);

  PetscFunctionBegin;
  ghosts.bundle = bundles;
  for (PetscInt q = 0; q < Y.count; q++)
    bundles[q] = sums + c->workers * PanelBytes(c) + (size_t)q * c->ghosts * ARROW_BUNDLE * ArrowScalarBytes(Y.precision);
  ArrowRunShares(c->workers, c->ghosts, CollectShare, &(Job){c, ghosts, sums + (size_t)c->minor->n * ARROW_PASS_BYTES, PETSC_FALSE});
  for (PetscInt q = 0; q < Y.count; q++) {
    if (Y.precision == MAT_ARROW_PRECISION_SINGLE) PetscCall(AddInSingle(c, bundles[q], ArrowSlice(Y, q, 1)));
    else PetscCall(ArrowMoveRows(c->halo, ARROW_BUNDLE, MPIU_SUM, SCATTER_REVERSE, (PetscScalar *)bundles[q], (PetscScalar *)Y.bundle[q]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCompressedMultiply(ArrowCompressed *c, PetscReal factor, ArrowBundles X, ArrowBundles T, ArrowBundles Y)
{
  const PetscInt     n = c->minor->n, scalars = ARROW_PASS_BYTES / sizeof(PetscScalar);
  PetscScalar *const in   = X.count ? (PetscScalar *)c->panels : NULL;
  char *const        sums = Y.count ? c->panels + PanelBytes(c) : NULL;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Pass, 0, 0, 0, 0));
  c->pass.factor  = factor;
  c->pass.in      = (const char *)in;
  c->pass.count   = T.count;
  c->pass.bundles = T.bundle;
  if (in) ArrowRunShares(ArrowWorkersOfBundles(X), n, PackShare, &(Job){c, X, NULL, PETSC_FALSE});
  if (in && c->halo) PetscCall(ArrowMoveRows(c->halo, scalars, MPI_REPLACE, SCATTER_FORWARD, in, in + (size_t)n * scalars));
  ArrowRunWorkers(c->workers, PassByWorker, &(Job){c, in ? X : T, sums, PETSC_FALSE});
  if (sums) ArrowRunShares(ArrowWorkersOfBundles(Y), n, CollectShare, &(Job){c, Y, sums, PETSC_FALSE});
  if (in) ArrowBundlesClearPadding(T);
  ArrowBundlesClearPadding(Y);
  if (sums && c->halo) PetscCall(AddGhosts(c, sums, Y));
  PetscCall(PetscLogFlops(2 * (double)c->entries * (double)(ArrowColumns(X) + ArrowColumns(Y))));
  PetscCall(PetscLogEventEnd(ARROW_Pass, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows a pass in a recurrence, for the threads */
typedef struct {
  Job       job;
  PetscReal weights[3];
  char     *current, *previous;
} Step;

static void RecurShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Step *const            step = (const Step *)context;
  const ArrowCompressed *const c    = step->job.c;

  c->kernels->recur[step->job.bundles.precision](first, end, c->workers, PanelBytes(c), step->job.sums, step->weights, step->current,
                                                 step->previous);
}

static void UnpackShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Step *const  step = (const Step *)context;
  const ArrowBundles Y    = step->job.bundles;

  Y.kernels->collect[Y.precision](first, end, 1, 0, step->current, Y.count, Y.bundle);
}

PetscErrorCode ArrowCompressedEvaluate(ArrowCompressed *c, PetscReal factor, const ArrowPolynomial *p, const volatile int *stop,
                                       ArrowBundles X, ArrowBundles Y)
{
  const int workers = ArrowWorkersOfBundles(X);
  Step      step    = {{c, Y, c->panels + PanelBytes(c), PETSC_FALSE}, {0}, c->panels, c->panels + (1 + c->workers) * PanelBytes(c)};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Pass, 0, 0, 0, 0));
  c->pass.factor = factor;
  c->pass.count  = 0;
  ArrowRunShares(workers, c->minor->n, PackShare, &(Job){.c = c, .bundles = X});
  for (PetscInt t = 0; t < p->degree && !(stop && *stop); t++) {
    c->pass.in        = step.current;
    step.job.areClear = (PetscBool)(t > 0);
    step.weights[0]   = ArrowChebyshevCoefficient(p, t);
    step.weights[1]   = -step.weights[0] * p->center;
    step.weights[2]   = t ? -1 : 0;
    ArrowRunWorkers(c->workers, PassByWorker, &step.job);
    ArrowRunShares(workers, c->minor->n, RecurShare, &step);
    ArrowSwap(char *, step.current, step.previous);
  }
  ArrowRunShares(workers, c->minor->n, UnpackShare, &step);
  ArrowBundlesClearPadding(Y);
  PetscCall(PetscLogFlops(4 * (double)c->entries * (double)ArrowColumns(X) * (double)p->degree));
  PetscCall(PetscLogEventEnd(ARROW_Pass, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
