/* The solver's policy. These functions only compute: from what is asked, what has been measured and what has failed, to what is done
   next. All ranks have the same figures, and none is a time, so all choose alike and a solve repeats exactly. */
#pragma once

#include "factor/factor.h"
#include "spectral/filter/filter.h"
#include "spectral/method/outcome.h"
#include "spectral/request.h"

/* The caller's initial vectors */
typedef struct {
  PetscInt   count;
  PetscInt   solves, losses; /* as the record has them */
  PetscInt64 coldProducts;   /* likewise */
  PetscBool  wereTried, havePassed, haveCopies;
  PetscReal  residual; /* the worst of the wanted pairs in their span */
} ArrowGuesses;

typedef struct {
  ArrowTraits   traits;
  double        memory;       /* in bytes, of the rank that has least */
  PetscInt      locked, sure; /* pairs, and those of them above which nothing is missing */
  int           stalls;       /* of plans without a factor, in any stage */
  ArrowGuesses  guesses;
  ArrowSpectrum spectrum;    /* it has no steps before the probe */
  PetscReal     singleError; /* of the last wanted pair, if its residual were ARROW_SINGLE_RESIDUAL times the norm */

  /* The last count of a factor's fill */
  struct {
    PetscInt  steps;  /* that the probe had taken; 0 if there was none */
    int       stalls; /* until then */
    ArrowFill fill;
    PetscBool wasForced; /* only memory limited it */
    PetscBool isRefused; /* a plan has seen it, and done without */
    PetscBool isAtHand;  /* its ordered matrix is still there */
  } factor;
} ArrowFindings;

/* What a solve in single precision and its polish reach */
#define ARROW_SINGLE_RESIDUAL ((PetscReal)5e-9)

/* How often each kind of plan has ended in each way */
typedef struct {
  int outcomes[ARROW_FILTERS][ARROW_PRECISIONS][ARROW_OUTCOMES];
} ArrowHistory;

/* The first three add to the findings, and the next four are methods */
typedef enum {
  ARROW_TRY_GUESSES,
  ARROW_PROBE,
  ARROW_COUNT_FILL,
  ARROW_LANCZOS,
  ARROW_LOBPCG,
  ARROW_WHOLE_SPACE,
  ARROW_KEEP_GUESSES,
  ARROW_GIVE_UP
} ArrowAction;
typedef enum { ARROW_ORDER_GIVEN, ARROW_ORDER_FOR_CACHE, ARROW_ORDER_ARROW } ArrowOrder;

typedef struct {
  ArrowAction       action;
  PetscInt          wanted; /* pairs of the reduced problem, after the sure ones */
  MatArrowPrecision precision;
  PetscInt          bundles;      /* of the probe, or of the basis */
  const char       *aboutInverse; /* why it is taken or not, if that has just been decided */

  PetscBool extrapolates; /* a trial of the guesses takes in those of earlier solves */
  PetscInt  probeSteps;   /* in all, unless the spectrum is resolved before */

  /* Of a count of the fill */
  ArrowFillLimit fillLimit;
  PetscBool      isForced;

  /* Of Lanczos */
  ArrowSpectrum         spectrum; /* the probe's, corrected by what has failed */
  ArrowOrder            order;
  double                expectedSteps; /* with one bundle, which that order is for */
  ArrowFilterKind       filter;
  ArrowPolynomialDesign polynomial;
  ArrowFactorKind       factor;
  int                   failures;       /* of an interior problem's shift so far */
  PetscBool             passesDeflated; /* the shift may */
  PetscInt              block;          /* columns */
  PetscBool             isWarm;         /* it starts from the guesses alone */
  PetscBool             guards;         /* since it is warm, or the block is too narrow to see copies */
  PetscInt              guardSteps;     /* after which a warm plan is given up; 0 for any number */
  PetscInt              worth;          /* iterations, once some pairs could be locked for a better plan; 0 for any number */
  PetscBool             isTrusted;      /* its estimates stand in for verification */
  PetscReal             slack;          /* in the orthogonality of the basis */
  PetscBool             mayStall;       /* a wider basis can follow, or the end */
} ArrowEigenPlan;

/* Whether Lanczos could run on the matrix itself or on a polynomial of it */
static inline PetscBool ArrowHasPlainLanczos(const ArrowRequest *request, const ArrowTraits *traits)
{
  return (PetscBool)(!traits->hasMass && !ArrowIsInterior(request->which) && request->method != ARROW_METHOD_LOBPCG);
}

/* The default of a request's columns */
PETSC_INTERN PetscInt       ArrowChooseBasisWidth(PetscInt wanted);
PETSC_INTERN ArrowKernelUse ArrowChooseKernelUse(const ArrowRequest *request, const ArrowTraits *traits);
PETSC_INTERN ArrowEigenPlan ArrowChoose(const ArrowRequest *request, const ArrowFindings *findings, const ArrowHistory *history);
/* For a factor that only memory limits: the most fill, and whether and how this much fits */
PETSC_INTERN ArrowFillLimit ArrowChooseFillLimit(const ArrowTraits *traits, double memory);
PETSC_INTERN PetscBool      ArrowChooseCounter(const ArrowTraits *traits, double memory, ArrowFill fill, ArrowFactorKind *kind);
/* The bytes of a rank's memory that a factor would take, and those that it may */
PETSC_INTERN double ArrowBytesOfFactor(const ArrowTraits *traits, ArrowFill fill);
PETSC_INTERN double ArrowBytesForFactor(double memory);
/* Whether to spend a bundle of products on a reference for the next solve's guard */
PETSC_INTERN PetscBool ArrowChooseToSample(const ArrowRequest *request, const ArrowFindings *findings);
/* Whether the guesses show the problem to be so near the last one that its spectrum will do */
PETSC_INTERN PetscBool ArrowChooseToRecall(const ArrowFindings *findings);
/* Whether to lock the pairs that a plan has got through verification */
PETSC_INTERN PetscBool ArrowChooseToLock(const ArrowEigenPlan *plan, ArrowOutcome outcome, PetscInt converged);
/* For a round of the polish, from 0. The errors are so many times too large, or 0 if they have not been measured. */
PETSC_INTERN ArrowPolynomialDesign ArrowChoosePolish(const ArrowTraits *traits, const ArrowSpectrum *spectrum, int round, PetscReal excess);

/* Of the rows: merging fewer twins saves less than it costs */
#define ARROW_LEAST_MERGED (1.0 / 3)
