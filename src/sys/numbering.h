/* Numbering and sorting of integers. */
#pragma once

#include "sys/compat.h"
#include "sys/hash.h"

/* A growing list of integers; zero it to start */
typedef struct {
  PetscInt *items;
  size_t    count, capacity;
} ArrowList;

PETSC_INTERN PetscErrorCode ArrowListGrow(ArrowList *list, size_t more);

static inline PetscErrorCode ArrowListAppend(ArrowList *list, size_t n, const PetscInt items[])
{
  PetscFunctionBeginHot;
  if (list->count + n > list->capacity) PetscCall(ArrowListGrow(list, n));
  for (size_t i = 0; i < n; i++) list->items[list->count++] = items[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the distinct keys from 0 in the order of their first appearance, and lists them in a new array. A key of PETSC_MIN_INT is
   passed over and gets -1. `number` may be `key`. */
PETSC_INTERN PetscErrorCode ArrowNumberKeys(PetscInt n, const PetscInt key[], PetscInt number[], PetscInt *count, PetscInt *distinct[]);

/* The stable ascending order of non-negative keys, in linear time whatever their pattern: PETSc's sorts are quicksorts */
PETSC_INTERN PetscErrorCode ArrowSortOrder(PetscInt n, const PetscInt key[], PetscInt order[]);

/* Lays the items of all ranks end to end by ascending key, ties in global order, and gives each its offset. An item is as long as
   its `length`, or 1 if that is NULL. Every rank sees all distinct keys, so this suits degrees, sizes and part numbers. */
PETSC_INTERN PetscErrorCode ArrowOffsetsByKey(MPI_Comm comm, PetscInt n, const PetscInt key[], const PetscInt length[], PetscInt offset[]);

/* Turns counts in start[1..n] into offsets, with start[0] = 0 */
static inline void ArrowCountsToStarts(PetscInt n, PetscInt start[])
{
  start[0] = 0;
  for (PetscInt i = 0; i < n; i++) start[i + 1] += start[i];
}

/* Undoes the advance of start[i]++ used as a cursor while filling */
static inline void ArrowRewindStarts(PetscInt n, PetscInt start[])
{
  for (PetscInt i = n; i > 0; i--) start[i] = start[i - 1];
  start[0] = 0;
}
