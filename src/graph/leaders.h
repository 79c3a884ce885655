/* Finds twins; see twins.h. The first row of a class is its leader. */
#pragma once

#include "sys/compat.h"

/* Gives each local row its leader, and the factor that makes the leader's weights its own. Gives up early, and leaves them unset, if there
   are more than `most` classes. */
PETSC_INTERN PetscErrorCode ArrowFindLeaders(Mat A, int threads, double most, PetscInt leader[], PetscScalar weight[], PetscBool *found);
