/* A tall column-major basis, worked on by blocks of columns.

   SLEPc's BV hands BLAS all rows at once, and BLAS then copies the whole basis to multiply it by eight columns. Here it gets runs of
   rows that stay in cache. The basis can also change its layout, which a BV cannot. */
#pragma once

#include "eps/dense.h"

enum { ARROW_WIDEST_BLOCK = 8 };

typedef struct {
  PetscLayout      rows;
  PetscInt         capacity; /* columns */
  PetscScalar     *columns;
  PetscScalar     *scratch, *products;
  PetscReal        worstCondition; /* squared, of a block that one normalisation may finish */
  uint64_t         draws;          /* random columns so far */
  ArrowDenseSolver solver;
} ArrowBasis;

static inline PetscScalar *ArrowBasisColumn(const ArrowBasis *basis, PetscInt column)
{
  return basis->columns + (size_t)column * basis->rows->n;
}

PETSC_INTERN PetscErrorCode ArrowBasisCreate(PetscLayout rows, PetscInt capacity, PetscReal tolerance, ArrowBasis *basis);
PETSC_INTERN PetscErrorCode ArrowBasisDestroy(ArrowBasis *basis);
/* Carries the leading columns into or out of the arrow layout */
PETSC_INTERN PetscErrorCode ArrowBasisCarry(ArrowBasis *basis, PetscInt count, PetscSF origin, ScatterMode mode, PetscLayout rows);
/* The same on any number of ranks; a random vector of about unit length, plus `keptWeight` times the column */
PETSC_INTERN void ArrowBasisRandomize(ArrowBasis *basis, PetscInt column, PetscReal keptWeight);
/* C = V^H W for n columns from `first` and k from `block`, with a leading dimension of n */
PETSC_INTERN PetscErrorCode ArrowBasisDot(const ArrowBasis *basis, PetscInt first, PetscInt n, PetscInt block, PetscInt k, PetscScalar C[]);
/* Removes from the block its part in n columns from `first`, and leaves that part's coefficients in basis->products */
PETSC_INTERN PetscErrorCode ArrowBasisProject(const ArrowBasis *basis, PetscInt first, PetscInt n, PetscInt block, PetscInt k);
/* Replaces the first k of n columns from `first` by V Y, where Y is n x k */
PETSC_INTERN PetscErrorCode ArrowBasisRotate(const ArrowBasis *basis, PetscInt first, PetscInt n, const PetscScalar Y[], PetscInt k);
/* Makes the k columns from `block` orthonormal, and orthogonal to all before them: W = V C + Q R. Columns from `near` on are expected to
   hold most of W. C has `block` rows and R has k. Where W has no new direction, Q gets a random one and R a zero row. */
PETSC_INTERN PetscErrorCode ArrowBasisOrthonormalize(ArrowBasis *basis, PetscInt near, PetscInt block, PetscInt k, PetscScalar C[],
                                                     PetscScalar R[]);
