/* One solve, and the phases that work on its pairs. solve.c has their order. */
#pragma once

#include "spectral/filter/filter.h"
#include <petscarroweps.h>
#include <slepc/private/epsimpl.h>

typedef struct {
  EPSArrowFilter    filter;
  EPSArrowPrecision precision;
  PetscBool         mergesTwins;
} ArrowSolverSettings;

/* What the solve did, for the view */
typedef struct {
  PetscInt64      products, solves;
  PetscInt        block, degree, mergedRows;
  ArrowFilterKind filter;
  PetscBool       usedSingle, isOrdered, usedDevice;
  char            inverse[160]; /* why it was taken or not, if it was considered */
} ArrowSummary;

typedef struct {
  EPS                 eps;
  ArrowSolverSettings settings;
  ArrowWhich          which;
  PetscInt            wanted;        /* pairs, at most as many as the problem has */
  int                 doublings;     /* of the basis, after Lanczos has stalled */
  PetscBool           prefersDevice; /* the caller's matrix is of a device's type */
  uint64_t            seed;
  ArrowSummary       *summary;
} ArrowSolver;

/* Vectors are on the host, in PETSc's precision */
typedef struct {
  Mat          A;
  ArrowBundles deflation; /* orthonormal; all other bundles are made like it */
  PetscInt     deflated;  /* its columns */
  ArrowBundles hint;      /* one bundle that leans towards the wanted vectors, or none */
} ArrowProblem;

/* Approximate eigenpairs, highest first. Unlike all else in the solver, values and errors are those of the caller's matrix, not scaled. */
typedef struct {
  ArrowBundles vectors; /* orthonormal, in PETSc's precision */
  PetscInt     wanted;  /* there is room for this many */
  PetscInt     count;   /* no eigenvalue above the last of these is missing, as far as Lanczos can tell */
  PetscInt     converged;
  PetscReal   *value, *error;
  PetscReal    norm; /* of the matrix, estimated */
} ArrowPairs;

/* merge.c: all phases. It creates the pairs, on the host. */
PETSC_INTERN PetscErrorCode ArrowMergeAndSolve(ArrowSolver *solver, const ArrowProblem *problem, ArrowPairs *pairs);

/* solve.c: the same without merging */
PETSC_INTERN PetscErrorCode ArrowSolve(ArrowSolver *solver, const ArrowProblem *problem, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowProblemDestroy(ArrowProblem *problem);
PETSC_INTERN PetscErrorCode ArrowPairsCreate(ArrowBundles like, PetscInt wanted, ArrowPairs *pairs);
PETSC_INTERN PetscErrorCode ArrowPairsDestroy(ArrowPairs *pairs);

/* shift.c: factorises the filter's prepared inverse, and fills one bundle for Lanczos to start from */
PETSC_INTERN PetscErrorCode ArrowPlaceShift(ArrowSolver *solver, const ArrowSpectrum *spectrum, const ArrowFilter *filter,
                                            ArrowBundles start, PetscBool *works);

/* reorder.c: the matrix in a better order if so many more steps with one bundle would pay for it, and else NULL */
PETSC_INTERN PetscErrorCode ArrowReorderIfPays(ArrowOperator *op, double steps, Mat *ordered);
/* Replaces bundles in PETSc's precision by some in the other order, of which it fills the first `count` */
PETSC_INTERN PetscErrorCode ArrowCarryBundles(Mat ordered, ScatterMode mode, PetscInt count, ArrowBundles *X);

/* lanczos.c. `basis` has room for the deflation space and ArrowBasisWidth() columns. Unless it has found all pairs, it gives those that are
 * safe. */
typedef enum { ARROW_FOUND, ARROW_STOPPED, ARROW_LIFTS_TOO_FEW, ARROW_STALLED } ArrowOutcome;
PETSC_INTERN PetscErrorCode ArrowLanczos(ArrowSolver *solver, ArrowOperator *op, const ArrowFilter *filter, ArrowBundles basis,
                                         PetscReal norm, ArrowBundles start, ArrowPairs *pairs, ArrowOutcome *outcome);
/* Columns of a block */
PETSC_INTERN PetscInt ArrowBlockWidth(PetscInt wanted);
/* Columns that Lanczos may hold, beside the deflation space */
PETSC_INTERN PetscInt ArrowBasisWidth(const ArrowSolver *solver, PetscInt wanted, MatArrowPrecision precision);

/* polish.c */
/* Replaces the first `count` columns by the Ritz vectors of A in their span, highest first. Lost directions lower the count. */
PETSC_INTERN PetscErrorCode ArrowRayleighRitz(ArrowOperator *op, ArrowWhich which, ArrowBundles X, PetscInt *count, PetscReal values[]);
/* Improves the pairs that this filter found in this precision, until they are verified or stop gaining */
PETSC_INTERN PetscErrorCode ArrowPolish(const ArrowSolver *solver, ArrowOperator *op, const ArrowSpectrum *spectrum,
                                        const ArrowFilter *filter, MatArrowPrecision precision, ArrowPairs *pairs);

/* verify.c */
/* The EPS's own test, for an eigenvalue and a residual of the scaled matrix. It passes if the error is below the tolerance. */
PETSC_INTERN PetscErrorCode ArrowErrorOfPair(EPS eps, const ArrowOperator *op, PetscReal eigenvalue, PetscReal residual, PetscReal *error);
/* Sets the pairs' values and errors, and how many have converged. Residuals below `floor` may be put down to rounding. */
PETSC_INTERN PetscErrorCode ArrowVerify(EPS eps, ArrowOperator *op, PetscReal floor, ArrowPairs *pairs);
/* Ends an iteration: tells the stopping test and the monitors, which see the first `shown` values and errors */
PETSC_INTERN PetscErrorCode ArrowReport(const ArrowSolver *solver, const ArrowPairs *pairs, PetscInt converged, PetscInt shown);

/* Units of rounding, times the norm, below which a residual may be put down to rounding at once, and after all else has failed */
enum { ARROW_LOW_FLOOR = 100, ARROW_HIGH_FLOOR = 10000 };
