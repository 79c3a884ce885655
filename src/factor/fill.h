/* What a Cholesky factor of a sequential AIJ matrix would cost, without making room for one. */
#pragma once

#include "sys/compat.h"

typedef struct {
  double entries, flops;
} ArrowFill;

static inline PetscBool ArrowIsWithin(ArrowFill fill, ArrowFill most)
{
  return (PetscBool)(fill.entries <= most.entries && fill.flops <= most.flops);
}

/* A rough figure for a few passes over the matrix: the dense factor of its widest breadth-first level, which is a separator, or of
   as many rows as it has edges beyond a forest, if those are fewer */
PETSC_INTERN PetscErrorCode ArrowGuessFill(Mat A, ArrowFill *fill);
/* The true figures in the order given. It stops once either is beyond `most`. */
PETSC_INTERN PetscErrorCode ArrowCountFill(Mat A, ArrowFill most, ArrowFill *fill);
