/* Turns the users of each dense row into messages. These are the broadcasts and reductions of section 4.1 of the paper, cut down
   to the rows that are used. Owners announce who gets which row from whom, and the users then link up with their senders. */
#include "plan/exchange.h"

typedef struct {
  PetscInt row, from, round;
} Arrival;

/* Owners tell each user which rows it gets, from whom and when */
static PetscErrorCode AnnounceHops(MPI_Comm comm, const ArrowUsers *users, ArrowRelaying relaying, PetscInt *n, Arrival *arrivals[])
{
  ArrowRoute   route;
  Arrival     *hops;
  PetscMPIInt *to;
  PetscInt64   total = 0;
  PetscInt     count;

  PetscFunctionBegin;
  for (PetscInt item = 0; item < users->n; item++) total += (PetscInt64)users->length[item] * (users->start[item + 1] - users->start[item]);
  PetscCall(PetscIntCast(total, &count));
  PetscCall(PetscMalloc2(count, &hops, count, &to));
  count = 0;
  for (PetscInt item = 0; item < users->n; item++) {
    for (PetscInt t = 0; t < users->start[item + 1] - users->start[item]; t++) {
      const ArrowHop hop = ArrowUsersHop(users, item, t, relaying);

      for (PetscInt r = 0; r < users->length[item]; r++) {
        to[count]     = hop.to;
        hops[count++] = (Arrival){users->first[item] + r, hop.from, hop.round};
      }
    }
  }
  PetscCall(ArrowRouteCreate(comm, count, to, &route));
  PetscCall(ArrowRouteForward(&route, sizeof(Arrival), hops, arrivals));
  *n = route.nrecv;
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree2(hops, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ghosts stand by round, then by sender */
static PetscErrorCode OrderGhosts(PetscMPIInt size, PetscInt n, const Arrival arrivals[], ArrowExchange *exchange, PetscMPIInt from[])
{
  PetscInt *key, *order;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &key, n, &order));
  for (PetscInt t = 0; t < n; t++) {
    key[t] = arrivals[t].round * size + arrivals[t].from;
    exchange->ghostStart[arrivals[t].round + 1]++;
  }
  ArrowCountsToStarts(exchange->rounds, exchange->ghostStart);
  PetscCall(ArrowSortOrder(n, key, order));
  PetscCall(PetscMalloc1(n + 1, &exchange->ghost));
  for (PetscInt t = 0; t < n; t++) {
    exchange->ghost[t] = arrivals[order[t]].row;
    from[t]            = (PetscMPIInt)arrivals[order[t]].from;
  }
  PetscCall(PetscFree2(key, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the senders of one round for its ghosts. The requests, as they arrive, become the senders' outbox. */
static PetscErrorCode LinkRound(MPI_Comm comm, PetscInt round, const PetscMPIInt from[], ArrowExchange *exchange, ArrowList *outbox)
{
  const PetscInt first = exchange->ghostStart[round], n = exchange->ghostStart[round + 1] - first;
  ArrowRoute     route;
  PetscSFNode   *remote;
  PetscMPIInt    size, *offset;
  PetscInt      *asked;
  PetscBool      isUsed = PETSC_FALSE;

  PetscFunctionBegin;
  exchange->outboxStart[round + 1] = (PetscInt)outbox->count;
  PetscCall(ArrowAnyRank(comm, (PetscBool)(n > 0), &isUsed));
  if (!isUsed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(ArrowRouteCreate(comm, n, from + first, &route));
  PetscCall(ArrowRouteForwardPacked(&route, sizeof(PetscInt), exchange->ghost + first, &asked));
  PetscCall(ArrowListAppend(outbox, route.nrecv, asked));
  exchange->outboxStart[round + 1] = (PetscInt)outbox->count;
  PetscCall(PetscMalloc1(size, &offset));
  PetscCallMPI(MPI_Alltoall(route.recvStart, 1, MPI_INT, offset, 1, MPI_INT, comm));
  PetscCall(PetscMalloc1(n, &remote));
  for (PetscInt t = 0; t < n; t++) {
    remote[t].rank  = from[first + t];
    remote[t].index = offset[from[first + t]]++;
  }
  PetscCall(PetscSFCreate(comm, &exchange->sf[round]));
  PetscCall(PetscSFSetFromOptions(exchange->sf[round]));
  PetscCall(PetscSFSetGraph(exchange->sf[round], route.nrecv, n, NULL, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(exchange->sf[round]));
  PetscCall(PetscFree(offset));
  PetscCall(PetscFree(asked));
  PetscCall(ArrowRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowExchangeMapGhosts(const ArrowExchange *exchange, PetscInt first, PetscHMapI *ghosts)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapICreate(ghosts));
  PetscCall(PetscHMapIResize(*ghosts, ArrowExchangeGhosts(exchange) + ArrowExchangeGhosts(exchange) / 2));
  for (PetscInt g = 0; g < ArrowExchangeGhosts(exchange); g++) PetscCall(PetscHMapISet(*ghosts, exchange->ghost[g], first + g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the global numbers in source[] into local rows and ghosts */
static PetscErrorCode ResolveSources(PetscLayout layout, ArrowExchange *exchange)
{
  PetscHMapI ghosts;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < ArrowExchangeOwned(exchange); t++) exchange->source[t] -= layout->rstart;
  if (exchange->rounds == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowExchangeMapGhosts(exchange, 0, &ghosts));
  for (PetscInt t = ArrowExchangeOwned(exchange); t < ArrowExchangeOutbox(exchange); t++)
    PetscCall(PetscHMapIGet(ghosts, exchange->source[t], &exchange->source[t]));
  PetscCall(PetscHMapIDestroy(&ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowExchangeCreate(PetscLayout layout, const ArrowTraffic *traffic, int side, ArrowExchange *exchange)
{
  ArrowList    outbox = {0};
  Arrival     *arrivals;
  PetscMPIInt *from;
  PetscInt     n = 0;

  PetscFunctionBegin;
  exchange->rounds = traffic->rounds;
  PetscCall(PetscCalloc3(exchange->rounds, &exchange->sf, exchange->rounds + 1, &exchange->outboxStart, exchange->rounds + 1,
                         &exchange->ghostStart));
  PetscCall(AnnounceHops(layout->comm, &traffic->users[side], traffic->relaying, &n, &arrivals));
  PetscCall(PetscMalloc1(n + 1, &from));
  PetscCall(OrderGhosts(layout->size, n, arrivals, exchange, from));
  PetscCall(PetscFree(arrivals));
  for (PetscInt round = 0; round < exchange->rounds; round++) PetscCall(LinkRound(layout->comm, round, from, exchange, &outbox));
  PetscCall(PetscMalloc1(outbox.count + 1, &exchange->source));
  PetscCall(PetscArraycpy(exchange->source, outbox.items, outbox.count));
  PetscCall(ResolveSources(layout, exchange));
  PetscCall(PetscFree(outbox.items));
  PetscCall(PetscFree(from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowExchangeDestroy(ArrowExchange *exchange)
{
  PetscFunctionBegin;
  for (PetscInt round = 0; round < exchange->rounds; round++) PetscCall(PetscSFDestroy(&exchange->sf[round]));
  PetscCall(PetscFree3(exchange->sf, exchange->outboxStart, exchange->ghostStart));
  PetscCall(PetscFree(exchange->source));
  PetscCall(PetscFree(exchange->ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}
