/* The driver: a row of phases, each in a file of its own.

     reduce -> survey -> choose -> method -> polish -> verify -> expand
                  ^------------- the next plan ----------'

   Only verification may call a pair converged. The phases before it may be wrong, which costs only time. */
#include "spectral/phases.h"
#include "sys/memory.h"

static PetscErrorCode RunPhases(ArrowSolve *s)
{
  PetscFunctionBegin;
  PetscCall(ArrowNoteMemory(s->request->owner, "the caller"));
  PetscCall(ArrowReduceProblem(s));
  do {
    PetscCall(ArrowSurvey(s));
    PetscCall(ArrowNoteMemory(s->request->owner, "the survey"));
    s->plan = ArrowChoose(s->request, &s->findings, &s->summary->history);
    if (s->plan.action == ARROW_GIVE_UP) break;
    PetscCall(ArrowRunMethod(s));
    PetscCall(ArrowNoteMemory(s->request->owner, "the method"));
    if (s->outcome == ARROW_FOUND || s->outcome == ARROW_STOPPED) {
      PetscCall(ArrowPolish(s, &s->pairs));
      PetscCall(ArrowVerify(s));
    }
    s->summary->history.outcomes[s->plan.filter][s->plan.precision][s->outcome]++;
  } while (s->outcome != ARROW_FOUND && s->outcome != ARROW_STOPPED);
  PetscCall(ArrowNoteMemory(s->request->owner, "verification"));
  PetscCall(ArrowInverseDestroy(&s->inverse));
  PetscCall(ArrowExpandPairs(s, &s->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all but the pairs, also after an error */
static PetscErrorCode Run(ArrowSolve *s)
{
  PetscFunctionBegin;
  const PetscErrorCode error = RunPhases(s);

  PetscCall(ArrowBundlesDestroy(&s->start));
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowInverseDestroy(&s->inverse));
  PetscCall(ArrowOperatorDestroy(&s->op));
  PetscCall(ArrowProblemDestroy(&s->problem));
  PetscCall(ArrowTwinsDestroy(&s->twins));
  if (error) PetscCall(ArrowPairsDestroy(&s->pairs));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEigensolve(const ArrowRequest *request, const ArrowProblem *problem, ArrowSummary *summary, ArrowPairs *pairs)
{
  ArrowRequest unmerged = *request;
  ArrowSolve   s        = {.request = request, .given = problem, .summary = summary};

  PetscFunctionBegin;
  PetscCall(Run(&s));
  /* Merging is exact but for rounding, which can tip a pair that only just passed */
  if (summary->mergedRows && s.pairs.converged < s.pairs.count && s.outcome != ARROW_STOPPED) {
    PetscCall(ArrowPairsDestroy(&s.pairs));
    unmerged.mergesTwins = PETSC_FALSE;
    s                    = (ArrowSolve){.request = &unmerged, .given = problem, .summary = summary};
    PetscCall(Run(&s));
  }
  *pairs = s.pairs;
  PetscFunctionReturn(PETSC_SUCCESS);
}
