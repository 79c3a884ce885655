/* The -read_ options. */
#pragma once

#include "sys/compat.h"

typedef enum {
  ARROW_FORMAT_AUTO,
  ARROW_FORMAT_MATRIX_MARKET,
  ARROW_FORMAT_EDGE_LIST,
  ARROW_FORMAT_METIS,
  ARROW_FORMAT_PETSC,
  ARROW_FORMAT_NUMPY,
  ARROW_FORMAT_EDGE_INDEX,
  ARROW_FORMAT_DIMACS,
  ARROW_FORMAT_MATLAB,
  ARROW_FORMAT_SCIPY,
  ARROW_FORMAT_DENSE_TABLE
} ArrowFormat;
typedef enum { ARROW_IDS_AUTO, ARROW_IDS_NUMBERS, ARROW_IDS_TEXT } ArrowIdKind;
typedef enum { ARROW_ONE_SIDE_WITH_NOTE, ARROW_ONE_SIDE, ARROW_TWO_SIDES, ARROW_TWO_SIDES_UNLESS_GRAPH } ArrowSides;
typedef enum { ARROW_ROW_IDS_AUTO, ARROW_ROW_IDS_NONE, ARROW_ROW_IDS_MATCH, ARROW_ROW_IDS_SKIP } ArrowRowIds;

/* A number that is not given is PETSC_DECIDE */
typedef struct {
  PetscBool   isDense; /* these are the options of X */
  ArrowFormat format;
  char        member[256]; /* of an archive or a MATLAB file; may be empty */
  PetscReal   expansion;   /* how many times its own size an archive may unpack to */

  PetscInt    header;                                   /* lines, comments aside */
  PetscInt    sourceColumn, targetColumn, weightColumn; /* from 1; a weight column of 0 is none */
  PetscBool   decimalComma;
  ArrowIdKind ids;
  ArrowSides  sides; /* whether the two ends have ids of their own */
  ArrowRowIds rowIds;
  PetscInt    vertices, firstId;
  PetscInt    featureRows; /* of the X that is read with the graph, or 0 */

  PetscBool          undirected, isDirectionGiven, largestComponent, selfLoops;
  PetscArrowOperator kind;
} ArrowReadOptions;

/* Whether they ask for what needs the rows and the columns to be the same vertices */
static inline PetscBool ArrowAsksForGraph(const ArrowReadOptions *options)
{
  return (PetscBool)(options->undirected || options->selfLoops || options->largestComponent ||
                     options->kind != PETSCARROW_OPERATOR_ADJACENCY);
}

PETSC_INTERN PetscErrorCode ArrowGetGraphOptions(MPI_Comm comm, const char prefix[], ArrowReadOptions *options);
PETSC_INTERN PetscErrorCode ArrowGetDenseOptions(MPI_Comm comm, const char prefix[], ArrowReadOptions *options);
