/* Edge lists, as SNAP and spreadsheets write them. The first edge fixes the separator and the columns for the whole file. */
#include "io/formats.h"

enum { MOST_FIELDS = 32, MOST_HEADER_LINES = 3 };

typedef struct {
  char separator;              /* a space stands for any run of blanks */
  int  source, target, weight; /* columns from 0; no weight is -1 */
  int  fields;                 /* that each line must have, or 0 if further columns are known to be of no interest */
} Columns;

typedef struct {
  int       count; /* without the empty ones at the end */
  ArrowSpan field[MOST_FIELDS];
} Fields;

static ArrowSpan Trim(ArrowSpan span)
{
  while (span.at < span.end && (ArrowIsBlank(*span.at) || *span.at == '"' || *span.at == '\'')) span.at++;
  while (span.at < span.end && (ArrowIsBlank(span.end[-1]) || span.end[-1] == '"' || span.end[-1] == '\'')) span.end--;
  return span;
}

static void Split(ArrowSpan line, char separator, Fields *fields)
{
  fields->count = 0;
  for (int n = 0; line.at < line.end && n < MOST_FIELDS; n++) {
    const char *end    = line.at;
    PetscBool   quoted = PETSC_FALSE;

    for (; end < line.end && (quoted || !(separator == ' ' ? ArrowIsBlank(*end) : *end == separator)); end++)
      quoted = (PetscBool)(quoted != (*end == '"'));
    fields->field[n] = Trim((ArrowSpan){line.at, end});
    if (ArrowIsComment(fields->field[n]) && (!n || separator == ' ')) break;
    if (fields->field[n].at < fields->field[n].end) fields->count = n + 1;
    line.at = end + (end < line.end);
    while (separator == ' ' && line.at < line.end && ArrowIsBlank(*line.at)) line.at++;
  }
}

/* What follows the first field */
static char FindSeparator(ArrowSpan line)
{
  PetscBool quoted = PETSC_FALSE, blank = PETSC_FALSE;

  for (const char *c = line.at; c < line.end; c++) {
    if (*c == '"') quoted = (PetscBool)!quoted;
    else if (quoted) continue;
    else if (*c == ',' || *c == ';' || *c == '|') return *c;
    else if (ArrowIsBlank(*c)) blank = PETSC_TRUE;
    else if (blank && line.at[0] <= '9') break;
  }
  return ' ';
}

/* A spreadsheet may write a whole number as 7.0 */
static PetscBool ParseId(ArrowSpan span, PetscInt64 *id)
{
  const char *end = span.end;

  if (ArrowParseCount(span, id)) return PETSC_TRUE;
  while (end > span.at && end[-1] == '0') end--;
  return (PetscBool)(end > span.at && end < span.end && span.end - end != 3 && (end[-1] == '.' || end[-1] == ',') &&
                     ArrowParseCount((ArrowSpan){span.at, end - 1}, id));
}

static int FindName(const Fields *header, const char *const names[])
{
  for (int t = 0; names[t]; t++) {
    for (int f = 0; f < header->count; f++) {
      if (ArrowSpanIs(header->field[f], names[t])) return f;
    }
  }
  return -1;
}

/* A header row that names both ends also says which columns to ignore */
static void ReadNames(const Fields *header, Columns *columns)
{
  static const char *const sources[] = {"source", "src", "from", "fromnodeid", NULL}, *const targets[] = {"target",   "dst",         "to",
                                                                                                          "tonodeid", "destination", NULL};
  static const char *const weights[] = {"weight", "value", "w", NULL}, *const others[] = {"time",  "timestamp", "date", "type",
                                                                                          "label", "id",        "name", NULL};
  const int source = FindName(header, sources), target = FindName(header, targets), weight = FindName(header, weights);

  *columns = (Columns){.target = 1, .weight = -1, .fields = -1};
  if (source < 0 || target < 0) return;
  columns->source = source;
  columns->target = target;
  columns->weight = weight;
  if (weight >= 0 || header->count <= PetscMax(source, target) + 1 || (header->count == 3 && FindName(header, others) == 2))
    columns->fields = 0;
}

/* SNAP names its two columns in a comment. Other comments are prose, so only their order is taken from one. */
static void ReadCommentedNames(ArrowSpan line, Columns *columns)
{
  Fields  fields;
  Columns named;

  line = Trim((ArrowSpan){line.at + 1, line.end});
  Split(line, FindSeparator(line), &fields);
  ReadNames(&fields, &named);
  if (named.source != 1 || named.target != 0) return;
  columns->source = 1;
  columns->target = 0;
}

static PetscBool LooksNumeric(const Fields *fields, const Columns *columns)
{
  double unused;

  for (int f = 0; f < fields->count; f++) {
    if ((f == columns->source || f == columns->target) && ArrowParseReal(fields->field[f], '.', &unused)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static void ChooseWeight(ArrowText *text, const ArrowEdgeListOptions *options, const Fields *first, Columns *columns)
{
  if (options->weightColumn != PETSC_DECIDE) {
    columns->weight = (int)PetscMin(options->weightColumn, MOST_FIELDS + 1) - 1;
    columns->fields = 0;
  } else if (columns->fields) {
    columns->fields = first->count;
    columns->weight = first->count == 3 && columns->source + columns->target == 1 ? 2 : -1;
    if (first->count > 2 && columns->weight < 0)
      ArrowSourceFail(text->source, text->line,
                      "an edge has %d fields; name the weight's with -read_weight_column (0 for none), or the format with -read_format",
                      first->count);
  }
}

/* Leaves the text before the first edge */
static PetscErrorCode ParseHeader(ArrowText *text, const ArrowEdgeListOptions *options, Columns *columns)
{
  PetscInt64 firstHeaderLine = 0;

  PetscFunctionBegin;
  *columns = (Columns){.target = 1, .weight = -1, .fields = -1};
  for (int headerLines = 0;;) {
    const PetscInt64 offset = text->offset, before = text->line;
    ArrowSpan        line;
    Fields           fields;
    PetscBool        got;

    PetscCall(ArrowTextNext(text, &line, &got));
    if (!got || headerLines > MOST_HEADER_LINES) break;
    if (ArrowIsComment(line)) ReadCommentedNames(line, columns);
    const char separator = FindSeparator(line);

    Split(line, separator, &fields);
    if (!fields.count) continue;
    if (!LooksNumeric(&fields, columns)) {
      if (!headerLines++) firstHeaderLine = text->line;
      ReadNames(&fields, columns);
      continue;
    }
    columns->separator = separator;
    ChooseWeight(text, options, &fields, columns);
    PetscCall(ArrowTextSeek(text, offset));
    text->line = before;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ArrowSourceFail(text->source, firstHeaderLine ? firstHeaderLine : PetscMax(text->line, 1),
                  "found no edge: expected two whole numbers on a line, a Matrix Market banner, or a name that ends in .graph for METIS");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1,234 is a fraction in some countries and a whole number in others */
static PetscBool CouldBeThousands(ArrowSpan span, const char *comma)
{
  PetscInt64 unused;

  span.at += *span.at == '-';
  return (PetscBool)(span.end - comma == 4 && comma - span.at <= 3 && *span.at != '0' &&
                     ArrowParseCount((ArrowSpan){span.at, comma}, &unused) && ArrowParseCount((ArrowSpan){comma + 1, span.end}, &unused));
}

static PetscBool ParseWeight(ArrowText *text, ArrowSpan span, PetscBool decimalComma, double *weight)
{
  const char *comma = (const char *)memchr(span.at, ',', span.end - span.at);

  if (comma && !decimalComma && CouldBeThousands(span, comma))
    return ArrowSourceFail(text->source, text->line,
                           "the weight '%.*s' is ambiguous; give -read_decimal_comma if it is a fraction, or else remove the comma",
                           ARROW_QUOTE(span));
  if (!ArrowParseReal(span, comma || decimalComma ? ',' : '.', weight))
    return ArrowSourceFail(text->source, text->line, "the weight '%.*s' is not a number; -read_weight_column 0 ignores weights",
                           ARROW_QUOTE(span));
  return PETSC_TRUE;
}

static PetscBool ParseEdge(ArrowText *text, const ArrowEdgeListOptions *options, const Columns *columns, const Fields *fields,
                           PetscInt64 ends[2], double *weight)
{
  const int needed = 1 + PetscMax(PetscMax(columns->source, columns->target), columns->weight);

  if (fields->count < needed || (columns->fields && fields->count != columns->fields))
    return ArrowSourceFail(text->source, text->line, "expected %d fields, found %d", PetscMax(needed, columns->fields), fields->count);
  for (int t = 0; t < 2; t++) {
    const ArrowSpan id = fields->field[t ? columns->target : columns->source];

    if (!ParseId(id, &ends[t]))
      return ArrowSourceFail(text->source, text->line, "the vertex id '%.*s' is not a whole number from 0 to 2^63 - 1", ARROW_QUOTE(id));
  }
  return (PetscBool)(columns->weight < 0 || ParseWeight(text, fields->field[columns->weight], options->decimalComma, weight));
}

PetscErrorCode ArrowParseEdgeList(ArrowText *text, const ArrowEdgeListOptions *options, ArrowEntries *entries)
{
  Columns     columns;
  PetscInt64 *ends     = NULL, lastLine;
  size_t      capacity = 0;

  PetscFunctionBegin;
  PetscCall(ParseHeader(text, options, &columns));
  PetscCall(ArrowSourceAgree(text->source));
  if (text->source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  /* An unweighted edge that is listed twice is still one edge */
  entries->repeats = columns.weight < 0 ? ARROW_REPEATS_LARGEST : ARROW_REPEATS_SUM;
  PetscCall(ArrowTextSplit(text));
  for (;;) {
    ArrowSpan  line;
    Fields     fields;
    PetscInt64 edge[2] = {0, 0};
    double     weight  = 1;
    PetscBool  got;

    PetscCall(ArrowTextNext(text, &line, &got));
    if (!got) break;
    Split(line, columns.separator, &fields);
    if (!fields.count || !ParseEdge(text, options, &columns, &fields, edge, &weight)) continue;
    PetscCall(ArrowEntriesAdd(entries, 0, 0, weight));
    if (!ends || capacity < entries->capacity) PetscCall(PetscRealloc(sizeof(edge) * entries->capacity, &ends));
    capacity = entries->capacity;
    memcpy(ends + 2 * (entries->count - 1), edge, sizeof(edge));
  }
  PetscCall(ArrowTextFinish(text, &lastLine));
  if (!text->source->failed) PetscCall(ArrowNumberVertices(text->source, 2 * entries->count, ends, entries));
  for (size_t t = 0; ends && t < entries->count && !text->source->failed; t++) {
    entries->triples[t].row    = (PetscInt)ends[2 * t];
    entries->triples[t].column = (PetscInt)ends[2 * t + 1];
  }
  PetscCall(PetscFree(ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}
