#include "spectral/filter/filter.h"

/* The filter lifts the last wanted eigenvalue to the cosh of this. More would save orthogonalisation but waste products, since Lanczos
   makes better use of a degree than a fixed polynomial does. */
static const double LIFT = 2;
/* A block costs more than a step, so no filter at all pays only where one step already gives this growth */
static const double PLAIN_GROWTH = 1.5;
/* Within a cluster, Lanczos gains a step only once all else has died away, and a restart loses what is only part of the way there. So
   for a cluster one block must do nearly all of that. Beyond this degree, it is wasteful to take more steps than the probe needed to set
   the cluster apart. */
static const double CLUSTER_LIFT = 14, CLUSTER_DEGREE = 11;
/* The degree is usually 0.4 times the probe's steps. Far more shows outliers at the other end, which the probe got rid of as Lanczos
   does, while a polynomial must span them. Up to the first figure, a filter also amplifies little that the probe could have missed. */
static const double MOST_DEGREE_A_STEP = 0.7, HOPELESS_DEGREE_A_STEP = 1.5;
/* Of a polish: Rayleigh-Ritz separates the wanted vectors again, but rounding must leave something of each */
static const double MOST_POLISH_GAIN = 0.01 / PETSC_SQRT_MACHINE_EPSILON;

static double Growth(const ArrowPolynomial *p, PetscReal eigenvalue)
{
  return acosh(PetscMax(fabs((double)((eigenvalue - p->center) / p->half)), 1.0));
}

/* Gives the polynomial all of the spectrum below the edge, and returns the growth of the last wanted eigenvalue, or 0 */
static double Damp(const ArrowSpectrum *spectrum, PetscReal edge, ArrowPolynomial *p)
{
  const PetscBool liftsHigh = (PetscBool)(spectrum->which != ARROW_SMALLEST && edge < spectrum->greatest);
  const PetscBool liftsLow  = (PetscBool)(spectrum->which != ARROW_LARGEST && -edge > spectrum->least);
  const PetscReal low = liftsLow ? -edge : spectrum->least, high = liftsHigh ? edge : spectrum->greatest;

  *p = (ArrowPolynomial){1, (low + high) / 2, (high - low) / 2, PETSC_FALSE};
  if (!(low < high && edge < spectrum->last && (liftsHigh || liftsLow))) return 0;
  return Growth(p, liftsHigh ? spectrum->last : -spectrum->last);
}

static PetscInt LimitDegree(const ArrowSpectrum *spectrum, const ArrowPolynomial *p, double degree, double mostGain)
{
  return (PetscInt)PetscMin(degree, log(mostGain) / PetscMax(Growth(p, spectrum->least), Growth(p, spectrum->greatest)));
}

static ArrowFilter Finish(const ArrowOperator *op, const ArrowSpectrum *spectrum, ArrowPolynomial p, double mostGain)
{
  if (p.degree < 2) return (ArrowFilter){.kind = ARROW_FILTER_NONE, .which = spectrum->which};
  if (op->deflated) {
    const double growth = PetscMax(Growth(&p, op->leastDeflated), Growth(&p, op->greatestDeflated));

    p.projectsEachStep = (PetscBool)(!op->isInvariant || growth * (double)p.degree > log(10 * mostGain));
  }
  return (ArrowFilter){
    ARROW_FILTER_POLYNOMIAL, spectrum->which, p, spectrum->edge + (spectrum->last - spectrum->edge) / 10, spectrum->hasCluster, NULL};
}

ArrowFilter ArrowFilterForLanczos(const ArrowOperator *op, const ArrowSpectrum *spectrum, PetscReal mostGain)
{
  const double    steps = (double)spectrum->steps;
  ArrowPolynomial p;
  const double    growth = Damp(spectrum, spectrum->edge, &p);

  if (growth * HOPELESS_DEGREE_A_STEP * steps > LIFT) {
    const double lift = spectrum->hasCluster ? CLUSTER_LIFT : LIFT;
    const double most = spectrum->hasCluster ? PetscMax(steps, CLUSTER_DEGREE) : MOST_DEGREE_A_STEP * steps + 1;

    /* Rounding down to an odd degree takes up to 2 off */
    const double enough = growth < PLAIN_GROWTH || spectrum->hasCluster ? lift / growth + 2 : 1;

    mostGain *= (PetscReal)exp(lift - LIFT);
    p.degree = LimitDegree(spectrum, &p, PetscMin(enough, most), (double)mostGain);
    if (p.degree % 2 == 0) p.degree--;
  }
  return Finish(op, spectrum, p, (double)mostGain);
}

/* The edge at which a polynomial has this growth at the last wanted eigenvalue, if it need span no more than is there */
static PetscReal EdgeForGrowth(const ArrowSpectrum *spectrum, double growth)
{
  const PetscReal last = spectrum->last, far = spectrum->which == ARROW_SMALLEST ? -spectrum->greatest : spectrum->least;

  if (spectrum->which == ARROW_LARGEST_MAGNITUDE) return last / (PetscReal)cosh(growth);
  return far + 2 * (last - far) / (PetscReal)(1 + cosh(growth));
}

ArrowFilter ArrowFilterForPolish(const ArrowOperator *op, const ArrowSpectrum *spectrum, PetscReal reduction, PetscInt degree)
{
  const double    lift = acosh((double)reduction);
  ArrowPolynomial p;
  const double    growth = Damp(spectrum, PetscMin(spectrum->edge, EdgeForGrowth(spectrum, lift / (double)degree)), &p);

  if (growth > 0) p.degree = LimitDegree(spectrum, &p, PetscMin(lift / growth + 0.5, 2.0 * (double)spectrum->steps), MOST_POLISH_GAIN);
  return Finish(op, spectrum, p, MOST_POLISH_GAIN);
}

PetscErrorCode ArrowFilterApply(const ArrowFilter *filter, ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  PetscFunctionBegin;
  if (filter->kind == ARROW_FILTER_NONE) PetscCall(ArrowOperatorMultiply(op, X, Y));
  else if (filter->kind == ARROW_FILTER_POLYNOMIAL) PetscCall(ArrowOperatorEvaluate(op, &filter->polynomial, X, Y));
  else PetscCall(ArrowInverseApply(filter->inverse, X, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowFilterInvert(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue)
{
  const ArrowPolynomial *p = &filter->polynomial;

  *eigenvalue = value;
  if (filter->kind == ARROW_FILTER_NONE) return PETSC_TRUE;
  if (filter->kind == ARROW_FILTER_INVERSE) return ArrowInverseInvert(filter->inverse, value, eigenvalue);
  if (PetscAbsReal(value) <= 1) return PETSC_FALSE;
  *eigenvalue = p->center + (value < 0 ? -p->half : p->half) * PetscCoshReal(PetscAcoshReal(PetscAbsReal(value)) / (PetscReal)p->degree);
  return (PetscBool)(ArrowHeight(filter->which, *eigenvalue) > filter->leastLifted);
}

/* The error of a Ritz vector lies all over the damped part of the spectrum, where the filter is about 0. Only in a cluster does it lie
   close by, where the filter's slope counts; whatever else is left then, the polish removes at once. */
PetscReal ArrowFilterResidualScale(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue)
{
  const ArrowPolynomial *p = &filter->polynomial;

  if (filter->kind == ARROW_FILTER_NONE) return 1;
  /* An inverse's vectors are taken one step further, which leaves only the distance to the shift */
  if (filter->kind == ARROW_FILTER_INVERSE) return ArrowInverseEnds(filter->inverse) * filter->inverse->unit / value / value;
  if (filter->isForCluster) return p->half * (PetscReal)sinh(Growth(p, eigenvalue)) / (PetscReal)p->degree / PetscAbsReal(value);
  return (PetscAbsReal(eigenvalue - p->center) + p->half / 4) / PetscAbsReal(value);
}
