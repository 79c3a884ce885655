/* The contents of a saved decomposition: either a layout or levels. */
#pragma once

#include "sys/level.h"
#include "sys/pattern.h"

typedef struct {
  MatArrowAlgorithm   algorithm;
  MatArrowArrangement arrangement;
  PetscMPIInt         parts; /* 0 without a layout */
  PetscInt           *range, *position;
  PetscInt            nlevels, width; /* 0 without levels */
  PetscBool           band;
  ArrowLevel         *levels;
} ArrowSaved;

PETSC_INTERN PetscErrorCode ArrowSavedWrite(const char path[], ArrowPattern pattern, const ArrowSaved *saved);
/* Refuses a file for another pattern. The caller takes the arrays over. */
PETSC_INTERN PetscErrorCode ArrowSavedRead(const char path[], ArrowPattern pattern, ArrowSaved *saved);
