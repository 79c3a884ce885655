/* Finding a table's separator, and splitting its lines into cells. */
#include "io/text/table.h"
#include "sys/route.h"

static inline PetscBool IsPadding(char c, char separator)
{
  return (PetscBool)(ArrowIsBlank(c) && (c != separator || separator == ' '));
}

/* Quotes, and the braces of networkx's dictionaries, hide separators. A doubled quote stands for one. NULL if it is never closed. */
static const char *SkipEnclosed(const char *at, const char *end)
{
  int depth = 0;

  if (*at == '{') {
    for (const char *c = at; c < end; c++) {
      depth += (*c == '{') - (*c == '}');
      if (!depth) return c + 1;
    }
    return at;
  }
  for (at++; at < end; at++) {
    if (*at != '"') continue;
    if (at + 1 == end || at[1] != '"') return at + 1;
    at++;
  }
  return NULL;
}

inline PetscBool ArrowTakeCell(ArrowSpan *line, char separator, ArrowSpan *cell)
{
  const char *at = line->at, *const end = line->end;

  while (at < end && IsPadding(*at, separator)) at++;
  cell->at = at;
  if (at < end && (*at == '"' || *at == '{')) at = SkipEnclosed(at, end);
  const PetscBool isClosed = (PetscBool)(at != NULL);

  if (!at) at = end;
  if (separator == ' ') {
    while (at < end && !ArrowIsBlank(*at)) at++;
  } else {
    while (at < end && *at != separator) at++;
  }
  line->at = at + (at < end);
  while (at > cell->at && ArrowIsBlank(at[-1])) at--;
  cell->end = at;
  return isClosed;
}

PetscBool ArrowSplitCells(ArrowSpan line, char separator, int kept, ArrowCells *cells)
{
  cells->count = 0;
  for (int n = 0; line.at < line.end && n < ARROW_MOST_CELLS; n++) {
    if (!ArrowTakeCell(&line, separator, &cells->cell[n])) return PETSC_FALSE;
    if (n >= kept && separator == ' ' && ArrowIsComment(cells->cell[n])) break;
    if (!ArrowIsEmpty(cells->cell[n])) cells->count = n + 1;
  }
  return PETSC_TRUE;
}

ArrowSpan ArrowUnquote(ArrowSpan cell)
{
  if (cell.end - cell.at < 2 || *cell.at != cell.end[-1] || (*cell.at != '"' && *cell.at != '\'')) return cell;
  return (ArrowSpan){cell.at + 1, cell.end - 1};
}

static ArrowSpan Bare(ArrowSpan cell)
{
  cell = ArrowUnquote(cell);
  while (cell.at < cell.end && ArrowIsBlank(*cell.at)) cell.at++;
  while (cell.at < cell.end && ArrowIsBlank(cell.end[-1])) cell.end--;
  return cell;
}

PetscBool ArrowCellIsNumber(ArrowSpan cell)
{
  double unused;

  return (PetscBool)(ArrowParseReal(Bare(cell), '.', &unused) || ArrowParseReal(Bare(cell), ',', &unused));
}

/* 1,234 is a fraction in some countries and a whole number in others */
static PetscBool CouldBeThousands(ArrowSpan span, const char *mark)
{
  PetscInt64 unused;

  span.at += *span.at == '-';
  return (PetscBool)(span.end - mark == 4 && mark - span.at <= 3 && *span.at != '0' &&
                     ArrowParseCount((ArrowSpan){span.at, mark}, &unused) && ArrowParseCount((ArrowSpan){mark + 1, span.end}, &unused));
}

PetscBool ArrowCellParseId(ArrowSpan cell, PetscInt64 *id)
{
  const char *mark;
  double      value;

  if (ArrowParseCount(cell, id)) return PETSC_TRUE;
  cell           = Bare(cell);
  const int sign = cell.at < cell.end && *cell.at == '-' ? -1 : 1;

  cell.at += sign < 0;
  for (mark = cell.at; mark < cell.end && *mark != '.' && *mark != ',';) mark++;
  const char *zeros = mark + (mark < cell.end);

  while (zeros < cell.end && *zeros == '0') zeros++;
  if (zeros == cell.end && ArrowParseCount((ArrowSpan){cell.at, mark}, id)) {
    if (mark < cell.end && CouldBeThousands(cell, mark)) return PETSC_FALSE;
  } else {
    /* Without the exponent's sign, 1e5 is more likely a name. Beyond 2^53, two ids might have become one. */
    if (!memchr(cell.at, '+', cell.end - cell.at) || !ArrowParseReal(cell, '.', &value) || !(value >= 0 && value < 0x1p53) ||
        value != floor(value))
      return PETSC_FALSE;
    *id = (PetscInt64)value;
  }
  *id *= sign;
  return PETSC_TRUE;
}

PetscBool ArrowCellParseValue(ArrowText *text, ArrowSpan cell, PetscBool decimalComma, const char what[], const char advice[],
                              double *value)
{
  const ArrowSpan span  = Bare(cell);
  const char     *comma = (const char *)memchr(span.at, ',', span.end - span.at);

  if (ArrowIsEmpty(span)) return ArrowSourceFail(text->source, text->line, "the %s is empty%s", what, advice);
  const char *const point = comma || text->lineOfThousands ? NULL : (const char *)memchr(span.at, '.', span.end - span.at);

  if (comma) text->hasDecimalComma = PETSC_TRUE;
  if (point && CouldBeThousands(span, point)) {
    text->lineOfThousands = text->line;
    (void)snprintf(text->thousands, sizeof(text->thousands), "%.*s", (int)(span.end - span.at), span.at);
  }
  if (comma && !decimalComma && CouldBeThousands(span, comma))
    return ArrowSourceFail(text->source, text->line,
                           "the %s '%.*s' is ambiguous; give -read_decimal_comma if it is a fraction, or else remove the comma", what,
                           ARROW_QUOTE(span));
  if (!ArrowParseReal(span, comma || decimalComma ? ',' : '.', value))
    return ArrowSourceFail(text->source, text->line, "the %s '%.*s' is not a number%s", what, ARROW_QUOTE(span), advice);
  return PETSC_TRUE;
}

PetscErrorCode ArrowTableFinish(ArrowText *text)
{
  PetscBool hasCommas;

  PetscFunctionBegin;
  PetscCall(ArrowAnyRank(text->source->comm, text->hasDecimalComma, &hasCommas));
  if (hasCommas && text->lineOfThousands)
    ArrowSourceFail(
      text->source, text->lineOfThousands,
      "'%s' is ambiguous, as other numbers have a decimal comma; remove the point if it marks thousands, or else make it a comma",
      text->thousands);
  text->hasDecimalComma = PETSC_FALSE;
  text->lineOfThousands = 0;
  PetscCall(ArrowTextFinish(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCellAddName(ArrowText *text, ArrowSpan cell, ArrowIds *ids)
{
  ArrowSpan       span     = ArrowUnquote(cell);
  const PetscBool isQuoted = (PetscBool)(span.at > cell.at && *cell.at == '"');
  char           *name;

  PetscFunctionBeginHot;
  if (isQuoted && span.end - span.at > 1 && *span.at == '\'' && strchr(ARROW_FORMULA_STARTS, span.at[1])) span.at++;
  const size_t length = (size_t)(span.end - span.at);

  if (!length || memchr(span.at, 0, length)) ArrowSourceFail(text->source, text->line, "a vertex id is empty, or holds binary data");
  else if (text->unit == 2 && memchr(span.at, ARROW_BEYOND_ASCII, length))
    ArrowSourceFail(text->source, text->line, "a vertex name has characters beyond ASCII; save the file as UTF-8");
  PetscCall(ArrowIdsAddName(ids, length, &name));
  for (const char *c = span.at; c < span.end; c += 1 + (isQuoted && *c == '"' && c + 1 < span.end)) *name++ = *c;
  *name = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such as "1 2 0" from the line "1 2 0,5", or "1," from "1,\t2": the sign of a wrong separator */
static PetscBool HoldsSeveralNumbers(ArrowSpan cell)
{
  const ArrowSpan first = ArrowTakeWord(&cell), second = ArrowTakeWord(&cell);

  if (first.end - first.at > 1 && strchr(",;|", first.end[-1]) && ArrowCellIsNumber((ArrowSpan){first.at, first.end - 1}))
    return PETSC_TRUE;
  return (PetscBool)(ArrowCellIsNumber(first) && ArrowCellIsNumber(second));
}

static PetscBool SeparatesMostLines(const ArrowSample *sample, char separator)
{
  int        votes = 0;
  ArrowCells cells;

  for (int r = 0; r < sample->records; r++) {
    ArrowSpan line = sample->record[r].text;

    while (line.at < line.end && ArrowIsBlank(*line.at)) line.at++;
    (void)ArrowSplitCells(line, separator, 2, &cells);
    const PetscBool endsInDictionary =
      (PetscBool)(cells.count && *cells.cell[0].at != '"' && memchr(cells.cell[0].at, '{', cells.cell[0].end - cells.cell[0].at) &&
                  line.end[-1] == '}');

    votes += cells.count > 1 && !endsInDictionary && !HoldsSeveralNumbers(cells.cell[0]) && !HoldsSeveralNumbers(cells.cell[1]);
  }
  return (PetscBool)(votes && 2 * votes >= sample->records);
}

/* Tabs may only line the columns up. So they do in a table of numbers alone, and in one that has straight columns only without them. */
static PetscBool TabsAreBlanks(const ArrowSample *sample)
{
  PetscBool  allNumbers = PETSC_TRUE, straightByBlanks = PETSC_TRUE, straightByTabs = PETSC_TRUE;
  ArrowCells byBlanks, byTabs;
  int        widths[2] = {0, 0};

  for (int r = 0; r < sample->records; r++) {
    (void)ArrowSplitCells(sample->record[r].text, ' ', 2, &byBlanks);
    (void)ArrowSplitCells(sample->record[r].text, '\t', 2, &byTabs);
    for (int c = 0; c < byBlanks.count; c++) allNumbers = (PetscBool)(allNumbers && ArrowCellIsNumber(byBlanks.cell[c]));
    if (r && byBlanks.count != widths[0]) straightByBlanks = PETSC_FALSE;
    if (r && byTabs.count != widths[1]) straightByTabs = PETSC_FALSE;
    widths[0] = byBlanks.count;
    widths[1] = byTabs.count;
  }
  /* A commented header can account for empty cells */
  if (sample->comments) (void)ArrowSplitCells(sample->comment[sample->comments - 1].text, '\t', 2, &byTabs);
  if (sample->comments && straightByTabs && byTabs.count == widths[1] && widths[1] > widths[0]) return PETSC_FALSE;
  return (PetscBool)(allNumbers || (straightByBlanks && !straightByTabs));
}

static char FindSeparator(const ArrowSample *sample)
{
  if (SeparatesMostLines(sample, '\t')) return TabsAreBlanks(sample) ? ' ' : '\t';
  /* A comma comes last, as it is also found in numbers and names. Another mark is in a label if it has whole cells before it. */
  for (const char *mark = ";|"; *mark; mark++) {
    ArrowCells cells;

    if (!SeparatesMostLines(sample, *mark)) continue;
    (void)ArrowSplitCells(sample->record[0].text, *mark, 2, &cells);
    if (cells.count < 2) return SeparatesMostLines(sample, ',') ? ',' : *mark;
    (void)ArrowSplitCells(cells.cell[0], ',', 2, &cells);
    if (cells.count < 3) return *mark;
  }
  return SeparatesMostLines(sample, ',') ? ',' : ' ';
}

/* Counts the comments that might be records too */
static PetscErrorCode TakeLines(ArrowText *text, ArrowSample *sample, int *tagged)
{
  ArrowSpan line;
  char     *copy;

  PetscFunctionBegin;
  sample->records = sample->comments = *tagged = 0;
  ArrowTextSeek(text, 0);
  while (sample->records < ARROW_SAMPLE_LINES && ArrowTextNext(text, &line)) {
    const PetscBool isComment = (PetscBool)(ArrowIsComment(line) && !(sample->startsWithTags && ArrowStartsWithTag(line)));

    *tagged += ArrowStartsWithTag(line);
    if (ArrowIsEmpty(line) || (isComment && sample->records)) continue;
    const size_t length = (size_t)(line.end - (isComment ? line.at : text->lineStart));

    PetscCall(PetscSegBufferGet(sample->copies, length + 1, &copy));
    PetscCall(PetscArraycpy(copy, line.end - length, length));
    copy[length] = 0;
    /* Of very many comments, the first ones and the last one count */
    if (isComment && sample->comments == ARROW_SAMPLE_LINES) sample->comments--;
    *(isComment ? &sample->comment[sample->comments++] : &sample->record[sample->records++]) =
      (ArrowSampleLine){.text = {copy, copy + length}, .number = text->line, .end = text->offset};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSampleCreate(ArrowText *text, ArrowSample **created)
{
  ArrowSample *sample;
  int          tagged = 0;

  PetscFunctionBegin;
  PetscCall(PetscNew(&sample));
  PetscCall(PetscSegBufferCreate(1, 4096, &sample->copies));
  PetscCall(TakeLines(text, sample, &tagged));
  sample->startsWithTags = (PetscBool)(tagged > 1 && (!sample->records || (sample->records == 1 && !sample->comments)));
  if (sample->startsWithTags) PetscCall(TakeLines(text, sample, &tagged));
  sample->separator = FindSeparator(sample);
  for (int r = 0; r < sample->records; r++) (void)ArrowSplitCells(sample->record[r].text, sample->separator, 2, &sample->record[r].cells);
  *created = sample;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSampleDestroy(ArrowSample **sample)
{
  PetscFunctionBegin;
  PetscCall(PetscSegBufferDestroy(&(*sample)->copies));
  PetscCall(PetscFree(*sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowTableSplitAfter(ArrowText *text, const ArrowSampleLine *header)
{
  text->limit  = text->length;
  text->offset = header ? header->end : 0;
  text->line   = header ? header->number : 0;
  ArrowTextSplit(text);
}
