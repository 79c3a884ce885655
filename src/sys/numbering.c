#include "sys/numbering.h"

PetscErrorCode ArrowListGrow(ArrowList *list, size_t more)
{
  PetscFunctionBegin;
  list->capacity = 2 * (list->count + more) + 64;
  PetscCall(PetscRealloc(list->capacity * sizeof(PetscInt), &list->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberingCreate(ArrowNumbering *numbering)
{
  PetscFunctionBegin;
  numbering->count    = 0;
  numbering->capacity = 64;
  PetscCall(PetscMalloc1(numbering->capacity, &numbering->keys));
  PetscCall(PetscHMapICreate(&numbering->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberingAdd(ArrowNumbering *numbering, PetscInt key, PetscInt *number)
{
  PetscHashIter where;
  PetscBool     missing;

  PetscFunctionBeginHot;
  PetscCall(PetscHMapIPut(numbering->map, key, &where, &missing));
  if (missing) {
    if (numbering->count == numbering->capacity) {
      numbering->capacity = PetscIntMultTruncate(numbering->capacity, 2);
      PetscCall(PetscRealloc(numbering->capacity * sizeof(PetscInt), &numbering->keys));
    }
    numbering->keys[numbering->count] = key;
    PetscCall(PetscHMapIIterSet(numbering->map, where, numbering->count++));
  }
  PetscCall(PetscHMapIIterGet(numbering->map, where, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberingDestroy(ArrowNumbering *numbering)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapIDestroy(&numbering->map));
  PetscCall(PetscFree(numbering->keys));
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
static PetscErrorCode GatherKeys(MPI_Comm comm, const ArrowNumbering *mine, PetscInt *n, PetscInt *keys[])
{
  PetscMPIInt size, count, *counts, *starts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMPIIntCast(mine->count, &count));
  PetscCall(PetscMalloc2(size, &counts, size, &starts));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, comm));
  *n = 0;
  for (PetscMPIInt r = 0; r < size; r++) {
    PetscCall(PetscMPIIntCast(*n, &starts[r]));
    *n += counts[r];
  }
  PetscCall(PetscMalloc1(*n + 1, keys));
  PetscCallMPI(MPI_Allgatherv(mine->keys, count, MPIU_INT, *keys, counts, starts, MPIU_INT, comm));
  PetscCall(PetscSortRemoveDupsInt(n, *keys));
  PetscCall(PetscFree2(counts, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOffsetsByKey(MPI_Comm comm, PetscInt n, const PetscInt key[], const PetscInt length[], PetscInt offset[])
{
  ArrowNumbering distinct;
  PetscInt       nkeys, *keys, *place, *mine, *all, *cursor, before = 0;

  PetscFunctionBegin;
  PetscCall(ArrowNumberingCreate(&distinct));
  for (PetscInt i = 0; i < n; i++) {
    if (i && key[i] == key[i - 1]) offset[i] = offset[i - 1];
    else PetscCall(ArrowNumberingAdd(&distinct, key[i], &offset[i]));
  }
  PetscCall(GatherKeys(comm, &distinct, &nkeys, &keys));
  PetscCall(PetscCalloc4(distinct.count, &place, nkeys + 1, &mine, nkeys + 1, &all, nkeys + 1, &cursor));
  for (PetscInt d = 0; d < distinct.count; d++) PetscCall(PetscFindInt(distinct.keys[d], nkeys, keys, &place[d]));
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
  PetscCall(ArrowNumberingDestroy(&distinct));
  PetscFunctionReturn(PETSC_SUCCESS);
}
