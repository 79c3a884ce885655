/* Gives each front its rows and its border, and analyses it. */
#include "factor/dissection.h"
#include "sys/numbering.h"
#include "sys/route.h"

/* The rows of a front as they arrive, with positions for columns. Entries towards the fronts below are left to their mirror images. */
typedef struct {
  PetscInt    *length, *column, entries;
  PetscScalar *value, *mass;
} Arrived;

static PetscInt FirstPosition(const ArrowDissection *d, int kind)
{
  return d->first[ARROW_FRONTS * ArrowRank(d->comm) + kind];
}

/* `column` has the positions of the rows' columns */
static PetscErrorCode DealRows(ArrowDissection *d, int kind, PetscLayout layout, const ArrowRows *rows, const PetscInt column[],
                               Arrived *arrived)
{
  PetscMPIInt *rowTo, *entryTo;
  PetscInt    *length, *given;
  ArrowRoute   route;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(rows->n, &rowTo, rows->start[rows->n], &entryTo, rows->n, &length, rows->n, &given));
  for (PetscInt i = 0; i < rows->n; i++) {
    const PetscInt    position = d->position ? d->position[i] : layout->rstart + i;
    const PetscMPIInt front    = ArrowOwner(ARROW_FRONTS * d->parts, d->first, position);

    rowTo[i]  = front % ARROW_FRONTS == kind ? front / ARROW_FRONTS : -1;
    given[i]  = layout->rstart + i;
    length[i] = 0;
    for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
      const PetscBool isInside = (PetscBool)(column[e] >= d->first[front] && column[e] < d->first[front + 1]);

      entryTo[e] = rowTo[i] >= 0 && (isInside || ArrowIsAbove(d, column[e], position)) ? rowTo[i] : -1;
      length[i] += entryTo[e] >= 0;
    }
  }
  PetscCall(PetscFree(d->front[kind].given));
  PetscCall(ArrowRouteCreate(d->comm, rows->n, rowTo, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), given, &d->front[kind].given));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), length, &arrived->length));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(ArrowRouteCreate(d->comm, rows->start[rows->n], entryTo, &route));
  PetscCall(PetscFree4(rowTo, entryTo, length, given));
  arrived->entries = route.nrecv;
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), column, &arrived->column));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscScalar), rows->value, &arrived->value));
  if (d->hasMass) PetscCall(ArrowRouteForward(&route, sizeof(PetscScalar), rows->mass, &arrived->mass));
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deal(ArrowDissection *d, PetscLayout layout, const ArrowRows *rows, Arrived arrived[ARROW_FRONTS])
{
  PetscInt *column = NULL;

  PetscFunctionBegin;
  if (d->position) {
    PetscCall(PetscMalloc1(rows->start[rows->n], &column));
    PetscCall(ArrowFetch(layout, 1, d->position, rows->start[rows->n], rows->column, column));
    PetscCall(DealRows(d, ARROW_SEPARATOR, layout, rows, column, &arrived[ARROW_SEPARATOR]));
  }
  PetscCall(DealRows(d, ARROW_BLOCK, layout, rows, d->position ? column : rows->column, &arrived[ARROW_BLOCK]));
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns positions into the front's rows */
static PetscErrorCode Localize(const ArrowFront *front, PetscInt first, PetscInt n, PetscInt positions[])
{
  PetscFunctionBegin;
  for (PetscInt t = 0, place; t < n; t++) {
    if (positions[t] >= first && positions[t] < first + front->own) positions[t] -= first;
    else {
      PetscCall(PetscFindInt(positions[t], front->border, front->above, &place));
      positions[t] = front->own + place;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOutside(const ArrowFront *front, PetscInt first, PetscInt n, const PetscInt positions[], ArrowList *outside)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < n; t++) {
    if (positions[t] < first || positions[t] >= first + front->own) PetscCall(ArrowListAppend(outside, 1, &positions[t]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A border has what the front's rows and its children's borders reach beyond the front */
static PetscErrorCode FindBorders(ArrowDissection *d, const Arrived arrived[ARROW_FRONTS])
{
  MPI_Request requests[2 * ARROW_FRONTS];
  int         sent = 0;

  PetscFunctionBegin;
  for (int kind = ARROW_BLOCK; kind >= ARROW_SEPARATOR; kind--) {
    ArrowFront *const front   = &d->front[kind];
    const PetscInt    first   = FirstPosition(d, kind);
    ArrowList         outside = {0};

    PetscCall(ListOutside(front, first, arrived[kind].entries, arrived[kind].column, &outside));
    for (ArrowChild *child = front->child; child < front->child + front->children; child++) {
      PetscCallMPI(MPI_Recv(&child->rows, 1, MPIU_INT, child->rank, d->tag, d->comm, MPI_STATUS_IGNORE));
      PetscCall(PetscMalloc1(child->rows, &child->place));
      PetscCallMPI(MPI_Recv(child->place, (PetscMPIInt)child->rows, MPIU_INT, child->rank, d->tag, d->comm, MPI_STATUS_IGNORE));
      PetscCall(ListOutside(front, first, child->rows, child->place, &outside));
    }
    PetscCall(ArrowNumberKeys((PetscInt)outside.count, outside.items, outside.items, &front->border, &front->above));
    PetscCall(PetscFree(outside.items));
    PetscCall(PetscSortInt(front->border, front->above));
    for (int c = 0; c < front->children; c++) PetscCall(Localize(front, first, front->child[c].rows, front->child[c].place));
    if (front->parent < 0) continue;
    PetscCallMPI(MPI_Isend(&front->border, 1, MPIU_INT, front->parent, d->tag, d->comm, &requests[sent++]));
    PetscCallMPI(MPI_Isend(front->above, (PetscMPIInt)front->border, MPIU_INT, front->parent, d->tag, d->comm, &requests[sent++]));
  }
  if (sent) PetscCallMPI(MPI_Waitall(sent, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry in a column of the border goes to that row, as its mirror image. Frees what has arrived. */
static PetscErrorCode CreateRows(const ArrowDissection *d, int kind, Arrived *arrived, ArrowRows *rows)
{
  const ArrowFront *front = &d->front[kind];
  const PetscInt    n     = ArrowFrontRows(front);

  PetscFunctionBegin;
  PetscCall(Localize(front, FirstPosition(d, kind), arrived->entries, arrived->column));
  PetscCall(ArrowRowsCreate(n, arrived->entries, d->hasMass, rows));
  rows->border = front->border;
  rows->dense  = kind == ARROW_BLOCK ? front->border : n;
  PetscCall(PetscArrayzero(rows->start, n + 1));
  for (PetscInt i = 0, e = 0; i < front->own; i++) {
    for (const PetscInt end = e + arrived->length[i]; e < end; e++)
      rows->start[(arrived->column[e] < front->own ? i : arrived->column[e]) + 1]++;
  }
  ArrowCountsToStarts(n, rows->start);
  for (PetscInt i = 0, e = 0; i < front->own; i++) {
    for (const PetscInt end = e + arrived->length[i]; e < end; e++) {
      const PetscInt  j          = arrived->column[e];
      const PetscBool isMirrored = (PetscBool)(j >= front->own);
      const PetscInt  at         = rows->start[isMirrored ? j : i]++;

      rows->column[at] = isMirrored ? i : j;
      rows->value[at]  = isMirrored ? PetscConj(arrived->value[e]) : arrived->value[e];
      if (d->hasMass) rows->mass[at] = isMirrored ? PetscConj(arrived->mass[e]) : arrived->mass[e];
    }
  }
  ArrowRewindStarts(n, rows->start);
  PetscCall(PetscFree(arrived->length));
  PetscCall(PetscFree(arrived->column));
  PetscCall(PetscFree(arrived->value));
  PetscCall(PetscFree(arrived->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t HashPattern(PetscLayout layout, const ArrowRows *rows)
{
  uint64_t hash = ArrowHashPair((uint64_t)layout->rstart, (uint64_t)layout->n);

  for (PetscInt i = 0; i < rows->n; i++) {
    const uint64_t ofRow = ArrowHash((uint64_t)i);

    for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) hash += ArrowHash(ofRow + (uint64_t)rows->column[e]);
  }
  return hash;
}

/* Fronts at one depth work at the same time, so only the slowest of them counts */
static PetscErrorCode CombineFills(const ArrowDissection *d, const ArrowFill mine[ARROW_FRONTS], ArrowFill *fill, double *headFlops)
{
  enum { ENTRIES, BLOCK_FLOPS, SEPARATOR_FLOPS, FIGURES = SEPARATOR_FLOPS + 32 };
  double most[FIGURES] = {mine[ARROW_BLOCK].entries + mine[ARROW_SEPARATOR].entries, mine[ARROW_BLOCK].flops};

  PetscFunctionBegin;
  most[SEPARATOR_FLOPS + ArrowSeparatorDepth(d)] = mine[ARROW_SEPARATOR].flops;
  PetscCallMPI(MPI_Allreduce(&most[ENTRIES], &fill->entries, 1, MPI_DOUBLE, MPI_SUM, d->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, FIGURES, MPI_DOUBLE, MPI_MAX, d->comm));
  *headFlops = 0;
  for (int t = SEPARATOR_FLOPS; t < FIGURES; t++) *headFlops += most[t];
  fill->flops     = most[BLOCK_FLOPS] + *headFlops;
  fill->elsewhere = fill->entries - most[ENTRIES];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFrontsAnalyse(ArrowDissection *d, PetscLayout layout, const ArrowRows *rows, ArrowFillLimit limit, ArrowFill *fill,
                                  double *headFlops)
{
  const PetscBool isAlone               = (PetscBool)(layout->size == 1);
  Arrived         arrived[ARROW_FRONTS] = {{0}};
  ArrowFill       mine[ARROW_FRONTS]    = {{0}};

  PetscFunctionBegin;
  d->pattern = HashPattern(layout, rows);
  d->threads = limit.threads;
  if (!isAlone) PetscCall(Deal(d, layout, rows, arrived));
  PetscCall(FindBorders(d, arrived));
  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    ArrowRows        dealt   = {0};
    const ArrowRows *ofFront = isAlone && kind == ARROW_BLOCK ? rows : &dealt;

    if (ofFront == &dealt) PetscCall(CreateRows(d, kind, &arrived[kind], &dealt));
    if (limit.guessesFirst && d->parts == 1) PetscCall(ArrowGuessFill(ofFront, &mine[kind]));
    if (ArrowIsWithin(mine[kind], limit.most))
      PetscCall(ArrowAnalyse(ofFront, limit.threads, limit.most, &mine[kind], &d->front[kind].analysis));
    PetscCall(ArrowRowsDestroy(&dealt));
  }
  PetscCall(CombineFills(d, mine, fill, headFlops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFrontsTakeValues(ArrowDissection *d, PetscLayout layout, const ArrowRows *rows, PetscBool *isSame)
{
  Arrived   arrived[ARROW_FRONTS] = {{0}};
  PetscBool differs               = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ArrowAnyRank(layout->comm, (PetscBool)(d->pattern != HashPattern(layout, rows)), &differs));
  *isSame = (PetscBool)!differs;
  if (differs) PetscFunctionReturn(PETSC_SUCCESS);
  if (layout->size == 1) {
    PetscCall(ArrowAnalysisTakeValues(&d->front[ARROW_BLOCK].analysis, rows));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Deal(d, layout, rows, arrived));
  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    ArrowRows dealt;

    PetscCall(CreateRows(d, kind, &arrived[kind], &dealt));
    PetscCall(ArrowAnalysisTakeValues(&d->front[kind].analysis, &dealt));
    PetscCall(ArrowRowsDestroy(&dealt));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that two ranges share, counted from the start of the first */
static void Overlap(PetscInt first, PetscInt end, PetscInt otherFirst, PetscInt otherEnd, PetscMPIInt *start, PetscMPIInt *count)
{
  *start = (PetscMPIInt)(PetscClipInterval(otherFirst, first, end) - first);
  *count = (PetscMPIInt)(PetscClipInterval(otherEnd, first, end) - first) - *start;
}

PetscErrorCode ArrowFrontsMoveRows(const ArrowDissection *d, PetscLayout layout, MPI_Datatype row, ScatterMode mode, const void *from,
                                   void *to)
{
  enum { IN_LAYOUT, IN_FRONTS };
  const PetscInt *mine   = d->first + (size_t)ARROW_FRONTS * ArrowRank(d->comm);
  const int       source = mode == SCATTER_FORWARD ? IN_LAYOUT : IN_FRONTS;
  PetscMPIInt    *start[2], *count[2];

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(layout->size, &start[0], layout->size, &count[0], layout->size, &start[1], layout->size, &count[1]));
  for (size_t r = 0; r < (size_t)layout->size; r++) {
    Overlap(layout->rstart, layout->rend, d->first[ARROW_FRONTS * r], d->first[ARROW_FRONTS * (r + 1)], &start[IN_LAYOUT][r],
            &count[IN_LAYOUT][r]);
    Overlap(mine[0], mine[ARROW_FRONTS], layout->range[r], layout->range[r + 1], &start[IN_FRONTS][r], &count[IN_FRONTS][r]);
  }
  PetscCallMPI(MPI_Alltoallv(from, count[source], start[source], row, to, count[!source], start[!source], row, d->comm));
  PetscCall(PetscFree4(start[0], count[0], start[1], count[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFrontsCreateOrder(const ArrowDissection *d, PetscLayout layout, PetscSF *order)
{
  PetscInt *held, *given, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(d->front[ARROW_SEPARATOR].own + d->front[ARROW_BLOCK].own, &held, layout->n, &given));
  for (const ArrowFront *front = d->front; front < d->front + ARROW_FRONTS; front++) {
    for (PetscInt i = 0; i < front->own; i++) held[n++] = front->given ? front->given[front->analysis.order[i]] : front->analysis.order[i];
  }
  if (layout->size > 1) PetscCall(ArrowFrontsMoveRows(d, layout, MPIU_INT, SCATTER_REVERSE, held, given));
  PetscCall(PetscSFCreate(layout->comm, order));
  PetscCall(PetscSFSetGraphLayout(*order, layout, layout->n, NULL, PETSC_COPY_VALUES, layout->size > 1 ? given : held));
  PetscCall(PetscFree2(held, given));
  PetscFunctionReturn(PETSC_SUCCESS);
}
