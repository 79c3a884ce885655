/* DIMACS and PACE graphs: a line "p PROBLEM VERTICES EDGES", then arcs "a U V WEIGHT", or undirected edges "e U V" or "U V". */
#include "io/formats/formats.h"

static PetscBool IsRemark(ArrowSpan line)
{
  return ArrowSpanIs(ArrowTakeWord(&line), "c");
}

PetscBool ArrowFindDimacsProblem(ArrowText *text, PetscInt64 sizes[2])
{
  ArrowSpan line;

  do {
    if (!ArrowTextNextRecord(text, &line)) return PETSC_FALSE;
  } while (IsRemark(line));
  const ArrowSpan mark = ArrowTakeWord(&line), problem = ArrowTakeWord(&line), vertices = ArrowTakeWord(&line),
                  edges = ArrowTakeWord(&line);

  return (PetscBool)(ArrowSpanIs(mark, "p") && problem.at < problem.end && ArrowParseCount(vertices, &sizes[0]) &&
                     ArrowParseCount(edges, &sizes[1]) && line.at == line.end);
}

typedef struct {
  PetscInt64 arcs, edges, weighted;
} Counts;

static PetscErrorCode AddLine(ArrowText *text, ArrowSpan line, Counts *counts, ArrowEntries *entries)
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
  counts->weighted += word.at < word.end;
  counts->arcs += isArc;
  counts->edges += !isArc;
  PetscCall(ArrowEntriesAdd(entries, ends[0] - 1, ends[1] - 1, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseDimacs(ArrowText *text, ArrowEntries *entries)
{
  ArrowSource *const source   = text->source;
  PetscInt64         sizes[2] = {0, 0};
  Counts             mine     = {0};
  ArrowSpan          line;

  PetscFunctionBegin;
  if (!ArrowFindDimacsProblem(text, sizes)) ArrowSourceFail(source, text->line, "expected DIMACS's line 'p PROBLEM VERTICES EDGES'");
  PetscCall(ArrowSourceCheckSizes(source, text->line, sizes[0], sizes[0], (double)sizes[1]));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  entries->rows = entries->columns = (PetscInt)sizes[0];
  ArrowTextSplit(text);
  while (ArrowTextNextRecord(text, &line)) {
    if (!IsRemark(line)) PetscCall(AddLine(text, line, &mine, entries));
  }
  PetscCall(ArrowTextFinish(text));
  PetscInt64 sums[] = {mine.arcs, mine.edges, mine.weighted};

  PetscCall(ArrowReduce(source->comm, MPI_SUM, 3, sums));
  if (sums[0] && sums[1]) ArrowSourceFail(source, 0, "it mixes arcs with undirected edges");
  if (sums[0] + sums[1] != sizes[1])
    ArrowSourceFail(source, 0, "it has %" PetscInt64_FMT " edges, and its 'p' line promises %" PetscInt64_FMT, sums[0] + sums[1], sizes[1]);
  entries->isUndirected = (PetscBool)!sums[0];
  entries->repeats      = sums[2] ? ARROW_REPEATS_SUM : ARROW_REPEATS_LARGEST;
  PetscFunctionReturn(PETSC_SUCCESS);
}
