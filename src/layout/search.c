/* Choosing the arrow layout: set the hubs aside, share out the other vertices by each candidate arrangement in turn, and keep the
   candidate whose plan costs least. */
#include "layout/layout.h"
#include "arrange/arrange.h"
#include "baseline/baseline.h"
#include "layout/hubs.h"
#include "partition/cells.h"
#include "sys/log.h"

/* The hypergraph partitioner is the slowest by far. It is tried where degrees are skewed and separators left this share of the cost. */
static const double PROMISING = 0.9;
enum { SKEWED = 8 };
/* Unless the caller says, or more have been done, the search counts on this many products */
enum { USUAL_PRODUCTS = 50 };
/* The group of the hubs that go to the parts in turn */
static const PetscInt DEALT = PETSC_MAX_INT;

typedef struct {
  const ArrowMethod *method;
  ArrowPattern       pattern, graph;
  PetscMPIInt        parts;
  ArrowHubs          hubs;
  PetscBool          isTangled;
  PetscBool          isRough; /* separators come from cells */
  PetscInt          *weight;  /* the work that a vertex is expected to bring to its part */
} Search;

typedef struct {
  ArrowLayout  layout;
  ArrowPattern ordered;
  MatArrowCost cost;
} Candidate;

/* Within a part, vertices keep their given order, or else that of `linear` */
static PetscErrorCode CandidateCreate(const Search *search, MatArrowArrangement kind, const PetscInt part[], const PetscInt linear[],
                                      Candidate *candidate)
{
  const ArrowPattern p = search->pattern;
  PetscInt          *inOrder;

  PetscFunctionBegin;
  *candidate = (Candidate){.layout = {.arrangement = kind}};
  PetscCall(ArrowRangesOfParts(p, part, search->parts, &candidate->layout));
  PetscCall(PetscMalloc1(p->m + 1, &candidate->layout.position));
  if (linear) {
    PetscCall(ArrowCarry(p->m, linear, part, p->rows, &inOrder));
    PetscCall(ArrowOffsetsByKey(p->comm, p->m, inOrder, NULL, inOrder));
    PetscCall(ArrowFetch(p->rows, 1, inOrder, p->m, linear, candidate->layout.position));
    PetscCall(PetscFree(inOrder));
  } else PetscCall(ArrowOffsetsByKey(p->comm, p->m, part, NULL, candidate->layout.position));
  PetscCall(ArrowLayoutApply(&candidate->layout, p, &candidate->ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CandidateDestroy(Candidate *candidate)
{
  PetscFunctionBegin;
  PetscCall(ArrowLayoutDestroy(&candidate->layout));
  PetscCall(ArrowPatternDestroy(&candidate->ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the planner's cover on the candidate; `work` gets each part's */
static PetscErrorCode Evaluate(Candidate *candidate, PetscInt64 work[])
{
  ArrowPlacement placement;
  char          *all;

  PetscFunctionBegin;
  PetscCall(ArrowPlacementCreateHandingHubs(candidate->ordered, ArrowPartsOfLayout(&candidate->layout), &placement));
  PetscCall(PetscMalloc1(ArrowPatternEntries(placement.pattern) + 1, &all));
  memset(all, 1, ArrowPatternEntries(placement.pattern));
  PetscCall(ArrowPlaceByCover(&placement, all, 0, NULL));
  PetscCall(ArrowPlacementCost(&placement, PETSC_TRUE, &candidate->cost));
  PetscCall(ArrowPlacementWork(&placement, work));
  PetscCall(PetscFree(all));
  PetscCall(ArrowPlacementDestroy(&placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Score(const Candidate *candidate)
{
  return ArrowLayoutScore(candidate->cost);
}

static PetscErrorCode KeepBetter(Candidate *best, Candidate *trial)
{
  PetscFunctionBegin;
  if (!best->ordered || Score(trial) < Score(best)) {
    const Candidate beaten = *best;

    *best  = *trial;
    *trial = beaten;
  }
  PetscCall(CandidateDestroy(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 0 for the vertices that the arrangement orders. Any stars follow, each by itself, and then the hubs that are dealt out. */
static void GroupVertices(const Search *search, PetscBool keepsStars, PetscInt group[])
{
  const ArrowHubs *hubs = &search->hubs;

  for (PetscInt i = 0; i < search->pattern->m; i++) group[i] = keepsStars && hubs->star[i] ? hubs->star[i] : hubs->number[i] ? DEALT : 0;
}

/* Replaces the positions of group 0 */
static PetscErrorCode ArrangeByForest(Search *search, const PetscInt group[], PetscInt position[])
{
  const ArrowPattern        p       = search->pattern;
  const ArrowArrangeRequest request = {.kind = MAT_ARROW_ARRANGEMENT_FOREST, .seed = ArrowHash((uint64_t)search->method->seed)};
  PetscInt                 *arranged;

  PetscFunctionBegin;
  if (!search->graph) PetscCall(ArrowPatternCreateGraph(p, NULL, &search->graph));
  PetscCall(PetscMalloc1(p->m, &arranged));
  PetscCall(ArrowArrange(search->graph, group, &request, arranged));
  for (PetscInt i = 0; i < p->m; i++) position[i] = group[i] ? position[i] : arranged[i];
  PetscCall(PetscFree(arranged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets `load` to the work that each part has beyond its vertices' weights: its hubs', and whatever the weights got wrong */
static PetscErrorCode UnexpectedWork(const Search *search, const PetscInt part[], const PetscInt weight[], const PetscInt64 work[],
                                     PetscInt64 load[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(load, search->parts));
  for (PetscInt i = 0; i < search->pattern->m; i++) load[part[i]] -= weight[i];
  PetscCall(ArrowReduce(search->pattern->comm, MPI_SUM, search->parts, load));
  for (PetscMPIInt q = 0; q < search->parts; q++) load[q] += work[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryCuts(Search *search, MatArrowArrangement kind, PetscBool keepsStars, Candidate *best)
{
  const ArrowPattern p        = search->pattern;
  const PetscBool    isLinear = (PetscBool)(kind == MAT_ARROW_ARRANGEMENT_NATURAL || kind == MAT_ARROW_ARRANGEMENT_FOREST);
  PetscInt          *group, *position, *part, *weight;
  PetscInt64        *work, *load;
  PetscBool          again = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(p->m, &group, p->m + 1, &position, p->m, &part, p->m, &weight, search->parts, &work, search->parts, &load));
  for (PetscInt i = 0; i < p->m; i++) weight[i] = search->hubs.number[i] ? 0 : search->weight[i];
  GroupVertices(search, keepsStars, group);
  PetscCall(ArrowOffsetsByKey(p->comm, p->m, group, NULL, position));
  if (kind == MAT_ARROW_ARRANGEMENT_FOREST) PetscCall(ArrangeByForest(search, group, position));
  /* A linear order is cheap to cut again, with what the last cut taught about the work */
  for (int attempt = 0; attempt < 3 && again; attempt++) {
    const ArrowPartitionRequest request = {(PetscBool)(kind == MAT_ARROW_ARRANGEMENT_HYPERGRAPH),
                                           search->parts,
                                           weight,
                                           group,
                                           (uint64_t)search->method->seed,
                                           search->method->parent};
    Candidate                   trial;

    if (isLinear) PetscCall(ArrowCutByWeight(p->rows, position, weight, search->parts, load, part));
    else if (search->isRough) PetscCall(ArrowPartitionByCells(p, &request, part, &again));
    else PetscCall(ArrowPartition(p, &request, part));
    if (!again) break;
    for (PetscInt i = 0; i < p->m; i++) part[i] = group[i] == DEALT ? (search->hubs.number[i] - 1) % search->parts : part[i];
    PetscCall(CandidateCreate(search, kind, part, kind == MAT_ARROW_ARRANGEMENT_FOREST ? position : NULL, &trial));
    PetscCall(Evaluate(&trial, work));
    PetscCall(PetscInfo(search->method->parent, "Layout by %s: traffic %" PetscInt64_FMT ", balance %.2f, rows %.2f\n",
                        MatArrowArrangements[kind], trial.cost.traffic, (double)trial.cost.balance, (double)trial.cost.rowBalance));
    PetscCall(UnexpectedWork(search, part, weight, work, load));
    again = (PetscBool)(isLinear && (double)trial.cost.balance > ARROW_BALANCED);
    PetscCall(KeepBetter(best, &trial));
  }
  PetscCall(PetscFree6(group, position, part, weight, work, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dealing the hubs out spreads their traffic, which suits a few. Many are better kept with their stars, out of each other's parts. */
static PetscErrorCode TryArrangement(Search *search, MatArrowArrangement kind, Candidate *best)
{
  PetscInt stars = 0;

  PetscFunctionBegin;
  PetscCall(TryCuts(search, kind, PETSC_FALSE, best));
  if (kind == MAT_ARROW_ARRANGEMENT_FOREST && search->parts > 2) PetscCall(ArrowHubsFindStars(search->pattern, &search->hubs, &stars));
  if (stars > 1) PetscCall(TryCuts(search, kind, PETSC_TRUE, best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool WouldPay(const Search *search, MatArrowArrangement kind, const Candidate *best)
{
  const ArrowMethod *method = search->method;
  const double products     = method->products == PETSC_DECIDE ? PetscMax(method->productsDone, USUAL_PRODUCTS) : (double)method->products;

  return (PetscBool)(products * ArrowHopedSaving(best->cost) >= ArrowPriceOfLayout(kind, search->parts, search->isTangled, best->cost));
}

static PetscErrorCode TryAllArrangements(Search *search, PetscBool isSkewed, Candidate *best)
{
  PetscBool haveSeparators, haveHypergraphs;

  PetscFunctionBegin;
  PetscCall(TryArrangement(search, MAT_ARROW_ARRANGEMENT_NATURAL, best));
  if (WouldPay(search, MAT_ARROW_ARRANGEMENT_FOREST, best)) PetscCall(TryArrangement(search, MAT_ARROW_ARRANGEMENT_FOREST, best));
  const double cheap = Score(best);

  PetscCall(ArrowHavePartitioner(search->method->parent, PETSC_FALSE, &haveSeparators));
  if (haveSeparators && WouldPay(search, MAT_ARROW_ARRANGEMENT_SEPARATOR, best))
    PetscCall(ArrowIsTangled(search->pattern, search->parts, &search->isTangled));
  /* Cells cost no more than the forest */
  search->isRough = (PetscBool)!WouldPay(search, MAT_ARROW_ARRANGEMENT_SEPARATOR, best);
  if (search->isRough) {
    if (haveSeparators && !search->isTangled && WouldPay(search, MAT_ARROW_ARRANGEMENT_FOREST, best) &&
        ArrowCellsAreLarge(search->pattern, search->parts))
      PetscCall(TryArrangement(search, MAT_ARROW_ARRANGEMENT_SEPARATOR, best));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowHavePartitioner(search->method->parent, PETSC_TRUE, &haveHypergraphs));
  if (haveSeparators) PetscCall(TryArrangement(search, MAT_ARROW_ARRANGEMENT_SEPARATOR, best));
  /* The count of products is a guess unless the caller gave it, so then the slowest also needs a sign that it can gain */
  if (haveSeparators && (!isSkewed || (search->method->products == PETSC_DECIDE && Score(best) > PROMISING * cheap)))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (haveHypergraphs && WouldPay(search, MAT_ARROW_ARRANGEMENT_HYPERGRAPH, best))
    PetscCall(TryArrangement(search, MAT_ARROW_ARRANGEMENT_HYPERGRAPH, best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchArrow(Search *search, Candidate *best)
{
  const ArrowPattern p = search->pattern;
  PetscInt          *degree;
  PetscInt64         largest = 0, entries = ArrowPatternEntries(p);

  PetscFunctionBegin;
  PetscCall(ArrowVertexDegrees(p, &degree));
  PetscCall(ArrowExpectedWork(p, degree, &search->weight));
  PetscCall(ArrowHubsCreate(p, degree, search->parts, search->method->prune, &search->hubs));
  for (PetscInt i = 0; i < p->m; i++) largest = PetscMax(largest, degree[i]);
  PetscCall(ArrowReduce(p->comm, MPI_MAX, 1, &largest));
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &entries));
  PetscCall(PetscFree(degree));
  if (search->method->arrangement == MAT_ARROW_ARRANGEMENT_AUTO)
    PetscCall(TryAllArrangements(search, (PetscBool)((double)largest * (double)p->rows->N > 2.0 * SKEWED * (double)entries), best));
  else PetscCall(TryArrangement(search, search->method->arrangement, best));
  PetscCall(ArrowPatternDestroy(&search->graph));
  PetscCall(PetscFree(search->weight));
  PetscCall(ArrowHubsDestroy(&search->hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* HP-1D takes its partition as it comes. 1.5D moves whole tiles whatever they hold, so it only wants them equal. */
static PetscErrorCode SearchBaseline(const Search *search, Candidate *best)
{
  const ArrowPattern p      = search->pattern;
  const PetscBool    isHP1D = (PetscBool)(search->method->algorithm == MAT_ARROW_ALGORITHM_HP1D);
  PetscInt          *part;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(p->m, &part));
  if (isHP1D) PetscCall(ArrowPartitionHP1D(search->method->parent, search->method->seed, p, search->parts, part));
  for (PetscInt i = 0; i < p->m && !isHP1D; i++) part[i] = (PetscInt)((PetscInt64)(p->rows->rstart + i) * search->parts / p->rows->N);
  PetscCall(CandidateCreate(search, isHP1D ? MAT_ARROW_ARRANGEMENT_HYPERGRAPH : MAT_ARROW_ARRANGEMENT_NATURAL, part, NULL, best));
  PetscCall(PetscFree(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowLayoutCreate(const ArrowMethod *method, ArrowPattern pattern, PetscMPIInt parts, ArrowLayout *layout)
{
  Search    search = {.method = method, .pattern = pattern, .parts = parts};
  Candidate best   = {0};
  PetscInt *refined;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Order, 0, 0, 0, 0));
  if (method->algorithm == MAT_ARROW_ALGORITHM_ARROW) PetscCall(SearchArrow(&search, &best));
  else PetscCall(SearchBaseline(&search, &best));
  *layout = best.layout;
  PetscCall(PetscMalloc1(best.ordered->m, &refined));
  PetscCall(ArrowOrderForCache(best.ordered, ArrowPartsOfLayout(layout), refined));
  PetscCall(PetscMalloc1(pattern->m + 1, &layout->position));
  PetscCall(ArrowFetch(best.ordered->rows, 1, refined, pattern->m, best.layout.position, layout->position));
  PetscCall(PetscFree(refined));
  best.layout.range = NULL;
  PetscCall(CandidateDestroy(&best));
  PetscCall(PetscLogEventEnd(ARROW_Order, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
