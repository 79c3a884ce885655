#include "sys/pattern.h"
#include "sys/aij.h"

static PetscErrorCode PatternNew(PetscLayout rows, PetscLayout cols, ArrowPattern *pattern)
{
  ArrowPattern p;

  PetscFunctionBegin;
  PetscCall(PetscNew(&p));
  PetscCall(PetscLayoutReference(rows, &p->rows));
  PetscCall(PetscLayoutReference(cols, &p->cols));
  p->comm = rows->comm;
  p->m    = rows->n;
  p->n    = cols->n;
  PetscCall(PetscCalloc1(p->m + 1, &p->start));
  *pattern = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBlocks(Mat A, int firstBlock, ArrowPattern *pattern)
{
  ArrowAIJ     aij;
  ArrowPattern p;
  PetscInt     e = 0;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PatternNew(A->rmap, A->cmap, &p));
  p->nghost       = aij.nghost;
  p->borrowsGhost = (PetscBool)(firstBlock > 0);
  if (p->borrowsGhost) p->ghost = (PetscInt *)aij.ghost;
  else {
    PetscCall(PetscMalloc1(p->nghost, &p->ghost));
    PetscCall(PetscArraycpy(p->ghost, aij.ghost, p->nghost));
  }
  p->isOffDiagonal = (PetscBool)(firstBlock > 0);
  p->leftOut       = firstBlock ? aij.block[0].entries : 0;
  PetscCall(PetscMalloc1(aij.entries - p->leftOut, &p->slot));
  for (PetscInt i = 0; i < p->m; i++) {
    for (int b = firstBlock; b < aij.nblocks; b++) {
      const ArrowAIJBlock *block = &aij.block[b];

      for (PetscInt t = block->start[i]; t < block->start[i + 1]; t++) p->slot[e++] = block->column[t] + (b ? p->n : 0);
    }
    p->start[i + 1] = e;
  }
  *pattern = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternCreate(Mat A, ArrowPattern *pattern)
{
  return ReadBlocks(A, 0, pattern);
}

PetscErrorCode ArrowPatternCreateOffDiagonal(Mat A, ArrowPattern *pattern)
{
  return ReadBlocks(A, 1, pattern);
}

/* Turns the global columns in slot[] into slots */
static PetscErrorCode NumberColumns(ArrowPattern p)
{
  const PetscInt entries = ArrowPatternEntries(p);
  PetscInt      *ghost;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(entries, &ghost));
  for (PetscInt e = 0; e < entries; e++) ghost[e] = ArrowOwns(p->cols, p->slot[e]) ? PETSC_MIN_INT : p->slot[e];
  PetscCall(ArrowNumberKeys(entries, ghost, ghost, &p->nghost, &p->ghost));
  for (PetscInt e = 0; e < entries; e++) p->slot[e] = ghost[e] < 0 ? p->slot[e] - p->cols->rstart : p->n + ghost[e];
  PetscCall(PetscFree(ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternCreateFromRows(PetscLayout rows, PetscLayout cols, const PetscInt start[], const PetscInt column[],
                                          ArrowPattern *pattern)
{
  PetscFunctionBegin;
  PetscCall(PatternNew(rows, cols, pattern));
  PetscCall(PetscArraycpy((*pattern)->start, start, rows->n + 1));
  PetscCall(PetscMalloc1(start[rows->n], &(*pattern)->slot));
  PetscCall(PetscArraycpy((*pattern)->slot, column, start[rows->n]));
  PetscCall(NumberColumns(*pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropRepeats(ArrowPattern p)
{
  PetscInt *lastRow, kept = 0, e = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost, &lastRow));
  for (PetscInt i = 0; i < p->m; i++) {
    for (; e < p->start[i + 1]; e++) {
      const PetscInt s = p->slot[e];

      p->slot[kept] = s;
      kept += lastRow[s] != i + 1;
      lastRow[s] = i + 1;
    }
    p->start[i + 1] = kept;
  }
  PetscCall(PetscFree(lastRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternCreateFromPairs(PetscLayout rows, PetscLayout cols, ArrowList *pairs, ArrowPattern *pattern)
{
  ArrowPattern p;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(PetscIntCast((PetscInt64)(pairs->count / 2), &n));
  PetscCall(ArrowSendToOwners(rows, 2, &n, &pairs->items));
  PetscCall(PatternNew(rows, cols, &p));
  PetscCall(PetscMalloc1(n, &p->slot));
  for (size_t t = 0; t < (size_t)n; t++) p->start[pairs->items[2 * t] - rows->rstart + 1]++;
  ArrowCountsToStarts(p->m, p->start);
  for (size_t t = 0; t < (size_t)n; t++) p->slot[p->start[pairs->items[2 * t] - rows->rstart]++] = pairs->items[2 * t + 1];
  ArrowRewindStarts(p->m, p->start);
  PetscCall(PetscFree(pairs->items));
  PetscCall(NumberColumns(p));
  PetscCall(DropRepeats(p));
  *pattern = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern of the transpose, for the entries off the diagonal that `use` marks */
static PetscErrorCode CreateMirror(ArrowPattern p, const char use[], ArrowPattern *mirror)
{
  ArrowList away = {0};
  PetscInt  n, *start, *slot;

  PetscFunctionBegin;
  PetscCall(PatternNew(p->rows, p->cols, mirror));
  start = (*mirror)->start;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscInt s = p->slot[e];

      if (s == i || (use && !use[e])) continue;
      if (s < p->n) start[s + 1]++;
      else PetscCall(ArrowListAppend(&away, 2, (PetscInt[]){p->ghost[s - p->n], p->rows->rstart + i}));
    }
  }
  n = (PetscInt)(away.count / 2);
  PetscCall(ArrowSendToOwners(p->rows, 2, &n, &away.items));
  for (size_t t = 0; t < (size_t)n; t++) start[away.items[2 * t] - p->rows->rstart + 1]++;
  ArrowCountsToStarts(p->m, start);
  PetscCall(PetscMalloc1(start[p->m], &slot));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (p->slot[e] != i && p->slot[e] < p->n && (!use || use[e])) slot[start[p->slot[e]]++] = p->rows->rstart + i;
    }
  }
  for (size_t t = 0; t < (size_t)n; t++) slot[start[away.items[2 * t] - p->rows->rstart]++] = away.items[2 * t + 1];
  ArrowRewindStarts(p->m, start);
  (*mirror)->slot = slot;
  PetscCall(PetscFree(away.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternCreateGraph(ArrowPattern pattern, const char use[], ArrowPattern *graph)
{
  ArrowPattern mirror, g;
  PetscInt     most, count = 0;

  PetscFunctionBegin;
  PetscCall(CreateMirror(pattern, use, &mirror));
  PetscCall(PatternNew(pattern->rows, pattern->cols, &g));
  PetscCall(PetscIntSumError(ArrowPatternEntries(pattern), ArrowPatternEntries(mirror), &most));
  PetscCall(PetscMalloc1(most, &g->slot));
  for (PetscInt i = 0; i < g->m; i++) {
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) {
      if (pattern->slot[e] != i && (!use || use[e])) g->slot[count++] = ArrowPatternColumn(pattern, pattern->slot[e]);
    }
    for (PetscInt e = mirror->start[i]; e < mirror->start[i + 1]; e++) g->slot[count++] = mirror->slot[e];
    g->start[i + 1] = count;
  }
  PetscCall(ArrowPatternDestroy(&mirror));
  PetscCall(NumberColumns(g));
  PetscCall(DropRepeats(g));
  *graph = g;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternCreateWithout(ArrowPattern pattern, const char drop[], ArrowPattern *rest)
{
  ArrowPattern p;
  PetscInt     count = 0;

  PetscFunctionBegin;
  PetscCall(PatternNew(pattern->rows, pattern->cols, &p));
  p->isOffDiagonal = pattern->isOffDiagonal;
  p->leftOut       = pattern->leftOut;
  for (PetscInt e = 0; e < ArrowPatternEntries(pattern); e++) count += !drop[e];
  PetscCall(PetscMalloc1(count, &p->slot));
  count = 0;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) {
      if (!drop[e]) p->slot[count++] = ArrowPatternColumn(pattern, pattern->slot[e]);
    }
    p->start[i + 1] = count;
  }
  PetscCall(NumberColumns(p));
  *rest = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternPermute(ArrowPattern pattern, const PetscInt position[], PetscLayout layout, ArrowPattern *permuted)
{
  ArrowList pairs = {.count = 2 * (size_t)ArrowPatternEntries(pattern)};
  PetscInt *bySlot;

  PetscFunctionBegin;
  PetscCall(ArrowPatternSpread(pattern, position, &bySlot));
  PetscCall(PetscMalloc1(pairs.count, &pairs.items));
  for (PetscInt i = 0; i < pattern->m; i++) {
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) {
      pairs.items[2 * (size_t)e]     = position[i];
      pairs.items[2 * (size_t)e + 1] = bySlot[pattern->slot[e]];
    }
  }
  PetscCall(PetscFree(bySlot));
  PetscCall(ArrowPatternCreateFromPairs(layout, layout, &pairs, permuted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternDestroy(ArrowPattern *pattern)
{
  PetscFunctionBegin;
  if (!*pattern) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&(*pattern)->halo));
  PetscCall(PetscLayoutDestroy(&(*pattern)->rows));
  PetscCall(PetscLayoutDestroy(&(*pattern)->cols));
  PetscCall(PetscFree((*pattern)->start));
  PetscCall(PetscFree((*pattern)->slot));
  if (!(*pattern)->borrowsGhost) PetscCall(PetscFree((*pattern)->ghost));
  PetscCall(PetscFree(*pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpHalo(ArrowPattern p)
{
  PetscFunctionBegin;
  if (p->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(p->comm, &p->halo));
  PetscCall(PetscSFSetGraphLayout(p->halo, p->cols, p->nghost, NULL, PETSC_COPY_VALUES, p->ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternSpread(ArrowPattern pattern, const PetscInt owned[], PetscInt *bySlot[])
{
  PetscFunctionBegin;
  PetscCall(SetUpHalo(pattern));
  PetscCall(PetscMalloc1(pattern->n + pattern->nghost + 1, bySlot));
  PetscCall(PetscArraycpy(*bySlot, owned, pattern->n));
  PetscCall(PetscSFBcastBegin(pattern->halo, MPIU_INT, owned, *bySlot + pattern->n, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(pattern->halo, MPIU_INT, owned, *bySlot + pattern->n, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternCollect(ArrowPattern pattern, MPI_Op op, PetscInt bySlot[])
{
  PetscFunctionBegin;
  PetscCall(SetUpHalo(pattern));
  PetscCall(PetscSFReduceBegin(pattern->halo, MPIU_INT, bySlot + pattern->n, bySlot, op));
  PetscCall(PetscSFReduceEnd(pattern->halo, MPIU_INT, bySlot + pattern->n, bySlot, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternIsGraph(ArrowPattern pattern, PetscBool *isGraph)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutCompare(pattern->rows, pattern->cols, isGraph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPatternFingerprint(ArrowPattern pattern, uint64_t *fingerprint)
{
  PetscFunctionBegin;
  *fingerprint = 0;
  for (PetscInt i = 0; i < pattern->m; i++) {
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) {
      *fingerprint += ArrowHashPair((uint64_t)pattern->rows->rstart + i, (uint64_t)ArrowPatternColumn(pattern, pattern->slot[e]));
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fingerprint, 1, MPI_UINT64_T, MPI_SUM, pattern->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
