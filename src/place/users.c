/* Which parts use each dense row, and by which hops it reaches them. */
#include "place/placement.h"
#include <petsc/private/hashsetij.h>

/* A relay passes a row to this many others; trees start where one would have more than two full levels' worth to serve */
enum { FAN_OUT = 4, TREE_USERS = 2 * FAN_OUT };

ArrowHop ArrowUsersHop(const ArrowUsers *users, PetscInt item, PetscInt t, ArrowRelaying relaying)
{
  const PetscInt *user = users->user + users->start[item], n = users->start[item + 1] - users->start[item];
  const PetscInt  roots = relaying == ARROW_RELAY_ALL ? 1 : FAN_OUT;
  ArrowHop        hop   = {users->owner[item], (PetscMPIInt)user[t], 0};

  if (relaying == ARROW_RELAY_NONE || (relaying == ARROW_RELAY_MANY_USERS && n <= TREE_USERS)) return hop;
  /* Each row turns the list by its own amount, so that every part relays its share */
  const PetscInt turn = (PetscInt)(ArrowHash((uint64_t)users->first[item]) % (uint64_t)n), node = (t + n - turn) % n;

  if (node >= roots) hop.from = (PetscMPIInt)user[((node - roots) / FAN_OUT + turn) % n];
  for (PetscInt above = node; above >= roots; above = (above - roots) / FAN_OUT) hop.round++;
  return hop;
}

static PetscErrorCode UsersAllocate(PetscInt items, PetscInt count, ArrowUsers *users)
{
  PetscFunctionBegin;
  users->n = 0;
  PetscCall(PetscMalloc5(items, &users->first, items, &users->length, items, &users->owner, items + 1, &users->start, count, &users->user));
  users->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AppendItem(ArrowUsers *users, PetscInt first, PetscInt length, PetscMPIInt owner, PetscInt count)
{
  if (!count) return;
  users->first[users->n]     = first;
  users->length[users->n]    = length;
  users->owner[users->n]     = owner;
  users->start[users->n + 1] = users->start[users->n] + count;
  users->n++;
}

/* 1.5D: a tile of X goes to its whole grid column, and a tile of Y comes from its whole grid row */
static PetscErrorCode ListUsersOfTiles(const ArrowPlacement *placement, int side, PetscLayout layout, const PetscInt range[],
                                       ArrowUsers *users)
{
  const PetscMPIInt p = placement->parts.count, c = placement->replication, count = side == ARROW_SIDE_X ? p / c : c;
  PetscInt          held = 0;

  PetscFunctionBegin;
  for (PetscMPIInt q = 0; q < p; q++) held += range[q] < range[q + 1] && ArrowOwns(layout, range[q]);
  PetscCall(UsersAllocate(held, held * count, users));
  for (PetscMPIInt q = 0; q < p; q++) {
    PetscInt n = 0;

    if (range[q] == range[q + 1] || !ArrowOwns(layout, range[q])) continue;
    for (PetscMPIInt t = 0; t < count; t++) {
      const PetscMPIInt user = side == ARROW_SIDE_X ? t * c + ArrowGridColumn(placement, q) : ArrowGridRow(placement, q) * c + t;

      if (user != q) users->user[users->start[users->n] + n++] = user;
    }
    AppendItem(users, range[q], range[q + 1] - range[q], q, n);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Distinct (global row, user) pairs among the local entries */
static PetscErrorCode ListUses(const ArrowPlacement *placement, int side, ArrowList *pairs)
{
  const ArrowPattern p     = placement->pattern;
  const PetscMPIInt *owner = side == ARROW_SIDE_X ? placement->colPart : placement->rowPart;
  PetscMPIInt       *firstUser; /* plus 1; most rows have one user here, which spares them the hash set */
  PetscHSetIJ        others;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(side == ARROW_SIDE_X ? p->n + p->nghost : p->m, &firstUser));
  PetscCall(PetscHSetIJCreate(&others));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscInt    at    = side == ARROW_SIDE_X ? p->slot[e] : i;
      const PetscMPIInt user  = placement->place[e];
      PetscBool         isNew = PETSC_TRUE;

      if (user == owner[at] || user + 1 == firstUser[at]) continue;
      if (!firstUser[at]) firstUser[at] = user + 1;
      else PetscCall(PetscHSetIJQueryAdd(others, (PetscHashIJKey){at, user}, &isNew));
      if (isNew)
        PetscCall(ArrowListAppend(pairs, 2, (PetscInt[]){side == ARROW_SIDE_X ? ArrowPatternColumn(p, at) : p->rows->rstart + i, user}));
    }
  }
  for (PetscInt t = 0; t < placement->handed.count && side == ARROW_SIDE_Y; t++) {
    const ArrowStretch stretch = placement->handed.stretches[t];

    PetscCall(ArrowListAppend(pairs, 2, (PetscInt[]){p->rows->rstart + stretch.row, stretch.owner}));
  }
  PetscCall(PetscHSetIJDestroy(&others));
  PetscCall(PetscFree(firstUser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListUsersOfRows(const ArrowPlacement *placement, int side, PetscLayout layout, const PetscInt range[],
                                      ArrowUsers *users)
{
  ArrowList pairs = {0};
  PetscInt  n, items = 0, *start, *user;

  PetscFunctionBegin;
  PetscCall(ListUses(placement, side, &pairs));
  n = (PetscInt)(pairs.count / 2);
  PetscCall(ArrowSendToOwners(layout, 2, &n, &pairs.items));
  PetscCall(PetscCalloc2(layout->n + 1, &start, n, &user));
  for (size_t t = 0; t < (size_t)n; t++) items += !start[pairs.items[2 * t] - layout->rstart + 1]++;
  ArrowCountsToStarts(layout->n, start);
  for (size_t t = 0; t < (size_t)n; t++) user[start[pairs.items[2 * t] - layout->rstart]++] = pairs.items[2 * t + 1];
  ArrowRewindStarts(layout->n, start);
  PetscCall(UsersAllocate(items, n, users));
  for (PetscInt i = 0; i < layout->n; i++) {
    PetscInt count = start[i + 1] - start[i];

    if (!count) continue;
    if (count > 1) PetscCall(PetscSortRemoveDupsInt(&count, user + start[i]));
    for (PetscInt t = 0; t < count; t++) users->user[users->start[users->n] + t] = user[start[i] + t];
    AppendItem(users, layout->rstart + i, 1, ArrowOwner(placement->parts.count, range, layout->rstart + i), count);
  }
  PetscCall(PetscFree2(start, user));
  PetscCall(PetscFree(pairs.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUsersCreate(const ArrowPlacement *placement, int side, ArrowUsers *users)
{
  const PetscLayout layout = side == ARROW_SIDE_X ? placement->pattern->cols : placement->pattern->rows;
  const PetscInt   *range  = side == ARROW_SIDE_X ? placement->parts.cols : placement->parts.rows;

  PetscFunctionBegin;
  if (placement->replication) PetscCall(ListUsersOfTiles(placement, side, layout, range, users));
  else PetscCall(ListUsersOfRows(placement, side, layout, range, users));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUsersDestroy(ArrowUsers *users)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(users->first, users->length, users->owner, users->start, users->user));
  PetscFunctionReturn(PETSC_SUCCESS);
}
