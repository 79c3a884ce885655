/* Some of PETSc's algorithms compare a matrix's type with AIJ's exactly, and refuse, crash or go wrong on any subclass. They get an
   arrow matrix as the AIJ matrix that it also is. share/doc/limits.md lists the places that cannot be reached. */
#include "switch/switch.h"
#include <petsc/private/tsimpl.h>
#include <petscmatcoarsen.h>

#define ORIGINAL "ArrowOriginal_C"

typedef PetscErrorCode OrderingFn(Mat, MatOrderingType, IS *, IS *);

PetscErrorCode ArrowDisguiseBegin(Mat A, ArrowDisguise *disguise)
{
  PetscBool isArrow = PETSC_FALSE;

  PetscFunctionBegin;
  if (A) PetscCall(ArrowIsArrow(A, &isArrow));
  *disguise = (ArrowDisguise){isArrow ? A : NULL, NULL};
  if (isArrow) PetscCall(ArrowDemote(A, &disguise->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDisguiseEnd(const ArrowDisguise *disguise, PetscErrorCode error)
{
  PetscFunctionBegin;
  if (disguise->A) PetscCall(ArrowPromote(disguise->A, disguise->state));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the original of a hooked operation. An object that has met no arrow matrix by its first use gets that back for good. */
static PetscErrorCode BeginHooked(PetscObject object, void *operation, ArrowAnyFn *hook, Mat A, ArrowDisguise *disguise, void *original)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction(object, ORIGINAL, original));
  PetscCall(ArrowDisguiseBegin(A, disguise));
  if (!disguise->A) PetscCall(ArrowUnhook(object, ORIGINAL, operation, hook));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HookIfInUse(PetscObject object, void *operation, ArrowAnyFn *hook)
{
  PetscBool isInUse;

  PetscFunctionBegin;
  PetscCall(ArrowIsInUse(object, &isInUse));
  if (isInUse) PetscCall(ArrowHook(object, ORIGINAL, operation, hook));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatColoringApply_AsAIJ(MatColoring coloring, ISColoring *result)
{
  PetscErrorCode (*apply)(MatColoring, ISColoring *);
  ArrowDisguise disguise;

  PetscFunctionBegin;
  PetscCall(
    BeginHooked((PetscObject)coloring, &coloring->ops->apply, (ArrowAnyFn *)MatColoringApply_AsAIJ, coloring->mat, &disguise, &apply));
  PetscCall(ArrowDisguiseEnd(&disguise, apply(coloring, result)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatColoringCreate_AsAIJ(PetscObject object, ArrowConstructorFn *create)
{
  PetscFunctionBegin;
  PetscCall(create(object));
  PetscCall(HookIfInUse(object, &((MatColoring)object)->ops->apply, (ArrowAnyFn *)MatColoringApply_AsAIJ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCoarsenApply_HEM_AsAIJ(MatCoarsen coarsen)
{
  PetscErrorCode (*apply)(MatCoarsen);
  ArrowDisguise disguise;

  PetscFunctionBegin;
  PetscCall(
    BeginHooked((PetscObject)coarsen, &coarsen->ops->apply, (ArrowAnyFn *)MatCoarsenApply_HEM_AsAIJ, coarsen->graph, &disguise, &apply));
  PetscCall(ArrowDisguiseEnd(&disguise, apply(coarsen)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCoarsenCreate_HEM_AsAIJ(PetscObject object, ArrowConstructorFn *create)
{
  PetscFunctionBegin;
  PetscCall(create(object));
  PetscCall(HookIfInUse(object, &((MatCoarsen)object)->ops->apply, (ArrowAnyFn *)MatCoarsenApply_HEM_AsAIJ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It calls MatCreateKAIJ() on the Jacobian */
static PetscErrorCode TSSetUp_IRK_AsAIJ(TS ts)
{
  PetscErrorCode (*setUp)(TS);
  ArrowDisguise disguise;
  Mat           jacobian;

  PetscFunctionBegin;
  PetscCall(TSGetIJacobian(ts, &jacobian, NULL, NULL, NULL));
  PetscCall(BeginHooked((PetscObject)ts, &ts->ops->setup, (ArrowAnyFn *)TSSetUp_IRK_AsAIJ, jacobian, &disguise, &setUp));
  PetscCall(ArrowDisguiseEnd(&disguise, setUp(ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSCreate_IRK_AsAIJ(PetscObject object, ArrowConstructorFn *create)
{
  PetscFunctionBegin;
  PetscCall(create(object));
  PetscCall(HookIfInUse(object, &((TS)object)->ops->setup, (ArrowAnyFn *)TSSetUp_IRK_AsAIJ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatGetOrdering() has a branch of its own for MATMPIAIJ, and asks any other parallel type for its whole graph, which then fails */
static PetscFunctionList orderings = NULL;

static PetscErrorCode MatGetOrdering_AsAIJ(Mat A, MatOrderingType type, IS *rows, IS *columns)
{
  OrderingFn   *order = MatGetOrdering;
  ArrowDisguise disguise;
  PetscBool     isParallelArrow;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJARROW, &isParallelArrow));
  if (!isParallelArrow) PetscCall(PetscFunctionListFind(orderings, type, &order));
  PetscCheck(order, PETSC_COMM_SELF, PETSC_ERR_SUP, "With " MATMPIAIJARROW " in use, an ordering cannot be registered again as %s", type);
  PetscCall(ArrowDisguiseBegin(isParallelArrow ? A : NULL, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, order(A, type, rows, columns)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetOrderings(void)
{
  PetscFunctionBegin;
  PetscCall(PetscFunctionListDestroy(&orderings));
  ArrowBeforeParallelMatrix = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orderings are no objects, so they are wrapped only once there is a parallel arrow matrix */
static PetscErrorCode InterceptOrderings(void)
{
  const char **names;
  int          count;

  PetscFunctionBegin;
  if (orderings) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListDuplicate(MatOrderingList, &orderings));
  PetscCall(PetscFunctionListGet(orderings, &names, &count));
  for (int t = 0; t < count && names[t]; t++) PetscCall(MatOrderingRegister(names[t], MatGetOrdering_AsAIJ));
  PetscCall(PetscFree(names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptExactComparisons(void)
{
  PetscFunctionBegin;
  PetscCall(TSInitializePackage());
  PetscCall(ArrowIntercept(&TSList, TSIRK, TSCreate_IRK_AsAIJ));
  PetscCall(ArrowIntercept(&MatColoringList, MATCOLORINGGREEDY, MatColoringCreate_AsAIJ));
  PetscCall(ArrowIntercept(&MatColoringList, MATCOLORINGJP, MatColoringCreate_AsAIJ));
  PetscCall(ArrowIntercept(&MatCoarsenList, MATCOARSENHEM, MatCoarsenCreate_HEM_AsAIJ));
  PetscCall(PetscRegisterFinalize(ForgetOrderings));
  ArrowBeforeParallelMatrix = InterceptOrderings;
  PetscFunctionReturn(PETSC_SUCCESS);
}
