/* Some of PETSc's graph algorithms compare a matrix's type with AIJ's exactly, and refuse, crash or go wrong on any subclass.
   They get an arrow matrix as the AIJ matrix that it also is. share/doc/limits.md lists the places that cannot be reached. */
#include "mat/type.h"
#include "switch/intercept.h"
#include <petscmatcoarsen.h>

#define ORIGINAL_APPLY "ArrowOriginalApply_C"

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

static PetscErrorCode MatColoringApply_AsAIJ(MatColoring coloring, ISColoring *result)
{
  PetscErrorCode (*apply)(MatColoring, ISColoring *);
  ArrowDisguise disguise;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)coloring, ORIGINAL_APPLY, &apply));
  PetscCall(ArrowDisguiseBegin(coloring->mat, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, apply(coloring, result)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatColoringCreate_AsAIJ(MatColoring coloring)
{
  PetscErrorCode (*create)(MatColoring);

  PetscFunctionBegin;
  PetscCall(ArrowGetIntercepted("MatColoring", ((PetscObject)coloring)->type_name, &create));
  PetscCall(create(coloring));
  PetscCall(PetscObjectComposeFunction((PetscObject)coloring, ORIGINAL_APPLY, coloring->ops->apply));
  coloring->ops->apply = MatColoringApply_AsAIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCoarsenApply_HEM_AsAIJ(MatCoarsen coarsen)
{
  PetscErrorCode (*apply)(MatCoarsen);
  ArrowDisguise disguise;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)coarsen, ORIGINAL_APPLY, &apply));
  PetscCall(ArrowDisguiseBegin(coarsen->graph, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, apply(coarsen)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCoarsenCreate_HEM_AsAIJ(MatCoarsen coarsen)
{
  PetscErrorCode (*create)(MatCoarsen);

  PetscFunctionBegin;
  PetscCall(ArrowGetIntercepted("MatCoarsen", MATCOARSENHEM, &create));
  PetscCall(create(coarsen));
  PetscCall(PetscObjectComposeFunction((PetscObject)coarsen, ORIGINAL_APPLY, coarsen->ops->apply));
  coarsen->ops->apply = MatCoarsenApply_HEM_AsAIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatGetOrdering() has a branch of its own for MATMPIAIJ, which it has passed by if it calls this with an arrow matrix */
static PetscErrorCode MatGetOrdering_AsAIJ(Mat A, MatOrderingType type, IS *rows, IS *columns)
{
  PetscErrorCode (*order)(Mat, MatOrderingType, IS *, IS *) = MatGetOrdering;
  ArrowDisguise disguise;
  PetscBool     isParallelArrow;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJARROW, &isParallelArrow));
  if (!isParallelArrow) PetscCall(ArrowGetIntercepted("MatOrdering", type, &order));
  PetscCall(ArrowDisguiseBegin(isParallelArrow ? A : NULL, &disguise));
  PetscCall(ArrowDisguiseEnd(&disguise, order(A, type, rows, columns)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInterceptGraphAlgorithms(void)
{
  PetscFunctionBegin;
  PetscCall(ArrowIntercept("MatColoring", &MatColoringList, MATCOLORINGGREEDY, (ArrowAnyFn *)MatColoringCreate_AsAIJ));
  PetscCall(ArrowIntercept("MatColoring", &MatColoringList, MATCOLORINGJP, (ArrowAnyFn *)MatColoringCreate_AsAIJ));
  PetscCall(ArrowIntercept("MatCoarsen", &MatCoarsenList, MATCOARSENHEM, (ArrowAnyFn *)MatCoarsenCreate_HEM_AsAIJ));
  PetscCall(ArrowIntercept("MatOrdering", &MatOrderingList, NULL, (ArrowAnyFn *)MatGetOrdering_AsAIJ));
  PetscFunctionReturn(PETSC_SUCCESS);
}
