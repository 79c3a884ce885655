#include "tools/tool.h"

PetscErrorCode ToolTableCreate(const ToolColumn columns[], ToolTable *table)
{
  PetscFunctionBegin;
  *table = (ToolTable){.columns = columns};
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-csv", &table->csv, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolTableText(ToolTable *table, const char text[])
{
  const ToolColumn *column = &table->columns[table->next];
  const PetscBool   isLast = (PetscBool)!column[1].title;
  char              cell[128];

  PetscFunctionBegin;
  ToolProgress(NULL);
  (void)snprintf(cell, sizeof(cell), "%*s", table->csv ? 0 : column->chars, text);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s%s", cell, isLast ? "\n" : table->csv ? "," : "  "));
  table->next = isLast ? 0 : table->next + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolTableHeader(ToolTable *table)
{
  PetscFunctionBegin;
  for (const ToolColumn *column = table->columns; column->title; column++)
    PetscCall(ToolTableText(table, table->csv ? column->key : column->title));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolTableNumber(ToolTable *table, int decimals, double value)
{
  char text[64] = "";

  PetscFunctionBegin;
  if (isnan(value)) text[0] = table->csv ? '\0' : '-';
  else if (table->csv && decimals) (void)snprintf(text, sizeof(text), "%.9g", value);
  else (void)snprintf(text, sizeof(text), "%.*f", decimals, value);
  PetscCall(ToolTableText(table, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
