/* From the ids at the ends of a graph's edges to the rows and columns of its matrix. */
#include "io/formats/formats.h"

typedef struct {
  PetscInt64 least, greatest[2]; /* the greatest of the sources, and of the targets */
  double     edges;
} Range;

static PetscErrorCode FindRange(MPI_Comm comm, const ArrowIds *ends, Range *range)
{
  PetscInt64 edges = (PetscInt64)ends->count / 2;

  PetscFunctionBegin;
  *range = (Range){.least = INT64_MAX, .greatest = {-1, -1}};
  for (size_t t = 0; t < ends->count && !ends->isText; t++) {
    range->least           = PetscMin(range->least, ends->id[t].number);
    range->greatest[t % 2] = PetscMax(range->greatest[t % 2], ends->id[t].number);
  }
  PetscCall(ArrowReduce(comm, MPI_MIN, 1, &range->least));
  PetscCall(ArrowReduce(comm, MPI_MAX, 2, range->greatest));
  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &edges));
  range->edges = (double)edges;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Place(ArrowSource *source, PetscInt64 rows, PetscInt64 columns, const Range *range, PetscInt64 first,
                            const ArrowIds *ends, ArrowEntries *entries)
{
  PetscFunctionBegin;
  PetscCall(ArrowSourceCheckSizes(source, 0, rows, columns, range->edges));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  entries->rows    = (PetscInt)rows;
  entries->columns = (PetscInt)columns;
  for (size_t t = 0; t < entries->count; t++) {
    entries->triples[t].row    = (PetscInt)(ends->id[2 * t].number - first);
    entries->triples[t].column = (PetscInt)(ends->id[2 * t + 1].number - first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCountIds(MPI_Comm comm, PetscInt rows, PetscInt64 first, ArrowIds *ids)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, rows, 1, &layout));
  for (PetscInt i = layout->rstart; i < layout->rend; i++) PetscCall(ArrowIdsAddNumber(ids, first + i));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every id of a run is a vertex, with edges or without */
static PetscErrorCode NumberRun(ArrowSource *source, PetscInt64 vertices, PetscInt64 first, const Range *range, const ArrowIds *ends,
                                ArrowEntries *entries)
{
  const PetscInt64 greatest = PetscMax(range->greatest[0], range->greatest[1]);

  PetscFunctionBegin;
  if (first == PETSC_DECIDE) {
    first = range->least > 0 && greatest >= vertices;
    if (range->least > 0 && !first)
      ArrowSourceNote(source, "the ids were taken to count from 0, though 0 does not occur; if they count from 1, give -read_first_id 1");
  }
  if (ends->isText) ArrowSourceFail(source, 0, "-read_vertices needs ids that are numbers");
  else if (range->least < first || greatest - first >= vertices)
    ArrowSourceFail(source, 0,
                    "the ids run from %" PetscInt64_FMT " to %" PetscInt64_FMT ", which does not fit -read_vertices %" PetscInt64_FMT,
                    range->least, greatest, vertices);
  PetscCall(Place(source, vertices, vertices, range, first, ends, entries));
  if (!source->failed) PetscCall(ArrowCountIds(source->comm, entries->rows, first, &entries->ids));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberVertices(ArrowSource *source, const ArrowReadOptions *options, ArrowIds *ends, ArrowEntries *entries)
{
  Range      range;
  PetscInt64 vertices;

  PetscFunctionBegin;
  entries->hasIds = PETSC_TRUE;
  PetscCall(FindRange(source->comm, ends, &range));
  if (options->vertices != PETSC_DECIDE) PetscCall(NumberRun(source, options->vertices, options->firstId, &range, ends, entries));
  else if (range.least == 0 && PetscMax(range.greatest[0], range.greatest[1]) < options->featureRows) {
    if (PetscMax(range.greatest[0], range.greatest[1]) < options->featureRows - 1)
      ArrowSourceNote(source,
                      "X has rows beyond the last id, which were taken for vertices without edges; -read_vertices gives their number");
    PetscCall(NumberRun(source, options->featureRows, 0, &range, ends, entries));
  } else {
    PetscCall(ArrowIdsNumber(source->comm, ends, &vertices, &entries->ids));
    PetscCall(Place(source, vertices, vertices, &range, 0, ends, entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberApart(ArrowSource *source, ArrowIds *ends, ArrowEntries *entries)
{
  Range      range;
  PetscInt64 sizes[2];

  PetscFunctionBegin;
  entries->hasIds = entries->isTwoSided = PETSC_TRUE;
  PetscCall(FindRange(source->comm, ends, &range));
  for (int side = 0; side < 2; side++) {
    ArrowIds own = {.isText = ends->isText};

    for (size_t t = side; t < ends->count; t += 2) PetscCall(ArrowIdsAddCopy(&own, ends, t));
    PetscCall(ArrowIdsNumber(source->comm, &own, &sizes[side], side ? &entries->columnIds : &entries->ids));
    for (size_t t = side; t < ends->count; t += 2) ends->id[t] = own.id[t / 2];
    PetscCall(ArrowIdsDestroy(&own));
  }
  PetscCall(Place(source, sizes[0], sizes[1], &range, 0, ends, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNumberSides(ArrowSource *source, const PetscInt64 declared[2], const ArrowIds *ends, ArrowEntries *entries)
{
  Range range;

  PetscFunctionBegin;
  PetscCall(FindRange(source->comm, ends, &range));
  if (range.least < 1) ArrowSourceFail(source, 0, "it is declared bipartite as KONECT does, but its ids do not count from 1");
  PetscCall(Place(source, PetscMax(declared[0], range.greatest[0]), PetscMax(declared[1], range.greatest[1]), &range, 1, ends, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
