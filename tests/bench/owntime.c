/* Preloaded, this makes MPI_Wtime() the processor time that a rank has spent outside MPI. -log_view then tells each phase's work on the
   busiest rank, even where many ranks share a core and wait for each other. */
#include <mpi.h>
#include <time.h>

static double inside;

static double ProcessorTime(void)
{
  struct timespec now;

  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double MPI_Wtime(void)
{
  return ProcessorTime() - inside;
}

#define LEAVE_OUT(name, parameters, ...)                                                                                                   \
  int MPI_##name parameters                                                                                                                \
  {                                                                                                                                        \
    const double before = inside, start = ProcessorTime();                                                                                 \
    const int    error = PMPI_##name(__VA_ARGS__);                                                                                         \
                                                                                                                                           \
    inside = before + ProcessorTime() - start;                                                                                             \
    return error;                                                                                                                          \
  }

typedef MPI_Datatype Type;
typedef const int   *Counts;

/* clang-format off */
LEAVE_OUT(Barrier, (MPI_Comm c), c)
LEAVE_OUT(Bcast, (void *b, int n, Type t, int root, MPI_Comm c), b, n, t, root, c)
LEAVE_OUT(Allreduce, (const void *s, void *r, int n, Type t, MPI_Op op, MPI_Comm c), s, r, n, t, op, c)
LEAVE_OUT(Scan, (const void *s, void *r, int n, Type t, MPI_Op op, MPI_Comm c), s, r, n, t, op, c)
LEAVE_OUT(Exscan, (const void *s, void *r, int n, Type t, MPI_Op op, MPI_Comm c), s, r, n, t, op, c)
LEAVE_OUT(Reduce, (const void *s, void *r, int n, Type t, MPI_Op op, int root, MPI_Comm c), s, r, n, t, op, root, c)
LEAVE_OUT(Reduce_scatter_block, (const void *s, void *r, int n, Type t, MPI_Op op, MPI_Comm c), s, r, n, t, op, c)
LEAVE_OUT(Gather, (const void *s, int m, Type t, void *r, int n, Type u, int root, MPI_Comm c), s, m, t, r, n, u, root, c)
LEAVE_OUT(Gatherv, (const void *s, int m, Type t, void *r, Counts n, Counts at, Type u, int root, MPI_Comm c), s, m, t, r, n, at, u, root, c)
LEAVE_OUT(Scatterv, (const void *s, Counts m, Counts at, Type t, void *r, int n, Type u, int root, MPI_Comm c), s, m, at, t, r, n, u, root, c)
LEAVE_OUT(Allgather, (const void *s, int m, Type t, void *r, int n, Type u, MPI_Comm c), s, m, t, r, n, u, c)
LEAVE_OUT(Allgatherv, (const void *s, int m, Type t, void *r, Counts n, Counts at, Type u, MPI_Comm c), s, m, t, r, n, at, u, c)
LEAVE_OUT(Alltoall, (const void *s, int m, Type t, void *r, int n, Type u, MPI_Comm c), s, m, t, r, n, u, c)
LEAVE_OUT(Alltoallv, (const void *s, Counts m, Counts from, Type t, void *r, Counts n, Counts at, Type u, MPI_Comm c), s, m, from, t, r, n, at, u, c)
LEAVE_OUT(Send, (const void *b, int n, Type t, int to, int tag, MPI_Comm c), b, n, t, to, tag, c)
LEAVE_OUT(Recv, (void *b, int n, Type t, int from, int tag, MPI_Comm c, MPI_Status *s), b, n, t, from, tag, c, s)
LEAVE_OUT(Probe, (int from, int tag, MPI_Comm c, MPI_Status *s), from, tag, c, s)
LEAVE_OUT(Iprobe, (int from, int tag, MPI_Comm c, int *flag, MPI_Status *s), from, tag, c, flag, s)
LEAVE_OUT(Wait, (MPI_Request *r, MPI_Status *s), r, s)
LEAVE_OUT(Waitany, (int n, MPI_Request r[], int *which, MPI_Status *s), n, r, which, s)
LEAVE_OUT(Waitall, (int n, MPI_Request r[], MPI_Status s[]), n, r, s)
LEAVE_OUT(Test, (MPI_Request *r, int *flag, MPI_Status *s), r, flag, s)
LEAVE_OUT(Testall, (int n, MPI_Request r[], int *flag, MPI_Status s[]), n, r, flag, s)
LEAVE_OUT(Comm_dup, (MPI_Comm c, MPI_Comm *d), c, d)
LEAVE_OUT(Comm_create, (MPI_Comm c, MPI_Group g, MPI_Comm *d), c, g, d)
LEAVE_OUT(Comm_split, (MPI_Comm c, int colour, int key, MPI_Comm *d), c, colour, key, d)
LEAVE_OUT(Comm_split_type, (MPI_Comm c, int kind, int key, MPI_Info i, MPI_Comm *d), c, kind, key, i, d)
/* clang-format on */
