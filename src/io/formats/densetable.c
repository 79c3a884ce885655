/* Dense matrices as tables of text. The first column is kept as ids too; features.c decides which it is. */
#include "io/formats/formats.h"
#include "io/text/headings.h"

typedef struct {
  ArrowText *text;
  char       separator;
  PetscBool  decimalComma;
  PetscInt64 columns, rows;
  PetscBool  startsWithText, startsWithOther; /* on some line, the first cell is no number; or is not written as a whole number */
} Reader;

static PetscInt64 CountCells(ArrowSpan line, char separator)
{
  PetscInt64 count = 0;
  ArrowSpan  cell;

  for (; line.at < line.end; count++) (void)ArrowTakeCell(&line, separator, &cell);
  return count;
}

/* Text above numbers; or the header that pandas gives unnamed columns, which is 0, 1, 2 and so on, above fractions */
static PetscBool HasHeader(ArrowSource *source, const ArrowSample *sample)
{
  const ArrowCells *const first  = &sample->record[0].cells;
  PetscBool               counts = (PetscBool)(first->count > 1);
  PetscInt64              number;

  if (!first->count) return PETSC_FALSE;
  if (ArrowIsEmpty(ArrowUnquote(first->cell[0])) || !ArrowCellIsNumber(first->cell[first->count - 1]))
    return (PetscBool)(first->count > 1 ||
                       (sample->records > 1 && sample->record[1].cells.count && ArrowCellIsNumber(sample->record[1].cells.cell[0])));
  for (int c = 0; c < first->count; c++) counts = (PetscBool)(counts && ArrowParseCount(first->cell[c], &number) && number == c);
  if (counts)
    ArrowSourceNote(source, "line %" PetscInt64_FMT " was read as a row; if it is the header that pandas writes, give -read_x_header 1",
                    sample->record[0].number);
  return PETSC_FALSE;
}

static PetscBool IsOnlySeparators(ArrowSpan line, char separator)
{
  while (line.at < line.end && *line.at == separator) line.at++;
  return ArrowIsEmpty(line);
}

static void CheckPlaceOfIds(ArrowSource *source, const ArrowSampleLine *header, const ArrowReadOptions *options)
{
  for (int c = 1; header && c < header->cells.count && options->rowIds != ARROW_ROW_IDS_NONE; c++) {
    if (ArrowReadHeading(header->cells.cell[c]).kind == ARROW_HEADING_ID)
      ArrowSourceFail(source, header->number, "the ids must be in column 1, not %d; -read_x_ids none reads all columns as values", c + 1);
  }
}

static PetscErrorCode AddRow(Reader *reader, ArrowSpan line, ArrowEntries *entries)
{
  ArrowText *const text   = reader->text;
  PetscInt64       column = 0, whole;

  PetscFunctionBeginHot;
  for (; line.at < line.end && !text->source->failed; column++) {
    ArrowSpan cell;
    double    value = 0;

    if (!ArrowTakeCell(&line, reader->separator, &cell))
      ArrowSourceFail(text->source, text->line, "a quote is not closed; a cell cannot span lines");
    if (!column) {
      const ArrowSpan bare = ArrowUnquote(cell);

      PetscCall(ArrowCellAddName(text, cell, &entries->ids));
      if (!ArrowParseCount((ArrowSpan){bare.at + (bare.at < bare.end && *bare.at == '-'), bare.end}, &whole))
        reader->startsWithOther = PETSC_TRUE;
      if (!ArrowCellIsNumber(cell)) {
        reader->startsWithText = PETSC_TRUE;
        continue;
      }
    }
    if (ArrowCellParseValue(text, cell, reader->decimalComma, "value", "", &value) && value != 0)
      PetscCall(ArrowEntriesAdd(entries, reader->rows, column, value));
  }
  if (column != reader->columns)
    ArrowSourceFail(text->source, text->line, "expected %" PetscInt64_FMT " fields, found %" PetscInt64_FMT, reader->columns, column);
  reader->rows++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank has counted its own rows from 0 */
static PetscErrorCode NumberRows(const Reader *reader, PetscBool isIdHeading, ArrowEntries *entries)
{
  ArrowSource *const source = reader->text->source;
  PetscInt64         sums[] = {reader->startsWithText, reader->startsWithOther}, before, rows;

  PetscFunctionBegin;
  PetscCall(ArrowPrefixSum(source->comm, reader->rows, &before, &rows));
  PetscCall(ArrowReduce(source->comm, MPI_SUM, 2, sums));
  PetscCall(ArrowSourceCheckSizes(source, 0, rows, reader->columns, 0));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  entries->rows        = (PetscInt)rows;
  entries->columns     = (PetscInt)reader->columns;
  entries->firstColumn = sums[0] || isIdHeading ? ARROW_FIRST_IS_IDS : sums[1] ? ARROW_FIRST_IS_VALUES : ARROW_FIRST_IS_WHOLE;
  for (size_t t = 0; t < entries->count; t++) entries->triples[t].row += (PetscInt)before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseDenseTable(ArrowText *text, const ArrowReadOptions *options, ArrowEntries *entries)
{
  ArrowSample *sample;
  ArrowSpan    line;

  PetscFunctionBegin;
  PetscCall(ArrowSampleCreate(text, &sample));
  const int                    headerLines = options->header != PETSC_DECIDE ? (int)options->header : (int)HasHeader(text->source, sample);
  const ArrowSampleLine *const header      = headerLines ? &sample->record[headerLines - 1] : NULL;
  Reader                       reader      = {.text = text, .separator = sample->separator, .decimalComma = options->decimalComma};

  entries->ids.isText = PETSC_TRUE;
  if (headerLines >= sample->records) ArrowSourceFail(text->source, 1, "found no row of numbers");
  CheckPlaceOfIds(text->source, header, options);
  PetscCall(ArrowSourceAgree(text->source));
  if (!text->source->failed) {
    reader.columns = CountCells(sample->record[headerLines].text, reader.separator);
    ArrowTableSplitAfter(text, header);
    while (ArrowTextNextRecord(text, &line)) {
      if (!IsOnlySeparators(line, reader.separator)) PetscCall(AddRow(&reader, ArrowTableLine(text, reader.separator, line), entries));
    }
    PetscCall(ArrowTableFinish(text));
  }
  if (!text->source->failed) {
    const ArrowHeadingKind kind = header && header->cells.count ? ArrowReadHeading(header->cells.cell[0]).kind : ARROW_HEADING_UNKNOWN;

    PetscCall(NumberRows(&reader, (PetscBool)(kind == ARROW_HEADING_ID || (kind == ARROW_HEADING_VERTEX && reader.columns > 1)), entries));
  }
  PetscCall(ArrowSampleDestroy(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}
