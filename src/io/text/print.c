#include "io/text/print.h"
#include "io/text/table.h"

void ArrowPrintNumber(ArrowSink *sink, PetscBool isSingle, double value, char after)
{
  char      text[32];
  const int length = snprintf(text, sizeof(text), "%.*g%c", isSingle ? 9 : 17, value, after);

  for (int t = 0; t + 1 < length; t++) text[t] = (char)(text[t] == ',' ? '.' : text[t]);
  ArrowSinkPut(sink, length, text);
}

void ArrowPrintScalar(ArrowSink *sink, PetscBool isSingle, PetscScalar value, char separator, char after)
{
  if (PetscDefined(USE_COMPLEX)) ArrowPrintNumber(sink, isSingle, (double)PetscRealPart(value), separator);
  ArrowPrintNumber(sink, isSingle, (double)(PetscDefined(USE_COMPLEX) ? PetscImaginaryPart(value) : PetscRealPart(value)), after);
}

static void PrintName(ArrowSink *sink, const char name[])
{
  const PetscBool isFormula = (PetscBool)(strchr(ARROW_FORMULA_STARTS, name[0]) != NULL);
  const PetscBool isQuoted  = (PetscBool)(isFormula || strpbrk(name, " \t\r\f\v\x1a,;|\"#%{"));

  if (isQuoted) ArrowSinkPut(sink, isFormula ? 2 : 1, "\"'");
  for (const char *c = name; *c; c++) ArrowSinkPut(sink, *c == '"' ? 2 : 1, *c == '"' ? "\"\"" : c);
  if (isQuoted) ArrowSinkPut(sink, 1, "\"");
}

void ArrowPrintId(ArrowSink *sink, const ArrowIds *ids, PetscInt index, PetscInt row, char after)
{
  char text[32];

  if (ids && ids->isText) PrintName(sink, ids->id[index].name);
  else ArrowSinkPut(sink, snprintf(text, sizeof(text), "%" PetscInt64_FMT, ids ? ids->id[index].number : (PetscInt64)row + 1), text);
  ArrowSinkPut(sink, 1, &after);
}
