/* An order of the panels' rows for graphs like 3D meshes, which have too much surface for a wavefront.

   In any banded order of such a graph the band outgrows the cache, and a row comes from memory about three times a step. So a
   breadth-first search cuts the graph into slabs of a few levels, a search within each slab cuts it into pencils, and a third runs along
   each pencil. Its band is the pencil's cross-section. On wave, with 32 columns on an AMD EPYC, a step is 1.3 times as fast
   for it. */
#pragma once

#include "backend/cpu/resident/graph.h"

/* A new array with the place of each row, or NULL if that would save too few misses */
PETSC_INTERN PetscErrorCode ArrowOrderInPencils(const ArrowOwnGraph *graph, size_t rowBytes, int32_t *position[]);

/* A share with its own rows and columns in such an order. It must not be moved, since it points to its exchanges. */
typedef struct {
  ArrowShare    share;
  ArrowExchange expand, fold;
} ArrowRenumbered;

PETSC_INTERN PetscErrorCode ArrowRenumberedCreate(const ArrowShare *given, const int32_t position[], ArrowRenumbered *renumbered);
PETSC_INTERN PetscErrorCode ArrowRenumberedDestroy(ArrowRenumbered *renumbered);
