/* One block of a rank's share, cut into tasks for our own kernel.

   A long row is cut into pieces, whose sums go to rows of a panel. Those are added up as a shorter row of the next level, and so on: a
   tree in a fixed order. The same panel starts with the inbox, so that the partial rows from other ranks are just more nonzeros. */
#pragma once

#include "backend/cuda/context.h"

/* Enough for a row of 2^31 nonzeros */
enum { ARROW_TASK_LEVELS = 5 };

typedef enum {
  ARROW_ROWS_INTERIOR, /* own rows that need nothing from other ranks */
  ARROW_ROWS_PARTIAL,  /* other ranks' rows */
  ARROW_ROWS_BOUNDARY, /* the other own rows */
  ARROW_ROW_KINDS
} ArrowRowKind;

typedef struct {
  PetscInt     levelStart[ARROW_TASK_LEVELS + 1]; /* the first task of each level */
  PetscInt     count, ownRows, ghostRows;
  int32_t     *firstSegment, *start, *target, *column;
  PetscScalar *value;
  PetscInt    *source; /* on the host: each value's place in the plan's array */
} ArrowTasks;

/* `sumRows` gets the rows that the panel of sums needs, the inbox included */
PETSC_INTERN PetscErrorCode ArrowTasksCreate(ArrowContext *context, const ArrowShare *share, ArrowTasks tasks[ARROW_ROW_KINDS],
                                             PetscInt *sumRows);
PETSC_INTERN PetscErrorCode ArrowTasksMultiply(const ArrowContext *context, const ArrowTasks *tasks, PetscInt k, const PetscScalar *x,
                                               const PetscScalar *ghosts, PetscScalar *sums, const ArrowDeviceFinish *finish);
PETSC_INTERN PetscErrorCode ArrowTasksDestroy(ArrowTasks *tasks);
