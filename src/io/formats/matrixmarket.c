/* Matrix Market, coordinate and array. */
#include "io/formats/formats.h"

typedef enum { PATTERN, INTEGER, REAL, COMPLEX } Field;
typedef enum { GENERAL, SYMMETRIC, SKEW, HERMITIAN } Symmetry;

typedef struct {
  PetscBool  isArray;
  Field      field;
  Symmetry   symmetry;
  PetscInt64 rows, columns, records, sizeLine;
} Header;

static ArrowSpan SkipPercents(ArrowSpan line)
{
  while (line.at < line.end && *line.at == '%') line.at++;
  return line;
}

PetscBool ArrowIsMatrixMarketBanner(ArrowSpan line)
{
  ArrowSpan rest = SkipPercents(line);

  return (PetscBool)(rest.at > line.at && ArrowSpanIs(ArrowTakeWord(&rest), "matrixmarket"));
}

/* The place of the next word among the names, or -1 after a fault */
static int TakeChoice(ArrowText *text, ArrowSpan *line, const char what[], const char *const names[], const char expected[])
{
  const ArrowSpan word = ArrowTakeWord(line);

  for (int t = 0; names[t]; t++) {
    if (ArrowSpanIs(word, names[t])) return t;
  }
  ArrowSourceFail(text->source, text->line, "the %s is '%.*s'; expected %s", what, ARROW_QUOTE(word), expected);
  return -1;
}

static void ParseBanner(ArrowText *text, ArrowSpan line, Header *header)
{
  static const char *const objects[] = {"matrix", NULL}, *const formats[] = {"coordinate", "array", NULL};
  static const char *const fields[]     = {"pattern", "integer", "real", "complex", "double", NULL};
  static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "hermitian", NULL};

  if (!ArrowIsMatrixMarketBanner(line))
    ArrowSourceFail(text->source, text->line, "expected the banner %%%%MatrixMarket, found '%.*s'", ARROW_QUOTE(line));
  line = SkipPercents(line);
  (void)ArrowTakeWord(&line);
  (void)TakeChoice(text, &line, "object", objects, "matrix");
  header->isArray = (PetscBool)(TakeChoice(text, &line, "format", formats, "coordinate or array") == 1);
  const int field = TakeChoice(text, &line, "field", fields, "pattern, integer, real or complex");
  const int kind  = TakeChoice(text, &line, "symmetry", symmetries, "general, symmetric, skew-symmetric or hermitian");

  if (text->source->failed) return;
  header->field    = field > COMPLEX ? REAL : (Field)field;
  header->symmetry = (Symmetry)kind;
  if (header->field == COMPLEX && !PetscDefined(USE_COMPLEX)) ArrowSourceFail(text->source, text->line, ARROW_NEEDS_COMPLEX);
  if (header->field == PATTERN && (header->isArray || header->symmetry == SKEW))
    ArrowSourceFail(text->source, text->line, "a pattern has no values, so it cannot be an array or skew-symmetric");
}

static void ParseSizes(ArrowText *text, ArrowSpan line, Header *header)
{
  ArrowSpan rest = line;

  header->sizeLine = text->line;
  if (!ArrowParseCount(ArrowTakeWord(&rest), &header->rows) || !ArrowParseCount(ArrowTakeWord(&rest), &header->columns) ||
      (!header->isArray && !ArrowParseCount(ArrowTakeWord(&rest), &header->records)) || rest.at < rest.end) {
    ArrowSourceFail(text->source, text->line, "expected the counts of rows%s, found '%.*s'",
                    header->isArray ? " and columns" : ", columns and entries", ARROW_QUOTE(line));
    return;
  }
  const double m = (double)header->rows, n = (double)header->columns;
  const double records = !header->isArray              ? (double)header->records
                         : header->symmetry == GENERAL ? m * n
                                                       : n * (header->symmetry == SKEW ? n - 1 : n + 1) / 2;

  if (header->symmetry != GENERAL && header->rows != header->columns)
    ArrowSourceFail(text->source, text->line, "a matrix with a symmetry must be square, not %.0f x %.0f", m, n);
  else if (records > (double)(text->length - text->offset + 1) / 2)
    ArrowSourceFail(text->source, text->line,
                    "the header promises %.0f entries, more than the remaining %" PetscInt64_FMT " characters can hold", records,
                    text->length - text->offset);
  else header->records = (PetscInt64)records;
}

static int CountWholeNumbers(ArrowSpan line, PetscInt64 first[3])
{
  PetscInt64 number;
  int        count = 0;

  for (; line.at < line.end && ArrowParseCount(ArrowTakeWord(&line), &number); count++) {
    if (count < 3) first[count] = number;
  }
  return count;
}

/* Network Repository has files whose size line is a comment. There the first record fits inside the comment's sizes, and either it is
   too short for a size line, or the comment counts the records and it does not. */
static PetscBool IsSizeCommented(ArrowText *text, ArrowSpan record, const PetscInt64 commented[3])
{
  PetscInt64 first[3] = {0, 0, 0}, records = 1;
  const int  count = CountWholeNumbers(record, first);

  if (count < 2 || first[0] > commented[0] || first[1] > commented[1]) return PETSC_FALSE;
  if (count == 2) return PETSC_TRUE;
  while (ArrowTextNextRecord(text, &record)) records++;
  return (PetscBool)(records == commented[2] && (first[2] != records - 1 || first[0] < commented[0] || first[1] < commented[1]));
}

static PetscErrorCode ParseHeader(ArrowText *text, Header *header)
{
  ArrowSpan  line;
  PetscBool  got, hasBanner = PETSC_FALSE;
  PetscInt64 offset, numbers[3], commented[3] = {0, 0, 0}, commentOffset = 0, commentLine = 0;

  PetscFunctionBegin;
  for (;;) {
    offset = text->offset;
    got    = ArrowTextNext(text, &line);
    if (!got) ArrowSourceFail(text->source, PetscMax(text->line, 1), "the file ends before its size line");
    if (!got || (hasBanner && ArrowIsRecord(line))) break;
    if (hasBanner && !header->isArray && CountWholeNumbers(SkipPercents(line), numbers) == 3) {
      memcpy(commented, numbers, sizeof(commented));
      commentOffset = offset;
      commentLine   = text->line;
    }
    if (hasBanner || line.at == line.end || (ArrowIsComment(line) && !ArrowIsMatrixMarketBanner(line))) continue;
    ParseBanner(text, line, header);
    hasBanner = PETSC_TRUE;
  }
  if (got && commentLine) {
    const PetscInt64 recordLine  = text->line;
    const PetscBool  isCommented = IsSizeCommented(text, line, commented);

    ArrowTextSeek(text, isCommented ? commentOffset : offset);
    text->line = (isCommented ? commentLine : recordLine) - 1;
    got        = ArrowTextNext(text, &line);
  }
  if (got) ParseSizes(text, SkipPercents(line), header);
  PetscCall(ArrowSourceCheckSizes(text->source, header->sizeLine, header->rows, header->columns,
                                  (double)header->records * (header->symmetry == GENERAL ? 1 : 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool TakeAnyIndex(ArrowText *text, ArrowSpan *line, const char what[], PetscInt64 size, PetscInt64 *index)
{
  const ArrowSpan word = ArrowTakeWord(line);

  if (word.at == word.end) return ArrowSourceFail(text->source, text->line, "the line ends before its %s index", what);
  if (!ArrowParseCount(word, index) || *index < 1 || *index > size)
    return ArrowSourceFail(text->source, text->line, "the %s index '%.*s' is not a whole number from 1 to %" PetscInt64_FMT, what,
                           ARROW_QUOTE(word), size);
  --*index;
  return PETSC_TRUE;
}

/* Plain digits in one pass, which is most of a file */
static inline PetscBool TakeIndex(ArrowText *text, ArrowSpan *line, const char what[], PetscInt64 size, PetscInt64 *index)
{
  ArrowSpan rest  = *line;
  uint64_t  value = 0;

  if (ArrowTakeDigits(&rest, &value) > 18 || value < 1 || value > (uint64_t)size || (rest.at < rest.end && *rest.at != ' '))
    return TakeAnyIndex(text, line, what, size, index);
  line->at = rest.at + (rest.at < rest.end);
  *index   = (PetscInt64)value - 1;
  return PETSC_TRUE;
}

static inline PetscBool TakeValue(ArrowText *text, ArrowSpan line, Field field, PetscScalar *value)
{
  double part[2] = {1, 0};

  /* Mostly the rest of the line is one plain number */
  if (field == REAL && ArrowParseReal(line, '.', &part[0])) {
    *value = part[0];
    return PETSC_TRUE;
  }
  const int numbers = field == PATTERN ? 0 : field == COMPLEX ? 2 : 1;

  for (int t = 0; t < numbers; t++) {
    const ArrowSpan word = ArrowTakeWord(&line);

    if (word.at == word.end)
      return ArrowSourceFail(text->source, text->line, "the line ends before its %s", t ? "imaginary part" : "value");
    if (!ArrowParseReal(word, '.', &part[t]))
      return ArrowSourceFail(text->source, text->line, "the value '%.*s' is not a number that a double can hold%s", ARROW_QUOTE(word),
                             memchr(word.at, ',', word.end - word.at) ? "; write it with a decimal point" : "");
    if (field == INTEGER && part[t] != floor(part[t]))
      return ArrowSourceFail(text->source, text->line, "the value '%.*s' is not an integer, as the banner promises", ARROW_QUOTE(word));
  }
  *value               = ArrowScalar(part[0], part[1]);
  const ArrowSpan more = ArrowTakeWord(&line);

  if (ArrowIsRecord(more))
    return ArrowSourceFail(text->source, text->line, "'%.*s' is one field more than the banner promises", ARROW_QUOTE(more));
  return PETSC_TRUE;
}

static PetscErrorCode ParseRecords(ArrowText *text, const Header *header, ArrowEntries *entries)
{
  ArrowSpan   line;
  PetscInt64  i = 0, j = 0;
  PetscScalar value = 0;

  PetscFunctionBegin;
  while (ArrowTextNextRecord(text, &line)) {
    if (!header->isArray && !(TakeIndex(text, &line, "row", header->rows, &i) && TakeIndex(text, &line, "column", header->columns, &j)))
      break;
    if (!TakeValue(text, line, header->field, &value)) break;
    if (!header->isArray && header->symmetry == SKEW && i == j && value != 0)
      ArrowSourceFail(text->source, text->line, "a skew-symmetric matrix has no nonzero diagonal entry");
    PetscCall(ArrowEntriesAdd(entries, i, j, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An array lists its columns in turn, each from the diagonal down if it has a symmetry. Drops the zeros. */
static void PlaceArray(const Header *header, PetscInt64 before, ArrowEntries *entries)
{
  const PetscInt64 slope = header->symmetry != GENERAL, gap = header->symmetry == SKEW;
  PetscInt64       i = before + gap, j = 0;
  size_t           kept = 0;

  for (size_t t = 0; t < entries->count; t++, i++) {
    while (i >= header->rows) i += slope * ++j + gap - header->rows;
    if (entries->triples[t].value != 0) entries->triples[kept++] = (ArrowTriple){(PetscInt)i, (PetscInt)j, entries->triples[t].value};
  }
  entries->count = kept;
}

/* Adds the other triangle, unless the file has listed it already */
static PetscErrorCode Mirror(ArrowText *text, const Header *header, ArrowEntries *entries)
{
  const size_t listed  = entries->count;
  uint64_t     sums[2] = {0, 0};

  PetscFunctionBegin;
  for (size_t t = 0; t < listed; t++) {
    const ArrowTriple e = entries->triples[t];

    if (e.row == e.column) continue;
    sums[e.row < e.column] += ArrowHashPair((uint64_t)PetscMin(e.row, e.column), (uint64_t)PetscMax(e.row, e.column));
    PetscCall(ArrowEntriesAdd(entries, e.column, e.row,
                              header->symmetry == SKEW        ? -e.value
                              : header->symmetry == HERMITIAN ? PetscConj(e.value)
                                                              : e.value));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, text->source->comm));
  if (sums[0] && sums[0] == sums[1])
    ArrowSourceFail(text->source, header->sizeLine,
                    "the banner promises one triangle, but both are listed, which would double every entry; make it 'general'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseMatrixMarket(ArrowText *text, ArrowEntries *entries)
{
  ArrowSource *source = text->source;
  Header       header = {0};
  PetscInt64   before, total;

  PetscFunctionBegin;
  PetscCall(ParseHeader(text, &header));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  entries->rows    = (PetscInt)header.rows;
  entries->columns = (PetscInt)header.columns;
  ArrowTextSplit(text);
  /* Room for the expected share at once spares copying it as it grows */
  entries->capacity = (size_t)(1.1 * (double)header.records * (header.symmetry == GENERAL ? 1 : 2) *
                               (double)(text->limit - text->shareStart) / (double)text->length);
  PetscCall(PetscMalloc1(entries->capacity, &entries->triples));
  PetscCall(ParseRecords(text, &header, entries));
  PetscCall(ArrowTextFinish(text));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(ArrowPrefixSum(source->comm, (PetscInt64)entries->count, &before, &total));
  if (total < header.records)
    ArrowSourceFail(source, text->lastLine,
                    "the file ends after %" PetscInt64_FMT " of the %" PetscInt64_FMT " entries that line %" PetscInt64_FMT " promises",
                    total, header.records, header.sizeLine);
  if (before <= header.records && before + (PetscInt64)entries->count > header.records)
    ArrowSourceFail(source, ArrowTextLineOfRecord(text, header.records - before),
                    "more entries than the %" PetscInt64_FMT " that line %" PetscInt64_FMT " promises", header.records, header.sizeLine);
  if (total != header.records) PetscFunctionReturn(PETSC_SUCCESS);
  if (header.isArray) PlaceArray(&header, before, entries);
  if (header.symmetry != GENERAL) PetscCall(Mirror(text, &header, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
