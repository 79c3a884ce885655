/* Operators of a graph. */
#include "graph/graph.h"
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

PetscErrorCode ArrowMakeUndirected(Mat *A, PetscBool *changed)
{
  Mat       before = *A;
  PetscBool same   = PETSC_FALSE;
  MatInfo   counts[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)before));
  PetscCall(Rebuild(1, PETSC_TRUE, NULL, A));
  PetscCall(MatGetInfo(before, MAT_GLOBAL_SUM, &counts[0]));
  PetscCall(MatGetInfo(*A, MAT_GLOBAL_SUM, &counts[1]));
  /* In parallel, MatEqual() can fail on different patterns */
  if (counts[0].nz_used == counts[1].nz_used) PetscCall(MatEqual(before, *A, &same));
  PetscCall(MatDestroy(&before));
  *changed = (PetscBool)!same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKeepVertices(const PetscInt newRow[], PetscInt kept, Mat *A)
{
  ArrowEntries entries = {0};
  ArrowPattern p;
  PetscLayout  layout;
  PetscScalar *values;
  PetscInt    *newColumn;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreate(*A, &p));
  PetscCall(ArrowAIJCopyValues(*A, &values));
  PetscCall(MatDestroy(A));
  PetscCall(ArrowPatternSpread(p, newRow, &newColumn));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (newRow[i] >= 0 && newColumn[p->slot[e]] >= 0) PetscCall(ArrowEntriesAdd(&entries, newRow[i], newColumn[p->slot[e]], values[e]));
    }
  }
  PetscCall(PetscFree(newColumn));
  PetscCall(PetscFree(values));
  PetscCall(PetscLayoutCreateFromSizes(p->comm, PETSC_DECIDE, kept, 1, &layout));
  PetscCall(ArrowAIJCreate(layout, layout, (PetscInt)entries.count, &entries.triples, ARROW_REPEATS_SUM, A));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(ArrowPatternDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { INVERSE, INVERSE_ROOT, ONE } DegreeFunction;

/* Vertices without edges get 0, and so keep their empty rows and columns */
static PetscErrorCode MapDegrees(ArrowSource *source, DegreeFunction function, Vec sums)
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
    sum[i] = degree > 0 ? 1 / (function == INVERSE ? degree : function == INVERSE_ROOT ? PetscSqrtReal(degree) : 1) : 0;
  }
  PetscCall(VecRestoreArray(sums, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleAndAddDiagonal(PetscScalar scale, Vec diagonal, Mat *A)
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(diagonal, &entries));
  PetscCall(Rebuild(scale, PETSC_FALSE, entries, A));
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFormOperator(ArrowSource *source, PetscBool selfLoops, ArrowOperatorKind kind, Mat *A)
{
  Vec ones, rowSums, columnSums;

  PetscFunctionBegin;
  if (kind == ARROW_OPERATOR_ADJACENCY && !selfLoops) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(*A, &ones, &rowSums));
  PetscCall(VecDuplicate(ones, &columnSums));
  PetscCall(VecSet(ones, 1));
  if (selfLoops) PetscCall(ScaleAndAddDiagonal(1, ones, A));
  PetscCall(MatMult(*A, ones, rowSums));
  if (kind == ARROW_OPERATOR_LAPLACIAN) PetscCall(ScaleAndAddDiagonal(-1, rowSums, A));
  if (kind == ARROW_OPERATOR_RANDOM_WALK) {
    PetscCall(MapDegrees(source, INVERSE, rowSums));
    PetscCall(MatDiagonalScale(*A, rowSums, NULL));
  }
  if (kind == ARROW_OPERATOR_NORMALIZED || kind == ARROW_OPERATOR_NORMALIZED_LAPLACIAN) {
    PetscCall(MatMultTranspose(*A, ones, columnSums));
    PetscCall(MapDegrees(source, INVERSE_ROOT, rowSums));
    PetscCall(MapDegrees(source, INVERSE_ROOT, columnSums));
    PetscCall(MatDiagonalScale(*A, rowSums, columnSums));
  }
  if (kind == ARROW_OPERATOR_NORMALIZED_LAPLACIAN) {
    /* 1 for each vertex that has an edge, so that every component gives one eigenvalue 0 */
    PetscCall(VecAXPY(rowSums, 1, columnSums));
    PetscCall(MapDegrees(source, ONE, rowSums));
    PetscCall(ScaleAndAddDiagonal(-1, rowSums, A));
  }
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&rowSums));
  PetscCall(VecDestroy(&columnSums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
