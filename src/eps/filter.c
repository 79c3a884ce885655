#include "eps/filter.h"

/* The filter lifts the last wanted eigenvalue to the cosh of this. More would save orthogonalisation but waste products, since Lanczos
   makes better use of a degree than a fixed polynomial does. */
static const double LIFT = 2.3;

static double Growth(const ArrowFilter *filter, PetscReal eigenvalue)
{
  return acosh(PetscMax(fabs((double)((eigenvalue - filter->center) / filter->half)), 1.0));
}

ArrowFilter ArrowFilterChoose(ArrowWhich which, const ArrowSpectrum *spectrum, PetscReal mostGain, PetscInt mostDegree)
{
  const ArrowFilter none = {which, 1, 0, 1};
  PetscReal         low = spectrum->least, high = spectrum->greatest;

  if (which != ARROW_SMALLEST) high = PetscMin(high, spectrum->edge);
  if (which != ARROW_LARGEST) low = PetscMax(low, -spectrum->edge);
  if (!(low < high && spectrum->edge < spectrum->lastWanted)) return none;
  ArrowFilter     filter = {which, 1, (low + high) / 2, (high - low) / 2};
  const PetscBool isHigh = (PetscBool)(high == spectrum->edge && which != ARROW_SMALLEST);
  const double    last   = Growth(&filter, isHigh ? spectrum->lastWanted : -spectrum->lastWanted);
  const double    first  = PetscMax(Growth(&filter, spectrum->least), Growth(&filter, spectrum->greatest));

  if (!(last > 0)) return none;
  const double degree = PetscMin(PetscMin(LIFT / last + 1, log((double)mostGain) / first), (double)mostDegree);

  filter.degree = ((PetscInt)degree - 1) / 2 * 2 + 1;
  return filter.degree > 1 ? filter : none;
}

PetscBool ArrowFilterInvert(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue)
{
  *eigenvalue = filter->degree == 1 ? value : filter->center;
  if (filter->degree == 1) return PETSC_TRUE;
  if (PetscAbsReal(value) <= 1 + PETSC_SQRT_MACHINE_EPSILON) return PETSC_FALSE;
  *eigenvalue +=
    (value < 0 ? -filter->half : filter->half) * PetscCoshReal(PetscAcoshReal(PetscAbsReal(value)) / (PetscReal)filter->degree);
  return PETSC_TRUE;
}

/* The error of a Ritz vector lies all over the damped interval, where the filter is about 0 */
PetscReal ArrowFilterResidualScale(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue)
{
  return filter->degree == 1 ? 1 : (PetscAbsReal(eigenvalue - filter->center) + filter->half / 4) / PetscMax(PetscAbsReal(value), 1);
}

void ArrowFilterGetTerms(const ArrowFilter *filter, PetscInt t, PetscScalar *a, PetscScalar *b)
{
  *a = (t ? 2 : 1) / filter->half;
  *b = -filter->center * *a;
}
