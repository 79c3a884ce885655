/* Builds a plan from a placement. */
#include "plan/plan.h"
#include "sys/cache.h"
#include "sys/log.h"

/* From the pattern's numbers of the entries that move to those of the values: AIJ's diagonal block, then its other. */
static PetscErrorCode NumberAsAIJ(ArrowPattern p, ArrowRoute *moves)
{
  PetscInt *number, next[2] = {0, p->leftOut};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < moves->nsend && p->isOffDiagonal; t++) moves->order[t] += p->leftOut;
  if (p->isOffDiagonal || !moves->nsend) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(ArrowPatternEntries(p), &number));
  for (PetscInt e = 0; e < ArrowPatternEntries(p); e++) next[1] += p->slot[e] < p->n;
  for (PetscInt e = 0; e < ArrowPatternEntries(p); e++) number[e] = next[p->slot[e] >= p->n]++;
  for (PetscInt t = 0; t < moves->nsend; t++) moves->order[t] = number[moves->order[t]];
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rank that each entry of the whole pattern moves to, or -1. `isStaged` is set if one goes to neither of its ends' owners. */
static void ListDestinations(const ArrowPlacement *placement, PetscMPIInt to[], PetscInt64 *isStaged)
{
  const ArrowPattern whole = placement->handed.whole, p = placement->pattern;
  const char        *isHanded = placement->handed.isHanded;

  for (PetscInt i = 0, placed = 0; i < p->m; i++) {
    for (PetscInt e = whole->start[i]; e < whole->start[i + 1]; e++) {
      if (isHanded && isHanded[e]) {
        to[e] = ArrowOwner(p->cols->size, p->cols->range, ArrowPatternColumn(whole, whole->slot[e]));
        continue;
      }
      to[e] = placement->place[placed] == placement->rowPart[i] ? -1 : placement->place[placed];
      *isStaged |= to[e] >= 0 && to[e] != placement->colPart[p->slot[placed]];
      placed++;
    }
  }
}

static PetscErrorCode PlanMoves(const ArrowPlacement *placement, ArrowPlan plan)
{
  const ArrowPattern p = placement->handed.whole;
  PetscMPIInt       *to;
  PetscInt64         any[3] = {0, 0, -(PetscInt64)ArrowCacheBytes()};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ArrowPatternEntries(p), &to));
  ListDestinations(placement, to, &any[1]);
  PetscCall(ArrowRouteCreate(p->comm, ArrowPatternEntries(p), to, &plan->moves));
  PetscCall(PetscFree(to));
  PetscCall(NumberAsAIJ(p, &plan->moves));
  plan->keepsOwnBlock = p->isOffDiagonal;
  any[0]              = plan->moves.nsend;
  PetscCall(ArrowReduce(p->comm, MPI_MAX, 3, any));
  plan->cacheBytes = -any[2];
  plan->anyMoves   = (PetscBool)(any[0] != 0);
  plan->staged     = (PetscBool)(any[1] != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlanCreate(const ArrowPlacement *placement, PetscBool allowTrees, ArrowPlan *plan)
{
  ArrowTraffic traffic;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Plan, 0, 0, 0, 0));
  PetscCall(PetscNew(plan));
  PetscCall(PlanMoves(placement, *plan));
  PetscCall(ArrowTrafficCreate(placement, allowTrees, &traffic));
  PetscCall(ArrowExchangeCreate(placement->pattern->cols, &traffic, ARROW_SIDE_X, &(*plan)->exchange[ARROW_SIDE_X]));
  PetscCall(ArrowExchangeCreate(placement->pattern->rows, &traffic, ARROW_SIDE_Y, &(*plan)->exchange[ARROW_SIDE_Y]));
  (*plan)->cost = traffic.cost;
  /* Relays block, so every rank must finish the expand's before it starts the fold's */
  if (traffic.rounds > 1) (*plan)->staged = PETSC_TRUE;
  PetscCall(ArrowTrafficDestroy(&traffic));
  PetscCall(PetscLogEventEnd(ARROW_Plan, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlanDestroy(ArrowPlan *plan)
{
  PetscFunctionBegin;
  if (!*plan) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < ARROW_SIDES; side++) PetscCall(ArrowExchangeDestroy(&(*plan)->exchange[side]));
  PetscCall(ArrowRouteDestroy(&(*plan)->moves));
  PetscCall(PetscFree(*plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ArrowPlanMemory(ArrowPlan plan)
{
  size_t integers = (size_t)plan->moves.nsend;

  /* PetscSF keeps four integers for each leaf and one for each root, beside our one for each */
  for (int side = 0; side < ARROW_SIDES; side++)
    integers += 5 * (size_t)ArrowExchangeGhosts(&plan->exchange[side]) + 2 * (size_t)ArrowExchangeOutbox(&plan->exchange[side]);
  return integers * sizeof(PetscInt);
}
