/* A Hermitian matrix in the arrow's own shape, which is nested dissection: a block for each rank, and a head of separators between them.

   The parts are halved again and again, and each cut has a separator. Rank r holds two *fronts*: block r, and the separator between
   parts r - 1 and r. A front's *border* is those rows of the separators above it that its elimination changes. All that fronts tell each
   other, in a factorisation or a solve, concerns their borders. With one part, the first rank's block is the whole matrix. */
#pragma once

#include "factor/cholesky.h"

/* A rank's rows stand in this order. Its block is eliminated first. */
enum { ARROW_SEPARATOR, ARROW_BLOCK, ARROW_FRONTS };

typedef struct {
  PetscMPIInt rank;
  PetscInt    rows, *place; /* of its border: which row of the parent each is */
} ArrowChild;

typedef struct {
  PetscInt      own, *given;    /* its rows, and the number of each in the matrix */
  PetscInt      border, *above; /* likewise, by their ascending positions */
  PetscMPIInt   parent;         /* a rank, or -1 */
  int           children;       /* 2 for a separator that exists */
  ArrowChild    child[2];
  ArrowAnalysis analysis;
} ArrowFront;

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt tag, parts;
  PetscInt   *first;    /* the first position of each rank's each front, and then the number of rows. NULL while there is no dissection. */
  PetscInt   *position; /* of each of this rank's rows of the matrix, unless there is one part */
  uint64_t    pattern;  /* a hash of those rows' */
  PetscBool   hasMass;
  int         threads; /* that it was analysed for */
  ArrowFront  front[ARROW_FRONTS];
} ArrowDissection;

/* How far an analysis may go */
typedef struct {
  ArrowFill most;
  PetscBool guessesFirst; /* it orders nothing if a rough guess is beyond that */
  PetscBool mayGather;    /* one rank has room for the whole matrix */
  int       threads;
} ArrowFillLimit;

/* separators.c */
/* Gives every row a front. It leaves the dissection empty if it finds no small cut. `rows` are this rank's, with global columns. */
PETSC_INTERN PetscErrorCode ArrowDissect(PetscLayout layout, const ArrowRows *rows, PetscBool hasMass, PetscMPIInt parts, PetscObject owner,
                                         ArrowDissection *dissection);
/* How many lie above this rank's separator */
PETSC_INTERN int ArrowSeparatorDepth(const ArrowDissection *dissection);
/* Whether the front of a position lies above that of another */
PETSC_INTERN PetscBool      ArrowIsAbove(const ArrowDissection *dissection, PetscInt position, PetscInt other);
PETSC_INTERN PetscErrorCode ArrowDissectionDestroy(ArrowDissection *dissection);

/* fronts.c */
/* Deals the rows out to their fronts and analyses those, as ArrowAnalyse() does. `headFlops` are the separators' part of the fill's. */
PETSC_INTERN PetscErrorCode ArrowFrontsAnalyse(ArrowDissection *dissection, PetscLayout layout, const ArrowRows *rows, ArrowFillLimit limit,
                                               ArrowFill *fill, double *headFlops);
/* Takes the values of a matrix, if it has the pattern and the layout that were analysed */
PETSC_INTERN PetscErrorCode ArrowFrontsTakeValues(ArrowDissection *dissection, PetscLayout layout, const ArrowRows *rows,
                                                  PetscBool *isSame);
/* Forward is from the matrix's layout to the ranks of the fronts, with the rows staying in their order */
PETSC_INTERN PetscErrorCode ArrowFrontsMoveRows(const ArrowDissection *dissection, PetscLayout layout, MPI_Datatype row, ScatterMode mode,
                                                const void *from, void *to);
/* The roots are the matrix's rows, and the leaves those of the factor, in the same layout */
PETSC_INTERN PetscErrorCode ArrowFrontsCreateOrder(const ArrowDissection *dissection, PetscLayout layout, PetscSF *order);

static inline PetscInt ArrowFrontRows(const ArrowFront *front)
{
  return front->own + front->border;
}
