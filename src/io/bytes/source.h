/* A file that every rank reads for itself, gzipped or not, and the faults found in it. */
#pragma once

#include "sys/route.h"
#include <zlib.h>

/* Graph files shrink 3 to 20 times, and sparse tables of features about 100 times */
enum { ARROW_USUAL_EXPANSION = 200 };

/* A fault is only noted where it is found. The ranks go on to their next agreement, free what they hold, and fail together. */
typedef struct {
  MPI_Comm    comm;
  const char *path;
  char        name[256]; /* the end of the path, or of the name in an archive: it hints at the format */
  PetscBool   isUnpacked, isMember;
  int         descriptor; /* of the bytes that `file` reads */
  double      limit;      /* on the size after decompression */
  gzFile      file;
  PetscInt64  size;               /* after decompression */
  PetscBool   failed, isFaultOwn; /* whether this rank found the fault that all agreed on */
  PetscInt64  faultLine;          /* from 1; 0 where lines mean nothing */
  char        fault[512];
  char        notes[1024], summary[320]; /* doubts, one a line, and how the file was read; rank 0's count */
} ArrowSource;

/* Collective, and agrees on any fault */
PETSC_INTERN PetscErrorCode ArrowSourceOpen(MPI_Comm comm, const char path[], ArrowSource *source);
/* Its two halves, between which an archive is unpacked. Only the second is collective. `expansion` limits the growth. */
PETSC_INTERN void           ArrowSourceCreate(MPI_Comm comm, const char path[], PetscReal expansion, ArrowSource *source);
PETSC_INTERN PetscErrorCode ArrowSourceCheckIsShared(ArrowSource *source);
/* Reads an open file from now on, and closes it in the end */
PETSC_INTERN void ArrowSourceAdopt(ArrowSource *source, int descriptor);
/* Whether so many unpacked bytes are within the limit; a fault if not */
PETSC_INTERN PetscBool ArrowSourceAllows(ArrowSource *source, double bytes);
/* A doubt, which goes to standard error if the file is read without a fault */
PETSC_INTERN void ArrowSourceNote(ArrowSource *source, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
/* Appends to the summary */
PETSC_INTERN void ArrowSourceDescribe(ArrowSource *source, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);
/* Notes this rank's first fault, and returns PETSC_FALSE for convenience */
PETSC_INTERN PetscBool ArrowSourceFail(ArrowSource *source, PetscInt64 line, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);
/* Gives every rank the fault of the lowest rank that has one */
PETSC_INTERN PetscErrorCode ArrowSourceAgree(ArrowSource *source);
/* Agrees, closes, and turns a fault into an error on all ranks */
PETSC_INTERN PetscErrorCode ArrowSourceClose(ArrowSource *source);
/* Exactly n bytes, or a fault */
PETSC_INTERN PetscBool ArrowSourceRead(ArrowSource *source, PetscInt64 offset, size_t n, void *bytes);
/* Refuses sizes that PetscInt or the nodes' memory cannot hold. Collective, and agrees. */
PETSC_INTERN PetscErrorCode ArrowSourceCheckSizes(ArrowSource *source, PetscInt64 line, PetscInt64 rows, PetscInt64 columns,
                                                  double entries);
/* This rank's share [*first, *end) of n things */
PETSC_INTERN void ArrowSourceShare(const ArrowSource *source, PetscInt64 n, PetscInt64 *first, PetscInt64 *end);
/* Any of those that spaces separate. Ignores letter case and a final .gz. */
PETSC_INTERN PetscBool ArrowHasExtension(const char path[], const char extensions[]);

typedef union {
  uint64_t word;
  uint32_t halfWord;
  double   wide;
  float    single;
} ArrowFloat;

static inline uint64_t ArrowDecode(const unsigned char bytes[], int size, PetscBool bigEndian)
{
  uint64_t word = 0;

  for (int t = 0; t < size; t++) word = word << 8 | bytes[bigEndian ? t : size - 1 - t];
  return word;
}

static inline PetscInt64 ArrowExtendSign(uint64_t word, int size)
{
  const uint64_t sign = (uint64_t)1 << (8 * size - 1);

  return (PetscInt64)((word ^ sign) - sign);
}

static inline void ArrowEncode(uint64_t word, int size, PetscBool bigEndian, unsigned char bytes[])
{
  for (int t = 0; t < size; t++) bytes[bigEndian ? size - 1 - t : t] = (unsigned char)(word >> 8 * t);
}
