/* From a graph's adjacency matrix to other matrices. These work on any square AIJ or arrow matrix. */
#pragma once

#include "sys/aij.h"

PETSC_INTERN PetscErrorCode ArrowCheckGraph(Mat A);
/* Bit for bit, by a hash of 64 bits */
PETSC_INTERN PetscErrorCode ArrowEqualsTranspose(Mat A, PetscBool *equals);

/* A new AIJ matrix with A's entries times `scale`, the mirror images that are asked for, and an added diagonal, which may be NULL */
typedef enum { ARROW_MIRROR_NONE, ARROW_MIRROR_LARGER, ARROW_MIRROR_ADD_CONJUGATE } ArrowMirror;
PETSC_INTERN PetscErrorCode ArrowRebuild(Mat A, PetscScalar scale, ArrowMirror mirror, const PetscScalar diagonal[], Mat *B);

/* These two replace A. The first keeps the rows and columns that have a new number, in their order. */
PETSC_INTERN PetscErrorCode ArrowKeepVertices(const PetscInt newRow[], PetscInt kept, Mat *A);
/* Multiplies A by a power of 4 if its degrees might overflow, which changes no normalised operator */
PETSC_INTERN PetscErrorCode ArrowKeepDegreesFinite(Mat A, PetscReal *factor);
/* `fault` stays empty unless a vertex has a negative degree, and is the same on all ranks */
enum { ARROW_FAULT_SIZE = 160 };
PETSC_INTERN PetscErrorCode ArrowFormOperator(PetscReal loops, PetscArrowOperator kind, Mat *A, char fault[ARROW_FAULT_SIZE]);

static inline PetscReal ArrowUsualLoops(PetscArrowOperator kind, PetscBool areAskedFor)
{
  return areAskedFor || kind == PETSCARROW_OPERATOR_GCN ? 1 : 0;
}

/* components.c: numbers the vertices of the largest component, or of the first of several, and gives the others -1, in a new array */
PETSC_INTERN PetscErrorCode ArrowNumberLargestComponent(Mat A, PetscInt *kept, PetscInt *newRow[]);
