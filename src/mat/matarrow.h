/* MATARROW adapts the plan and its engines to PETSc. It subclasses AIJ at run time and keeps its own state in Mat->spptr. */
#pragma once

#include "layout/layout.h"
#include "multiply/engine.h"

typedef struct {
  ArrowMethod     method;
  MatArrowBackend backend;
  MatArrowKernel  kernel;
  PetscBool       view;
} ArrowSettings;

/* What the matrix looked like when we last read it */
typedef struct {
  PetscBool        isTaken;
  PetscObjectState whole[3];     /* change on all ranks together */
  PetscObjectState blocks[2][3]; /* may change on one rank alone */
  uint64_t         values;       /* hash of a sample */
  uint64_t         pattern;      /* hash of the local pattern, as the engines have it */
  PetscBool        isPlanBehind; /* the local pattern has changed since the plan was made */
} ArrowStamp;

typedef enum { ARROW_USE_PLAIN, ARROW_USE_TRANSPOSE, ARROW_USE_ITERATE, ARROW_USES } ArrowUse;

typedef enum { ARROW_KIND_NARROW, ARROW_KIND_WIDE, ARROW_KIND_DEVICE, ARROW_KINDS } ArrowEngineKind;

typedef struct {
  ArrowEngine engine;
  PetscBool   hasOldValues;
  PetscBool   isUnusable; /* the device is missing or too small, so `auto` does not try again */
} ArrowEngineSlot;

typedef struct _n_MatArrowState *MatArrowState;
struct _n_MatArrowState {
  ArrowSettings      settings;
  PetscBool          hasReadOptions;
  ArrowStamp         stamp;
  ArrowDecomposition decomposition;
  ArrowLayout        layout; /* the last that MatArrowCreateOrdered() found for this matrix, or a loaded one */
  ArrowPlan          plan;
  MatArrowCost       aijCost;
  ArrowEngineSlot    slots[ARROW_KINDS][ARROW_USES];
  PetscBool3         handsOver; /* products with one column go to AIJ */
  PetscBool          isViewDue;

  /* Of a matrix in the arrow layout */
  PetscSF             origin; /* leaves: our rows; roots: the original's */
  PetscLayout         originalRows;
  MatArrowArrangement layoutArrangement;

  MatArrowSigmaFn *hostSigma, *deviceSigma;
  Mat              orphanOf; /* see ArrowStateRetire() */
  MatArrowState    nextOrphan;
};

/* type.c */
PETSC_INTERN PetscErrorCode MatCreate_SeqAIJArrow(Mat A);
PETSC_INTERN PetscErrorCode MatCreate_MPIAIJArrow(Mat A);
PETSC_INTERN PetscErrorCode ArrowIsArrow(Mat A, PetscBool *isArrow);
PETSC_INTERN PetscErrorCode ArrowIsAIJ(Mat A, PetscBool *isAIJ);
/* Turns an AIJ matrix into an arrow matrix in place */
PETSC_INTERN PetscErrorCode ArrowPromote(Mat A);
PETSC_INTERN PetscErrorCode ArrowGetParentOps(Mat A, const struct _MatOps **ops);

/* state.c */
/* Creates it on first use; an error for other types */
PETSC_INTERN PetscErrorCode ArrowStateGet(Mat A, MatArrowState *state);
/* NULL if there is none yet */
PETSC_INTERN PetscErrorCode ArrowStatePeek(Mat A, MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateCreate(MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateDestroy(MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateRetire(Mat A);
PETSC_INTERN PetscErrorCode ArrowStateDropEngines(MatArrowState state);
PETSC_INTERN PetscErrorCode ArrowStateDropPlan(MatArrowState state);
/* For functions that also take plain AIJ: A's own state, or a temporary one that follows A's options. Both are up to date. */
PETSC_INTERN PetscErrorCode ArrowStateBorrow(Mat A, MatArrowState *state);
PETSC_INTERN PetscErrorCode ArrowStateReturn(Mat A, MatArrowState *state);

/* options.c */
PETSC_INTERN const ArrowSettings ArrowDefaultSettings;
PETSC_INTERN PetscErrorCode      ArrowSetFromOptions(Mat A, MatArrowState state, ArrowOptionItems PetscOptionsObject);
/* Reads the options if nothing has yet, for programs that never call MatSetFromOptions() */
PETSC_INTERN PetscErrorCode ArrowEnsureOptions(Mat A, MatArrowState state);
PETSC_INTERN PetscErrorCode ArrowChangeSettings(Mat A, MatArrowState state, const ArrowSettings *settings);

/* watch.c: drops or marks what changes to A have outdated. Without `agree` it communicates only if the plan needs it. */
PETSC_INTERN PetscErrorCode ArrowWatch(Mat A, MatArrowState state, PetscBool agree);

/* setup.c */
PETSC_INTERN PetscErrorCode ArrowEnsurePlan(Mat A, MatArrowState state);
/* An engine with room for k columns, or NULL where AIJ's own kernel is faster. `steps` is 0 but for MatArrowIterate(). */
PETSC_INTERN PetscErrorCode ArrowGetEngine(Mat A, ArrowUse use, PetscInt k, PetscInt steps, PetscBool operandsOnDevice,
                                           ArrowEngine *engine);
static inline ArrowMethod   ArrowMethodOf(Mat A, MatArrowState state)
{
  ArrowMethod method = state->settings.method;

  method.parent = (PetscObject)A;
  return method;
}

/* handover.c */
PETSC_INTERN PetscErrorCode ArrowDecideHandOver(Mat A, PetscBool *handsOver);

/* ordered.c: makes sure that the state has a layout for this many parts */
PETSC_INTERN PetscErrorCode ArrowEnsureLayout(Mat A, MatArrowState state, ArrowPattern pattern, PetscMPIInt parts);
/* The levels of an explicit width, for the matrix that the state's layout gives; none without such a width */
PETSC_INTERN PetscErrorCode ArrowCarryLevels(MatArrowState state, PetscInt m, PetscLayout layout, ArrowDecomposition *carried);
/* The entries that `use` marks, or all, with rows and columns renumbered alike, or not at all if `position` is NULL */
PETSC_INTERN PetscErrorCode ArrowPermuteMatrix(Mat A, ArrowPattern pattern, const char use[], const PetscInt position[], PetscLayout rows,
                                               PetscLayout cols, Mat *B);
/* For each row of `layout`, the row whose position it is */
PETSC_INTERN PetscErrorCode ArrowInvertPositions(PetscLayout original, const PetscInt position[], PetscLayout layout, IS *rows);

/* vector.c, product.c, view.c */
PETSC_INTERN PetscErrorCode MatMult_Arrow(Mat A, Vec x, Vec y);
PETSC_INTERN PetscErrorCode MatMultAdd_Arrow(Mat A, Vec x, Vec z, Vec y);
PETSC_INTERN PetscErrorCode MatMultTranspose_Arrow(Mat A, Vec x, Vec y);
PETSC_INTERN PetscErrorCode MatMultTransposeAdd_Arrow(Mat A, Vec x, Vec z, Vec y);
PETSC_INTERN PetscErrorCode MatProductSetFromOptions_Arrow(Mat C);
PETSC_INTERN PetscErrorCode MatView_Arrow(Mat A, PetscViewer viewer);
PETSC_INTERN PetscErrorCode ArrowViewSummary(Mat A, PetscViewer viewer);

/* operands.c */
/* Every rank holds all ranges, so all reach the same verdict without a message */
PETSC_INTERN PetscErrorCode ArrowCheckOwnership(PetscLayout given, const char givenName[], PetscLayout wanted, const char wantedName[]);
PETSC_INTERN PetscErrorCode ArrowCheckDense(Mat X, const char name[]);
PETSC_INTERN PetscErrorCode ArrowIsOnDevice(PetscObject operand, PetscBool *onDevice);
/* X to read and Y to write, which may be one matrix. A host engine gets host arrays; a device engine takes them where they are. */
PETSC_INTERN PetscErrorCode ArrowGetDenseOperands(ArrowEngine engine, Mat X, Mat Y, ArrowOperands *operands);
PETSC_INTERN PetscErrorCode ArrowRestoreDenseOperands(ArrowEngine engine, Mat X, Mat Y, ArrowOperands *operands);

static inline PetscBool ArrowTakesDeviceOperands(ArrowEngine engine)
{
  return (PetscBool)(ARROW_HAVE_DEVICE_OPERANDS && engine->backend->isDevice);
}
