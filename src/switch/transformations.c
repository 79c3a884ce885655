/* -st_pc_type arrow converts the matrices of an eigenproblem. A PCARROW alone cannot do that: it sees only the matrix that is solved
   with, and a standard problem has no linear solver at all. */
#include "switch/switch.h"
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
  if (!isAsked) PetscCall(ArrowUnhook((PetscObject)st, ORIGINAL_SETUP, &st->ops->setup, (ArrowAnyFn *)STSetUp_Switching));
  if (setUp) PetscCall(setUp(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode STCreate_Switching(PetscObject object, ArrowConstructorFn *create)
{
  PetscBool mayBeAsked;

  PetscFunctionBegin;
  PetscCall(create(object));
  PetscCall(ArrowMayBeAskedFor(object, "st_pc_type", &mayBeAsked));
  if (mayBeAsked) PetscCall(ArrowHook(object, ORIGINAL_SETUP, &((ST)object)->ops->setup, (ArrowAnyFn *)STSetUp_Switching));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptSTs(void)
{
  PetscFunctionBegin;
  PetscCall(STInitializePackage());
  PetscCall(ArrowIntercept(&STList, NULL, STCreate_Switching));
  PetscFunctionReturn(PETSC_SUCCESS);
}
