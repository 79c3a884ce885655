/* Whether a matrix is symmetric, or with complex scalars Hermitian. */
#include "tools/tool.h"
#include "sys/aij.h"
#include "sys/route.h"
#include <float.h>

/* By one random vector, which takes linear time on any pattern */
static PetscErrorCode IsHermitianWithin(Mat A, PetscReal tolerance, PetscBool *isHermitian)
{
  Vec       x, plain, transposed;
  PetscReal size, difference;

  PetscFunctionBegin;
  *isHermitian = PETSC_FALSE;
  if (A->rmap->N != A->cmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &x, &plain));
  PetscCall(VecDuplicate(x, &transposed));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, plain));
  PetscCall(MatMultHermitianTranspose(A, x, transposed));
  PetscCall(VecNorm(plain, NORM_2, &size));
  PetscCall(VecAXPY(plain, -1, transposed));
  PetscCall(VecNorm(plain, NORM_2, &difference));
  *isHermitian = (PetscBool)(difference <= tolerance * size);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&plain));
  PetscCall(VecDestroy(&transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolIsHermitian(Mat A, PetscBool *isHermitian)
{
  PetscFunctionBegin;
  PetscCall(IsHermitianWithin(A, 4096 * PETSC_MACHINE_EPSILON, isHermitian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry by entry, as a small entry without a mirror image is no rounding. The two have one pattern. */
static PetscErrorCode IsRounding(Mat difference, Mat sum, PetscBool *isRounding)
{
  PetscScalar *d, *s;
  ArrowAIJ     aij;
  PetscBool    exceeds = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(sum, &aij));
  PetscCall(ArrowAIJCopyValues(difference, &d));
  PetscCall(ArrowAIJCopyValues(sum, &s));
  for (PetscInt t = 0; t < aij.entries; t++)
    exceeds = (PetscBool)(exceeds || PetscAbsScalar(d[t]) > 4 * FLT_EPSILON * PetscAbsScalar(s[t]));
  PetscCall(PetscFree(d));
  PetscCall(PetscFree(s));
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)sum), exceeds, &exceeds));
  *isRounding = (PetscBool)!exceeds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolRoundToHermitian(ToolInput *input, PetscBool *isHermitian)
{
  const Mat A = input->A;
  Mat       sum, difference;
  PetscBool isNear;

  PetscFunctionBegin;
  PetscCall(ToolIsHermitian(A, isHermitian));
  if (*isHermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsHermitianWithin(A, 100 * FLT_EPSILON, &isNear));
  if (!isNear) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHermitianTranspose(A, MAT_INITIAL_MATRIX, &sum));
  PetscCall(MatDuplicate(sum, MAT_COPY_VALUES, &difference));
  PetscCall(MatAXPY(sum, 1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatAXPY(difference, -1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(IsRounding(difference, sum, isHermitian));
  if (*isHermitian) {
    /* In place, as A keeps the vertices' ids */
    PetscCall(MatScale(sum, 0.5));
    PetscCall(MatCopy(sum, A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(ToolNote("note: %s is symmetric up to float32's rounding, and is treated as symmetric\n", input->name));
  }
  PetscCall(MatDestroy(&sum));
  PetscCall(MatDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}
