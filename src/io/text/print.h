/* Numbers and ids as text. Each function ends its text with the character `after`, and returns where the next one starts. */
#pragma once

#include "io/text/ids.h"
#include "io/bytes/sink.h"
#include "io/bytes/source.h"

enum { ARROW_NUMBER_TEXT = 32 };

/* With a point in any locale, and all the digits that reading it back needs */
PETSC_INTERN char *ArrowPrintNumber(char *at, PetscBool isSingle, double value, char after);
/* The id with that index, or without ids the row, counted from 1. A name is quoted as RFC 4180 says, and never starts a formula. */
PETSC_INTERN char *ArrowPrintId(char *at, const ArrowIds *ids, PetscInt index, PetscInt row, char after);
/* Enough for the first n ids */
PETSC_INTERN size_t ArrowIdsTextLength(const ArrowIds *ids, PetscInt n);
