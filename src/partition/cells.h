/* A rough partition, for a few passes over the graph on each rank. */
#pragma once

#include "partition/partition.h"

/* A part for each local vertex of a square pattern. Where a graph is too well connected to have a small cut, it finds none. The request's
   `skip` is not read. */
PETSC_INTERN PetscErrorCode ArrowPartitionByCells(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscInt part[],
                                                  PetscBool *found);
