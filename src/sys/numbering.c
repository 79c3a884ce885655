#include "sys/numbering.h"

PetscErrorCode ArrowListGrow(ArrowList *list, size_t more)
{
  PetscFunctionBegin;
  list->capacity = 2 * (list->count + more) + 64;
  PetscCall(PetscRealloc(list->capacity * sizeof(PetscInt), &list->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An open-addressed table, since PetscHMapI misses the cache three times a key and cannot be prefetched; set-up spent most time there */
typedef struct {
  PetscInt key, number; /* plus 1; 0 while the place is free */
} Place;

typedef struct {
  Place *places;
  int    bits;
} Table;

static inline size_t HomeOf(Table table, PetscInt key)
{
  return (size_t)(ArrowHash((uint64_t)key) >> (64 - table.bits));
}

static inline Place *Find(Table table, PetscInt key)
{
  size_t at = HomeOf(table, key);

  while (table.places[at].number && table.places[at].key != key) at = (at + 1) & (((size_t)1 << table.bits) - 1);
  return &table.places[at];
}

/* Homes keep their order, so this runs through both tables once */
static PetscErrorCode Enlarge(Table *table)
{
  const Table old = *table;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)1 << ++table->bits, &table->places));
  for (size_t at = 0; old.places && at < (size_t)1 << old.bits; at++) {
    if (old.places[at].number) *Find(*table, old.places[at].key) = old.places[at];
  }
  Place *spent = old.places;

  PetscCall(PetscFree(spent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keys that lie close together, such as a hub's neighbours, need no hashing */
static PetscErrorCode NumberCloseKeys(PetscInt n, const PetscInt key[], PetscInt lowest, size_t span, PetscInt number[], PetscInt *count,
                                      PetscInt *distinct[])
{
  PetscInt *numberOf; /* plus 1 */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(span, &numberOf));
  PetscCall(PetscMalloc1(PetscMin(span, (size_t)n), distinct));
  *count = 0;
  for (PetscInt t = 0; t < n; t++) {
    const PetscInt k = key[t];

    if (k != PETSC_MIN_INT && !numberOf[k - lowest]) {
      (*distinct)[*count]  = k;
      numberOf[k - lowest] = ++*count;
    }
    number[t] = k == PETSC_MIN_INT ? -1 : numberOf[k - lowest] - 1;
  }
  PetscCall(PetscFree(numberOf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberKeys(PetscInt n, const PetscInt key[], PetscInt number[], PetscInt *count, PetscInt *distinct[])
{
  enum { AHEAD = 24 };
  Table     table  = {NULL, 5};
  ArrowList found  = {0};
  PetscInt  lowest = PETSC_MAX_INT, highest = PETSC_MIN_INT, present = 0;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < n; t++) {
    lowest  = PetscMin(lowest, key[t] == PETSC_MIN_INT ? PETSC_MAX_INT : key[t]);
    highest = PetscMax(highest, key[t]);
    present += key[t] != PETSC_MIN_INT;
  }
  if (present && (double)highest - (double)lowest < PetscMin(2.0 * (double)present, PETSC_MAX_INT / 2.0))
    PetscFunctionReturn(NumberCloseKeys(n, key, lowest, (size_t)(highest - lowest) + 1, number, count, distinct));
  PetscCall(Enlarge(&table));
  PetscCall(ArrowListGrow(&found, 1));
  for (PetscInt t = 0; t < n; t++) {
    const PetscInt k = key[t];

    if (t < n - AHEAD && key[t + AHEAD] != PETSC_MIN_INT) __builtin_prefetch(&table.places[HomeOf(table, key[t + AHEAD])]);
    number[t] = -1;
    if (k == PETSC_MIN_INT) continue;
    Place *const place = Find(table, k);

    if (!place->number) {
      PetscCall(ArrowListAppend(&found, 1, &k));
      *place = (Place){k, (PetscInt)found.count};
    }
    number[t] = place->number - 1;
    if (found.count >> (table.bits - 1)) PetscCall(Enlarge(&table));
  }
  *count    = (PetscInt)found.count;
  *distinct = found.items;
  PetscCall(PetscFree(table.places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InsertionOrder(PetscInt n, const PetscInt key[], PetscInt order[])
{
  for (PetscInt i = 0; i < n; i++) {
    PetscInt at = i;

    for (; at > 0 && key[order[at - 1]] > key[i]; at--) order[at] = order[at - 1];
    order[at] = i;
  }
}

PetscErrorCode ArrowSortOrder(PetscInt n, const PetscInt key[], PetscInt order[])
{
  enum { BITS = 8, DIGITS = 1 << BITS, SHORT = 48 };
  PetscInt largest = 0, *spare, *from = order, *to;

  PetscFunctionBeginHot;
  if (n <= SHORT) {
    InsertionOrder(n, key, order);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(n, &spare));
  to = spare;
  for (PetscInt i = 0; i < n; i++) {
    largest  = PetscMax(largest, key[i]);
    order[i] = i;
  }
  for (int shift = 0; largest; largest >>= BITS, shift += BITS) {
    PetscInt start[DIGITS + 1] = {0}, *const filled = to;

    for (PetscInt i = 0; i < n; i++) start[((key[i] >> shift) & (DIGITS - 1)) + 1]++;
    ArrowCountsToStarts(DIGITS, start);
    for (PetscInt i = 0; i < n; i++) to[start[(key[from[i]] >> shift) & (DIGITS - 1)]++] = from[i];
    to   = from;
    from = filled;
  }
  if (from != order) PetscCall(PetscArraycpy(order, from, n));
  PetscCall(PetscFree(spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sorted union of every rank's keys */
static PetscErrorCode GatherKeys(MPI_Comm comm, PetscInt nmine, const PetscInt mine[], PetscInt *n, PetscInt *keys[])
{
  PetscMPIInt size, count, *counts, *starts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMPIIntCast(nmine, &count));
  PetscCall(PetscMalloc2(size, &counts, size, &starts));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, comm));
  *n = 0;
  for (PetscMPIInt r = 0; r < size; r++) {
    PetscCall(PetscMPIIntCast(*n, &starts[r]));
    *n += counts[r];
  }
  PetscCall(PetscMalloc1(*n + 1, keys));
  PetscCallMPI(MPI_Allgatherv(mine, count, MPIU_INT, *keys, counts, starts, MPIU_INT, comm));
  PetscCall(PetscSortRemoveDupsInt(n, *keys));
  PetscCall(PetscFree2(counts, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOffsetsByKey(MPI_Comm comm, PetscInt n, const PetscInt key[], const PetscInt length[], PetscInt offset[])
{
  PetscInt ndistinct, *distinct, nkeys, *keys, *place, *mine, *all, *cursor, before = 0;

  PetscFunctionBegin;
  PetscCall(ArrowNumberKeys(n, key, offset, &ndistinct, &distinct));
  PetscCall(GatherKeys(comm, ndistinct, distinct, &nkeys, &keys));
  PetscCall(PetscCalloc4(ndistinct, &place, nkeys + 1, &mine, nkeys + 1, &all, nkeys + 1, &cursor));
  for (PetscInt d = 0; d < ndistinct; d++) PetscCall(PetscFindInt(distinct[d], nkeys, keys, &place[d]));
  for (PetscInt i = 0; i < n; i++) mine[place[offset[i]]] += length ? length[i] : 1;
  PetscCallMPI(MPI_Allreduce(mine, all, (PetscMPIInt)nkeys, MPIU_INT, MPI_SUM, comm));
  PetscCallMPI(MPI_Scan(mine, cursor, (PetscMPIInt)nkeys, MPIU_INT, MPI_SUM, comm));
  for (PetscInt d = 0; d < nkeys; d++) {
    cursor[d] += before - mine[d];
    before += all[d];
  }
  for (PetscInt i = 0; i < n; i++) {
    PetscInt *const next = &cursor[place[offset[i]]];

    offset[i] = *next;
    *next += length ? length[i] : 1;
  }
  PetscCall(PetscFree4(place, mine, all, cursor));
  PetscCall(PetscFree(keys));
  PetscCall(PetscFree(distinct));
  PetscFunctionReturn(PETSC_SUCCESS);
}
