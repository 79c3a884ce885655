/* Tall vectors in bundles of ARROW_BUNDLE columns, and what a back end can do with this rank's rows of them.

   On the CPU a bundle is row-major, as the kernels want it, and in either precision. On a device it is column-major, as cuBLAS wants it,
   and in PETSc's precision. Small matrices are column-major PetscScalar on the host, with a row or a column for every column of every
   bundle. */
#pragma once

#include "multiply/engine.h"

enum { ARROW_BUNDLE = 4 };

typedef struct {
  PetscLayout                rows;
  const ArrowBackend        *backend;
  const struct ArrowKernels *kernels; /* of the CPU */
  int                        threads; /* that it may use */
  MatArrowPrecision          precision;
  PetscInt                   count;
  char                     **bundle;
  char                      *allocation;
  PetscBool                  isSlice; /* of others, which own the memory */
} ArrowBundles;

/* basis/bundles.h says what these mean */
typedef struct ArrowBundleOps {
  PetscErrorCode (*create)(ArrowBundles *V, PetscBool *fits); /* fills in `bundle` and `allocation` */
  PetscErrorCode (*destroy)(ArrowBundles *V);
  PetscErrorCode (*zero)(ArrowBundles V);
  PetscErrorCode (*copy)(ArrowBundles from, ArrowBundles to);
  PetscErrorCode (*randomize)(ArrowBundles V, PetscInt column, uint64_t first,
                              double width); /* real number t comes from the hash of first + t */
  PetscErrorCode (*getcolumn)(ArrowBundles V, PetscInt column, PetscScalar x[]);
  PetscErrorCode (*setcolumn)(ArrowBundles V, PetscInt column, const PetscScalar x[]);
  PetscErrorCode (*norms)(ArrowBundles V, PetscReal norms[ARROW_BUNDLE]);
  PetscErrorCode (*dot)(ArrowBundles V, ArrowBundles W, PetscScalar C[]);
  PetscErrorCode (*addup)(ArrowBundles V, const PetscScalar C[], PetscBool subtracts, ArrowBundles W);
} ArrowBundleOps;

static inline ArrowBundles ArrowSlice(ArrowBundles V, PetscInt first, PetscInt count)
{
  return (ArrowBundles){V.rows, V.backend, V.kernels, V.threads, V.precision, count, V.bundle + first, NULL, PETSC_TRUE};
}

static inline PetscInt ArrowColumns(ArrowBundles V)
{
  return ARROW_BUNDLE * V.count;
}

static inline double ArrowBytes(ArrowBundles V)
{
  return (double)V.rows->n * (double)ArrowColumns(V) * (double)ArrowScalarBytes(V.precision);
}

static inline int ArrowWorkersOfBundles(ArrowBundles V)
{
  return ArrowWorkersFor(V.threads, (double)V.rows->n * ARROW_BUNDLE);
}

/* On the CPU and in PETSc's precision, entry (i, c) is at [i * ARROW_BUNDLE] */
static inline PetscScalar *ArrowNativeColumn(ArrowBundles V, PetscInt c)
{
  return (PetscScalar *)V.bundle[c / ARROW_BUNDLE] + c % ARROW_BUNDLE;
}

/* On a device, the entries from one column to the next: whole cache lines, and never none */
static inline PetscInt ArrowDeviceStride(ArrowBundles V)
{
  return (V.rows->n | 31) + 1;
}

/* On a device, how many bundles from p on lie end to end, as one matrix */
static inline PetscInt ArrowDeviceRun(ArrowBundles V, PetscInt p)
{
  PetscInt end = p + 1;

  while (end < V.count && V.bundle[end] == V.bundle[end - 1] + sizeof(PetscScalar) * ARROW_BUNDLE * ArrowDeviceStride(V)) end++;
  return end - p;
}

static inline PetscReal ArrowSquare(PetscScalar x)
{
  return PetscRealPart(x * PetscConj(x));
}
