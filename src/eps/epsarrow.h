/* What an EPS of type arrow keeps. */
#pragma once

#include "spectral/solver.h"
#include <petscarroweps.h>
#include <slepc/private/epsimpl.h>
#include <slepc/private/stimpl.h>

typedef struct {
  EPSArrowMethod    method;
  EPSArrowSide      side;
  EPSArrowFilter    filter;
  EPSArrowPrecision precision;
  PetscBool         mergesTwins, keepsSector;
} ArrowSolverSettings;

typedef struct {
  ArrowSolverSettings settings;
  PetscInt            ownColumns; /* the default that set-up gave to ncv and mpd, which it finds there the next time */
  ArrowRecord         record;
  struct {
    ST            st; /* that is kept from setting itself up, or NULL */
    struct _STOps ops;
  } parked;
  ArrowSummary summary; /* of the last solve */

  /* Of the solve that is running */
  PetscInt  needed;        /* nev, or all the pairs that there are */
  PetscInt  room;          /* in the EPS's arrays of values */
  PetscBool isCounted;     /* a range has decided how many are needed */
  PetscInt  delivered;     /* converged pairs that stand in the EPS, with their vectors */
  PetscBool verifiesEarly; /* so that only delivered pairs count as converged, as a monitor needs */
} EPS_Arrow;

/* transform.c */
/* The solver applies no ST, so one that would factorise a matrix is parked from EPSSetUp() to the start of the solve */
PETSC_INTERN PetscErrorCode ArrowParkST(EPS eps);
PETSC_INTERN PetscErrorCode ArrowUnparkST(EPS eps);
/* The inverse of STBackTransform() */
PETSC_INTERN PetscErrorCode ArrowTransformValues(ST st, PetscInt count, PetscScalar values[]);

/* request.c */
/* All but the request's functions. The caller destroys its preconditioner. */
PETSC_INTERN PetscErrorCode ArrowReadRequest(EPS eps, ArrowRequest *request);
PETSC_INTERN PetscErrorCode ArrowReadProblem(EPS eps, ArrowProblem *problem, PetscBool *isFromDevice);

PETSC_INTERN PetscErrorCode EPSSolve_Arrow(EPS eps);
PETSC_INTERN PetscErrorCode EPSView_Arrow(EPS eps, PetscViewer viewer);
PETSC_INTERN PetscErrorCode EPSSetFromOptions_Arrow(EPS eps, ArrowOptionItems PetscOptionsObject);
