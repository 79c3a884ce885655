/* Matrices and index sets in a new order. */
#include "layout/layout.h"
#include "sys/aij.h"

PetscErrorCode ArrowPermuteMatrix(Mat A, ArrowPattern pattern, const char use[], const PetscInt position[], PetscLayout rows,
                                  PetscLayout cols, Mat *B)
{
  ArrowTriple *triples;
  PetscScalar *values;
  PetscInt     n = 0, *bySlot = NULL;

  PetscFunctionBegin;
  if (position) PetscCall(ArrowPatternSpread(pattern, position, &bySlot));
  PetscCall(ArrowAIJCopyValues(A, &values));
  PetscCall(PetscMalloc1(ArrowPatternEntries(pattern), &triples));
  for (PetscInt i = 0; i < pattern->m; i++) {
    for (PetscInt e = pattern->start[i]; e < pattern->start[i + 1]; e++) {
      if (use && !use[e]) continue;
      if (bySlot) triples[n++] = (ArrowTriple){bySlot[i], bySlot[pattern->slot[e]], values[e]};
      else triples[n++] = (ArrowTriple){pattern->rows->rstart + i, ArrowPatternColumn(pattern, pattern->slot[e]), values[e]};
    }
  }
  PetscCall(PetscFree(values));
  PetscCall(PetscFree(bySlot));
  PetscCall(ArrowAIJCreate(rows, cols, n, &triples, ARROW_REPEATS_SUM, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInvertPositions(PetscLayout original, const PetscInt position[], PetscLayout owners, IS *rows)
{
  PetscInt *row, *inverse;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(original->n, &row));
  for (PetscInt i = 0; i < original->n; i++) row[i] = original->rstart + i;
  PetscCall(ArrowCarry(original->n, position ? position : row, row, owners, &inverse));
  PetscCall(ISCreateGeneral(owners->comm, owners->n, inverse, PETSC_OWN_POINTER, rows));
  PetscCall(PetscFree(row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
