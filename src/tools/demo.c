#include "tools/contest.h"

PetscErrorCode ToolDemo(ToolInput *input)
{
  ToolContest              contest = {.k = 32, .repeat = 5};
  const ToolEntrant *const aij = &contest.entrants[0], *const arrow = &contest.entrants[1];

  PetscFunctionBegin;
  PetscCall(ToolGetCount("-k", 1, &contest.k));
  PetscCall(ToolChooseMethods("arrow", &contest));
  PetscCall(ToolRead(input));
  PetscCall(ToolDescribe(input));
  PetscCall(ToolContestRun(input->A, &contest));
  PetscCall(ToolViewPlan(arrow->A));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\nY = A X with %" PetscInt_FMT " columns, median of %" PetscInt_FMT " products\n", contest.k,
                        contest.repeat));
  for (const ToolEntrant *e = aij; e <= arrow; e++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  -mat_type %-5s  %9.3f ms, busiest rank moves %9.3f MB\n", e->method.name, 1e3 * e->median,
                          ToolBytes(e->info.cost.traffic, contest.k) / 1e6));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "speed-up %.1f, after %.3f s of set-up\n", aij->median / arrow->median, arrow->setUp));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "the results agree: they differ by %.1e of the largest entry\n", (double)arrow->difference));
  PetscCall(ToolContestDestroy(&contest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
