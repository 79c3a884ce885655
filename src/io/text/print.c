/* Printing numbers and ids into a buffer. */
#include "io/text/print.h"
#include "io/text/table.h"

char *ArrowPrintNumber(char *at, PetscBool isSingle, double value, char after)
{
  const int length = snprintf(at, ARROW_NUMBER_TEXT, "%.*g", isSingle ? 9 : 17, value);

  for (int t = 0; t < length; t++) at[t] = (char)(at[t] == ',' ? '.' : at[t]);
  at[length] = after;
  return at + length + 1;
}

static char *PrintName(char *at, const char name[])
{
  const PetscBool isFormula = (PetscBool)(strchr(ARROW_FORMULA_STARTS, name[0]) != NULL);
  const PetscBool isQuoted  = (PetscBool)(isFormula || strpbrk(name, " \t\r\f\v\x1a,;|\"#%{"));

  if (isQuoted) *at++ = '"';
  if (isFormula) *at++ = '\'';
  for (const char *c = name; *c; c++) {
    if (*c == '"') *at++ = '"';
    *at++ = *c;
  }
  if (isQuoted) *at++ = '"';
  return at;
}

char *ArrowPrintId(char *at, const ArrowIds *ids, PetscInt index, PetscInt row, char after)
{
  if (ids && ids->isText) at = PrintName(at, ids->id[index].name);
  else at += snprintf(at, ARROW_NUMBER_TEXT, "%" PetscInt64_FMT, ids ? ids->id[index].number : (PetscInt64)row + 1);
  *at = after;
  return at + 1;
}

size_t ArrowIdsTextLength(const ArrowIds *ids, PetscInt n)
{
  size_t length = (size_t)n * ARROW_NUMBER_TEXT;

  for (PetscInt i = 0; ids && ids->isText && i < n; i++) length += 2 * strlen(ids->id[i].name);
  return length;
}
