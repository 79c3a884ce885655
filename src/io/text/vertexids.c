/* Numbering vertex ids by a sample sort, so that no rank holds them all. */
#include "io/text/ids.h"
#include "sys/numbering.h"
#include <petsc/private/hashmap.h>

#define ArrowHashId(id) ((PetscHash_t)ArrowHash((uint64_t)(id)))
PETSC_HASH_MAP(HMapId, PetscInt64, PetscInt, ArrowHashId, PetscHashEqual, -1)
PETSC_HASH_MAP(HMapName, kh_cstr_t, PetscInt, kh_str_hash_func, kh_str_hash_equal, -1)

enum { SAMPLES = 32, SAMPLE_LENGTH = 128 };

typedef int Comparison(const void *, const void *);

static int CompareNumbers(const void *a, const void *b)
{
  const PetscInt64 x = ((const ArrowId *)a)->number, y = ((const ArrowId *)b)->number;

  return (x > y) - (x < y);
}

static int CompareNames(const void *a, const void *b)
{
  return strcmp(((const ArrowId *)a)->name, ((const ArrowId *)b)->name);
}

static Comparison *ComparisonOf(const ArrowIds *ids)
{
  return ids->isText ? CompareNames : CompareNumbers;
}

/* How many of the sorted ids are smaller */
static PetscInt CountBelow(PetscBool isText, PetscInt n, const ArrowId sorted[], ArrowId id)
{
  PetscInt low = 0;

  while (low < n) {
    const PetscInt middle = low + (n - low) / 2;

    if (isText ? strcmp(sorted[middle].name, id.name) < 0 : sorted[middle].number < id.number) low = middle + 1;
    else n = middle;
  }
  return low;
}

/* Lists the distinct ids, and replaces each id by its place in that list */
static PetscErrorCode ListDistinct(ArrowIds *ids, ArrowIds *distinct)
{
  PetscHMapId   numbers;
  PetscHMapName names;

  PetscFunctionBegin;
  *distinct = (ArrowIds){.isText = ids->isText};
  PetscCall(PetscHMapIdCreate(&numbers));
  PetscCall(PetscHMapNameCreate(&names));
  for (size_t t = 0; t < ids->count; t++) {
    const ArrowId id = ids->id[t];
    PetscInt      place;

    PetscCall(ids->isText ? PetscHMapNameGet(names, id.name, &place) : PetscHMapIdGet(numbers, id.number, &place));
    if (place < 0) {
      place = (PetscInt)distinct->count;
      PetscCall(ArrowIdsAddCopy(distinct, ids, t));
      PetscCall(ids->isText ? PetscHMapNameSet(names, id.name, place) : PetscHMapIdSet(numbers, id.number, place));
    }
    ids->id[t].number = place;
  }
  ids->isText = PETSC_FALSE;
  PetscCall(PetscHMapNameDestroy(&names));
  PetscCall(PetscHMapIdDestroy(&numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assigns ids to ranks by ranges that hold about equally many. The start of a name does as a bound. */
static PetscErrorCode ChooseRanks(MPI_Comm comm, const ArrowIds *ids, PetscMPIInt to[])
{
  const int         length                        = ids->isText ? SAMPLE_LENGTH : (int)sizeof(ArrowId);
  char              mine[SAMPLES * SAMPLE_LENGTH] = {0}, *all;
  ArrowId          *bounds;
  const PetscMPIInt size    = ArrowRanks(comm);
  const size_t      samples = (size_t)size * SAMPLES;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(samples, &bounds, samples * length, &all));
  for (size_t t = 0; t < SAMPLES && ids->count; t++) {
    const ArrowId *const id = &ids->id[ArrowHashPair(ids->count, t) % ids->count];

    memcpy(mine + t * length, ids->isText ? (const void *)id->name : id, ids->isText ? strnlen(id->name, SAMPLE_LENGTH - 1) : sizeof(*id));
  }
  PetscCallMPI(MPI_Allgather(mine, SAMPLES * length, MPI_CHAR, all, SAMPLES * length, MPI_CHAR, comm));
  for (size_t t = 0; t < samples; t++) {
    if (ids->isText) bounds[t].name = all + t * length;
    else memcpy(&bounds[t], all + t * length, sizeof(ArrowId));
  }
  qsort(bounds, samples, sizeof(ArrowId), ComparisonOf(ids));
  for (PetscMPIInt r = 1; r < size; r++) bounds[r - 1] = bounds[(size_t)r * SAMPLES];
  for (size_t t = 0; t < ids->count; t++) to[t] = (PetscMPIInt)CountBelow(ids->isText, size - 1, bounds, ids->id[t]);
  PetscCall(PetscFree2(bounds, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves each id once, in ascending order, and gives each of those that were there its place */
static PetscErrorCode SortAndPlace(ArrowIds *ids, PetscInt64 place[])
{
  Comparison *const compare = ComparisonOf(ids);
  const size_t      n       = ids->count;
  ArrowId          *given;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &given));
  PetscCall(PetscArraycpy(given, ids->id, n));
  qsort(ids->id, n, sizeof(ArrowId), compare);
  ids->count = 1;
  for (size_t t = 1; t < n; t++) {
    if (compare(&ids->id[t], &ids->id[ids->count - 1])) ids->id[ids->count++] = ids->id[t];
  }
  for (size_t t = 0; t < n; t++) place[t] = CountBelow(ids->isText, (PetscInt)ids->count, ids->id, given[t]);
  PetscCall(PetscFree(given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsSpread(MPI_Comm comm, ArrowIds *sorted, PetscInt64 *total)
{
  PetscLayout layout;
  PetscInt64  first;
  PetscInt   *row;

  PetscFunctionBegin;
  PetscCall(ArrowPrefixSum(comm, (PetscInt64)sorted->count, &first, total));
  if (*total >= PETSC_MAX_INT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, (PetscInt)*total, 1, &layout));
  PetscCall(PetscMalloc1(sorted->count, &row));
  for (size_t t = 0; t < sorted->count; t++) row[t] = (PetscInt)first + (PetscInt)t;
  PetscCall(ArrowIdsMove(layout, row, sorted));
  PetscCall(PetscFree(row));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsNumber(MPI_Comm comm, ArrowIds *ids, PetscInt64 *total, ArrowIds *owned)
{
  ArrowIds     distinct;
  ArrowRoute   route;
  PetscMPIInt *to;
  PetscInt64  *place, *number, first;

  PetscFunctionBegin;
  PetscCall(ListDistinct(ids, &distinct));
  PetscCall(PetscMalloc2(distinct.count + 1, &number, distinct.count, &to));
  PetscCall(ChooseRanks(comm, &distinct, to));
  PetscCall(ArrowIdsSend(comm, &distinct, to, &route, owned));
  PetscCall(ArrowIdsDestroy(&distinct));

  PetscCall(PetscCalloc1(route.nrecv + 1, &place));
  PetscCall(SortAndPlace(owned, place));
  PetscCall(ArrowPrefixSum(comm, (PetscInt64)owned->count, &first, total));
  for (PetscInt t = 0; t < route.nrecv; t++) place[t] += first;
  PetscCall(ArrowRouteBackward(&route, sizeof(PetscInt64), place, number));
  for (size_t t = 0; t < ids->count; t++) ids->id[t].number = number[ids->id[t].number];
  PetscCall(ArrowIdsSpread(comm, owned, total));
  PetscCall(PetscFree(place));
  PetscCall(PetscFree2(number, to));
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}
