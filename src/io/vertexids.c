/* Numbering the ids of an edge list by a sample sort, so that no rank holds them all. */
#include "io/formats.h"
#include "sys/numbering.h"
#include "sys/route.h"
#include <petsc/private/hashmap.h>

#define ArrowHashId(id) ((PetscHash_t)ArrowHash((uint64_t)(id)))
PETSC_HASH_MAP(HMapId, PetscInt64, PetscInt, ArrowHashId, PetscHashEqual, -1)

enum { SAMPLES = 32 };

static int Compare(const void *a, const void *b)
{
  const PetscInt64 x = *(const PetscInt64 *)a, y = *(const PetscInt64 *)b;

  return (x > y) - (x < y);
}

/* How many of the sorted ids are smaller */
static PetscInt CountBelow(PetscInt n, const PetscInt64 sorted[], PetscInt64 id)
{
  PetscInt low = 0;

  while (low < n) {
    const PetscInt middle = low + (n - low) / 2;

    if (sorted[middle] < id) low = middle + 1;
    else n = middle;
  }
  return low;
}

/* Lists the distinct ids, and replaces each of `ends` by its place in that list */
static PetscErrorCode ListDistinct(size_t n, PetscInt64 ends[], PetscInt *count, PetscInt64 *distinct[])
{
  PetscHMapId places;

  PetscFunctionBegin;
  PetscCall(PetscHMapIdCreate(&places));
  PetscCall(PetscMalloc1(n + 1, distinct));
  *count = 0;
  for (size_t t = 0; t < n; t++) {
    PetscInt place;

    PetscCall(PetscHMapIdGet(places, ends[t], &place));
    if (place < 0) {
      place              = (*count)++;
      (*distinct)[place] = ends[t];
      PetscCall(PetscHMapIdSet(places, ends[t], place));
    }
    ends[t] = place;
  }
  PetscCall(PetscHMapIdDestroy(&places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends ids to ranks by ranges that hold about equally many */
static PetscErrorCode RouteByRange(MPI_Comm comm, PetscInt n, const PetscInt64 ids[], ArrowRoute *route)
{
  PetscInt64  mine[SAMPLES], *samples;
  PetscMPIInt size, *to;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc2((size_t)size * SAMPLES, &samples, n, &to));
  for (int t = 0; t < SAMPLES; t++) mine[t] = n ? ids[ArrowHashPair((uint64_t)ids[0], (uint64_t)t) % (uint64_t)n] : INT64_MAX;
  PetscCallMPI(MPI_Allgather(mine, SAMPLES, MPIU_INT64, samples, SAMPLES, MPIU_INT64, comm));
  qsort(samples, (size_t)size * SAMPLES, sizeof(*samples), Compare);
  for (PetscMPIInt r = 1; r < size; r++) samples[r - 1] = samples[(size_t)r * SAMPLES];
  for (PetscInt t = 0; t < n; t++) to[t] = (PetscMPIInt)CountBelow(size - 1, samples, ids[t]);
  PetscCall(ArrowRouteCreate(comm, n, to, route));
  PetscCall(PetscFree2(samples, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the sorted ids, numbered from `first`, to the default owners of those numbers */
static PetscErrorCode DealIds(MPI_Comm comm, PetscInt first, PetscInt n, const PetscInt64 sorted[], ArrowEntries *entries)
{
  PetscLayout layout;
  ArrowRoute  route;
  PetscInt   *numbers;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, entries->rows, 1, &layout));
  PetscCall(PetscMalloc1(n, &numbers));
  for (PetscInt t = 0; t < n; t++) numbers[t] = first + t;
  PetscCall(ArrowRouteCreateToOwners(layout, n, 1, numbers, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt64), sorted, &entries->ids));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree(numbers));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberVertices(ArrowSource *source, size_t n, PetscInt64 ends[], ArrowEntries *entries)
{
  ArrowRoute  route;
  PetscInt64 *distinct, *received, *sorted, mine = 0, through, totals[2] = {0, (PetscInt64)n / 2};
  PetscInt    count = 0;

  PetscFunctionBegin;
  PetscCall(ListDistinct(n, ends, &count, &distinct));
  PetscCall(RouteByRange(source->comm, count, distinct, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(PetscInt64), distinct, &received));
  PetscCall(PetscMalloc1(route.nrecv + 1, &sorted));
  PetscCall(PetscArraycpy(sorted, received, route.nrecv));
  qsort(sorted, route.nrecv, sizeof(*sorted), Compare);
  for (PetscInt t = 0; t < route.nrecv; t++) {
    if (!mine || sorted[t] != sorted[mine - 1]) sorted[mine++] = sorted[t];
  }
  totals[0] = mine;
  PetscCallMPI(MPI_Scan(&mine, &through, 1, MPIU_INT64, MPI_SUM, source->comm));
  PetscCall(ArrowReduce(source->comm, MPI_SUM, 2, totals));
  PetscCall(ArrowSourceCheckSizes(source, 0, totals[0], totals[0], (double)totals[1]));
  if (!source->failed) {
    entries->rows = entries->columns = (PetscInt)totals[0];
    for (PetscInt t = 0; t < route.nrecv; t++) received[t] = through - mine + CountBelow((PetscInt)mine, sorted, received[t]);
    PetscCall(ArrowRouteBackward(&route, sizeof(PetscInt64), received, distinct));
    for (size_t t = 0; t < n; t++) ends[t] = distinct[ends[t]];
    PetscCall(DealIds(source->comm, (PetscInt)(through - mine), (PetscInt)mine, sorted, entries));
  }
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree(sorted));
  PetscCall(PetscFree(received));
  PetscCall(PetscFree(distinct));
  PetscFunctionReturn(PETSC_SUCCESS);
}
