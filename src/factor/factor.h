/* A factorisation of s I - A or s I + A, for a Hermitian AIJ matrix: solves with bundles, and its inertia.

   PETSc factorises and solves, in a KSP with the prefix eps_arrow_. While the factor fits, a few ranks each hold all of it, and share
   the columns of a bundle. Otherwise one KSP spans all ranks. */
#pragma once

#include "basis/bundles.h"
#include "factor/fill.h"
#include "factor/substitute.h"

typedef enum {
  ARROW_FACTOR_OWN,      /* PETSc's own, on the holders */
  ARROW_FACTOR_COLUMNS,  /* CHOLMOD's on the holders, made by dense blocks and then turned into plain columns */
  ARROW_FACTOR_BLOCKS,   /* the same, left in blocks */
  ARROW_FACTOR_PARALLEL, /* MUMPS's, across all ranks */
  ARROW_FACTOR_NAMED     /* whichever solver the options name, across all ranks */
} ArrowFactorKind;

/* Compressed rows, each with a diagonal entry */
typedef struct {
  PetscInt    *start, *column;
  PetscScalar *value;
} ArrowRows;

typedef struct {
  PetscObject     owner; /* whose options and prefix the KSP takes */
  PetscLayout     rows;
  ArrowFactorKind kind;
  PetscReal       least, greatest; /* Gershgorin's bounds of A */
  PetscReal       lightestRow;     /* the least sum of a row's magnitudes that is not zero */

  PetscMPIInt holders;     /* of the whole factor; 0 if the KSP spans all ranks */
  ArrowRows   own;         /* this rank's rows of A, until the kind is set */
  Mat         matrix;      /* the one copy, which is shifted in place: a holder's is whole and reordered, and other ranks have none */
  ArrowRows   ordered;     /* the arrays of a holder's */
  IS          permutation; /* on the holders: the row of A that each of the matrix's is */
  ArrowFill   fill;
  PetscSF     order;    /* roots: A's rows; leaves: the matrix's, shared out as A's are. NULL if that is no change. */
  PetscReal   sign;     /* of A in the matrix */
  Vec         diagonal; /* of A, in the matrix's order */

  KSP             ksp;
  ArrowFactorView view;      /* where the factor is PETSc's own Cholesky */
  Mat             B, X;      /* the KSP's right-hand sides and solutions */
  PetscSF         deal;      /* from a bundle to several holders */
  PetscScalar    *dealt;     /* a holder's columns of it, row-major */
  PetscBool       hasFailed; /* a solve did */
} ArrowFactor;

/* What a factorisation has shown */
typedef enum { ARROW_DEFINITE, ARROW_MAY_BE_DEFINITE, ARROW_NOT_DEFINITE } ArrowDefiniteness;

/* matrix.c, in the order of their use */
/* Copies this rank's rows of A / scale */
PETSC_INTERN PetscErrorCode ArrowFactorCreate(Mat A, PetscReal scale, PetscObject owner, ArrowFactor *factor);
/* Orders the matrix on the holders, and counts its fill until that is beyond `most`. With `guessesFirst` it orders nothing if a rough
   guess is beyond that. Only the last two kinds can do without it. An earlier factor of the same pattern hands over its order and its
   symbolic phase, and is destroyed in any case. */
PETSC_INTERN PetscErrorCode ArrowFactorEstimate(ArrowFactor *factor, ArrowFactor *earlier, PetscBool guessesFirst, ArrowFill most,
                                                ArrowFill *fill);
PETSC_INTERN PetscErrorCode ArrowFactorSetKind(ArrowFactor *factor, ArrowFactorKind kind);
/* For a second factorisation beside the first, which must not have been made yet */
PETSC_INTERN PetscErrorCode ArrowFactorDuplicate(const ArrowFactor *factor, ArrowFactor *twin);
PETSC_INTERN PetscErrorCode ArrowFactorDestroy(ArrowFactor *factor);

/* factor.c */
PETSC_INTERN PetscErrorCode ArrowOptionsNameSolver(PetscObject owner, PetscBool *names);
/* NULL for a named solver */
PETSC_INTERN MatSolverType ArrowPackageOf(ArrowFactorKind kind);
/* Factorises shift I - sign A, whose least diagonal entry it also gives. It counts as definite if it has no more negative
   eigenvalues than are `passed`. A solver that fails raises no error, and counts as not definite. */
PETSC_INTERN PetscErrorCode ArrowFactorize(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscInt passed, PetscReal *leastDiagonal,
                                           ArrowDefiniteness *definiteness);

/* The eigenvalues of sign A beyond the shift, by Sylvester's law of inertia. The count is negative if the solver cannot tell it, or
   rounding may have moved them by more than the margin. It spoils the factor for solves. */
PETSC_INTERN PetscErrorCode ArrowFactorCountBeyond(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal margin, PetscInt *count);

/* solve.c: Y = weight (shift I - sign A)^-1 X, for one bundle in PETSc's precision and the factor's order. Y may be X. A solve that fails
 * gives zeros. */
PETSC_INTERN PetscErrorCode ArrowFactorSolve(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y);

static inline PetscMPIInt ArrowHoldersFor(PetscMPIInt ranks)
{
  return ranks >= ARROW_BUNDLE ? ARROW_BUNDLE : PetscMin(ranks, 2);
}

/* Holders are spread over the ranks, and so over the nodes: they are so many ranks apart */
static inline PetscMPIInt ArrowHolderStride(const ArrowFactor *factor)
{
  return factor->rows->size / factor->holders;
}
