/* Where AIJ's own MatMult() is as fast as ours, it gets the product, and no set-up is spent. */
#include "state/state.h"
#include "sys/aij.h"
#include "sys/cache.h"

/* In units of one nonzero's work: a row of a mispredicted length, a vector entry that travels, and a read that misses the cache */
enum { COST_SURPRISE = 8, COST_GHOST = 4, COST_MISS = 3 };
/* In a vector longer than the cache holds, a read misses if it is a page away from the last. One in so many is looked at. */
enum { PAGE_ENTRIES = 512, SAMPLED = 61 };
/* Below this many nonzeros a rank, the processor learns the rows by heart and our bookkeeping shows */
enum { SMALL = 20000 };
/* The modelled gain for which a set-up is worth it */
static const double WORTHWHILE = 1.3;

static PetscInt64 CountSurprises(const ArrowAIJ *aij, PetscInt m)
{
  PetscInt64 surprises = 0;

  for (int b = 0; b < aij->nblocks; b++) {
    const PetscInt *start = aij->block[b].start;

    for (PetscInt i = 2; i <= m; i++) surprises += start[i] - start[i - 1] != start[i - 1] - start[i - 2];
  }
  return surprises;
}

static PetscInt64 EstimateMisses(const ArrowAIJ *aij)
{
  PetscInt64 misses = 0;

  for (const ArrowAIJBlock *block = aij->block; block < aij->block + aij->nblocks; block++) {
    if (block->mat->cmap->n * sizeof(double) <= ArrowCacheBytes()) continue;
    for (PetscInt64 e = 1; e < block->entries; e += SAMPLED) misses += PetscAbsInt(block->column[e] - block->column[e - 1]) > PAGE_ENTRIES;
  }
  return misses * SAMPLED;
}

/* We group rows by length, share out a hub's work, and move fewer rows. AIJ loses nothing on a matrix that needs none of that,
   and little on one where both wait for memory. */
PetscErrorCode ArrowDecideHandOver(Mat A, PetscBool *handsOver)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  ArrowAIJ       aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscInt64 work    = (PetscInt64)aij.entries + A->rmap->n + COST_MISS * EstimateMisses(&aij);
  PetscInt64 most[2] = {aij.entries, work + COST_SURPRISE * CountSurprises(&aij, A->rmap->n) + COST_GHOST * (PetscInt64)aij.nghost};

  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &work));
  PetscCall(ArrowReduce(comm, MPI_MAX, 2, most));
  *handsOver = (PetscBool)(most[0] < SMALL || (double)most[1] < WORTHWHILE * (double)work / A->rmap->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}
