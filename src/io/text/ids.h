/* The ids that a file gives its vertices: whole numbers, or any text. */
#pragma once

#include "sys/route.h"

typedef union {
  PetscInt64  number;
  const char *name;
} ArrowId;

/* A growing list of ids of one kind; zero it to start, and set `isText` */
typedef struct {
  PetscBool      isText;
  ArrowId       *id;
  size_t         count, capacity;
  PetscSegBuffer names;
} ArrowIds;

PETSC_INTERN PetscErrorCode ArrowIdsDestroy(ArrowIds *ids);
/* Appends a name of `length` characters, for the caller to fill in */
PETSC_INTERN PetscErrorCode ArrowIdsAddName(ArrowIds *ids, size_t length, char *name[]);
/* Appends an id of another list. A list of text takes a number in decimal. */
PETSC_INTERN PetscErrorCode ArrowIdsAddCopy(ArrowIds *ids, const ArrowIds *from, size_t index);
/* Sends each id to a rank, or nowhere if that is negative. The caller destroys the route and what is received. */
PETSC_INTERN PetscErrorCode ArrowIdsSend(MPI_Comm comm, const ArrowIds *ids, const PetscMPIInt destination[], ArrowRoute *route,
                                         ArrowIds *received);
/* Replaces the list by the ids of the rows that this rank owns. The rows that the ids move to ascend over all ranks; -1 drops an id. */
PETSC_INTERN PetscErrorCode ArrowIdsMove(PetscLayout rows, const PetscInt row[], ArrowIds *ids);
/* Takes the ids of all ranks, end to end, for those of rows, and moves them to the rows' default owners, unless they are too many */
PETSC_INTERN PetscErrorCode ArrowIdsSpread(MPI_Comm comm, ArrowIds *ids, PetscInt64 *total);
/* The ids of any rows, from their owners */
PETSC_INTERN PetscErrorCode ArrowIdsFetch(PetscLayout rows, const ArrowIds *owned, PetscInt n, const PetscInt row[], ArrowIds *fetched);

/* Numbers the distinct ids of all ranks in ascending order, bytewise for text, and replaces each id by its number. Gives how many
   there are, and the ids of the numbers that this rank owns by default. */
PETSC_INTERN PetscErrorCode ArrowIdsNumber(MPI_Comm comm, ArrowIds *ids, PetscInt64 *total, ArrowIds *owned);

static inline PetscErrorCode ArrowIdsAddNumber(ArrowIds *ids, PetscInt64 number)
{
  PetscFunctionBeginHot;
  if (ids->count == ids->capacity) PetscCall(PetscRealloc((ids->capacity = 2 * ids->count + 256) * sizeof(ArrowId), &ids->id));
  ids->id[ids->count++].number = number;
  PetscFunctionReturn(PETSC_SUCCESS);
}
