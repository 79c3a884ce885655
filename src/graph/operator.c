/* Operators of a graph. */
#include "graph/graph.h"
#include "sys/pattern.h"

const char *const PetscArrowOperators[] = {"adjacency", "laplacian",          "normalized",           "random_walk", "normalized_laplacian",
                                           "gcn",       "PetscArrowOperator", "PETSCARROW_OPERATOR_", NULL};

static PetscErrorCode CheckEntries(Mat A, PetscBool mustBeSquare)
{
  PetscBool isAIJ;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &isAIJ, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCheck(isAIJ && A->assembled && (A->rmap->N == A->cmap->N || !mustBeSquare), PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
             "A graph must be an assembled square AIJ or arrow matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCheckGraph(Mat A)
{
  return CheckEntries(A, PETSC_TRUE);
}

PetscErrorCode ArrowRebuild(Mat A, PetscScalar scale, ArrowMirror mirror, const PetscScalar diagonal[], Mat *B)
{
  ArrowAIJ     aij;
  ArrowTriple *triples;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscIntCast((PetscInt64)aij.entries * (mirror ? 2 : 1) + (diagonal ? A->rmap->n : 0), &n));
  PetscCall(PetscMalloc1(n, &triples));
  ArrowTriple *next = triples;

  for (PetscInt i = 0, row = A->rmap->rstart; i < A->rmap->n; i++, row++) {
    for (int b = 0; b < aij.nblocks; b++) {
      for (PetscInt t = aij.block[b].start[i]; t < aij.block[b].start[i + 1]; t++) {
        const PetscInt    column = ArrowAIJColumn(A, &aij, b, t);
        const PetscScalar value  = scale * aij.block[b].value[t];

        *next++ = (ArrowTriple){row, column, value};
        if (mirror) *next++ = (ArrowTriple){column, row, mirror == ARROW_MIRROR_LARGER ? value : PetscConj(value)};
      }
    }
    if (diagonal) *next++ = (ArrowTriple){row, row, diagonal[i]};
  }
  PetscCall(ArrowAIJCreate(A->rmap, A->cmap, n, &triples, mirror == ARROW_MIRROR_LARGER ? ARROW_REPEATS_LARGEST : ARROW_REPEATS_SUM, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKeepVertices(const PetscInt newRow[], PetscInt kept, Mat *A)
{
  ArrowTriple *triples;
  ArrowPattern p;
  PetscLayout  layout;
  PetscScalar *values;
  PetscInt    *newColumn, n = 0;

  PetscFunctionBegin;
  PetscCall(ArrowPatternCreate(*A, &p));
  PetscCall(ArrowAIJCopyValues(*A, &values));
  PetscCall(MatDestroy(A));
  PetscCall(ArrowPatternSpread(p, newRow, &newColumn));
  PetscCall(PetscMalloc1(ArrowPatternEntries(p), &triples));
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      if (newRow[i] >= 0 && newColumn[p->slot[e]] >= 0) triples[n++] = (ArrowTriple){newRow[i], newColumn[p->slot[e]], values[e]};
    }
  }
  PetscCall(PetscFree(newColumn));
  PetscCall(PetscFree(values));
  PetscCall(PetscLayoutCreateFromSizes(p->comm, PETSC_DECIDE, kept, 1, &layout));
  PetscCall(ArrowAIJCreate(layout, layout, n, &triples, ARROW_REPEATS_SUM, A));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(ArrowPatternDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKeepDegreesFinite(Mat A, PetscReal *factor)
{
  PetscReal largestSum;

  PetscFunctionBegin;
  *factor = 1;
  PetscCall(MatNorm(A, NORM_INFINITY, &largestSum));
  if (largestSum < PETSC_MAX_REAL / (PetscReal)PetscMax(A->rmap->N, 1)) PetscFunctionReturn(PETSC_SUCCESS);
  while (*factor * (PetscReal)PetscMax(A->rmap->N, A->cmap->N) > 0.5) *factor /= 4;
  PetscCall(MatScale(A, *factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { INVERSE, INVERSE_ROOT, ONE } DegreeFunction;

/* Vertices without edges get 0, and so keep their empty rows and columns */
static PetscErrorCode MapDegrees(DegreeFunction function, Vec sums, char fault[])
{
  PetscScalar *sum;
  PetscInt     n, vertex;
  PetscReal    least;

  PetscFunctionBegin;
  PetscCall(VecMin(sums, &vertex, &least));
  if (least < 0 && !fault[0])
    (void)snprintf(fault, ARROW_FAULT_SIZE,
                   "the weights of vertex number %" PetscInt_FMT " add up to %g, so the graph cannot be normalised", vertex + 1,
                   (double)least);
  PetscCall(VecGetLocalSize(sums, &n));
  PetscCall(VecGetArray(sums, &sum));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal degree = PetscRealPart(sum[i]);

    sum[i] = degree > 0 ? 1 / (function == INVERSE ? degree : function == INVERSE_ROOT ? PetscSqrtReal(degree) : 1) : 0;
  }
  PetscCall(VecRestoreArray(sums, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleAndAddDiagonal(PetscScalar scale, Vec diagonal, Mat *A)
{
  const PetscScalar *entries;
  Mat                before = *A;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(diagonal, &entries));
  PetscCall(ArrowRebuild(before, scale, ARROW_MIRROR_NONE, entries, A));
  PetscCall(MatDestroy(&before));
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A loop counts as being there if it is stored, even with a weight of zero */
static PetscErrorCode AddLoops(PetscReal weight, PetscBool onlyMissing, Mat *A)
{
  Mat          before = *A;
  PetscScalar *loop;
  ArrowAIJ     aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(before, &aij));
  PetscCall(PetscMalloc1(before->rmap->n + 1, &loop));
  for (PetscInt i = 0; i < before->rmap->n; i++) {
    loop[i] = weight;
    for (int b = 0; b < aij.nblocks && onlyMissing; b++) {
      for (PetscInt t = aij.block[b].start[i]; t < aij.block[b].start[i + 1]; t++) {
        if (ArrowAIJColumn(before, &aij, b, t) == before->rmap->rstart + i) loop[i] = 0;
      }
    }
  }
  PetscCall(ArrowRebuild(before, 1, ARROW_MIRROR_NONE, loop, A));
  PetscCall(MatDestroy(&before));
  PetscCall(PetscFree(loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFormOperator(PetscReal loops, PetscArrowOperator kind, Mat *A, char fault[ARROW_FAULT_SIZE])
{
  Vec       ones, rowSums, columnSums;
  PetscReal factor;

  PetscFunctionBegin;
  fault[0] = 0;
  if (loops != 0) PetscCall(AddLoops(loops, (PetscBool)(kind == PETSCARROW_OPERATOR_GCN), A));
  if (kind == PETSCARROW_OPERATOR_ADJACENCY) PetscFunctionReturn(PETSC_SUCCESS);
  if (kind != PETSCARROW_OPERATOR_LAPLACIAN) PetscCall(ArrowKeepDegreesFinite(*A, &factor));
  PetscCall(MatCreateVecs(*A, &columnSums, &rowSums));
  PetscCall(VecDuplicate(rowSums, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(VecSet(columnSums, 1));
  PetscCall(MatMult(*A, columnSums, rowSums));
  if (kind == PETSCARROW_OPERATOR_LAPLACIAN) PetscCall(ScaleAndAddDiagonal(-1, rowSums, A));
  if (kind == PETSCARROW_OPERATOR_RANDOM_WALK) {
    PetscCall(MapDegrees(INVERSE, rowSums, fault));
    PetscCall(MatDiagonalScale(*A, rowSums, NULL));
  }
  if (kind == PETSCARROW_OPERATOR_GCN) {
    PetscCall(MapDegrees(INVERSE_ROOT, rowSums, fault));
    PetscCall(MatDiagonalScale(*A, rowSums, rowSums));
  }
  if (kind == PETSCARROW_OPERATOR_NORMALIZED || kind == PETSCARROW_OPERATOR_NORMALIZED_LAPLACIAN) {
    PetscCall(MatMultTranspose(*A, ones, columnSums));
    PetscCall(MapDegrees(INVERSE_ROOT, rowSums, fault));
    PetscCall(MapDegrees(INVERSE_ROOT, columnSums, fault));
    PetscCall(MatDiagonalScale(*A, rowSums, columnSums));
  }
  if (kind == PETSCARROW_OPERATOR_NORMALIZED_LAPLACIAN) {
    /* 1 for each vertex that has an edge, so that every component gives one eigenvalue 0 */
    PetscCall(VecAXPY(rowSums, 1, columnSums));
    PetscCall(MapDegrees(ONE, rowSums, fault));
    PetscCall(ScaleAndAddDiagonal(-1, rowSums, A));
  }
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&rowSums));
  PetscCall(VecDestroy(&columnSums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscArrowFormOperator - Forms a Laplacian, a normalized adjacency matrix or a random walk from a graph

  Collective

  Input Parameters:
+ A         - an assembled `MATAIJ` or `MATARROW` matrix of weights; square, but for a normalized matrix or a random walk without loops
. kind      - which operator; share/doc/formats.md defines them
- selfLoops - whether to add the identity first; `PETSCARROW_OPERATOR_GCN` adds its own loops either way

  Output Parameter:
. B - a new `MATAIJ` matrix, in which a vertex without edges keeps its empty row and column

  Level: beginner

.seealso: `PetscArrowFormOperatorWithLoops()`, `PetscArrowReadMatrix()`, `PetscArrowMakeUndirected()`
@*/
PetscErrorCode PetscArrowFormOperator(Mat A, PetscArrowOperator kind, PetscBool selfLoops, Mat *B)
{
  PetscFunctionBegin;
  PetscCall(PetscArrowFormOperatorWithLoops(A, kind, ArrowUsualLoops(kind, selfLoops), B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscArrowFormOperatorWithLoops - `PetscArrowFormOperator()` with any weight for the loops

  Collective

  Input Parameters:
+ A     - an assembled `MATAIJ` or `MATARROW` matrix of weights
. kind  - which operator
- loops - the weight to add to each vertex's loop first, or 0. `PETSCARROW_OPERATOR_GCN` gives it only to vertices that have none.

  Output Parameter:
. B - a new `MATAIJ` matrix

  Level: intermediate

.seealso: `PetscArrowFormOperator()`
@*/
PetscErrorCode PetscArrowFormOperatorWithLoops(Mat A, PetscArrowOperator kind, PetscReal loops, Mat *B)
{
  const PetscBool takesAnyShape =
    (PetscBool)(kind == PETSCARROW_OPERATOR_ADJACENCY || kind == PETSCARROW_OPERATOR_NORMALIZED || kind == PETSCARROW_OPERATOR_RANDOM_WALK);
  char fault[ARROW_FAULT_SIZE];

  PetscFunctionBegin;
  PetscCall(CheckEntries(A, (PetscBool)(loops != 0 || !takesAnyShape)));
  PetscAssertPointer(B, 4);
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);

  PetscCheck((unsigned)kind <= PETSCARROW_OPERATOR_GCN, comm, PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PetscArrowOperator", (int)kind);
  PetscCheck(!PetscIsInfOrNanReal(loops), comm, PETSC_ERR_ARG_OUTOFRANGE, "The weight of the loops must be finite");
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, B));
  PetscCall(ArrowFormOperator(loops, kind, B, fault));
  if (fault[0]) PetscCall(MatDestroy(B));
  PetscCheck(!fault[0], comm, PETSC_ERR_ARG_OUTOFRANGE, "%s", fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}
