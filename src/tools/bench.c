#include "tools/contest.h"

static const ToolColumn columns[] = {{"method", "method", -13},
                                     {"ms", "median_ms", 9},
                                     {"fastest", "fastest_ms", 9},
                                     {"slowest", "slowest_ms", 9},
                                     {"speed-up", "speedup", 8},
                                     {"set-up s", "setup_s", 8},
                                     {"pays after", "break_even", 10},
                                     {"traffic B", "traffic_bytes", 11},
                                     {"messages", "messages", 8},
                                     {"balance", "balance", 7},
                                     {"plan MB", "plan_mb", 8},
                                     {"work MB", "work_mb", 8},
                                     {NULL, NULL, 0}};

static const char legend[] =
  "\nms: the median product on its slowest rank, the first left out. pays after: products until the set-up has paid.\n"
  "traffic, messages: sent plus received by the busiest rank. balance: its work over the mean.\n"
  "plan, work: memory beyond the AIJ matrix, over all ranks. Every result was checked against AIJ's.\n";

static PetscErrorCode PrintEntrant(ToolTable *table, const ToolContest *contest, const ToolEntrant *e)
{
  PetscFunctionBegin;
  PetscCall(ToolTableText(table, e->method.name));
  PetscCall(ToolTableNumber(table, 3, 1e3 * e->median));
  PetscCall(ToolTableNumber(table, 3, 1e3 * e->fastest));
  PetscCall(ToolTableNumber(table, 3, 1e3 * e->slowest));
  PetscCall(ToolTableNumber(table, 2, contest->entrants[0].median / e->median));
  PetscCall(ToolTableNumber(table, 3, e->setUp));
  PetscCall(ToolTableNumber(table, 0, ToolBreakEven(contest, e)));
  PetscCall(ToolTableNumber(table, 0, ToolBytes(e->info.cost.traffic, contest->k)));
  PetscCall(ToolTableNumber(table, 0, (double)e->info.cost.messages));
  PetscCall(ToolTableNumber(table, 2, (double)e->info.cost.balance));
  PetscCall(ToolTableNumber(table, 1, e->method.isAIJ ? NAN : e->info.planMemory / 1e6));
  PetscCall(ToolTableNumber(table, 1, e->method.isAIJ ? NAN : e->info.workMemory / 1e6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolBench(ToolInput *input)
{
  ToolContest contest = {.k = 32, .repeat = 9};
  ToolTable   table;

  PetscFunctionBegin;
  PetscCall(ToolGetCount("-k", 1, &contest.k));
  PetscCall(ToolGetCount("-repeat", 1, &contest.repeat));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-transpose", &contest.transpose, NULL));
  PetscCall(ToolTableCreate(columns, &table));
  PetscCall(ToolGetMethods("all", &contest));
  PetscCall(ToolRead(input));
  if (input->A->rmap->N != input->A->cmap->N) PetscCall(ToolGetMethods(ARROW_HAVE_ZOLTAN ? "hp1d,15d,arrow" : "15d,arrow", &contest));
  if (!table.csv) PetscCall(ToolDescribe(input));
  PetscCall(ToolContestRun(input->A, &contest));
  PetscCall(ToolTableHeader(&table));
  for (PetscInt t = 0; t < contest.n; t++) PetscCall(PrintEntrant(&table, &contest, &contest.entrants[t]));
  if (!table.csv) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", legend));
  PetscCall(ToolContestDestroy(&contest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
