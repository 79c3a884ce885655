/* Reading a dense matrix, and matching its rows to a graph's vertices by their ids. */
#include "io/features.h"
#include "io/origin.h"
#include "io/text/table.h"

PetscErrorCode ArrowFeaturesParse(MPI_Comm comm, const char path[], const char prefix[], ArrowFeatures *features)
{
  PetscFunctionBegin;
  features->entries = (ArrowEntries){0};
  PetscCall(ArrowGetDenseOptions(comm, prefix, &features->options));
  PetscCall(ArrowParseFile(comm, path, &features->options, &features->source, &features->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFeaturesRenumber(ArrowFeatures *features, PetscLayout rows, const PetscInt newRow[], PetscInt kept)
{
  ArrowEntries *const entries = &features->entries;
  const size_t        n       = entries->count;
  PetscInt           *from, *to;

  PetscFunctionBegin;
  if (features->source.failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(n, &from, n, &to));
  for (size_t t = 0; t < n; t++) from[t] = entries->triples[t].row;
  PetscCall(ArrowFetch(rows, 1, newRow, (PetscInt)n, from, to));
  entries->count = 0;
  entries->rows  = kept;
  for (size_t t = 0; t < n; t++) {
    if (to[t] >= 0) entries->triples[entries->count++] = (ArrowTriple){to[t], entries->triples[t].column, entries->triples[t].value};
  }
  PetscCall(PetscFree2(from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the ids of two lists together, as text. The second may be NULL; if it holds numbers, 7.0 in the first stands for 7. */
static PetscErrorCode NumberTogether(MPI_Comm comm, const ArrowIds *first, const ArrowIds *second, ArrowIds *numbers, PetscInt64 *distinct)
{
  ArrowIds owned;
  ArrowId  id;

  PetscFunctionBegin;
  *numbers = (ArrowIds){.isText = PETSC_TRUE};
  for (size_t t = 0; t < first->count; t++) {
    const char *const name     = first->isText && second && !second->isText ? first->id[t].name : NULL;
    const PetscBool   isNumber = (PetscBool)(name && ArrowCellParseId((ArrowSpan){name, name + strlen(name)}, &id.number));

    PetscCall(isNumber ? ArrowIdsAddCopy(numbers, &(ArrowIds){.id = &id}, 0) : ArrowIdsAddCopy(numbers, first, t));
  }
  for (size_t t = 0; second && t < second->count; t++) PetscCall(ArrowIdsAddCopy(numbers, second, t));
  PetscCall(ArrowIdsNumber(comm, numbers, distinct, &owned));
  PetscCall(ArrowIdsDestroy(&owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `numbers` has the features' ids and then the vertices', numbered together */
static PetscErrorCode Reorder(ArrowFeatures *features, const ArrowIds *numbers)
{
  const PetscInt lines = (PetscInt)features->entries.ids.count, m = (PetscInt)numbers->count - lines;
  PetscLayout    byLine, byVertex;
  PetscInt      *number, *vertex, *vertexOfNumber, *newRow;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(features->source.comm, lines, PETSC_DECIDE, 1, &byLine));
  PetscCall(PetscLayoutCreateFromSizes(features->source.comm, m, PETSC_DECIDE, 1, &byVertex));
  PetscCall(PetscMalloc3(numbers->count + 1, &number, m, &vertex, lines, &newRow));
  for (size_t t = 0; t < numbers->count; t++) number[t] = (PetscInt)numbers->id[t].number;
  for (PetscInt i = 0; i < m; i++) vertex[i] = byVertex->rstart + i;
  PetscCall(ArrowCarry(m, number + lines, vertex, byVertex, &vertexOfNumber));
  PetscCall(ArrowFetch(byVertex, 1, vertexOfNumber, lines, number, newRow));
  PetscCall(ArrowFeaturesRenumber(features, byLine, newRow, byVertex->N));
  PetscCall(PetscFree(vertexOfNumber));
  PetscCall(PetscFree3(number, vertex, newRow));
  PetscCall(PetscLayoutDestroy(&byVertex));
  PetscCall(PetscLayoutDestroy(&byLine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AreDistinct(MPI_Comm comm, const ArrowIds *ids, PetscInt rows, PetscBool *areDistinct)
{
  ArrowIds   numbers;
  PetscInt64 distinct, count = (PetscInt64)ids->count;

  PetscFunctionBegin;
  PetscCall(NumberTogether(comm, ids, NULL, &numbers, &distinct));
  PetscCall(ArrowIdsDestroy(&numbers));
  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &count));
  *areDistinct = (PetscBool)(distinct == count && count == rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reorders the rows if their ids, which are distinct, are those of the vertices. Without ids, the vertices count from `first`. */
static PetscErrorCode TryToMatch(ArrowFeatures *features, const ArrowIds *ids, PetscInt64 first, PetscBool *matches)
{
  const MPI_Comm comm    = features->source.comm;
  ArrowIds       counted = {0}, numbers;
  PetscInt64     distinct;

  PetscFunctionBegin;
  if (!ids) PetscCall(ArrowCountIds(comm, features->entries.rows, first, &counted));
  PetscCall(NumberTogether(comm, &features->entries.ids, ids ? ids : &counted, &numbers, &distinct));
  *matches = (PetscBool)(distinct == features->entries.rows);
  /* 7 and 7.0 are one vertex, and would leave another without a row */
  if (*matches)
    PetscCall(AreDistinct(comm, &(ArrowIds){.id = numbers.id, .count = features->entries.ids.count}, features->entries.rows, matches));
  /* Those from a .ids file might repeat */
  if (*matches && ids) PetscCall(AreDistinct(comm, ids, features->entries.rows, matches));
  if (*matches) PetscCall(Reorder(features, &numbers));
  PetscCall(ArrowIdsDestroy(&numbers));
  PetscCall(ArrowIdsDestroy(&counted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DropFirstColumn(ArrowSource *source, ArrowEntries *entries)
{
  const size_t n = entries->count;

  if (!--entries->columns) ArrowSourceFail(source, 0, "found no column of numbers");
  entries->count = 0;
  for (size_t t = 0; t < n; t++) {
    if (entries->triples[t].column-- > 0) entries->triples[entries->count++] = entries->triples[t];
  }
}

/* A first column of distinct whole numbers is more likely ids than values, and so it must match or be explained */
static PetscErrorCode MatchTable(ArrowFeatures *features, const ArrowIds *ids)
{
  ArrowEntries *const entries = &features->entries;
  ArrowSource *const  source  = &features->source;
  const ArrowRowIds   use     = features->options.rowIds;
  const PetscBool     areIds  = (PetscBool)(use == ARROW_ROW_IDS_MATCH || entries->firstColumn == ARROW_FIRST_IS_IDS);
  PetscBool           areDistinct, matches = PETSC_FALSE;

  PetscFunctionBegin;
  if (use == ARROW_ROW_IDS_SKIP) DropFirstColumn(source, entries);
  if (use == ARROW_ROW_IDS_NONE && areIds)
    ArrowSourceFail(source, 0, "the first column holds ids; give -read_x_ids skip to pass over them");
  if (use == ARROW_ROW_IDS_SKIP || use == ARROW_ROW_IDS_NONE ||
      (!areIds && (entries->firstColumn == ARROW_FIRST_IS_VALUES || entries->columns < 2)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AreDistinct(source->comm, &entries->ids, entries->rows, &areDistinct));
  if (!areDistinct && !areIds) PetscFunctionReturn(PETSC_SUCCESS);
  if (areDistinct) PetscCall(TryToMatch(features, ids, 1, &matches));
  if (areDistinct && !matches && !ids) PetscCall(TryToMatch(features, ids, 0, &matches));
  if (!matches)
    ArrowSourceFail(source, 0,
                    "its first column has ids that are not the graph's, so it may belong to another graph; give -read_x_ids skip to take "
                    "the rows in their order, or -read_x_ids none if that column holds values");
  else if (!areIds) ArrowSourceNote(source, "the first column was read as the vertices' ids; if it holds values, give -read_x_ids none");
  DropFirstColumn(source, entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchIdsFile(ArrowFeatures *features, const ArrowIds *ids)
{
  PetscBool found, matches;

  PetscFunctionBegin;
  PetscCall(ArrowReadIdsFile(&features->source, ARROW_ROW_IDS, &features->entries.ids, &found));
  if (!found || features->source.failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AreDistinct(features->source.comm, &features->entries.ids, features->entries.rows, &matches));
  if (matches) PetscCall(TryToMatch(features, ids, 0, &matches));
  if (!matches)
    ArrowSourceFail(
      &features->source, 0,
      "the ids in its .ids file are not the graph's, so it belongs to another graph; -read_x_ids skip takes the rows in their order");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFeaturesMatch(ArrowFeatures *features, PetscInt vertices, const ArrowIds *ids)
{
  const ArrowRowIds use = features->options.rowIds;

  PetscFunctionBegin;
  if (vertices != features->entries.rows)
    ArrowSourceFail(&features->source, 0, "it has %" PetscInt_FMT " rows, and %" PetscInt_FMT " are needed%s", features->entries.rows,
                    vertices, ids && vertices < features->entries.rows ? "; -read_vertices keeps vertices without edges" : "");
  if (features->source.failed) PetscFunctionReturn(PETSC_SUCCESS);
  /* Only a table has ids of its own */
  if (features->entries.ids.isText) PetscCall(MatchTable(features, ids));
  else if (ids && (use == ARROW_ROW_IDS_AUTO || use == ARROW_ROW_IDS_MATCH)) PetscCall(MatchIdsFile(features, ids));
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

PetscErrorCode ArrowFeaturesFinish(ArrowFeatures *features, PetscInt localRows, Mat *X)
{
  ArrowEntries *const entries = &features->entries;
  ArrowSource *const  source  = &features->source;

  PetscFunctionBegin;
  /* A few coordinates can stand for a huge dense matrix */
  if (X && !source->failed)
    PetscCall(ArrowSourceCheckSizes(source, 0, entries->rows, entries->columns, (double)entries->rows * (double)entries->columns / 4));
  if (X && !source->failed) {
    PetscCall(MatCreateDense(source->comm, localRows, PETSC_DECIDE, entries->rows, entries->columns, NULL, X));
    PetscCall(FillDense(entries, *X));
  }
  PetscCall(ArrowEntriesDestroy(entries));
  PetscCall(ArrowSourceClose(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowReadDense - Reads a dense matrix in parallel from a table of text, Matrix Market, NumPy, MATLAB or PETSc binary

  Collective

  Input Parameters:
+ comm - every rank must be able to open the file
. path - the file, which may be compressed
. m    - local rows, or `PETSC_DECIDE`
- M    - the rows that the file must have, or `PETSC_DETERMINE`

  Output Parameter:
. X - a new `MATDENSE` matrix

  Note:
  A table's first column may number its rows from 0 or 1. `PetscArrowReadGraph()` matches other ids to a graph's.

  Level: beginner

.seealso: `PetscArrowWriteDense()`, `PetscArrowReadGraph()`
@*/
PetscErrorCode PetscArrowReadDense(MPI_Comm comm, const char path[], PetscInt m, PetscInt M, Mat *X)
{
  ArrowFeatures features;
  PetscInt64    owned = m;

  PetscFunctionBegin;
  PetscCheck(path && X, comm, PETSC_ERR_ARG_NULL, "The path and the place for the matrix must not be NULL");
  *X = NULL;
  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &owned));
  if (owned < 0 || M >= 0) owned = M;
  PetscCall(ArrowFeaturesParse(comm, path, NULL, &features));
  PetscCall(ArrowFeaturesMatch(&features, owned >= 0 ? (PetscInt)owned : features.entries.rows, NULL));
  PetscCall(ArrowFeaturesFinish(&features, m, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}
