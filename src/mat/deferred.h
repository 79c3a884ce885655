/* The first assembly of a matrix whose preallocation went with its old type. */
#pragma once

#include "sys/compat.h"

/* Keeps the calls that fill a new arrow matrix until its final assembly, and then preallocates for just those, unless the program has
   preallocated again. From PETSc 3.19 on, its own assembly by hash table does that. */
PETSC_INTERN PetscErrorCode ArrowDeferAssembly(Mat A);
