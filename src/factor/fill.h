/* What a Cholesky factor of a Hermitian matrix would cost, without making room for one. */
#pragma once

#include "sys/compat.h"

/* Compressed rows, each with a diagonal entry. The last `dense` are a *corner* that counts as full. The last of those are a *border*,
   which is updated but not eliminated. Its rows have all the entries that link it to the others, and no more. */
typedef struct {
  PetscInt     n, *start, *column;
  PetscInt     dense, border;
  PetscScalar *value;
  PetscScalar *mass; /* a second matrix on the same pattern, or NULL for the identity */
} ArrowRows;

typedef struct {
  double entries;
  double flops;     /* that follow one another */
  double elsewhere; /* the entries that are not on the busiest rank */
} ArrowFill;

/* In place of a count of negative pivots */
enum { ARROW_NO_FACTOR = -1, ARROW_NO_INERTIA = -2 };

/* The elimination tree. A column's parent is the row of its first entry below the diagonal, or -1. */
typedef struct {
  PetscInt *parent, *count; /* the second of its entries below the diagonal */
} ArrowTree;

static inline double ArrowOnBusiestRank(ArrowFill fill)
{
  return fill.entries - fill.elsewhere;
}

static inline ArrowFill ArrowDenseFill(double rows)
{
  return (ArrowFill){.entries = rows * rows / 2, .flops = rows * rows * rows / 3};
}

static inline PetscBool ArrowIsWithin(ArrowFill fill, ArrowFill most)
{
  return (PetscBool)(ArrowOnBusiestRank(fill) <= most.entries && fill.flops <= most.flops);
}

/* A rough figure for a few passes over the matrix: the dense factor of its widest breadth-first level, which is a separator, or of
   as many rows as it has edges beyond a forest, if those are fewer */
PETSC_INTERN PetscErrorCode ArrowGuessFill(const ArrowRows *A, ArrowFill *fill);
/* The true figures for row order[i] as the ith, and the tree, whose arrays are the caller's. It stops once either is beyond `most`.
   If only the entries are limited, it then estimates all of them. */
PETSC_INTERN PetscErrorCode ArrowCountFill(const ArrowRows *A, const PetscInt order[], ArrowFill most, ArrowFill *fill, ArrowTree tree);
