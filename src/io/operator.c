/* Operators of a graph. */
#include "io/formats.h"
#include "sys/pattern.h"

/* Replaces A by its entries times `scale`, with their mirror images or an added diagonal */
static PetscErrorCode Rebuild(PetscScalar scale, PetscBool mirror, const PetscScalar diagonal[], Mat *A)
{
  ArrowEntries entries = {0};
  ArrowPattern p;
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreate(*A, &p));
  PetscCall(ArrowAIJCopyValues(*A, &values));
  PetscCall(MatDestroy(A));
  for (PetscInt i = 0; i < p->m; i++) {
    const PetscInt row = p->rows->rstart + i;

    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      PetscCall(ArrowEntriesAdd(&entries, row, ArrowPatternColumn(p, p->slot[e]), scale * values[e]));
      if (mirror) PetscCall(ArrowEntriesAdd(&entries, ArrowPatternColumn(p, p->slot[e]), row, scale * values[e]));
    }
    if (diagonal) PetscCall(ArrowEntriesAdd(&entries, row, row, diagonal[i]));
  }
  PetscCall(PetscFree(values));
  PetscCall(PetscIntCast((PetscInt64)entries.count, &n));
  PetscCall(ArrowAIJCreate(p->rows, p->cols, n, &entries.triples, mirror ? ARROW_REPEATS_LARGEST : ARROW_REPEATS_SUM, A));
  PetscCall(ArrowPatternDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vertices without edges keep their empty rows and columns */
static PetscErrorCode InvertRoots(ArrowSource *source, Vec sums)
{
  PetscScalar *sum;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(sums, &first, &end));
  PetscCall(VecGetArray(sums, &sum));
  for (PetscInt i = 0; i < end - first; i++) {
    const PetscReal degree = PetscRealPart(sum[i]);

    if (degree < 0)
      ArrowSourceFail(source, 0, "the weights of vertex number %" PetscInt_FMT " add up to %g, so the graph cannot be normalised",
                      first + i + 1, (double)degree);
    sum[i] = degree > 0 ? 1 / PetscSqrtReal(degree) : 0;
  }
  PetscCall(VecRestoreArray(sums, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFormOperator(ArrowSource *source, PetscBool undirected, ArrowOperator kind, Mat *A)
{
  Vec                ones, rowSums, columnSums;
  const PetscScalar *degree;

  PetscFunctionBegin;
  if (undirected) PetscCall(Rebuild(1, PETSC_TRUE, NULL, A));
  if (kind == ARROW_OPERATOR_ADJACENCY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(*A, &ones, &rowSums));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(*A, ones, rowSums));
  if (kind == ARROW_OPERATOR_LAPLACIAN) {
    PetscCall(VecGetArrayRead(rowSums, &degree));
    PetscCall(Rebuild(-1, PETSC_FALSE, degree, A));
    PetscCall(VecRestoreArrayRead(rowSums, &degree));
  } else {
    PetscCall(VecDuplicate(ones, &columnSums));
    PetscCall(MatMultTranspose(*A, ones, columnSums));
    PetscCall(InvertRoots(source, rowSums));
    PetscCall(InvertRoots(source, columnSums));
    PetscCall(MatDiagonalScale(*A, rowSums, columnSums));
    PetscCall(VecDestroy(&columnSums));
  }
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&rowSums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
