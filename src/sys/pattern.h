/* The nonzero pattern of a matrix distributed by rows: what every stage of the set-up reads. */
#pragma once

#include "sys/route.h"
#include "sys/numbering.h"
#include <petscsf.h>

typedef struct _n_ArrowPattern *ArrowPattern;
struct _n_ArrowPattern {
  MPI_Comm    comm;
  PetscLayout rows, cols;
  PetscInt    m, n;         /* local rows and columns */
  PetscInt    nghost;       /* columns of other ranks that local rows use */
  PetscInt   *start;        /* each row's first entry, and start[m] the number of entries */
  PetscInt   *slot;         /* each entry's column: a local one below n, else n + its place in ghost[] */
  PetscInt   *ghost;        /* global numbers */
  PetscBool   borrowsGhost; /* from the matrix, which must not change while the pattern lives */
  PetscBool   isOffDiagonal;
  PetscInt    leftOut; /* entries of the diagonal block, if the pattern is without it */
  PetscSF     halo;    /* built on first use */
};

/* A row's entries are those of the diagonal block, then the others */
PETSC_INTERN PetscErrorCode ArrowPatternCreate(Mat A, ArrowPattern *pattern);
/* Without the diagonal block, for methods that leave that where it is */
PETSC_INTERN PetscErrorCode ArrowPatternCreateOffDiagonal(Mat A, ArrowPattern *pattern);
/* From compressed rows with global columns, which it copies */
PETSC_INTERN PetscErrorCode ArrowPatternCreateFromRows(PetscLayout rows, PetscLayout cols, const PetscInt start[], const PetscInt column[],
                                                       ArrowPattern *pattern);
/* From global (row, column) pairs held by any rank, which it frees. Repeated pairs count once. */
PETSC_INTERN PetscErrorCode ArrowPatternCreateFromPairs(PetscLayout rows, PetscLayout cols, ArrowList *pairs, ArrowPattern *pattern);
/* The graph of A + A^T without its diagonal, over the entries that `use` marks, or all if it is NULL */
PETSC_INTERN PetscErrorCode ArrowPatternCreateGraph(ArrowPattern pattern, const char use[], ArrowPattern *graph);
/* Without the entries that `drop` marks, and without the ghosts that only those use */
PETSC_INTERN PetscErrorCode ArrowPatternCreateWithout(ArrowPattern pattern, const char drop[], ArrowPattern *rest);
/* Renumbers the rows and columns of a square pattern alike, and lays them out anew */
PETSC_INTERN PetscErrorCode ArrowPatternPermute(ArrowPattern pattern, const PetscInt position[], PetscLayout layout,
                                                ArrowPattern *permuted);
PETSC_INTERN PetscErrorCode ArrowPatternDestroy(ArrowPattern *pattern);

/* Extends an integer for each local column to one for each slot, in a new array */
PETSC_INTERN PetscErrorCode ArrowPatternSpread(ArrowPattern pattern, const PetscInt owned[], PetscInt *bySlot[]);
/* Combines the integers in the ghost slots with their owners' */
PETSC_INTERN PetscErrorCode ArrowPatternCollect(ArrowPattern pattern, MPI_Op op, PetscInt bySlot[]);
/* Whether rows and columns are the same vertices with the same owners */
PETSC_INTERN PetscErrorCode ArrowPatternIsGraph(ArrowPattern pattern, PetscBool *isGraph);
/* The same on any number of ranks */
PETSC_INTERN PetscErrorCode ArrowPatternFingerprint(ArrowPattern pattern, uint64_t *fingerprint);

static inline PetscInt ArrowPatternColumn(ArrowPattern pattern, PetscInt slot)
{
  return slot < pattern->n ? pattern->cols->rstart + slot : pattern->ghost[slot - pattern->n];
}

static inline PetscInt ArrowPatternRowLength(ArrowPattern pattern, PetscInt row)
{
  return pattern->start[row + 1] - pattern->start[row];
}

static inline PetscInt ArrowPatternEntries(ArrowPattern pattern)
{
  return pattern->start[pattern->m];
}
