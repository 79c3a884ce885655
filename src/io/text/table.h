/* Tables of text, as edge lists and dense matrices are both saved: one separator, quoted or empty cells, and perhaps a header. */
#pragma once

#include "io/text/ids.h"
#include "io/text/text.h"

enum { ARROW_MOST_CELLS = 64, ARROW_SAMPLE_LINES = 64 };

/* The leading cells of a line */
typedef struct {
  int       count; /* without the empty ones at the end */
  ArrowSpan cell[ARROW_MOST_CELLS];
} ArrowCells;

typedef struct {
  ArrowSpan  text;        /* with its indentation */
  PetscInt64 number, end; /* the line's number, and the offset of the next line */
  ArrowCells cells;
} ArrowSampleLine;

/* The first lines of a table, from which every rank draws the same conclusions */
typedef struct {
  char            separator; /* a space stands for any run of blanks */
  int             records, comments;
  ArrowSampleLine record[ARROW_SAMPLE_LINES], comment[ARROW_SAMPLE_LINES]; /* the comments are those before the first record */
  PetscBool       startsWithTags;                                          /* every record does, and so would pass for a comment */
  PetscSegBuffer  copies;
} ArrowSample;

PETSC_INTERN PetscErrorCode ArrowSampleCreate(ArrowText *text, ArrowSample **sample);
PETSC_INTERN PetscErrorCode ArrowSampleDestroy(ArrowSample **sample);
/* Gives each rank its share of the lines after this one, or of all lines for NULL */
PETSC_INTERN void ArrowTableSplitAfter(ArrowText *text, const ArrowSampleLine *header);

/* Takes the next cell off a line, with its quotes and without its padding. Returns whether its quotes are closed. */
PETSC_INTERN PetscBool ArrowTakeCell(ArrowSpan *line, char separator, ArrowSpan *cell);
/* The same for all leading cells, up to any comment after the first `kept` cells */
PETSC_INTERN PetscBool ArrowSplitCells(ArrowSpan line, char separator, int kept, ArrowCells *cells);
PETSC_INTERN ArrowSpan ArrowUnquote(ArrowSpan cell);
/* With a decimal point or a decimal comma */
PETSC_INTERN PetscBool ArrowCellIsNumber(ArrowSpan cell);
/* A whole number, also as 7.0 or 1e+05 */
PETSC_INTERN PetscBool ArrowCellParseId(ArrowSpan cell, PetscInt64 *id);
/* Notes a fault if the cell is no number, or might have a separator of thousands; `advice` ends that message */
PETSC_INTERN PetscBool ArrowCellParseValue(ArrowText *text, ArrowSpan cell, PetscBool decimalComma, const char what[], const char advice[],
                                           double *value);
/* ArrowTextFinish(), with a fault for values that only the whole file shows to be ambiguous */
PETSC_INTERN PetscErrorCode ArrowTableFinish(ArrowText *text);
/* Notes a fault if the cell cannot be a name */
PETSC_INTERN PetscErrorCode ArrowCellAddName(ArrowText *text, ArrowSpan cell, ArrowIds *ids);

/* A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first */
#define ARROW_FORMULA_STARTS "=+-@\t\r'"

/* A leading tab ends an empty cell where tabs separate */
static inline ArrowSpan ArrowTableLine(const ArrowText *text, char separator, ArrowSpan line)
{
  return (ArrowSpan){separator == '\t' ? text->lineStart : line.at, line.end};
}

static inline PetscBool ArrowEndsInEmptyCell(ArrowSpan line, char separator)
{
  return (PetscBool)(line.at < line.end && line.end[-1] == separator);
}

static inline PetscBool ArrowIsEmpty(ArrowSpan span)
{
  return (PetscBool)(span.at == span.end);
}

/* "#tag,other" may be a record, and "# a remark" is none */
static inline PetscBool ArrowStartsWithTag(ArrowSpan line)
{
  return (PetscBool)(ArrowIsComment(line) && line.end - line.at > 1 && !ArrowIsBlank(line.at[1]) && line.at[1] != line.at[0]);
}
