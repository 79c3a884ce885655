/* Tall vectors in panels of ARROW_PANEL columns, and what a back end can do with this rank's rows of them.

   On the CPU a panel is row-major, as the kernels want it, and in either precision. On a device it is column-major, as cuBLAS wants it,
   and in PETSc's precision. Small matrices are column-major PetscScalar on the host, with a row or a column for every column of every
   panel. */
#pragma once

#include "multiply/engine.h"

enum { ARROW_PANEL = 4 };

typedef struct {
  PetscLayout                rows;
  const ArrowBackend        *backend;
  const struct ArrowKernels *kernels; /* of the CPU */
  int                        threads; /* that it may use */
  MatArrowPrecision          precision;
  PetscInt                   count;
  char                     **panel;
  char                      *allocation; /* NULL in a slice */
} ArrowPanels;

/* eps/panels.h says what these mean */
typedef struct ArrowPanelOps {
  PetscErrorCode (*create)(ArrowPanels *V, PetscBool *fits); /* fills in `panel` and `allocation` */
  PetscErrorCode (*destroy)(ArrowPanels *V);
  PetscErrorCode (*zero)(ArrowPanels V);
  PetscErrorCode (*copy)(ArrowPanels from, ArrowPanels to);
  PetscErrorCode (*randomize)(ArrowPanels V, PetscInt column, uint64_t first,
                              double width); /* real number t comes from the hash of first + t */
  PetscErrorCode (*getcolumn)(ArrowPanels V, PetscInt column, PetscScalar x[]);
  PetscErrorCode (*setcolumn)(ArrowPanels V, PetscInt column, const PetscScalar x[]);
  PetscErrorCode (*norms)(ArrowPanels V, PetscReal norms[ARROW_PANEL]);
  PetscErrorCode (*dot)(ArrowPanels V, ArrowPanels W, PetscScalar C[]);
  PetscErrorCode (*addup)(ArrowPanels V, const PetscScalar C[], PetscBool subtracts, ArrowPanels W);
} ArrowPanelOps;

static inline ArrowPanels ArrowSlice(ArrowPanels V, PetscInt first, PetscInt count)
{
  return (ArrowPanels){V.rows, V.backend, V.kernels, V.threads, V.precision, count, V.panel + first, NULL};
}

static inline PetscInt ArrowColumns(ArrowPanels V)
{
  return ARROW_PANEL * V.count;
}

static inline int ArrowPartsOfPanels(ArrowPanels V)
{
  return ArrowPartsFor(V.threads, (double)V.rows->n * ARROW_PANEL);
}

/* On the CPU and in PETSc's precision, entry (i, c) is at [i * ARROW_PANEL] */
static inline PetscScalar *ArrowNativeColumn(ArrowPanels V, PetscInt c)
{
  return (PetscScalar *)V.panel[c / ARROW_PANEL] + c % ARROW_PANEL;
}

/* On a device, the entries from one column to the next: whole cache lines, and never none */
static inline PetscInt ArrowDeviceStride(ArrowPanels V)
{
  return (V.rows->n | 31) + 1;
}

/* On a device, how many panels from p on lie end to end, as one matrix */
static inline PetscInt ArrowDeviceRun(ArrowPanels V, PetscInt p)
{
  PetscInt end = p + 1;

  while (end < V.count && V.panel[end] == V.panel[end - 1] + sizeof(PetscScalar) * ARROW_PANEL * ArrowDeviceStride(V)) end++;
  return end - p;
}

static inline PetscReal ArrowSquare(PetscScalar x)
{
  return PetscRealPart(x * PetscConj(x));
}
