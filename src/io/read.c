/* Reading a graph: from its file's entries to the matrix that was asked for, with its ids and its features. */
#include "io/features.h"
#include "graph/graph.h"
#include "io/origin.h"
#include "sys/log.h"

static PetscErrorCode Assemble(MPI_Comm comm, ArrowEntries *entries, Mat *A)
{
  PetscLayout rows, columns;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, entries->rows, 1, &rows));
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, entries->columns, 1, &columns));
  PetscCall(ArrowAIJCreate(rows, columns, (PetscInt)entries->count, &entries->triples, entries->repeats, A));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(PetscLayoutDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ids that are all written as plain numbers become numbers again */
static PetscErrorCode ParseIfNumbers(MPI_Comm comm, ArrowIds *ids)
{
  PetscBool  hasText = PETSC_FALSE;
  PetscInt64 number;

  PetscFunctionBegin;
  for (size_t t = 0; t < ids->count && !hasText; t++) {
    const char *const digits = ids->id[t].name + (*ids->id[t].name == '-');

    hasText = (PetscBool)(!ArrowParseCount((ArrowSpan){digits, digits + strlen(digits)}, &number) ||
                          (*digits < '1' && strcmp(ids->id[t].name, "0") != 0));
  }
  PetscCall(ArrowAnyRank(comm, hasText, &ids->isText));
  for (size_t t = 0; t < ids->count && !ids->isText; t++) ids->id[t].number = strtoll(ids->id[t].name, NULL, 10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A format without ids may have them in a file beside it */
static PetscErrorCode AdoptIdsFile(ArrowSource *source, PetscBool isOfColumns, PetscInt expected, ArrowIds *ids, PetscBool *found)
{
  const char *const suffix = isOfColumns ? ARROW_COLUMN_IDS : ARROW_ROW_IDS;
  PetscInt64        lines;

  PetscFunctionBegin;
  PetscCall(ArrowReadIdsFile(source, suffix, ids, found));
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowIdsSpread(source->comm, ids, &lines));
  *found = (PetscBool)(lines == expected);
  if (*found) {
    PetscCall(ParseIfNumbers(source->comm, ids));
    ArrowSourceDescribe(source, "; ids from its %s file", suffix);
  } else {
    ArrowSourceNote(source, "its %s file has %" PetscInt64_FMT " ids for %" PetscInt_FMT " %s, and was passed over", suffix, lines,
                    expected, isOfColumns ? "columns" : "rows");
    PetscCall(ArrowIdsDestroy(ids));
    ids->isText = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The features may be NULL */
static PetscErrorCode KeepLargestComponent(ArrowSource *source, ArrowEntries *entries, ArrowFeatures *features, Mat *A)
{
  PetscInt kept, *newRow;

  PetscFunctionBegin;
  PetscCall(ArrowNumberLargestComponent(*A, &kept, &newRow));
  if (features) PetscCall(ArrowFeaturesRenumber(features, (*A)->rmap, newRow, kept));
  if (kept < (*A)->rmap->N) PetscCall(ArrowKeepVertices(newRow, kept, A));
  if (!entries->hasIds) PetscCall(ArrowCountIds(source->comm, entries->rows, 1, &entries->ids));
  entries->hasIds = PETSC_TRUE;
  PetscCall(ArrowIdsMove((*A)->rmap, newRow, &entries->ids));
  PetscCall(PetscFree(newRow));
  ArrowSourceDescribe(source, "; kept the largest component, %" PetscInt_FMT " of %" PetscInt_FMT " vertices", kept, entries->rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X goes with the columns, and those have their own ids, or in a square matrix the rows' */
static PetscErrorCode MatchFeatures(Mat A, const ArrowEntries *entries, ArrowFeatures *features)
{
  if (entries->isTwoSided) return ArrowFeaturesMatch(features, A->cmap->N, &entries->columnIds);
  return ArrowFeaturesMatch(features, A->cmap->N, entries->hasIds && A->rmap->N == A->cmap->N ? &entries->ids : NULL);
}

static PetscErrorCode FormMatrix(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries, ArrowFeatures *features,
                                 Mat *A)
{
  /* X may have a row for each vertex of the file, or only for those that are kept */
  const PetscBool coversFile      = (PetscBool)(features && features->entries.rows == entries->columns);
  const PetscBool wantsUndirected = options->isDirectionGiven ? options->undirected : entries->isUndirected;
  PetscBool       changed = PETSC_FALSE, isSymmetric = PETSC_FALSE;
  char            fault[ARROW_FAULT_SIZE];

  PetscFunctionBegin;
  PetscCall(Assemble(source->comm, entries, A));
  if (!entries->hasIds && !ArrowAsksForGraph(options))
    PetscCall(AdoptIdsFile(source, PETSC_TRUE, entries->columns, &entries->columnIds, &entries->isTwoSided));
  if (!entries->hasIds) PetscCall(AdoptIdsFile(source, PETSC_FALSE, entries->rows, &entries->ids, &entries->hasIds));
  if (wantsUndirected) PetscCall(ArrowEqualsTranspose(*A, &isSymmetric));
  if (wantsUndirected && !isSymmetric) {
    Mat directed = *A;

    PetscCall(PetscArrowMakeUndirected(directed, A, &changed));
    PetscCall(MatDestroy(&directed));
  }
  changed = (PetscBool)(changed && !entries->isUndirected);
  if (changed) ArrowSourceDescribe(source, "; made undirected");
  if (entries->isUndirected && options->isDirectionGiven && !options->undirected) ArrowSourceDescribe(source, "; kept directed, as asked");
  if (coversFile) PetscCall(MatchFeatures(*A, entries, features));
  if (options->largestComponent) PetscCall(KeepLargestComponent(source, entries, coversFile ? features : NULL, A));
  if (features && !coversFile) PetscCall(MatchFeatures(*A, entries, features));
  PetscCall(ArrowFormOperator(ArrowUsualLoops(options->kind, options->selfLoops), options->kind, A, fault));
  if (fault[0]) ArrowSourceFail(source, 0, "%s", fault);
  PetscCall(ArrowOriginSet(*A, source, changed, entries));
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMatrix(MPI_Comm comm, const char path[], const char prefix[], ArrowFeatures *features, Mat *A)
{
  ArrowSource      source;
  ArrowEntries     entries = {0};
  ArrowReadOptions options;
  PetscBool        isShape;

  PetscFunctionBegin;
  PetscCall(PetscArrowInitializePackage());
  PetscCall(ArrowGetGraphOptions(comm, prefix, &options));
  if (features) options.featureRows = features->entries.rows;
  PetscCall(PetscLogEventBegin(ARROW_Read, 0, 0, 0, 0));
  PetscCall(ArrowGenerateShape(comm, path, &source, &entries, &isShape));
  if (!isShape) PetscCall(ArrowParseFile(comm, path, &options, &source, &entries));
  if (ArrowAsksForGraph(&options) && entries.rows != entries.columns)
    ArrowSourceFail(
      &source, 0,
      "-read_undirected, -read_self_loops, -read_largest_component and -read_operator need a square matrix, not %" PetscInt_FMT
      " x %" PetscInt_FMT,
      entries.rows, entries.columns);
  if (options.vertices != PETSC_DECIDE && options.vertices != entries.rows)
    ArrowSourceFail(&source, 0, "it says itself that it has %" PetscInt_FMT " rows, which -read_vertices cannot change", entries.rows);
  if (!source.failed) PetscCall(FormMatrix(&source, &options, &entries, features, A));
  PetscCall(source.failed ? MatDestroy(A) : MatSetOptionsPrefix(*A, prefix));
  PetscCall(ArrowEntriesDestroy(&entries));
  PetscCall(PetscLogEventEnd(ARROW_Read, 0, 0, 0, 0));
  PetscCall(ArrowSourceClose(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowReadMatrix - Reads a sparse matrix or graph in parallel

  Collective

  Input Parameters:
+ comm   - every rank must be able to open the file
. path   - Matrix Market, an edge list, METIS, DIMACS, PETSc binary, NumPy, SciPy or MATLAB; it may be compressed or in an archive.
           SHAPE:ROWS[:SEED] generates a graph, unless a file has that name.
- prefix - for the options below, and of the matrix; may be `NULL`

  Output Parameters:
+ A   - a new assembled `MATAIJ` matrix; `MatSetFromOptions()` or `MatConvert()` makes it `MATARROW`
- ids - where the vertices have ids that are numbers, that of each local row, to be freed with `PetscFree()`; else `NULL`. Pass `NULL`
        to go without. A keeps its ids, names too, for `PetscArrowWriteFeatures()`.

  Options Database Keys:
+ -read_format <format>   - overrides the detection
. -read_undirected        - gives each edge both directions, with the larger weight
. -read_two_sided         - gives an edge list's sources and targets ids of their own, as rows and columns
. -read_largest_component - keeps only the largest connected component
. -read_self_loops        - adds the identity before the operator is formed
- -read_operator <kind>   - adjacency, laplacian, normalized, random_walk, normalized_laplacian or gcn

  Note:
  A bad file gives all ranks the same error, with the file, line and cause. A doubt gives a note on standard error.
  share/doc/formats.md has the details and the other options.

  Level: beginner

.seealso: `PetscArrowReadGraph()`, `PetscArrowGetReadInfo()`, `PetscArrowWriteMatrix()`, `MATARROW`
@*/
PetscErrorCode PetscArrowReadMatrix(MPI_Comm comm, const char path[], const char prefix[], Mat *A, PetscInt64 *ids[])
{
  const ArrowIds *kept;

  PetscFunctionBegin;
  PetscCheck(path && A, comm, PETSC_ERR_ARG_NULL, "The path and the place for the matrix must not be NULL");
  *A = NULL;
  if (ids) *ids = NULL;
  PetscCall(ReadMatrix(comm, path, prefix, NULL, A));
  PetscCall(ArrowOriginGetIds(*A, &kept));
  if (!ids || !kept || kept->isText) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(kept->count + 1, ids));
  for (size_t t = 0; t < kept->count; t++) (*ids)[t] = kept->id[t].number;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowReadGraph - Reads a graph as `PetscArrowReadMatrix()` does, together with a row of features for each vertex

  Collective

  Input Parameters:
+ comm         - every rank must be able to open the files
. path         - the graph
. featuresPath - a dense matrix, in a format of `PetscArrowReadDense()`
- prefix       - for the options, and of the matrix; may be `NULL`

  Output Parameters:
+ A - a new assembled `MATAIJ` matrix
- X - a new `MATDENSE` matrix, laid out for the product A X

  Note:
  Features that have ids are put in the vertices' order, and refused if the ids are not the graph's. If an edge list's ids start at 0 and
  X has a row for each, the vertices without edges are kept.

  Level: beginner

.seealso: `PetscArrowWriteFeatures()`, `MatArrowRecurrence()`
@*/
PetscErrorCode PetscArrowReadGraph(MPI_Comm comm, const char path[], const char featuresPath[], const char prefix[], Mat *A, Mat *X)
{
  ArrowFeatures  features;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCheck(path && featuresPath && A && X, comm, PETSC_ERR_ARG_NULL, "The paths and the places for the matrices must not be NULL");
  *A = *X = NULL;
  PetscCall(ArrowFeaturesParse(comm, featuresPath, prefix, &features));
  if (!features.source.failed) error = ReadMatrix(comm, path, prefix, &features, A);
  /* One error is enough */
  if (error) features.source.failed = PETSC_FALSE;
  const PetscErrorCode featuresError = ArrowFeaturesFinish(&features, PETSC_DECIDE, error ? NULL : X);

  if (featuresError) PetscCall(MatDestroy(A));
  PetscCall(error ? error : featuresError);
  PetscFunctionReturn(PETSC_SUCCESS);
}
