/* Every difference between PETSc versions lives here. */
#pragma once

#include <petscarrow.h>
#include <errno.h>
#include <petsc/private/matimpl.h>

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(pointer, argument) PetscValidPointer(pointer, argument)
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *ArrowOptionItems;
#else
typedef PetscOptionItems ArrowOptionItems;
#endif

/* SLEPc's releases go with PETSc's */
#if PETSC_VERSION_LT(3, 23, 0)
  #define ArrowHasThreshold(eps)    PETSC_FALSE
  #define ArrowSVDHasThreshold(svd) PETSC_FALSE
#else
  #define ArrowHasThreshold(eps)    ((eps)->stop == EPS_STOP_THRESHOLD)
  #define ArrowSVDHasThreshold(svd) ((svd)->stop == SVD_STOP_THRESHOLD)
#endif

#if PETSC_VERSION_LT(3, 26, 0)
  #define KSPOrthogonalizationSetCGSRefinementType  KSPGMRESSetCGSRefinementType
  #define KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED KSP_GMRES_CGS_REFINE_IFNEEDED
#endif

/* A PETSc without MPI only ever copies */
#if defined(PETSC_HAVE_MPIUNI) && !defined(MPI_UINT64_T)
  #define MPI_UINT64_T MPIU_INT64
#endif

/* What MatSetOperation() takes */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void ArrowMatOperation(void);
#else
typedef PetscErrorCodeFn ArrowMatOperation;
#endif

/* Operands can stay on the device once dense matrices tell their memory type and PETSc tells its stream */
#if defined(ARROW_HAVE_DEVICE_OPERANDS)
/* The test double stands in for such a PETSc */
#elif defined(PETSC_HAVE_CUDA) && PETSC_VERSION_GE(3, 20, 0)
  #define ARROW_HAVE_DEVICE_OPERANDS 1
#else
  #define ARROW_HAVE_DEVICE_OPERANDS 0
#endif

#if PETSC_VERSION_LT(3, 19, 0) && !ARROW_HAVE_DEVICE_OPERANDS
  #define MatDenseGetArrayReadAndMemType(A, array, type)  (*(type) = PETSC_MEMTYPE_HOST, MatDenseGetArrayRead(A, array))
  #define MatDenseGetArrayWriteAndMemType(A, array, type) (*(type) = PETSC_MEMTYPE_HOST, MatDenseGetArrayWrite(A, array))
  #define MatDenseGetArrayAndMemType(A, array, type)      (*(type) = PETSC_MEMTYPE_HOST, MatDenseGetArray(A, array))
  #define MatDenseRestoreArrayReadAndMemType              MatDenseRestoreArrayRead
  #define MatDenseRestoreArrayWriteAndMemType             MatDenseRestoreArrayWrite
  #define MatDenseRestoreArrayAndMemType                  MatDenseRestoreArray
#endif

/* MatSetUp() without preallocation collects the entries in a hash table */
#if PETSC_VERSION_GE(3, 19, 0)
  #define ARROW_HAVE_HASH_ASSEMBLY 1
  #define ArrowIsHashing(A)        ((A)->hash_active)
#else
  #define ARROW_HAVE_HASH_ASSEMBLY 0
  #define ArrowIsHashing(A)        PETSC_FALSE
#endif

/* Where an allocation fails, PETSc 3.18 gives the line's number as the error and the function's name as the message */
static inline PetscBool ArrowIsOutOfMemory(PetscErrorCode error, const char message[])
{
  return (PetscBool)(error == PETSC_ERR_MEM || (errno == ENOMEM && message[0] && !strchr(message, ' ')));
}

#define ArrowSwap(Type, a, b)                                                                                                              \
  do {                                                                                                                                     \
    Type const swapped_ = (a);                                                                                                             \
    (a)                 = (b);                                                                                                             \
    (b)                 = swapped_;                                                                                                        \
  } while (0)

/* A container's destructor gets the address of its pointer since 3.23, and before that the pointer */
#if PETSC_VERSION_LT(3, 23, 0)
typedef void *ArrowContained;
  #define ArrowContainedPointer(contained) (contained)
  #define PetscContainerSetCtxDestroy      PetscContainerSetUserDestroy
#else
  #if PETSC_VERSION_LT(3, 25, 0)
typedef void           **ArrowContained;
  #else
typedef void *ArrowContained;
  #endif
  #define ArrowContainedPointer(contained) (*(void **)(contained))
#endif
