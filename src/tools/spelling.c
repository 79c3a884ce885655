/* A misspelt option would be passed over, and the command would then do something else than was meant. */
#include "tools/tool.h"
#include <ctype.h>

enum { LONGEST = 63 };

/* Right, but in no command's help, and close to one that is */
static const char OTHERS[] = " -eps_ncv -read_format -read_member -read_expansion -read_decimal_comma -read_ids -read_first_id "
                             "-read_x_member -read_x_header -read_x_ids ";

/* Letters to insert, drop, change or swap with their neighbour */
static int Distance(const char a[], const char b[])
{
  const int m = (int)strlen(a), n = (int)strlen(b);
  int       d[LONGEST + 1][LONGEST + 1];

  for (int i = 0; i <= m; i++) {
    for (int j = 0; j <= n; j++) {
      d[i][j] = i && j ? PetscMin(PetscMin(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + (a[i - 1] != b[j - 1])) : i + j;
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) d[i][j] = PetscMin(d[i][j], d[i - 2][j - 2] + 1);
    }
  }
  return d[m][n];
}

/* 0 for the same name, and INT_MAX unless it is near. PETSc's own names, and short ones, lie close together. */
static int Miss(const char given[], const char name[])
{
  const size_t      length   = strlen(name);
  const char *const tail     = strchr(name, '_');
  const int         allowed  = length < 3                                                                                          ? 0
                               : length < 7 || !strncmp(name, "mat_", 4) || !strncmp(name, "eps_", 4) || !strncmp(name, "svd_", 4) ? 1
                                                                                                                                   : 2;
  const int         distance = Distance(given, name);

  return distance <= allowed ? distance : tail && !strcmp(given, tail + 1) ? 3 : INT_MAX;
}

/* The nearest of the names that follow a blank and a dash in the texts */
static int FindNearest(const char given[], const char *const texts[], char nearest[])
{
  int least = INT_MAX;

  for (; *texts; texts++) {
    for (const char *at = strstr(*texts, " -"); at; at = strstr(at + 1, " -")) {
      char name[LONGEST + 1];

      if (sscanf(at + 2, "%63[a-z_]", name) != 1 || name[strlen(name) - 1] == '_' || Miss(given, name) >= least) continue;
      least = Miss(given, name);
      memcpy(nearest, name, sizeof(name));
    }
  }
  return least;
}

PetscErrorCode ToolRefuseNearMiss(const char argument[], const char own[], const char common[])
{
  const char *const word               = argument + strspn(argument, "-");
  char              given[LONGEST + 1] = "", nearest[LONGEST + 1] = "";
  PetscBool         isOption;

  PetscFunctionBegin;
  if (word == argument || !isalpha((unsigned char)*word)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int t = 0; t < LONGEST && word[t] && word[t] != '='; t++) given[t] = (char)(word[t] == '-' ? '_' : tolower((unsigned char)word[t]));
  if (FindNearest(given, (const char *const[]){own, common, OTHERS, NULL}, nearest) == INT_MAX) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrcasecmp(argument + 1, nearest, &isOption));
  PetscCheck(isOption, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s is not an option; did you mean -%s%s?", argument, nearest,
             strchr(word, '=') ? ", with a blank before its value" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}
