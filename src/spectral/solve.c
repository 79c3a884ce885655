/* The driver: a row of phases, each in a file of its own.

     reduce -> survey -> choose -> method -> polish -> verify -> lock -> guard -> expand
                  ^---------------------- the next plan ------------------'

   Only verification may call a pair converged. The phases before it may be wrong, which costs only time. */
#include "spectral/phases.h"
#include "sys/memory.h"

/* Where no method could even start, that is an error */
static PetscErrorCode ExplainRefusal(const ArrowSolve *s)
{
  const ArrowFindings *found = &s->findings;
  const char *const    need  = ArrowIsInterior(s->request->which)             ? "Finding interior eigenvalues"
                               : found->traits.massless                       ? "A singular mass matrix M"
                               : s->request->which == ARROW_LARGEST_MAGNITUDE ? "Finding the largest magnitudes at both ends of this spectrum"
                                                                              : "Lanczos on a generalised problem";

  PetscFunctionBegin;
  if (s->outcome != ARROW_RUNNING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(found->traits.entries, s->request->owner->comm, PETSC_ERR_SUP, "%s needs a factor, and so the entries of the matrices", need);
  PetscCall(ArrowRefuseFactor(s->request->owner, &found->traits, found->factor.fill, found->memory, need));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
    if (s->plan.action == ARROW_GIVE_UP) {
      PetscCall(ExplainRefusal(s));
      break;
    }
    PetscCall(ArrowRunMethod(s));
    PetscCall(ArrowNoteMemory(s->request->owner, "the method"));
    if (ArrowHasPairs(s->outcome)) {
      PetscCall(ArrowPolish(s, &s->pairs));
      PetscCall(ArrowVerify(s));
    }
    PetscCall(ArrowNoteOutcome(s));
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

PetscErrorCode ArrowSolveNormalized(const ArrowRequest *request, const ArrowProblem *problem, ArrowRecord *record, ArrowSummary *summary,
                                    ArrowPairs *pairs, PetscBool *isStopped)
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
  *pairs     = s.pairs;
  *isStopped = (PetscBool)(s.outcome == ARROW_STOPPED);
  PetscCall(ArrowRestorePairs(request, problem, pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
