/* A rough partition, for a few passes over the graph on each rank. */
#pragma once

#include "partition/partition.h"

/* A part for each local vertex of a square pattern. Where a graph is too well connected to have a small cut, it finds none. */
PETSC_INTERN PetscErrorCode ArrowPartitionByCells(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscInt part[],
                                                  PetscBool *found);
/* Whether it is so, as told by the cells for these parts, or for fewer if those would be too small */
PETSC_INTERN PetscErrorCode ArrowIsTangled(ArrowPattern pattern, PetscMPIInt parts, PetscBool *isTangled);
/* With smaller ones it takes nearly as long as ArrowPartition(), and always finds a cut */
PETSC_INTERN PetscBool ArrowCellsAreLarge(ArrowPattern pattern, PetscMPIInt parts);
