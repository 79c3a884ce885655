/* Reading and making AIJ matrices through PETSc's installed headers. */
#pragma once

#include "sys/threads.h"
#include <petscsf.h>

typedef struct {
  Mat             mat;
  const PetscInt *start, *column;
  PetscScalar    *value;
  PetscInt        entries;
} ArrowAIJBlock;

/* A view of the live arrays on the host: the diagonal block and, for a parallel type, the off-diagonal one */
typedef struct {
  int             nblocks;
  ArrowAIJBlock   block[2];
  PetscInt        entries, nghost;
  const PetscInt *ghost;
} ArrowAIJ;

PETSC_INTERN PetscErrorCode ArrowAIJGet(Mat A, ArrowAIJ *aij);

/* The global column of entry t of block b, in a view of A */
static inline PetscInt ArrowAIJColumn(Mat A, const ArrowAIJ *aij, int b, PetscInt t)
{
  return b ? aij->ghost[aij->block[b].column[t]] : A->cmap->rstart + aij->block[b].column[t];
}

/* Its roots are the rows of X, and its leaves the ghosts */
PETSC_INTERN PetscErrorCode ArrowAIJCreateHalo(Mat A, PetscSF *halo);

/* A loop over the local rows, on as many of the threads as it has work for. Each worker gets rows with an even share of the entries. */
typedef void      ArrowRowsFn(const void *context, PetscInt first, PetscInt end);
PETSC_INTERN void ArrowAIJRunRows(const ArrowAIJ *aij, int threads, ArrowRowsFn *run, const void *context);

/* In the order of ArrowPatternCreate(), into a new array */
PETSC_INTERN PetscErrorCode ArrowAIJCopyValues(Mat A, PetscScalar *values[]);

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} ArrowTriple;

/* Replaces a list of entries by those in the rows that this rank owns */
PETSC_INTERN PetscErrorCode ArrowSendTriples(PetscLayout rows, PetscInt *n, ArrowTriple *triples[]);

typedef enum { ARROW_REPEATS_SUM, ARROW_REPEATS_LARGEST } ArrowRepeats;

/* A new MATAIJ from entries held by any rank, which it frees. Linear time, also for a row of millions. */
PETSC_INTERN PetscErrorCode ArrowAIJCreate(PetscLayout rows, PetscLayout cols, PetscInt n, ArrowTriple *triples[], ArrowRepeats repeats,
                                           Mat *A);
