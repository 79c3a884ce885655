/* Standing between PETSc and one of its own registered functions.

   PETSc destroys an object's old implementation before it calls the new type's constructor, and in places it asks for AIJ by its
   exact name. A plugin can mend either only from inside the other type, so we register a wrapper that calls the original. */
#pragma once

#include "sys/compat.h"

typedef void ArrowAnyFn(void);

/* `family` tells the lists apart. A NULL name means every entry of the list; a name that the list lacks is passed over. */
PETSC_INTERN PetscErrorCode ArrowIntercept(const char family[], PetscFunctionList *list, const char name[], ArrowAnyFn *wrapper);
/* `original` is the address of a function pointer */
PETSC_INTERN PetscErrorCode ArrowGetIntercepted(const char family[], const char name[], void *original);
/* Whether an option such as -pc_type, under the object's prefix, names one of our types */
PETSC_INTERN PetscErrorCode ArrowIsAskedFor(PetscObject object, const char option[], PetscBool *isAsked);
