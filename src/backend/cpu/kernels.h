/* The inner loops, one table for each instruction set. A panel is row-major with k columns and no padding. */
#pragma once

#include "sys/compat.h"

enum {
  ARROW_STRIP     = 8,   /* rows that are transposed together */
  ARROW_TILE      = 256, /* rows that are worked on while in cache; one bit a strip fits a uint32_t */
  ARROW_BATCH     = 32,  /* columns of a column-major operand that are multiplied together */
  ARROW_NARROW    = 3,   /* columns up to which the caller's arrays are used as they are */
  ARROW_LOOKAHEAD = 32,  /* slot[] and target[] are readable this far beyond their ends, for prefetching */
  ARROW_LINE      = 64   /* bytes */
};

/* Rows of equal length stand together, which makes the loop over a row predictable */
typedef struct {
  int32_t length, count;
} ArrowRowGroup;

/* out[target[r]] gets the sum of value[e] * in[slot[e]] over the entries of row r */
typedef struct {
  const ArrowRowGroup *group;
  PetscInt             ngroups;
  const int32_t       *target, *slot;
  const PetscScalar   *value;
} ArrowTile;

typedef enum {
  ARROW_SET,          /* in is probably in cache */
  ARROW_SET_PREFETCH, /* in is probably not */
  ARROW_ADD,          /* adds to out, which is probably not in cache */
  ARROW_ADD_PREFETCH  /* neither is */
} ArrowTileMode;

enum { ARROW_RUN_FIRST = 1, ARROW_RUN_LAST = 2, ARROW_STREAM = 4 };

typedef struct {
  const char *name;
  /* The strips that `strips` marks, from at most a tile of column-major rows to a panel */
  void (*load)(const PetscScalar *x, size_t ldx, PetscInt rows, PetscInt k, uint32_t strips, PetscScalar *panel);
  /* The reverse. With ARROW_STREAM it writes whole cache lines past the cache; the part of a line that is left over waits for the
     next tile of the run, which must find this tile's last strip just before its own panel. */
  void (*store)(const PetscScalar *panel, PetscInt rows, PetscInt k, int flags, PetscScalar *y, size_t ldy);
  void (*multiply)(const ArrowTile *tile, ArrowTileMode mode, PetscInt k, const PetscScalar *in, PetscScalar *out);
  /* The same for up to ARROW_NARROW columns. Operands are column-major; with `add`, a leading dimension of 0 means a panel. */
  void (*narrow)(const ArrowTile *tile, PetscBool add, PetscInt k, const PetscScalar *in, size_t ldin, PetscScalar *out, size_t ldout);
  /* out[to[t]] = in[from[t]] */
  void (*copy)(PetscInt n, const int32_t from[], const int32_t to[], PetscInt k, PetscBool stream, const PetscScalar *in, PetscScalar *out);
  void (*stream)(const PetscScalar *in, size_t n, PetscScalar *out);
  /* Makes streamed stores visible to other processes */
  void (*fence)(void);
} ArrowKernels;

#if defined(__x86_64__) && defined(__GNUC__) && defined(PETSC_USE_REAL_DOUBLE)
  #define ARROW_HAVE_X86_KERNELS 1
#else
  #define ARROW_HAVE_X86_KERNELS 0
#endif

PETSC_INTERN const ArrowKernels ArrowKernelsPortable, ArrowKernelsAVX2, ArrowKernelsAVX512;

/* NULL if this processor cannot run the kernel */
PETSC_INTERN const ArrowKernels *ArrowGetKernels(MatArrowKernel kernel);
