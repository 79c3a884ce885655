/* Builds a plan from a placement, and each rank's share of the nonzeros from the plan. */
#include "plan/plan.h"
#include "sys/aij.h"
#include "sys/log.h"

static PetscErrorCode PlanMoves(const ArrowPlacement *placement, ArrowPlan plan)
{
  const ArrowPattern p = placement->pattern;
  PetscMPIInt       *to;
  PetscInt64         any[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ArrowPatternEntries(p), &to));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      to[e] = placement->place[e] == placement->rowPart[i] ? -1 : placement->place[e];
      any[0] |= to[e] >= 0;
      any[1] |= to[e] >= 0 && to[e] != placement->colPart[p->slot[e]];
    }
  }
  PetscCall(ArrowRouteCreate(p->comm, ArrowPatternEntries(p), to, &plan->moves));
  PetscCall(ArrowReduce(p->comm, MPI_MAX, 2, any));
  plan->anyMoves = (PetscBool)(any[0] != 0);
  plan->staged   = (PetscBool)(any[1] != 0);
  PetscCall(PetscFree(to));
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

/* Maps global numbers to a side's local rows and ghosts */
typedef struct {
  PetscLayout layout;
  PetscHMapI  ghosts;
} Localizer;

static PetscErrorCode LocalizerCreate(PetscLayout layout, const ArrowExchange *exchange, Localizer *localizer)
{
  localizer->layout = layout;
  return ArrowExchangeMapGhosts(exchange, layout->n, &localizer->ghosts);
}

/* -1 for a row that does not come here */
static inline PetscErrorCode Localize(const Localizer *localizer, PetscInt global, PetscInt *local)
{
  PetscFunctionBeginHot;
  if (ArrowOwns(localizer->layout, global)) *local = global - localizer->layout->rstart;
  else PetscCall(PetscHMapIGet(localizer->ghosts, global, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the local entries that stay, and packs the global coordinates of those that move */
static PetscErrorCode SplitEntries(ArrowPlan plan, ArrowPattern p, const Localizer *columns, PetscInt packed[], ArrowShare *share)
{
  PetscInt *leaves, *ghostColumn;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(ArrowPatternEntries(p), &leaves, p->nghost, &ghostColumn));
  for (PetscInt t = 0; t < plan->moves.nsend; t++) leaves[plan->moves.order[t]] = t + 1;
  for (PetscInt g = 0; g < p->nghost; g++) PetscCall(Localize(columns, p->ghost[g], &ghostColumn[g]));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (leaves[e]) {
        packed[2 * (size_t)leaves[e] - 2] = p->rows->rstart + i;
        packed[2 * (size_t)leaves[e] - 1] = ArrowPatternColumn(p, p->slot[e]);
        continue;
      }
      share->row[share->count]    = i;
      share->column[share->count] = p->slot[e] < p->n ? p->slot[e] : ghostColumn[p->slot[e] - p->n];
      PetscCheck(share->column[share->count] >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
                 "The off-diagonal block gained a column without an assembly of the whole matrix");
      share->source[share->count++] = e;
    }
  }
  PetscCall(PetscFree2(leaves, ghostColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowShareCreate(ArrowPlan plan, Mat A, PetscBool transpose, ArrowShare *share)
{
  ArrowPattern p;
  Localizer    rows, columns;
  PetscInt    *packed, *arrived = NULL, total;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreate(A, &p));
  PetscCall(PetscIntSumError(ArrowPatternEntries(p), plan->moves.nrecv, &total));
  *share = (ArrowShare){.m = p->m, .n = p->n, .expand = &plan->exchange[ARROW_SIDE_X], .fold = &plan->exchange[ARROW_SIDE_Y]};
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->row));
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->column));
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->source));
  PetscCall(PetscMalloc1(2 * (size_t)plan->moves.nsend + 1, &packed));
  PetscCall(LocalizerCreate(p->rows, share->fold, &rows));
  PetscCall(LocalizerCreate(p->cols, share->expand, &columns));
  PetscCall(SplitEntries(plan, p, &columns, packed, share));
  if (plan->anyMoves) PetscCall(ArrowRouteForwardPacked(&plan->moves, 2 * sizeof(PetscInt), packed, &arrived));
  for (size_t t = 0; arrived && t < (size_t)plan->moves.nrecv; t++) {
    PetscCall(Localize(&rows, arrived[2 * t], &share->row[share->count]));
    PetscCall(Localize(&columns, arrived[2 * t + 1], &share->column[share->count]));
    share->source[share->count++] = ArrowPatternEntries(p) + (PetscInt)t;
  }
  if (transpose)
    *share = (ArrowShare){share->n, share->m, share->fold, share->expand, share->count, share->column, share->row, share->source};
  PetscCall(PetscHMapIDestroy(&rows.ghosts));
  PetscCall(PetscHMapIDestroy(&columns.ghosts));
  PetscCall(PetscFree(arrived));
  PetscCall(PetscFree(packed));
  PetscCall(ArrowPatternDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowShareDestroy(ArrowShare *share)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(share->row));
  PetscCall(PetscFree(share->column));
  PetscCall(PetscFree(share->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlanGetValues(ArrowPlan plan, Mat A, PetscScalar *values[])
{
  ArrowAIJ     aij;
  PetscScalar *arrived;

  PetscFunctionBegin;
  PetscCall(ArrowAIJCopyValues(A, plan->moves.nrecv, values));
  if (!plan->anyMoves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(ArrowRouteForward(&plan->moves, sizeof(PetscScalar), *values, &arrived));
  PetscCall(PetscArraycpy(*values + aij.entries, arrived, plan->moves.nrecv));
  PetscCall(PetscFree(arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}
