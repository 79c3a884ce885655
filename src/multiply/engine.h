/* An engine multiplies one rank's share of A, or of A^T, on one back end. The executor drives it and moves the rows. */
#pragma once

#include "plan/plan.h"

/* Column-major operands, as PETSc stores them. A step of a resident engine ignores them and reads `sigma` instead. */
typedef struct {
  PetscInt           k;
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           ldx, ldy;
  PetscMemType       xMemory, yMemory;
  PetscBool          add; /* y += A x, for one column */
} ArrowOperands;

typedef struct {
  MatArrowSigmaFn *host, *device;
  PetscBool        isReLU; /* the built-in one, which a back end may run in its own way */
  void            *context;
  PetscInt         step, first;
  PetscErrorCode   error; /* the first that it returned; the steps go on without it, so that no rank is left waiting */
} ArrowSigma;

/* Row-major, with as many columns as the batch */
typedef struct {
  PetscScalar *outbox, *ghosts;  /* expand: what we send, what we get */
  PetscScalar *partials, *inbox; /* fold: likewise */
  PetscMemType memory;
} ArrowBuffers;

typedef enum {
  ARROW_STAGE_GATHER,         /* fills the outbox */
  ARROW_STAGE_INTERIOR_EARLY, /* work that needs nothing from other ranks, while rows travel */
  ARROW_STAGE_PARTIALS,       /* fills the partial rows; ghosts are there only in a staged plan */
  ARROW_STAGE_INTERIOR_LATE,
  ARROW_STAGE_FINISH /* ghosts and inbox are there: completes Y */
} ArrowStage;

typedef struct _n_ArrowEngine *ArrowEngine;

/* Lack of memory is reported in `fits`, not as an error, since the ranks must agree on what to do about it */
typedef struct {
  PetscBool isDevice;
  PetscInt  widest; /* batch of columns */
  PetscErrorCode (*create)(ArrowEngine, const ArrowShare *, PetscBool *fits);
  PetscErrorCode (*setvalues)(ArrowEngine, const PetscScalar[]);
  PetscErrorCode (*reserve)(ArrowEngine, PetscInt k, PetscBool *fits);
  PetscErrorCode (*buffers)(ArrowEngine, const ArrowOperands *, ArrowBuffers *);
  PetscErrorCode (*stage)(ArrowEngine, ArrowStage, const ArrowOperands *, ArrowSigma *);
  PetscErrorCode (*relay)(ArrowEngine, PetscBool fold, PetscInt round, PetscInt k); /* for buffers in device memory */
  PetscErrorCode (*load)(ArrowEngine, const ArrowOperands *);                       /* resident X from x */
  PetscErrorCode (*store)(ArrowEngine, const ArrowOperands *);                      /* resident X to y */
  PetscErrorCode (*destroy)(ArrowEngine);
} ArrowBackend;

typedef struct {
  PetscInt     k;
  MPI_Datatype type;
} ArrowRowType;

struct _n_ArrowEngine {
  MPI_Comm             comm;
  const ArrowBackend  *backend;
  void                *data;
  MatArrowKernel       kernel;
  PetscBool            resident; /* keeps X in its own form from step to step, all columns at once */
  PetscBool            staged;
  const ArrowExchange *expand, *fold;
  PetscInt             nonzeros;
  PetscInt             reserved, widest; /* columns */
  PetscInt             nrowTypes;
  ArrowRowType        *rowTypes;
  size_t               planMemory, workMemory;
  char                 description[96];
};

/* Collective only if the plan moves entries. Without `fits` the engine is NULL. */
PETSC_INTERN PetscErrorCode ArrowEngineCreate(const ArrowBackend *backend, MatArrowKernel kernel, PetscBool resident, ArrowPlan plan, Mat A,
                                              PetscBool transpose, ArrowEngine *engine);
PETSC_INTERN PetscErrorCode ArrowEngineSetValues(ArrowEngine engine, ArrowPlan plan, Mat A);
PETSC_INTERN PetscErrorCode ArrowEngineDestroy(ArrowEngine *engine);
/* Makes room for products with `wanted` columns, in narrower batches if need be. `fits` is the same on all ranks. */
PETSC_INTERN PetscErrorCode ArrowEngineReserve(ArrowEngine engine, PetscInt wanted, PetscBool *fits);
PETSC_INTERN PetscErrorCode ArrowEngineMultiply(ArrowEngine engine, const ArrowOperands *operands);
PETSC_INTERN PetscErrorCode ArrowEngineIterate(ArrowEngine engine, const ArrowOperands *operands, PetscInt steps, ArrowSigma *sigma);

static inline void ArrowSigmaApply(ArrowSigma *sigma, MatArrowSigmaFn *function, PetscInt row, PetscInt rows, PetscInt k,
                                   PetscScalar values[], void *stream)
{
  const MatArrowPanel panel = {sigma->step, sigma->first + row, rows, k, values, stream};

  if (function && rows && !sigma->error) sigma->error = function(&panel, sigma->context);
}

/* Most MPI libraries move messages only while they are called, so work that is meant to hide them calls this now and then */
static inline PetscErrorCode ArrowKeepMessagesMoving(ArrowEngine engine)
{
  PetscMPIInt unused;

  PetscFunctionBeginHot;
  if (engine->expand->sf[0] || engine->fold->sf[0])
    PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, engine->comm, &unused, MPI_STATUS_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one symbol of the CUDA plug-in: takes this rank's place within its node, and gives NULL and a reason if it has no device */
typedef PetscErrorCode ArrowOpenDeviceFn(PetscMPIInt nodeRank, const ArrowBackend **backend, const char *reason[]);
