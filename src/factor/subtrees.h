/* Shares the rows of a Cholesky factor out among threads.

   A row's entries lead only to its ancestors in the elimination tree, so separate subtrees can be solved at once. What lies above them is
   the *top*, which one thread solves. */
#pragma once

#include "sys/compat.h"

typedef struct {
  int       workers;
  PetscInt *first;      /* of each worker's rows in `row`, then of the top's, and then their end */
  PetscInt *row;        /* ascending within each of those */
  PetscInt *firstToTop; /* for each place in `row` below the top: the first of that row's entries that lead there */
  PetscInt *placeInTop; /* of each row of the top */
} ArrowSubtrees;

/* For an upper triangle whose rows end with their diagonal entry. With one worker there are no arrays. */
PETSC_INTERN PetscErrorCode ArrowSubtreesCreate(PetscInt n, const PetscInt start[], const PetscInt column[], int threads,
                                                ArrowSubtrees *trees);
PETSC_INTERN PetscErrorCode ArrowSubtreesDestroy(ArrowSubtrees *trees);

static inline PetscInt ArrowTopRows(const ArrowSubtrees *trees)
{
  return trees->first[trees->workers + 1] - trees->first[trees->workers];
}
