#include "eps/panels.h"
#include "backend/cpu/panels.h"
#include "sys/numbering.h"

/* A run of rows is long enough for the processor's prefetcher, and short enough that sums in float stay accurate. Where several
   panels are made from it, all that they read should stay in the second-level cache. */
enum { LONGEST_RUN_BYTES = 16 << 10, SHORTEST_RUN_BYTES = 2 << 10, CACHED_BYTES = 400 << 10 };

static size_t RealBytes(ArrowPanels V)
{
  return ArrowScalarBytes(V.precision) / ARROW_PARTS;
}

static size_t Reals(ArrowPanels V)
{
  return (size_t)V.rows->n * ARROW_PANEL_REALS;
}

static size_t PaddedReals(ArrowPanels V)
{
  return (Reals(V) + ARROW_MOST_LANES - 1) / ARROW_MOST_LANES * ARROW_MOST_LANES;
}

static size_t RunReals(ArrowPanels V, ArrowPanels W)
{
  const size_t cached = W.count > 1 ? CACHED_BYTES / (size_t)(V.count + W.count) : LONGEST_RUN_BYTES;

  return PetscClipInterval(cached, SHORTEST_RUN_BYTES, LONGEST_RUN_BYTES) / SHORTEST_RUN_BYTES * SHORTEST_RUN_BYTES / RealBytes(V);
}

PetscErrorCode ArrowPanelsCreate(ArrowPanels like, MatArrowPrecision precision, PetscInt count, ArrowPanels *V)
{
  size_t allocated;
  char  *start;

  PetscFunctionBegin;
  *V = (ArrowPanels){like.rows, like.kernels, precision, count, NULL, NULL};
  /* An odd number of cache lines, so that the same row of different panels falls into different sets of the cache */
  const size_t bytes = (ArrowWholeLines(PaddedReals(*V) * RealBytes(*V)) / ARROW_LINE | 1) * ARROW_LINE;

  PetscCall(PetscMalloc1(count + 1, &V->panel));
  PetscCall(ArrowAllocatePanels(bytes * count, &V->allocation, &allocated, &start));
  for (PetscInt p = 0; p < count; p++) V->panel[p] = start + p * bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsDestroy(ArrowPanels *V)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(V->allocation));
  PetscCall(PetscFree(V->panel));
  V->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowPanelsClearPadding(ArrowPanels V)
{
  for (PetscInt p = 0; p < V.count; p++) memset(V.panel[p] + Reals(V) * RealBytes(V), 0, (PaddedReals(V) - Reals(V)) * RealBytes(V));
}

void ArrowPanelsZero(ArrowPanels V)
{
  for (PetscInt p = 0; p < V.count; p++) memset(V.panel[p], 0, PaddedReals(V) * RealBytes(V));
}

void ArrowPanelsCopy(ArrowPanels from, ArrowPanels to)
{
  const size_t scalars = PaddedReals(from) / ARROW_PARTS;

  for (PetscInt p = 0; p < from.count; p++) {
    if (from.precision == to.precision) memcpy(to.panel[p], from.panel[p], scalars * ArrowScalarBytes(to.precision));
    else if (to.precision == MAT_ARROW_PRECISION_SINGLE) to.kernels->toSingle((PetscScalar *)from.panel[p], scalars, (float *)to.panel[p]);
    else to.kernels->fromSingle((float *)from.panel[p], scalars, (PetscScalar *)to.panel[p]);
  }
}

void ArrowPanelsRandomize(ArrowPanels V, PetscInt column, uint64_t *seed)
{
  const uint64_t first = ArrowHash((*seed)++) + (uint64_t)V.rows->rstart * ARROW_PARTS;
  const double   scale = sqrt(12.0 / ARROW_PARTS / (double)V.rows->N);
  char *const    panel = V.panel[column / ARROW_PANEL];

  for (size_t t = 0; t < (size_t)V.rows->n * ARROW_PARTS; t++) {
    const size_t at    = t / ARROW_PARTS * ARROW_PANEL_REALS + (size_t)(column % ARROW_PANEL) * ARROW_PARTS + t % ARROW_PARTS;
    const double value = scale * (ArrowUniform(ArrowHash(first + t)) - 0.5);

    if (V.precision == MAT_ARROW_PRECISION_SINGLE) ((float *)panel)[at] = (float)value;
    else ((PetscReal *)panel)[at] = (PetscReal)value;
  }
  ArrowPanelsClearPadding(ArrowSlice(V, column / ARROW_PANEL, 1));
}

void ArrowPanelsGetColumn(ArrowPanels V, PetscInt column, PetscScalar x[])
{
  const PetscScalar *const from = ArrowNativeColumn(V, column);

  for (size_t i = 0; i < (size_t)V.rows->n; i++) x[i] = from[i * ARROW_PANEL];
}

void ArrowPanelsSetColumn(ArrowPanels V, PetscInt column, const PetscScalar x[])
{
  PetscScalar *const to = ArrowNativeColumn(V, column);

  for (size_t i = 0; i < (size_t)V.rows->n; i++) to[i * ARROW_PANEL] = x[i];
  ArrowPanelsClearPadding(ArrowSlice(V, column / ARROW_PANEL, 1));
}

/* The product of column i of one panel, conjugated, with column j of the other */
static PetscScalar ProductOfColumns(ArrowPanelSquare sums, int i, int j)
{
#if defined(PETSC_USE_COMPLEX)
  const int re = 2 * i, im = re + 1, s = 2 * (i ^ j);

  return PetscCMPLX(sums[s][re] + sums[s][im], sums[s + 1][re] - sums[s + 1][im]);
#else
  return sums[i ^ j][i];
#endif
}

PetscErrorCode ArrowPanelsDot(ArrowPanels V, ArrowPanels W, PetscScalar C[])
{
  const size_t      n = PaddedReals(V), run = RunReals(V, W), height = ArrowColumns(V);
  ArrowPanelSquare *sums;
  PetscMPIInt       count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(ArrowColumns(V) * ArrowColumns(W), &count));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1((size_t)V.count * W.count, &sums));
  for (size_t first = 0; first < n; first += run) {
    for (PetscInt q = 0; q < W.count; q++)
      V.kernels->dotPanels[V.precision](first, PetscMin(run, n - first), V.count, V.panel, W.panel[q] + first * RealBytes(W),
                                        sums + (size_t)q * V.count);
  }
  for (size_t j = 0; j < (size_t)ArrowColumns(W); j++) {
    for (size_t i = 0; i < height; i++)
      C[j * height + i] = ProductOfColumns(sums[j / ARROW_PANEL * V.count + i / ARROW_PANEL], i % ARROW_PANEL, j % ARROW_PANEL);
  }
  PetscCall(PetscFree(sums));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, C, count, MPIU_SCALAR, MPIU_SUM, V.rows->comm));
  PetscCall(PetscLogFlops(2.0 * (double)V.rows->n * count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight of real column `from` of a panel in real column `to` of another, where C starts at their first columns */
static PetscReal RealWeight(const PetscScalar C[], size_t height, int from, int to)
{
  const PetscScalar weight = C[to / ARROW_PARTS * height + from / ARROW_PARTS];

  if (from % ARROW_PARTS == to % ARROW_PARTS) return PetscRealPart(weight);
  return to % ARROW_PARTS ? PetscImaginaryPart(weight) : -PetscImaginaryPart(weight);
}

enum { WEIGHTS_OF_A_PANEL = ARROW_PANEL_REALS * ARROW_MOST_LANES };

/* As ArrowAddPanelsFn takes them, for one panel of the result */
static void SpreadWeights(ArrowPanels V, const PetscScalar C[], PetscReal sign, char *weights)
{
  for (size_t t = 0; t < (size_t)V.count * WEIGHTS_OF_A_PANEL; t++) {
    const int       s = (int)(t / ARROW_MOST_LANES % ARROW_PANEL_REALS), from = (int)(t % ARROW_PANEL_REALS);
    const PetscReal weight = sign * RealWeight(C + t / WEIGHTS_OF_A_PANEL * ARROW_PANEL, ArrowColumns(V), from, from ^ s);

    if (V.precision == MAT_ARROW_PRECISION_SINGLE) ((float *)weights)[t] = (float)weight;
    else ((PetscReal *)weights)[t] = weight;
  }
}

/* Without `subtracts`, each run of the result waits in a buffer until all of V's has been read */
static PetscErrorCode AddUp(ArrowPanels V, const PetscScalar C[], PetscBool subtracts, ArrowPanels W)
{
  const size_t n = PaddedReals(V), run = RunReals(V, W), real = RealBytes(V), weightBytes = (size_t)V.count * WEIGHTS_OF_A_PANEL * real;
  size_t       allocated;
  char        *allocation = NULL, *weights;

  PetscFunctionBegin;
  PetscCall(ArrowAllocatePanels(W.count * (weightBytes + run * real), &allocation, &allocated, &weights));
  char *const buffer = weights + W.count * weightBytes;

  for (PetscInt q = 0; q < W.count; q++)
    SpreadWeights(V, C + (size_t)q * ARROW_PANEL * ArrowColumns(V), subtracts ? -1 : 1, weights + q * weightBytes);
  for (size_t first = 0; first < n; first += run) {
    const size_t length = PetscMin(run, n - first);

    for (PetscInt q = 0; q < W.count; q++) {
      char *const out = subtracts ? W.panel[q] + first * real : buffer + q * run * real;

      V.kernels->addPanels[V.precision](first, length, V.count, V.panel, weights + q * weightBytes, subtracts ? out : NULL, out);
    }
    for (PetscInt q = 0; q < (subtracts ? 0 : W.count); q++) memcpy(W.panel[q] + first * real, buffer + q * run * real, length * real);
  }
  PetscCall(PetscFree(allocation));
  PetscCall(PetscLogFlops(2.0 * (double)V.rows->n * (double)ArrowColumns(V) * (double)ArrowColumns(W)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsCombine(ArrowPanels V, const PetscScalar C[], ArrowPanels W)
{
  return AddUp(V, C, PETSC_FALSE, W);
}

PetscErrorCode ArrowPanelsSubtract(ArrowPanels V, const PetscScalar C[], ArrowPanels W)
{
  return AddUp(V, C, PETSC_TRUE, W);
}

PetscErrorCode ArrowPanelsProject(ArrowPanels V, ArrowPanels W)
{
  PetscScalar *C;

  PetscFunctionBegin;
  if (!V.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)ArrowColumns(V) * ArrowColumns(W), &C));
  PetscCall(ArrowPanelsDot(V, W, C));
  PetscCall(ArrowPanelsSubtract(V, C, W));
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
