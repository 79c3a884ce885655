/* Places the inverse filter's shift.

   Takes the probe's bounds, which are far too loose for the spectra that need an inverse. Gives a shift beyond the end, about as close
   to it as the wanted eigenvalues are to each other. The factor's inertia tells whether a shift is beyond the end, and a short probe
   of the inverse whether it is close. */
#include "spectral/probe.h"
#include "spectral/filter/inverse.h"

enum { FIRST_STEPS = 2, PROBE_STEPS = 6, MOST_MOVES = 8, GUESSES = 24 };
/* The filter's top value should be at least this many times its value at the edge, and at most this many times that of the last
   wanted eigenvalue, or rounding would drown that */
static const PetscReal LEAST_CONTRAST = 3, MOST_GAIN = 0.02 / PETSC_SQRT_MACHINE_EPSILON;
/* An edge with so many times too many eigenvalues above it says nothing of the contrast among the wanted ones */
static const PetscReal MOST_EXCESS = 10;

typedef struct {
  ArrowInverse *inverse;
  PetscInt      wanted;
  ArrowBundles  room, *start;
  uint64_t     *seed;
  ArrowSpectrum values; /* of the filter, with the last shift that was tried */
} Placing;

/* The shift must be beyond that too */
static PetscReal DeflatedCeiling(const ArrowInverse *inverse)
{
  return inverse->mayPass ? PETSC_MIN_REAL : ArrowDeflatedCeiling(&inverse->op->traits, inverse->which);
}

static PetscReal JustBeyond(const ArrowInverse *inverse, PetscReal height)
{
  return height + PETSC_SQRT_MACHINE_EPSILON * PetscMax(inverse->factor->lightestRow, PetscAbsReal(height));
}

/* A pencil has no probe, and no safe bound. Its lowest eigenvalue is mostly 0 or a little more. Or else the end lies beyond the diagonal.
 */
static void GuessShiftsOfPencil(const ArrowInverse *inverse, PetscReal guesses[GUESSES])
{
  const ArrowFactor *factor = inverse->factor;
  const PetscReal    diagonal =
    PetscMax(ArrowHeight(inverse->which, factor->leastDiagonal), ArrowHeight(inverse->which, factor->greatestDiagonal));
  const PetscReal least = PetscMax(PetscMax(diagonal, 0), DeflatedCeiling(inverse));
  PetscReal       step  = PetscMax(ArrowGershgorin(inverse) - least, factor->lightestRow);

  if (diagonal < 0) step = factor->lightestRow / 64;
  guesses[0] = JustBeyond(inverse, diagonal < 0 ? least : least + step);
  for (int t = 1; t < GUESSES; t++) guesses[t] = least + (step *= 8);
}

/* From the boldest to the safest. An end is often known: a caller deflates its vector, or it is the 0 or 1 of a graph's operator. */
static void GuessShifts(const ArrowInverse *inverse, const ArrowSpectrum *spectrum, PetscReal guesses[GUESSES])
{
  const PetscReal deflated = DeflatedCeiling(inverse), top = PetscMax(spectrum->top, deflated), outside = ArrowCeiling(spectrum);
  const PetscReal doubt = outside - spectrum->top, likely = PetscMin(PetscMax(outside, top), ArrowGershgorin(inverse));
  PetscReal       known = deflated >= spectrum->top ? deflated : likely;

  for (int round = 1; round >= 0; round--) {
    const PetscReal height = (PetscReal)round / inverse->op->scale;

    if (height >= PetscMax(top - doubt, deflated) && height < known) known = height;
  }
  guesses[0] = JustBeyond(inverse, known);
  guesses[1] = JustBeyond(inverse, likely);
  guesses[2] = JustBeyond(inverse, PetscMax(outside, top) + 4 * doubt);
  for (int t = 3; t < GUESSES; t++) guesses[t] = JustBeyond(inverse, PetscMax(ArrowGershgorin(inverse), guesses[2]));
}

/* The height of A's eigenvalue whose value has this height */
static PetscReal HeightOfValue(ArrowInverse *inverse, PetscReal height)
{
  const ArrowFilter filter     = ArrowInverseFilter(inverse);
  PetscReal         eigenvalue = 0;

  if (!filter.invert(&filter, inverse->which == ARROW_SMALLEST ? -height : height, &eigenvalue)) eigenvalue = 0;
  return ArrowHeight(inverse->which, eigenvalue);
}

/* A shift just beyond a deflated eigenvalue cannot come closer. Nor need it move away, unless the next eigenvalue is as good as a copy. */
static PetscBool IsPinned(ArrowInverse *inverse, const ArrowSpectrum *values)
{
  const PetscReal deflated = DeflatedCeiling(inverse);

  return (PetscBool)(inverse->isCertified && deflated > PETSC_MIN_REAL && inverse->shift == JustBeyond(inverse, deflated) &&
                     values->top > 0 && deflated - HeightOfValue(inverse, values->top) > inverse->shift - deflated);
}

/* Factorises with a shift and probes the result, which gives Lanczos its start. An eigenvalue beyond the shift has a value of the wrong
   sign; with two ends it would pass for one at the other. */
static PetscErrorCode TryShift(Placing *p, PetscReal shift, PetscBool *works)
{
  ArrowInverse *const  inverse = p->inverse;
  const ArrowFilter    filter  = ArrowInverseFilter(inverse);
  ArrowSpectrum *const values  = &p->values;
  ArrowChains          probe;

  PetscFunctionBegin;
  PetscCall(ArrowInverseSetShift(inverse, shift, works));
  if (!inverse->isCertified && inverse->ends == 2) *works = PETSC_FALSE;
  if (!*works) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowProbeCreate(&filter, p->room, p->seed, &probe));
  PetscCall(ArrowProbeRun(&probe, p->wanted, FIRST_STEPS, values));
  if (!IsPinned(inverse, values)) PetscCall(ArrowProbeRun(&probe, p->wanted, PROBE_STEPS * inverse->ends, values));
  *works = (PetscBool)(!ArrowInverseHasFailed(inverse) && values->top > 0 &&
                       (inverse->isCertified || values->bottom > -PETSC_SQRT_MACHINE_EPSILON * values->top));
  if (*works) PetscCall(ArrowProbeGetStart(&probe, values, p->start));
  PetscCall(ArrowChainsDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The present shift if it will do */
static PetscReal BetterShift(ArrowInverse *inverse, const ArrowSpectrum *values)
{
  const PetscReal shift = inverse->shift, top = HeightOfValue(inverse, values->top), outside = HeightOfValue(inverse, ArrowCeiling(values));

  if (values->top > MOST_GAIN * values->last) return top + (shift - top) * PetscSqrtReal(MOST_GAIN);
  if (values->top >= LEAST_CONTRAST * values->edge && (values->isResolved || values->hasOutlier || values->excess <= MOST_EXCESS))
    return shift;
  const PetscReal rounding = 1000 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(outside), inverse->factor->lightestRow);

  /* No shift would tell the copies of a many-fold eigenvalue apart */
  if (values->hasOutlier && outside - top <= rounding) return shift;
  PetscReal closer = outside + PetscMax((shift - outside) / 100, rounding);

  if (DeflatedCeiling(inverse) > PETSC_MIN_REAL)
    closer = PetscMax(closer, DeflatedCeiling(inverse) + (shift - DeflatedCeiling(inverse)) / 1000);
  return closer - top < (shift - top) / 2 ? closer : shift;
}

PetscErrorCode ArrowPlaceShift(ArrowInverse *inverse, const ArrowSpectrum *spectrum, PetscInt wanted, ArrowBundles room, uint64_t *seed,
                               ArrowBundles *start, PetscBool *works)
{
  Placing   p = {.inverse = inverse, .wanted = wanted, .room = room, .start = start};
  PetscReal guesses[GUESSES];

  PetscFunctionBegin;
  p.seed = seed;
  *works = PETSC_FALSE;
  if (inverse->op->mass) GuessShiftsOfPencil(inverse, guesses);
  else GuessShifts(inverse, spectrum, guesses);
  for (int t = 0; t < GUESSES && !*works; t++) {
    if (!t || guesses[t] > guesses[t - 1]) PetscCall(TryShift(&p, guesses[t], works));
  }
  for (int move = 0; move < MOST_MOVES && *works && !IsPinned(inverse, &p.values); move++) {
    const PetscReal present = inverse->shift, better = BetterShift(inverse, &p.values);

    if (better == present) break;
    PetscCall(TryShift(&p, better, works));
    if (!*works) PetscCall(TryShift(&p, better + (present - better) / 4, works));
    if (!*works) {
      PetscCall(ArrowInverseSetShift(inverse, present, works));
      break;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
