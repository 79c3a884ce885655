/* Recognises the two matrices whose values follow from the pattern P: P itself, and D^(-1/2) P D^(-1/2), where D has the rows' lengths.
   Steps with few columns spend much of their time reading values, and need none for those. */
#include "plan/plan.h"
#include <stdatomic.h>

/* What three roundings, in any order, leave between two ways to form an entry */
static const PetscReal ROUNDING = 4 * PETSC_MACHINE_EPSILON;

typedef struct {
  const ArrowAIJ   *aij;
  PetscReal *const *scales; /* of each block's columns, or NULL for ones */
  atomic_bool      *differs;
} Comparison;

static void CompareRows(const void *context, PetscInt first, PetscInt end)
{
  const Comparison *job    = (const Comparison *)context;
  PetscReal *const *scales = job->scales;

  for (int b = 0; b < job->aij->nblocks; b++) {
    const ArrowAIJBlock block = job->aij->block[b];

    for (PetscInt i = first; i < end; i++) {
      for (PetscInt e = block.start[i]; e < block.start[i + 1]; e++) {
        const PetscReal expected = scales ? scales[0][i] * scales[b][block.column[e]] : 1;

        if (PetscAbsScalar(block.value[e] - expected) <= (scales ? ROUNDING * expected : 0)) continue;
        *job->differs = 1;
        return;
      }
    }
  }
}

static PetscBool Matches(const ArrowAIJ *aij, int threads, PetscReal *const scales[])
{
  atomic_bool differs = 0;

  ArrowAIJRunRows(aij, threads, CompareRows, &(Comparison){aij, scales, &differs});
  return (PetscBool)!differs;
}

static PetscErrorCode CheckNormalized(Mat A, const ArrowAIJ *aij, int threads, ArrowValues *values)
{
  const PetscInt m = A->rmap->n;
  PetscInt      *length;
  PetscReal     *scale;
  PetscBool      differs = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(m + aij->nghost + 1, &length));
  PetscCall(PetscMalloc1(m + aij->nghost + 1, &scale));
  for (int b = 0; b < aij->nblocks; b++) {
    for (PetscInt i = 0; i < m; i++) length[i] += aij->block[b].start[i + 1] - aij->block[b].start[i];
  }
  PetscCall(ArrowFetch(A->rmap, 1, length, aij->nghost, aij->ghost, length + m));
  for (PetscInt i = 0; i < m + aij->nghost; i++) scale[i] = 1 / PetscSqrtReal((PetscReal)PetscMax(length[i], 1));
  PetscCall(PetscFree(length));
  PetscCall(ArrowAnyRank(A->rmap->comm, (PetscBool)!Matches(aij, threads, (PetscReal *[]){scale, scale + m}), &differs));
  if (differs) PetscCall(PetscFree(scale));
  *values = (ArrowValues){.isUnweighted = (PetscBool)!differs, .scale = scale};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most other matrices fail on this, before any message: one over the square of an entry is a whole number from 1 */
static PetscBool MayBeNormalized(const ArrowAIJ *aij)
{
  const PetscReal first = aij->block[0].entries ? PetscRealPart(aij->block[0].value[0]) : 1, lengths = 1 / PetscSqr(first);

  return (PetscBool)(first > 0 && first <= 1 && PetscAbsReal(lengths - PetscFloorReal(lengths + (PetscReal)0.5)) <= 4 * ROUNDING * lengths);
}

PetscErrorCode ArrowFindUnweighted(Mat A, int threads, ArrowValues *values)
{
  PetscBool isGraph;
  ArrowAIJ  aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(PetscLayoutCompare(A->rmap, A->cmap, &isGraph));
  PetscInt64 holds[] = {Matches(&aij, threads, NULL), isGraph && MayBeNormalized(&aij)};

  PetscCall(ArrowReduce(A->rmap->comm, MPI_MIN, 2, holds));
  *values = (ArrowValues){.isUnweighted = (PetscBool)holds[0]};
  if (!holds[0] && holds[1]) PetscCall(CheckNormalized(A, &aij, threads, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
