/* The Chebyshev filter, and A itself. */
#include "spectral/filter/filter.h"

/* The most that one block was seen to take off a residual, on the graphs of share/doc/performance.md */
static const double FASTEST_FILTERED = 60, FASTEST_PLAIN = 8;

/* No polish improves a pair within a cluster, so the estimate must be safe. From the test case eps_clusters. */
static const PetscReal CLUSTER_MARGIN = 1.5;

double ArrowGrowth(const ArrowPolynomial *p, PetscReal eigenvalue)
{
  return acosh(PetscMax(fabs((double)((eigenvalue - p->center) / p->half)), 1.0));
}

double ArrowDampBelow(const ArrowSpectrum *spectrum, PetscReal edge, ArrowPolynomial *p)
{
  const PetscBool liftsHigh = (PetscBool)(spectrum->which != ARROW_SMALLEST && edge < spectrum->greatest);
  const PetscBool liftsLow  = (PetscBool)(spectrum->which != ARROW_LARGEST && -edge > spectrum->least);
  const PetscReal low = liftsLow ? -edge : spectrum->least, high = liftsHigh ? edge : spectrum->greatest;

  *p = (ArrowPolynomial){1, (low + high) / 2, (high - low) / 2, 0};
  if (!(low < high && edge < spectrum->last && (liftsHigh || liftsLow))) return 0;
  return ArrowGrowth(p, liftsHigh ? spectrum->last : -spectrum->last);
}

PetscReal ArrowEdgeForGrowth(const ArrowSpectrum *spectrum, double growth)
{
  const PetscReal last = spectrum->last, far = spectrum->which == ARROW_SMALLEST ? -spectrum->greatest : spectrum->least;

  if (spectrum->which == ARROW_LARGEST_MAGNITUDE) return last / (PetscReal)cosh(growth);
  return far + 2 * (last - far) / (PetscReal)(1 + cosh(growth));
}

static PetscErrorCode Apply_None(const ArrowFilter *filter, ArrowBundles X, ArrowBundles Y)
{
  return ArrowOperatorMultiply(filter->op, X, Y);
}

static PetscBool Invert_None(PETSC_UNUSED const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue)
{
  *eigenvalue = value;
  return PETSC_TRUE;
}

static PetscReal ResidualScale_None(PETSC_UNUSED const ArrowFilter *filter, PETSC_UNUSED PetscReal value, PETSC_UNUSED PetscReal eigenvalue)
{
  return 1;
}

static PetscErrorCode Apply_Polynomial(const ArrowFilter *filter, ArrowBundles X, ArrowBundles Y)
{
  return ArrowOperatorEvaluate(filter->op, &filter->polynomial.chebyshev, X, Y);
}

static PetscBool Invert_Polynomial(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue)
{
  const ArrowPolynomial *p = &filter->polynomial.chebyshev;

  *eigenvalue = value;
  if (PetscAbsReal(value) <= 1) return PETSC_FALSE;
  *eigenvalue = p->center + (value < 0 ? -p->half : p->half) * PetscCoshReal(PetscAcoshReal(PetscAbsReal(value)) / (PetscReal)p->degree);
  return (PetscBool)(ArrowHeight(filter->which, *eigenvalue) > filter->polynomial.leastLifted);
}

/* The error of a Ritz vector lies all over the damped eigenvalues, where the filter is about 0. Only in a cluster does it lie close by,
   where the filter's slope counts; whatever else is left then, the polish removes at once. */
static PetscReal ResidualScale_Polynomial(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue)
{
  const ArrowPolynomial *p = &filter->polynomial.chebyshev;

  if (filter->polynomial.isForCluster)
    return CLUSTER_MARGIN * p->half * (PetscReal)sinh(ArrowGrowth(p, eigenvalue)) / (PetscReal)p->degree / PetscAbsReal(value);
  return (PetscAbsReal(eigenvalue - p->center) + p->half / 4) / PetscAbsReal(value);
}

static PetscReal Mirror_Polynomial(const ArrowFilter *filter, PetscReal eigenvalue)
{
  enum { FINITE = 30 }; /* beyond any gain, but within float's range */
  const ArrowPolynomial *p = &filter->polynomial.chebyshev;

  return (PetscReal)cosh(PetscMin((double)p->degree * ArrowGrowth(p, -eigenvalue), FINITE));
}

ArrowFilter ArrowPolynomialFilter(ArrowOperator *op, ArrowWhich which, const ArrowPolynomialDesign *design)
{
  if (!design->chebyshev.degree)
    return (ArrowFilter){Apply_None, Invert_None, ResidualScale_None, NULL, op, which, .fastest = FASTEST_PLAIN, .isIdentity = PETSC_TRUE};
  return (ArrowFilter){Apply_Polynomial,
                       Invert_Polynomial,
                       ResidualScale_Polynomial,
                       Mirror_Polynomial,
                       op,
                       which,
                       .fastest    = design->isForCluster ? (double)PETSC_MAX_REAL : FASTEST_FILTERED,
                       .polynomial = *design};
}
