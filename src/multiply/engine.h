/* An engine multiplies one rank's share of A, or of A^T, on one back end. The executor drives it and moves the rows. */
#pragma once

#include "multiply/steps.h"
#include "plan/plan.h"
#include "sys/precision.h"
#include "sys/threads.h"
#include <unistd.h>

/* Column-major operands, as PETSc stores them. A resident engine reads x before its steps, and writes y after them. */
typedef struct {
  PetscInt           k;
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           ldx, ldy;
  PetscMemType       xMemory, yMemory;
  PetscBool          add; /* y += A x, for one column */

  PetscBool areOurs; /* device memory that is not PETSc's, which may know of no device, so messages pass through the host */

  /* For a resident engine */
  MatArrowPrecision precision;     /* of the steps; a device takes only PETSc's */
  PetscBool         byRows;        /* the operands are these instead, row-major */
  MatArrowPrecision rowsPrecision; /* on the CPU, that of the steps */
  const void       *xRows;
  void             *yRows;
} ArrowOperands;

/* Row-major, with as many columns as the batch */
typedef struct {
  void        *outbox, *ghosts;  /* expand: what we send, what we get */
  void        *partials, *inbox; /* fold: likewise */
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

/* What was current when a device's back end was entered */
typedef struct {
  int   device;
  void *context;
} ArrowCallersDevice;

/* Lack of memory is reported in `fits`, not as an error, since the ranks must agree on what to do about it */
typedef struct {
  PetscBool                    isDevice;
  PetscBool                    takesHome;        /* see ArrowShareCreate() */
  PetscBool                    takesUnweighted;  /* see ArrowValues */
  PetscInt                     widest;           /* batch of columns */
  const struct ArrowBundleOps *bundles;          /* for the eigensolver's vectors */
  PetscErrorCode (*enter)(ArrowCallersDevice *); /* see ArrowCallBackend() */
  PetscErrorCode (*leave)(const ArrowCallersDevice *);
  PetscErrorCode (*create)(ArrowEngine, const ArrowShare *, PetscBool *fits);
  PetscErrorCode (*setvalues)(ArrowEngine, const ArrowValues *);
  PetscErrorCode (*reserve)(ArrowEngine, PetscInt k, PetscBool *fits);
  PetscErrorCode (*buffers)(ArrowEngine, const ArrowOperands *, ArrowBuffers *);
  PetscErrorCode (*stage)(ArrowEngine, ArrowStage, const ArrowOperands *, ArrowSteps *);
  PetscErrorCode (*relay)(ArrowEngine, PetscBool fold, PetscInt round, PetscInt k); /* for buffers in device memory */
  PetscErrorCode (*load)(ArrowEngine, const ArrowOperands *, const ArrowSteps *);   /* resident X from x */
  PetscErrorCode (*store)(ArrowEngine, const ArrowOperands *);                      /* resident X to y */
  PetscErrorCode (*destroy)(ArrowEngine);
} ArrowBackend;

/* PetscCall() for whatever reaches a back end. The caller's device is current again afterwards, also after an error. */
#define ArrowCallBackend(backend, call)                                                                                                    \
  do {                                                                                                                                     \
    const ArrowBackend *const entered_ = (backend);                                                                                        \
    ArrowCallersDevice        callers_;                                                                                                    \
    if (entered_->enter) PetscCall(entered_->enter(&callers_));                                                                            \
    const PetscErrorCode error_ = (call);                                                                                                  \
    if (entered_->leave) PetscCall(entered_->leave(&callers_));                                                                            \
    PetscCall(error_);                                                                                                                     \
  } while (0)

typedef struct {
  PetscInt          k;
  MatArrowPrecision precision;
  MPI_Datatype      type;
} ArrowRowType;

/* What a resident engine's panels must be ready for, beside a number of columns */
typedef struct {
  PetscBool hasNative, hasSingle;
  PetscBool keepsPrevious, keepsFirst; /* for the terms c and d */
} ArrowRoom;

typedef struct {
  const ArrowBackend *backend;
  MatArrowKernel      kernel;
  PetscInt            threads; /* the setting */
  PetscBool           transpose, resident;
  PetscBool           mayRearrange, isForOneStep;
  size_t              expectedRowBytes;
} ArrowEngineSpec;

struct _n_ArrowEngine {
  MPI_Comm             comm;
  const ArrowBackend  *backend;
  void                *data;
  MatArrowKernel       kernel;
  int                  workers;    /* for threads */
  double               load[2];    /* the work of the busiest worker and the mean, as the back end counts it */
  PetscBool            resident;   /* keeps X in its own form from step to step, all columns at once */
  PetscBool            rearranges; /* on some rank, a wavefront or an order of its own hides X between the steps */
  PetscBool            isDirect;   /* it needs nothing of X but its plain rows, so a single product can do without the panels */
  size_t               expectedRowBytes;
  ArrowRoom            room;
  PetscBool            staged;
  const ArrowExchange *expand, *fold;
  PetscInt             rows, nonzeros;
  PetscInt             reserved, widest; /* columns */
  PetscInt             nrowTypes;
  ArrowRowType        *rowTypes;
  pid_t                process; /* that made it */
  size_t               planMemory, workMemory;
  char                 description[128];
};

/* Collective only if the plan moves entries, or the engine is resident. The engine is NULL if the device cannot hold it. */
PETSC_INTERN PetscErrorCode ArrowEngineCreate(const ArrowEngineSpec *spec, ArrowPlan plan, Mat A, ArrowEngine *engine);
PETSC_INTERN PetscErrorCode ArrowEngineSetValues(ArrowEngine engine, ArrowPlan plan, Mat A);
PETSC_INTERN PetscErrorCode ArrowEngineDestroy(ArrowEngine *engine);
/* Makes room for products with `wanted` columns, in narrower batches if need be. `fits` is the same on all ranks. */
PETSC_INTERN PetscErrorCode ArrowEngineReserve(ArrowEngine engine, PetscInt wanted, ArrowRoom room, PetscBool *fits);
PETSC_INTERN PetscErrorCode ArrowEngineMultiply(ArrowEngine engine, const ArrowOperands *operands);
PETSC_INTERN PetscErrorCode ArrowEngineIterate(ArrowEngine engine, const ArrowOperands *operands, ArrowSteps *steps);

/* Most MPI libraries move messages only while they are called, so work that is meant to hide them calls this now and then */
static inline void ArrowKeepMessagesMoving(ArrowEngine engine)
{
  PetscMPIInt unused;

  if (engine->expand->sf[0] || engine->fold->sf[0]) (void)MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, engine->comm, &unused, MPI_STATUS_IGNORE);
}

typedef struct ArrowDevice {
  int count; /* of the devices that this process sees */
  /* Makes a context, and checks our kernel. It takes this rank's place within its node, and is NULL if there is nothing to open. */
  PetscErrorCode (*open)(PetscMPIInt nodeRank, struct ArrowDevice *);
  const ArrowBackend *backend; /* NULL unless a usable device is open */
  const char         *reason;  /* for that */
  PetscBool           failedCheck;
} ArrowDevice;

/* The one symbol of the CUDA plug-in. It opens no context. */
typedef void ArrowFindDevicesFn(ArrowDevice *device);
