/* A dense matrix on its way from a file to the rows of a graph. */
#pragma once

#include "io/formats/formats.h"

typedef struct {
  ArrowReadOptions options;
  ArrowSource      source;
  ArrowEntries     entries;
} ArrowFeatures;

/* These leave any fault in the features' source, and do nothing after one */
PETSC_INTERN PetscErrorCode ArrowFeaturesParse(MPI_Comm comm, const char path[], const char prefix[], ArrowFeatures *features);
/* Checks that they have a row for each vertex, and puts the rows in the vertices' order. `ids` is NULL if those only have numbers. */
PETSC_INTERN PetscErrorCode ArrowFeaturesMatch(ArrowFeatures *features, PetscInt vertices, const ArrowIds *ids);
/* Gives the rows new numbers, and drops those that get -1 */
PETSC_INTERN PetscErrorCode ArrowFeaturesRenumber(ArrowFeatures *features, PetscLayout rows, const PetscInt newRow[], PetscInt kept);
/* Makes X unless that is NULL, frees the rest, and turns a fault into an error */
PETSC_INTERN PetscErrorCode ArrowFeaturesFinish(ArrowFeatures *features, PetscInt localRows, Mat *X);
