/* petscarrow's singular value solver, SVDARROW. These functions exist where the library was built with SLEPc. */
#ifndef PETSCARROWSVD_H
#define PETSCARROWSVD_H

#include <petscarroweps.h>
#include <slepcsvd.h>

PETSC_EXTERN PetscErrorCode SVDArrowSetCenter(SVD, PetscBool);
PETSC_EXTERN PetscErrorCode SVDArrowGetCenter(SVD, PetscBool *);
PETSC_EXTERN PetscErrorCode SVDArrowSetScale(SVD, PetscBool);
PETSC_EXTERN PetscErrorCode SVDArrowGetScale(SVD, PetscBool *);
PETSC_EXTERN PetscErrorCode SVDArrowSetPrecision(SVD, EPSArrowPrecision);
PETSC_EXTERN PetscErrorCode SVDArrowGetPrecision(SVD, EPSArrowPrecision *);
PETSC_EXTERN PetscErrorCode SVDArrowSetSeed(SVD, PetscInt);
PETSC_EXTERN PetscErrorCode SVDArrowGetSeed(SVD, PetscInt *);
PETSC_EXTERN PetscErrorCode SVDArrowSetStopFlag(SVD, const volatile int *);

PETSC_EXTERN PetscErrorCode SVDArrowGetShortfall(SVD, const char *[]);
PETSC_EXTERN PetscErrorCode SVDArrowGetColumnStatistics(SVD, PetscScalar[], PetscReal[]);
PETSC_EXTERN PetscErrorCode SVDArrowGetVectors(SVD, PetscInt, MatArrowPrecision, void *, void *);

#endif
