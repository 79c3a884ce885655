/* Reading a user's file: which format it has, and the matrix that its entries make. */
#include "io/formats.h"
#include "sys/log.h"
#include "sys/route.h"

typedef enum { FORMAT_AUTO, FORMAT_MATRIX_MARKET, FORMAT_EDGE_LIST, FORMAT_METIS, FORMAT_PETSC, FORMAT_NUMPY } Format;

typedef struct {
  Format               format;
  ArrowEdgeListOptions edgeList;
  PetscBool            undirected;
  ArrowOperator        kind;
} Options;

static PetscErrorCode GetOptions(MPI_Comm comm, const char prefix[], Options *options)
{
  static const char *const formats[] = {"auto", "mtx", "edges", "metis", "petsc", "npy"}, *const operators[] = {"adjacency", "laplacian",
                                                                                                                "normalized"};
  PetscInt format = FORMAT_AUTO, kind = ARROW_OPERATOR_ADJACENCY;

  PetscFunctionBegin;
  *options = (Options){.edgeList = {.weightColumn = PETSC_DECIDE}};
  PetscOptionsBegin(comm, prefix, "Options for reading a matrix or graph", "Mat");
  PetscCall(PetscOptionsEList("-read_format", "Format of the file", "PetscArrowReadMatrix", formats, PETSC_STATIC_ARRAY_LENGTH(formats),
                              formats[0], &format, NULL));
  PetscCall(PetscOptionsInt("-read_weight_column", "Column of an edge list's weights, from 1; 0 for none", "PetscArrowReadMatrix",
                            options->edgeList.weightColumn, &options->edgeList.weightColumn, NULL));
  PetscCall(PetscOptionsBool("-read_decimal_comma", "An edge list writes fractions with a comma", "PetscArrowReadMatrix", PETSC_FALSE,
                             &options->edgeList.decimalComma, NULL));
  PetscCall(PetscOptionsBool("-read_undirected", "Give each edge both directions", "PetscArrowReadMatrix", PETSC_FALSE,
                             &options->undirected, NULL));
  PetscCall(PetscOptionsEList("-read_operator", "Matrix to form from the graph", "PetscArrowReadMatrix", operators,
                              PETSC_STATIC_ARRAY_LENGTH(operators), operators[0], &kind, NULL));
  PetscOptionsEnd();
  PetscCheck(options->edgeList.weightColumn >= 0 || options->edgeList.weightColumn == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-read_weight_column %" PetscInt_FMT " must not be negative", options->edgeList.weightColumn);
  options->format = (Format)format;
  options->kind   = (ArrowOperator)kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A banner decides. Without one, METIS files and edge lists can look alike, so the name does. */
static PetscErrorCode DetectTextFormat(ArrowText *text, Format *format)
{
  const char *path = text->source->path;
  ArrowSpan   line;
  PetscBool   got;

  PetscFunctionBegin;
  *format = FORMAT_EDGE_LIST;
  if (ArrowHasExtension(path, ".mtx") || ArrowHasExtension(path, ".mm")) *format = FORMAT_MATRIX_MARKET;
  if (ArrowHasExtension(path, ".graph") || ArrowHasExtension(path, ".mgraph") || ArrowHasExtension(path, ".metis")) *format = FORMAT_METIS;
  do {
    PetscCall(ArrowTextNext(text, &line, &got));
    if (got && ArrowIsMatrixMarketBanner(line)) *format = FORMAT_MATRIX_MARKET;
  } while (got && !ArrowIsRecord(line));
  PetscCall(ArrowTextSeek(text, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(ArrowSource *source, const Options *options, PetscBool wantsDense, ArrowEntries *entries)
{
  Format        format   = options->format;
  unsigned char start[8] = {0};
  ArrowText     text;

  PetscFunctionBegin;
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  (void)ArrowSourceRead(source, 0, (size_t)PetscMin(source->size, 8), start);
  if (format == FORMAT_AUTO && ArrowPetscIntegerSize(start)) format = FORMAT_PETSC;
  if (format == FORMAT_AUTO && !memcmp(start, ARROW_NUMPY_MAGIC, 6)) format = FORMAT_NUMPY;
  if (format == FORMAT_PETSC) PetscCall(ArrowParsePetsc(source, entries));
  else if (format == FORMAT_NUMPY) PetscCall(ArrowParseNumPy(source, entries));
  else {
    PetscCall(ArrowTextOpen(source, &text));
    if (format == FORMAT_AUTO) PetscCall(DetectTextFormat(&text, &format));
    if (format != FORMAT_MATRIX_MARKET && wantsDense)
      ArrowSourceFail(source, 1, "a dense matrix must be in Matrix Market, NumPy .npy or PETSc binary format");
    else if (format == FORMAT_MATRIX_MARKET) PetscCall(ArrowParseMatrixMarket(&text, entries));
    else if (format == FORMAT_METIS) PetscCall(ArrowParseMetis(&text, entries));
    else PetscCall(ArrowParseEdgeList(&text, &options->edgeList, entries));
    PetscCall(ArrowTextClose(&text));
  }
  if (entries->count >= (size_t)PETSC_MAX_INT)
    ArrowSourceFail(source, 0, "one rank's share of the entries is more than PetscInt can count; use more ranks");
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MPI_Comm comm, PetscInt localRows, ArrowEntries *entries, Mat *A)
{
  PetscLayout rows, columns;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, localRows, entries->rows, 1, &rows));
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, entries->columns, 1, &columns));
  PetscCall(ArrowAIJCreate(rows, columns, (PetscInt)entries->count, &entries->triples, entries->repeats, A));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowReadMatrix - Reads a sparse matrix or graph in parallel: Matrix Market, an edge list, METIS, PETSc binary or NumPy

  Collective

  Input Parameters:
+ comm   - every rank must be able to open the file
. path   - the file, which may be gzipped
- prefix - for the options below, and of the matrix; may be `NULL`

  Output Parameters:
+ A   - a new assembled `MATAIJ` matrix; `MatSetFromOptions()` or `MatConvert()` makes it `MATARROW`
- ids - for an edge list, the file's id of each local row, to be freed with `PetscFree()`; else `NULL`. Pass `NULL` to go without.

  Options Database Keys:
+ -read_format <auto,mtx,edges,metis,petsc,npy>   - overrides the detection
. -read_undirected                                - gives each edge both directions, with the larger weight
. -read_operator <adjacency,laplacian,normalized> - A, D - A, or D^(-1/2) A D^(-1/2)
. -read_weight_column <n>                         - the column of an edge list's weights; 0 for none
- -read_decimal_comma                             - an edge list writes fractions with a comma

  Note:
  A bad file gives all ranks the same error, with the file, line and cause. share/doc/formats.md has the details.

  Level: beginner

.seealso: `PetscArrowReadDense()`, `MATARROW`
@*/
PetscErrorCode PetscArrowReadMatrix(MPI_Comm comm, const char path[], const char prefix[], Mat *A, PetscInt64 *ids[])
{
  ArrowSource  source;
  ArrowEntries entries = {0};
  Options      options;

  PetscFunctionBegin;
  PetscCheck(path && A, comm, PETSC_ERR_ARG_NULL, "The path and the place for the matrix must not be NULL");
  *A = NULL;
  if (ids) *ids = NULL;
  PetscCall(PetscArrowInitializePackage());
  PetscCall(GetOptions(comm, prefix, &options));
  PetscCall(PetscLogEventBegin(ARROW_Read, 0, 0, 0, 0));
  PetscCall(ArrowSourceOpen(comm, path, &source));
  PetscCall(Parse(&source, &options, PETSC_FALSE, &entries));
  if ((options.undirected || options.kind != ARROW_OPERATOR_ADJACENCY) && entries.rows != entries.columns) {
    ArrowSourceFail(&source, 0, "-read_undirected and -read_operator need a square matrix, not %" PetscInt_FMT " x %" PetscInt_FMT,
                    entries.rows, entries.columns);
  }
  if (!source.failed) {
    PetscCall(Assemble(comm, PETSC_DECIDE, &entries, A));
    PetscCall(ArrowFormOperator(&source, options.undirected, options.kind, A));
    PetscCall(MatSetOptionsPrefix(*A, prefix));
    PetscCall(ArrowSourceAgree(&source));
  }
  if (source.failed) PetscCall(MatDestroy(A));
  if (ids && !source.failed) *ids = entries.ids;
  else PetscCall(PetscFree(entries.ids));
  PetscCall(PetscFree(entries.triples));
  PetscCall(PetscLogEventEnd(ARROW_Read, 0, 0, 0, 0));
  PetscCall(ArrowSourceClose(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the entries to their rows' owners and adds them up there */
static PetscErrorCode FillDense(ArrowEntries *entries, Mat X)
{
  PetscInt     n = (PetscInt)entries->count, lda;
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(ArrowSendTriples(X->rmap, &n, &entries->triples));
  PetscCall(MatDenseGetLDA(X, &lda));
  PetscCall(MatDenseGetArray(X, &x));
  for (PetscInt t = 0; t < n; t++)
    x[(size_t)entries->triples[t].column * lda + entries->triples[t].row - X->rmap->rstart] += entries->triples[t].value;
  PetscCall(MatDenseRestoreArray(X, &x));
  PetscCall(MatAssemblyBegin(X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(X, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowReadDense - Reads a dense matrix in parallel from Matrix Market, NumPy .npy or PETSc binary

  Collective

  Input Parameters:
+ comm - every rank must be able to open the file
. path - the file, which may be gzipped
. m    - local rows, or `PETSC_DECIDE`
- M    - the rows that the file must have, or `PETSC_DETERMINE`

  Output Parameter:
. X - a new `MATDENSE` matrix

  Level: beginner

.seealso: `PetscArrowWriteDense()`, `PetscArrowReadMatrix()`
@*/
PetscErrorCode PetscArrowReadDense(MPI_Comm comm, const char path[], PetscInt m, PetscInt M, Mat *X)
{
  const Options options = {.format = FORMAT_AUTO};
  ArrowSource   source;
  ArrowEntries  entries = {0};
  PetscInt64    owned   = m;

  PetscFunctionBegin;
  PetscCheck(path && X, comm, PETSC_ERR_ARG_NULL, "The path and the place for the matrix must not be NULL");
  *X = NULL;
  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &owned));
  if (owned < 0 || M >= 0) owned = M;
  PetscCall(ArrowSourceOpen(comm, path, &source));
  PetscCall(Parse(&source, &options, PETSC_TRUE, &entries));
  if (owned >= 0 && owned != entries.rows)
    ArrowSourceFail(&source, 0, "it has %" PetscInt_FMT " rows, and %" PetscInt64_FMT " are needed", entries.rows, owned);
  /* A few coordinates can stand for a huge dense matrix */
  if (!source.failed)
    PetscCall(ArrowSourceCheckSizes(&source, 0, entries.rows, entries.columns, (double)entries.rows * (double)entries.columns / 4));
  if (!source.failed) {
    PetscCall(MatCreateDense(comm, m, PETSC_DECIDE, entries.rows, entries.columns, NULL, X));
    PetscCall(FillDense(&entries, *X));
  }
  PetscCall(PetscFree(entries.triples));
  PetscCall(ArrowSourceClose(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
