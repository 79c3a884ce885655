/* Standing between PETSc and its own constructors.

   PETSc destroys an object's old implementation before it calls the new type's constructor, and in places it asks for AIJ by its
   exact name. A plugin can mend either only from inside the other type. So the registered constructors are wrapped, and a wrapper
   may hook one of the new object's operations. In a program that has not asked for arrow, none does. */
#pragma once

#include "sys/compat.h"

typedef void           ArrowAnyFn(void);
typedef PetscErrorCode ArrowConstructorFn(PetscObject);
typedef PetscErrorCode ArrowWrapperFn(PetscObject, ArrowConstructorFn *original);

/* A NULL name means every entry of the list that is not wrapped yet; a name that the list lacks is passed over */
PETSC_INTERN PetscErrorCode ArrowIntercept(PetscFunctionList *list, const char name[], ArrowWrapperFn *wrapper);

/* `operation` is the address of a slot in the object's table. The original stays with the object, under `key`. */
PETSC_INTERN PetscErrorCode ArrowHook(PetscObject object, const char key[], void *operation, ArrowAnyFn *hook);
PETSC_INTERN PetscErrorCode ArrowUnhook(PetscObject object, const char key[], void *operation, ArrowAnyFn *hook);

/* Whether an option such as -pc_type, under the object's prefix, names one of our types */
PETSC_INTERN PetscErrorCode ArrowIsAskedFor(PetscObject object, const char option[], PetscBool *isAsked);
/* The same under any prefix, as a new object may get its own later. The option is given without its dash. */
PETSC_INTERN PetscErrorCode ArrowMayBeAskedFor(PetscObject object, const char option[], PetscBool *mayBeAsked);
/* Whether the program has initialised the package by a call, and so may name our types in its code */
PETSC_INTERN PetscBool ArrowIsNamedInCode;
/* Whether the object may come to meet an arrow matrix */
PETSC_INTERN PetscErrorCode ArrowIsInUse(PetscObject object, PetscBool *isInUse);
