/* A rank's share of the nonzeros, and their values. */
#include "plan/plan.h"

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
static PetscErrorCode SplitEntries(ArrowPlan plan, Mat A, const ArrowAIJ *aij, const Localizer *columns, PetscInt packed[],
                                   ArrowShare *share)
{
  const PetscInt skipped = share->home.entries;
  PetscInt      *leaves, *ghostColumn;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(plan->moves.nsend ? aij->entries - skipped : 0, &leaves, aij->nghost, &ghostColumn));
  for (PetscInt t = 0; t < plan->moves.nsend; t++) leaves[plan->moves.order[t] - skipped] = t + 1;
  for (PetscInt g = 0; g < aij->nghost; g++) PetscCall(Localize(columns, aij->ghost[g], &ghostColumn[g]));
  for (PetscInt i = 0; i < share->m; i++) {
    for (int b = share->home.start ? 1 : 0; b < aij->nblocks; b++) {
      for (PetscInt t = aij->block[b].start[i]; t < aij->block[b].start[i + 1]; t++) {
        const PetscInt source = b ? aij->block[0].entries + t : t, j = aij->block[b].column[t];
        const size_t   leaving = plan->moves.nsend ? leaves[source - skipped] : 0;

        if (leaving) {
          packed[2 * leaving - 2] = A->rmap->rstart + i;
          packed[2 * leaving - 1] = b ? aij->ghost[j] : A->cmap->rstart + j;
          continue;
        }
        share->row[share->count]    = i;
        share->column[share->count] = b ? ghostColumn[j] : j;
        PetscCheck(share->column[share->count] >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
                   "The off-diagonal block gained a column without an assembly of the whole matrix");
        share->source[share->count++] = source;
      }
    }
  }
  PetscCall(PetscFree2(leaves, ghostColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowShareCreate(ArrowPlan plan, Mat A, PetscBool transpose, PetscBool takesHome, ArrowShare *share)
{
  ArrowAIJ  aij;
  Localizer rows, columns;
  PetscInt *packed, *arrived = NULL, total;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscIntSumError(aij.entries, plan->moves.nrecv, &total));
  *share = (ArrowShare){.m = A->rmap->n, .n = A->cmap->n, .expand = &plan->exchange[ARROW_SIDE_X], .fold = &plan->exchange[ARROW_SIDE_Y]};
  if (takesHome && !transpose && plan->keepsOwnBlock) share->home = aij.block[0];
  total -= share->home.entries;
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->row));
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->column));
  PetscCall(PetscMalloc1(total - plan->moves.nsend, &share->source));
  PetscCall(PetscMalloc1(2 * (size_t)plan->moves.nsend + 1, &packed));
  PetscCall(LocalizerCreate(A->rmap, share->fold, &rows));
  PetscCall(LocalizerCreate(A->cmap, share->expand, &columns));
  PetscCall(SplitEntries(plan, A, &aij, &columns, packed, share));
  if (plan->anyMoves) PetscCall(ArrowRouteForwardPacked(&plan->moves, 2 * sizeof(PetscInt), packed, &arrived));
  for (size_t t = 0; arrived && t < (size_t)plan->moves.nrecv; t++) {
    PetscCall(Localize(&rows, arrived[2 * t], &share->row[share->count]));
    PetscCall(Localize(&columns, arrived[2 * t + 1], &share->column[share->count]));
    share->source[share->count++] = aij.entries + (PetscInt)t;
  }
  if (transpose)
    *share = (ArrowShare){share->n, share->m, share->fold, share->expand, share->count, share->column, share->row, share->source, {0}};
  PetscCall(PetscHMapIDestroy(&rows.ghosts));
  PetscCall(PetscHMapIDestroy(&columns.ghosts));
  PetscCall(PetscFree(arrived));
  PetscCall(PetscFree(packed));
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

PetscErrorCode ArrowPlanGetValues(ArrowPlan plan, Mat A, ArrowValues *values)
{
  ArrowAIJ     aij;
  PetscScalar *packed;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  *values = (ArrowValues){aij.block[0].value, aij.block[1].value, NULL, aij.block[0].entries, aij.entries};
  if (!plan->anyMoves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(plan->moves.nsend + 1, &packed));
  for (PetscInt t = 0; t < plan->moves.nsend; t++) packed[t] = ArrowValueOf(values, plan->moves.order[t]);
  PetscCall(ArrowRouteForwardPacked(&plan->moves, sizeof(PetscScalar), packed, &values->arrived));
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
