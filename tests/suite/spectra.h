/* Small Hermitian matrices, and checks of EPSARROW's pairs against dense LAPACK. Only with SLEPc. */
#pragma once

#include "suite.h"
#include <petscarroweps.h>

enum { MOST_ENTRIES = 100000, MOST_ROWS = 500 };

/* Repeated entries add up */
typedef struct {
  PetscInt n, count;
  Entry    entries[MOST_ENTRIES];
} Graph;

void Link(Graph *g, PetscBool isLaplacian, PetscInt i, PetscInt j, PetscScalar weight);
/* Adds a path, which may be closed, or a grid, with weights of -1 */
void AddGrid(Graph *g, PetscBool isLaplacian, PetscInt width, PetscInt height, PetscBool isClosed);
/* Adds a connected graph with about this many edges a vertex, and weights from 1 to 2 */
void AddRandomGraph(Graph *g, PetscBool isLaplacian, PetscInt size, PetscInt edges);
/* D^(-1/2) A D^(-1/2), perhaps rounded to float */
void      Normalize(Graph *g, PetscBool rounds);
EPSWhich  RandomEnd(void);
PetscReal HeightOf(EPSWhich which, PetscReal value);

/* Highest first. With a `constraint` of unit length, those of the problem that is left beside it. */
PetscErrorCode DenseHeights(const Graph *g, EPSWhich which, const PetscScalar constraint[], PetscReal heights[], PetscReal *norm);
/* Over a random split of the rows */
PetscErrorCode CreateMatrix(const Graph *g, Mat *A);
/* Replaces A by a shell that multiplies by it. With `byBlocks` that has a product with dense matrices too. */
PetscErrorCode HideEntries(PetscBool byBlocks, Mat *A);
/* That such shells have made so far */
extern struct ShellProducts {
  PetscInt vectors, blocks;
} shellProducts;
PetscErrorCode CreateSolver(Mat A, EPSWhich which, PetscInt nev, PetscInt ncv, EPS *eps);
/* The converged pairs have these heights and are orthonormal. Residuals count beside the deflated vector, which may be NULL, and
   not at all if A is. */
PetscErrorCode CheckPairs(EPS eps, Mat A, const PetscReal heights[], Vec deflated, PetscReal slack);
/* It has converged with exactly this many pairs */
PetscErrorCode CheckConverged(EPS eps, PetscInt count);
/* Whether EPSView() shows this text */
PetscErrorCode ViewShows(EPS eps, const char text[], PetscBool *shows);
/* Products and solves with single vectors, as EPSView() counts them */
PetscErrorCode CountWork(EPS eps, PetscInt *work);

#define CHECK_VIEW(eps, text)                                                                                                              \
  do {                                                                                                                                     \
    PetscBool shows_ = PETSC_FALSE;                                                                                                        \
    PetscCall(ViewShows(eps, text, &shows_));                                                                                              \
    PetscCheck(shows_, WORLD, PETSC_ERR_PLIB, "The view lacks \"%s\"", text);                                                              \
  } while (0)
