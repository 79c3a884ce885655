/* The solver's vectors, on either back end and across the ranks. Where they do not fill their last panel, its other columns are zero. */
#pragma once

#include "backend/cpu/cpu.h"
#include "backend/cpu/kernels.h"
#include <float.h>

/* With the rows, back end, kernels and threads of `like`. Memory is touched only as panels are written. */
PETSC_INTERN PetscErrorCode ArrowPanelsCreate(ArrowPanels like, MatArrowPrecision precision, PetscInt count, ArrowPanels *V);
/* Whether so many would fit on every rank's device */
PETSC_INTERN PetscErrorCode ArrowPanelsWouldFit(ArrowPanels like, PetscInt count, PetscBool *fits);
PETSC_INTERN PetscErrorCode ArrowPanelsDestroy(ArrowPanels *V);

PETSC_INTERN PetscErrorCode ArrowPanelsZero(ArrowPanels V);
/* On one back end; the precisions may differ */
PETSC_INTERN PetscErrorCode ArrowPanelsCopy(ArrowPanels from, ArrowPanels to);
/* Between any two back ends. Beyond the first `columns`, all is taken to be zero. */
PETSC_INTERN PetscErrorCode ArrowPanelsTransfer(ArrowPanels from, PetscInt columns, ArrowPanels to);
/* Sets one column to a random vector of about unit length, the same on any number of ranks. Each call advances the seed. */
PETSC_INTERN PetscErrorCode ArrowPanelsRandomize(ArrowPanels V, PetscInt column, uint64_t *seed);
/* Between a column in PETSc's precision and this rank's part of a vector on the host */
PETSC_INTERN PetscErrorCode ArrowPanelsGetColumn(ArrowPanels V, PetscInt column, PetscScalar x[]);
PETSC_INTERN PetscErrorCode ArrowPanelsSetColumn(ArrowPanels V, PetscInt column, const PetscScalar x[]);

/* Of one panel in PETSc's precision, also where the squares would underflow */
PETSC_INTERN PetscErrorCode ArrowPanelsNorms(ArrowPanels V, PetscReal norms[ARROW_PANEL]);
/* C = V^H W */
PETSC_INTERN PetscErrorCode ArrowPanelsDot(ArrowPanels V, ArrowPanels W, PetscScalar C[]);
/* W = V C, where W may be a part of V */
PETSC_INTERN PetscErrorCode ArrowPanelsCombine(ArrowPanels V, const PetscScalar C[], ArrowPanels W);
/* W = W - V C */
PETSC_INTERN PetscErrorCode ArrowPanelsSubtract(ArrowPanels V, const PetscScalar C[], ArrowPanels W);
/* Removes from W its part in an orthonormal V */
PETSC_INTERN PetscErrorCode ArrowPanelsProject(ArrowPanels V, ArrowPanels W);

static inline ArrowPanels ArrowLikeOnHost(ArrowPanels V)
{
  V.backend = &ArrowBackendResident;
  return V;
}

static inline PetscInt ArrowPanelsFor(PetscInt columns)
{
  return (columns + ARROW_PANEL - 1) / ARROW_PANEL;
}

static inline PetscReal ArrowEpsilon(MatArrowPrecision precision)
{
  return precision == MAT_ARROW_PRECISION_SINGLE ? FLT_EPSILON : PETSC_MACHINE_EPSILON;
}
