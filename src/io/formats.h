/* The file formats. Each parser is collective, and either fills in the entries or leaves a fault in the source. */
#pragma once

#include "io/text.h"
#include "sys/aij.h"

/* This rank's share of a file's entries, in no relation to row ownership */
typedef struct {
  PetscInt     rows, columns;
  ArrowTriple *triples;
  size_t       count, capacity;
  ArrowRepeats repeats;
  PetscInt64  *ids; /* of an edge list's vertices, for the rows that this rank owns by default */
} ArrowEntries;

typedef struct {
  PetscInt  weightColumn; /* of an edge list, from 1; 0 for none; or PETSC_DECIDE */
  PetscBool decimalComma;
} ArrowEdgeListOptions;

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

static inline PetscScalar ArrowScalar(double real, PETSC_UNUSED double imaginary)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(real, imaginary);
#else
  return real;
#endif
}

#define ARROW_NEEDS_COMPLEX "the values are complex, and this PETSc was built for real numbers"

PETSC_INTERN PetscBool      ArrowIsMatrixMarketBanner(ArrowSpan line);
PETSC_INTERN PetscErrorCode ArrowParseMatrixMarket(ArrowText *text, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseMetis(ArrowText *text, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseEdgeList(ArrowText *text, const ArrowEdgeListOptions *options, ArrowEntries *entries);
/* The bytes of its integers, or 0 if these first 8 bytes are not PETSc's */
PETSC_INTERN int            ArrowPetscIntegerSize(const unsigned char start[8]);
PETSC_INTERN PetscErrorCode ArrowParsePetsc(ArrowSource *source, ArrowEntries *entries);
PETSC_INTERN PetscErrorCode ArrowParseNumPy(ArrowSource *source, ArrowEntries *entries);

#define ARROW_NUMPY_MAGIC "\x93NUMPY"

/* Numbers the distinct ids of all ranks in ascending order: replaces each id by its number, and sets the sizes and `ids` */
PETSC_INTERN PetscErrorCode ArrowNumberVertices(ArrowSource *source, size_t n, PetscInt64 ends[], ArrowEntries *entries);

typedef enum { ARROW_OPERATOR_ADJACENCY, ARROW_OPERATOR_LAPLACIAN, ARROW_OPERATOR_NORMALIZED } ArrowOperator;

/* Replaces an adjacency matrix by its undirected form, if asked, and then by the operator */
PETSC_INTERN PetscErrorCode ArrowFormOperator(ArrowSource *source, PetscBool undirected, ArrowOperator kind, Mat *A);
