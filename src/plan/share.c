/* A rank's share of the nonzeros, and their values. */
#include "plan/plan.h"
#include "sys/threads.h"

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

typedef struct {
  const ArrowAIJ *aij;
  const char     *leaves; /* by source, less the home block's; NULL if no entry does */
  const PetscInt *ghostColumn;
  ArrowShare     *share;
} Listing;

/* If any entry leaves, a row's place is not known beforehand, and there is only one worker */
static void ListRows(const void *context, PetscInt first, PetscInt end)
{
  const Listing   *l     = (const Listing *)context;
  const ArrowAIJ  *aij   = l->aij;
  const ArrowShare share = *l->share;
  const int        from  = share.home.start ? 1 : 0;
  PetscInt         at    = 0;

  for (int b = from; b < aij->nblocks && first < end; b++) at += aij->block[b].start[first];
  for (PetscInt i = first; i < end; i++) {
    for (int b = from; b < aij->nblocks; b++) {
      for (PetscInt t = aij->block[b].start[i]; t < aij->block[b].start[i + 1]; t++) {
        const PetscInt source = b ? aij->block[0].entries + t : t, j = aij->block[b].column[t];

        if (l->leaves && l->leaves[source - share.home.entries]) continue;
        share.row[at]      = i;
        share.column[at]   = b ? l->ghostColumn[j] : j;
        share.source[at++] = source;
      }
    }
  }
}

/* Lists the local entries that stay */
static PetscErrorCode ListStayingEntries(ArrowPlan plan, const ArrowAIJ *aij, const Localizer *columns, ArrowShare *share)
{
  const PetscInt skipped = share->home.entries, leaving = plan->moves.nsend;
  PetscInt      *ghostColumn;
  char          *leaves;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(leaving ? aij->entries - skipped : 0, &leaves, aij->nghost, &ghostColumn));
  for (PetscInt t = 0; t < leaving; t++) leaves[plan->moves.order[t] - skipped] = 1;
  for (PetscInt g = 0; g < aij->nghost; g++) PetscCall(Localize(columns, aij->ghost[g], &ghostColumn[g]));
  ArrowAIJRunRows(aij, leaving ? 1 : share->workers, ListRows, &(Listing){aij, leaving ? leaves : NULL, ghostColumn, share});
  share->sorted = share->count = aij->entries - skipped - leaving;
  if (aij->nghost) {
    for (PetscInt e = 0; e < share->count; e++)
      PetscCheck(share->column[e] >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
                 "The off-diagonal block gained a column without an assembly of the whole matrix");
  }
  PetscCall(PetscFree2(leaves, ghostColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ArrowAIJ *aij;
  PetscLayout     rows, cols;
} Matrix;

/* The global row and column of each source. Sources mostly ascend, so a row is mostly the last one or a close successor. */
static void PackCoordinates(const void *context, PetscInt n, const PetscInt sources[], void *packed)
{
  enum { CLOSE = 16 };
  const Matrix   *matrix = (const Matrix *)context;
  const ArrowAIJ *aij    = matrix->aij;
  const PetscInt  m      = matrix->rows->n;
  PetscInt       *pair = (PetscInt *)packed, i = 0;

  for (PetscInt t = 0; t < n; t++) {
    const int       b     = sources[t] >= aij->block[0].entries;
    const PetscInt *start = aij->block[b].start, e = b ? sources[t] - aij->block[0].entries : sources[t], j = aij->block[b].column[e];

    if (e < start[i] || e >= start[PetscMin(i + CLOSE, m)]) i = ArrowOwner((PetscMPIInt)m, start, e);
    while (e >= start[i + 1]) i++;
    *pair++ = matrix->rows->rstart + i;
    *pair++ = b ? aij->ghost[j] : matrix->cols->rstart + j;
  }
}

static void PackValues(const void *context, PetscInt n, const PetscInt sources[], void *packed)
{
  for (PetscInt t = 0; t < n; t++) ((PetscScalar *)packed)[t] = ArrowValueOf((const ArrowValues *)context, sources[t]);
}

PetscErrorCode ArrowShareCreate(ArrowPlan plan, Mat A, PetscBool transpose, PetscBool takesHome, int threads, ArrowShare *share)
{
  ArrowAIJ  aij;
  Localizer rows, columns;
  PetscInt *arrived = NULL, total;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscIntSumError(aij.entries, plan->moves.nrecv, &total));
  *share = (ArrowShare){.m = A->rmap->n, .n = A->cmap->n, .expand = &plan->exchange[ARROW_SIDE_X], .fold = &plan->exchange[ARROW_SIDE_Y]};
  share->workers = ArrowWorkersFor(threads, (double)(total - plan->moves.nsend) + (double)share->m);
  if (takesHome && !transpose && plan->keepsOwnBlock) share->home = aij.block[0];
  total -= share->home.entries;
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->row));
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->column));
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->source));
  PetscCall(LocalizerCreate(A->rmap, share->fold, &rows));
  PetscCall(LocalizerCreate(A->cmap, share->expand, &columns));
  PetscCall(ListStayingEntries(plan, &aij, &columns, share));
  if (plan->anyMoves)
    PetscCall(ArrowRouteForwardBy(&plan->moves, 2 * sizeof(PetscInt), PackCoordinates, &(Matrix){&aij, A->rmap, A->cmap}, &arrived));
  for (size_t t = 0; arrived && t < (size_t)plan->moves.nrecv; t++) {
    PetscCall(Localize(&rows, arrived[2 * t], &share->row[share->count]));
    PetscCall(Localize(&columns, arrived[2 * t + 1], &share->column[share->count]));
    share->source[share->count++] = aij.entries + (PetscInt)t;
  }
  if (transpose)
    *share = (ArrowShare){share->n,      share->m, share->fold, share->expand, share->count, share->column, share->row,
                          share->source, {0},      0,           share->workers};
  PetscCall(PetscHMapIDestroy(&rows.ghosts));
  PetscCall(PetscHMapIDestroy(&columns.ghosts));
  PetscCall(PetscFree(arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ArrowShare *share;
  PetscInt          rows;
  ArrowShareFn     *run;
  const void       *context;
} EntryLoop;

static size_t NextCut(const EntryLoop *loop, size_t e)
{
  const PetscInt *row = loop->share->row;

  if (!e) return 0;
  const PetscInt firstOfRun = row[e - 1] - row[e - 1] % loop->rows;

  while (e < (size_t)loop->share->sorted && row[e] - firstOfRun < loop->rows) e++;
  return e;
}

static void RunSortedEntries(const void *context, int worker, size_t first, size_t end)
{
  const EntryLoop *loop = (const EntryLoop *)context;

  loop->run(loop->context, worker, NextCut(loop, first), NextCut(loop, end));
}

void ArrowShareRunEntries(const ArrowShare *share, PetscInt rows, ArrowShareFn *run, const void *context)
{
  ArrowRunShares(share->workers, share->sorted, RunSortedEntries, &(EntryLoop){share, rows, run, context});
  run(context, share->workers, share->sorted, share->count);
}

PetscErrorCode ArrowShareDestroy(ArrowShare *share)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(share->row));
  PetscCall(PetscFree(share->column));
  PetscCall(PetscFree(share->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlanGetValues(ArrowPlan plan, Mat A, ArrowValues *values)
{
  ArrowAIJ aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  *values =
    (ArrowValues){.own = aij.block[0].value, .other = aij.block[1].value, .firstOther = aij.block[0].entries, .firstArrived = aij.entries};
  if (plan->anyMoves) PetscCall(ArrowRouteForwardBy(&plan->moves, sizeof(PetscScalar), PackValues, values, &values->arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}
