/* Registers every type of the library with PETSc. */
#include "eps/package.h"
#include "partition/partition.h"
#include "pc/pcarrow.h"
#include "svd/package.h"
#include "switch/switch.h"
#include "sys/log.h"

static PetscBool isInitialized = PETSC_FALSE;

static PetscErrorCode PetscArrowFinalizePackage(void)
{
  PetscFunctionBegin;
  isInitialized = ArrowIsNamedInCode = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RegisterTypesAndEvents(void)
{
  PetscFunctionBegin;
  if (isInitialized) PetscFunctionReturn(PETSC_SUCCESS);
  isInitialized = PETSC_TRUE;
  PetscCall(ArrowRegisterMatTypes());
  PetscCall(MatPartitioningRegister(MATPARTITIONINGHYPERGRAPH, MatPartitioningCreate_Hypergraph));
  PetscCall(PCRegister(PCARROW, PCCreate_Arrow));
  PetscCall(ArrowInterceptMatrices());
  PetscCall(ArrowInterceptPCs());
  PetscCall(ArrowInterceptExactComparisons());
#if ARROW_HAVE_SLEPC
  PetscCall(ArrowInterceptSTs());
  PetscCall(ArrowRegisterEPS());
  PetscCall(ArrowRegisterSVD());
#endif
  PetscCall(ArrowRegisterEvents());
  PetscCall(PetscRegisterFinalize(PetscArrowFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowInitializePackage - Registers `MATARROW`, `PCARROW`, `MATPARTITIONINGHYPERGRAPH` and, if built with SLEPc, `EPSARROW` and
  `SVDARROW`

  Not Collective

  Note:
  A program that links the library calls this after `PetscInitialize()`; it is safe to repeat. `-dll_append` does it for others.

  Level: beginner

.seealso: `MATARROW`
@*/
PetscErrorCode PetscArrowInitializePackage(void)
{
  PetscFunctionBegin;
  PetscCheck(PetscInitializeCalled, PETSC_COMM_SELF, PETSC_ERR_ORDER, "Call PetscInitialize() first");
  PetscCall(RegisterTypesAndEvents());
  ArrowIsNamedInCode = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc derives this name from the library's */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_petscarrow(void);
PetscErrorCode              PetscDLLibraryRegister_petscarrow(void)
{
  PetscFunctionBegin;
  PetscCall(RegisterTypesAndEvents());
  PetscFunctionReturn(PETSC_SUCCESS);
}
