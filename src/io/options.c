/* Reading the -read_ options. */
#include "io/options.h"
#include "io/text/table.h"

#define PAGE "PetscArrowReadMatrix"

static const ArrowReadOptions DEFAULTS = {.expansion    = ARROW_USUAL_EXPANSION,
                                          .header       = PETSC_DECIDE,
                                          .sourceColumn = PETSC_DECIDE,
                                          .targetColumn = PETSC_DECIDE,
                                          .weightColumn = PETSC_DECIDE,
                                          .vertices     = PETSC_DECIDE,
                                          .firstId      = PETSC_DECIDE};

static PetscErrorCode CheckRange(MPI_Comm comm, const char option[], PetscInt value, PetscInt least, PetscInt most)
{
  PetscFunctionBegin;
  PetscCheck(value == PETSC_DECIDE || value >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s %" PetscInt_FMT " must not be negative", option,
             value);
  PetscCheck(value == PETSC_DECIDE || (value >= least && value <= most), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s %" PetscInt_FMT " must be from %" PetscInt_FMT " to %" PetscInt_FMT, option, value, least, most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSides(MPI_Comm comm, const char text[], ArrowReadOptions *o)
{
  const PetscBool isGraph = (PetscBool)(ArrowAsksForGraph(o) || o->vertices != PETSC_DECIDE);
  PetscBool       hasTwo;

  PetscFunctionBegin;
  if (!strcmp(text, "auto")) o->sides = isGraph ? ARROW_ONE_SIDE_WITH_NOTE : ARROW_TWO_SIDES_UNLESS_GRAPH;
  else {
    PetscCall(PetscOptionsStringToBool(text, &hasTwo));
    o->sides = hasTwo ? ARROW_TWO_SIDES : ARROW_ONE_SIDE;
  }
  PetscCheck(o->sides != ARROW_TWO_SIDES || !isGraph, comm, PETSC_ERR_ARG_INCOMP,
             "-read_two_sided gives a rectangular matrix, and embed, -read_undirected, -read_self_loops, -read_largest_component, "
             "-read_operator and -read_vertices need a graph");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetGraphOptions(MPI_Comm comm, const char prefix[], ArrowReadOptions *o)
{
  static const char *const formats[] = {"auto", "mtx", "edges", "metis", "petsc", "npy", "edge_index", "dimacs", "mat"};
  static const char *const idKinds[] = {"auto", "numbers", "text"};
  PetscInt                 format = 0, kind = 0, ids = 0;
  char                     sides[16]     = "";
  PetscBool                areSidesGiven = PETSC_FALSE;
  const struct {
    const char *name, *help;
    PetscInt   *value, least, most;
  } numbers[] = {{"-read_header", "Lines before an edge list's first edge, comments aside", &o->header, 0, ARROW_SAMPLE_LINES - 1},
                 {"-read_source_column", "Column of an edge list's sources, from 1", &o->sourceColumn, 1, ARROW_MOST_CELLS},
                 {"-read_target_column", "Column of an edge list's targets, from 1", &o->targetColumn, 1, ARROW_MOST_CELLS},
                 {"-read_weight_column", "Column of an edge list's weights, from 1; 0 for none", &o->weightColumn, 0, ARROW_MOST_CELLS},
                 {"-read_vertices", "Vertices of an edge list, those without edges included", &o->vertices, 1, PETSC_MAX_INT},
                 {"-read_first_id", "Id of the first of those vertices", &o->firstId, 0, PETSC_MAX_INT}};

  PetscFunctionBegin;
  *o = DEFAULTS;
  PetscOptionsBegin(comm, prefix, "Options for reading a matrix or graph", "Mat");
  PetscCall(
    PetscOptionsEList("-read_format", "Format of the file", PAGE, formats, PETSC_STATIC_ARRAY_LENGTH(formats), formats[0], &format, NULL));
  PetscCall(
    PetscOptionsString("-read_member", "File in an archive, or variable in a MATLAB file", PAGE, "", o->member, sizeof(o->member), NULL));
  PetscCall(
    PetscOptionsReal("-read_expansion", "How many times its size an archive may unpack to", PAGE, o->expansion, &o->expansion, NULL));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(numbers); t++)
    PetscCall(PetscOptionsInt(numbers[t].name, numbers[t].help, PAGE, *numbers[t].value, numbers[t].value, NULL));
  PetscCall(PetscOptionsBool("-read_decimal_comma", "A table writes fractions with a comma", PAGE, PETSC_FALSE, &o->decimalComma, NULL));
  PetscCall(PetscOptionsEList("-read_ids", "Kind of an edge list's ids", PAGE, idKinds, PETSC_STATIC_ARRAY_LENGTH(idKinds), idKinds[0],
                              &ids, NULL));
  PetscCall(PetscOptionsString("-read_two_sided", "An edge list's two ends have ids of their own: true, false or auto", PAGE, "", sides,
                               sizeof(sides), &areSidesGiven));
  PetscCall(
    PetscOptionsBool("-read_undirected", "Give each edge both directions", PAGE, PETSC_FALSE, &o->undirected, &o->isDirectionGiven));
  PetscCall(PetscOptionsBool("-read_largest_component", "Keep only the largest connected component", PAGE, PETSC_FALSE,
                             &o->largestComponent, NULL));
  PetscCall(PetscOptionsBool("-read_self_loops", "Add the identity before the operator is formed", PAGE, PETSC_FALSE, &o->selfLoops, NULL));
  PetscCall(PetscOptionsEList("-read_operator", "Matrix to form from the graph", PAGE, PetscArrowOperators, PETSCARROW_OPERATOR_GCN + 1,
                              PetscArrowOperators[0], &kind, NULL));
  PetscOptionsEnd();
  o->format = (ArrowFormat)format;
  o->kind   = (PetscArrowOperator)kind;
  o->ids    = (ArrowIdKind)ids;
  if (areSidesGiven) PetscCall(ReadSides(comm, sides, o));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(numbers); t++)
    PetscCall(CheckRange(comm, numbers[t].name, *numbers[t].value, numbers[t].least, numbers[t].most));
  PetscCheck(o->sourceColumn == PETSC_DECIDE || o->sourceColumn != o->targetColumn, comm, PETSC_ERR_ARG_INCOMP,
             "-read_source_column and -read_target_column must differ");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetDenseOptions(MPI_Comm comm, const char prefix[], ArrowReadOptions *o)
{
  static const char *const uses[] = {"auto", "none", "match", "skip"};
  PetscInt                 use    = 0;

  PetscFunctionBegin;
  *o         = DEFAULTS;
  o->isDense = PETSC_TRUE;
  PetscOptionsBegin(comm, prefix, "Options for reading a dense matrix", "Mat");
  PetscCall(
    PetscOptionsString("-read_x_member", "File in an archive, or variable in a MATLAB file", PAGE, "", o->member, sizeof(o->member), NULL));
  PetscCall(PetscOptionsInt("-read_x_header", "Lines before a table's first row, comments aside", PAGE, o->header, &o->header, NULL));
  PetscCall(PetscOptionsEList("-read_x_ids", "What to do with ids in a table's first column, or in NAME.ids", PAGE, uses,
                              PETSC_STATIC_ARRAY_LENGTH(uses), uses[0], &use, NULL));
  PetscOptionsEnd();
  PetscCall(PetscOptionsGetReal(NULL, prefix, "-read_expansion", &o->expansion, NULL));
  PetscCall(PetscOptionsGetBool(NULL, prefix, "-read_decimal_comma", &o->decimalComma, NULL));
  o->rowIds = (ArrowRowIds)use;
  PetscCall(CheckRange(comm, "-read_x_header", o->header, 0, ARROW_SAMPLE_LINES - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
