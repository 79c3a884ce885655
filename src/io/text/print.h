/* Numbers and ids as text. Each function ends its text with the character `after`. */
#pragma once

#include "io/text/ids.h"
#include "io/bytes/sink.h"

/* With a point in any locale, and all the digits that reading it back needs */
PETSC_INTERN void ArrowPrintNumber(ArrowSink *sink, PetscBool isSingle, double value, char after);
/* Both parts of a complex one, with the separator between them */
PETSC_INTERN void ArrowPrintScalar(ArrowSink *sink, PetscBool isSingle, PetscScalar value, char separator, char after);
/* The id with that index, or without ids the row, counted from 1. A name is quoted as RFC 4180 says, and never starts a formula. */
PETSC_INTERN void ArrowPrintId(ArrowSink *sink, const ArrowIds *ids, PetscInt index, PetscInt row, char after);
