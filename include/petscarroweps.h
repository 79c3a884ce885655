/* petscarrow's eigensolver, EPSARROW. These functions exist where the library was built with SLEPc. */
#ifndef PETSCARROWEPS_H
#define PETSCARROWEPS_H

#include <petscarrow.h>
#include <slepceps.h>

typedef enum { EPS_ARROW_FILTER_AUTO, EPS_ARROW_FILTER_POLYNOMIAL, EPS_ARROW_FILTER_INVERSE } EPSArrowFilter;
typedef enum { EPS_ARROW_PRECISION_AUTO, EPS_ARROW_PRECISION_NATIVE } EPSArrowPrecision;
typedef enum { EPS_ARROW_METHOD_AUTO, EPS_ARROW_METHOD_LANCZOS, EPS_ARROW_METHOD_LOBPCG } EPSArrowMethod;
typedef enum { EPS_ARROW_SIDE_BOTH, EPS_ARROW_SIDE_ABOVE, EPS_ARROW_SIDE_BELOW } EPSArrowSide;

PETSC_EXTERN const char *const EPSArrowFilters[];
PETSC_EXTERN const char *const EPSArrowPrecisions[];
PETSC_EXTERN const char *const EPSArrowMethods[];
PETSC_EXTERN const char *const EPSArrowSides[];

PETSC_EXTERN PetscErrorCode EPSArrowSetMethod(EPS, EPSArrowMethod);
PETSC_EXTERN PetscErrorCode EPSArrowGetMethod(EPS, EPSArrowMethod *);
PETSC_EXTERN PetscErrorCode EPSArrowSetSide(EPS, EPSArrowSide);
PETSC_EXTERN PetscErrorCode EPSArrowGetSide(EPS, EPSArrowSide *);
PETSC_EXTERN PetscErrorCode EPSArrowSetFilter(EPS, EPSArrowFilter);
PETSC_EXTERN PetscErrorCode EPSArrowGetFilter(EPS, EPSArrowFilter *);
PETSC_EXTERN PetscErrorCode EPSArrowSetPrecision(EPS, EPSArrowPrecision);
PETSC_EXTERN PetscErrorCode EPSArrowGetPrecision(EPS, EPSArrowPrecision *);
PETSC_EXTERN PetscErrorCode EPSArrowSetMergeTwins(EPS, PetscBool);
PETSC_EXTERN PetscErrorCode EPSArrowGetMergeTwins(EPS, PetscBool *);
PETSC_EXTERN PetscErrorCode EPSArrowSetKeepSector(EPS, PetscBool);
PETSC_EXTERN PetscErrorCode EPSArrowGetKeepSector(EPS, PetscBool *);

PETSC_EXTERN PetscErrorCode EPSArrowSolveAndCheck(EPS, PetscInt *, const char *[]);
PETSC_EXTERN PetscErrorCode PetscArrowEmbed(Mat, PetscInt, EPS, Mat *);

#endif
