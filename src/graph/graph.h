/* From a graph's adjacency matrix to the matrix that was asked for. Each step replaces A. */
#pragma once

#include "io/formats/formats.h"

/* Gives each edge both directions, with the larger weight */
PETSC_INTERN PetscErrorCode ArrowMakeUndirected(Mat *A, PetscBool *changed);
/* Keeps the rows and columns that have a new number, in their order */
PETSC_INTERN PetscErrorCode ArrowKeepVertices(const PetscInt newRow[], PetscInt kept, Mat *A);
PETSC_INTERN PetscErrorCode ArrowFormOperator(ArrowSource *source, PetscBool selfLoops, ArrowOperatorKind kind, Mat *A);

/* components.c: numbers the vertices of the largest component, or of the first of several, and gives the others -1, in a new array */
PETSC_INTERN PetscErrorCode ArrowNumberLargestComponent(Mat A, PetscInt *kept, PetscInt *newRow[]);
