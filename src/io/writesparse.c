/* Writing a sparse matrix. */
#include "io/origin.h"
#include "io/text/print.h"
#include "sys/pattern.h"

enum { PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1 };

typedef struct {
  ArrowPattern    pattern;
  PetscScalar    *values;
  const ArrowIds *ids;
} Sparse;

static PetscErrorCode WriteMatrixMarket(ArrowSink *sink, const Sparse *A)
{
  const ArrowPattern p     = A->pattern;
  PetscInt64         total = p->start[p->m];
  char               header[160], *text, *at;

  PetscFunctionBegin;
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &total));
  PetscCall(PetscSNPrintf(header, sizeof(header),
                          "%sMatrixMarket matrix coordinate %s general\n%" PetscInt_FMT " %" PetscInt_FMT " %" PetscInt64_FMT "\n", "%%",
                          PARTS == 2 ? "complex" : "real", p->rows->N, p->cols->N, total));
  ArrowSinkWriteOnce(sink, strlen(header), header);
  PetscCall(PetscMalloc1((size_t)p->start[p->m] * (2 + PARTS) * ARROW_NUMBER_TEXT + 1, &text));
  at = text;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      at = ArrowPrintId(at, NULL, 0, p->rows->rstart + i, ' ');
      at = ArrowPrintId(at, NULL, 0, ArrowPatternColumn(p, p->slot[e]), ' ');
      at = ArrowPrintNumber(at, PETSC_FALSE, (double)PetscRealPart(A->values[e]), PARTS == 2 ? ' ' : '\n');
      if (PARTS == 2) at = ArrowPrintNumber(at, PETSC_FALSE, (double)PetscImaginaryPart(A->values[e]), '\n');
    }
  }
  PetscCall(ArrowSinkWriteAll(sink, at - text, text));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  const char *const  header    = separator == ',' ? "source,target,weight\n" : "source\ttarget\tweight\n";
  ArrowIds           targets   = {0};
  PetscInt          *uses;
  char              *text, *at;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(p->n + p->nghost, &uses));
  for (PetscInt e = 0; e < p->start[p->m]; e++) uses[p->slot[e]] = 1;
  PetscCall(ArrowPatternCollect(p, MPI_SUM, uses));
  if (A->ids) PetscCall(FetchTargets(A, &targets));
  size_t length = ArrowIdsTextLength(&targets, p->start[p->m]) + 1;

  for (PetscInt i = 0; i < p->m; i++)
    length += ((size_t)ArrowPatternRowLength(p, i) + 2) *
              (2 * (A->ids && A->ids->isText ? strlen(A->ids->id[i].name) : 0) + (size_t)2 * ARROW_NUMBER_TEXT);
  PetscCall(PetscMalloc1(length, &text));
  at = text;
  for (PetscInt i = 0; i < p->m; i++) {
    if (!ArrowPatternRowLength(p, i) && !uses[i]) {
      for (int end = 0; end < 2; end++) at = ArrowPrintId(at, A->ids, i, p->rows->rstart + i, separator);
      at = ArrowPrintNumber(at, PETSC_FALSE, 0, '\n');
    }
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      at = ArrowPrintId(at, A->ids, i, p->rows->rstart + i, separator);
      at = ArrowPrintId(at, A->ids ? &targets : NULL, e, ArrowPatternColumn(p, p->slot[e]), separator);
      at = ArrowPrintNumber(at, PETSC_FALSE, (double)PetscRealPart(A->values[e]), '\n');
    }
  }
  ArrowSinkWriteOnce(sink, strlen(header), header);
  PetscCall(ArrowSinkWriteAll(sink, at - text, text));
  PetscCall(PetscFree(text));
  PetscCall(PetscFree(uses));
  PetscCall(ArrowIdsDestroy(&targets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteBigEndian(ArrowSink *sink, PetscDataType type, PetscInt n, void *items)
{
  size_t size;

  PetscFunctionBegin;
  PetscCall(PetscDataTypeGetSize(type, &size));
  if (!PetscBinaryBigEndian()) PetscCall(PetscByteSwap(items, type, n));
  PetscCall(ArrowSinkWriteAll(sink, n * size, items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As MatView() writes it, but a full disk or a bad path is an error on all ranks, and leaves no part of a file */
static PetscErrorCode WritePetsc(ArrowSink *sink, const Sparse *A)
{
  const ArrowPattern p        = A->pattern;
  PetscInt64         total    = p->start[p->m];
  PetscInt           header[] = {MAT_FILE_CLASSID, p->rows->N, p->cols->N, 0}, *length, *column;
  PetscScalar       *value;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(p->comm, &rank));
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &total));
  PetscCall(PetscIntCast(total, &header[3]));
  PetscCall(PetscMalloc3(p->m + 1, &length, p->start[p->m] + 1, &column, p->start[p->m] + 1, &value));
  for (PetscInt i = 0, at = 0; i < p->m; i++) {
    length[i] = ArrowPatternRowLength(p, i);
    /* The diagonal block's columns lie between those of lower and of higher ranks */
    for (int side = -1; side <= 1; side++) {
      for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
        const PetscInt c = ArrowPatternColumn(p, p->slot[e]);

        if ((c >= p->cols->rend) - (c < p->cols->rstart) != side) continue;
        column[at]  = c;
        value[at++] = A->values[e];
      }
    }
  }
  PetscCall(WriteBigEndian(sink, PETSC_INT, rank ? 0 : 4, header));
  PetscCall(WriteBigEndian(sink, PETSC_INT, p->m, length));
  PetscCall(WriteBigEndian(sink, PETSC_INT, p->start[p->m], column));
  PetscCall(WriteBigEndian(sink, PETSC_SCALAR, p->start[p->m], value));
  PetscCall(PetscFree3(length, column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasAnyExtension(const char path[], const char *const extensions[])
{
  while (*extensions && !ArrowHasExtension(path, *extensions)) extensions++;
  return (PetscBool)(*extensions != NULL);
}

static PetscErrorCode CheckIsGraph(const Sparse *A, const char path[])
{
  const ArrowPattern p = A->pattern;
  PetscBool          isGraph, isComplex = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < p->start[p->m]; e++) isComplex = (PetscBool)(isComplex || PetscImaginaryPart(A->values[e]) != 0);
  PetscCall(ArrowAnyRank(p->comm, isComplex, &isComplex));
  PetscCall(ArrowPatternIsGraph(p, &isGraph));
  PetscCheck(isGraph && !isComplex, p->comm, PETSC_ERR_ARG_WRONG, "%s: an edge list holds only a square matrix of real numbers; write .mtx",
             path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(const Sparse *A, const char path[])
{
  static const char *const edgeLists[] = {".csv", ".tsv", ".txt", ".edges", ".edgelist", NULL}, *const matrixMarket[] = {".mtx", ".mm",
                                                                                                                         NULL};
  const PetscBool isEdgeList = HasAnyExtension(path, edgeLists);
  ArrowSink       sink;

  PetscFunctionBegin;
  if (isEdgeList) PetscCall(CheckIsGraph(A, path));
  PetscCall(ArrowSinkOpen(A->pattern->comm, path, &sink));
  PetscCall(isEdgeList                            ? WriteEdgeList(&sink, A)
            : HasAnyExtension(path, matrixMarket) ? WriteMatrixMarket(&sink, A)
                                                  : WritePetsc(&sink, A));
  PetscCall(ArrowCloseWithIds(&sink, isEdgeList ? NULL : A->ids));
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
  The ids that A was read with go into an edge list, or else into path.ids, where `PetscArrowReadMatrix()` finds them.

  Level: beginner

.seealso: `PetscArrowReadMatrix()`
@*/
PetscErrorCode PetscArrowWriteMatrix(Mat A, const char path[])
{
  static const char *const others[] = {".npy", ".npz",  ".mat",  ".graph", ".mgraph", ".metis", ".gr",  ".gml", ".graphml", ".gexf",
                                       ".net", ".json", ".xlsx", ".zip",   ".tar",    ".tgz",   ".bz2", ".xz",  NULL};
  Sparse                   sparse;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCheck(path, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_NULL, "The path must not be NULL");
  const char *const dot = strrchr(path, '.');

  PetscCheck(!HasAnyExtension(path, others) && !(dot && ArrowSpanIs((ArrowSpan){dot, dot + strlen(dot)}, ".gz")),
             PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
             "%s: that format is not written; end the name in .mtx, .csv, .tsv or .petsc", path);
  PetscCall(ArrowPatternCreate(A, &sparse.pattern));
  PetscCall(ArrowAIJCopyValues(A, &sparse.values));
  PetscCall(ArrowOriginGetIds(A, &sparse.ids));
  const PetscErrorCode error = Write(&sparse, path);

  PetscCall(PetscFree(sparse.values));
  PetscCall(ArrowPatternDestroy(&sparse.pattern));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
