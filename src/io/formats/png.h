/* Square pictures in shades of blue. Shade 0 is white, and the last is the darkest. */
#pragma once

#include "sys/compat.h"

enum { ARROW_PICTURE_SIDE = 480, ARROW_SHADES = 256 };
typedef unsigned char ArrowPixelRow[ARROW_PICTURE_SIDE];

/* Rank 0's pixels, from the top */
PETSC_INTERN PetscErrorCode ArrowWritePNG(MPI_Comm comm, const char path[], ArrowPixelRow pixels[]);
