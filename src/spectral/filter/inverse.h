/* The inverse filter, unit (s I - A)^-1, where the shift s lies just beyond the wanted end. For the smallest eigenvalues that is a
   solve with A + s I, and for the largest magnitudes the sum of both. Shifts are heights, so each of these matrices is definite.

   PETSc factorises and solves, in a KSP with the prefix eps_arrow_. While the factor fits, a few ranks each hold all of it, and share
   the columns of a block. Otherwise, and with a solver that the user names, one KSP spans all ranks. */
#pragma once

#include "operator/operator.h"
#include "spectral/spectrum.h"
#include "factor/substitute.h"

/* Compressed rows, each with a diagonal entry */
typedef struct {
  PetscInt    *start, *column;
  PetscScalar *value;
} ArrowRows;

static inline PetscErrorCode ArrowRowsDestroy(ArrowRows *rows)
{
  return PetscFree3(rows->start, rows->column, rows->value);
}

typedef struct {
  ArrowOperator *op;
  PetscObject    owner; /* whose options and prefix the KSPs take */
  ArrowWhich     which;
  PetscReal      shift, unit; /* the unit keeps the values near 1 */
  PetscReal      gershgorin;  /* a height that no eigenvalue exceeds */
  PetscReal      lightestRow; /* the least sum of a row's magnitudes that is not zero */

  PetscMPIInt     holders; /* of the whole factor; 0 if the KSP spans all ranks */
  Mat             matrix;  /* A with every diagonal entry: a holder's is whole and reordered, and other ranks have none */
  IS              order;
  ArrowRows       ordered;         /* the arrays of a holder's matrix */
  MatSolverType   package;         /* NULL if the user has named a solver */
  PetscBool       solvesByColumns; /* CHOLMOD does, having factorised by blocks */
  KSP             ksp[2];          /* for each end */
  ArrowFactorView view;            /* of the factor, where there is one end and PETSc's own Cholesky */
  Mat             B, X;            /* their right-hand sides and solutions */
  PetscScalar    *dealt, *whole;   /* a bundle on its way to the holders, and there */
  char           *allocation;      /* of those two */
  PetscBool       isCertified;     /* the factorisations have shown that the shift is beyond the end */
  PetscBool       hasFailed;       /* a solve did */
  PetscInt64     *solves;
} ArrowInverse;

/* What the inverse is to beat */
typedef struct {
  double    nanoseconds;  /* modelled, of the polynomial; infinite if there is no choice */
  PetscInt  solves;       /* that the inverse would take */
  PetscBool guessesFirst; /* ordering could take too long beside the polynomial, so a rough guess must be in favour first */
} ArrowInverseBudget;

/* factor.c: decides whether and how to factorise, and says why. The other fields must be set. */
PETSC_INTERN PetscErrorCode ArrowInversePrepare(ArrowInverse *inverse, ArrowInverseBudget budget, PetscBool *pays, size_t size, char why[]);

/* inverse.c */
PETSC_INTERN PetscErrorCode ArrowInverseDestroy(ArrowInverse *inverse);
/* Fails without an error if the factorisation does, or shows eigenvalues beyond the shift */
PETSC_INTERN PetscErrorCode ArrowInverseSetShift(ArrowInverse *inverse, PetscReal shift, PetscBool *works);
/* The eigenvalue that the filter takes to this value, or PETSC_FALSE if there is none */
PETSC_INTERN PetscBool ArrowInverseInvert(const ArrowInverse *inverse, PetscReal value, PetscReal *eigenvalue);

/* invert.c: in PETSc's precision. Y may be X. */
PETSC_INTERN PetscErrorCode ArrowInverseApply(ArrowInverse *inverse, ArrowBundles X, ArrowBundles Y);

static inline PetscReal ArrowSignOfEnd(const ArrowInverse *inverse, int end)
{
  return inverse->which == ARROW_SMALLEST || end ? -1 : 1;
}

/* The highest eigenvalue in the deflation space */
static inline PetscReal ArrowDeflatedCeiling(const ArrowOperator *op, ArrowWhich which)
{
  return op->deflated ? PetscMax(ArrowHeight(which, op->leastDeflated), ArrowHeight(which, op->greatestDeflated)) : PETSC_MIN_REAL;
}

static inline int ArrowInverseEnds(const ArrowInverse *inverse)
{
  return inverse->which == ARROW_LARGEST_MAGNITUDE ? 2 : 1;
}

/* Holders are spread over the ranks, and so over the nodes */
static inline PetscMPIInt ArrowHolderRank(const ArrowInverse *inverse, PetscMPIInt holder)
{
  return holder * (inverse->op->A->rmap->size / inverse->holders);
}
