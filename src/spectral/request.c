#include "spectral/request.h"

PetscErrorCode ArrowPairsCreate(ArrowBundles like, PetscInt wanted, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  *pairs = (ArrowPairs){.wanted = wanted};
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(wanted), &pairs->vectors));
  PetscCall(PetscCalloc2(wanted, &pairs->value, wanted, &pairs->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPairsDestroy(ArrowPairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesDestroy(&pairs->vectors));
  PetscCall(PetscFree2(pairs->value, pairs->error));
  pairs->count = pairs->converged = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
