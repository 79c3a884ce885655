/* Moving lists of items between ranks during set-up. Products use PetscSF instead, see plan/exchange.h. */
#pragma once

#include "sys/compat.h"
#include <petscsf.h>

/* One all-to-all. Items arrive ordered by sender, and from each sender in their original order. */
typedef struct {
  MPI_Comm     comm;
  PetscInt     nsend, nrecv;
  PetscInt     batches; /* in which ArrowRouteForward() packs and sends the items; the same on all ranks */
  PetscInt    *order;   /* the item that leaves in each position */
  PetscMPIInt *sendCount, *sendStart, *recvCount, *recvStart;
} ArrowRoute;

/* Items with a negative destination stay out */
PETSC_INTERN PetscErrorCode ArrowRouteCreate(MPI_Comm comm, PetscInt n, const PetscMPIInt destination[], ArrowRoute *route);
/* Each item is `stride` integers, and goes to the rank that owns the first of them */
PETSC_INTERN PetscErrorCode ArrowRouteCreateToOwners(PetscLayout layout, PetscInt n, PetscInt stride, const PetscInt items[],
                                                     ArrowRoute *route);
/* `received` is the address of a pointer, which the caller frees */
PETSC_INTERN PetscErrorCode ArrowRouteForward(const ArrowRoute *route, size_t itemSize, const void *items, void *received);
/* Writes the `n` items with these numbers to `packed` */
typedef void ArrowPackFn(const void *context, PetscInt n, const PetscInt numbers[], void *packed);
/* As ArrowRouteForward(), for items that are made only when their batch leaves */
PETSC_INTERN PetscErrorCode ArrowRouteForwardBy(const ArrowRoute *route, size_t itemSize, ArrowPackFn *pack, const void *context,
                                                void *received);
/* As ArrowRouteForward(), for items that already stand in the order of route->order */
PETSC_INTERN PetscErrorCode ArrowRouteForwardPacked(const ArrowRoute *route, size_t itemSize, const void *packed, void *received);
/* Returns one answer for each received item to the place that the item came from */
PETSC_INTERN PetscErrorCode ArrowRouteBackward(const ArrowRoute *route, size_t itemSize, const void *answers, void *items);
PETSC_INTERN PetscErrorCode ArrowRouteDestroy(ArrowRoute *route);

/* Replaces a list of items, as for ArrowRouteCreateToOwners(), by those that this rank owns */
PETSC_INTERN PetscErrorCode ArrowSendToOwners(PetscLayout layout, PetscInt stride, PetscInt *n, PetscInt *items[]);
/* Reads `stride` integers at each of the global indices from a distributed array; asks once for repeated indices */
PETSC_INTERN PetscErrorCode ArrowFetch(PetscLayout layout, PetscInt stride, const PetscInt owned[], PetscInt n, const PetscInt index[],
                                       PetscInt fetched[]);
/* Adds up the weights, or ones if that is NULL, of the items at each global index, in a new array */
PETSC_INTERN PetscErrorCode ArrowSumAtOwners(PetscLayout layout, PetscInt n, const PetscInt index[], const PetscInt weight[],
                                             PetscInt *sums[]);
/* Carries an integer for each local item to the item's new place, in a new array */
PETSC_INTERN PetscErrorCode ArrowCarry(PetscInt m, const PetscInt position[], const PetscInt values[], PetscLayout owners,
                                       PetscInt *carried[]);

/* Rows of k scalars, forward from a star forest's roots to its leaves, or in reverse */
PETSC_INTERN PetscErrorCode ArrowMoveRows(PetscSF sf, PetscInt k, MPI_Op op, ScatterMode mode, const PetscScalar from[], PetscScalar to[]);

/* The part whose range holds an index */
static inline PetscMPIInt ArrowOwner(PetscMPIInt parts, const PetscInt range[], PetscInt index)
{
  PetscMPIInt low = 0;

  while (parts > 1) {
    const PetscMPIInt half = parts / 2;

    low += range[low + half] <= index ? half : 0;
    parts -= half;
  }
  return low;
}

static inline PetscMPIInt ArrowRank(MPI_Comm comm)
{
  PetscMPIInt rank = 0;

  MPI_Comm_rank(comm, &rank);
  return rank;
}

static inline PetscMPIInt ArrowRanks(MPI_Comm comm)
{
  PetscMPIInt size = 1;

  MPI_Comm_size(comm, &size);
  return size;
}

static inline PetscBool ArrowOwns(PetscLayout layout, PetscInt index)
{
  return (PetscBool)(index >= layout->rstart && index < layout->rend);
}

static inline PetscErrorCode ArrowAnyRank(MPI_Comm comm, PetscBool here, PetscBool *anywhere)
{
  PetscMPIInt flag = here ? 1 : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flag, 1, MPI_INT, MPI_MAX, comm));
  *anywhere = (PetscBool)(flag != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In-place reduction of a few counters */
static inline PetscErrorCode ArrowReduce(MPI_Comm comm, MPI_Op op, PetscMPIInt n, PetscInt64 values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, n, MPIU_INT64, op, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a count on each rank: the sum over the lower ranks, and that over all */
static inline PetscErrorCode ArrowPrefixSum(MPI_Comm comm, PetscInt64 mine, PetscInt64 *before, PetscInt64 *total)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&mine, before, 1, MPIU_INT64, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(&mine, total, 1, MPIU_INT64, MPI_SUM, comm));
  *before -= mine;
  PetscFunctionReturn(PETSC_SUCCESS);
}
