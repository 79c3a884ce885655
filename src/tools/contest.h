/* The ways to multiply that the commands compare, and a fair race between them. */
#pragma once

#include "tools/tool.h"

typedef struct {
  const char       *name;
  PetscBool         isAIJ, ordered;
  MatArrowAlgorithm algorithm;
  PetscBool         isPublished; /* the paper's levels as they are, and not our default */
} ToolMethod;

enum { TOOL_METHODS = 8 };

typedef struct {
  ToolMethod   method;
  Mat          A, X, Y;
  PetscBool    transpose;
  double       setUp;                    /* seconds before the first product and in it, beyond a later product's */
  double       median, fastest, slowest; /* seconds a product, each on its slowest rank */
  PetscReal    difference;               /* from AIJ's result */
  MatArrowInfo info;                     /* for AIJ, only the cost */
} ToolEntrant;

typedef struct {
  PetscInt    k, repeat;
  PetscBool   transpose;
  PetscInt    n;
  ToolEntrant entrants[TOOL_METHODS]; /* AIJ is the first */
} ToolContest;

/* From a list such as "hp1d,arrow", in our own order and with AIJ first. Without Zoltan, `all` leaves out HP-1D. */
PetscErrorCode ToolChooseMethods(const char list[], ToolContest *contest);
/* From -methods, or else from this list */
PetscErrorCode ToolGetMethods(const char fallback[], ToolContest *contest);
/* Gives an arrow matrix the settings of a method on this many ranks */
PetscErrorCode ToolSetMethod(Mat A, const ToolMethod *method, PetscInt ranks);
/* Sets each entrant up and runs its first product, which is not timed as one */
PetscErrorCode ToolContestSetUp(Mat A, ToolContest *contest);
PetscErrorCode ToolEntrantMultiply(ToolEntrant *entrant);
/* Sets up, times the entrants in turn, round after round, and checks their results against AIJ's */
PetscErrorCode ToolContestRun(Mat A, ToolContest *contest);
PetscErrorCode ToolContestDestroy(ToolContest *contest);
/* Products until the set-up has paid, or NaN for never */
double ToolBreakEven(const ToolContest *contest, const ToolEntrant *entrant);

static inline double ToolBytes(PetscInt64 rows, PetscInt k)
{
  return (double)rows * (double)k * sizeof(PetscScalar);
}
