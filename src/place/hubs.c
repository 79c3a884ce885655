/* Hands the long rows to their columns' owners before any planning, so that a hub does not sink the rank that owns it.

   A row's entries in the columns of one other part are a *stretch*. A block between two parts gives up its long stretches if they
   have many more columns to themselves than there are stretches. Any good cover would take those rows, and the block then moves
   less than under AIJ. The planner never sees these entries, so they cost a few bytes each. */
#include "place/placement.h"

enum { LONG_STRETCH = 1024, COLUMNS_A_STRETCH = 64 };

typedef enum { UNUSED, ONLY_IN_LONG, IN_SHORT } ColumnUse;

typedef struct {
  ArrowPattern pattern;
  ArrowParts   parts;
  char        *isHanded;
  char        *use;             /* by slot: a ColumnUse among the current part's rows */
  PetscInt    *length;          /* by part: of the current row's stretch; 0 between rows */
  PetscInt    *stretches, *own; /* by part: the long stretches of the current part's block, and the columns that only they use */
  ArrowList    found;           /* the row, length and owner of each stretch that is handed over */
} Scan;

static inline PetscMPIInt BlockOf(const Scan *scan, PetscInt e)
{
  return ArrowOwner(scan->parts.count, scan->parts.cols, ArrowPatternColumn(scan->pattern, scan->pattern->slot[e]));
}

static inline PetscBool IsLong(ArrowPattern p, PetscInt row)
{
  return (PetscBool)(ArrowPatternRowLength(p, row) >= LONG_STRETCH);
}

/* Marks the entries of a row's long stretches, and counts those stretches by block */
static void MarkLongStretches(Scan *scan, PetscMPIInt home, PetscInt row)
{
  const PetscInt *start = scan->pattern->start;

  for (PetscInt e = start[row]; e < start[row + 1]; e++) scan->length[BlockOf(scan, e)]++;
  scan->length[home] = 0;
  for (PetscInt e = start[row]; e < start[row + 1]; e++) scan->isHanded[e] = (char)(scan->length[BlockOf(scan, e)] >= LONG_STRETCH);
  for (PetscMPIInt q = 0; q < scan->parts.count; q++) {
    scan->stretches[q] += scan->length[q] >= LONG_STRETCH;
    scan->length[q] = 0;
  }
}

static void CountOwnColumns(Scan *scan, PetscInt firstEntry, PetscInt endEntry)
{
  const PetscInt *slot = scan->pattern->slot;

  for (PetscInt e = firstEntry; e < endEntry; e++) scan->use[slot[e]] = UNUSED;
  for (PetscInt e = firstEntry; e < endEntry; e++) {
    if (!scan->isHanded[e]) scan->use[slot[e]] = IN_SHORT;
  }
  for (PetscInt e = firstEntry; e < endEntry; e++) {
    if (scan->use[slot[e]] != UNUSED) continue;
    scan->use[slot[e]] = ONLY_IN_LONG;
    scan->own[BlockOf(scan, e)]++;
  }
}

/* Lists a row's stretches in the blocks that gain, and unmarks the others */
static PetscErrorCode KeepStretchesThatPay(Scan *scan, PetscInt row)
{
  PetscFunctionBegin;
  for (PetscInt e = scan->pattern->start[row]; e < scan->pattern->start[row + 1]; e++) {
    const PetscMPIInt block = BlockOf(scan, e);

    if (scan->own[block] / COLUMNS_A_STRETCH < scan->stretches[block]) scan->isHanded[e] = 0;
    scan->length[block] += scan->isHanded[e];
  }
  for (PetscMPIInt q = 0; q < scan->parts.count; q++) {
    if (scan->length[q]) PetscCall(ArrowListAppend(&scan->found, 3, (PetscInt[]){row, scan->length[q], q}));
    scan->length[q] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScanPart(Scan *scan, PetscMPIInt part, PetscInt firstRow, PetscInt endRow)
{
  const ArrowPattern p         = scan->pattern;
  PetscInt           firstLong = firstRow;

  PetscFunctionBegin;
  while (firstLong < endRow && !IsLong(p, firstLong)) firstLong++;
  if (firstLong == endRow) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(scan->stretches, scan->parts.count));
  PetscCall(PetscArrayzero(scan->own, scan->parts.count));
  for (PetscInt i = firstLong; i < endRow; i++) {
    if (IsLong(p, i)) MarkLongStretches(scan, part, i);
  }
  CountOwnColumns(scan, p->start[firstRow], p->start[endRow]);
  for (PetscInt i = firstLong; i < endRow; i++) {
    if (IsLong(p, i)) PetscCall(KeepStretchesThatPay(scan, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindStretches(ArrowPattern p, ArrowParts parts, ArrowHandedRows *handed)
{
  Scan scan = {.pattern = p, .parts = parts};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ArrowPatternEntries(p), &scan.isHanded));
  PetscCall(PetscCalloc4(p->n + p->nghost, &scan.use, parts.count, &scan.length, parts.count, &scan.stretches, parts.count, &scan.own));
  for (PetscInt first = 0, end; first < p->m; first = end) {
    const PetscMPIInt part = ArrowOwner(parts.count, parts.rows, p->rows->rstart + first);

    end = parts.rows[part + 1] - p->rows->rstart;
    PetscCall(ScanPart(&scan, part, first, end));
  }
  PetscCall(PetscFree4(scan.use, scan.length, scan.stretches, scan.own));
  if (!scan.found.count) PetscCall(PetscFree(scan.isHanded));
  *handed = (ArrowHandedRows){.whole = p, .isHanded = scan.isHanded, .count = (PetscInt)(scan.found.count / 3)};
  PetscCall(PetscMalloc1(handed->count, &handed->stretches));
  for (PetscInt t = 0; t < handed->count; t++) {
    const PetscInt *found = scan.found.items + 3 * (size_t)t;

    handed->stretches[t] = (ArrowStretch){found[0], found[1], (PetscMPIInt)found[2]};
  }
  PetscCall(PetscFree(scan.found.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlacementCreateHandingHubs(ArrowPattern pattern, ArrowParts parts, ArrowPlacement *placement)
{
  ArrowHandedRows handed;
  ArrowPattern    rest = pattern;

  PetscFunctionBegin;
  PetscCall(FindStretches(pattern, parts, &handed));
  if (handed.count) PetscCall(ArrowPatternCreateWithout(pattern, handed.isHanded, &rest));
  PetscCall(ArrowPlacementCreate(rest, parts, placement));
  placement->handed = handed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
