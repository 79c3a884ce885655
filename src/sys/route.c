#include "sys/route.h"
#include "sys/numbering.h"

/* A batch holds this many items, unless that would make too many all-to-alls */
enum { BATCH_ITEMS = 1 << 18, MOST_BATCHES = 64 };

PetscErrorCode ArrowRouteCreate(MPI_Comm comm, PetscInt n, const PetscMPIInt destination[], ArrowRoute *route)
{
  PetscMPIInt size, *cursor;
  PetscInt64  nsend = 0, nrecv = 0, largest;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  route->comm = comm;
  PetscCall(PetscCalloc1(4 * (size_t)size, &route->sendCount));
  route->sendStart = route->sendCount + size;
  route->recvCount = route->sendStart + size;
  route->recvStart = route->recvCount + size;
  for (PetscInt i = 0; i < n; i++) {
    if (destination[i] < 0 || ++nsend > PETSC_MPI_INT_MAX) continue;
    route->sendCount[destination[i]]++;
  }
  PetscCallMPI(MPI_Alltoall(route->sendCount, 1, MPI_INT, route->recvCount, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) nrecv += route->recvCount[r];
  largest = PetscMax(nsend, nrecv);
  PetscCall(ArrowReduce(comm, MPI_MAX, 1, &largest));
  PetscCheck(largest <= PETSC_MPI_INT_MAX, comm, PETSC_ERR_SUP,
             "One rank would exchange %" PetscInt64_FMT " items, more than MPI can count; use more ranks", largest);
  for (PetscMPIInt r = 1; r < size; r++) {
    route->sendStart[r] = route->sendStart[r - 1] + route->sendCount[r - 1];
    route->recvStart[r] = route->recvStart[r - 1] + route->recvCount[r - 1];
  }
  route->nsend   = (PetscInt)nsend;
  route->nrecv   = (PetscInt)nrecv;
  route->batches = (PetscInt)PetscMin(largest / BATCH_ITEMS + 1, MOST_BATCHES);
  PetscCall(PetscMalloc1(route->nsend, &route->order));
  PetscCall(PetscMalloc1(size, &cursor));
  PetscCall(PetscArraycpy(cursor, route->sendStart, size));
  for (PetscInt i = 0; i < n; i++) {
    if (destination[i] >= 0) route->order[cursor[destination[i]]++] = i;
  }
  PetscCall(PetscFree(cursor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRouteCreateToOwners(PetscLayout layout, PetscInt n, PetscInt stride, const PetscInt items[], ArrowRoute *route)
{
  PetscMPIInt *owner;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &owner));
  for (PetscInt i = 0; i < n; i++) owner[i] = ArrowOwner(layout->size, layout->range, items[(size_t)i * stride]);
  PetscCall(ArrowRouteCreate(layout->comm, n, owner, route));
  PetscCall(PetscFree(owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The common sizes are spelled out so that they compile to a move instead of a call */
static inline void CopyItem(char *to, const char *from, size_t size)
{
  if (size == 4) memcpy(to, from, 4);
  else if (size == 8) memcpy(to, from, 8);
  else if (size == 16) memcpy(to, from, 16);
  else memcpy(to, from, size);
}

static PetscErrorCode TransferItems(const ArrowRoute *route, PetscBool forward, size_t itemSize, const void *from, void *to)
{
  const PetscMPIInt *const fromCount = forward ? route->sendCount : route->recvCount, *const fromStart =
                                                                                        forward ? route->sendStart : route->recvStart;
  const PetscMPIInt *const toCount = forward ? route->recvCount : route->sendCount, *const toStart =
                                                                                      forward ? route->recvStart : route->sendStart;
  MPI_Datatype item;
  PetscMPIInt  size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(route->comm, &size));
  /* A PETSc without MPI has no MPI_Alltoallv() */
  if (size == 1) {
    if (*fromCount) memcpy((char *)to + *toStart * itemSize, (const char *)from + *fromStart * itemSize, *fromCount * itemSize);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)itemSize, MPI_BYTE, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  PetscCallMPI(MPI_Alltoallv(from, fromCount, fromStart, item, to, toCount, toStart, item, route->comm));
  PetscCallMPI(MPI_Type_free(&item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRouteForwardPacked(const ArrowRoute *route, size_t itemSize, const void *packed, void *received)
{
  char *arrived;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(itemSize * route->nrecv + 1, &arrived));
  PetscCall(TransferItems(route, PETSC_TRUE, itemSize, packed, arrived));
  memcpy(received, &arrived, sizeof(arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A batch takes the same share of the items between each two ranks, so both ends know its bounds */
static PetscMPIInt SelectBatch(PetscInt batch, PetscInt batches, PetscMPIInt count, PetscMPIInt start, PetscMPIInt *first)
{
  const PetscInt64 before = (PetscInt64)count * batch / batches;

  *first = start + (PetscMPIInt)before;
  return (PetscMPIInt)((PetscInt64)count * (batch + 1) / batches - before);
}

PetscErrorCode ArrowRouteForwardBy(const ArrowRoute *route, size_t itemSize, ArrowPackFn *pack, const void *context, void *received)
{
  ArrowRoute  part = {.comm = route->comm};
  PetscMPIInt size;
  char       *packed, *arrived;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(route->comm, &size));
  PetscCall(PetscMalloc1(itemSize * route->nrecv + 1, &arrived));
  PetscCall(PetscMalloc1(itemSize * (route->nsend / route->batches + size), &packed));
  PetscCall(PetscMalloc4(size, &part.sendCount, size, &part.sendStart, size, &part.recvCount, size, &part.recvStart));
  for (PetscInt batch = 0; batch < route->batches; batch++) {
    for (PetscMPIInt r = 0, filled = 0, first; r < size; r++) {
      part.recvCount[r] = SelectBatch(batch, route->batches, route->recvCount[r], route->recvStart[r], &part.recvStart[r]);
      part.sendCount[r] = SelectBatch(batch, route->batches, route->sendCount[r], route->sendStart[r], &first);
      part.sendStart[r] = filled;
      if (part.sendCount[r]) pack(context, part.sendCount[r], route->order + first, packed + itemSize * filled);
      filled += part.sendCount[r];
    }
    PetscCall(TransferItems(&part, PETSC_TRUE, itemSize, packed, arrived));
  }
  memcpy(received, &arrived, sizeof(arrived));
  PetscCall(PetscFree4(part.sendCount, part.sendStart, part.recvCount, part.recvStart));
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *items;
  size_t      itemSize;
} Array;

static void PackFromArray(const void *context, PetscInt n, const PetscInt numbers[], void *packed)
{
  const Array array = *(const Array *)context;

  for (PetscInt t = 0; t < n; t++) CopyItem((char *)packed + array.itemSize * t, array.items + array.itemSize * numbers[t], array.itemSize);
}

PetscErrorCode ArrowRouteForward(const ArrowRoute *route, size_t itemSize, const void *items, void *received)
{
  return ArrowRouteForwardBy(route, itemSize, PackFromArray, &(Array){items, itemSize}, received);
}

PetscErrorCode ArrowRouteBackward(const ArrowRoute *route, size_t itemSize, const void *answers, void *items)
{
  char *packed;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(itemSize * route->nsend + 1, &packed));
  PetscCall(TransferItems(route, PETSC_FALSE, itemSize, answers, packed));
  for (PetscInt t = 0; t < route->nsend; t++) CopyItem((char *)items + itemSize * route->order[t], packed + itemSize * t, itemSize);
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRouteDestroy(ArrowRoute *route)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(route->order));
  PetscCall(PetscFree(route->sendCount));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSendToOwners(PetscLayout layout, PetscInt stride, PetscInt *n, PetscInt *items[])
{
  ArrowRoute route;
  PetscInt  *received;

  PetscFunctionBegin;
  if (layout->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowRouteCreateToOwners(layout, *n, stride, *items, &route));
  PetscCall(ArrowRouteForward(&route, stride * sizeof(PetscInt), *items, &received));
  PetscCall(PetscFree(*items));
  *items = received;
  *n     = route.nrecv;
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFetch(PetscLayout layout, PetscInt stride, const PetscInt owned[], PetscInt n, const PetscInt index[],
                          PetscInt fetched[])
{
  const size_t size = stride * sizeof(PetscInt);

  ArrowRoute route;
  PetscInt   nremote, *remote, *which, *asked, *answers, *replies;

  PetscFunctionBegin;

  PetscCall(PetscMalloc1(n, &which));
  for (PetscInt i = 0; i < n; i++) which[i] = ArrowOwns(layout, index[i]) ? PETSC_MIN_INT : index[i];
  PetscCall(ArrowNumberKeys(n, which, which, &nremote, &remote));
  PetscCall(ArrowRouteCreateToOwners(layout, nremote, 1, remote, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt), remote, &asked));
  PetscCall(PetscMalloc2((size_t)route.nrecv * stride + 1, &answers, (size_t)nremote * stride + 1, &replies));
  for (PetscInt t = 0; t < route.nrecv; t++)
    CopyItem((char *)answers + size * t, (const char *)owned + size * (asked[t] - layout->rstart), size);
  PetscCall(ArrowRouteBackward(&route, size, answers, replies));
  for (PetscInt i = 0; i < n; i++) {
    const char *from = which[i] < 0 ? (const char *)owned + size * (index[i] - layout->rstart) : (const char *)replies + size * which[i];

    CopyItem((char *)fetched + size * i, from, size);
  }
  PetscCall(PetscFree2(answers, replies));
  PetscCall(PetscFree(asked));
  PetscCall(PetscFree(which));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree(remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank first adds up its own, so that an owner hears from it once for each index */
PetscErrorCode ArrowSumAtOwners(PetscLayout layout, PetscInt n, const PetscInt index[], const PetscInt weight[], PetscInt *sums[])
{
  PetscInt *place, *distinct, *pairs, count;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &place));
  PetscCall(ArrowNumberKeys(n, index, place, &count, &distinct));
  PetscCall(PetscCalloc1(2 * (size_t)count + 1, &pairs));
  for (size_t t = 0; t < (size_t)count; t++) pairs[2 * t] = distinct[t];
  for (PetscInt i = 0; i < n; i++) pairs[2 * (size_t)place[i] + 1] += weight ? weight[i] : 1;
  PetscCall(PetscFree(distinct));
  PetscCall(PetscFree(place));
  PetscCall(ArrowSendToOwners(layout, 2, &count, &pairs));
  PetscCall(PetscCalloc1(layout->n + 1, sums));
  for (size_t t = 0; t < (size_t)count; t++) (*sums)[pairs[2 * t] - layout->rstart] += pairs[2 * t + 1];
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCarry(PetscInt m, const PetscInt position[], const PetscInt values[], PetscLayout owners, PetscInt *carried[])
{
  PetscInt *pairs;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * (size_t)m, &pairs));
  for (size_t i = 0; i < (size_t)m; i++) {
    pairs[2 * i]     = position[i];
    pairs[2 * i + 1] = values[i];
  }
  PetscCall(ArrowSendToOwners(owners, 2, &m, &pairs));
  PetscCall(PetscCalloc1(owners->n + 1, carried));
  for (size_t t = 0; t < (size_t)m; t++) (*carried)[pairs[2 * t] - owners->rstart] = pairs[2 * t + 1];
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMoveRows(PetscSF sf, PetscInt k, MPI_Op op, ScatterMode mode, const PetscScalar from[], PetscScalar to[])
{
  MPI_Datatype row = MPIU_SCALAR;

  PetscFunctionBegin;
  if (k > 1) {
    PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)k, MPIU_SCALAR, &row));
    PetscCallMPI(MPI_Type_commit(&row));
  }
  PetscCall(mode == SCATTER_FORWARD ? PetscSFBcastBegin(sf, row, from, to, op) : PetscSFReduceBegin(sf, row, from, to, op));
  PetscCall(mode == SCATTER_FORWARD ? PetscSFBcastEnd(sf, row, from, to, op) : PetscSFReduceEnd(sf, row, from, to, op));
  if (k > 1) PetscCallMPI(MPI_Type_free(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
