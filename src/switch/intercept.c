#include "switch/intercept.h"

enum { KEY_SIZE = 128 };

static PetscFunctionList originals = NULL;

static PetscErrorCode ForgetOriginals(void)
{
  PetscFunctionBegin;
  PetscCall(PetscFunctionListDestroy(&originals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterceptOne(const char family[], PetscFunctionList *list, const char name[], ArrowAnyFn *wrapper)
{
  char        key[KEY_SIZE];
  ArrowAnyFn *original;

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(*list, name, &original));
  if (!original || original == wrapper) PetscFunctionReturn(PETSC_SUCCESS);
  if (!originals) PetscCall(PetscRegisterFinalize(ForgetOriginals));
  PetscCall(PetscSNPrintf(key, sizeof(key), "%s %s", family, name));
  PetscCall(PetscFunctionListAdd(&originals, key, original));
  PetscCall(PetscFunctionListAdd(list, name, wrapper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIntercept(const char family[], PetscFunctionList *list, const char name[], ArrowAnyFn *wrapper)
{
  const char **names = NULL;
  int          count = 0;

  PetscFunctionBegin;
  if (name) PetscCall(InterceptOne(family, list, name, wrapper));
  else PetscCall(PetscFunctionListGet(*list, &names, &count));
  /* PETSc 3.18 counts a final NULL */
  for (int t = 0; t < count && names[t]; t++) PetscCall(InterceptOne(family, list, names[t], wrapper));
  PetscCall(PetscFree(names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetIntercepted(const char family[], const char name[], void *original)
{
  char        key[KEY_SIZE];
  ArrowAnyFn *found;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(key, sizeof(key), "%s %s", family, name));
  PetscCall(PetscFunctionListFind(originals, key, &found));
  PetscCheck(found, PETSC_COMM_SELF, PETSC_ERR_PLIB, "No original of %s", key);
  memcpy(original, &found, sizeof(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIsAskedFor(PetscObject object, const char option[], PetscBool *isAsked)
{
  char type[KEY_SIZE] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(object->options, object->prefix, option, type, sizeof(type), NULL));
  PetscCall(PetscStrendswith(type, MATARROW, isAsked));
  PetscFunctionReturn(PETSC_SUCCESS);
}
