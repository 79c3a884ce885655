/* DIMACS and PACE graphs: a line "p PROBLEM VERTICES EDGES", then arcs "a U V WEIGHT", or undirected edges "e U V" or "U V". */
#include "io/formats/formats.h"

/* Passes over remarks too */
static PetscBool NextLine(ArrowText *text, ArrowSpan *line)
{
  while (ArrowTextNextRecord(text, line)) {
    if (!ArrowSpanIs(ArrowTakeWord(&(ArrowSpan){line->at, line->end}), "c")) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscBool ArrowFindDimacsProblem(ArrowText *text, PetscInt64 sizes[2])
{
  ArrowSpan line;

  if (!NextLine(text, &line)) return PETSC_FALSE;
  const ArrowSpan mark = ArrowTakeWord(&line), problem = ArrowTakeWord(&line), vertices = ArrowTakeWord(&line),
                  edges = ArrowTakeWord(&line);

  return (PetscBool)(ArrowSpanIs(mark, "p") && problem.at < problem.end && ArrowParseCount(vertices, &sizes[0]) &&
                     ArrowParseCount(edges, &sizes[1]) && line.at == line.end);
}

enum { ARCS, EDGES, WEIGHTED, COUNTS };

static PetscErrorCode AddLine(ArrowText *text, ArrowSpan line, PetscInt64 counts[COUNTS], ArrowEntries *entries)
{
  ArrowSpan       word    = ArrowTakeWord(&line);
  const PetscBool isArc   = ArrowSpanIs(word, "a");
  PetscInt64      ends[2] = {1, 1};
  double          weight  = 1;

  PetscFunctionBeginHot;
  /* The source and the sink of a flow, or a vertex's weight */
  if (ArrowSpanIs(word, "n")) PetscFunctionReturn(PETSC_SUCCESS);
  if (isArc || ArrowSpanIs(word, "e")) word = ArrowTakeWord(&line);
  for (int e = 0; e < 2; e++, word = ArrowTakeWord(&line)) {
    if (!ArrowParseCount(word, &ends[e]) || ends[e] < 1 || ends[e] > entries->rows)
      ArrowSourceFail(text->source, text->line, "the vertex '%.*s' is not a whole number from 1 to %" PetscInt_FMT, ARROW_QUOTE(word),
                      entries->rows);
  }
  if (word.at < word.end && (!ArrowParseReal(word, '.', &weight) || line.at < line.end))
    ArrowSourceFail(text->source, text->line, "expected two vertices and at most one weight");
  counts[WEIGHTED] += word.at < word.end;
  counts[isArc ? ARCS : EDGES]++;
  PetscCall(ArrowEntriesAdd(entries, ends[0] - 1, ends[1] - 1, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseDimacs(ArrowText *text, ArrowEntries *entries)
{
  ArrowSource *const source   = text->source;
  PetscInt64         sizes[2] = {0, 0}, sums[COUNTS] = {0};
  ArrowSpan          line;

  PetscFunctionBegin;
  if (!ArrowFindDimacsProblem(text, sizes)) ArrowSourceFail(source, text->line, "expected DIMACS's line 'p PROBLEM VERTICES EDGES'");
  PetscCall(ArrowSourceCheckSizes(source, text->line, sizes[0], sizes[0], (double)sizes[1]));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  entries->rows = entries->columns = (PetscInt)sizes[0];
  ArrowTextSplit(text);
  while (NextLine(text, &line)) PetscCall(AddLine(text, line, sums, entries));
  PetscCall(ArrowTextFinish(text));
  PetscCall(ArrowReduce(source->comm, MPI_SUM, COUNTS, sums));
  if (sums[ARCS] && sums[EDGES]) ArrowSourceFail(source, 0, "it mixes arcs with undirected edges");
  if (sums[ARCS] + sums[EDGES] != sizes[1])
    ArrowSourceFail(source, 0, "it has %" PetscInt64_FMT " edges, and its 'p' line promises %" PetscInt64_FMT, sums[ARCS] + sums[EDGES],
                    sizes[1]);
  entries->isUndirected = (PetscBool)!sums[ARCS];
  entries->repeats      = sums[WEIGHTED] ? ARROW_REPEATS_SUM : ARROW_REPEATS_LARGEST;
  PetscFunctionReturn(PETSC_SUCCESS);
}
