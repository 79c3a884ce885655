/* What a matrix remembers of the file that it came from, and the files that keep its ids beside other formats. */
#pragma once

#include "io/bytes/sink.h"
#include "io/formats/formats.h"

/* Takes the ids over */
PETSC_INTERN PetscErrorCode ArrowOriginSet(Mat A, const ArrowSource *source, PetscBool wasMirrored, ArrowEntries *entries);
/* Of the local rows, or NULL */
PETSC_INTERN PetscErrorCode ArrowOriginGetIds(Mat A, const ArrowIds **ids);
/* Of the local columns, or NULL unless they have their own */
PETSC_INTERN PetscErrorCode ArrowOriginGetColumnIds(Mat A, const ArrowIds **ids);

#define ARROW_ROW_IDS    ".ids"
#define ARROW_COLUMN_IDS ".column_ids"

/* The ids beside a file, as text and in this rank's share of the lines. A fault in them becomes one of that source. */
PETSC_INTERN PetscErrorCode ArrowReadIdsFile(ArrowSource *source, const char suffix[], ArrowIds *ids, PetscBool *found);
/* The file and its ids replace the old ones together. With NULL, removes any ids that an older file of this name had. */
PETSC_INTERN PetscErrorCode ArrowCloseWithIds(const ArrowSink *sink, const ArrowIds *ids, const ArrowIds *columnIds);
