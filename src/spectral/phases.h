/* One solve, and the phases that work on it. solve.c has their order. */
#pragma once

#include "graph/twins.h"
#include "spectral/filter/inverse.h"
#include "spectral/solver.h"

typedef struct {
  const ArrowRequest *request;
  const ArrowProblem *given;
  ArrowSummary       *summary;
  uint64_t            seed;

  /* The problem that is solved in place of the given one */
  ArrowTwins    twins;
  ArrowProblem  problem;
  ArrowOperator op;

  ArrowFindings  findings;
  ArrowEigenPlan plan;
  ArrowOutcome   outcome; /* of that plan, so far */

  ArrowInverse inverse;
  ArrowFilter  filter;
  ArrowBundles room;  /* for the probe and then the basis, since touching new memory costs more than a step */
  ArrowBundles start; /* one bundle in PETSc's precision, or none */
  ArrowPairs   pairs;
} ArrowSolve;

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

/* survey.c */
/* Adds to the findings until ArrowChoose() needs no more */
PETSC_INTERN PetscErrorCode ArrowSurvey(ArrowSolve *s);
/* Gives the room at least the plan's bundles, in its precision */
PETSC_INTERN PetscErrorCode ArrowMakeRoom(ArrowSolve *s, const ArrowEigenPlan *plan);

/* attempt.c: sets the plan's filter up and runs its method. Leaves pairs if the outcome is ARROW_FOUND or ARROW_STOPPED. */
PETSC_INTERN PetscErrorCode ArrowRunMethod(ArrowSolve *s);

/* polish.c: improves the method's pairs until they have converged or stop gaining */
PETSC_INTERN PetscErrorCode ArrowPolish(ArrowSolve *s, ArrowPairs *pairs);

/* verify.c */
/* Sets the pairs' values and errors, and how many have converged. Residuals below so many units of rounding, times the pairs' norm, may
   be put down to rounding. */
PETSC_INTERN PetscErrorCode ArrowJudgePairs(const ArrowRequest *request, ArrowOperator *op, int floor, ArrowPairs *pairs);
/* The last word on the plan's outcome */
PETSC_INTERN PetscErrorCode ArrowVerify(ArrowSolve *s);

/* expand.c: turns pairs of the solve's problem into those of the given one, on the host */
PETSC_INTERN PetscErrorCode ArrowExpandPairs(ArrowSolve *s, ArrowPairs *pairs);

/* Those floors: at once, and after all else has failed */
enum { ARROW_LOW_FLOOR = 100, ARROW_HIGH_FLOOR = 10000 };
