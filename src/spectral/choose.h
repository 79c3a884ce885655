/* The solver's policy. These functions only compute: from what is asked, what has been measured and what has failed, to what is done
   next. All ranks have the same figures, and none is a time, so all choose alike and a solve repeats exactly. */
#pragma once

#include "factor/factor.h"
#include "spectral/filter/filter.h"
#include "spectral/method/outcome.h"
#include "spectral/request.h"

typedef struct {
  ArrowTraits   traits;
  double        memory;      /* in bytes, of the rank that has least */
  ArrowSpectrum spectrum;    /* it has no steps before the probe */
  PetscReal     singleError; /* of the last wanted pair, if its residual were ARROW_SINGLE_RESIDUAL times the norm */

  /* The last count of a factor's fill */
  struct {
    PetscInt  steps; /* that the probe had taken; 0 if there was none */
    ArrowFill fill;
    PetscBool wasForced; /* only memory limited it */
    PetscBool isAtHand;  /* its ordered matrix is still there */
  } factor;
} ArrowFindings;

/* What a solve in single precision and its polish reach */
#define ARROW_SINGLE_RESIDUAL ((PetscReal)5e-9)

/* How often each kind of plan has ended in each way */
typedef struct {
  int outcomes[ARROW_FILTERS][ARROW_PRECISIONS][ARROW_OUTCOMES];
} ArrowHistory;

/* The first two add to the findings, and the next two are methods */
typedef enum { ARROW_PROBE, ARROW_COUNT_FILL, ARROW_LANCZOS, ARROW_WHOLE_SPACE, ARROW_GIVE_UP } ArrowAction;
typedef enum { ARROW_ORDER_GIVEN, ARROW_ORDER_FOR_CACHE, ARROW_ORDER_ARROW } ArrowOrder;

typedef struct {
  ArrowAction       action;
  PetscInt          wanted; /* pairs of the reduced problem */
  MatArrowPrecision precision;
  PetscInt          bundles;      /* of the probe, or of the basis */
  const char       *aboutInverse; /* why it is taken or not, if that has just been decided */

  PetscInt probeSteps; /* in all, unless the spectrum is resolved before */

  /* Of a count of the fill */
  ArrowFill mostFill;
  PetscBool guessesFirst, isForced;

  /* Of Lanczos */
  ArrowSpectrum         spectrum; /* the probe's, corrected by what has failed */
  ArrowOrder            order;
  double                expectedSteps; /* with one bundle, which that order is for */
  ArrowFilterKind       filter;
  ArrowPolynomialDesign polynomial;
  ArrowFactorKind       factor;
  PetscBool             counts;   /* the eigenvalues above the last pair, by inertia */
  PetscInt              block;    /* columns */
  PetscBool             mayStall; /* a wider basis can follow */
} ArrowEigenPlan;

/* The default of a request's columns */
PETSC_INTERN PetscInt       ArrowChooseBasisWidth(PetscInt wanted);
PETSC_INTERN ArrowKernelUse ArrowChooseKernelUse(const ArrowRequest *request, const ArrowTraits *traits);
PETSC_INTERN ArrowEigenPlan ArrowChoose(const ArrowRequest *request, const ArrowFindings *findings, const ArrowHistory *history);
/* For a round of the polish, from 0. The errors are so many times too large, or 0 if they have not been measured. */
PETSC_INTERN ArrowPolynomialDesign ArrowChoosePolish(const ArrowTraits *traits, const ArrowSpectrum *spectrum, int round, PetscReal excess);

/* Of the rows: merging fewer twins saves less than it costs */
#define ARROW_LEAST_MERGED (1.0 / 3)
