/* The two AIJ types that MATARROW subclasses. Their functions are not exported, so they are taken from a matrix at run time. */
#include "mat/parent.h"

static ArrowParent parents[2] = {{.name = MATSEQAIJ, .arrowName = MATSEQAIJARROW},
                                 {.name = MATMPIAIJ, .arrowName = MATMPIAIJARROW, .isParallel = PETSC_TRUE}};

PetscErrorCode ArrowIsArrow(Mat A, PetscBool *isArrow)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, isArrow, MATSEQAIJARROW, MATMPIAIJARROW, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIsAIJ(Mat A, PetscBool *isAIJ)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, isAIJ, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operations come from a fresh matrix, since a user or a DM may have edited the table of any other */
PetscErrorCode ArrowGetParentOfKind(PetscBool isParallel, const ArrowParent **found)
{
  ArrowParent *const parent = &parents[isParallel];
  PetscOptions       none;
  Mat                fresh;

  PetscFunctionBegin;
  *found = parent;
  if (parent->isKnown) PetscFunctionReturn(PETSC_SUCCESS);
  /* No option is meant for it, nor is -help */
  PetscCall(PetscOptionsCreate(&none));
  PetscCall(PetscOptionsPush(none));
  PetscCall(MatCreate(PETSC_COMM_SELF, &fresh));
  PetscCall(MatSetSizes(fresh, 0, 0, 0, 0));
  PetscCall(MatSetType(fresh, parent->name));
  parent->ops = *fresh->ops;
  PetscCall(PetscObjectQueryFunction((PetscObject)fresh, "MatRetrieveValues_C", &parent->retrieveValues));
  PetscCall(MatDestroy(&fresh));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&none));
  parent->isKnown = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetParent(Mat A, const ArrowParent **parent)
{
  PetscBool isParallel;

  PetscFunctionBegin;
  PetscCall(PetscStrbeginswith(((PetscObject)A)->type_name, MATMPIAIJ, &isParallel));
  PetscCall(ArrowGetParentOfKind(isParallel, parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}
