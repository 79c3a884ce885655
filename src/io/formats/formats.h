/* The file formats. Each parser is collective, and either fills in the entries or leaves a fault in the source. */
#pragma once

#include "io/text/ids.h"
#include "io/options.h"
#include "io/text/text.h"
#include "sys/aij.h"
#include "sys/numbering.h"

/* What a dense table's first column holds. Whole numbers can be ids or values. */
typedef enum { ARROW_FIRST_IS_VALUES, ARROW_FIRST_IS_WHOLE, ARROW_FIRST_IS_IDS } ArrowFirstColumn;

/* This rank's share of a file's entries, in no relation to row ownership */
typedef struct {
  PetscInt         rows, columns;
  ArrowTriple     *triples;
  size_t           count, capacity;
  ArrowRepeats     repeats;
  PetscBool        isUndirected; /* the file says so, and lists an edge once or twice */
  PetscBool        hasIds;
  ArrowIds         ids; /* of a graph: for the rows that this rank owns by default. Of a dense table: the first cells of its lines. */
  PetscBool        isTwoSided; /* the columns have ids of their own */
  ArrowIds         columnIds;
  ArrowFirstColumn firstColumn;
} ArrowEntries;

static inline PetscErrorCode ArrowEntriesAdd(ArrowEntries *entries, PetscInt64 row, PetscInt64 column, PetscScalar value)
{
  PetscFunctionBeginHot;
  if (entries->count == entries->capacity) {
    entries->capacity = 2 * entries->capacity + 256;
    PetscCall(PetscRealloc(entries->capacity * sizeof(ArrowTriple), &entries->triples));
  }
  entries->triples[entries->count++] = (ArrowTriple){(PetscInt)row, (PetscInt)column, value};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ArrowEntriesDestroy(ArrowEntries *entries)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(entries->triples));
  PetscCall(ArrowIdsDestroy(&entries->ids));
  PetscCall(ArrowIdsDestroy(&entries->columnIds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscScalar ArrowScalar(double real, PETSC_UNUSED double imaginary)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(real, imaginary);
#else
  return real;
#endif
}

#define ARROW_NEEDS_COMPLEX "the values are complex, and this PETSc was built for real numbers"
#define ARROW_NUMPY_MAGIC   "\x93NUMPY"

/* parse.c: opens the file, finds its format, and calls the parser. The caller closes the source. */
PETSC_INTERN PetscErrorCode ArrowParseFile(MPI_Comm comm, const char path[], const ArrowReadOptions *options, ArrowSource *source,
                                           ArrowEntries *entries);

/* shapes.c: in place of that, for a name like road:1000 that no file has */
PETSC_INTERN PetscErrorCode ArrowGenerateShape(MPI_Comm comm, const char name[], ArrowSource *source, ArrowEntries *entries,
                                               PetscBool *isShape);

PETSC_INTERN PetscBool      ArrowIsMatrixMarketBanner(ArrowSpan line);
PETSC_INTERN PetscErrorCode ArrowParseMatrixMarket(ArrowText *text, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseMetis(ArrowText *text, ArrowEntries *entries);
/* Reads on to the line that gives the vertices and the edges, if that comes first */
PETSC_INTERN PetscBool      ArrowFindDimacsProblem(ArrowText *text, PetscInt64 sizes[2]);
PETSC_INTERN PetscErrorCode ArrowParseDimacs(ArrowText *text, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseEdgeList(ArrowText *text, const ArrowReadOptions *options, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseDenseTable(ArrowText *text, const ArrowReadOptions *options, ArrowEntries *entries);
/* The bytes of its integers, or 0 if these first 8 bytes are not PETSc's */
PETSC_INTERN int            ArrowPetscIntegerSize(const unsigned char start[8]);
PETSC_INTERN PetscErrorCode ArrowParsePetsc(ArrowSource *source, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseNumPy(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseEdgeIndex(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseSciPy(ArrowSource *source, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseMatlab(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries);

/* vertices.c. `ends` has two ids for each entry; these give the entries their rows and columns, and set the sizes and the ids. */
PETSC_INTERN PetscErrorCode ArrowNumberVertices(ArrowSource *source, const ArrowReadOptions *options, ArrowIds *ends,
                                                ArrowEntries *entries);
/* The sources and the targets each on their own */
PETSC_INTERN PetscErrorCode ArrowNumberApart(ArrowSource *source, ArrowIds *ends, ArrowEntries *entries);
/* For a bipartite graph, whose two sides each count from 1 */
PETSC_INTERN PetscErrorCode ArrowNumberSides(ArrowSource *source, const PetscInt64 declared[2], const ArrowIds *ends,
                                             ArrowEntries *entries);
/* Ids that count up from `first`, for the rows that this rank owns by default */
PETSC_INTERN PetscErrorCode ArrowCountIds(MPI_Comm comm, PetscInt rows, PetscInt64 first, ArrowIds *ids);
