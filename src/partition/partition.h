/* Partitioning a pattern's rows through MatPartitioning. */
#pragma once

#include "sys/pattern.h"

typedef struct {
  PetscBool       hypergraph; /* picks the default type: ours, or else the graph partitioner that PETSc has */
  PetscMPIInt     parts;
  const PetscInt *weight; /* of each local row, or NULL */
  const PetscInt *skip;   /* vertices of a square pattern to leave out, or NULL */
  uint64_t        seed;
  PetscObject     parent; /* its prefix and options choose another type, by -mat_partitioning_type */
} ArrowPartitionRequest;

/* A part for each local row that is not skipped. A graph partitioner sees the graph of A + A^T. */
PETSC_INTERN PetscErrorCode ArrowPartition(ArrowPattern pattern, const ArrowPartitionRequest *request, PetscInt part[]);
/* Whether that would find a partitioner */
PETSC_INTERN PetscErrorCode ArrowHavePartitioner(PetscObject parent, PetscBool hypergraph, PetscBool *have);

PETSC_INTERN PetscErrorCode MatPartitioningCreate_Hypergraph(MatPartitioning partitioning);
