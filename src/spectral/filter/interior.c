/* Places the inverse filter's shift for an interior problem.

   The shift stays as near the target as two things allow. An eigenvalue at the shift would drown all others. And the factor has no
   pivoting, so that a diagonal near zero, such as a graph's, makes it too inaccurate even to be refined. */
#include "spectral/filter/inverse.h"
#include "spectral/probe.h"

enum { PROBE_STEPS = 6, STRIDE = 30 };
/* The filter's top value may be so many times that of the last wanted eigenvalue. A shift that has to move aims at the second. */
static const PetscReal MOST_GAIN = 1e4, USUAL_GAIN = 300;
/* Beside the solution and the scale: a solve should leave this share of what the tolerance allows, and must leave no more than the second
 */
static const PetscReal TOLERANCE_SHARE = 1e-3, WORST_RESIDUAL = 1000 * PETSC_MACHINE_EPSILON;

/* Gives a distance of the shift from the target that suits the wanted eigenvalues, or 0 if the present one does */
static PetscErrorCode Probe(ArrowInverse *inverse, PetscInt wanted, ArrowBundles room, uint64_t *seed, ArrowBundles *start,
                            PetscReal *distance)
{
  ArrowFilter   filter = ArrowInverseFilter(inverse);
  ArrowSpectrum values;
  ArrowChains   probe;

  PetscFunctionBegin;
  filter.which = inverse->which == ARROW_NEAREST      ? ARROW_LARGEST_MAGNITUDE
                 : inverse->which == ARROW_NEXT_ABOVE ? ARROW_SMALLEST
                                                      : ARROW_LARGEST;
  PetscCall(ArrowProbeCreate(&filter, room, seed, &probe));
  PetscCall(ArrowProbeRun(&probe, wanted, PROBE_STEPS, &values));
  PetscCall(ArrowProbeGetStart(&probe, &values, start));
  PetscCall(ArrowChainsDestroy(&probe));
  *distance = values.last > 0 && ArrowNorm(&values) > MOST_GAIN * values.last ? inverse->unit / values.last / USUAL_GAIN : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlaceInteriorShift(ArrowInverse *inverse, PetscReal target, PetscReal tolerance, int failures, PetscInt wanted,
                                       ArrowBundles room, uint64_t *seed, ArrowBundles *start, PetscBool *works)
{
  const PetscReal size = PetscAbsReal(target) / inverse->op->scale, base = PetscMax(inverse->factor->lightestRow, size);
  const PetscReal goal     = PetscMax(TOLERANCE_SHARE * tolerance * PetscMin(size, 1), 10 * PETSC_MACHINE_EPSILON * PetscMin(base, 1));
  PetscReal       distance = PETSC_SQRT_MACHINE_EPSILON * base * PetscPowRealInt(STRIDE * STRIDE, failures), residual, better = 0;

  PetscFunctionBegin;
  for (*works = PETSC_FALSE; !*works && distance < PetscMax(base, 1);) {
    /* On the side that is not wanted, if there is one */
    PetscCall(ArrowInverseSetShift(inverse, -distance, works));
    if (*works) PetscCall(ArrowInverseTuneRefinement(inverse, goal, seed, &residual));
    if (*works)
      PetscCall(PetscInfo(inverse->factor->owner, "%d refinements leave a residual of %g\n", inverse->refinements, (double)residual));
    *works = (PetscBool)(*works && !ArrowInverseHasFailed(inverse) && residual <= PetscMax(goal, WORST_RESIDUAL));
    if (*works) PetscCall(Probe(inverse, wanted, room, seed, start, &better));
    if (better > 2 * distance && better < PetscMax(base, 1)) {
      *works   = PETSC_FALSE;
      distance = better;
    } else distance *= STRIDE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
