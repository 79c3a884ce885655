/* What is kept for one AIJ matrix: its settings, and the plan and engines that are built on demand.
   Nothing here knows of the PETSc type, so the same functions serve a plain AIJ matrix. */
#pragma once

#include "layout/layout.h"
#include "multiply/engine.h"

typedef struct {
  ArrowMethod       method;
  MatArrowBackend   backend;
  MatArrowKernel    kernel;
  MatArrowPrecision precision;
  PetscInt          threads; /* as it was set; see ArrowThreadsOfSetting() */
  PetscBool         view;
} ArrowSettings;

/* What the matrix looked like when we last read it */
typedef struct {
  PetscBool        isTaken;
  PetscObjectState whole[2];          /* change on all ranks together */
  PetscObjectState own, blocks[2][3]; /* may change on one rank alone */
  uint64_t         values;            /* hash of a sample */
  uint64_t         pattern;           /* hash of the local pattern, as the engines have it */
  PetscBool        isPlanBehind;      /* the local pattern has changed since the plan was made */
} ArrowStamp;

/* Narrow and wide engines multiply once; the others keep X from step to step */
typedef enum {
  ARROW_KIND_NARROW,
  ARROW_KIND_WIDE,
  ARROW_KIND_DEVICE,
  ARROW_KIND_ONE_STEP, /* on one rank, where it can read the caller's rows as they lie */
  ARROW_KIND_STEPS,
  ARROW_KIND_MANY_STEPS, /* by a wavefront, or with the rows in a better order */
  ARROW_KIND_DEVICE_STEPS,
  ARROW_KINDS
} ArrowEngineKind;

typedef struct {
  ArrowEngine engine;
  PetscBool   hasOldValues;
  PetscBool   isUnusable; /* the device is missing or too small, or a wavefront does not pay; it is not tried again */
} ArrowEngineSlot;

/* What a product needs of an engine */
typedef struct {
  PetscBool transpose;
  PetscBool isOneProduct; /* of row-major operands */
  PetscInt  k;
  PetscBool operandsOnDevice;

  const ArrowSteps *steps; /* NULL for a plain product */
  MatArrowPrecision precision;
  PetscBool         staysOnCPU;
} ArrowDemand;

/* The ranks' vote on whether any of them has edited its blocks, while it is under way */
typedef struct {
  PetscBool   isOpen;
  PetscMPIInt edited; /* how many have */
  MPI_Request request;
} ArrowVote;

/* A copy in a better layout, for steps; see mat/relaid.c */
typedef struct {
  Mat                 B;
  MatArrowCost        cost;
  MatArrowArrangement tried;   /* the dearest so far */
  double              forgone; /* what the next might have saved since then */
  PetscBool3          isTangled;
  PetscBool           isStale; /* which one rank alone may know */
} ArrowRelaid;

typedef struct _n_MatArrowState *MatArrowState;
struct _n_MatArrowState {
  ArrowSettings      settings;
  PetscBool          hasReadOptions;
  ArrowStamp         stamp;
  ArrowDecomposition decomposition;
  ArrowLayout        layout; /* the last that MatArrowCreateOrdered() found for this matrix, or a loaded one */
  ArrowPlan          plan;
  ArrowEngineSlot    slots[ARROW_KINDS][2]; /* for A and for A^T */
  PetscBool3         handsOver;             /* products with one column go to AIJ */
  PetscInt           ranksPerDevice;        /* 0 until a device has been looked for */
  PetscBool          isViewDue;
  ArrowVote          vote;
  Vec                addends[2];   /* copies of y, for A and A^T, in case a sum in place has to be repeated */
  double             productsDone; /* of ARROW_USUAL_COLUMNS */
  ArrowRelaid        relaid;

  /* Of a matrix in the arrow layout */
  PetscSF             origin; /* leaves: our rows; roots: the original's */
  PetscLayout         originalRows;
  MatArrowArrangement layoutArrangement;

  MatArrowSigmaFn    *hostSigma, *deviceSigma;
  const volatile int *stop;
  PetscErrorCode (*callersDestroy)(Mat);
  const char   *ownersName; /* see mat/attach.c */
  MatArrowState nextOrphan;
};

/* state.c */
PETSC_INTERN PetscErrorCode ArrowStateCreate(MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateDestroy(MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateDropEngines(MatArrowState state);
PETSC_INTERN PetscErrorCode ArrowStateDropRelaid(MatArrowState state);
PETSC_INTERN PetscErrorCode ArrowStateDropPlan(MatArrowState state);

/* settings.c */
PETSC_INTERN PetscErrorCode ArrowSetFromOptions(Mat A, MatArrowState state, ArrowOptionItems PetscOptionsObject);
/* Reads the options if nothing has yet, for programs that never call MatSetFromOptions() */
PETSC_INTERN PetscErrorCode ArrowEnsureOptions(Mat A, MatArrowState state);
/* So that solvers' vectors, and dense matrices made like them, do not cross the bus at every product */
PETSC_INTERN PetscErrorCode ArrowChooseVecType(Mat A, MatArrowBackend old, MatArrowBackend backend);
PETSC_INTERN PetscErrorCode ArrowChangeSettings(Mat A, MatArrowState state, const ArrowSettings *settings);

/* watch.c: drops or marks what changes to A have outdated. Without `agree` it communicates only if the plan needs it. */
PETSC_INTERN PetscErrorCode ArrowWatch(Mat A, MatArrowState state, PetscBool agree);
/* For whoever has changed only values since then, on all ranks together. It spares a look at the pattern. */
PETSC_INTERN PetscErrorCode ArrowNoteNewValues(Mat A, MatArrowState state);
/* Where only the other ranks' news is missing, asks for it without waiting, and leaves state->vote open */
PETSC_INTERN PetscErrorCode ArrowOpenVote(Mat A, MatArrowState state);
/* After the product. If it was stale, the state is up to date again and the product must be repeated. */
PETSC_INTERN PetscErrorCode ArrowCloseVote(Mat A, MatArrowState state, PetscBool *wasStale);

/* planning.c */
PETSC_INTERN PetscErrorCode ArrowPlaceByMethod(const ArrowMethod *method, ArrowPlacement *placement, ArrowDecomposition *decomposition);
PETSC_INTERN PetscErrorCode ArrowEnsurePlan(Mat A, MatArrowState state);
PETSC_INTERN PetscErrorCode ArrowEnsureLayout(Mat A, MatArrowState state, ArrowPattern pattern, PetscMPIInt parts);
/* The levels of an explicit width, for the matrix that the state's layout gives; none without such a width */
PETSC_INTERN PetscErrorCode ArrowCarryLevels(MatArrowState state, PetscInt m, PetscLayout owners, ArrowDecomposition *carried);

/* engines.c: an engine with room for the columns, or NULL where AIJ's own kernel is faster. ArrowCloseVote() must follow a product. */
PETSC_INTERN PetscErrorCode ArrowChooseEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine);
/* The same if that engine would be a device's, and else NULL */
PETSC_INTERN PetscErrorCode ArrowChooseDeviceEngine(Mat A, MatArrowState state, const ArrowDemand *demand, ArrowEngine *engine);

/* handover.c */
PETSC_INTERN PetscErrorCode ArrowDecideHandOver(Mat A, PetscBool *handsOver);

/* device.c. These two are collective. The first opens no context, and gives PETSC_MAX_INT if some rank has no device. */
PETSC_INTERN PetscErrorCode ArrowCountRanksPerDevice(MPI_Comm comm, PetscInt *ranks);
/* NULL, with the reason, where there is no usable device */
PETSC_INTERN PetscErrorCode ArrowGetBackendCUDA(MPI_Comm comm, const ArrowBackend **backend, const char *reason[]);
/* Once in a process, if its device failed the self-check */
PETSC_INTERN PetscErrorCode ArrowWarnOfFailedDevice(void);

static inline ArrowMethod ArrowMethodOf(Mat A, MatArrowState state)
{
  ArrowMethod method = state->settings.method;

  method.parent       = (PetscObject)A;
  method.productsDone = state->productsDone;
  return method;
}

static inline void ArrowCountProducts(MatArrowState state, PetscInt products, PetscInt k)
{
  state->productsDone += (double)products * (double)k / ARROW_USUAL_COLUMNS;
}
