/* Tall vectors in the kernels' own layout: row-major panels of ARROW_PANEL columns, in either precision.

   SLEPc's BV is column-major and in PETSc's precision, and BLAS copies a whole basis to multiply it by a few columns. Here a product
   reads each panel once. Where the vectors do not fill their last panel, its other columns are zero. Small matrices are column-major
   PetscScalar, with a row or a column for every column of every panel. */
#pragma once

#include "backend/cpu/kernels.h"
#include <float.h>

typedef struct {
  PetscLayout         rows;
  const ArrowKernels *kernels;
  int                 parts; /* for threads */
  MatArrowPrecision   precision;
  PetscInt            count;
  char              **panel;
  char               *allocation; /* NULL in a slice */
} ArrowPanels;

/* With the rows, kernels and threads of `like`. Memory is touched only as panels are written. */
PETSC_INTERN PetscErrorCode ArrowPanelsCreate(ArrowPanels like, MatArrowPrecision precision, PetscInt count, ArrowPanels *V);
PETSC_INTERN PetscErrorCode ArrowPanelsDestroy(ArrowPanels *V);

/* Whoever fills a panel's rows calls this, since the kernels read on to a whole number of vectors */
PETSC_INTERN void ArrowPanelsClearPadding(ArrowPanels V);
PETSC_INTERN void ArrowPanelsZero(ArrowPanels V);
/* The precisions may differ */
PETSC_INTERN void ArrowPanelsCopy(ArrowPanels from, ArrowPanels to);
/* Sets one column to a random vector of about unit length, the same on any number of ranks. Each call advances the seed. */
PETSC_INTERN void ArrowPanelsRandomize(ArrowPanels V, PetscInt column, uint64_t *seed);
/* Between a column in PETSc's precision and this rank's part of a vector */
PETSC_INTERN void ArrowPanelsGetColumn(ArrowPanels V, PetscInt column, PetscScalar x[]);
PETSC_INTERN void ArrowPanelsSetColumn(ArrowPanels V, PetscInt column, const PetscScalar x[]);

/* C = V^H W */
PETSC_INTERN PetscErrorCode ArrowPanelsDot(ArrowPanels V, ArrowPanels W, PetscScalar C[]);
/* W = V C, where W may be a part of V */
PETSC_INTERN PetscErrorCode ArrowPanelsCombine(ArrowPanels V, const PetscScalar C[], ArrowPanels W);
/* W = W - V C */
PETSC_INTERN PetscErrorCode ArrowPanelsSubtract(ArrowPanels V, const PetscScalar C[], ArrowPanels W);
/* Removes from W its part in an orthonormal V */
PETSC_INTERN PetscErrorCode ArrowPanelsProject(ArrowPanels V, ArrowPanels W);

static inline ArrowPanels ArrowSlice(ArrowPanels V, PetscInt first, PetscInt count)
{
  return (ArrowPanels){V.rows, V.kernels, V.parts, V.precision, count, V.panel + first, NULL};
}

static inline PetscInt ArrowColumns(ArrowPanels V)
{
  return ARROW_PANEL * V.count;
}

static inline PetscInt ArrowPanelsFor(PetscInt columns)
{
  return (columns + ARROW_PANEL - 1) / ARROW_PANEL;
}

/* Entry (i, c) in PETSc's precision is at [i * ARROW_PANEL] */
static inline PetscScalar *ArrowNativeColumn(ArrowPanels V, PetscInt c)
{
  return (PetscScalar *)V.panel[c / ARROW_PANEL] + c % ARROW_PANEL;
}

static inline PetscReal ArrowEpsilon(MatArrowPrecision precision)
{
  return precision == MAT_ARROW_PRECISION_SINGLE ? FLT_EPSILON : PETSC_MACHINE_EPSILON;
}

static inline PetscReal ArrowSquare(PetscScalar x)
{
  return PetscRealPart(x * PetscConj(x));
}
