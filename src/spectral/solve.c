/* The driver: a row of phases, each in a file of its own.

     reduce -> survey -> choose -> method -> polish -> verify -> lock -> guard -> expand
                  ^---------------------- the next plan ------------------'

   Only verification may call a pair converged. The phases before it may be wrong, which costs only time. */
#include "spectral/phases.h"
#include "sys/memory.h"

static PetscErrorCode RunPhases(ArrowSolve *s)
{
  PetscFunctionBegin;
  PetscCall(ArrowNoteMemory(s->request->owner, "the caller"));
  PetscCall(ArrowReduceProblem(s));
  PetscCall(ArrowOpenRecord(s));
  do {
    PetscCall(ArrowSurvey(s));
    PetscCall(ArrowNoteMemory(s->request->owner, "the survey"));
    s->plan = ArrowChoose(s->request, &s->findings, &s->history);
    if (s->plan.action == ARROW_GIVE_UP) break;
    PetscCall(ArrowRunMethod(s));
    PetscCall(ArrowNoteMemory(s->request->owner, "the method"));
    if (ArrowHasPairs(s->outcome)) {
      PetscCall(ArrowPolish(s, &s->pairs));
      PetscCall(ArrowVerify(s));
    }
    ArrowNoteOutcome(s);
    if (ArrowChooseToLock(&s->plan, s->outcome, s->pairs.converged)) {
      PetscCall(ArrowLockPairs(s));
      if (s->plan.guards) PetscCall(ArrowGuard(s));
    }
  } while (s->outcome != ARROW_FOUND && s->outcome != ARROW_STOPPED);
  PetscCall(ArrowNoteMemory(s->request->owner, "verification"));
  PetscCall(ArrowRetireInverse(s));
  /* A solver that is used once should not hold on to a factor */
  if (!s->record->solves && !s->given->guesses) PetscCall(ArrowFactorDestroy(&s->record->factor));
  PetscCall(ArrowUnlockPairs(s, &s->pairs));
  PetscCall(ArrowRestoreOrder(s, &s->pairs));
  PetscCall(ArrowCloseRecord(s));
  PetscCall(ArrowExpandTwins(s, &s->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all but the pairs, also after an error */
static PetscErrorCode Run(ArrowSolve *s)
{
  PetscFunctionBegin;
  const PetscErrorCode error = RunPhases(s);

  PetscCall(ArrowBundlesDestroy(&s->start));
  PetscCall(ArrowBundlesDestroy(&s->room));
  PetscCall(ArrowBundlesDestroy(&s->sample));
  PetscCall(ArrowPairsDestroy(&s->locked));
  PetscCall(ArrowInverseDestroy(&s->inverse));
  PetscCall(ArrowOperatorDestroy(&s->op));
  PetscCall(ArrowProblemDestroy(&s->problem));
  PetscCall(ArrowTwinsDestroy(&s->twins));
  if (error) PetscCall(ArrowPairsDestroy(&s->pairs));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEigensolve(const ArrowRequest *request, const ArrowProblem *problem, ArrowRecord *record, ArrowSummary *summary,
                               ArrowPairs *pairs)
{
  ArrowRequest unmerged = *request;
  ArrowSolve   s        = {.request = request, .given = problem, .record = record, .summary = summary};

  PetscFunctionBegin;
  PetscCall(Run(&s));
  /* Merging is exact but for rounding, which can tip a pair that only just passed */
  if (summary->mergedRows && s.pairs.converged < s.pairs.count && s.outcome != ARROW_STOPPED) {
    PetscCall(ArrowPairsDestroy(&s.pairs));
    unmerged.mergesTwins = PETSC_FALSE;
    s                    = (ArrowSolve){.request = &unmerged, .given = problem, .record = record, .summary = summary};
    PetscCall(Run(&s));
  }
  *pairs = s.pairs;
  PetscFunctionReturn(PETSC_SUCCESS);
}
