/* Writing a sparse matrix. */
#include "io/origin.h"
#include "io/text/print.h"
#include "sys/pattern.h"

typedef struct {
  ArrowPattern    pattern;
  PetscScalar    *values;
  const ArrowIds *ids, *columnIds; /* each may be NULL */
  PetscInt64      total;           /* entries, on all ranks */
} Sparse;

static void WriteMatrixMarket(ArrowSink *sink, const Sparse *A)
{
  const ArrowPattern p = A->pattern;

  ArrowSinkPrintOnce(sink, "%%%%MatrixMarket matrix coordinate %s general\n%" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt64_FMT "\n",
                     PetscDefined(USE_COMPLEX) ? "complex" : "real", p->rows->N, p->cols->N, A->total);
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      ArrowPrintId(sink, NULL, 0, p->rows->rstart + i, ' ');
      ArrowPrintId(sink, NULL, 0, ArrowPatternColumn(p, p->slot[e]), ' ');
      ArrowPrintScalar(sink, PETSC_FALSE, A->values[e], ' ', '\n');
    }
  }
}

static PetscErrorCode FetchTargets(const Sparse *A, ArrowIds *targets)
{
  const ArrowPattern p = A->pattern;
  PetscInt          *column;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(p->start[p->m], &column));
  for (PetscInt e = 0; e < p->start[p->m]; e++) column[e] = ArrowPatternColumn(p, p->slot[e]);
  PetscCall(ArrowIdsFetch(p->rows, A->ids, p->start[p->m], column, targets));
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex without edges would be lost, so it gets a loop of weight 0 */
static PetscErrorCode WriteEdgeList(ArrowSink *sink, const Sparse *A)
{
  const ArrowPattern p         = A->pattern;
  const char         separator = ArrowHasExtension(sink->path, ".csv") ? ',' : '\t';
  ArrowIds           targets   = {0};
  PetscInt          *uses;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost, &uses));
  for (PetscInt e = 0; e < p->start[p->m]; e++) uses[p->slot[e]] = 1;
  PetscCall(ArrowPatternCollect(p, MPI_SUM, uses));
  if (A->ids) PetscCall(FetchTargets(A, &targets));
  ArrowSinkPrintOnce(sink, "source%ctarget%cweight\n", separator, separator);
  for (PetscInt i = 0; i < p->m; i++) {
    if (!ArrowPatternRowLength(p, i) && !uses[i]) {
      for (int end = 0; end < 2; end++) ArrowPrintId(sink, A->ids, i, p->rows->rstart + i, separator);
      ArrowPrintNumber(sink, PETSC_FALSE, 0, '\n');
    }
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      ArrowPrintId(sink, A->ids, i, p->rows->rstart + i, separator);
      ArrowPrintId(sink, A->ids ? &targets : NULL, e, ArrowPatternColumn(p, p->slot[e]), separator);
      ArrowPrintNumber(sink, PETSC_FALSE, (double)PetscRealPart(A->values[e]), '\n');
    }
  }
  PetscCall(PetscFree(uses));
  PetscCall(ArrowIdsDestroy(&targets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As MatView() writes it, but a full disk or a bad path is an error on all ranks, and leaves no part of a file */
static PetscErrorCode WritePetsc(ArrowSink *sink, const Sparse *A)
{
  const ArrowPattern p        = A->pattern;
  PetscInt           header[] = {MAT_FILE_CLASSID, p->rows->N, p->cols->N, 0};

  PetscFunctionBegin;
  PetscCall(PetscIntCast(A->total, &header[3]));
  for (int t = 0; t < 4 && !ArrowRank(p->comm); t++) ArrowSinkPutInteger(sink, header[t], sizeof(PetscInt), PETSC_TRUE);
  for (PetscInt i = 0; i < p->m; i++) ArrowSinkPutInteger(sink, ArrowPatternRowLength(p, i), sizeof(PetscInt), PETSC_TRUE);
  for (int areValues = 0; areValues < 2; areValues++) {
    PetscCall(ArrowSinkGather(sink));
    for (PetscInt i = 0; i < p->m; i++) {
      /* The diagonal block's columns lie between those of lower and of higher ranks */
      for (int side = -1; side <= 1; side++) {
        for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
          const PetscInt c = ArrowPatternColumn(p, p->slot[e]);

          if ((c >= p->cols->rend) - (c < p->cols->rstart) != side) continue;
          if (areValues) ArrowSinkPutRows(sink, 1, 1, 1, &A->values[e], (int)PetscMin(sizeof(PetscReal), sizeof(double)), PETSC_TRUE);
          else ArrowSinkPutInteger(sink, c, sizeof(PetscInt), PETSC_TRUE);
        }
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIsGraph(const Sparse *A, const char path[])
{
  const ArrowPattern p = A->pattern;
  PetscBool          isGraph, isComplex = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < p->start[p->m]; e++) isComplex = (PetscBool)(isComplex || PetscImaginaryPart(A->values[e]) != 0);
  PetscCall(ArrowAnyRank(p->comm, isComplex, &isComplex));
  PetscCall(ArrowPatternIsGraph(p, &isGraph));
  if (A->columnIds) isGraph = PETSC_FALSE;
  PetscCheck(isGraph && !isComplex, p->comm, PETSC_ERR_ARG_WRONG,
             "%s: an edge list holds only a square matrix of real numbers, with one set of ids; write .mtx", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(const Sparse *A, const char path[])
{
  const PetscBool isEdgeList = ArrowHasExtension(path, ".csv .tsv .txt .edges .edgelist");
  ArrowSink       sink;

  PetscFunctionBegin;
  if (isEdgeList) PetscCall(CheckIsGraph(A, path));
  ArrowSinkOpen(A->pattern->comm, path, &sink);
  if (isEdgeList) PetscCall(WriteEdgeList(&sink, A));
  else if (ArrowHasExtension(path, ".mtx .mm")) WriteMatrixMarket(&sink, A);
  else PetscCall(WritePetsc(&sink, A));
  PetscCall(ArrowCloseWithIds(&sink, isEdgeList ? NULL : A->ids, isEdgeList ? NULL : A->columnIds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowWriteMatrix - Writes a sparse matrix in the format that the file's name says, whole or not at all

  Collective

  Input Parameters:
+ A    - an assembled `MATAIJ` or `MATARROW` matrix
- path - ends in .mtx or .mm (Matrix Market), or in .csv, .tsv, .txt, .edges or .edgelist (an edge list). The name of a format that
         is not written is refused, and any other gives PETSc binary.

  Note:
  The ids that A was read with go into an edge list, or else into path.ids and path.column_ids, where `PetscArrowReadMatrix()` finds them.

  Level: beginner

.seealso: `PetscArrowReadMatrix()`
@*/
PetscErrorCode PetscArrowWriteMatrix(Mat A, const char path[])
{
  static const char others[] = ".npy .npz .mat .graph .mgraph .metis .gr .gml .graphml .gexf .net .json .xlsx .zip .tar .tgz .bz2 .xz";
  Sparse            sparse;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCheck(path, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_NULL, "The path must not be NULL");
  const char *const dot = strrchr(path, '.');

  PetscCheck(!ArrowHasExtension(path, others) && !(dot && ArrowSpanIs((ArrowSpan){dot, dot + strlen(dot)}, ".gz")),
             PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
             "%s: that format is not written; end the name in .mtx, .csv, .tsv or .petsc", path);
  PetscCall(ArrowPatternCreate(A, &sparse.pattern));
  PetscCall(ArrowAIJCopyValues(A, &sparse.values));
  PetscCall(ArrowOriginGetIds(A, &sparse.ids));
  PetscCall(ArrowOriginGetColumnIds(A, &sparse.columnIds));
  sparse.total = ArrowPatternEntries(sparse.pattern);
  PetscCall(ArrowReduce(sparse.pattern->comm, MPI_SUM, 1, &sparse.total));
  const PetscErrorCode error = Write(&sparse, path);

  PetscCall(PetscFree(sparse.values));
  PetscCall(ArrowPatternDestroy(&sparse.pattern));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
