/* Other libraries' products, each with all the cores as threads of one process. */
#pragma once

#include <stddef.h>

#if defined(__cplusplus)
extern "C" {
#endif

typedef struct {
  int           rows, columns;
  const int    *start, *column;
  const double *value;
} PeerMatrix;

typedef struct Peer Peer;

/* Peers are numbered from 0. NULL beyond the last that was compiled in. */
const char *PeerName(int number);
/* Copies the column-major x into the peer's own layout */
Peer *PeerCreate(int number, const PeerMatrix *A, int k, const double x[], int threads);
void  PeerMultiply(Peer *peer);
/* The largest difference from the column-major y, over y's largest entry */
double PeerDifference(const Peer *peer, const double y[]);
void   PeerDestroy(Peer *peer);
/* Binds this process's OpenMP threads, which all contenders share, to as many of its cores from the one with that number on */
void PeerBindThreads(int first, int threads);
/* Threads start from a barrier, as ranks do, and not from the sleep that the other contenders have left them in */
void PeerWakeThreads(int threads);
/* On huge pages, as our own panels are; release it with free() */
double *PeerAllocate(size_t n);

#if defined(__cplusplus)
}
#endif
