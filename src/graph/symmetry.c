/* Whether a matrix is symmetric, or with complex scalars Hermitian, and making it so. */
#include "graph/graph.h"
#include "sys/numbering.h"
#include "sys/route.h"
#include <float.h>

/* |A x - A^H x| over |A x| for one random vector, which takes linear time on any pattern. NaN if an entry is not finite. */
static PetscErrorCode MeasureAsymmetry(Mat A, PetscReal *asymmetry)
{
  Vec       x, plain, transposed;
  PetscReal size, difference;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &plain));
  PetscCall(VecDuplicate(x, &transposed));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, plain));
  PetscCall(VecNorm(plain, NORM_1, &size));
  /* Finite entries can have a sum that is not */
  if (!(size < PETSC_MAX_REAL / 4)) {
    PetscCall(VecScale(x, 1 / PetscSqr(2 * (PetscReal)A->rmap->N)));
    PetscCall(MatMult(A, x, plain));
    PetscCall(VecNorm(plain, NORM_1, &size));
  }
  PetscCall(MatMultHermitianTranspose(A, x, transposed));
  PetscCall(VecAXPY(plain, -1, transposed));
  PetscCall(VecNorm(plain, NORM_1, &difference));
  *asymmetry = difference == 0 ? 0 : difference / size;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&plain));
  PetscCall(VecDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry by entry, as a small entry without a mirror image is no rounding. The pattern of `symmetric` contains A's. */
static PetscErrorCode DiffersByMoreThanRounding(Mat A, Mat symmetric, PetscBool *differs)
{
  ArrowAIJ own, all;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &own));
  PetscCall(ArrowAIJGet(symmetric, &all));
  *differs = PETSC_FALSE;
  for (int b = 0; b < all.nblocks; b++) {
    for (PetscInt i = 0; i < A->rmap->n; i++) {
      for (PetscInt t = all.block[b].start[i], at = own.block[b].start[i]; t < all.block[b].start[i + 1]; t++) {
        const PetscBool has =
          (PetscBool)(at < own.block[b].start[i + 1] && ArrowAIJColumn(A, &own, b, at) == ArrowAIJColumn(symmetric, &all, b, t));
        const PetscScalar value = all.block[b].value[t], before = has ? own.block[b].value[at++] : 0;

        if (PetscAbsScalar(value - before) > 4 * FLT_EPSILON * PetscAbsScalar(value)) *differs = PETSC_TRUE;
      }
    }
  }
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)A), *differs, differs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t HashOfValue(PetscScalar value)
{
  const double parts[] = {(double)PetscRealPart(value), (double)PetscImaginaryPart(value)};
  uint64_t     bits[2];

  memcpy(bits, parts, sizeof(bits));
  return ArrowHashPair(bits[0], bits[1]);
}

/* The hashes of an entry and its mirror image cancel, so no entry has to travel */
PetscErrorCode ArrowEqualsTranspose(Mat A, PetscBool *equals)
{
  ArrowAIJ aij;
  uint64_t sum = 0;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt i = 0, row = A->rmap->rstart; i < A->rmap->n; i++, row++) {
      for (PetscInt t = aij.block[b].start[i]; t < aij.block[b].start[i + 1]; t++) {
        const PetscInt column = ArrowAIJColumn(A, &aij, b, t);
        const uint64_t place  = ArrowHashPair((uint64_t)PetscMin(row, column), (uint64_t)PetscMax(row, column));

        sum += (uint64_t)PetscSign(row - column) * ArrowHashPair(place, HashOfValue(aij.block[b].value[t]));
      }
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, PetscObjectComm((PetscObject)A)));
  *equals = (PetscBool)!sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscArrowGetHermitianPart - Tells whether a matrix is symmetric or Hermitian, and evens out what rounding has left unequal

  Collective

  Input Parameter:
. A - an assembled `MATAIJ` or `MATARROW` matrix

  Output Parameter:
. H - a reference to A if that is Hermitian; a new `MATAIJ` matrix (A + A^H) / 2 if the two differ by float32's rounding; else `NULL`.
      The caller destroys it.

  Level: intermediate

.seealso: `PetscArrowMakeUndirected()`, `EPSARROW`
@*/
PetscErrorCode PetscArrowGetHermitianPart(Mat A, Mat *H)
{
  PetscReal asymmetry = NAN;
  PetscBool differs;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(H, 2);
  *H = NULL;
  if (A->rmap->N != A->cmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowCheckGraph(A));
  PetscCall(MeasureAsymmetry(A, &asymmetry));
  if (asymmetry <= 4096 * PETSC_MACHINE_EPSILON) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *H = A;
  } else if (asymmetry <= 100 * FLT_EPSILON) {
    PetscCall(ArrowRebuild(A, 0.5, ARROW_MIRROR_ADD_CONJUGATE, NULL, H));
    PetscCall(DiffersByMoreThanRounding(A, *H, &differs));
    if (differs) PetscCall(MatDestroy(H));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscArrowMakeUndirected - Gives each edge of a graph both directions, with the larger weight

  Collective

  Input Parameter:
. A - an assembled square `MATAIJ` or `MATARROW` matrix of weights

  Output Parameters:
+ B           - a new symmetric `MATAIJ` matrix
- wasDirected - whether B differs from A by more than float32's rounding

  Level: beginner

.seealso: `PetscArrowGetHermitianPart()`, `PetscArrowEmbed()`
@*/
PetscErrorCode PetscArrowMakeUndirected(Mat A, Mat *B, PetscBool *wasDirected)
{
  PetscFunctionBegin;
  PetscCall(ArrowCheckGraph(A));
  PetscAssertPointer(B, 2);
  PetscAssertPointer(wasDirected, 3);
  PetscCall(ArrowRebuild(A, 1, ARROW_MIRROR_LARGER, NULL, B));
  PetscCall(DiffersByMoreThanRounding(A, *B, wasDirected));
  PetscFunctionReturn(PETSC_SUCCESS);
}
