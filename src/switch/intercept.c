#include "switch/intercept.h"
#include "mat/type.h"

/* A program may register a constructor that it found in a list under another name, or call it from its own. The object's type name
   then does not tell the original, so each wrapped constructor has a function of its own. */
/* clang-format off */
#define SIXTEEN(each, high) each(high##0) each(high##1) each(high##2) each(high##3) each(high##4) each(high##5) each(high##6) each(high##7) \
                            each(high##8) each(high##9) each(high##a) each(high##b) each(high##c) each(high##d) each(high##e) each(high##f)
#define ALL_SLOTS(each) SIXTEEN(each, 0x0) SIXTEEN(each, 0x1) SIXTEEN(each, 0x2) SIXTEEN(each, 0x3) SIXTEEN(each, 0x4) SIXTEEN(each, 0x5) \
                        SIXTEEN(each, 0x6) SIXTEEN(each, 0x7) SIXTEEN(each, 0x8) SIXTEEN(each, 0x9) SIXTEEN(each, 0xa) SIXTEEN(each, 0xb) \
                        SIXTEEN(each, 0xc) SIXTEEN(each, 0xd) SIXTEEN(each, 0xe) SIXTEEN(each, 0xf)
#define DEFINE(slot) static PetscErrorCode Construct_##slot(PetscObject object) { return slots[slot].wrapper(object, slots[slot].original); }
#define LIST(slot)   Construct_##slot,

enum { SLOTS = 256 };

static struct {
  ArrowWrapperFn     *wrapper;
  ArrowConstructorFn *original;
} slots[SLOTS];

ALL_SLOTS(DEFINE)
static ArrowConstructorFn *const constructors[SLOTS] = {ALL_SLOTS(LIST)};
/* clang-format on */

PetscBool ArrowIsNamedInCode = PETSC_FALSE;

/* Slots outlive PetscFinalize(), and serve the same constructors again. Beyond the last slot, types stay as they are. */
static PetscErrorCode InterceptOne(PetscFunctionList *list, const char name[], ArrowWrapperFn *wrapper)
{
  ArrowConstructorFn *found;
  int                 slot = 0;

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(*list, name, &found));
  while (slot < SLOTS && slots[slot].original && slots[slot].original != found && constructors[slot] != found) slot++;
  if (!found || slot == SLOTS || constructors[slot] == found) PetscFunctionReturn(PETSC_SUCCESS);
  slots[slot].wrapper  = wrapper;
  slots[slot].original = found;
  PetscCall(PetscFunctionListAdd(list, name, constructors[slot]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIntercept(PetscFunctionList *list, const char name[], ArrowWrapperFn *wrapper)
{
  const char **names = NULL;
  int          count = 0;

  PetscFunctionBegin;
  if (name) PetscCall(InterceptOne(list, name, wrapper));
  else PetscCall(PetscFunctionListGet(*list, &names, &count));
  /* PETSc 3.18 counts a final NULL */
  for (int t = 0; t < count && names[t]; t++) PetscCall(InterceptOne(list, names[t], wrapper));
  PetscCall(PetscFree(names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowHook(PetscObject object, const char key[], void *operation, ArrowAnyFn *hook)
{
  ArrowAnyFn *current;

  PetscFunctionBegin;
  memcpy(&current, operation, sizeof(current));
  if (current == hook) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction(object, key, current));
  memcpy(operation, &hook, sizeof(hook));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUnhook(PetscObject object, const char key[], void *operation, ArrowAnyFn *hook)
{
  ArrowAnyFn *current, *original;

  PetscFunctionBegin;
  memcpy(&current, operation, sizeof(current));
  if (current != hook) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectQueryFunction(object, key, &original));
  PetscCall(PetscObjectComposeFunction(object, key, NULL));
  memcpy(operation, &original, sizeof(original));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIsAskedFor(PetscObject object, const char option[], PetscBool *isAsked)
{
  char type[128] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(object->options, object->prefix, option, type, sizeof(type), NULL));
  PetscCall(PetscStrendswith(type, MATARROW, isAsked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMayBeAskedFor(PetscObject object, const char option[], PetscBool *mayBeAsked)
{
  const size_t length = strlen(option), ending = strlen(MATARROW);
  char        *all;

  PetscFunctionBegin;
  *mayBeAsked = PETSC_FALSE;
  PetscCall(PetscOptionsGetAll(object->options, &all));
  PetscCall(PetscStrtolower(all));
  for (const char *at = strstr(all, option); at; at = strstr(at + 1, option)) {
    if (at[length] != ' ') continue;
    const char *const value = at + length + 1, *const end = value + strcspn(value, " ");

    if ((size_t)(end - value) >= ending && !strncmp(end - ending, MATARROW, ending)) *mayBeAsked = PETSC_TRUE;
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIsInUse(PetscObject object, PetscBool *isInUse)
{
  PetscFunctionBegin;
  *isInUse = (PetscBool)(ArrowIsNamedInCode || ArrowHasMadeMatrices);
  if (!*isInUse) PetscCall(ArrowMayBeAskedFor(object, "mat_type", isInUse));
  if (!*isInUse) PetscCall(ArrowMayBeAskedFor(object, "pc_type", isInUse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
