/* Twins of a Hermitian AIJ matrix: vertices with the same neighbours, proportional weights and the same diagonal entry.

   Let P have a column for each class of twins, with their proportions scaled to unit length. Then A P = P B for the merged matrix
   B = P^H A P, so B's eigenpairs are A's. Every vector on one class that is orthogonal to its column is an eigenvector too, for the
   class's diagonal entry. Those are all. */
#pragma once

#include "sys/compat.h"
#include <petscsf.h>

typedef struct {
  Mat          merged; /* NULL if too few rows would go */
  PetscInt    *size;   /* of the class of each local row of it */
  PetscSF      sf;     /* roots: its rows. Leaves: the classes of this rank's rows of A, each once, which spares their owners. */
  PetscInt     leaves, *classOfLeaf;
  PetscInt    *leaf;   /* of each local row of A */
  PetscScalar *weight; /* likewise: its entry in P */
  int          threads;
} ArrowTwins;

/* Merges if that removes at least this share of the rows */
PETSC_INTERN PetscErrorCode ArrowTwinsCreate(Mat A, int threads, double leastShare, ArrowTwins *twins);
PETSC_INTERN PetscErrorCode ArrowTwinsDestroy(ArrowTwins *twins);
/* merged = P^H x and x = P merged, for row-major arrays of k columns. A has m local rows. */
PETSC_INTERN PetscErrorCode ArrowTwinsMerge(const ArrowTwins *twins, PetscInt m, PetscInt k, const PetscScalar x[], PetscScalar merged[]);
PETSC_INTERN PetscErrorCode ArrowTwinsExpand(const ArrowTwins *twins, PetscInt m, PetscInt k, const PetscScalar merged[], PetscScalar x[]);
