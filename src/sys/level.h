/* One level of a decomposition, as both the algorithm and the saved file hold it. */
#pragma once

#include "sys/compat.h"

typedef struct {
  MatArrowLevelInfo info;
  PetscInt         *position; /* of each local row in the level's order; NULL for the given order */
} ArrowLevel;
