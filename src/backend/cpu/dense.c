/* The eigensolver's bundles on the CPU. SLEPc's BV is column-major and in PETSc's precision, and BLAS copies a whole basis to multiply it
   by a few columns. Here a product reads each bundle once. */
#include "backend/cpu/cpu.h"
#include "backend/cpu/panels.h"
#include "sys/numbering.h"
#include "sys/threads.h"
#include <stdatomic.h>

/* A run of rows is long enough for the processor's prefetcher, and short enough that sums in float stay accurate. Where several
   bundles are made from it, all that they read should stay in the second-level cache, of which it may fill about two fifths. */
enum { LONGEST_RUN_BYTES = 16 << 10, SHORTEST_RUN_BYTES = 2 << 10 };
/* So many bundles of a basis are read together for several others */
enum { CHUNK = 4 };

static size_t RealBytes(ArrowBundles V)
{
  return ArrowScalarBytes(V.precision) / ARROW_REALS;
}

static size_t Reals(ArrowBundles V)
{
  return (size_t)V.rows->n * ARROW_BUNDLE_REALS;
}

static size_t PaddedReals(ArrowBundles V)
{
  return (Reals(V) + ARROW_MOST_LANES - 1) / ARROW_MOST_LANES * ARROW_MOST_LANES;
}

/* Where so many bundles are read more than once */
static size_t RunReals(ArrowBundles V, PetscInt reused)
{
  const size_t cached = ArrowCacheBytes() * 25 / 64 / (size_t)(reused + 1);

  return PetscClipInterval(cached, SHORTEST_RUN_BYTES, LONGEST_RUN_BYTES) / SHORTEST_RUN_BYTES * SHORTEST_RUN_BYTES / RealBytes(V);
}

/* Where a worker's reals start */
static size_t StartOfWorker(ArrowBundles V, int worker, int workers)
{
  return ArrowShareStart(PaddedReals(V) / ARROW_MOST_LANES, worker, workers) * ARROW_MOST_LANES;
}

/* Two sets of bundles, for the threads */
typedef struct {
  ArrowBundles       V, W;
  ArrowBundleSquare *sums;    /* of each worker in turn */
  const char        *weights; /* for each bundle of W */
  char              *buffers; /* a run of W for each worker, or NULL to add to W in place */
} Product;

static PetscErrorCode ArrowBundlesCreate_CPU(ArrowBundles *V, PetscBool *fits)
{
  /* An odd number of cache lines, so that the same row of different bundles falls into different sets of the cache */
  const size_t bytes = (ArrowWholeLines(PaddedReals(*V) * RealBytes(*V)) / ARROW_LINE | 1) * ARROW_LINE;
  size_t       allocated;
  char        *start;

  PetscFunctionBegin;
  PetscCall(ArrowAllocateAligned(bytes * V->count, &V->allocation, &allocated, &start));
  for (PetscInt p = 0; p < V->count; p++) V->bundle[p] = start + p * bytes;
  *fits = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrowBundlesDestroy_CPU(ArrowBundles *V)
{
  return PetscFree(V->allocation);
}

void ArrowBundlesClearPadding(ArrowBundles V)
{
  for (PetscInt p = 0; p < V.count; p++) memset(V.bundle[p] + Reals(V) * RealBytes(V), 0, (PaddedReals(V) - Reals(V)) * RealBytes(V));
}

void ArrowBundlesDiscard(ArrowBundles V)
{
  /* Small ones are better left to the next allocation, whose pages are then there already */
  if (V.backend->isDevice || Reals(V) * RealBytes(V) < ARROW_HUGE_PAGE / 2) return;
  for (PetscInt p = 0; p < V.count; p++) ArrowDiscardPages(V.bundle[p], Reals(V) * RealBytes(V));
}

static void TouchPiece(const void *context, PETSC_UNUSED int worker, ArrowPiece piece)
{
  const ArrowBundles V    = *(const ArrowBundles *)context;
  const size_t       each = Reals(V) * RealBytes(V) / ARROW_HUGE_PAGE + 1, all = each * V.count; /* places to touch */

  for (size_t t = ArrowShareStart(all, piece.first, piece.whole); t < ArrowShareStart(all, piece.end, piece.whole); t++) {
    char *const place = V.bundle[t / each] + ArrowShareStart(Reals(V) * RealBytes(V), (int)(t % each), (int)each);

    (void)atomic_fetch_or_explicit((volatile atomic_char *)place, 0, memory_order_relaxed);
  }
}

/* Where threads share each huge page, all would wait while one clears it */
void ArrowBundlesTouch(ArrowBundles V)
{
  const int workers = ArrowWorkersOfBundles(V);

  if (V.backend->isDevice || V.count < 2 || workers == 1 || Reals(V) * RealBytes(V) / workers > ARROW_HUGE_PAGE) return;
  ArrowRunPieces(workers, ARROW_MOST_PIECES, TouchPiece, &V);
}

static void ZeroByWorker(const void *context, int worker, int workers)
{
  const ArrowBundles V     = *(const ArrowBundles *)context;
  const size_t       first = StartOfWorker(V, worker, workers), end = StartOfWorker(V, worker + 1, workers);

  for (PetscInt p = 0; p < V.count; p++) memset(V.bundle[p] + first * RealBytes(V), 0, (end - first) * RealBytes(V));
}

static PetscErrorCode ArrowBundlesZero_CPU(ArrowBundles V)
{
  if (V.count) ArrowRunWorkers(ArrowWorkersOfBundles(V), ZeroByWorker, &V);
  return PETSC_SUCCESS;
}

static void CopyByWorker(const void *context, int worker, int workers)
{
  const ArrowBundles from = ((const Product *)context)->V, to = ((const Product *)context)->W;
  const size_t       first = StartOfWorker(from, worker, workers), reals = StartOfWorker(from, worker + 1, workers) - first;

  for (PetscInt p = 0; p < from.count; p++) {
    const char *const in  = from.bundle[p] + first * RealBytes(from);
    char *const       out = to.bundle[p] + first * RealBytes(to);

    if (from.precision == to.precision) memcpy(out, in, reals * RealBytes(to));
    else if (to.precision == MAT_ARROW_PRECISION_SINGLE) to.kernels->toSingle((const PetscScalar *)in, reals / ARROW_REALS, (float *)out);
    else to.kernels->fromSingle((const float *)in, reals / ARROW_REALS, (PetscScalar *)out);
  }
}

static PetscErrorCode ArrowBundlesCopy_CPU(ArrowBundles from, ArrowBundles to)
{
  ArrowRunWorkers(ArrowWorkersOfBundles(to), CopyByWorker, &(Product){.V = from, .W = to});
  return PETSC_SUCCESS;
}

/* One column of some bundles, for the threads */
typedef struct {
  ArrowBundles V;
  PetscInt     number;
  uint64_t     firstHash; /* of a random one */
  double       width;
  PetscScalar *copy;
} Column;

static void RandomizeShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Column column = *(const Column *)context;
  char *const  bundle = column.V.bundle[column.number / ARROW_BUNDLE];

  for (size_t t = first * ARROW_REALS; t < end * ARROW_REALS; t++) {
    const size_t at    = t / ARROW_REALS * ARROW_BUNDLE_REALS + (size_t)(column.number % ARROW_BUNDLE) * ARROW_REALS + t % ARROW_REALS;
    const double value = column.width * (ArrowUniform(ArrowHash(column.firstHash + t)) - 0.5);

    if (column.V.precision == MAT_ARROW_PRECISION_SINGLE) ((float *)bundle)[at] = (float)value;
    else ((PetscReal *)bundle)[at] = (PetscReal)value;
  }
}

static PetscErrorCode ArrowBundlesRandomize_CPU(ArrowBundles V, PetscInt column, uint64_t first, double width)
{
  ArrowRunShares(ArrowWorkersOfBundles(V), V.rows->n, RandomizeShare, &(Column){V, column, first, width, NULL});
  ArrowBundlesClearPadding(ArrowSlice(V, column / ARROW_BUNDLE, 1));
  return PETSC_SUCCESS;
}

static void GetShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Column             column = *(const Column *)context;
  const PetscScalar *const from   = ArrowNativeColumn(column.V, column.number);

  for (size_t i = first; i < end; i++) column.copy[i] = from[i * ARROW_BUNDLE];
}

static PetscErrorCode ArrowBundlesGetColumn_CPU(ArrowBundles V, PetscInt column, PetscScalar x[])
{
  Column job = {.V = V, .number = column};

  job.copy = x;
  ArrowRunShares(ArrowWorkersOfBundles(V), V.rows->n, GetShare, &job);
  return PETSC_SUCCESS;
}

static PetscErrorCode ArrowBundlesSetColumn_CPU(ArrowBundles V, PetscInt column, const PetscScalar x[])
{
  PetscScalar *const to = ArrowNativeColumn(V, column);

  for (size_t i = 0; i < (size_t)V.rows->n; i++) to[i * ARROW_BUNDLE] = x[i];
  ArrowBundlesClearPadding(ArrowSlice(V, column / ARROW_BUNDLE, 1));
  return PETSC_SUCCESS;
}

typedef struct {
  const PetscScalar *x;
  PetscReal (*ofWorker)[ARROW_BUNDLE];
} Norms;

static void NormsOfShare(const void *context, int worker, size_t first, size_t end)
{
  const Norms *const       job = (const Norms *)context;
  const PetscScalar *const x   = job->x;
  PetscReal                largest[ARROW_BUNDLE], sum[ARROW_BUNDLE] = {0}, inverse[ARROW_BUNDLE];

  for (int c = 0; c < ARROW_BUNDLE; c++) largest[c] = 16 / PETSC_MAX_REAL;
  for (size_t i = first; i < end; i++) {
    for (int c = 0; c < ARROW_BUNDLE; c++) largest[c] = PetscMax(largest[c], PetscAbsScalar(x[i * ARROW_BUNDLE + c]));
  }
  for (int c = 0; c < ARROW_BUNDLE; c++) inverse[c] = 1 / largest[c];
  for (size_t i = first; i < end; i++) {
    for (int c = 0; c < ARROW_BUNDLE; c++) sum[c] += ArrowSquare(x[i * ARROW_BUNDLE + c] * inverse[c]);
  }
  for (int c = 0; c < ARROW_BUNDLE; c++) job->ofWorker[worker][c] = largest[c] * PetscSqrtReal(sum[c]);
}

static PetscErrorCode ArrowBundlesNorms_CPU(ArrowBundles V, PetscReal norms[ARROW_BUNDLE])
{
  const int workers = ArrowWorkersOfBundles(V);
  PetscReal ofWorker[workers][ARROW_BUNDLE];

  ArrowRunShares(workers, V.rows->n, NormsOfShare, &(Norms){ArrowNativeColumn(V, 0), ofWorker});
  for (int c = 0; c < ARROW_BUNDLE; c++) {
    norms[c] = 0;
    for (int worker = 0; worker < workers; worker++) norms[c] = PetscHypotReal(norms[c], ofWorker[worker][c]);
  }
  return PETSC_SUCCESS;
}

/* The product of column i of one bundle, conjugated, with column j of the other */
static PetscScalar ProductOfColumns(ArrowBundleSquare sums, int i, int j)
{
#if defined(PETSC_USE_COMPLEX)
  const int re = 2 * i, im = re + 1, s = 2 * (i ^ j);

  return PetscCMPLX(sums[s][re] + sums[s][im], sums[s + 1][re] - sums[s + 1][im]);
#else
  return sums[i ^ j][i];
#endif
}

static void DotByWorker(const void *context, int worker, int workers)
{
  const Product     *product = (const Product *)context;
  const ArrowBundles V = product->V, W = product->W;
  const size_t       end = StartOfWorker(V, worker + 1, workers), run = RunReals(V, W.count > 1 ? V.count : 1);

  for (size_t first = StartOfWorker(V, worker, workers); first < end; first += run) {
    for (PetscInt q = 0; q < W.count; q++)
      V.kernels->dotBundles[V.precision](first, PetscMin(run, end - first), V.count, V.bundle, W.bundle[q] + first * RealBytes(W),
                                         product->sums + ((size_t)worker * W.count + q) * V.count);
  }
}

static PetscErrorCode ArrowBundlesDot_CPU(ArrowBundles V, ArrowBundles W, PetscScalar C[])
{
  const size_t height = ArrowColumns(V), squares = (size_t)V.count * W.count, each = squares * ARROW_BUNDLE_REALS * ARROW_BUNDLE_REALS;
  const int    workers = ArrowWorkersOfBundles(V);
  /* The kernel goes through its first operand once for each bundle of the second, so that is best the one which stays in cache */
  const PetscBool    swaps = (PetscBool)(W.count > 1 && W.count < V.count);
  ArrowBundleSquare *sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(workers * squares, &sums));
  ArrowRunWorkers(workers, DotByWorker, swaps ? &(Product){.V = W, .W = V, .sums = sums} : &(Product){.V = V, .W = W, .sums = sums});
  for (size_t t = each; t < workers * each; t++) ((PetscReal *)sums)[t % each] += ((PetscReal *)sums)[t];
  for (size_t j = 0; j < (size_t)ArrowColumns(W); j++) {
    for (size_t i = 0; i < height; i++)
      C[j * height + i] =
        swaps ? PetscConj(ProductOfColumns(sums[i / ARROW_BUNDLE * W.count + j / ARROW_BUNDLE], j % ARROW_BUNDLE, i % ARROW_BUNDLE))
              : ProductOfColumns(sums[j / ARROW_BUNDLE * V.count + i / ARROW_BUNDLE], i % ARROW_BUNDLE, j % ARROW_BUNDLE);
  }
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight of real column `from` of a bundle in real column `to` of another, where C starts at their first columns */
static PetscReal RealWeight(const PetscScalar C[], size_t height, int from, int to)
{
  const PetscScalar weight = C[to / ARROW_REALS * height + from / ARROW_REALS];

  if (from % ARROW_REALS == to % ARROW_REALS) return PetscRealPart(weight);
  return to % ARROW_REALS ? PetscImaginaryPart(weight) : -PetscImaginaryPart(weight);
}

enum { WEIGHTS_OF_A_BUNDLE = ARROW_BUNDLE_REALS * ARROW_MOST_LANES };

/* As ArrowAddBundlesFn takes them, for one bundle of the result */
static void SpreadWeights(ArrowBundles V, const PetscScalar C[], PetscReal sign, char *weights)
{
  for (size_t t = 0; t < (size_t)V.count * WEIGHTS_OF_A_BUNDLE; t++) {
    const int       s = (int)(t / ARROW_MOST_LANES % ARROW_BUNDLE_REALS), from = (int)(t % ARROW_BUNDLE_REALS);
    const PetscReal weight = sign * RealWeight(C + t / WEIGHTS_OF_A_BUNDLE * ARROW_BUNDLE, ArrowColumns(V), from, from ^ s);

    if (V.precision == MAT_ARROW_PRECISION_SINGLE) ((float *)weights)[t] = (float)weight;
    else ((PetscReal *)weights)[t] = weight;
  }
}

static size_t WeightBytes(ArrowBundles V)
{
  return (size_t)V.count * WEIGHTS_OF_A_BUNDLE * RealBytes(V);
}

/* With buffers, each run of the result waits there until all of V's has been read */
static void AddByWorker(const void *context, int worker, int workers)
{
  const Product     *product = (const Product *)context;
  const ArrowBundles V = product->V, W = product->W;
  const size_t       end = StartOfWorker(V, worker + 1, workers), run = RunReals(V, CHUNK + W.count), real = RealBytes(V);
  const PetscInt     chunk  = W.count > 1 ? CHUNK : V.count;
  char *const        buffer = product->buffers ? product->buffers + worker * W.count * run * real : NULL;

  for (size_t first = StartOfWorker(V, worker, workers); first < end; first += run) {
    const size_t length = PetscMin(run, end - first);

    for (PetscInt p = 0; p < V.count; p += chunk) {
      for (PetscInt q = 0; q < W.count; q++) {
        const char *const weights = product->weights + q * WeightBytes(V) + WeightBytes(ArrowSlice(V, 0, p));
        char *const       out     = buffer ? buffer + q * run * real : W.bundle[q] + first * real;

        V.kernels->addBundles[V.precision](first, length, PetscMin(chunk, V.count - p), V.bundle + p, weights, buffer && !p ? NULL : out,
                                           out);
      }
    }
    if (!buffer) continue;
    for (PetscInt q = 0; q < W.count; q++) memcpy(W.bundle[q] + first * real, buffer + q * run * real, length * real);
  }
}

static PetscErrorCode ArrowBundlesAddUp_CPU(ArrowBundles V, const PetscScalar C[], PetscBool subtracts, ArrowBundles W)
{
  size_t allocated;
  char  *allocation = NULL, *weights;

  PetscFunctionBegin;
  PetscCall(ArrowAllocateAligned(W.count * (WeightBytes(V) + ArrowWorkersOfBundles(V) * RunReals(V, CHUNK + W.count) * RealBytes(V)),
                                 &allocation, &allocated, &weights));
  for (PetscInt q = 0; q < W.count; q++)
    SpreadWeights(V, C + (size_t)q * ARROW_BUNDLE * ArrowColumns(V), subtracts ? -1 : 1, weights + q * WeightBytes(V));
  ArrowRunWorkers(ArrowWorkersOfBundles(V), AddByWorker,
                  &(Product){.V = V, .W = W, .weights = weights, .buffers = subtracts ? NULL : weights + W.count * WeightBytes(V)});
  PetscCall(PetscFree(allocation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArrowBundleOps ArrowBundleOpsCPU = {
  .create    = ArrowBundlesCreate_CPU,
  .destroy   = ArrowBundlesDestroy_CPU,
  .zero      = ArrowBundlesZero_CPU,
  .copy      = ArrowBundlesCopy_CPU,
  .randomize = ArrowBundlesRandomize_CPU,
  .getcolumn = ArrowBundlesGetColumn_CPU,
  .setcolumn = ArrowBundlesSetColumn_CPU,
  .norms     = ArrowBundlesNorms_CPU,
  .dot       = ArrowBundlesDot_CPU,
  .addup     = ArrowBundlesAddUp_CPU,
};
