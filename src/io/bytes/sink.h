/* A file that all ranks add to. It appears under its name whole or not at all. Rank 0 owns it, and writes for those that have little or
   cannot see it. */
#pragma once

#include "io/bytes/source.h"

typedef struct {
  MPI_Comm    comm;
  const char *path;
  char        temporary[PETSC_MAX_PATH_LEN + 32];
  FILE       *file;
  PetscBool   isUnnamed;
  int         error; /* the first errno; later writes are dropped, and ArrowSinkClose() reports it everywhere */
  char       *held;  /* this rank's bytes, until they are gathered */
  size_t      count, capacity;
} ArrowSink;

PETSC_INTERN void ArrowSinkOpen(MPI_Comm comm, const char path[], ArrowSink *sink);
/* Rank 0's bytes alone. Not collective. */
PETSC_INTERN void ArrowSinkWriteOnce(ArrowSink *sink, size_t n, const void *bytes);
PETSC_INTERN void ArrowSinkPrintOnce(ArrowSink *sink, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
/* These add to this rank's bytes. Not collective. A float has 4 or 8 bytes. */
PETSC_INTERN void ArrowSinkPut(ArrowSink *sink, size_t n, const void *bytes);
PETSC_INTERN void ArrowSinkPutInteger(ArrowSink *sink, uint64_t word, int size, PetscBool bigEndian);
/* Of a column-major array, row after row */
PETSC_INTERN void ArrowSinkPutRows(ArrowSink *sink, PetscInt rows, PetscInt columns, PetscInt lda, const PetscScalar values[],
                                   int floatSize, PetscBool bigEndian);
/* Writes every rank's bytes, in rank order */
PETSC_INTERN PetscErrorCode ArrowSinkGather(ArrowSink *sink);
/* Gathers what is left. None of the files gets its name unless all are whole. */
PETSC_INTERN PetscErrorCode ArrowSinkClose(int count, ArrowSink sinks[]);
