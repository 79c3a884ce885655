/* The steps of X(t + 1) = sigma(a A X(t) + b X(t) + c X(t - 1) + d X(0)). */
#pragma once

#include "sys/compat.h"

typedef struct {
  PetscInt            count;
  const PetscScalar  *a, *b, *c, *d; /* one a step; NULL means 1 for a and 0 for the others */
  MatArrowSigmaFn    *host, *device;
  PetscBool           isReLU; /* sigma is the built-in one, which a back end may run in its own way */
  void               *context;
  PetscBool           keepsEach; /* the row-major y gets every step's result, one after the other */
  PetscBool           areFew;    /* in the whole solve that these belong to: too few to pay for a wavefront's set-up */
  const volatile int *stop;      /* may be NULL; see MatArrowSetStopFlag() */
  PetscInt            first;     /* global number of this rank's first row */

  PetscInt       step;  /* that is running */
  PetscErrorCode error; /* the first that sigma returned; the steps go on without it, so that no rank is left waiting */
} ArrowSteps;

static inline PetscBool ArrowHasCallersSigma(const ArrowSteps *steps)
{
  return (PetscBool)(steps->host && !steps->isReLU);
}

typedef struct {
  PetscScalar a, b, c, d;
} ArrowTerms;

/* There is no X(-1), and X(0) is the first step's X(t) */
static inline ArrowTerms ArrowTermsOfStep(const ArrowSteps *steps, PetscInt t)
{
  const PetscScalar b = steps->b ? steps->b[t] : 0, c = steps->c ? steps->c[t] : 0, d = steps->d ? steps->d[t] : 0;

  return (ArrowTerms){steps->a ? steps->a[t] : 1, t ? b : b + d, t ? c : 0, t ? d : 0};
}

/* Whether c or d has any effect */
static inline PetscBool ArrowStepsHaveTerm(const ArrowSteps *steps, const PetscScalar term[])
{
  for (PetscInt t = 1; t < steps->count && term; t++) {
    if (term[t] != 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static inline void ArrowApplySigma(ArrowSteps *steps, MatArrowSigmaFn *sigma, PetscInt row, PetscInt rows, PetscInt k, PetscScalar values[],
                                   void *stream)
{
  const MatArrowPanel panel = {steps->step, steps->first + row, rows, k, values, stream};

  if (sigma && rows && !steps->error) steps->error = sigma(&panel, steps->context);
}
