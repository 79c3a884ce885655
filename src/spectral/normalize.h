/* Brings a pencil or an interior problem into the form that the phases take, and its pairs back. */
#pragma once

#include "factor/factor.h"
#include "spectral/request.h"

typedef struct {
  PetscReal least, greatest; /* of M's spectrum once it is scaled, from outside. The first is 0 if M is nearly singular. */
} ArrowMassBounds;

/* normalize.c */
/* Creates the problem scaled so that M has ones on its diagonal, or zeros. A diagonal M then goes. An indefinite M is an error. */
PETSC_INTERN PetscErrorCode ArrowNormalize(PetscObject owner, const ArrowProblem *given, ArrowProblem *problem, ArrowMassBounds *bounds);
/* Undoes the scaling, and the shift to the request's target */
PETSC_INTERN PetscErrorCode ArrowRestorePairs(const ArrowRequest *request, const ArrowProblem *problem, ArrowPairs *pairs);

/* inertia.c */
/* Creates a factor of the problem for counts alone, or raises an error if none fits. The earlier one hands over its analysis. */
PETSC_INTERN PetscErrorCode ArrowCreateCounter(PetscObject owner, const ArrowProblem *problem, PetscReal scale, ArrowFactor *earlier,
                                               ArrowFactor *counter);
/* The error for a factor that does not fit. It says what needs one. */
PETSC_INTERN PetscErrorCode ArrowRefuseFactor(PetscObject owner, const ArrowTraits *traits, ArrowFill fill, double memory,
                                              const char need[]);
