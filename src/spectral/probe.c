#include "spectral/probe.h"
#include "basis/dense.h"
#include "sys/log.h"
#include "sys/route.h"

enum { FEWEST_STEPS = 6, MOST_KEPT = 24 };
/* These constants are from the graphs of share/doc/performance.md, and those on clusters from the test case eps_clusters. */

/* The edge is resolved with this many nodes above it, if its own weighs at most so many times the eigenvalues that are to be lifted */
enum { NODES_ABOVE_EDGE = 3 };
static const PetscReal HEAVIEST_EDGE = 2.5;
/* Lifting more than is wanted leaves room for the noise of the count, and lowers the degree */
static const PetscReal LIFTED_A_PAIR = 1.5, LIFTED_BESIDES = 28;
/* A lighter node is a repeat on its way to an eigenvalue that has converged already */
static const PetscReal LEAST_WEIGHT = 1e-3;
/* A node stands for one eigenvalue, or a tight cluster, once its residual is this share of the gap below it */
static const PetscReal ISOLATED = 0.02;
/* From this share on it is probably on its way there, and a filter that did not know of the cluster would be far too weak */
static const PetscReal EMERGING = 0.15;

typedef struct {
  PetscReal value, height, weight, residual;
  PetscBool isIsolated;
} Node;

PetscErrorCode ArrowProbeCreate(const ArrowFilter *filter, ArrowBundles vectors, uint64_t *seed, ArrowChains *probe)
{
  return ArrowChainsCreate(filter, ArrowSlice(vectors, 0, PetscMin(vectors.count, MOST_KEPT + ARROW_CHAIN_RING)), ARROW_BUNDLE, seed,
                           probe);
}

static int CompareNodes(const void *first, const void *second)
{
  const PetscReal a = ((const Node *)first)->height, b = ((const Node *)second)->height;

  return (a < b) - (a > b);
}

/* The nodes of a chain, highest first, each once. It also sets the spectrum's bounds. */
static PetscErrorCode FindNodes(const ArrowChains *probe, const ArrowChain *chain, PetscInt *count, Node nodes[], ArrowSpectrum *spectrum)
{
  const size_t n = chain->length;
  PetscReal   *values, *vectors;
  PetscInt     distinct = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &values, n * n, &vectors));
  PetscCall(ArrowTridiagonalSolve(chain->length, chain->alpha, chain->beta + 1, values, vectors));
  const PetscReal rounding = 10 * ArrowEpsilon(probe->vectors.precision) * PetscMax(-values[0], values[n - 1]);

  for (size_t t = 0; t < n; t++) {
    Node node = {values[t], ArrowHeight(spectrum->which, values[t]),
                 (PetscReal)probe->filter.op->traits.dimension * PetscSqr(vectors[t * n]),
                 PetscAbsReal(chain->beta[n] * vectors[t * n + n - 1]), PETSC_FALSE};

    if (distinct && node.value - nodes[distinct - 1].value <= rounding) {
      node.weight += nodes[--distinct].weight;
      node.residual = PetscMin(node.residual, nodes[distinct].residual);
    }
    nodes[distinct++] = node;
  }
  spectrum->least    = nodes[0].value - nodes[0].residual - rounding;
  spectrum->greatest = nodes[distinct - 1].value + nodes[distinct - 1].residual + rounding;
  qsort(nodes, distinct, sizeof(Node), CompareNodes);
  spectrum->top    = nodes[0].height;
  spectrum->bottom = nodes[distinct - 1].height;
  *count           = 0;
  for (PetscInt t = 0; t < distinct; t++) {
    if (nodes[t].weight >= LEAST_WEIGHT) nodes[(*count)++] = nodes[t];
  }
  PetscCall(PetscFree2(values, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The node whose weight takes in the eigenvalue of this rank */
static PetscInt NodeOfRank(PetscInt n, const Node nodes[], PetscReal rank)
{
  PetscInt t = 0;

  for (; t + 1 < n && rank > nodes[t].weight; t++) rank -= nodes[t].weight;
  return t;
}

/* Half of a node's weight lies above it, and the count grows evenly from node to node. But there is nothing just below an isolated one. */
static PetscReal HeightOfRank(PetscInt n, const Node nodes[], PetscReal rank)
{
  for (PetscInt t = 0; t + 1 < n; t++) {
    const Node     *node = &nodes[t], *next = node + 1;
    const PetscReal atNode  = node->isIsolated ? node->weight : node->weight / 2;
    const PetscReal between = node->weight - atNode + next->weight / 2;
    const PetscReal from    = node->isIsolated ? PetscMin(node->height, next->height + next->residual) : node->height;

    if (rank <= atNode) return node->height;
    if (rank - atNode < between) return from + (rank - atNode) / between * (next->height - from);
    rank -= node->weight;
  }
  return nodes[n - 1].height;
}

/* The next lower node at the same end of the spectrum, or else the lowest */
static PetscInt NodeBelow(ArrowWhich which, PetscInt n, const Node nodes[], PetscInt t)
{
  for (PetscInt below = t + 1; below < n; below++) {
    if (which != ARROW_LARGEST_MAGNITUDE || nodes[below].value * nodes[t].value >= 0) return below;
  }
  return n - 1;
}

/* Such a node stands for a whole eigenvalue, however little of it the start had */
static void MarkIsolated(ArrowWhich which, PetscInt n, Node nodes[])
{
  for (PetscInt t = 0; t < n; t++) {
    nodes[t].isIsolated = (PetscBool)(nodes[t].residual <= ISOLATED * (nodes[t].height - nodes[NodeBelow(which, n, nodes, t)].height));
    if (nodes[t].isIsolated) nodes[t].weight = PetscMax(nodes[t].weight, 1);
  }
}

/* A filter for a cluster must damp all else, but for a few eigenvalues that a basis has room for. Each node is blurred by its residual. */
static PetscReal EdgeBelowCluster(PetscInt n, const Node nodes[], PetscInt cluster, PetscInt below)
{
  const Node *const node = &nodes[below + NodeOfRank(n - below, nodes + below, ARROW_BUNDLE)];

  return PetscMin(node->height + node->residual, (node->height + nodes[cluster].height) / 2);
}

static PetscErrorCode EstimateFromChain(const ArrowChains *probe, const ArrowChain *chain, PetscReal wanted, ArrowSpectrum *spectrum)
{
  const PetscReal  lifted = LIFTED_A_PAIR * wanted + LIFTED_BESIDES;
  const ArrowWhich which  = spectrum->which;
  Node             nodes[ARROW_LONGEST_PROBE];
  PetscInt         n = 0;

  PetscFunctionBegin;
  PetscCall(FindNodes(probe, chain, &n, nodes, spectrum));
  MarkIsolated(which, n, nodes);
  const PetscInt  last = NodeOfRank(n, nodes, wanted), edge = NodeOfRank(n, nodes, lifted), below = NodeBelow(which, n, nodes, last);
  const PetscReal gap        = nodes[last].height - nodes[below].height;
  const PetscBool isIsolated = nodes[last].isIsolated, isHeavy = (PetscBool)(nodes[last].weight > 3 * ARROW_BUNDLE);

  spectrum->last       = isIsolated ? nodes[last].height : HeightOfRank(n, nodes, wanted);
  spectrum->edge       = HeightOfRank(n, nodes, lifted);
  spectrum->hasCluster = (PetscBool)(isIsolated && isHeavy);
  spectrum->hasOutlier = nodes[0].isIsolated;
  spectrum->isResolved = (PetscBool)(edge + 1 >= NODES_ABOVE_EDGE && edge > last && nodes[edge].weight <= HEAVIEST_EDGE * lifted);
  if (isHeavy && nodes[last].residual <= EMERGING * gap) spectrum->isResolved = PETSC_FALSE;
  /* The count falls into a cluster, or into a node that stands for far too many: the edge goes below that */
  if (edge == last || edge + 1 < NODES_ABOVE_EDGE)
    spectrum->edge = PetscMin(spectrum->edge, nodes[NodeBelow(which, n, nodes, below)].height);
  if (spectrum->hasCluster && below > last) spectrum->edge = EdgeBelowCluster(n, nodes, last, below);
  if (isIsolated || chain->length < probe->steps) spectrum->isResolved = PETSC_TRUE;
  spectrum->excess = 0;
  for (PetscInt t = 0; t < n && nodes[t].height >= spectrum->edge; t++) spectrum->excess += nodes[t].weight / lifted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every chain's bounds are estimates from outside, so the tightest would do, but one may have missed an outlier. Of the other
   figures it takes the middle, as one chain's count can be far off. */
static PetscErrorCode Estimate(const ArrowChains *probe, PetscInt wanted, ArrowSpectrum *spectrum)
{
  PetscReal last[ARROW_BUNDLE], edge[ARROW_BUNDLE], excess[ARROW_BUNDLE];
  int       resolved = 0, clusters = 0, outliers = 0;

  PetscFunctionBegin;
  *spectrum = (ArrowSpectrum){probe->filter.which, PETSC_MAX_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MAX_REAL, .steps = probe->steps};
  for (int c = 0; c < ARROW_BUNDLE; c++) {
    ArrowSpectrum one = {.which = spectrum->which};

    PetscCall(EstimateFromChain(probe, &probe->chain[c], (PetscReal)wanted, &one));
    spectrum->least    = PetscMin(spectrum->least, one.least);
    spectrum->greatest = PetscMax(spectrum->greatest, one.greatest);
    spectrum->top      = PetscMax(spectrum->top, one.top);
    spectrum->bottom   = PetscMin(spectrum->bottom, one.bottom);
    last[c]            = one.last;
    edge[c]            = one.edge;
    excess[c]          = one.excess;
    resolved += one.isResolved;
    clusters += one.hasCluster;
    outliers += one.hasOutlier;
  }
  PetscCall(PetscSortReal(ARROW_BUNDLE, last));
  PetscCall(PetscSortReal(ARROW_BUNDLE, edge));
  PetscCall(PetscSortReal(ARROW_BUNDLE, excess));
  spectrum->last       = (last[1] + last[2]) / 2;
  spectrum->edge       = (edge[1] + edge[2]) / 2;
  spectrum->excess     = excess[1];
  spectrum->isResolved = (PetscBool)(resolved > ARROW_BUNDLE / 2);
  spectrum->hasOutlier = (PetscBool)(outliers >= ARROW_BUNDLE / 2);
  spectrum->hasCluster = (PetscBool)(clusters >= ARROW_BUNDLE / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProbeRun(ArrowChains *probe, PetscInt wanted, PetscInt mostSteps, ArrowSpectrum *spectrum)
{
  const PetscLayout rows = probe->vectors.rows;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Probe, 0, 0, 0, 0));
  ArrowBundlesTouch(ArrowSlice(probe->vectors, 0, PetscMin(mostSteps, probe->vectors.count)));
  do {
    const PetscInt until = PetscMin(PetscMax(probe->steps + PetscMax(2, probe->steps / 8), FEWEST_STEPS), mostSteps);

    while (probe->steps < until) PetscCall(ArrowChainsStep(probe));
    if (!ArrowRank(rows->comm)) PetscCall(Estimate(probe, wanted, spectrum));
    PetscCallMPI(MPI_Bcast(spectrum, sizeof(*spectrum), MPI_BYTE, 0, rows->comm));
  } while (!spectrum->isResolved && probe->steps < mostSteps);
  PetscCall(PetscLogEventEnd(ARROW_Probe, 0, 0, 0, 0));
  PetscCall(PetscInfo(
    NULL, "After %" PetscInt_FMT " steps the spectrum is [%g, %g]; heights: top %.10g, last wanted %.10g, edge %.10g, excess %g\n",
    probe->steps, (double)spectrum->least, (double)spectrum->greatest, (double)spectrum->top, (double)spectrum->last,
    (double)spectrum->edge, (double)spectrum->excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the Ritz vectors above the edge, and that of each wanted end, from as much of the chain as was kept */
static PetscErrorCode WeighChain(const ArrowChain *chain, PetscInt kept, PetscReal dimension, const ArrowSpectrum *spectrum,
                                 PetscScalar weights[])
{
  const PetscInt n = PetscMin(chain->length, kept);
  PetscReal      values[MOST_KEPT], vectors[MOST_KEPT * MOST_KEPT], sum[MOST_KEPT] = {0}, taken = 0;

  PetscFunctionBegin;
  PetscCall(ArrowTridiagonalSolve(n, chain->alpha, chain->beta + 1, values, vectors));
  for (PetscInt t = 0; t < n; t++) {
    const PetscReal *const y = vectors + t * n;
    const PetscBool isEnd = (PetscBool)((t == 0 && spectrum->which != ARROW_LARGEST) || (t == n - 1 && spectrum->which != ARROW_SMALLEST));

    if (!isEnd && (ArrowHeight(spectrum->which, values[t]) < spectrum->edge || dimension * y[0] * y[0] < LEAST_WEIGHT)) continue;
    for (PetscInt j = 0; j < n; j++) sum[j] += y[0] < 0 ? -y[j] : y[j];
    taken++;
  }
  /* A trace of the random vector stays, since the sum can lack an eigenvector altogether where the chain has ended */
  sum[0] += (PetscReal)0.03;
  for (PetscInt j = 0; j < n; j++) weights[j * ARROW_BUNDLE] = sum[j] / chain->beta[j] / PetscSqrtReal(taken);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProbeGetStart(ArrowChains *probe, const ArrowSpectrum *spectrum, ArrowBundles *start)
{
  const MPI_Comm comm                                             = probe->vectors.rows->comm;
  const PetscInt kept                                             = PetscMin(probe->steps, ArrowChainsKept(probe));
  PetscScalar    weights[MOST_KEPT * ARROW_BUNDLE * ARROW_BUNDLE] = {0};

  PetscFunctionBegin;
  if (!ArrowRank(comm)) {
    for (PetscInt c = 0; c < ARROW_BUNDLE; c++)
      PetscCall(
        WeighChain(&probe->chain[c], kept, (PetscReal)probe->filter.op->traits.dimension, spectrum, weights + c * kept * ARROW_BUNDLE + c));
  }
  PetscCallMPI(MPI_Bcast(weights, PETSC_STATIC_ARRAY_LENGTH(weights), MPIU_SCALAR, 0, comm));
  PetscCall(ArrowBundlesCombine(ArrowSlice(probe->vectors, 0, kept), weights, ArrowSlice(probe->vectors, 0, 1)));
  if (!start->count) PetscCall(ArrowBundlesCreate(probe->vectors, MAT_ARROW_PRECISION_NATIVE, 1, start));
  PetscCall(ArrowBundlesCopy(ArrowSlice(probe->vectors, 0, 1), *start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random in the rows that are not empty, unless all are */
static PetscErrorCode StartWithinRows(ArrowOperator *op, ArrowBundles start)
{
  PetscReal *sizes;
  PetscBool  hasRows = PETSC_FALSE;
  uint64_t   seed    = 0;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesSetRandom(start, ARROW_BUNDLE, &seed));
  if (!op->traits.entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowOperatorRowSizes(op, 1, &sizes));
  for (PetscInt i = 0; i < start.rows->n && !hasRows; i++) hasRows = (PetscBool)(sizes[i] > 0);
  PetscCall(ArrowAnyRank(start.rows->comm, hasRows, &hasRows));
  for (size_t i = 0; i < (size_t)start.rows->n && hasRows; i++) {
    if (sizes[i] == 0) PetscCall(PetscArrayzero(ArrowNativeColumn(start, 0) + i * ARROW_BUNDLE, ARROW_BUNDLE));
  }
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowProbeMatrix(Mat A, ArrowBundles like, ArrowWhich which, PetscInt wanted, PetscInt steps, ArrowSpectrum *spectrum)
{
  const ArrowProblem problem = {.A = A, .deflation = ArrowSlice(like, 0, 0)};
  PetscReal *const scaled[]  = {&spectrum->least, &spectrum->greatest, &spectrum->top, &spectrum->bottom, &spectrum->last, &spectrum->edge};
  PetscInt64       products  = 0;
  ArrowTraits      traits;
  ArrowOperator    op;
  ArrowBundles     room;
  ArrowChains      probe;

  PetscFunctionBegin;
  PetscCall(ArrowProblemGetTraits(&problem, &traits));
  PetscCall(ArrowOperatorCreate(&problem, &traits, NULL, PETSC_DECIDE, &products, &op));
  const ArrowFilter plain = ArrowPolynomialFilter(&op, which, &(ArrowPolynomialDesign){0});

  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ARROW_CHAIN_RING, &room));
  PetscCall(StartWithinRows(&op, ArrowSlice(room, 0, 1)));
  PetscCall(ArrowProbeCreate(&plain, room, NULL, &probe));
  while (probe.steps < steps) PetscCall(ArrowChainsStep(&probe));
  PetscCall(ArrowProbeRun(&probe, wanted, steps, spectrum));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(scaled); t++) *scaled[t] *= op.scale;
  PetscCall(ArrowChainsDestroy(&probe));
  PetscCall(ArrowBundlesDestroy(&room));
  PetscCall(ArrowOperatorDestroy(&op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
