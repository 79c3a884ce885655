/* One block of a rank's share, in CSR on the device, multiplied by cuSPARSE.

   Its first `direct` rows are rows of the result. The others are pieces that a fold then adds to the result: the rest of a hub's row,
   cut up so that no one row holds up the device, or all of a block that adds to rows written before. */
#pragma once

#include "backend/cuda/fold.h"

typedef enum {
  ARROW_BLOCK_INTERIOR, /* own rows and columns */
  ARROW_BLOCK_PARTIAL,  /* other ranks' rows */
  ARROW_BLOCK_GHOST,    /* own rows, other ranks' columns */
  ARROW_BLOCKS_OF_SHARE
} ArrowBlockKind;

typedef struct {
  PetscInt     direct, rows, columns, count;
  int32_t     *start, *column;
  PetscScalar *value;
  PetscInt    *source; /* on the host: each value's place in the plan's array */
  ArrowFold    pieces;
  void        *buffer;
  /* cuSPARSE's view of it, for this many columns of X */
  PetscInt             k;
  cusparseSpMatDescr_t A;
  cusparseDnMatDescr_t X, Y;
  cusparseDnVecDescr_t x, y;
} ArrowBlock;

PETSC_INTERN PetscErrorCode ArrowBlockCreate(ArrowContext *context, const ArrowShare *share, ArrowBlockKind kind, ArrowBlock *block);
/* Makes cuSPARSE's buffer for every k up to this one, so that no product can run out of memory halfway */
PETSC_INTERN PetscErrorCode ArrowBlockReserve(ArrowContext *context, ArrowBlock *block, PetscInt k, PetscScalar *in, PetscScalar *out);
/* `in` and `out` start allocations, which gives them the alignment that cuSPARSE needs. `out` gets the block's rows, and `result`,
   which is `out` if there are direct rows, gets the pieces added. */
PETSC_INTERN PetscErrorCode ArrowBlockMultiply(const ArrowContext *context, ArrowBlock *block, PetscInt k, PetscScalar *in,
                                               PetscScalar *out, PetscScalar *result);
PETSC_INTERN PetscErrorCode ArrowBlockDestroy(ArrowBlock *block);
