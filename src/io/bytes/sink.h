/* A file that rank 0 writes for all ranks. It appears under its name whole or not at all. */
#pragma once

#include "sys/compat.h"

typedef struct {
  MPI_Comm    comm;
  const char *path;
  char        temporary[PETSC_MAX_PATH_LEN + 32];
  FILE       *file;
  PetscBool   isUnnamed;
  int         error; /* rank 0's first errno; later writes are dropped, and ArrowSinkClose() reports it everywhere */
} ArrowSink;

PETSC_INTERN PetscErrorCode ArrowSinkOpen(MPI_Comm comm, const char path[], ArrowSink *sink);
/* Rank 0's bytes alone. Not collective. */
PETSC_INTERN void ArrowSinkWriteOnce(ArrowSink *sink, size_t n, const void *bytes);
/* Every rank's bytes, in rank order */
PETSC_INTERN PetscErrorCode ArrowSinkWriteAll(ArrowSink *sink, size_t n, const void *bytes);
/* None of the files gets its name unless all are whole */
PETSC_INTERN PetscErrorCode ArrowSinkClose(int count, ArrowSink sinks[]);
