/* The function of A on which Lanczos runs. It lifts the wanted eigenvalues clear of the others, and keeps their order.

     none        A itself, for eigenvalues that stand clear already
     polynomial  a Chebyshev polynomial, which stays within [-1, 1] below the edge. An odd degree keeps the order on both sides.
     inverse     (s I - A)^-1, with s just beyond the wanted end; see inverse.h

   LOBPCG has a preconditioner in a filter's place. */
#pragma once

#include "operator/operator.h"
#include "spectral/spectrum.h"

typedef enum {
  ARROW_FILTER_NONE,
  ARROW_FILTER_POLYNOMIAL,
  ARROW_FILTER_INVERSE,
  ARROW_FILTER_PRECONDITIONER,
  ARROW_FILTERS
} ArrowFilterKind;

/* A degree of 0 stands for no filter */
typedef struct {
  ArrowPolynomial chebyshev;
  PetscReal       leastLifted; /* the height below which it lifts too little for Lanczos */
  PetscBool       isForCluster;
} ArrowPolynomialDesign;

typedef struct ArrowFilter ArrowFilter;
struct ArrowFilter {
  /* Y may be X, unless there is no filter */
  PetscErrorCode (*apply)(const ArrowFilter *filter, ArrowBundles X, ArrowBundles Y);
  /* The eigenvalue that it takes to this value, or PETSC_FALSE if it does not lift one there */
  PetscBool (*invert)(const ArrowFilter *filter, PetscReal value, PetscReal *eigenvalue);
  /* About how much larger a residual is for A than for the filter */
  PetscReal (*residualscale)(const ArrowFilter *filter, PetscReal value, PetscReal eigenvalue);
  /* The magnitude of what it makes of -eigenvalue. NULL if it lifts both ends alike. */
  PetscReal (*mirror)(const ArrowFilter *filter, PetscReal eigenvalue);

  ArrowOperator        *op;
  ArrowWhich            which;
  double                fastest; /* no block takes more than this off a residual */
  PetscBool             isIdentity;
  PetscBool             locksImages; /* a Ritz vector's image has a far smaller residual than the vector itself */
  PetscSF               order; /* into which it needs its vectors carried, or NULL. The deflation space of its operator is there already. */
  ArrowPolynomialDesign polynomial;
  struct ArrowInverse  *inverse;
};

/* polynomial.c */
PETSC_INTERN ArrowFilter ArrowPolynomialFilter(ArrowOperator *op, ArrowWhich which, const ArrowPolynomialDesign *design);
/* The polynomial takes an eigenvalue to the cosh of its degree times this *growth* */
PETSC_INTERN double ArrowGrowth(const ArrowPolynomial *p, PetscReal eigenvalue);
/* Gives a polynomial all of the spectrum below the edge, and returns the growth of the last wanted eigenvalue, or 0 */
PETSC_INTERN double ArrowDampBelow(const ArrowSpectrum *spectrum, PetscReal edge, ArrowPolynomial *p);
/* The edge that gives the last wanted eigenvalue this growth, if the polynomial need span no more than is there */
PETSC_INTERN PetscReal ArrowEdgeForGrowth(const ArrowSpectrum *spectrum, double growth);

/* The highest eigenvalue in the deflation space */
static inline PetscReal ArrowDeflatedCeiling(const ArrowTraits *traits, ArrowWhich which)
{
  if (!ArrowDeflated(traits)) return PETSC_MIN_REAL;
  return PetscMax(ArrowHeight(which, traits->leastDeflated), ArrowHeight(which, traits->greatestDeflated));
}
