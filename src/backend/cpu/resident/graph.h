/* The entries among a rank's own rows and columns, from which steps learn in what order to take the rows. */
#pragma once

#include "plan/plan.h"

typedef struct {
  PetscInt  n;
  PetscInt *start, *neighbour;
  char     *isBoundary; /* the row is sent, or waits for a message */
  PetscInt  boundary;   /* how many are */
} ArrowOwnGraph;

/* The share must be square */
PETSC_INTERN PetscErrorCode ArrowOwnGraphCreate(const ArrowShare *share, ArrowOwnGraph *graph);
PETSC_INTERN PetscErrorCode ArrowOwnGraphDestroy(ArrowOwnGraph *graph);
