/* Finds the separators of a dissection, and knows their tree. */
#include "factor/dissection.h"
#include "partition/cells.h"

/* The parts below a separator, or a block's alone */
typedef struct {
  PetscMPIInt first, end;
} Span;

/* As partitioners halve them. It is also the rank of the span's front. */
static PetscMPIInt Middle(Span span)
{
  return span.end - span.first > 1 ? span.first + (span.end - span.first + 1) / 2 : span.first;
}

/* The smallest span of the tree that has the parts from `least` to `greatest`. It may also tell the way there. */
static Span Enclose(PetscMPIInt parts, PetscInt least, PetscInt greatest, PetscMPIInt *parent, int *depth)
{
  Span span = {0, parts};

  while (span.end - span.first > 1 && (greatest < Middle(span) || least >= Middle(span))) {
    if (parent) *parent = Middle(span);
    if (depth) ++*depth;
    span = greatest < Middle(span) ? (Span){span.first, Middle(span)} : (Span){Middle(span), span.end};
  }
  return span;
}

static PetscBool Exists(PetscMPIInt parts, PetscMPIInt rank, int kind)
{
  return (PetscBool)(rank < parts && (rank || kind == ARROW_BLOCK));
}

static Span SpanOfFront(PetscMPIInt parts, PetscMPIInt rank, int kind, PetscMPIInt *parent, int *depth)
{
  return Enclose(parts, rank - (kind == ARROW_SEPARATOR), rank, parent, depth);
}

int ArrowSeparatorDepth(const ArrowDissection *d)
{
  int depth = 0;

  if (Exists(d->parts, ArrowRank(d->comm), ARROW_SEPARATOR)) (void)SpanOfFront(d->parts, ArrowRank(d->comm), ARROW_SEPARATOR, NULL, &depth);
  return depth;
}

static Span SpanOfPosition(const ArrowDissection *d, PetscInt position)
{
  const PetscMPIInt front = ArrowOwner(ARROW_FRONTS * d->parts, d->first, position);

  return SpanOfFront(d->parts, front / ARROW_FRONTS, front % ARROW_FRONTS, NULL, NULL);
}

PetscBool ArrowIsAbove(const ArrowDissection *d, PetscInt position, PetscInt other)
{
  const Span upper = SpanOfPosition(d, position), lower = SpanOfPosition(d, other);

  return (PetscBool)(upper.first <= lower.first && lower.end <= upper.end && upper.end - upper.first > lower.end - lower.first);
}

static void LinkFronts(ArrowDissection *d)
{
  const PetscMPIInt rank = ArrowRank(d->comm);

  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    ArrowFront *const front = &d->front[kind];

    front->own    = d->first[ARROW_FRONTS * rank + kind + 1] - d->first[ARROW_FRONTS * rank + kind];
    front->parent = -1;
    if (!Exists(d->parts, rank, kind)) continue;
    const Span span = SpanOfFront(d->parts, rank, kind, &front->parent, NULL);

    if (kind == ARROW_BLOCK) continue;
    front->children      = 2;
    front->child[0].rank = Middle((Span){span.first, rank});
    front->child[1].rank = Middle((Span){rank, span.end});
  }
}

/* Of the two ends of an edge between parts, one rises into the separator that lies between them. That is a much longer row, as it may
   stand for many edges, and otherwise always the same side, so that the separator is one layer thick. */
static PetscErrorCode ChooseFronts(ArrowPattern p, PetscMPIInt parts, PetscInt front[])
{
  enum { MUCH = 4 };
  PetscInt *part, *length;

  PetscFunctionBegin;
  PetscCall(ArrowPatternSpread(p, front, &part));
  for (PetscInt i = 0; i < p->m; i++) front[i] = ArrowPatternRowLength(p, i);
  PetscCall(ArrowPatternSpread(p, front, &length));
  for (PetscInt i = 0; i < p->m; i++) {
    PetscInt least = part[i], greatest = part[i];

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscInt s = p->slot[e];

      if (part[s] == part[i] || length[s] / MUCH > length[i] || (part[s] > part[i] && length[i] / MUCH <= length[s])) continue;
      least    = PetscMin(least, part[s]);
      greatest = PetscMax(greatest, part[s]);
    }
    front[i] = least == greatest ? ARROW_FRONTS * least + ARROW_BLOCK
                                 : ARROW_FRONTS * Middle(Enclose(parts, least, greatest, NULL, NULL)) + ARROW_SEPARATOR;
  }
  PetscCall(PetscFree(length));
  PetscCall(PetscFree(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberByFront(PetscLayout layout, const ArrowRows *rows, PetscObject owner, ArrowDissection *d, PetscBool *found)
{
  const ArrowPartitionRequest request = {.parts = d->parts, .seed = 1, .parent = owner};
  ArrowPattern                pattern;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n + 1, &d->position));
  PetscCall(ArrowPatternCreateFromRows(layout, layout, rows->start, rows->column, &pattern));
  PetscCall(ArrowPartitionByCells(pattern, &request, d->position, found));
  if (*found) PetscCall(ChooseFronts(pattern, d->parts, d->position));
  PetscCall(ArrowPatternDestroy(&pattern));
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < layout->n; i++) d->first[d->position[i] + 1]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, d->first, ARROW_FRONTS * layout->size + 1, MPIU_INT, MPI_SUM, d->comm));
  PetscCall(ArrowOffsetsByKey(d->comm, layout->n, d->position, NULL, d->position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDissect(PetscLayout layout, const ArrowRows *rows, PetscBool hasMass, PetscMPIInt parts, PetscObject owner,
                            ArrowDissection *d)
{
  PetscBool found = PETSC_TRUE;

  PetscFunctionBegin;
  *d = (ArrowDissection){.parts = parts, .hasMass = hasMass};
  PetscCall(PetscCommDuplicate(layout->comm, &d->comm, &d->tag));
  PetscCall(PetscCalloc1(ARROW_FRONTS * layout->size + 1, &d->first));
  if (parts > 1) PetscCall(NumberByFront(layout, rows, owner, d, &found));
  else d->first[ARROW_BLOCK + 1] = layout->N;
  ArrowCountsToStarts(ARROW_FRONTS * layout->size, d->first);
  if (found) LinkFronts(d);
  else PetscCall(ArrowDissectionDestroy(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDissectionDestroy(ArrowDissection *d)
{
  PetscFunctionBegin;
  for (ArrowFront *front = d->front; front < d->front + ARROW_FRONTS; front++) {
    PetscCall(ArrowAnalysisDestroy(&front->analysis));
    for (int c = 0; c < front->children; c++) PetscCall(PetscFree(front->child[c].place));
    PetscCall(PetscFree(front->above));
    PetscCall(PetscFree(front->given));
  }
  if (d->first) PetscCall(PetscCommDestroy(&d->comm));
  PetscCall(PetscFree(d->position));
  PetscCall(PetscFree(d->first));
  *d = (ArrowDissection){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
