#include "mat/matarrow.h"
#include "partition/partition.h"
#include "pc/pcarrow.h"
#include "sys/log.h"

PetscLogEvent ARROW_Order, ARROW_Decompose, ARROW_Plan, ARROW_Blocks, ARROW_Values, ARROW_Mult, ARROW_MatMult, ARROW_Iterate, ARROW_Read;

const char *const MatArrowAlgorithms[]   = {"arrow", "hp1d", "15d", "MatArrowAlgorithm", "MAT_ARROW_ALGORITHM_", NULL};
const char *const MatArrowArrangements[] = {
  "auto", "natural", "forest", "separator", "hypergraph", "MatArrowArrangement", "MAT_ARROW_ARRANGEMENT_", NULL};
const char *const MatArrowBackends[]    = {"auto", "cpu", "cuda", "MatArrowBackend", "MAT_ARROW_BACKEND_", NULL};
const char *const MatArrowKernels[]     = {"auto", "portable", "avx2", "avx512", "MatArrowKernel", "MAT_ARROW_KERNEL_", NULL};
const char *const MatArrowLevelShapes[] = {"owned", "blocks", "band", "cover", "MatArrowLevelShape", "MAT_ARROW_LEVEL_", NULL};

static PetscBool isInitialized = PETSC_FALSE;

static PetscErrorCode PetscArrowFinalizePackage(void)
{
  PetscFunctionBegin;
  isInitialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RegisterTypesAndEvents(void)
{
  PetscFunctionBegin;
  if (isInitialized) PetscFunctionReturn(PETSC_SUCCESS);
  isInitialized = PETSC_TRUE;
  PetscCall(MatRegister(MATSEQAIJARROW, MatCreate_SeqAIJArrow));
  PetscCall(MatRegister(MATMPIAIJARROW, MatCreate_MPIAIJArrow));
  PetscCall(MatRegisterRootName(MATARROW, MATSEQAIJARROW, MATMPIAIJARROW));
  PetscCall(MatPartitioningRegister(MATPARTITIONINGHYPERGRAPH, MatPartitioningCreate_Hypergraph));
  PetscCall(PCRegister(PCARROW, PCCreate_Arrow));
  PetscCall(PetscLogEventRegister("MatArrowOrder", MAT_CLASSID, &ARROW_Order));
  PetscCall(PetscLogEventRegister("MatArrowDecomp", MAT_CLASSID, &ARROW_Decompose));
  PetscCall(PetscLogEventRegister("MatArrowPlan", MAT_CLASSID, &ARROW_Plan));
  PetscCall(PetscLogEventRegister("MatArrowBlocks", MAT_CLASSID, &ARROW_Blocks));
  PetscCall(PetscLogEventRegister("MatArrowValues", MAT_CLASSID, &ARROW_Values));
  PetscCall(PetscLogEventRegister("MatArrowMult", MAT_CLASSID, &ARROW_Mult));
  PetscCall(PetscLogEventRegister("MatArrowMatMult", MAT_CLASSID, &ARROW_MatMult));
  PetscCall(PetscLogEventRegister("MatArrowIterate", MAT_CLASSID, &ARROW_Iterate));
  PetscCall(PetscLogEventRegister("MatArrowRead", MAT_CLASSID, &ARROW_Read));
  PetscCall(PetscRegisterFinalize(PetscArrowFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowInitializePackage - Registers `MATARROW`, `PCARROW` and `MATPARTITIONINGHYPERGRAPH`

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
