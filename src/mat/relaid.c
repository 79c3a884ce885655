/* Nobody knows how long a job will be, so a matrix starts with a cheap plan. The caller's vectors must stay where they are, but X passes
   through a run of steps unseen, and can be carried to a better layout and back. A layout is bought when the steps so far, with the run at
   hand, would have saved its price. So what is spent in vain stays below what the traffic has cost. */
#include "mat/relaid.h"
#include "mat/attach.h"
#include "mat/ordered.h"
#include "partition/cells.h"
#include "sys/memory.h"

/* Of a rank's memory. The copy, its blocks and its X take as much again. */
static const double MOST_MEMORY = 1.0 / 3;

/* A sigma of the caller's is told the rows' numbers, and each kept step would have to be carried back */
static PetscBool MayMove(Mat A, const ArrowMethod *method, const ArrowSteps *steps)
{
  return (PetscBool)(A->rmap->size > 1 && steps->count > 1 && !ArrowHasCallersSigma(steps) && !steps->keepsEach &&
                     method->products == PETSC_DECIDE && method->arrangement == MAT_ARROW_ARRANGEMENT_AUTO &&
                     ArrowMethodKeepsOwnBlock(method));
}

static PetscErrorCode HasRoom(MPI_Comm comm, PetscBool *hasRoom)
{
  PetscLogDouble held;
  double         memory;
  PetscBool      lacksRoom = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ArrowMemoryOfRank(comm, &memory));
  PetscCall(PetscMemoryGetCurrentUsage(&held));
  PetscCall(ArrowAnyRank(comm, (PetscBool)(held > MOST_MEMORY * memory), &lacksRoom));
  *hasRoom = (PetscBool)!lacksRoom;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCopy(Mat A, MatArrowState state, MatArrowArrangement kind, Mat *B, MatArrowCost *cost)
{
  MatArrowState trial, ofCopy;

  PetscFunctionBegin;
  PetscCall(ArrowStateCreate(&trial));
  trial->settings                    = state->settings;
  trial->settings.method.arrangement = kind;
  trial->settings.backend            = MAT_ARROW_BACKEND_CPU;
  trial->settings.view               = PETSC_FALSE;
  PetscCall(ArrowCreateOrdered(A, trial, B, NULL));
  PetscCall(ArrowStateDestroy(&trial));
  PetscCall(ArrowStateGet(*B, &ofCopy));
  PetscCall(ArrowEnsurePlan(*B, ofCopy));
  *cost = ofCopy->plan->cost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MatArrowCost BestCost(MatArrowState state)
{
  return state->relaid.B ? state->relaid.cost : state->plan->cost;
}

/* Keeps the better of this layout and the one at hand */
static PetscErrorCode Buy(Mat A, MatArrowState state, MatArrowArrangement kind)
{
  const MatArrowCost best   = BestCost(state);
  ArrowRelaid *const relaid = &state->relaid;
  PetscBool          mayBuy = PETSC_TRUE;
  MatArrowCost       cost;
  Mat                B;

  PetscFunctionBegin;
  relaid->tried = kind;
  if (kind != MAT_ARROW_ARRANGEMENT_FOREST)
    PetscCall(ArrowHavePartitioner((PetscObject)A, (PetscBool)(kind == MAT_ARROW_ARRANGEMENT_HYPERGRAPH), &mayBuy));
  if (mayBuy) PetscCall(HasRoom(A->rmap->comm, &mayBuy));
  if (!mayBuy) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateCopy(A, state, kind, &B, &cost));
  PetscCall(PetscInfo(A, "After %.0f products, a layout by %s has the traffic %" PetscInt64_FMT " in place of %" PetscInt64_FMT "\n",
                      state->productsDone, MatArrowArrangements[kind], cost.traffic, best.traffic));
  if (ArrowLayoutScore(cost) < ArrowLayoutScore(best)) {
    ArrowSwap(Mat, B, relaid->B);
    relaid->cost = cost;
  }
  relaid->forgone = 0;
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Carrying(Mat A)
{
  return ArrowCostOfCarrying((double)A->rmap->N / A->rmap->size);
}

static PetscBool ShouldMove(Mat A, MatArrowState state, double steps)
{
  return (PetscBool)(steps * (ArrowLayoutScore(state->plan->cost) - ArrowLayoutScore(BestCost(state))) > Carrying(A));
}

/* Of a run of steps, by a layout that is better than any at hand */
static double HopedSaving(Mat A, MatArrowState state, double steps, PetscInt k)
{
  const double saving =
    ShouldMove(A, state, steps) ? steps * ArrowHopedSaving(BestCost(state)) : steps * ArrowHopedSaving(state->plan->cost) - Carrying(A);

  return PetscMax(saving, 0) * (double)k / ARROW_USUAL_COLUMNS;
}

static PetscErrorCode FindIfTangled(Mat A, ArrowRelaid *relaid)
{
  ArrowPattern pattern;
  PetscBool    isTangled;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(ArrowIsTangled(pattern, A->rmap->size, &isTangled));
  PetscCall(ArrowPatternDestroy(&pattern));
  relaid->isTangled = isTangled ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowChooseRelaid(Mat A, MatArrowState state, const ArrowSteps *steps, PetscInt k, Mat *B)
{
  ArrowRelaid *const relaid = &state->relaid;
  const double       count  = (double)steps->count;

  PetscFunctionBegin;
  *B = NULL;
  ArrowCountProducts(state, steps->count, k);
  if (!MayMove(A, &state->settings.method, steps)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowAnyRank(A->rmap->comm, relaid->isStale, &relaid->isStale));
  if (relaid->isStale) PetscCall(ArrowStateDropRelaid(state));
  /* The search for A's own layout has tried the forest, but its separators may be rough ones */
  relaid->tried = PetscMax(relaid->tried, PetscMin(state->layoutArrangement, MAT_ARROW_ARRANGEMENT_FOREST));
  while (relaid->tried < MAT_ARROW_ARRANGEMENT_HYPERGRAPH) {
    const MatArrowArrangement next = (MatArrowArrangement)PetscMax(relaid->tried + 1, MAT_ARROW_ARRANGEMENT_FOREST);
    const double price = ArrowPriceOfLayout(next, A->rmap->size, (PetscBool)(relaid->isTangled == PETSC_BOOL3_TRUE), BestCost(state));

    if (relaid->forgone + HopedSaving(A, state, count, k) < price + ArrowPriceOfCopy(BestCost(state))) break;
    /* That can raise the price */
    if (next == MAT_ARROW_ARRANGEMENT_SEPARATOR && relaid->isTangled == PETSC_BOOL3_UNKNOWN) PetscCall(FindIfTangled(A, relaid));
    else PetscCall(Buy(A, state, next));
  }
  relaid->forgone += HopedSaving(A, state, count, k);
  if (ShouldMove(A, state, count)) *B = relaid->B;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCarryRows(Mat B, ScatterMode mode, PetscInt k, MatArrowPrecision precision, const void *from, void *to)
{
  MatArrowState state;
  MPI_Datatype  row;
  PetscMPIInt   floats;

  PetscFunctionBegin;
  PetscCall(ArrowStateGet(B, &state));
  PetscCall(PetscMPIIntCast((PetscInt)(k * ArrowScalarBytes(precision) / sizeof(float)), &floats));
  PetscCallMPI(MPI_Type_contiguous(floats, MPI_FLOAT, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCall((mode == SCATTER_FORWARD ? PetscSFBcastBegin : PetscSFReduceBegin)(state->origin, row, from, to, MPI_REPLACE));
  PetscCall((mode == SCATTER_FORWARD ? PetscSFBcastEnd : PetscSFReduceEnd)(state->origin, row, from, to, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
