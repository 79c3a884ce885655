/* L D L^H of a sparse Hermitian matrix on one rank, by supernodes, without pivoting and on threads.

   PETSc's own takes a column at a time and no complex matrix, and MUMPS's solves are several times slower. CHOLMOD's supernodes are under
   the GPL, and tell no inertia. None of them solves on threads. The method is the left-looking one of Ng and Peyton, "Block sparse Cholesky
   algorithms on advanced uniprocessor computers", SIAM J. Sci. Comput. 14, 1993.

   Each worker has whole subtrees of the elimination tree, as one run of columns. The *top* of the tree comes last. */
#pragma once

#include "backend/cpu/kernels.h"
#include "factor/fill.h"

/* What follows from the pattern */
typedef struct {
  ArrowRows       matrix; /* its upper triangle, in the factor's order */
  PetscInt       *order;  /* the given row that each of those is */
  PetscInt        nodes, *nodeOf /* each column */, *row;
  ArrowSupernode *node;
  int             workers;
  PetscInt       *firstNode; /* of each worker, of the top, and then of the border */
} ArrowAnalysis;

typedef struct {
  const ArrowCholeskyKernels *kernels;
  PetscReal                   sign, shift; /* it is that of shift M - sign A */
  PetscScalar                *value;
  PetscScalar                *beyond; /* in a solve, what each worker but the first takes off the top's rows */
} ArrowCholesky;

/* analysis.c */
/* Orders the rows before the corner, and counts its fill. If that is beyond `most` or beyond a PetscInt, the analysis stays empty. Only
   what then lies in the lower triangle is read, so a pattern that is not quite symmetric does no harm. */
PETSC_INTERN PetscErrorCode ArrowAnalyse(const ArrowRows *A, int threads, ArrowFill most, ArrowFill *fill, ArrowAnalysis *analysis);
/* For a matrix with the pattern that was analysed */
PETSC_INTERN PetscErrorCode ArrowAnalysisTakeValues(ArrowAnalysis *analysis, const ArrowRows *A);
PETSC_INTERN PetscErrorCode ArrowAnalysisDestroy(ArrowAnalysis *analysis);

/* order.c */
/* Of a rank's or a thread's rows. A smaller block saves less than finding it costs. */
enum { ARROW_LEAST_BLOCK = 1 << 15 };
PETSC_INTERN PetscErrorCode ArrowOrderRows(const ArrowRows *A, int threads, PetscInt order[]);

/* supernodes.c: the parts of an analysis */
/* Regroups the order, and the tree with it, by worker. The new array has each one's first column, the top's and the border's. */
PETSC_INTERN PetscErrorCode ArrowShareTree(const ArrowRows *A, int threads, ArrowTree tree, PetscInt order[], int *workers,
                                           PetscInt *first[]);
/* Also turns the analysis's `firstNode` from those columns into supernodes */
PETSC_INTERN PetscErrorCode ArrowFindSupernodes(const ArrowRows *A, ArrowTree tree, ArrowAnalysis *analysis);

/* cholesky.c */
/* It gives up at a pivot of zero, or after more than `most` negative ones, and their count is then ARROW_NO_FACTOR. The triangle `corner`
   is added to the matrix's, and its part for the border then becomes the Schur complement. */
PETSC_INTERN PetscErrorCode ArrowCholeskyFactorize(const ArrowAnalysis *analysis, PetscInt most, PetscScalar corner[],
                                                   ArrowCholesky *factor, PetscInt *negative);
/* The halves of a solve, in place, for a row-major bundle. The second gives the solution times the weight, and needs that on the border. */
PETSC_INTERN void ArrowCholeskyForward(const ArrowAnalysis *analysis, const ArrowCholesky *factor, PetscScalar x[]);
PETSC_INTERN void ArrowCholeskyBackward(const ArrowAnalysis *analysis, const ArrowCholesky *factor, PetscReal weight, PetscScalar x[]);
/* b -= (shift M - sign A) x, in the first column of two bundles */
PETSC_INTERN void           ArrowCholeskySubtractProduct(const ArrowAnalysis *analysis, const ArrowCholesky *factor, const PetscScalar x[],
                                                         PetscScalar b[]);
PETSC_INTERN PetscErrorCode ArrowCholeskyDestroy(ArrowCholesky *factor);

/* A lower triangle is packed column after column, so that of its last rows is its tail */
static inline size_t ArrowTriangle(PetscInt n)
{
  return (size_t)n * ((size_t)n + 1) / 2;
}

static inline size_t ArrowInTriangle(PetscInt n, PetscInt row, PetscInt column)
{
  return ArrowTriangle(n) - ArrowTriangle(n - column) + (size_t)(row - column);
}

static inline PetscErrorCode ArrowRowsCreate(PetscInt n, PetscInt entries, PetscBool hasMass, ArrowRows *rows)
{
  PetscFunctionBegin;
  *rows = (ArrowRows){.n = n};
  PetscCall(PetscMalloc3(n + 1, &rows->start, entries, &rows->column, (size_t)entries << hasMass, &rows->value));
  rows->mass     = hasMass ? rows->value + entries : NULL;
  rows->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry e, in row i, of shift M - sign A */
static inline PetscScalar ArrowShiftedEntry(const ArrowRows *A, PetscReal sign, PetscReal shift, PetscInt i, PetscInt e)
{
  return shift * (A->mass ? A->mass[e] : (PetscReal)(A->column[e] == i)) - sign * A->value[e];
}

static inline PetscErrorCode ArrowRowsDestroy(ArrowRows *rows)
{
  return PetscFree3(rows->start, rows->column, rows->value);
}
