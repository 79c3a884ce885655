/* Turns a range of eigenvalues into a request for a number of them, by Sylvester's law of inertia. */
#include "spectral/normalize.h"
#include "spectral/solver.h"

/* Beside the ends and the lightest row: a range is widened by the first, and further while rounding leaves the counts in doubt */
static const PetscReal LEAST_WIDENING = 1e4 * PETSC_MACHINE_EPSILON, MOST_WIDENING = 1e3 * PETSC_SQRT_MACHINE_EPSILON;

typedef struct {
  ArrowProblem  problem;
  ArrowOperator op;
  ArrowFactor   counter;
  PetscInt64    products;
} Counting;

static PetscBool IsFinite(PetscReal end)
{
  return (PetscBool)(PetscAbsReal(end) < PETSC_MAX_REAL / 8);
}

/* Of the eigenvalues that are not deflated. It is negative if rounding leaves it in doubt. */
static PetscErrorCode CountAbove(Counting *c, PetscReal end, PetscReal margin, PetscInt *count)
{
  PetscFunctionBegin;
  *count = end < 0 ? ArrowFinite(&c->op.traits) : 0;
  if (!IsFinite(end)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowFactorCountBeyond(&c->counter, 1, end / c->op.scale, margin / c->op.scale, count));
  for (PetscInt t = 0; t<c->problem.deflated && * count> 0; t++) *count -= c->problem.values[t] * c->op.scale > end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Widens the ends, or moves both down for the values below a target, until the counts above them are sure */
static PetscErrorCode CountAtEnds(Counting *c, ArrowWhich which, ArrowInterval *range, PetscInt above[2])
{
  PetscReal *const ends    = range->ends;
  const PetscReal  given[] = {ends[0], ends[1]}, outward = which == ARROW_LARGEST_MAGNITUDE ? -1 : 1;
  PetscReal        base = c->counter.lightestRow * c->op.scale;

  PetscFunctionBegin;
  /* A far end is only ever in doubt by a share of itself */
  base     = PetscMax(base, PetscMin(PetscAbsReal(given[0]), PetscAbsReal(given[1])) *
                              IsFinite(PetscMin(PetscAbsReal(given[0]), PetscAbsReal(given[1]))));
  above[0] = above[1] = ARROW_NO_INERTIA;
  for (int tries = 0; above[0] < 0 || above[1] < 0; tries++) {
    const PetscReal share = LEAST_WIDENING * PetscPowRealInt(20, tries);

    PetscCheck(share < MOST_WIDENING, c->counter.rows->comm, PETSC_ERR_NOT_CONVERGED,
               "No factorisation near the ends of the range is accurate enough to count the eigenvalues; move the ends, or ask for a "
               "number of values nearest a target");
    range->doubt = share * base;
    for (int t = 0; t < 2 && (!t || above[0] >= 0); t++) {
      if (IsFinite(given[t])) ends[t] = given[t] + (t && which != ARROW_NEXT_BELOW ? outward : -outward) * share * base;
      PetscCall(
        CountAbove(c, ends[t], IsFinite(given[t]) ? PetscMax(share * base / 2, LEAST_WIDENING * PetscAbsReal(given[t])) : 0, &above[t]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(Counting *c, const ArrowProblem *given, ArrowRecord *record, ArrowInterval *range, ArrowRequest *request)
{
  const PetscReal  *ends   = range->ends;
  const PetscObject owner  = request->owner;
  const PetscBool   isSide = (PetscBool)(request->which == ARROW_NEXT_ABOVE || request->which == ARROW_NEXT_BELOW);
  ArrowMassBounds   bounds;
  ArrowTraits       traits;
  PetscInt          above[2] = {0};

  PetscFunctionBegin;
  PetscCall(ArrowNormalize(owner, given, &c->problem, &bounds));
  PetscCall(ArrowProblemGetTraits(&c->problem, &traits));
  PetscCheck(traits.entries, owner->comm, PETSC_ERR_SUP, "Counting the eigenvalues in a range needs the entries of the matrices");
  PetscCheck(!traits.massless || isSide || (IsFinite(ends[0]) && IsFinite(ends[1]) && request->which != ARROW_LARGEST_MAGNITUDE),
             owner->comm, PETSC_ERR_USER_INPUT, "The mass matrix M is singular, so a range of eigenvalues must have two finite ends");
  PetscCall(ArrowOperatorCreate(&c->problem, &traits, NULL, PETSC_DECIDE, &c->products, &c->op));
  PetscCall(ArrowOperatorInspectDeflation(&c->op, &c->problem));
  PetscCall(ArrowCreateCounter(owner, &c->problem, c->op.scale, &record->factor, &c->counter));
  PetscCall(CountAtEnds(c, request->which, range, above));
  const PetscInt all = ArrowFinite(&traits), within = PetscMax(above[0] - above[1], 0);

  /* Rows without mass add an unknown number to both counts */
  if (!(isSide && traits.massless))
    request->wanted = PetscMin(request->wanted, request->which == ARROW_LARGEST_MAGNITUDE ? all - within : within);
  if (!ArrowIsInterior(request->which)) PetscFunctionReturn(PETSC_SUCCESS);
  request->target = request->which == ARROW_NEXT_ABOVE ? ends[0] : request->which == ARROW_NEXT_BELOW ? ends[1] : ends[0] / 2 + ends[1] / 2;
  if (traits.massless) PetscFunctionReturn(PETSC_SUCCESS);
  /* A range that takes in an end of the spectrum could have its middle far beyond that */
  if (above[0] >= all && (request->which == ARROW_NEXT_ABOVE || (!isSide && request->wanted == within))) request->which = ARROW_SMALLEST;
  else if (!above[1] && (request->which == ARROW_NEXT_BELOW || (!isSide && request->wanted == within))) request->which = ARROW_LARGEST;
  if (!ArrowIsInterior(request->which)) request->target = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCountRange(const ArrowProblem *problem, ArrowRecord *record, ArrowInterval *range, ArrowRequest *request)
{
  Counting c = {0};

  PetscFunctionBegin;
  const PetscErrorCode error = Count(&c, problem, record, range, request);

  PetscCall(ArrowFactorDestroy(&c.counter));
  PetscCall(ArrowOperatorDestroy(&c.op));
  PetscCall(ArrowProblemDestroy(&c.problem));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
