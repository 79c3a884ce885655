/* Writing a dense matrix. */
#include "io/origin.h"
#include "io/text/print.h"
#include "sys/precision.h"
#include <strings.h>

typedef struct {
  PetscInt           rows, columns, local, first, lda;
  const PetscScalar *values;
  const ArrowIds    *ids; /* or NULL to count from 1 */
  PetscBool          isSingle;
} Dense;

static PetscScalar EntryOf(const Dense *X, PetscInt i, PetscInt c)
{
  return X->values[(size_t)c * X->lda + i];
}

static PetscErrorCode WriteRowMajor(ArrowSink *sink, const Dense *X, int size, PetscBool bigEndian)
{
  ArrowSinkPutRows(sink, X->local, X->columns, X->lda, X->values, size, bigEndian);
  return ArrowSinkGather(sink);
}

static PetscErrorCode WritePetsc(ArrowSink *sink, const Dense *X)
{
  const PetscInt header[4] = {MAT_FILE_CLASSID, X->rows, X->columns, MATRIX_BINARY_FORMAT_DENSE};

  for (int t = 0; t < 4 && !ArrowRank(sink->comm); t++) ArrowSinkPutInteger(sink, (uint64_t)header[t], sizeof(PetscInt), PETSC_TRUE);
  return WriteRowMajor(sink, X, (int)PetscMin(sizeof(PetscReal), sizeof(double)), PETSC_TRUE);
}

/* The header has version 1.0, and is padded to a length that it states */
static PetscErrorCode WriteNumPy(ArrowSink *sink, const Dense *X)
{
  enum { LENGTH = 118 };
  const int size = X->isSingle ? sizeof(float) : sizeof(double);
  char      header[LENGTH];

  (void)snprintf(header, LENGTH, "{'descr': '<%c%d', 'fortran_order': False, 'shape': (%" PetscInt_FMT ", %" PetscInt_FMT "), }",
                 ARROW_REALS == 2 ? 'c' : 'f', ARROW_REALS * size, X->rows, X->columns);
  ArrowSinkPrintOnce(sink, ARROW_NUMPY_MAGIC "%c%c%c%c%-*s\n", 1, 0, LENGTH, 0, LENGTH - 1, header);
  return WriteRowMajor(sink, X, size, PETSC_FALSE);
}

static PetscErrorCode WriteMatrixMarket(ArrowSink *sink, const Dense *X)
{
  PetscFunctionBegin;
  ArrowSinkPrintOnce(sink, "%%%%MatrixMarket matrix array %s general\n%" PetscInt_FMT " %" PetscInt_FMT "\n",
                     ARROW_REALS == 2 ? "complex" : "real", X->rows, X->columns);
  for (PetscInt c = 0; c < X->columns; c++) {
    for (PetscInt i = 0; i < X->local; i++) ArrowPrintScalar(sink, X->isSingle, EntryOf(X, i, c), ' ', '\n');
    PetscCall(ArrowSinkGather(sink));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line for each row: its id, then its values */
static PetscErrorCode WriteTable(ArrowSink *sink, const Dense *X)
{
  const char separator = ArrowHasExtension(sink->path, ".csv") ? ',' : '\t';

  for (PetscInt i = 0; i < X->local; i++) {
    ArrowPrintId(sink, X->ids, i, X->first + i, (char)(X->columns ? separator : '\n'));
    for (PetscInt c = 0; c < X->columns; c++)
      ArrowPrintScalar(sink, X->isSingle, EntryOf(X, i, c), separator, (char)(c + 1 < X->columns ? separator : '\n'));
  }
  return ArrowSinkGather(sink);
}

typedef PetscErrorCode Writer(ArrowSink *, const Dense *);

/* NULL if the name tells no format */
static Writer *WriterOfName(const char path[])
{
  static const struct {
    const char *extension;
    Writer     *write;
  } known[]             = {{".npy", WriteNumPy}, {".mtx", WriteMatrixMarket}, {".petsc", WritePetsc}, {".bin", WritePetsc},
                           {".dat", WritePetsc}, {".csv", WriteTable},        {".tsv", WriteTable},   {".txt", WriteTable}};
  const char *const dot = path ? strrchr(path, '.') : NULL;

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(known) && dot; t++) {
    if (!strcasecmp(dot, known[t].extension)) return known[t].write;
  }
  return NULL;
}

static PetscErrorCode WriteDense(Mat X, const ArrowIds *ids, PetscBool isSingle, const char path[])
{
  const MPI_Comm comm  = PetscObjectComm((PetscObject)X);
  Writer *const  write = WriterOfName(path);
  Dense          dense = {X->rmap->N, X->cmap->N, X->rmap->n, X->rmap->rstart, 0, NULL, ids, isSingle};
  ArrowSink      sink;

  PetscFunctionBegin;
  if (!write) PetscFunctionReturn(PetscArrowCheckDenseName(comm, path));
  PetscCall(MatDenseGetLDA(X, &dense.lda));
  PetscCall(MatDenseGetArrayRead(X, &dense.values));
  ArrowSinkOpen(comm, path, &sink);
  PetscCall(write(&sink, &dense));
  PetscCall(MatDenseRestoreArrayRead(X, &dense.values));
  PetscCall(ArrowCloseWithIds(&sink, write == WriteTable ? NULL : ids, NULL));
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

static PetscErrorCode RequireLayout(Mat X, PetscLayout layout, const char layoutName[])
{
  PetscBool differs;

  PetscFunctionBegin;
  PetscCall(ArrowAnyRank(layout->comm, (PetscBool)(layout->n != X->rmap->n), &differs));
  PetscCheck(!differs, layout->comm, PETSC_ERR_ARG_SIZ, "The rows of X must be laid out as %s", layoutName);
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

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(X, MAT_CLASSID, 2);
  PetscCall(RequireLayout(X, A->rmap, "those of A"));
  PetscCall(ArrowOriginGetIds(A, &ids));
  PetscCall(WriteDense(X, ids, (PetscBool)(precision == MAT_ARROW_PRECISION_SINGLE), path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowWriteColumnFeatures - The same as `PetscArrowWriteFeatures()`, for a dense matrix with a row for each column of A

  Collective

  Input Parameters:
+ A         - the matrix, as it was read from a file. Its columns have their own ids if it is two-sided, and the rows' if it is square.
. X         - a dense matrix whose rows are laid out as the columns of A
. precision - as for `PetscArrowWriteFeatures()`
- path      - the file

  Level: beginner

.seealso: `PetscArrowWriteFeatures()`, `PetscArrowReadMatrix()`
@*/
PetscErrorCode PetscArrowWriteColumnFeatures(Mat A, Mat X, MatArrowPrecision precision, const char path[])
{
  const ArrowIds *ids;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(X, MAT_CLASSID, 2);
  PetscCall(RequireLayout(X, A->cmap, "the columns of A"));
  PetscCall(ArrowOriginGetColumnIds(A, &ids));
  if (!ids && A->rmap->N == A->cmap->N) PetscCall(ArrowOriginGetIds(A, &ids));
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
  PetscFunctionBegin;
  PetscCheck(WriterOfName(path), comm, PETSC_ERR_ARG_WRONG, "%s: the name must end in .npy, .mtx, .petsc, .bin, .dat, .csv, .tsv or .txt",
             path ? path : "(null)");
  PetscFunctionReturn(PETSC_SUCCESS);
}
