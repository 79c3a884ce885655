/* Counts the bytes that are handed to MPI, through its profiling interface. Open MPI's own monitoring cannot serve: it misses
   persistent requests, which PetscSF uses. */
#define PETSC_HAVE_BROKEN_RECURSIVE_MACRO /* keeps PETSc from making macros of MPI's names */
#include "../suite/suite.h"
#include "tools/contest.h"

enum { MOST_RANKS = 256, MOST_REQUESTS = 8192 };

typedef struct {
  MPI_Request request;
  int         to;
  PetscInt64  bytes;
} Send;

static Send persistent[MOST_REQUESTS];
static int  npersistent, blockingReductions;
/* This rank's part in what each rank sends plus receives */
static PetscInt64 moved[MOST_RANKS], messages[MOST_RANKS];

static Send Describe(int count, MPI_Datatype type, int to, MPI_Request request)
{
  int size;

  PMPI_Type_size(type, &size);
  return (Send){request, to, (PetscInt64)count * size};
}

static void Count(Send send)
{
  moved[Rank()] += send.bytes;
  moved[send.to] += send.bytes;
  messages[Rank()]++;
  messages[send.to]++;
}

static Send *Find(MPI_Request request)
{
  for (Send *send = persistent; send < persistent + npersistent; send++) {
    if (send->request == request) return send;
  }
  return NULL;
}

int MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
  Count(Describe(count, datatype, dest, MPI_REQUEST_NULL));
  return PMPI_Send(buf, count, datatype, dest, tag, comm);
}

int MPI_Isend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm, MPI_Request *request)
{
  Count(Describe(count, datatype, dest, MPI_REQUEST_NULL));
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

int MPI_Send_init(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm, MPI_Request *request)
{
  const int status = PMPI_Send_init(buf, count, datatype, dest, tag, comm, request);

  if (npersistent == MOST_REQUESTS) abort();
  persistent[npersistent++] = Describe(count, datatype, dest, *request);
  return status;
}

int MPI_Request_free(MPI_Request *request)
{
  Send *const send = Find(*request);

  if (send) *send = persistent[--npersistent];
  return PMPI_Request_free(request);
}

int MPI_Startall(int count, MPI_Request array_of_requests[])
{
  for (int t = 0; t < count; t++) {
    if (Find(array_of_requests[t])) Count(*Find(array_of_requests[t]));
  }
  return PMPI_Startall(count, array_of_requests);
}

/* As by recursive doubling */
static void CountReduction(int count, MPI_Datatype datatype)
{
  for (int reach = 1; reach < Ranks(); reach *= 2) Count(Describe(count, datatype, Rank(), MPI_REQUEST_NULL));
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm)
{
  blockingReductions++;
  CountReduction(count, datatype);
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

int MPI_Iallreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm, MPI_Request *request)
{
  CountReduction(count, datatype);
  return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}

static PetscInt64 Busiest(PetscInt64 counts[])
{
  PetscInt64 busiest = 0;

  PMPI_Allreduce(MPI_IN_PLACE, counts, Ranks(), MPIU_INT64, MPI_SUM, WORLD);
  for (PetscMPIInt r = 0; r < Ranks(); r++) busiest = PetscMax(busiest, counts[r]);
  return busiest;
}

/* Prints CSV with the busiest rank's bytes and messages in a product of -matrix by each of -methods. The last method then does -more
 * products. */
CASE(input_traffic)
{
  ToolContest contest = {.k = 32};
  PetscInt    more    = 0;
  Mat         A;

  CHECK(Ranks() <= MOST_RANKS);
  PetscCall(LoadInput(&A));
  PetscCall(ToolGetCount("-more", 0, &more));
  PetscCall(ToolGetMethods("arrow", &contest));
  PetscCall(ToolContestSetUp(A, &contest));
  PetscCall(PetscPrintf(WORLD, "method,bytes,messages,planned_bytes,planned_messages,balance,rounds\n"));
  for (ToolEntrant *e = contest.entrants; e < contest.entrants + contest.n; e++) {
    PetscCall(PetscArrayzero(moved, MOST_RANKS));
    PetscCall(PetscArrayzero(messages, MOST_RANKS));
    blockingReductions = 0;
    PetscCall(ToolEntrantMultiply(e));
    /* With debugging on, PETSc compares arguments across the ranks */
    CHECK(e->method.isAIJ || !blockingReductions || PetscDefined(USE_DEBUG));
    const PetscInt64 bytes = Busiest(moved), count = Busiest(messages);

    if (!e->method.isAIJ) PetscCall(MatArrowGetInfo(e->A, &e->info));
    PetscCall(PetscPrintf(WORLD,
                          "%s,%" PetscInt64_FMT ",%" PetscInt64_FMT ",%" PetscInt64_FMT ",%" PetscInt64_FMT ",%.3f,%" PetscInt_FMT "\n",
                          e->method.name, bytes, count, (PetscInt64)ToolBytes(e->info.cost.traffic, contest.k), e->info.cost.messages,
                          (double)e->info.cost.balance, e->info.rounds));
  }
  while (more--) PetscCall(ToolEntrantMultiply(&contest.entrants[contest.n - 1]));
  PetscCall(ToolContestDestroy(&contest));
  return MatDestroy(&A);
}
