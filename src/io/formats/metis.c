/* METIS graphs: a header, then each vertex's neighbours on a line of its own. */
#include "io/formats/formats.h"

typedef struct {
  PetscInt64 vertices, edges, line;
  PetscInt64 leading; /* sizes and weights of the vertex, which we pass over */
  PetscBool  hasWeights;
} Header;

static void ParseSizes(ArrowText *text, ArrowSpan line, Header *header)
{
  PetscInt64 field[4] = {0, 0, 0, 1};
  ArrowSpan  rest     = line;
  int        n        = 0;
  PetscBool  isNumber = PETSC_TRUE;

  header->line = text->line;
  while (n < 4 && rest.at < rest.end && isNumber) isNumber = ArrowParseCount(ArrowTakeWord(&rest), &field[n++]);
  const PetscInt64 format = field[2];

  if (n < 2 || !isNumber || rest.at < rest.end || format > 111 || format % 10 > 1 || format / 10 % 10 > 1) {
    ArrowSourceFail(text->source, text->line,
                    "expected a METIS header of vertices, edges and at most a format and a count of weights, found '%.*s'",
                    ARROW_QUOTE(line));
    return;
  }
  *header = (Header){field[0], field[1], text->line, format / 100 + (format / 10 % 10 ? PetscMin(field[3], INT32_MAX) : 0),
                     (PetscBool)(format % 10)};
  if (header->edges > text->length / 2)
    ArrowSourceFail(text->source, text->line, "the header promises %" PetscInt64_FMT " edges, more than the file can hold", header->edges);
}

static PetscErrorCode ParseVertex(ArrowText *text, const Header *header, ArrowSpan line, PetscInt64 record, ArrowEntries *entries)
{
  PetscFunctionBegin;
  for (PetscInt64 field = 0; (line.at < line.end || field < header->leading) && !text->source->failed; field++) {
    ArrowSpan  word = ArrowTakeWord(&line);
    PetscInt64 neighbour;
    double     weight = 1;

    if (field < header->leading) {
      if (!ArrowParseReal(word, '.', &weight))
        ArrowSourceFail(text->source, text->line, "expected the vertex's size or weight, found '%.*s'", ARROW_QUOTE(word));
      continue;
    }
    if (!ArrowParseCount(word, &neighbour) || neighbour < 1 || neighbour > header->vertices) {
      ArrowSourceFail(text->source, text->line, "the neighbour '%.*s' is not a whole number from 1 to %" PetscInt64_FMT, ARROW_QUOTE(word),
                      header->vertices);
      break;
    }
    if (header->hasWeights) word = ArrowTakeWord(&line);
    if (header->hasWeights && !ArrowParseReal(word, '.', &weight))
      ArrowSourceFail(text->source, text->line, "expected the edge's weight, found '%.*s'", ARROW_QUOTE(word));
    PetscCall(ArrowEntriesAdd(entries, record, neighbour - 1, weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry's row is its record's index in this share. `blanksBefore` gets, for each record, the blank lines before it. */
static PetscErrorCode ParseVertices(ArrowText *text, const Header *header, ArrowEntries *entries, ArrowList *blanksBefore,
                                    PetscInt64 *blanks)
{
  ArrowSpan line;

  PetscFunctionBegin;
  for (*blanks = 0; ArrowTextNext(text, &line);) {
    *blanks += line.at == line.end;
    if (!ArrowIsRecord(line)) continue;
    if ((PetscInt64)blanksBefore->count >= header->vertices)
      ArrowSourceFail(text->source, text->line, "more vertices than the %" PetscInt64_FMT " that the header promises", header->vertices);
    else PetscCall(ParseVertex(text, header, line, (PetscInt64)blanksBefore->count, entries));
    PetscCall(ArrowListAppend(blanksBefore, 1, (PetscInt[]){(PetscInt)PetscMin(*blanks, header->vertices)}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A blank line is a vertex without neighbours, unless the other lines are all the vertices already */
static PetscErrorCode NumberRows(ArrowText *text, const Header *header, const ArrowList *blanksBefore, PetscInt64 blanks,
                                 ArrowEntries *entries)
{
  const PetscInt64 mine[2] = {(PetscInt64)blanksBefore->count, blanks};
  PetscInt64       through[2], totals[2] = {mine[0], (PetscInt64)entries->count};
  uint64_t         asymmetry = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(mine, through, 2, MPIU_INT64, MPI_SUM, text->source->comm));
  PetscCall(ArrowReduce(text->source->comm, MPI_SUM, 2, totals));
  const PetscInt64 counted = totals[0] != header->vertices, before = through[0] - mine[0] + counted * (through[1] - mine[1]);

  for (PetscInt64 record = 0; blanksBefore->items && record < mine[0] && !text->source->failed; record++) {
    if (before + record + counted * blanksBefore->items[record] < header->vertices) continue;
    ArrowSourceFail(text->source, ArrowTextLineOfRecord(text, record),
                    "more vertices than the %" PetscInt64_FMT " that the header promises; a blank line counts as one", header->vertices);
  }
  for (size_t t = 0; blanksBefore->items && t < entries->count && !text->source->failed; t++) {
    ArrowTriple *e = &entries->triples[t];

    e->row += (PetscInt)(before + counted * blanksBefore->items[e->row]);
    asymmetry += ArrowHashPair((uint64_t)e->row, (uint64_t)e->column) - ArrowHashPair((uint64_t)e->column, (uint64_t)e->row);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &asymmetry, 1, MPI_UINT64_T, MPI_SUM, text->source->comm));
  PetscCall(ArrowSourceAgree(text->source));
  if (totals[1] != 2 * header->edges)
    ArrowSourceFail(text->source, text->lastLine,
                    "the file lists %" PetscInt64_FMT " neighbours, but the %" PetscInt64_FMT " edges of line %" PetscInt64_FMT
                    " make twice that many",
                    totals[1], header->edges, header->line);
  else if (asymmetry) ArrowSourceFail(text->source, header->line, "an edge is listed at only one of its ends");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseMetis(ArrowText *text, ArrowEntries *entries)
{
  Header     header       = {0};
  ArrowList  blanksBefore = {0};
  ArrowSpan  line;
  PetscInt64 blanks;

  PetscFunctionBegin;
  if (ArrowTextNextRecord(text, &line)) ParseSizes(text, line, &header);
  else ArrowSourceFail(text->source, PetscMax(text->line, 1), "the file ends before its header");
  PetscCall(ArrowSourceCheckSizes(text->source, header.line, header.vertices, header.vertices, 2 * (double)header.edges));
  if (text->source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  entries->rows = entries->columns = (PetscInt)header.vertices;
  ArrowTextSplit(text);
  PetscCall(ParseVertices(text, &header, entries, &blanksBefore, &blanks));
  PetscCall(ArrowTextFinish(text));
  if (!text->source->failed) PetscCall(NumberRows(text, &header, &blanksBefore, blanks, entries));
  PetscCall(PetscFree(blanksBefore.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}
