/* Archives and compressed files other than plain gzip, through libarchive. None of these is collective. */
#pragma once

#include "io/bytes/source.h"

typedef enum { ARROW_PACKING_NONE, ARROW_PACKING_ARCHIVE, ARROW_PACKING_SCIPY } ArrowPacking;

/* Looks into the file. For an archive, `member` gets the name of the one that holds the graph, or X, unless it has a name already. */
PETSC_INTERN ArrowPacking ArrowArchiveInspect(ArrowSource *source, PetscBool isDense, size_t capacity, char member[]);
/* Lets the source read that member from now on, out of a temporary file without a name */
PETSC_INTERN void ArrowArchiveUnpack(ArrowSource *source, const char member[]);
