/* Linear arrangements: orders of a graph's vertices that keep neighbours close. */
#pragma once

#include "sys/pattern.h"

typedef struct {
  MatArrowArrangement kind; /* any but auto */
  uint64_t            seed;
  PetscInt            grain;  /* separators split the graph into pieces of about this many vertices */
  PetscObject         parent; /* lends its options to a MatPartitioning */
} ArrowArrangeRequest;

/* Numbers from 0 the local vertices that `skip` does not mark; position[] of the others is undefined */
PETSC_INTERN PetscErrorCode ArrowArrange(ArrowPattern graph, const PetscInt skip[], const ArrowArrangeRequest *request,
                                         PetscInt position[]);

/* The minimum spanning forest for seeded random weights, the same on any number of ranks. `edges` gets global pairs of vertices,
   each edge on one rank, and `isRoot` marks one vertex of each tree. */
PETSC_INTERN PetscErrorCode ArrowSpanningForest(ArrowPattern graph, const PetscInt skip[], uint64_t seed, ArrowList *edges, char isRoot[]);
/* Trees from largest to smallest, each in smallest-first order */
PETSC_INTERN PetscErrorCode ArrowTreeOrder(PetscLayout vertices, const ArrowList *edges, const char isRoot[], PetscInt position[]);
/* Inclusive prefix sums, in place, along distributed linked lists that end in -1 */
PETSC_INTERN PetscErrorCode ArrowListPrefixSums(PetscLayout nodes, const PetscInt next[], const char isFirst[], PetscInt sum[]);
PETSC_INTERN PetscErrorCode ArrowSeparatorOrder(ArrowPattern graph, const PetscInt skip[], const ArrowArrangeRequest *request,
                                                PetscInt position[]);
