/* The hubs of a layout, and their stars. Each array has an element for each local vertex. */
#pragma once

#include "sys/pattern.h"

typedef struct {
  PetscInt  count;
  PetscInt *degree; /* of a hub; else 0 */
  PetscInt *number; /* of a hub, from 1 for the heaviest; else 0 */
  PetscInt *star;   /* the number of the hub whose star holds the vertex, or 0; NULL until ArrowHubsFindStars() */
} ArrowHubs;

/* Without `prune` there are none */
PETSC_INTERN PetscErrorCode ArrowHubsCreate(ArrowPattern pattern, const PetscInt degree[], PetscMPIInt parts, PetscBool prune,
                                            ArrowHubs *hubs);
PETSC_INTERN PetscErrorCode ArrowHubsFindStars(ArrowPattern pattern, ArrowHubs *hubs, PetscInt *stars);
PETSC_INTERN PetscErrorCode ArrowHubsDestroy(ArrowHubs *hubs);
