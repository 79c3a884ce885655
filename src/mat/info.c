/* What was built, and what would be on another number of ranks. */
#include "baseline/baseline.h"
#include "mat/attach.h"
#include "mat/operands.h"

static PetscErrorCode GetPlannedState(Mat A, MatArrowState *state)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(ArrowStateGet(A, state));
  PetscCall(ArrowStateBorrow(A, state));
  PetscCall(ArrowEnsurePlan(A, *state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLevel(Mat A, PetscInt level, MatArrowState *state)
{
  PetscFunctionBegin;
  PetscCall(GetPlannedState(A, state));
  PetscValidLogicalCollectiveInt(A, level, 2);
  PetscCheck(level >= 0 && level < (*state)->decomposition.nlevels, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE,
             "Level %" PetscInt_FMT " is not in [0, %" PetscInt_FMT ")", level, (*state)->decomposition.nlevels);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MatArrowInfo Describe(Mat A, const ArrowDecomposition *decomposition)
{
  MatArrowInfo info = {.levels      = decomposition->nlevels,
                       .head        = decomposition->levels[0].info.head,
                       .rows        = A->rmap->N,
                       .arrangement = decomposition->arrangement};

  for (PetscInt l = 0; l < decomposition->nlevels; l++) info.nonzeros += decomposition->levels[l].info.nonzeros;
  return info;
}

/* From the ghosts alone, since a placement would cost a hub's owner more memory than its plan does */
static PetscErrorCode CountCostOfAIJ(Mat A, MatArrowCost *cost)
{
  const PetscMPIInt size = A->cmap->size;
  const MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  ArrowAIJ          aij;
  PetscInt         *received, *sent;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscInt64 most[] = {0, 0, (PetscInt64)aij.entries + A->rmap->n, A->rmap->n}, total[] = {aij.nghost, most[2]};

  PetscCall(PetscCalloc2(size, &received, size, &sent));
  for (PetscInt g = 0; g < aij.nghost; g++) received[ArrowOwner(size, A->cmap->range, aij.ghost[g])]++;
  PetscCallMPI(MPI_Alltoall(received, 1, MPIU_INT, sent, 1, MPIU_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) {
    most[0] += (PetscInt64)received[r] + sent[r];
    most[1] += (received[r] > 0) + (sent[r] > 0);
  }
  PetscCall(PetscFree2(received, sent));
  PetscCall(ArrowReduce(comm, MPI_MAX, 4, most));
  PetscCall(ArrowReduce(comm, MPI_SUM, 2, total));
  *cost = (MatArrowCost){.traffic      = most[0],
                         .totalTraffic = total[0],
                         .messages     = most[1],
                         .work         = most[2],
                         .balance      = ArrowOverMean(most[2], total[1], size),
                         .rowBalance   = ArrowOverMean(most[3], A->rmap->N, size)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowGetInfo - Gets the levels, traffic, balance and memory of an arrow matrix, building its plan if need be

  Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. info - the same on all ranks. The memory counts what the products so far have built.

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetLevelInfo()`, `MatArrowPredict()`
@*/
PetscErrorCode MatArrowGetInfo(Mat A, MatArrowInfo *info)
{
  MatArrowState state;
  PetscInt64    bytes[2] = {0, 0};

  PetscFunctionBegin;
  PetscAssertPointer(info, 2);
  PetscCall(GetPlannedState(A, &state));
  bytes[0] = (PetscInt64)ArrowPlanMemory(state->plan);
  for (PetscInt l = 0; l < state->decomposition.nlevels; l++)
    bytes[0] += state->decomposition.levels[l].position ? A->rmap->n * (PetscInt64)sizeof(PetscInt) : 0;
  for (int t = 0; t < ARROW_KINDS * 2; t++) {
    const ArrowEngine engine = state->slots[t / 2][t % 2].engine;

    bytes[0] += engine ? (PetscInt64)engine->planMemory : 0;
    bytes[1] += engine ? (PetscInt64)engine->workMemory : 0;
  }
  PetscCall(ArrowReduce(PetscObjectComm((PetscObject)A), MPI_SUM, 2, bytes));
  *info            = Describe(A, &state->decomposition);
  info->rounds     = state->plan->exchange[0].rounds;
  info->cost       = state->plan->cost;
  info->planMemory = (PetscLogDouble)bytes[0];
  info->workMemory = (PetscLogDouble)bytes[1];
  if (state->origin) info->arrangement = state->layoutArrangement;
  PetscCall(CountCostOfAIJ(A, &info->aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowGetLevelInfo - Gets the shape and size of one level of the decomposition

  Collective

  Input Parameters:
+ A     - an arrow matrix
- level - from 0 to below the count that `MatArrowGetInfo()` gives

  Output Parameter:
. info - the same on all ranks

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetLevel()`
@*/
PetscErrorCode MatArrowGetLevelInfo(Mat A, PetscInt level, MatArrowLevelInfo *info)
{
  MatArrowState state;

  PetscFunctionBegin;
  PetscAssertPointer(info, 3);
  PetscCall(GetLevel(A, level, &state));
  *info = state->decomposition.levels[level].info;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowGetLevel - Makes one level B of the decomposition, in which each nonzero of A lies in exactly one level

  Collective

  Input Parameters:
+ A     - an arrow matrix
- level - from 0 to below the count that `MatArrowGetInfo()` gives

  Output Parameters:
+ B    - a new `MATAIJ` matrix with A's sizes and layout; may be `NULL`
- rows - a new index set that gives each local row of B its row in A, so that B(i, j) is A(rows[i], rows[j]); may be `NULL`

  Note:
  The caller destroys both. Levels of a matrix whose rows and columns differ in layout keep A's own order.

  Level: advanced

.seealso: `MATARROW`, `MatArrowGetLevelInfo()`
@*/
PetscErrorCode MatArrowGetLevel(Mat A, PetscInt level, Mat *B, IS *rows)
{
  MatArrowState  state;
  ArrowPattern   pattern;
  ArrowPlacement placement;
  char          *selected;

  PetscFunctionBegin;
  PetscCall(GetLevel(A, level, &state));
  const PetscInt *position = state->decomposition.levels[level].position;

  if (rows) PetscCall(ArrowInvertPositions(A->rmap, position, A->rmap, rows));
  if (!B) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(ArrowPlacementCreate(pattern, ArrowPartsOfRanks(pattern), &placement));
  PetscCall(ArrowDecompositionSelect(&state->decomposition, level, &placement, &selected));
  PetscCall(ArrowPermuteMatrix(A, pattern, selected, position, A->rmap, A->cmap, B));
  PetscCall(PetscFree(selected));
  PetscCall(ArrowPlacementDestroy(&placement));
  PetscCall(ArrowPatternDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The layout that PETSC_DECIDE gives on this many ranks */
static PetscErrorCode DefaultLayout(ArrowPattern pattern, PetscMPIInt parts, ArrowLayout *layout)
{
  const PetscInt N = pattern->rows->N;

  PetscFunctionBegin;
  *layout = (ArrowLayout){.parts = parts, .arrangement = MAT_ARROW_ARRANGEMENT_NATURAL};
  PetscCall(PetscMalloc1(parts + 1, &layout->range));
  PetscCall(PetscMalloc1(pattern->m + 1, &layout->position));
  for (PetscMPIInt q = 0; q <= parts; q++) layout->range[q] = N / parts * q + PetscMin(q, N % parts);
  for (PetscInt i = 0; i < pattern->m; i++) layout->position[i] = pattern->rows->rstart + i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a prediction gives, and the ranks on a node for which it does */
typedef struct {
  MatArrowInfo    *info;
  PetscMPIInt      ranksOnNode;
  MatArrowLinkCost betweenNodes, aijBetweenNodes;
} Prediction;

/* Everything that a real set-up does before it makes messages */
static PetscErrorCode PredictInLayout(Mat A, const ArrowMethod *method, ArrowPattern laidOut, const ArrowLayout *layout,
                                      ArrowDecomposition *decomposition, Prediction *prediction)
{
  MatArrowInfo *const info = prediction->info;
  ArrowPlacement      placement;
  ArrowTraffic        traffic;
  MatArrowCost        aij;

  PetscFunctionBegin;
  PetscCall(ArrowPlacementCreate(laidOut, ArrowPartsOfLayout(layout), &placement));
  PetscCall(ArrowTrafficCreate(&placement, PETSC_FALSE, &traffic));
  PetscCall(ArrowTrafficBetweenNodes(&placement, &traffic, prediction->ranksOnNode, &prediction->aijBetweenNodes));
  aij = traffic.cost;
  PetscCall(ArrowTrafficDestroy(&traffic));
  PetscCall(ArrowPlacementDestroy(&placement));
  PetscCall(ArrowPlacementCreateFor(method, laidOut, ArrowPartsOfLayout(layout), &placement));
  PetscCall(ArrowPlaceByMethod(method, &placement, decomposition));
  PetscCall(ArrowTrafficCreate(&placement, ArrowMethodUsesTrees(method), &traffic));
  PetscCall(ArrowTrafficBetweenNodes(&placement, &traffic, prediction->ranksOnNode, &prediction->betweenNodes));
  *info        = Describe(A, decomposition);
  info->rounds = traffic.rounds;
  info->cost   = traffic.cost;
  info->aij    = aij;
  if (method->ordered) info->arrangement = layout->arrangement;
  PetscCall(ArrowTrafficDestroy(&traffic));
  PetscCall(ArrowPlacementDestroy(&placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowPredict - Runs the planner for any number of ranks without starting them

  Collective

  Input Parameters:
+ A       - a square AIJ or arrow matrix, whose settings or options choose the method
. ranks   - how many to plan for
- ordered - `PETSC_TRUE` for the layout of `MatArrowCreateOrdered()`, `PETSC_FALSE` for PETSc's default row ownership

  Output Parameter:
. info - as from `MatArrowGetInfo()`, without the memory

  Note:
  The counts equal those of a real run, except that a partitioner's result depends on the number of ranks that compute it.

  Level: advanced

.seealso: `MATARROW`, `MatArrowGetInfo()`, `MatArrowPredictOnNodes()`
@*/
PetscErrorCode MatArrowPredict(Mat A, PetscMPIInt ranks, PetscBool ordered, MatArrowInfo *info)
{
  PetscFunctionBegin;
  PetscCall(MatArrowPredictOnNodes(A, ranks, 1, ordered, info, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowPredictOnNodes - As `MatArrowPredict()`, and also counts the traffic between the nodes of a cluster

  Collective

  Input Parameters:
+ A           - a square AIJ or arrow matrix, whose settings or options choose the method
. ranks       - how many to plan for
. ranksOnNode - how many consecutive ranks share a node
- ordered     - `PETSC_TRUE` for the layout of `MatArrowCreateOrdered()`, `PETSC_FALSE` for PETSc's default row ownership

  Output Parameters:
+ info       - as from `MatArrowPredict()`
. traffic    - the most dense rows that one node sends to and receives from other nodes in a product; may be `NULL`
- aijTraffic - the same for `MATMPIAIJ` in the same layout; may be `NULL`

  Level: advanced

.seealso: `MATARROW`, `MatArrowPredict()`, `MatArrowPredictOnLinks()`
@*/
PetscErrorCode MatArrowPredictOnNodes(Mat A, PetscMPIInt ranks, PetscMPIInt ranksOnNode, PetscBool ordered, MatArrowInfo *info,
                                      PetscInt64 *traffic, PetscInt64 *aijTraffic)
{
  MatArrowLinkCost cost = {0}, aij = {0};

  PetscFunctionBegin;
  PetscCall(MatArrowPredictOnLinks(A, ranks, ranksOnNode, ordered, info, &cost, &aij));
  if (traffic) *traffic = cost.traffic;
  if (aijTraffic) *aijTraffic = aij.traffic;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowPredictOnLinks - As `MatArrowPredictOnNodes()`, and also counts the rows that set a product's time on a network

  Collective

  Input Parameters:
+ A           - a square AIJ or arrow matrix, whose settings or options choose the method
. ranks       - how many to plan for
. ranksOnNode - how many consecutive ranks share a node, which has one full-duplex link
- ordered     - `PETSC_TRUE` for the layout of `MatArrowCreateOrdered()`, `PETSC_FALSE` for PETSc's default row ownership

  Output Parameters:
+ info - as from `MatArrowPredict()`
. cost - of this plan; may be `NULL`
- aij  - of `MATMPIAIJ` in the same layout; may be `NULL`

  Level: advanced

.seealso: `MATARROW`, `MatArrowPredict()`
@*/
PetscErrorCode MatArrowPredictOnLinks(Mat A, PetscMPIInt ranks, PetscMPIInt ranksOnNode, PetscBool ordered, MatArrowInfo *info,
                                      MatArrowLinkCost *cost, MatArrowLinkCost *aij)
{
  Prediction         prediction = {.info = info, .ranksOnNode = ranksOnNode};
  MatArrowState      own, trial;
  ArrowPattern       pattern, laidOut;
  ArrowDecomposition decomposition = {0};
  ArrowMethod        method;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(info, 5);
  PetscCheck(ranksOnNode >= 1, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE, "Ranks on a node %d must be at least 1",
             ranksOnNode);
  PetscCheck(ranks >= 1, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE, "Number of ranks %d must be at least 1", ranks);
  PetscCall(ArrowStateBorrow(A, &own));
  method         = ArrowMethodOf(A, own);
  method.ordered = ordered;
  PetscCall(ArrowStateReturn(A, &own));
  PetscCall(ArrowCheckOwnership(A->cmap, "columns", A->rmap, "rows"));
  if (method.algorithm == MAT_ARROW_ALGORITHM_15D)
    PetscCall(ArrowCheckReplication(PetscObjectComm((PetscObject)A), ranks, method.replication));
  PetscCall(ArrowStateCreate(&trial));
  trial->settings.method = method;
  trial->productsDone    = method.productsDone;
  PetscCall(ArrowPatternCreate(A, &pattern));
  if (ordered) PetscCall(ArrowEnsureLayout(A, trial, pattern, ranks));
  else PetscCall(DefaultLayout(pattern, ranks, &trial->layout));
  PetscCall(ArrowLayoutApply(&trial->layout, pattern, &laidOut));
  if (ordered) PetscCall(ArrowCarryLevels(trial, pattern->m, laidOut->rows, &decomposition));
  PetscCall(ArrowPatternDestroy(&pattern));
  PetscCall(PredictInLayout(A, &method, laidOut, &trial->layout, &decomposition, &prediction));
  if (cost) *cost = prediction.betweenNodes;
  if (aij) *aij = prediction.aijBetweenNodes;
  PetscCall(ArrowDecompositionDestroy(&decomposition));
  PetscCall(ArrowPatternDestroy(&laidOut));
  PetscCall(ArrowStateDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
