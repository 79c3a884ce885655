/* Poses the problem that the phases solve: scaled, shifted to its target, and for one end of the spectrum wherever that will do. */
#include "operator/combine.h"
#include "operator/entries.h"
#include "spectral/phases.h"
#include "spectral/probe.h"

enum { PROBE_STEPS = 40 };

typedef struct {
  ArrowRequest    request;
  ArrowProblem    problem;
  ArrowMassBounds bounds;
  ArrowRecord    *record;
  ArrowSummary   *summary;
  ArrowPairs     *pairs;
  PetscBool       isStopped;
} Posing;

/* Each eigenvalue of a pencil is that of A with the same rank, over something within M's bounds (Ostrowski) */
static PetscErrorCode DropFarEnd(Posing *p)
{
  ArrowSpectrum ofA;

  PetscFunctionBegin;
  PetscCheck(!p->problem.massless, p->request.owner->comm, PETSC_ERR_USER_INPUT,
             "The mass matrix M is singular and not positive definite, so the largest eigenvalues are infinite; ask for the smallest, or "
             "for those nearest a target");
  PetscCall(ArrowProbeMatrix(p->problem.A, p->problem.deflation, ARROW_LARGEST_MAGNITUDE, p->request.wanted + p->problem.deflated,
                             PROBE_STEPS, &ofA));
  const PetscReal far = (PetscReal)0.9 * ofA.edge * p->bounds.least / p->bounds.greatest;

  if (-ofA.least < far) p->request.which = ARROW_LARGEST;
  else if (ofA.greatest < far) p->request.which = ARROW_SMALLEST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of the spectrum beyond which the target probably lies, or ARROW_NEAREST. Most programs reach their lowest modes by a target of 0.
 */
static PetscErrorCode GuessEnd(const Posing *p, ArrowWhich *end)
{
  const PetscReal target = p->request.target;
  PetscReal       least, norm;
  Vec             diagonal;

  PetscFunctionBegin;
  PetscCall(MatNorm(p->problem.A, NORM_INFINITY, &norm));
  PetscCall(MatCreateVecs(p->problem.A, &diagonal, NULL));
  PetscCall(MatGetDiagonal(p->problem.A, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  *end = target <= -norm || (target <= 0 && least > 0) ? ARROW_SMALLEST : target >= norm ? ARROW_LARGEST : ARROW_NEAREST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs at an end are the nearest if the last of them is the furthest. Otherwise it leaves none. */
static PetscErrorCode TryEnd(Posing *p, ArrowWhich end)
{
  const PetscReal   target  = ArrowHeight(end, p->request.target);
  ArrowPairs *const pairs   = p->pairs;
  ArrowRequest      request = p->request;

  PetscFunctionBegin;
  request.which  = end;
  request.target = 0;
  request.show   = NULL;
  PetscCall(ArrowSolveNormalized(&request, &p->problem, p->record, p->summary, pairs, &p->isStopped));
  if (pairs->converged && (p->isStopped || pairs->converged == request.wanted)) {
    const PetscReal first = ArrowHeight(end, pairs->value[0]) - target,
                    last  = ArrowHeight(end, pairs->value[pairs->converged - 1]) - target;

    /* Copies of an eigenvalue at the target lie on both sides of it */
    if (first + last <= PetscMin(2 * pairs->residual, ArrowRoundingOfPairs(pairs))) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowPairsDestroy(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Posing *p)
{
  ArrowRequest *const request    = &p->request;
  ArrowProblem *const problem    = &p->problem;
  const PetscInt      finite     = problem->deflation.rows->N - problem->massless - problem->deflated;
  PetscBool           hasEntries = PETSC_FALSE;
  ArrowWhich          end        = ARROW_NEAREST;
  Mat                 shifted;

  PetscFunctionBegin;
  PetscCheck(request->wanted <= finite || !problem->massless, request->owner->comm, PETSC_ERR_USER_INPUT,
             "The mass matrix M is singular, which leaves at most %" PetscInt_FMT " finite eigenvalues", finite);
  PetscCheck(!request->keepsSector || !(problem->M || ArrowIsInterior(request->which)), request->owner->comm, PETSC_ERR_SUP,
             "Keeping to a sector needs an end of the spectrum, and no mass matrix but a diagonal one");
  if (problem->M && request->which == ARROW_LARGEST_MAGNITUDE) PetscCall(DropFarEnd(p));
  if (ArrowIsInterior(request->which)) {
    PetscCall(ArrowProblemHasEntries(problem, &hasEntries));
    PetscCheck(hasEntries, request->owner->comm, PETSC_ERR_SUP,
               "Finding interior eigenvalues needs a factor, and so the entries of the matrices");
    if (request->which == ARROW_NEAREST) PetscCall(GuessEnd(p, &end));
    if (end != ARROW_NEAREST) PetscCall(TryEnd(p, end));
    if (p->pairs->converged || p->isStopped) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(ArrowCreateShifted(problem->A, request->target, problem->M, NULL, &shifted));
    PetscCall(MatDestroy(&problem->A));
    problem->A = shifted;
  }
  PetscCall(ArrowSolveNormalized(request, problem, p->record, p->summary, p->pairs, &p->isStopped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEigensolve(const ArrowRequest *request, const ArrowProblem *problem, ArrowRecord *record, ArrowSummary *summary,
                               ArrowPairs *pairs)
{
  Posing p = {.request = *request, .record = record, .summary = summary, .pairs = pairs};

  PetscFunctionBegin;
  *pairs               = (ArrowPairs){0};
  PetscErrorCode error = ArrowNormalize(request->owner, problem, &p.problem, &p.bounds);

  if (!error) error = Solve(&p);
  const PetscBool blamesMass = (PetscBool)((p.problem.massless || p.bounds.least == 0) && !p.isStopped &&
                                           (error ? error == PETSC_ERR_CONV_FAILED : pairs->converged < request->wanted));

  PetscCall(ArrowProblemDestroy(&p.problem));
  if (blamesMass) PetscCall(ArrowPairsDestroy(pairs));
  PetscCheck(!blamesMass, request->owner->comm, PETSC_ERR_USER_INPUT,
             "The mass matrix M is singular or nearly so, and the wanted pairs could not be found with it%s",
             ArrowIsInterior(request->which) ? "" : "; ask for those nearest a target");
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
