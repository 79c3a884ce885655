/* -st_pc_type arrow converts the matrices of an eigenproblem. A PCARROW alone cannot do that: it sees only the matrix that is solved
   with, and a standard problem has no linear solver at all. */
#include "eps/package.h"
#include "mat/type.h"
#include "switch/intercept.h"
#include <slepc/private/stimpl.h>

#define ORIGINAL_SETUP "ArrowOriginalSetUp_C"

static PetscErrorCode STSetUp_Switching(ST st)
{
  PetscErrorCode (*setUp)(ST);
  PetscBool isAsked;

  PetscFunctionBegin;
  PetscCall(ArrowIsAskedFor((PetscObject)st, "-st_pc_type", &isAsked));
  for (PetscInt t = 0; t < st->nmat && isAsked; t++) {
    PetscCall(ArrowPromoteIfAIJ(st->A[t]));
    if (st->T) PetscCall(ArrowPromoteIfAIJ(st->T[t]));
  }
  PetscCall(PetscObjectQueryFunction((PetscObject)st, ORIGINAL_SETUP, &setUp));
  if (setUp) PetscCall(setUp(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode STCreate_Switching(ST st)
{
  PetscErrorCode (*create)(ST);

  PetscFunctionBegin;
  PetscCall(ArrowGetIntercepted("ST", ((PetscObject)st)->type_name, &create));
  PetscCall(create(st));
  PetscCall(PetscObjectComposeFunction((PetscObject)st, ORIGINAL_SETUP, st->ops->setup));
  st->ops->setup = STSetUp_Switching;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptSTs(void)
{
  PetscFunctionBegin;
  PetscCall(STInitializePackage());
  PetscCall(ArrowIntercept("ST", &STList, NULL, (ArrowAnyFn *)STCreate_Switching));
  PetscFunctionReturn(PETSC_SUCCESS);
}
