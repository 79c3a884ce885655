/* Writing a dense matrix. */
#include "io/origin.h"
#include "io/text/print.h"
#include <strings.h>

typedef enum { ARROW_DENSE_NUMPY, ARROW_DENSE_MATRIX_MARKET, ARROW_DENSE_PETSC, ARROW_DENSE_TABLE } ArrowDenseFormat;

static PetscErrorCode ArrowDenseFormatOfName(MPI_Comm comm, const char path[], ArrowDenseFormat *format)
{
  static const struct {
    const char      *extension;
    ArrowDenseFormat format;
  } known[]             = {{".npy", ARROW_DENSE_NUMPY}, {".mtx", ARROW_DENSE_MATRIX_MARKET}, {".petsc", ARROW_DENSE_PETSC},
                           {".bin", ARROW_DENSE_PETSC}, {".dat", ARROW_DENSE_PETSC},         {".csv", ARROW_DENSE_TABLE},
                           {".tsv", ARROW_DENSE_TABLE}, {".txt", ARROW_DENSE_TABLE}};
  const char *const dot = path ? strrchr(path, '.') : NULL;

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(known) && dot; t++) {
    *format = known[t].format;
    if (!strcasecmp(dot, known[t].extension)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(comm, PETSC_ERR_ARG_WRONG, "%s: the name must end in .npy, .mtx, .petsc, .bin, .dat, .csv, .tsv or .txt", path ? path : "(null)");
}

enum { PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1 };

typedef struct {
  PetscInt           rows, columns, local, first, lda;
  const PetscScalar *values;
  const ArrowIds    *ids; /* or NULL to count from 1 */
  PetscBool          isSingle;
} Dense;

static double PartOf(const Dense *X, PetscInt i, PetscInt c, int part)
{
  const PetscScalar value = X->values[(size_t)c * X->lda + i];

  return (double)(part ? PetscImaginaryPart(value) : PetscRealPart(value));
}

static PetscErrorCode WriteRowMajor(ArrowSink *sink, const Dense *X, int size, PetscBool bigEndian)
{
  unsigned char *bytes, *at;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)X->local * X->columns * PARTS * size + 1, &bytes));
  at = bytes;
  for (PetscInt i = 0; i < X->local; i++) {
    for (PetscInt t = 0; t < X->columns * PARTS; t++, at += size) {
      const double value  = PartOf(X, i, t / PARTS, (int)(t % PARTS));
      const float  single = (float)value;
      uint64_t     word;
      uint32_t     narrow;

      memcpy(&word, &value, sizeof(word));
      memcpy(&narrow, &single, sizeof(narrow));
      ArrowEncode(size == sizeof(word) ? word : narrow, size, bigEndian, at);
    }
  }
  PetscCall(ArrowSinkWriteAll(sink, at - bytes, bytes));
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WritePetsc(ArrowSink *sink, const Dense *X)
{
  const PetscInt header[4] = {MAT_FILE_CLASSID, X->rows, X->columns, MATRIX_BINARY_FORMAT_DENSE};
  unsigned char  bytes[sizeof(header)];

  PetscFunctionBegin;
  for (int t = 0; t < 4; t++) ArrowEncode((uint64_t)header[t], sizeof(PetscInt), PETSC_TRUE, bytes + t * sizeof(PetscInt));
  ArrowSinkWriteOnce(sink, sizeof(bytes), bytes);
  PetscCall(WriteRowMajor(sink, X, (int)PetscMin(sizeof(PetscReal), sizeof(double)), PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteNumPy(ArrowSink *sink, const Dense *X)
{
  enum { LENGTH = 128, PREFIX = 10 };
  const int size               = X->isSingle ? sizeof(float) : sizeof(double);
  char      header[LENGTH + 1] = ARROW_NUMPY_MAGIC "\x01";

  PetscFunctionBegin;
  header[8] = LENGTH - PREFIX;
  PetscCall(PetscSNPrintf(header + PREFIX, LENGTH - PREFIX,
                          "{'descr': '<%c%d', 'fortran_order': False, 'shape': (%" PetscInt_FMT ", %" PetscInt_FMT "), }",
                          PARTS == 2 ? 'c' : 'f', PARTS * size, X->rows, X->columns));
  for (size_t t = PREFIX + strlen(header + PREFIX); t < LENGTH; t++) header[t] = t + 1 < LENGTH ? ' ' : '\n';
  ArrowSinkWriteOnce(sink, LENGTH, header);
  PetscCall(WriteRowMajor(sink, X, size, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteMatrixMarket(ArrowSink *sink, const Dense *X)
{
  char header[128], *text;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(header, sizeof(header), "%sMatrixMarket matrix array %s general\n%" PetscInt_FMT " %" PetscInt_FMT "\n", "%%",
                          PARTS == 2 ? "complex" : "real", X->rows, X->columns));
  ArrowSinkWriteOnce(sink, strlen(header), header);
  PetscCall(PetscMalloc1((size_t)X->local * PARTS * ARROW_NUMBER_TEXT + 1, &text));
  for (PetscInt c = 0; c < X->columns; c++) {
    char *at = text;

    for (PetscInt i = 0; i < X->local; i++) {
      for (int part = 0; part < PARTS; part++) at = ArrowPrintNumber(at, X->isSingle, PartOf(X, i, c, part), part + 1 < PARTS ? ' ' : '\n');
    }
    PetscCall(ArrowSinkWriteAll(sink, at - text, text));
  }
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line for each row: its id, then its values */
static PetscErrorCode WriteTable(ArrowSink *sink, const Dense *X)
{
  const char separator = ArrowHasExtension(sink->path, ".csv") ? ',' : '\t';
  char      *text, *at;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)X->local * X->columns * PARTS * ARROW_NUMBER_TEXT + ArrowIdsTextLength(X->ids, X->local) + 1, &text));
  at = text;
  for (PetscInt i = 0; i < X->local; i++) {
    at = ArrowPrintId(at, X->ids, i, X->first + i, separator);
    for (PetscInt t = 0; t < X->columns * PARTS; t++)
      at = ArrowPrintNumber(at, X->isSingle, PartOf(X, i, t / PARTS, (int)(t % PARTS)), separator);
    at[-1] = '\n';
  }
  PetscCall(ArrowSinkWriteAll(sink, at - text, text));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode Writer(ArrowSink *, const Dense *);

static PetscErrorCode WriteDense(Mat X, const ArrowIds *ids, PetscBool isSingle, const char path[])
{
  static Writer *const writers[] = {[ARROW_DENSE_NUMPY]         = WriteNumPy,
                                    [ARROW_DENSE_MATRIX_MARKET] = WriteMatrixMarket,
                                    [ARROW_DENSE_PETSC]         = WritePetsc,
                                    [ARROW_DENSE_TABLE]         = WriteTable};
  const MPI_Comm       comm      = PetscObjectComm((PetscObject)X);
  ArrowDenseFormat     format    = ARROW_DENSE_NUMPY;
  Dense                dense     = {X->rmap->N, X->cmap->N, X->rmap->n, X->rmap->rstart, 0, NULL, ids, isSingle};
  ArrowSink            sink;

  PetscFunctionBegin;
  PetscCall(ArrowDenseFormatOfName(comm, path, &format));
  PetscCall(MatDenseGetLDA(X, &dense.lda));
  PetscCall(MatDenseGetArrayRead(X, &dense.values));
  PetscCall(ArrowSinkOpen(comm, path, &sink));
  PetscCall(writers[format](&sink, &dense));
  PetscCall(MatDenseRestoreArrayRead(X, &dense.values));
  PetscCall(ArrowCloseWithIds(&sink, format == ARROW_DENSE_TABLE ? NULL : ids));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowWriteDense - Writes a dense matrix in the format that the file's name says, whole or not at all

  Collective

  Input Parameters:
+ X    - a dense matrix
. ids  - the id of each local row, as from `PetscArrowReadMatrix()`, or `NULL` to count rows from 1
- path - ends in .npy (NumPy), .mtx (Matrix Market), .petsc, .bin or .dat (PETSc binary), or .csv, .tsv or .txt (a table)

  Note:
  A table has the ids in its first column. The other formats have no place for them, so they go to a second file, named path.ids.
  An older file of that name is replaced or removed.

  Level: beginner

.seealso: `PetscArrowReadDense()`, `PetscArrowWriteFeatures()`
@*/
PetscErrorCode PetscArrowWriteDense(Mat X, const PetscInt64 ids[], const char path[])
{
  ArrowIds  list = {0};
  PetscBool hasIds;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(X, MAT_CLASSID, 1);
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)X), (PetscBool)(ids != NULL), &hasIds));
  for (PetscInt i = 0; i < X->rmap->n && hasIds; i++) PetscCall(ArrowIdsAddNumber(&list, ids ? ids[i] : X->rmap->rstart + i + 1));
  const PetscErrorCode error = WriteDense(X, hasIds ? &list : NULL, PETSC_FALSE, path);

  PetscCall(ArrowIdsDestroy(&list));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowWriteFeatures - Writes a dense matrix as `PetscArrowWriteDense()` does, with the ids or names of a graph's vertices

  Collective

  Input Parameters:
+ A         - the graph, as it was read from a file; any other matrix has no ids
. X         - a dense matrix with the rows of A
. precision - with `MAT_ARROW_PRECISION_SINGLE`, .npy holds float32 and text has its digits; PETSc binary stays as `MatLoad()` needs it
- path      - the file

  Level: beginner

.seealso: `PetscArrowReadGraph()`, `PetscArrowWriteDense()`
@*/
PetscErrorCode PetscArrowWriteFeatures(Mat A, Mat X, MatArrowPrecision precision, const char path[])
{
  const ArrowIds *ids;
  PetscBool       differs;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(X, MAT_CLASSID, 2);
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)A), (PetscBool)(A->rmap->n != X->rmap->n), &differs));
  PetscCheck(!differs, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ, "The rows of X must be laid out as those of A");
  PetscCall(ArrowOriginGetIds(A, &ids));
  PetscCall(WriteDense(X, ids, (PetscBool)(precision == MAT_ARROW_PRECISION_SINGLE), path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowCheckDenseName - Refuses a name that tells no format for a dense matrix, so that a program can do so before its work

  Collective

  Input Parameters:
+ comm - for the error
- path - the name

  Level: intermediate

.seealso: `PetscArrowWriteDense()`, `PetscArrowWriteFeatures()`
@*/
PetscErrorCode PetscArrowCheckDenseName(MPI_Comm comm, const char path[])
{
  ArrowDenseFormat unused;

  PetscFunctionBegin;
  PetscCall(ArrowDenseFormatOfName(comm, path, &unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}
