/* shift M - sign A in a KSP that spans all ranks and has the prefix eps_arrow_: MUMPS, or whichever solver the options name. */
#pragma once

#include "factor/fill.h"
#include <petscksp.h>

typedef struct {
  PetscObject   owner;   /* whose options and prefix the KSP takes */
  MatSolverType package; /* NULL leaves it to the options */
  Mat           matrix;  /* it is shifted in place */
  PetscReal     sign;    /* of A in the matrix */
  Mat           A, M;    /* with a mass matrix, it is made anew from these */
  Vec           diagonal, b, x;
  KSP           ksp;
} ArrowKSP;

PETSC_INTERN PetscErrorCode ArrowOptionsNameSolver(PetscObject owner, PetscBool *names);
/* From this rank's rows of A */
PETSC_INTERN PetscErrorCode ArrowKSPCreate(PetscLayout layout, const ArrowRows *rows, PetscBool hasMass, ArrowKSP *solver);
/* Whether a factorisation would count the negative pivots */
PETSC_INTERN PetscErrorCode ArrowKSPMayCount(ArrowKSP *solver, PetscBool *mayCount);
PETSC_INTERN PetscErrorCode ArrowKSPFactorize(ArrowKSP *solver, PetscReal sign, PetscReal shift, PetscInt *negative);
/* As ArrowEliminationSolve() and ArrowEliminationTry(). A solve that fails gives zeros. */
PETSC_INTERN PetscErrorCode ArrowKSPSolve(ArrowKSP *solver, PetscReal weight, PetscScalar x[], PetscBool *hasFailed);
PETSC_INTERN PetscErrorCode ArrowKSPTry(ArrowKSP *solver, PetscReal *size, PetscReal *residual);
PETSC_INTERN PetscErrorCode ArrowKSPDestroy(ArrowKSP *solver);
