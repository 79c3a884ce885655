/* Edge lists. The ids are read as numbers first; if any is none, all ranks start again and read them as text. */
#include "io/text/columns.h"

typedef struct {
  ArrowText              *text;
  const ArrowSample      *sample;
  const ArrowReadOptions *options;
  ArrowColumns            columns;
  ArrowEntries           *entries;
  ArrowIds                ends;             /* two for each entry */
  ArrowList               undirected;       /* the entries whose own line says so */
  PetscBool               hasWeights;       /* on some line */
  PetscInt64              comments;         /* lines passed over */
  PetscInt64              commentLikeEdges; /* lines that start with a name such as #tag */
  PetscBool               metText;          /* where a number was expected */
} Reader;

/* From {'weight': 0.5, 'colour': 'red'}, where NumPy may have written np.float64(0.5). Empty without that key. */
static ArrowSpan FindWeightInDictionary(ArrowSpan cell)
{
  enum { KEY = sizeof("'weight':") - 1 };
  ArrowSpan value = {cell.end, cell.end};

  for (const char *c = cell.at; cell.end - c > KEY && value.at == cell.end; c++) {
    if (!memcmp(c, "'weight':", KEY) || !memcmp(c, "\"weight\":", KEY)) value.at = c + KEY;
  }
  for (value.end = value.at; value.end < cell.end && !strchr(",})", *value.end); value.end++) {
    if (*value.end == '(') value.at = value.end + 1;
  }
  return value;
}

static PetscBool ParseWeight(Reader *reader, ArrowSpan cell, double *weight)
{
  if (reader->columns.hasDictionaries && !ArrowIsEmpty(cell) && *cell.at == '{') {
    cell = FindWeightInDictionary(cell);
    if (ArrowIsEmpty(cell)) return PETSC_TRUE;
  }
  reader->hasWeights = PETSC_TRUE;
  return ArrowCellParseValue(reader->text, cell, reader->options->decimalComma, "weight", "; -read_weight_column 0 ignores weights",
                             weight);
}

static PetscErrorCode AddEnd(Reader *reader, ArrowSpan cell)
{
  PetscInt64 id = 0;

  PetscFunctionBeginHot;
  if (reader->ends.isText) PetscCall(ArrowCellAddName(reader->text, cell, &reader->ends));
  else {
    if (!ArrowCellParseId(cell, &id)) {
      /* A fraction is more likely the sign of a wrong column than a name */
      reader->metText =
        (PetscBool)(!ArrowIsEmpty(cell) &&
                    !(ArrowCellIsNumber(cell) && (memchr(cell.at, '.', cell.end - cell.at) || memchr(cell.at, ',', cell.end - cell.at))));
      ArrowSourceFail(reader->text->source, reader->text->line,
                      "the vertex id '%.*s' is not a whole number; -read_ids text takes any id, and -read_source_column and "
                      "-read_target_column choose the columns",
                      ARROW_QUOTE(cell));
    }
    PetscCall(ArrowIdsAddNumber(&reader->ends, id));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEdge(Reader *reader, const ArrowCells *cells, PetscBool endsEmpty)
{
  const ArrowColumns *const columns = &reader->columns;
  const int                 needed  = 1 + PetscMax(PetscMax(columns->source, columns->target), columns->weight);
  double                    weight  = 1;

  PetscFunctionBeginHot;
  /* A line's last cells do not count if they are empty */
  if (cells->count <= columns->weight && cells->count > PetscMax(columns->source, columns->target) &&
      (endsEmpty || !columns->isWidthFixed)) {
    ArrowSourceFail(reader->text->source, reader->text->line,
                    "the weight is empty; fill it in, or give -read_weight_column 0 to ignore weights");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (cells->count < needed || (columns->isWidthFixed && cells->count != columns->width)) {
    ArrowSourceFail(reader->text->source, reader->text->line, "expected %d fields, found %d%s",
                    columns->isWidthFixed ? PetscMax(needed, columns->width) : needed, cells->count,
                    reader->sample->records > 1 && reader->text->offset > reader->sample->record[1].end
                      ? (columns->isWidthFixed ? ARROW_IF_ADJACENCY_LIST : "")
                      : "; if the first line holds counts, give -read_header 1");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AddEnd(reader, cells->cell[columns->source]));
  PetscCall(AddEnd(reader, cells->cell[columns->target]));
  if (columns->weight >= 0) (void)ParseWeight(reader, cells->cell[columns->weight], &weight);
  if (columns->direction >= 0 && columns->direction < cells->count &&
      ArrowSpanIs(ArrowUnquote(cells->cell[columns->direction]), "undirected"))
    PetscCall(ArrowListAppend(&reader->undirected, 1, (PetscInt[]){(PetscInt)reader->entries->count}));
  PetscCall(ArrowEntriesAdd(reader->entries, 0, 0, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsCommentLikeEdge(const Reader *reader, ArrowSpan line, const ArrowCells *cells)
{
  const ArrowColumns *const columns = &reader->columns;

  if (!reader->ends.isText || cells->count != columns->width || !ArrowStartsWithTag(line)) return PETSC_FALSE;
  return (PetscBool)(columns->weight < 0 || columns->hasDictionaries ||
                     (columns->weight < cells->count && ArrowCellIsNumber(cells->cell[columns->weight])));
}

static PetscErrorCode ReadEdges(Reader *reader)
{
  ArrowText *const text      = reader->text;
  const char       separator = reader->sample->separator;
  ArrowSpan        line;
  ArrowCells       cells;

  PetscFunctionBegin;
  ArrowTableSplitAfter(text, reader->columns.header);
  while (ArrowTextNext(text, &line)) {
    const PetscBool isClosed = ArrowSplitCells(ArrowTableLine(text, separator, line), separator, 2, &cells);

    if (!cells.count && isClosed) continue;
    /* A spreadsheet puts quotes round a comment too */
    if (ArrowIsComment(line) ? !IsCommentLikeEdge(reader, line, &cells) : cells.count == 1 && ArrowIsComment(ArrowUnquote(cells.cell[0]))) {
      reader->comments++;
      continue;
    }
    reader->commentLikeEdges += ArrowIsComment(line);
    if (isClosed) PetscCall(AddEdge(reader, &cells, ArrowEndsInEmptyCell(line, separator)));
    else ArrowSourceFail(text->source, text->line, "a quote is not closed; a cell cannot span lines");
  }
  PetscCall(ArrowTableFinish(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAs(Reader *reader, PetscBool idsAreText)
{
  ArrowSource *const source = reader->text->source;

  PetscFunctionBegin;
  PetscCall(ArrowIdsDestroy(&reader->ends));
  reader->ends.isText    = idsAreText;
  reader->entries->count = reader->undirected.count = 0;
  reader->comments                                  = 0;
  ArrowChooseColumns(source, reader->sample, reader->options, idsAreText, &reader->columns);
  PetscCall(ArrowSourceAgree(source));
  if (!source->failed) PetscCall(ReadEdges(reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadAsNumbersOrText(Reader *reader)
{
  ArrowSource *const source  = reader->text->source;
  PetscBool          metText = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ReadAs(reader, (PetscBool)(reader->options->ids == ARROW_IDS_TEXT || reader->sample->startsWithTags)));
  /* The fault that the ranks agreed on is the first in the file, and only that one is the same on any number of ranks */
  PetscCall(ArrowAnyRank(source->comm, (PetscBool)(reader->metText && source->isFaultOwn), &metText));
  if (!metText || reader->options->ids != ARROW_IDS_AUTO || reader->columns.isBipartite) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt64 line = source->faultLine;

  source->failed                    = PETSC_FALSE;
  source->notes[0]                  = 0;
  const ArrowSampleLine *const last = &reader->sample->record[reader->sample->records - 1];

  if (line > reader->sample->record[reader->columns.headerLines].number || (last->cells.count && ArrowCellIsNumber(last->cells.cell[0])))
    ArrowSourceNote(
      source, "line %" PetscInt64_FMT " has an id that is not a number, so all ids were read as text; -read_ids numbers refuses it", line);
  PetscCall(ReadAs(reader, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where only some lines say "undirected", each of them gives two entries */
static PetscErrorCode MirrorSome(const ArrowList *undirected, ArrowEntries *entries)
{
  PetscFunctionBegin;
  for (size_t t = 0; t < undirected->count; t++) {
    const ArrowTriple edge = entries->triples[undirected->items[t]];

    if (edge.row != edge.column) PetscCall(ArrowEntriesAdd(entries, edge.column, edge.row, edge.value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* "ROWS COLUMNS ENTRIES" as in Matrix Market, or "VERTICES EDGES" */
static void NoteCounts(const Reader *reader, PetscInt64 edges)
{
  const ArrowSampleLine *const first = reader->sample->record;
  PetscInt64                   vertices, count;

  if (reader->columns.headerLines || reader->options->header != PETSC_DECIDE || first->cells.count > 3) return;
  if (!ArrowParseCount(first->cells.cell[0], &vertices) || !ArrowParseCount(first->cells.cell[first->cells.count - 1], &count)) return;
  if (count == edges - 1 && vertices > 1 && (first->cells.count == 3 || vertices >= reader->entries->rows - 2))
    ArrowSourceNote(reader->text->source,
                    "line %" PetscInt64_FMT ", '%.*s', was read as an edge; if it holds counts, give -read_header 1 and -read_vertices",
                    first->number, ARROW_QUOTE(first->text));
}

static PetscErrorCode Finish(Reader *reader)
{
  enum { EDGES, UNDIRECTED, WEIGHTED, COMMENTS, COMMENT_LIKE, SUMS };
  ArrowSource *const        source  = reader->text->source;
  const ArrowColumns *const columns = &reader->columns;
  ArrowEntries *const       entries = reader->entries;
  const PetscBool           isText  = reader->ends.isText;
  PetscInt64                sum[] = {(PetscInt64)entries->count, (PetscInt64)reader->undirected.count, reader->hasWeights, reader->comments,
                                     reader->commentLikeEdges};
  char                      weight[32] = "no weight";

  PetscFunctionBegin;
  PetscCall(ArrowReduce(source->comm, MPI_SUM, SUMS, sum));
  if (columns->isBipartite && !isText) PetscCall(ArrowNumberSides(source, columns->sides, &reader->ends, entries));
  else if (columns->isTwoSided) PetscCall(ArrowNumberApart(source, &reader->ends, entries));
  else PetscCall(ArrowNumberVertices(source, reader->options, &reader->ends, entries));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  /* An unweighted edge that is listed twice is still one edge */
  entries->repeats      = sum[WEIGHTED] ? ARROW_REPEATS_SUM : ARROW_REPEATS_LARGEST;
  entries->isUndirected = (PetscBool)(!columns->isTwoSided && (columns->isUndirected || sum[UNDIRECTED] == sum[EDGES]));
  if (!entries->isUndirected && !columns->isBipartite && !columns->isTwoSided) PetscCall(MirrorSome(&reader->undirected, entries));

  NoteCounts(reader, sum[EDGES]);
  if (sum[COMMENT_LIKE])
    ArrowSourceNote(source, "%" PetscInt64_FMT " lines that start with # or %% were read as edges; a comment needs a space after its mark",
                    sum[COMMENT_LIKE]);
  if (sum[WEIGHTED]) (void)snprintf(weight, sizeof(weight), "weight %d", columns->weight + 1);
  ArrowSourceDescribe(
    source, "an edge list: source in column %d, target %d, %s; %" PetscInt64_FMT " header or comment lines skipped; %s; ids are %s",
    columns->source + 1, columns->target + 1, weight, sum[COMMENTS] + (columns->header ? columns->header->number : 0),
    columns->isBipartite    ? "bipartite"
    : columns->isTwoSided   ? "two-sided"
    : entries->isUndirected ? "undirected, as it declares"
    : sum[UNDIRECTED]       ? "partly undirected"
                            : "directed",
    isText ? "text" : "numbers");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseEdgeList(ArrowText *text, const ArrowReadOptions *options, ArrowEntries *entries)
{
  ArrowSample *sample;

  PetscFunctionBegin;
  PetscCall(ArrowSampleCreate(text, &sample));
  Reader reader = {.text = text, .sample = sample, .options = options, .entries = entries};

  PetscCall(ReadAsNumbersOrText(&reader));
  if (!text->source->failed) PetscCall(Finish(&reader));
  PetscCall(ArrowIdsDestroy(&reader.ends));
  PetscCall(PetscFree(reader.undirected.items));
  PetscCall(ArrowSampleDestroy(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}
