/* What the name of a table's column says of it. */
#pragma once

#include "io/text/table.h"

typedef enum {
  ARROW_HEADING_UNKNOWN,
  ARROW_HEADING_BLANK, /* as pandas and R head their row index */
  ARROW_HEADING_ID,    /* of the edge, or of a vertex */
  ARROW_HEADING_VERTEX,
  ARROW_HEADING_SOURCE,
  ARROW_HEADING_TARGET,
  ARROW_HEADING_WEIGHT,
  ARROW_HEADING_TIME,
  ARROW_HEADING_LABEL
} ArrowHeadingKind;

typedef struct {
  ArrowHeadingKind kind;
  int              certainty; /* decides among columns of one kind: "source" goes before "source name" */
  PetscBool        isExact;   /* it is a known name, and does not merely contain one as "travel_time" does */
  int              things;    /* that it names: ARROW_NO_THINGS, or the same number for names of one sort */
} ArrowHeading;

enum { ARROW_NO_THINGS, ARROW_UNKNOWN_THINGS, ARROW_PEOPLE };

PETSC_INTERN ArrowHeading ArrowReadHeading(ArrowSpan cell);
/* Whether the headings of an edge's ends suggest two sorts, such as users and films, each with ids of its own */
PETSC_INTERN PetscBool ArrowNameTwoSorts(ArrowHeading a, ArrowHeading b);
