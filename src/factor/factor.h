/* A factorisation of s M - A or s M + A, for Hermitian AIJ matrices: solves with bundles, and its inertia. M is the identity unless it is
   given.

   Ours is dissected over the ranks. If its head is too large for one of them, a KSP takes its place. */
#pragma once

#include "basis/bundles.h"
#include "factor/elimination.h"
#include "factor/ksp.h"

typedef enum {
  ARROW_FACTOR_OWN,      /* ours */
  ARROW_FACTOR_PARALLEL, /* MUMPS's, across all ranks */
  ARROW_FACTOR_NAMED     /* whichever solver the options name, across all ranks */
} ArrowFactorKind;

typedef struct {
  PetscObject     owner;
  PetscLayout     rows;
  ArrowFactorKind kind;
  PetscBool       hasMass;         /* then the figures below are of rows divided by M's diagonal, and the first two are only guesses */
  PetscReal       least, greatest; /* Gershgorin's bounds of A */
  PetscReal       leastDiagonal, greatestDiagonal; /* likewise of A */
  PetscReal       lightestRow;                     /* the least sum of a row's magnitudes that is not zero */
  ArrowRows       own;                             /* this rank's rows of A, until the kind is set */

  ArrowFill        fill;
  ArrowDissection  dissection;
  PetscBool        isTwin; /* of the factor that owns the dissection */
  PetscSF          order;  /* roots: A's rows; leaves: the factor's, shared out as A's are. NULL if that is no change. */
  ArrowElimination elimination;

  ArrowKSP  solver;
  PetscBool hasFailed; /* a solve did */
} ArrowFactor;

/* What a factorisation has shown */
typedef enum { ARROW_DEFINITE, ARROW_MAY_BE_DEFINITE, ARROW_NOT_DEFINITE } ArrowDefiniteness;

/* matrix.c and estimate.c, in the order of their use */
/* Copies this rank's rows of A / scale, and of M, which may be NULL */
PETSC_INTERN PetscErrorCode ArrowFactorCreate(Mat A, Mat M, PetscReal scale, const ArrowKernels *kernels, PetscObject owner,
                                              ArrowFactor *factor);
/* Orders the matrix, and counts its fill until that is beyond the limit. Only our own kind needs it. An earlier factor of the same pattern
   hands over its dissection, and is destroyed in any case. */
PETSC_INTERN PetscErrorCode ArrowFactorEstimate(ArrowFactor *factor, ArrowFactor *earlier, ArrowFillLimit limit, ArrowFill *fill);
/* `twin` may be NULL, or becomes a second factor beside the first, which it must not outlive */
PETSC_INTERN PetscErrorCode ArrowFactorSetKind(ArrowFactor *factor, ArrowFactorKind kind, ArrowFactor *twin);
PETSC_INTERN PetscErrorCode ArrowFactorDestroy(ArrowFactor *factor);

/* factor.c */
/* Factorises shift M - sign A, whose least diagonal entry it also gives. It counts as definite if it has no more negative
   eigenvalues than are `passed`. A solver that fails raises no error, and counts as not definite. */
PETSC_INTERN PetscErrorCode ArrowFactorize(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscInt passed, PetscReal *leastDiagonal,
                                           ArrowDefiniteness *definiteness);

/* The eigenvalues of sign A beyond the shift, by Sylvester's law of inertia. The count is negative if the solver cannot tell it, or
   rounding may have moved them by more than the margin. It spoils the factor for solves. */
PETSC_INTERN PetscErrorCode ArrowFactorCountBeyond(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal margin, PetscInt *count);

/* Y = weight (shift M - sign A)^-1 X, for one bundle in PETSc's precision and the factor's order. Y may be X. A solve that fails
   gives zeros. */
PETSC_INTERN PetscErrorCode ArrowFactorSolve(ArrowFactor *factor, PetscReal weight, ArrowBundles X, ArrowBundles Y);
