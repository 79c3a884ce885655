/* Which lines of an edge list are its header, and which columns hold the source, the target and the weight. */
#include "io/text/columns.h"
#include "io/text/headings.h"

enum { MOST_HEADER_LINES = 3, CONVINCING_LINES = 8 };

typedef struct {
  const ArrowSampleLine *edges;
  int                    count, width;
  PetscBool              isNamed, isKonect, isUnweighted;
  ArrowHeading           heading[ARROW_MOST_CELLS + 1];
  const ArrowSampleLine *header; /* whose cells are the headings */
  int                    typeColumn;
} Table;

static ArrowSpan CellOf(const ArrowSampleLine *line, int column)
{
  return column < line->cells.count ? line->cells.cell[column] : (ArrowSpan){line->text.end, line->text.end};
}

static int CountNumbers(const ArrowSampleLine lines[], int n, int column)
{
  int numbers = 0;

  for (int r = 0; r < n; r++) numbers += ArrowCellIsNumber(CellOf(&lines[r], column));
  return numbers;
}

static PetscBool CountsUp(const Table *table, int column)
{
  PetscInt64 id, before = 0;

  for (int r = 0; r < table->count; r++) {
    if (!ArrowCellParseId(CellOf(&table->edges[r], column), &id) || (r && (id <= before || id - 1 != before))) return PETSC_FALSE;
    before = id;
  }
  return PETSC_TRUE;
}

/* Seconds, or thousandths of them and so on, from 1970 to a day between 1989 and 2096; or dates such as 20240131 */
static PetscBool LooksLikeTimes(const Table *table, int column)
{
  for (int r = 0; r < table->count; r++) {
    double time;

    if (!ArrowParseReal(ArrowUnquote(CellOf(&table->edges[r], column)), '.', &time) || !(time < 4e18)) return PETSC_FALSE;
    while (time >= 6e11) time /= 1000;
    if (!(time >= 6e8 && time < 4e9) && !(time > 19000100 && time < 21000000)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static ArrowSpan Stem(ArrowSpan cell)
{
  cell = ArrowUnquote(cell);
  while (cell.at < cell.end && ArrowIsDigit(cell.end[-1])) cell.end--;
  return cell;
}

static PetscBool AreEqual(ArrowSpan a, ArrowSpan b)
{
  return (PetscBool)(a.end - a.at == b.end - b.at && !memcmp(a.at, b.at, a.end - a.at));
}

/* "node1 node2" is an edge if a later line has a node3 */
static PetscBool Recurs(const ArrowSample *sample, int after, ArrowSpan name)
{
  for (int r = after + 1; r < sample->records; r++) {
    for (int c = 0; c < sample->record[r].cells.count; c++) {
      if (AreEqual(Stem(name), Stem(sample->record[r].cells.cell[c]))) return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}

static PetscBool HasKnownHeadings(const ArrowSample *sample, int line)
{
  const ArrowCells *const first = &sample->record[line].cells;
  int                     known = 0, ends = 0;

  if (first->count > 2 && ArrowIsEmpty(ArrowUnquote(first->cell[0]))) return PETSC_TRUE;
  for (int c = 0; c < first->count; c++) {
    const ArrowHeading heading = ArrowReadHeading(first->cell[c]);

    if (ArrowCellIsNumber(first->cell[c])) return PETSC_FALSE;
    ends += ArrowSpanIs(ArrowUnquote(first->cell[c]), "source") || ArrowSpanIs(ArrowUnquote(first->cell[c]), "target");
    known += heading.kind > ARROW_HEADING_BLANK && !Recurs(sample, line, first->cell[c]);
  }
  return (PetscBool)(ends == 2 || (known >= 2 && 2 * known > first->count));
}

/* Lines of text that stand above a column of numbers. Among ids that are text, only a column beyond the ids counts. */
static int CountLinesAboveNumbers(const ArrowSample *sample, PetscBool idsAreText)
{
  const int most = idsAreText ? 1 : MOST_HEADER_LINES;

  for (int above = 1; above <= most && above < sample->records; above++) {
    const ArrowSampleLine *const line = &sample->record[above - 1], *const below = line + 1;
    const int n = sample->records - above;

    if (CountNumbers(line, 1, 0) || CountNumbers(line, 1, 1)) break;
    for (int c = idsAreText ? 2 : 0; c < below->cells.count; c++) {
      const int numbers = CountNumbers(below, n, c);

      if (!CountNumbers(line, 1, c) && (idsAreText ? numbers == n && !ArrowIsEmpty(CellOf(line, c)) : CountNumbers(below, 1, c)))
        return above;
    }
  }
  return 0;
}

/* As wide as the edges, and with numbers wherever they have them beyond the ids */
static PetscBool IsShapedLikeEdge(const ArrowSample *sample, int r)
{
  const ArrowSampleLine *const line = &sample->record[r], *const last = &sample->record[sample->records - 1];

  for (int c = 2; c < last->cells.count; c++) {
    if (CountNumbers(line, 1, c) != CountNumbers(last, 1, c)) return PETSC_FALSE;
  }
  return (PetscBool)(line->cells.count == last->cells.count && !HasKnownHeadings(sample, r));
}

/* Ids may be text on the first lines and numbers later, as in citation lists. A header is one line, and its names hold no long number. */
static PetscBool MayBeEdge(const ArrowSample *sample, int r)
{
  const ArrowSpan text          = sample->record[r].text;
  PetscBool       hasLongNumber = PETSC_FALSE;

  for (const char *c = text.at; c + 1 < text.end; c++)
    hasLongNumber = (PetscBool)(hasLongNumber || (ArrowIsDigit(c[0]) && ArrowIsDigit(c[1])));
  return (PetscBool)(IsShapedLikeEdge(sample, r) &&
                     (hasLongNumber || (r && sample->record[r - 1].cells.count == sample->record[r].cells.count)));
}

static int CountHeaderLines(ArrowSource *source, const ArrowSample *sample, const ArrowReadOptions *options, PetscBool idsAreText)
{
  const ArrowSampleLine *const first = &sample->record[0];

  if (options->header != PETSC_DECIDE) return (int)options->header;
  int above = CountLinesAboveNumbers(sample, idsAreText), titles = 0;

  if (above && MayBeEdge(sample, above - 1)) above = 0;
  /* A line with one cell, such as a spreadsheet's "sep=,", is no edge */
  while (titles < MOST_HEADER_LINES && titles + 1 < sample->records && sample->record[titles].cells.count < 2) titles++;
  if (HasKnownHeadings(sample, titles)) return PetscMax(above, titles + 1);
  if (above && IsShapedLikeEdge(sample, above - 1))
    ArrowSourceNote(source, "line %" PetscInt64_FMT " was taken for a header; if it is an edge, give -read_header %d",
                    sample->record[above - 1].number, above - 1);
  if (above) return above;
  if (first->cells.count < 2) return 0;
  if (idsAreText && !CountNumbers(first, 1, 0) && !CountNumbers(first, 1, 1) && !CountNumbers(first, 1, 2) &&
      !Recurs(sample, 0, CellOf(first, 0)) && !Recurs(sample, 0, CellOf(first, 1)))
    ArrowSourceNote(source, "line %" PetscInt64_FMT " was read as an edge; if it is a header, give -read_header 1", first->number);
  PetscBool isPandasDefault = (PetscBool)(sample->separator == ',' || memchr(first->text.at, '\t', first->text.end - first->text.at));

  for (int c = 0; c < first->cells.count; c++)
    isPandasDefault =
      (PetscBool)(isPandasDefault && first->cells.cell[c].end - first->cells.cell[c].at == 1 && *first->cells.cell[c].at == '0' + c);
  if (isPandasDefault && !sample->comments)
    ArrowSourceNote(source,
                    "line %" PetscInt64_FMT ", '%.*s', was read as an edge; if it is the header that pandas writes, give -read_header 1",
                    first->number, ARROW_QUOTE(first->text));
  return 0;
}

static int FindHeading(const Table *table, ArrowHeadingKind kind)
{
  int best = -1;

  for (int c = 0; c < ARROW_MOST_CELLS; c++) {
    if (table->heading[c].kind == kind && (best < 0 || table->heading[c].certainty > table->heading[best].certainty)) best = c;
  }
  return best;
}

static void ReadHeadings(const ArrowCells *names, int shift, Table *table)
{
  table->isNamed = PETSC_TRUE;
  if (shift) table->heading[0].kind = ARROW_HEADING_BLANK;
  for (int c = 0; c < names->count; c++) {
    table->heading[c + shift] = ArrowReadHeading(names->cell[c]);
    if (ArrowSpanIs(ArrowUnquote(names->cell[c]), "type")) table->typeColumn = c + shift;
  }
}

/* R writes no heading for its row names, so there the header is one cell short. Elsewhere it may only name the leading columns. */
static void ReadHeader(const ArrowSampleLine *header, Table *table)
{
  const ArrowSpan first      = CellOf(table->edges, 0);
  const PetscBool isRowName  = (PetscBool)(ArrowUnquote(first).at > first.at && ArrowUnquote(CellOf(header, 0)).at > CellOf(header, 0).at);
  const PetscBool isOneShort = (PetscBool)(header->cells.count >= 2 && header->cells.count + 1 == table->width);

  /* Headings with spaces, above cells that spaces separate, match no column */
  if (header->cells.count <= table->width || header->cells.count < 2 * table->width ||
      memchr(header->text.at, ',', header->text.end - header->text.at))
    ReadHeadings(&header->cells, isOneShort && (isRowName || (table->count > 1 && CountsUp(table, 0))), table);
}

static ArrowSpan CommentText(const ArrowSampleLine *comment)
{
  ArrowSpan text = comment->text;

  while (text.at < text.end && (ArrowIsComment(text) || ArrowIsBlank(*text.at))) text.at++;
  return text;
}

/* Most comments are prose. One is a header if it has a cell for each column, or starts with the two ends, and its names are known. */
static PetscBool ReadCommentedHeader(const ArrowSampleLine *comment, char separator, Table *table)
{
  const char separators[] = {separator, '\t', ',', ' '};

  for (size_t s = 0; s < sizeof(separators); s++) {
    Table      named = *table;
    ArrowCells names;
    int        known = 0;

    (void)ArrowSplitCells(CommentText(comment), separators[s], 2, &names);
    ReadHeadings(&names, 0, &named);
    for (int c = 0; c < names.count; c++) known += named.heading[c].kind != ARROW_HEADING_UNKNOWN && names.cell[c].end[-1] != ':';
    const int       source = FindHeading(&named, ARROW_HEADING_SOURCE), target = FindHeading(&named, ARROW_HEADING_TARGET);
    const PetscBool namesEnds = (PetscBool)(source >= 0 && target >= 0),
                    namesThird =
                      (PetscBool)(names.count > 2 && named.heading[2].kind >= ARROW_HEADING_WEIGHT && names.cell[2].end[-1] != ':');

    if (names.count == table->width ? namesEnds || (namesThird && (known > 1 || names.count == 3)) : namesEnds && source + target == 1) {
      for (int c = table->width; c < names.count; c++) named.heading[c].kind = ARROW_HEADING_LABEL;
      *table = named;
      return PETSC_TRUE;
    }
  }
  return PETSC_FALSE;
}

/* KONECT's first line is "% sym|asym|bip WEIGHTS", and its second "% EDGES ROWS COLUMNS". SNAP's starts "# Undirected graph". */
static void ReadDeclarations(const ArrowSample *sample, Table *table, ArrowColumns *columns)
{
  for (int c = 0; c < sample->comments; c++) {
    ArrowSpan       text  = CommentText(&sample->comment[c]);
    const ArrowSpan first = ArrowTakeWord(&text), second = ArrowTakeWord(&text), third = ArrowTakeWord(&text);

    if (!c && (ArrowSpanIs(first, "sym") || ArrowSpanIs(first, "asym") || ArrowSpanIs(first, "bip"))) {
      table->isKonect       = PETSC_TRUE;
      table->isUnweighted   = ArrowSpanIs(second, "unweighted");
      columns->isUndirected = ArrowSpanIs(first, "sym");
      columns->isBipartite  = ArrowSpanIs(first, "bip");
    }
    if (c == 1 && columns->isBipartite && !(ArrowParseCount(second, &columns->sides[0]) && ArrowParseCount(third, &columns->sides[1])))
      columns->sides[0] = columns->sides[1] = 0;
    if (ArrowSpanIs(first, "undirected")) columns->isUndirected = PETSC_TRUE;
  }
}

static PetscBool NamesAnEnd(ArrowHeading heading)
{
  return (PetscBool)(heading.kind == ARROW_HEADING_SOURCE || heading.kind == ARROW_HEADING_TARGET ||
                     (heading.kind == ARROW_HEADING_VERTEX && heading.isExact));
}

/* Such as node1 and node2, user and item, or u and v */
static PetscBool LastTwoArePair(const Table *table)
{
  if (NamesAnEnd(table->heading[1]) && NamesAnEnd(table->heading[2])) return PETSC_TRUE;
  if (!table->header) return PETSC_FALSE;
  const ArrowSpan a = Stem(CellOf(table->header, 1)), b = Stem(CellOf(table->header, 2));

  return (PetscBool)(AreEqual(a, b) || (a.end - a.at == b.end - b.at && !ArrowIsEmpty(a) && a.end[-1] + 1 == b.end[-1]));
}

/* Three columns are source, target and weight, unless an exact name says otherwise. An id, a label or a "t" among the first two must also
   leave a pair of ends. */
static void TrustOnlyExactNames(Table *table)
{
  /* Further columns of text change nothing for the third */
  for (int c = 3; c < table->width; c++) {
    if (CountNumbers(table->edges, table->count, c)) return;
  }
  for (int c = table->width == 3 ? 0 : 2; c < PetscMin(table->width, 3); c++) {
    const ArrowHeadingKind kind  = table->heading[c].kind;
    const PetscBool        isT   = (PetscBool)(table->header && ArrowSpanIs(ArrowUnquote(CellOf(table->header, c)), "t"));
    PetscBool              holds = table->heading[c].isExact;

    if (c < 2 && (kind == ARROW_HEADING_ID || kind == ARROW_HEADING_LABEL || isT)) holds = (PetscBool)(c == 0 && LastTwoArePair(table));
    if (kind == ARROW_HEADING_SOURCE || kind == ARROW_HEADING_TARGET)
      holds = (PetscBool)(holds || c < 2 || table->width > 3 || table->heading[0].kind >= ARROW_HEADING_WEIGHT);
    if (kind == ARROW_HEADING_TIME && LooksLikeTimes(table, c)) holds = PETSC_TRUE;
    if (!holds && CountNumbers(table->edges, table->count, c)) table->heading[c].kind = ARROW_HEADING_UNKNOWN;
  }
}

/* Columns that are surely ends go first; then those that may be, if two have not been found */
static int RankAsEnd(const Table *table, int column)
{
  const ArrowHeadingKind kind = table->heading[column].kind;

  if (kind == ARROW_HEADING_BLANK) return 3;
  if (kind == ARROW_HEADING_ID) return CountsUp(table, column) ? 1 : 0;
  return kind < ARROW_HEADING_WEIGHT ? 0 : kind == ARROW_HEADING_LABEL ? 1 : 2;
}

static void ChooseEnds(const Table *table, const ArrowReadOptions *options, ArrowColumns *columns)
{
  int       end[2]  = {FindHeading(table, ARROW_HEADING_SOURCE), FindHeading(table, ARROW_HEADING_TARGET)};
  const int given[] = {(int)options->sourceColumn - 1, (int)options->targetColumn - 1};

  if (end[0] < 0 || end[1] < 0) end[0] = end[1] = -1;
  for (int e = 0; e < 2; e++) {
    if (given[e] >= 0) end[e] = given[e];
    else if (end[e] == given[!e]) end[e] = -1;
  }
  const PetscBool isOpen = (PetscBool)(end[0] < 0 && end[1] < 0);

  for (int rank = 0; rank < 4; rank++) {
    for (int c = 0; c < PetscMax(table->width, 2); c++) {
      if (c != end[0] && c != end[1] && c != options->weightColumn - 1 && RankAsEnd(table, c) == rank && (end[0] < 0 || end[1] < 0))
        end[end[0] >= 0] = c;
    }
  }
  if (end[1] < 0) end[1] = end[0] ? 0 : 1;
  if (end[0] < 0) end[0] = end[1] ? 0 : 1;
  columns->source = isOpen ? PetscMin(end[0], end[1]) : end[0];
  columns->target = isOpen ? PetscMax(end[0], end[1]) : end[1];
}

/* Without a heading that says so, the weight is the one column of numbers that nothing else explains */
static void GuessWeight(ArrowSource *source, const Table *table, ArrowColumns *columns)
{
  int unexplained = 0;

  for (int c = 0; c < table->width; c++) {
    const ArrowSpan first = CellOf(table->edges, c);

    if (c == columns->source || c == columns->target) continue;
    if (!ArrowIsEmpty(first) && *first.at == '{') {
      columns->weight          = c;
      columns->hasDictionaries = PETSC_TRUE;
      return;
    }
    if (table->heading[c].kind != ARROW_HEADING_UNKNOWN) continue;
    if (CountNumbers(table->edges, table->count, c)) {
      columns->weight = c;
      unexplained++;
    } else if (!table->isNamed) unexplained += 2;
  }
  if (unexplained > 1)
    ArrowSourceFail(source, table->edges->number,
                    "an edge has %d fields; name the weight's with -read_weight_column (0 for none), and the ends with -read_source_column "
                    "and -read_target_column",
                    table->width);
  else if (unexplained && LooksLikeTimes(table, columns->weight))
    ArrowSourceNote(source, "column %d was read as weights, but looks like times; if so, give -read_weight_column 0", columns->weight + 1);
  else if (unexplained && !table->isNamed && !columns->source && table->count >= CONVINCING_LINES && CountsUp(table, 0))
    ArrowSourceNote(
      source, "column 1 was read as the source, but counts the lines; if it is an index, give -read_source_column 2 -read_target_column 3");
}

static void ChooseWeight(ArrowSource *source, const Table *table, const ArrowReadOptions *options, ArrowColumns *columns)
{
  const int named = FindHeading(table, ARROW_HEADING_WEIGHT);

  if (options->weightColumn != PETSC_DECIDE) {
    const ArrowSpan first = options->weightColumn ? CellOf(table->edges, (int)options->weightColumn - 1) : (ArrowSpan){NULL, NULL};

    columns->weight          = (int)options->weightColumn - 1;
    columns->hasDictionaries = (PetscBool)(!ArrowIsEmpty(first) && *first.at == '{');
  } else if (table->isKonect) columns->weight = table->width > 2 && !(table->isUnweighted && table->width > 3) ? 2 : -1;
  else if (named >= 0 && named != columns->source && named != columns->target) columns->weight = named;
  else {
    columns->isWidthFixed = (PetscBool)!table->isNamed;
    GuessWeight(source, table, columns);
  }
}

/* Tables that would be misread with any choice of columns */
static void RefuseOtherTables(ArrowSource *source, const Table *table)
{
  int       narrowest = table->width, widest = table->width, cells = 0, numbers = 0;
  PetscBool repeatsHeader = (PetscBool)(table->header && table->count > 1 && table->header->cells.count + 1 >= table->width);

  for (int r = 0; r < table->count; r++) {
    const ArrowSampleLine *const line = &table->edges[r];

    narrowest = PetscMin(narrowest, line->cells.count);
    widest    = PetscMax(widest, line->cells.count);
    for (int c = 1; c < line->cells.count; c++, cells++) numbers += ArrowCellIsNumber(line->cells.cell[c]);
    if (repeatsHeader && r + 1 < table->width)
      repeatsHeader =
        AreEqual(ArrowUnquote(CellOf(line, 0)), ArrowUnquote(CellOf(table->header, r + 1 + table->header->cells.count - table->width)));
  }
  const PetscBool isSquare = (PetscBool)(table->count == table->width || table->count + 1 == table->width ||
                                         (table->width == ARROW_MOST_CELLS && table->count >= ARROW_SAMPLE_LINES - 1));

  if (numbers == cells && narrowest == widest && isSquare && (repeatsHeader || (table->width > 3 && !table->isNamed)))
    ArrowSourceFail(source, table->edges->number,
                    "this looks like a dense adjacency matrix, which is not read as text; convert it in Python: np.save('a.npy', "
                    "pd.read_csv(FILE, index_col=0).to_numpy()), or with np.loadtxt if it has no names");
  else if (!table->isNamed && (widest - narrowest > 1 || (widest > narrowest && table->width > 3)))
    ArrowSourceFail(source, table->edges->number, "its lines have %d to %d fields" ARROW_IF_ADJACENCY_LIST, narrowest, widest);
}

static PetscBool NamesDirection(ArrowHeading heading)
{
  return (PetscBool)(heading.kind == ARROW_HEADING_SOURCE || heading.kind == ARROW_HEADING_TARGET);
}

static void ChooseSides(ArrowSource *source, const Table *table, const ArrowReadOptions *options, ArrowColumns *columns)
{
  const ArrowHeading a = table->heading[columns->source], b = table->heading[columns->target];
  const PetscBool    isDeclared  = (PetscBool)(table->isKonect || columns->isUndirected || columns->direction >= 0);
  const PetscBool    hasTwoSorts = (PetscBool)(ArrowNameTwoSorts(a, b) && !table->isKonect && !columns->isUndirected &&
                                            !(NamesDirection(a) && NamesDirection(b) && PetscMin(a.things, b.things) < ARROW_PEOPLE));
  const PetscBool namesGraph = (PetscBool)((NamesDirection(a) && NamesDirection(b)) || (a.things == b.things && a.things >= ARROW_PEOPLE));

  columns->isTwoSided = (PetscBool)(options->sides == ARROW_TWO_SIDES ||
                                    (options->sides == ARROW_TWO_SIDES_UNLESS_GRAPH && (hasTwoSorts || !(isDeclared || namesGraph))));
  if (hasTwoSorts && options->sides == ARROW_ONE_SIDE_WITH_NOTE)
    ArrowSourceNote(source,
                    "the headings suggest two kinds of things, but an id in column %d was taken for the same vertex as that id in column "
                    "%d; if each has its own ids, give -read_two_sided",
                    columns->source + 1, columns->target + 1);
}

void ArrowChooseColumns(ArrowSource *source, const ArrowSample *sample, const ArrowReadOptions *options, PetscBool idsAreText,
                        ArrowColumns *columns)
{
  const int headerLines = sample->records ? CountHeaderLines(source, sample, options, idsAreText) : 0;

  *columns = (ArrowColumns){.target = 1, .weight = -1, .direction = -1, .headerLines = headerLines};
  if (headerLines >= sample->records || sample->record[headerLines].cells.count < 2) {
    ArrowSourceFail(source, sample->records ? sample->record[0].number : 1,
                    "found no edge: expected two vertex ids on a line, a Matrix Market banner, or a name that ends in .graph for METIS");
    return;
  }
  Table table = {.edges = sample->record + headerLines, .count = sample->records - headerLines, .typeColumn = -1};

  columns->width = table.width = table.edges->cells.count;
  if (table.count > 1 && table.width == 2 && table.edges[1].cells.count == 3 && ArrowEndsInEmptyCell(table.edges->text, sample->separator))
    columns->width = table.width = 3;
  ReadDeclarations(sample, &table, columns);
  if (headerLines) {
    table.header = columns->header = table.edges - 1;
    /* The first edge may end in an empty cell */
    for (int r = 1; r < table.count && !CountNumbers(table.header, 1, 0); r++)
      columns->width = table.width = PetscMax(table.width, PetscMin(table.edges[r].cells.count, table.header->cells.count));
    ReadHeader(columns->header, &table);
  }
  for (int c = sample->comments - 1; c >= 0 && !table.isNamed && !table.isKonect; c--) {
    if (ReadCommentedHeader(&sample->comment[c], sample->separator, &table) && !headerLines) columns->header = &sample->comment[c];
  }
  /* A skipped line of counts names nothing */
  if (headerLines && CountNumbers(columns->header, 1, 0)) table.isNamed = PETSC_FALSE;
  columns->direction = table.typeColumn;
  TrustOnlyExactNames(&table);
  if (options->weightColumn == PETSC_DECIDE && !table.isKonect) RefuseOtherTables(source, &table);
  ChooseEnds(&table, options, columns);
  ChooseWeight(source, &table, options, columns);
  ChooseSides(source, &table, options, columns);
  for (int c = 0; c < table.width && options->weightColumn == PETSC_DECIDE; c++) {
    if (c == columns->source || c == columns->target || c == columns->weight) continue;
    ArrowSourceNote(source, "column %d was passed over; if it holds the weights, give -read_weight_column %d", c + 1, c + 1);
  }
}
