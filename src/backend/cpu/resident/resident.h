/* The CPU back end for steps. X stays row-major in two panels: step t reads panel t % 2, and writes the other over X(t - 1).
   It runs a sweep for each step, or a wavefront for several at a time. */
#pragma once

#include "backend/cpu/panels.h"
#include "backend/cpu/resident/misses.h"
#include "backend/cpu/resident/scaling.h"
#include "backend/cpu/resident/wavefront.h"

typedef struct {
  ArrowSweep          sweep;
  ArrowWavefront      wavefront;
  ArrowMisses         misses;
  ArrowScaling        scaling;
  const ArrowKernels *kernels;
  char               *allocation;
  char               *panels[2], *first; /* the last holds X(0), for the term d */
  char               *scratch;           /* for each worker: a tile of the sweep, then two of ARROW_TILE rows in PETSc's precision */
  size_t              scratchStride, tileBytes;
  int                 pieces; /* of a step, for each worker */
  int                 owners; /* of sums: all pieces, or 1 if nothing is pushed */
  ArrowPrivateSums    sums;

  /* Of the steps that are running */
  PetscInt          k, done;
  PetscBool         keepsFirst;
  PetscBool         isDirect; /* the one step reads the caller's X, and writes Y without a scratch tile */
  PetscBool         stores;   /* the step that is running, or ran last, writes the caller's Y itself */
  MatArrowPrecision precision;
  size_t            row; /* bytes */
} ArrowResident;

/* One loop over tiles or tasks, for the threads */
typedef struct {
  ArrowEngine          engine;
  const ArrowResident *r;
  const ArrowOperands *operands;
  ArrowSteps          *steps;
  ArrowRange           range;
  PetscBool            polls;
} ArrowStepLoop;

/* step.c and pass.c: the stages of a step by a sweep and by a wavefront, but for the partial rows */
PETSC_INTERN void ArrowStageSweep(ArrowStepLoop loop, ArrowStage stage);
PETSC_INTERN void ArrowStageWavefront(ArrowStepLoop loop, ArrowStage stage);
PETSC_INTERN void ArrowCountLoadOfPass(ArrowEngine engine, const ArrowResident *r);

/* gather.c: fills the outbox and pushes into the sums, for the step that reads X(step) */
PETSC_INTERN void ArrowClearSums(const ArrowResident *r, PetscInt step);
PETSC_INTERN void ArrowGatherTile(const ArrowResident *r, int owner, PetscInt step, PetscInt t, const char *rows);
PETSC_INTERN void ArrowGatherAll(const ArrowResident *r, PetscInt step);
PETSC_INTERN void ArrowCollectPushes(const ArrowResident *r, PetscInt step);

/* caller.c */
PETSC_INTERN PetscErrorCode ArrowEngineLoad_Resident(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps);
PETSC_INTERN PetscErrorCode ArrowEngineStore_Resident(ArrowEngine engine, const ArrowOperands *operands);
/* These take the rows of the sweep's tile t. Panels in an order of their own are stored from their start, and never meet a sigma. */
PETSC_INTERN void ArrowStoreRows(const ArrowResident *r, const ArrowOperands *operands, int worker, PetscInt t, const char *rows);
PETSC_INTERN void ArrowApplyCallersSigma(const ArrowResident *r, ArrowSteps *steps, PetscInt t, char *rows);

static inline char *ArrowRowOf(const ArrowResident *r, PetscInt step, PetscInt row)
{
  return r->panels[step % 2] + row * r->row;
}

static inline char *ArrowTileOfWorker(const ArrowResident *r, int worker)
{
  return r->scratch + worker * r->scratchStride;
}

static inline PetscScalar *ArrowScalarsOfWorker(const ArrowResident *r, int worker)
{
  return (PetscScalar *)(ArrowTileOfWorker(r, worker) + r->tileBytes);
}

static inline ArrowTileWork ArrowWorkOfStep(const ArrowResident *r)
{
  return (ArrowTileWork){{&r->sweep.emit, r->wavefront.depth ? NULL : &r->sweep.push}, 0};
}

static inline void ArrowMultiplyRun(const ArrowResident *r, const ArrowTiles *tiles, PetscInt first, PetscInt end, const ArrowRule *rule,
                                    const char *in, char *out)
{
  const ArrowTile tile = ArrowTilesGetRunIn(tiles, first, end, r->precision);

  if (tile.ngroups) r->kernels->multiply[r->precision](&tile, rule, r->k, in, out);
}

/* For rows that count from `row` */
static inline ArrowRule ArrowRuleOfStep(const ArrowResident *r, const ArrowSteps *steps, PetscInt step, PetscInt row)
{
  const ArrowTerms terms = ArrowTermsOfStep(steps, step);
  ArrowRule        rule  = {steps->isReLU ? ARROW_RELU : 0, terms.a, terms.b, terms.c, terms.d, ArrowRowOf(r, step, row), NULL};

  rule.flags |= (terms.a != 1 ? ARROW_TERM_A : 0) | (terms.b != 0 ? ARROW_TERM_B : 0) | (terms.c != 0 ? ARROW_TERM_C : 0) |
                (terms.d != 0 ? ARROW_TERM_D : 0);
  if (terms.d != 0) rule.first = r->first + row * r->row;
  return rule;
}

static inline int ArrowColdUnlessCached(const ArrowResident *r, int flags)
{
  /* A panel of half the second-level cache stays there. For the shortest rows, prefetching costs as much as multiplying, and pays only
     further out. */
  enum { SHORT_ROW = 16 };

  return r->sweep.map.end * r->row > (r->row <= SHORT_ROW ? 4 * ArrowCacheBytes() : ArrowCacheBytes() / 2) ? flags : 0;
}
