/* One solve, and the phases that work on it. solve.c has their order. */
#pragma once

#include "graph/twins.h"
#include "spectral/filter/inverse.h"
#include "spectral/normalize.h"
#include "spectral/solver.h"

typedef struct {
  const ArrowRequest *request;
  const ArrowProblem *given;
  ArrowRecord        *record;
  ArrowSummary       *summary;
  uint64_t            seed;

  /* The problem that is solved in place of the given one */
  ArrowTwins    twins;
  ArrowProblem  problem;
  ArrowOperator op;

  ArrowFindings  findings;
  ArrowHistory   history; /* since pairs were last locked */
  ArrowEigenPlan plan;
  ArrowOutcome   outcome; /* of that plan, so far */

  ArrowInverse inverse;
  PetscReal    shift; /* the last that was placed */
  ArrowFilter  filter;
  ArrowBundles room;   /* for the probe and then the basis, since touching new memory costs more than a step */
  ArrowBundles start;  /* one bundle in PETSc's precision, or none */
  ArrowPairs   pairs;  /* of the last plan */
  ArrowPairs   locked; /* their vectors are in the problem's deflation space */

  /* For the record */
  PetscBool    hasProbed;
  ArrowBundles sample;      /* the operator's product with the fixed bundle, on the host, or none */
  PetscReal    clearHeight; /* above which the guard has found nothing but the locked pairs; not scaled */
} ArrowSolve;

/* solve.c: ArrowEigensolve() for a problem that has been normalised, and shifted to the request's target */
PETSC_INTERN PetscErrorCode ArrowSolveNormalized(const ArrowRequest *request, const ArrowProblem *problem, ArrowRecord *record,
                                                 ArrowSummary *summary, ArrowPairs *pairs, PetscBool *isStopped);

/* reduce.c */
/* Merges twins, and makes the operator */
PETSC_INTERN PetscErrorCode ArrowReduceProblem(ArrowSolve *s);
/* Moves the problem and the start to the order that the plan asks for */
PETSC_INTERN PetscErrorCode ArrowReorderProblem(ArrowSolve *s);
/* An inverse needs so few products that the kernels' memory is better freed. A later plan gets them back. */
PETSC_INTERN PetscErrorCode ArrowFitOperator(ArrowSolve *s, const ArrowEigenPlan *plan);
/* Replaces bundles in PETSc's precision by some in the other order, of which it fills the first `count` */
PETSC_INTERN PetscErrorCode ArrowCarryBundles(Mat ordered, ScatterMode mode, PetscInt count, ArrowBundles *X);
/* X = X - P P^H X: what merging loses of it */
PETSC_INTERN PetscErrorCode ArrowKeepWhatIsLost(const ArrowTwins *twins, ArrowBundles X);

/* record.c */
/* Clears a record that does not fit the problem */
PETSC_INTERN PetscErrorCode ArrowOpenRecord(ArrowSolve *s);
PETSC_INTERN PetscErrorCode ArrowRecordGuesses(ArrowSolve *s);
/* Gives the last solve's spectrum, moved to this top, if there is one */
PETSC_INTERN void ArrowRecallSpectrum(const ArrowSolve *s, PetscReal top, ArrowSpectrum *spectrum);
/* Destroys the inverse, but leaves its factor in the record */
PETSC_INTERN PetscErrorCode ArrowRetireInverse(ArrowSolve *s);
/* With the final pairs, on the host and in the given order */
PETSC_INTERN PetscErrorCode ArrowCloseRecord(ArrowSolve *s);

/* guesses.c */
/* Makes the pairs the best that the initial vectors hold, and adds how good they are to the findings */
PETSC_INTERN PetscErrorCode ArrowTryGuesses(ArrowSolve *s, const ArrowEigenPlan *plan);
/* Once the filter is set up */
PETSC_INTERN PetscErrorCode ArrowStartFromGuesses(ArrowSolve *s);

/* survey.c */
/* Adds to the findings until ArrowChoose() needs no more */
PETSC_INTERN PetscErrorCode ArrowSurvey(ArrowSolve *s);
/* Gives the room at least the plan's bundles, in its precision */
PETSC_INTERN PetscErrorCode ArrowMakeRoom(ArrowSolve *s, const ArrowEigenPlan *plan);

/* attempt.c */
/* Sets the plan's filter up and runs its method. Leaves pairs if ArrowHasPairs(). */
PETSC_INTERN PetscErrorCode ArrowRunMethod(ArrowSolve *s);
/* Once that is final */
PETSC_INTERN PetscErrorCode ArrowNoteOutcome(ArrowSolve *s);

/* whole.c */
PETSC_INTERN PetscErrorCode ArrowSolveInWholeSpace(ArrowSolve *s);

/* polish.c: improves the method's pairs until they have converged or stop gaining */
PETSC_INTERN PetscErrorCode ArrowPolish(ArrowSolve *s, ArrowPairs *pairs);

/* verify.c */
/* Sets the pairs' values and errors, and how many have converged. Residuals below so many units of rounding, times the pairs' norm, may
   be put down to rounding. */
PETSC_INTERN PetscErrorCode ArrowJudgePairs(const ArrowRequest *request, ArrowOperator *op, int roundings, ArrowPairs *pairs);
/* The last word on the plan's outcome */
PETSC_INTERN PetscErrorCode ArrowVerify(ArrowSolve *s);

/* lock.c */
/* Locks the converged pairs, and forgets what was known of the problem with them */
PETSC_INTERN PetscErrorCode ArrowLockPairs(ArrowSolve *s);
/* Goes back to the problem without any */
PETSC_INTERN PetscErrorCode ArrowDropLockedPairs(ArrowSolve *s);
/* Adds the locked pairs to those of a plan, and keeps the ones above which nothing is missing */
PETSC_INTERN PetscErrorCode ArrowUnlockPairs(const ArrowSolve *s, ArrowPairs *pairs);

/* guard.c: finds out whether something is missing among the locked pairs, and sets the outcome */
PETSC_INTERN PetscErrorCode ArrowGuard(ArrowSolve *s);

/* expand.c: these two turn pairs of the solve's problem into those of the given one, on the host */
PETSC_INTERN PetscErrorCode ArrowRestoreOrder(ArrowSolve *s, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowExpandTwins(ArrowSolve *s, ArrowPairs *pairs);

/* Those floors: at once, and after all else has failed */
enum { ARROW_LOW_FLOOR = 100, ARROW_HIGH_FLOOR = 10000 };

static inline PetscReal ArrowRoundingOfPairs(const ArrowPairs *pairs)
{
  return ARROW_HIGH_FLOOR * PETSC_MACHINE_EPSILON * pairs->norm;
}

/* Each value is well within that of an eigenvalue of its own */
static inline PetscReal ArrowMarginOfPairs(const ArrowPairs *pairs)
{
  return 2 * pairs->residual + ArrowRoundingOfPairs(pairs);
}

static inline PetscBool ArrowHasPairs(ArrowOutcome outcome)
{
  return (PetscBool)(outcome == ARROW_FOUND || outcome == ARROW_FOUND_SOME || outcome == ARROW_STOPPED);
}
