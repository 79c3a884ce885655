/* Writing a dense matrix. */
#include "io/formats.h"
#include "io/sink.h"

enum { PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1, NUMBER_TEXT = 32 };

typedef struct {
  PetscInt           rows, columns, local, first, lda;
  const PetscScalar *values;
  const PetscInt64  *ids;
} Dense;

static double PartOf(const Dense *X, PetscInt i, PetscInt c, int part)
{
  const PetscScalar value = X->values[(size_t)c * X->lda + i];

  return (double)(part ? PetscImaginaryPart(value) : PetscRealPart(value));
}

/* With a point in any locale, and all the digits that reading it back needs */
static char *PrintNumber(char *at, double value, char after)
{
  const int length = snprintf(at, NUMBER_TEXT, "%.17g", value);

  for (int t = 0; t < length; t++) at[t] = (char)(at[t] == ',' ? '.' : at[t]);
  at[length] = after;
  return at + length + 1;
}

static PetscErrorCode WriteRowMajor(ArrowSink *sink, const Dense *X, PetscBool bigEndian)
{
  unsigned char *bytes, *at;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)X->local * X->columns * PARTS * sizeof(double) + 1, &bytes));
  at = bytes;
  for (PetscInt i = 0; i < X->local; i++) {
    for (PetscInt t = 0; t < X->columns * PARTS; t++, at += sizeof(double)) {
      const double value = PartOf(X, i, t / PARTS, (int)(t % PARTS));
      uint64_t     word;

      memcpy(&word, &value, sizeof(word));
      ArrowEncode(word, sizeof(word), bigEndian, at);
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
  PetscCall(WriteRowMajor(sink, X, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteNumPy(ArrowSink *sink, const Dense *X)
{
  enum { LENGTH = 128, PREFIX = 10 };
  char header[LENGTH + 1] = ARROW_NUMPY_MAGIC "\x01";

  PetscFunctionBegin;
  header[8] = LENGTH - PREFIX;
  PetscCall(PetscSNPrintf(header + PREFIX, LENGTH - PREFIX,
                          "{'descr': '<%s', 'fortran_order': False, 'shape': (%" PetscInt_FMT ", %" PetscInt_FMT "), }",
                          PARTS == 2 ? "c16" : "f8", X->rows, X->columns));
  for (size_t t = PREFIX + strlen(header + PREFIX); t < LENGTH; t++) header[t] = t + 1 < LENGTH ? ' ' : '\n';
  ArrowSinkWriteOnce(sink, LENGTH, header);
  PetscCall(WriteRowMajor(sink, X, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteMatrixMarket(ArrowSink *sink, const Dense *X)
{
  char header[128], *text;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(header, sizeof(header), "%sMatrixMarket matrix array %s general\n%" PetscInt_FMT " %" PetscInt_FMT "\n", "%%",
                          PARTS == 2 ? "complex" : "real", X->rows, X->columns));
  ArrowSinkWriteOnce(sink, strlen(header), header);
  PetscCall(PetscMalloc1((size_t)X->local * PARTS * NUMBER_TEXT + 1, &text));
  for (PetscInt c = 0; c < X->columns; c++) {
    char *at = text;

    for (PetscInt i = 0; i < X->local; i++) {
      for (int part = 0; part < PARTS; part++) at = PrintNumber(at, PartOf(X, i, c, part), part + 1 < PARTS ? ' ' : '\n');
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
  PetscCall(PetscMalloc1((size_t)X->local * ((size_t)X->columns * PARTS + 1) * NUMBER_TEXT + 1, &text));
  at = text;
  for (PetscInt i = 0; i < X->local; i++) {
    at += snprintf(at, NUMBER_TEXT, "%" PetscInt64_FMT "%c", X->ids ? X->ids[i] : (PetscInt64)X->first + i + 1, separator);
    for (PetscInt t = 0; t < X->columns * PARTS; t++) at = PrintNumber(at, PartOf(X, i, t / PARTS, (int)(t % PARTS)), separator);
    at[-1] = '\n';
  }
  PetscCall(ArrowSinkWriteAll(sink, at - text, text));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode Writer(ArrowSink *, const Dense *);

static PetscErrorCode WriteFile(MPI_Comm comm, const char path[], Writer *writer, const Dense *X)
{
  ArrowSink sink;

  PetscFunctionBegin;
  PetscCall(ArrowSinkOpen(comm, path, &sink));
  PetscCall(writer(&sink, X));
  PetscCall(ArrowSinkClose(&sink));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Writer *ChooseWriter(const char path[])
{
  static const struct {
    const char *extension;
    Writer     *writer;
  } writers[]     = {{".npy", WriteNumPy}, {".mtx", WriteMatrixMarket}, {".petsc", WritePetsc}, {".bin", WritePetsc},
                     {".dat", WritePetsc}, {".csv", WriteTable},        {".tsv", WriteTable},   {".txt", WriteTable}};
  const char *dot = strrchr(path, '.');

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(writers) && dot; t++) {
    if (ArrowHasExtension(dot, writers[t].extension)) return writers[t].writer;
  }
  return NULL;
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

  Level: beginner

.seealso: `PetscArrowReadDense()`
@*/
PetscErrorCode PetscArrowWriteDense(Mat X, const PetscInt64 ids[], const char path[])
{
  PetscMPIInt    hasIds = ids != NULL;
  PetscErrorCode error;
  char           idsPath[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(X, MAT_CLASSID, 1);
  const MPI_Comm comm   = PetscObjectComm((PetscObject)X);
  Writer *const  writer = path ? ChooseWriter(path) : NULL;
  Dense          dense  = {X->rmap->N, X->cmap->N, X->rmap->n, X->rmap->rstart, 0, NULL, ids};

  PetscCheck(writer, comm, PETSC_ERR_ARG_WRONG, "%s: the name must end in .npy, .mtx, .petsc, .bin, .dat, .csv, .tsv or .txt",
             path ? path : "(null)");
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &hasIds, 1, MPI_INT, MPI_MAX, comm));
  PetscCall(MatDenseGetLDA(X, &dense.lda));
  PetscCall(MatDenseGetArrayRead(X, &dense.values));
  error = WriteFile(comm, path, writer, &dense);
  PetscCall(MatDenseRestoreArrayRead(X, &dense.values));
  PetscCall(error);
  if (!hasIds || writer == WriteTable) PetscFunctionReturn(PETSC_SUCCESS);
  dense.columns = 0;
  PetscCall(PetscSNPrintf(idsPath, sizeof(idsPath), "%s.ids", path));
  PetscCall(WriteFile(comm, idsPath, WriteTable, &dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}
