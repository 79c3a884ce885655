/* The cost of a placement. It counts the very hops from which the plan builds its messages. */
#include "place/placement.h"
#include <petsc/private/hashsetij.h>

/* Relaying adds rounds of latency, so it must relieve the busiest part by this much */
static const double TREE_GAIN = 0.95;

static PetscInt64 Largest(PetscMPIInt n, const PetscInt64 values[], PetscInt64 *total)
{
  PetscInt64 largest = 0;

  *total = 0;
  for (PetscMPIInt q = 0; q < n; q++) {
    largest = PetscMax(largest, values[q]);
    *total += values[q];
  }
  return largest;
}

/* Hops with the same side, round and ends share a message, whichever ranks know of them */
static PetscErrorCode CountMessages(MPI_Comm comm, PetscMPIInt parts, PetscHSetIJ links, PetscInt64 messages[])
{
  PetscLayout     senders;
  PetscHashIJKey *keys;
  PetscInt        n, copied = 0, *pairs;

  PetscFunctionBegin;
  PetscCall(PetscHSetIJGetSize(links, &n));
  PetscCall(PetscMalloc1(n, &keys));
  if (n) PetscCall(PetscHSetIJGetElems(links, &copied, keys));
  pairs = (PetscInt *)keys;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, parts, 1, &senders));
  PetscCall(ArrowSendToOwners(senders, 2, &n, &pairs));
  PetscCall(PetscHSetIJClear(links));
  for (size_t t = 0; t < (size_t)n; t++) {
    PetscBool isNew;

    PetscCall(PetscHSetIJQueryAdd(links, (PetscHashIJKey){pairs[2 * t], pairs[2 * t + 1]}, &isNew));
    messages[pairs[2 * t]] += isNew;
    messages[pairs[2 * t + 1] % parts] += isNew;
  }
  PetscCall(PetscFree(pairs));
  PetscCall(PetscLayoutDestroy(&senders));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountHops(const ArrowPlacement *placement, ArrowTraffic *traffic)
{
  const PetscMPIInt p    = placement->parts.count;
  const MPI_Comm    comm = placement->pattern->comm;
  PetscInt64       *rows, rounds = 1, total;
  PetscHSetIJ       links;
  PetscHashIJKey    last = {-1, -1};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(2 * (size_t)p, &rows));
  PetscCall(PetscHSetIJCreate(&links));
  for (int side = 0; side < ARROW_SIDES; side++) {
    const ArrowUsers *users = &traffic->users[side];

    for (PetscInt item = 0; item < users->n; item++) {
      for (PetscInt t = 0; t < users->start[item + 1] - users->start[item]; t++) {
        const ArrowHop       hop  = ArrowUsersHop(users, item, t, traffic->relaying);
        const PetscHashIJKey link = {hop.from, (hop.round * ARROW_SIDES + side) * p + hop.to};

        rows[hop.from] += users->length[item];
        rows[hop.to] += users->length[item];
        rounds = PetscMax(rounds, hop.round + 1);
        if (link.i != last.i || link.j != last.j) PetscCall(PetscHSetIJAdd(links, link));
        last = link;
      }
    }
  }
  PetscCall(CountMessages(comm, p, links, rows + p));
  PetscCall(ArrowReduce(comm, MPI_SUM, 2 * p, rows));
  PetscCall(ArrowReduce(comm, MPI_MAX, 1, &rounds));
  traffic->rounds            = (PetscInt)rounds;
  traffic->cost.messages     = Largest(p, rows + p, &total);
  traffic->cost.traffic      = Largest(p, rows, &total);
  traffic->cost.totalTraffic = total / 2;
  PetscCall(PetscHSetIJDestroy(&links));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountWork(const ArrowPlacement *placement, MatArrowCost *cost)
{
  const ArrowParts parts = placement->parts;
  PetscInt64      *work, total, most;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(parts.count, &work));
  PetscCall(ArrowPlacementWork(placement, work));
  cost->work    = Largest(parts.count, work, &total);
  cost->balance = ArrowOverMean(cost->work, total, parts.count);
  for (PetscMPIInt q = 0; q < parts.count; q++) work[q] = parts.rows[q + 1] - parts.rows[q];
  most             = Largest(parts.count, work, &total);
  cost->rowBalance = ArrowOverMean(most, total, parts.count);
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where entries have moved, each product carries a reduction of one integer (state/watch.c), counted as by recursive doubling */
static PetscErrorCode CountVote(const ArrowPlacement *placement, MatArrowCost *cost)
{
  const ArrowPattern p        = placement->pattern;
  PetscBool          anyMoves = (PetscBool)(placement->handed.count > 0);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->m && !anyMoves; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++)
      anyMoves = (PetscBool)(anyMoves || placement->place[e] != placement->rowPart[i]);
  }
  PetscCall(ArrowAnyRank(p->comm, anyMoves, &anyMoves));
  for (PetscInt64 reach = 1; reach < placement->parts.count && anyMoves; reach *= 2) cost->messages += 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTrafficCreate(const ArrowPlacement *placement, PetscBool allowTrees, ArrowTraffic *traffic)
{
  const PetscBool     mayRelay = (PetscBool)(allowTrees && !placement->replication && placement->parts.count > 2);
  const ArrowRelaying most     = placement->hasFullHead ? ARROW_RELAY_ALL : ARROW_RELAY_MANY_USERS;

  PetscFunctionBegin;
  for (int side = 0; side < ARROW_SIDES; side++) PetscCall(ArrowUsersCreate(placement, side, &traffic->users[side]));
  PetscCall(CountWork(placement, &traffic->cost));
  traffic->relaying = ARROW_RELAY_NONE;
  PetscCall(CountHops(placement, traffic));
  for (ArrowRelaying relaying = ARROW_RELAY_MANY_USERS; mayRelay && relaying <= most; relaying++) {
    ArrowTraffic relayed = *traffic;

    relayed.relaying = relaying;
    PetscCall(CountHops(placement, &relayed));
    if ((double)relayed.cost.traffic < TREE_GAIN * (double)traffic->cost.traffic) *traffic = relayed;
  }
  PetscCall(CountVote(placement, &traffic->cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Partial rows wait for the rows of X if those are relayed, or if some entry is multiplied away from both its owners */
static PetscErrorCode IsStaged(const ArrowPlacement *placement, const ArrowTraffic *traffic, PetscBool *isStaged)
{
  const ArrowPattern p = placement->pattern;

  PetscFunctionBegin;
  *isStaged = (PetscBool)(traffic->rounds > 1);
  for (PetscInt i = 0; i < p->m && !*isStaged; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (placement->place[e] != placement->rowPart[i] && placement->place[e] != placement->colPart[p->slot[e]]) *isStaged = PETSC_TRUE;
    }
  }
  PetscCall(ArrowAnyRank(p->comm, *isStaged, isStaged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A link carries both directions at once. The phases of a product follow one another, and each lasts as long as its busiest link takes. */
PetscErrorCode ArrowTrafficBetweenNodes(const ArrowPlacement *placement, const ArrowTraffic *traffic, PetscMPIInt partsOnNode,
                                        MatArrowLinkCost *cost)
{
  enum { OUT, IN, WAYS };
  const size_t nodes = 1 + (placement->parts.count - 1) / partsOnNode, phases = (size_t)ARROW_SIDES * traffic->rounds;
  PetscInt64  *rows, *ofNode, total;
  PetscBool    isStaged = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(IsStaged(placement, traffic, &isStaged));
  PetscCall(PetscCalloc2(phases * nodes * WAYS, &rows, nodes, &ofNode));
  for (int side = 0; side < ARROW_SIDES; side++) {
    const ArrowUsers *users = &traffic->users[side];

    for (PetscInt item = 0; item < users->n; item++) {
      for (PetscInt t = 0; t < users->start[item + 1] - users->start[item]; t++) {
        const ArrowHop    hop  = ArrowUsersHop(users, item, t, traffic->relaying);
        const size_t      near = hop.from / partsOnNode, far = hop.to / partsOnNode;
        PetscInt64 *const link = rows + (isStaged ? (size_t)side * traffic->rounds + hop.round : 0) * nodes * WAYS;

        if (near == far) continue;
        /* Partial rows go the other way */
        link[near * WAYS + (side == ARROW_SIDE_X ? OUT : IN)] += users->length[item];
        link[far * WAYS + (side == ARROW_SIDE_X ? IN : OUT)] += users->length[item];
      }
    }
  }
  PetscCall(ArrowReduce(placement->pattern->comm, MPI_SUM, (PetscMPIInt)(phases * nodes * WAYS), rows));
  for (size_t t = 0; t < phases * nodes * WAYS; t++) ofNode[t / WAYS % nodes] += rows[t];
  *cost = (MatArrowLinkCost){.traffic = Largest((PetscMPIInt)nodes, ofNode, &total)};
  for (size_t phase = 0; phase < phases; phase++) cost->inTurn += Largest((PetscMPIInt)(nodes * WAYS), rows + phase * nodes * WAYS, &total);
  PetscCall(PetscFree2(rows, ofNode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTrafficDestroy(ArrowTraffic *traffic)
{
  PetscFunctionBegin;
  for (int side = 0; side < ARROW_SIDES; side++) PetscCall(ArrowUsersDestroy(&traffic->users[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPlacementCost(const ArrowPlacement *placement, PetscBool allowTrees, MatArrowCost *cost)
{
  ArrowTraffic traffic;

  PetscFunctionBegin;
  PetscCall(ArrowTrafficCreate(placement, allowTrees, &traffic));
  *cost = traffic.cost;
  PetscCall(ArrowTrafficDestroy(&traffic));
  PetscFunctionReturn(PETSC_SUCCESS);
}
