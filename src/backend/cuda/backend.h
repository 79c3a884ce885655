/* An engine of the CUDA back end. */
#pragma once

#include "backend/cuda/block.h"
#include "backend/cuda/staging.h"
#include "backend/cuda/tasks.h"
#include "multiply/bundles.h"

/* X has the ghosts after its own rows. Y and PARTIALS have pieces after theirs, and PIECES has the ghost block's; or with our own kernel,
   INBOX has all pieces after its rows. PREVIOUS and FIRST are X(t - 1) and X(0), for a recurrence that has those terms. */
typedef enum { X, Y, PREVIOUS, FIRST, PIECES, OUTBOX, PARTIALS, INBOX, GHOSTS, PANELS } Panel;

typedef struct {
  ArrowContext *context;
  ArrowStaging  staging;
  PetscInt      m, n;
  PetscBool     usesOwn; /* our kernel with the tasks, or else cuSPARSE with the blocks */
  ArrowTasks    tasks[ARROW_ROW_KINDS];
  PetscInt      sumRows;
  ArrowBlock    blocks[ARROW_BLOCKS_OF_SHARE];
  int32_t      *sent;  /* the source of each outbox row */
  ArrowFold    *folds; /* of the inbox, by round */
  PetscScalar  *device[GHOSTS], *pinned[PANELS];
  PetscBool     sendsFromDevice; /* in this product; else messages pass through the pinned panels */
} CUDA;

/* Where each block writes its rows */
static const Panel outputs[ARROW_BLOCKS_OF_SHARE] = {
  [ARROW_BLOCK_INTERIOR] = Y, [ARROW_BLOCK_PARTIAL] = PARTIALS, [ARROW_BLOCK_GHOST] = PIECES};

static inline PetscScalar *OnDevice(const CUDA *cuda, Panel panel, size_t k)
{
  return panel == GHOSTS ? cuda->device[X] + cuda->n * k : cuda->device[panel];
}

PETSC_INTERN const ArrowBackend   ArrowBackendCUDA;
PETSC_INTERN const ArrowBundleOps ArrowBundleOpsCUDA;

/* stages.c */
PETSC_INTERN PetscErrorCode ArrowEngineLoad_CUDA(ArrowEngine engine, const ArrowOperands *operands, const ArrowSteps *steps);
PETSC_INTERN PetscErrorCode ArrowEngineStore_CUDA(ArrowEngine engine, const ArrowOperands *operands);
PETSC_INTERN PetscErrorCode ArrowEngineStage_CUDA(ArrowEngine engine, ArrowStage stage, const ArrowOperands *operands, ArrowSteps *steps);
PETSC_INTERN PetscErrorCode ArrowEngineRelay_CUDA(ArrowEngine engine, PetscBool fold, PetscInt round, PetscInt k);
