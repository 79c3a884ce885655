/* What a caller asks of the solver, and what it gets. */
#pragma once

#include "operator/operator.h"
#include "spectral/spectrum.h"
#include <petscpc.h>

/* Approximate eigenpairs, highest first. Unlike all else in the solver, values and errors are those of the caller's matrix, not scaled. */
typedef struct {
  ArrowBundles vectors; /* orthonormal, in PETSc's precision */
  PetscInt     wanted;  /* there is room for this many */
  PetscInt     count;   /* no eigenvalue above the last of these is missing, as far as the method can tell */
  PetscInt     converged;
  PetscReal   *value, *error;
  PetscReal    norm;          /* of the matrix, estimated */
  PetscReal    residual;      /* of all together: each value is within that of an eigenvalue of its own */
  PetscReal    worstResidual; /* of any, converged or not */
  PetscReal    noise;         /* that inexact products may have left in a residual, or 0 */
  PetscBool    havePassed;    /* in a problem without the higher pairs, whose rounding may now show in their residuals */
} ArrowPairs;

typedef enum { ARROW_INVERT_IF_CHEAP, ARROW_INVERT_NEVER, ARROW_INVERT_ALWAYS } ArrowInversion;
typedef enum { ARROW_METHOD_ANY, ARROW_METHOD_LANCZOS, ARROW_METHOD_LOBPCG } ArrowEigenMethod;

typedef struct {
  ArrowWhich       which;
  PetscReal        target;  /* of an interior problem, and otherwise 0. The solver's values count from there. */
  PetscInt         wanted;  /* pairs, at most as many as the problem has */
  PetscInt         columns; /* of the basis at most, but for a block and a least room */
  PetscBool        mayGrow; /* beyond that, if it stalls */
  PetscReal        tolerance;
  ArrowEigenMethod method;
  PC               preconditioner; /* the caller's for LOBPCG, or NULL. The solver gives it its matrix. */
  ArrowInversion   inversion;
  PetscBool        mergesTwins, allowsSingle;
  PetscBool        allowsRounding; /* a residual as small as rounding allows may pass, whatever its error */
  PetscBool        keepsSector;    /* that the initial vectors lie in, if there are any */
  PetscBool        namesSolver;    /* the options do, for the inverse */
  PetscBool        prefersDevice;  /* the caller's matrix is of a device's type */
  PetscBool        isForTriplets;  /* which the caller verifies, and for which it keeps no record */
  uint64_t         seed;

  PetscObject owner;   /* whose options count */
  void       *context; /* for the functions */
  /* A pair passes if its error is below the tolerance */
  PetscErrorCode (*error)(void *context, PetscReal eigenvalue, PetscReal residual, PetscReal *error);
  /* Ends each iteration but the last, with estimates of the first pairs, of which `found` seem to have converged */
  PetscErrorCode (*report)(void *context, PetscInt found, PetscInt count, const PetscReal values[], const PetscReal errors[],
                           PetscBool *stops);
  /* If it is not NULL, it gets the pairs that have converged so far before such a report. That costs a polish each time. */
  PetscErrorCode (*show)(void *context, const ArrowPairs *pairs);
} ArrowRequest;

PETSC_INTERN PetscErrorCode ArrowPairsCreate(ArrowBundles like, PetscInt wanted, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowPairsDestroy(ArrowPairs *pairs);

/* For an eigenvalue and a residual of the scaled matrix */
static inline PetscErrorCode ArrowErrorOfPair(const ArrowRequest *request, const ArrowOperator *op, PetscReal eigenvalue,
                                              PetscReal residual, PetscReal *error)
{
  return request->error(request->context, request->target + eigenvalue * op->scale, residual * op->scale, error);
}
