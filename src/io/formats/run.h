/* Binary numbers in a file, as PETSc and NumPy store them. */
#pragma once

#include "io/formats/formats.h"

/* A run of numbers in the file, read a block at a time */
typedef struct {
  ArrowSource  *source;
  PetscInt64    offset, left; /* bytes */
  char          kind;         /* NumPy's letters: i, u, f, c */
  int           size;
  PetscBool     bigEndian;
  size_t        next, filled;
  unsigned char block[1 << 14];
} ArrowRun;

PETSC_INTERN void           ArrowRunStart(ArrowRun *numbers, PetscInt64 base, PetscInt64 first, PetscInt64 end);
PETSC_INTERN PetscInt64     ArrowRunNextInteger(ArrowRun *numbers);
PETSC_INTERN PetscScalar    ArrowRunNextScalar(ArrowRun *numbers);
PETSC_INTERN PetscErrorCode ArrowRunAcceptSizes(ArrowSource *source, PetscInt64 rows, PetscInt64 columns, double count, double bytes,
                                                const ArrowRun *values, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowRunParseDense(ArrowRun *values, PetscInt64 base, PetscInt64 rows, PetscInt64 columns, PetscBool byColumns,
                                               ArrowEntries *entries);
