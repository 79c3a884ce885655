/* Vectors and dense matrices that live on the device: with a CUDA-enabled PETSc on a GPU, or with the double's stand-in for both. */
#include "suite.h"

#if ARROW_HAVE_DEVICE_OPERANDS
static PetscErrorCode CheckIsOnDevice(PetscObject operand)
{
  PetscBool isCUDA;

  PetscCall(PetscStrendswith(operand->type_name, "cuda", &isCUDA));
  CHECK(isCUDA);
  return PETSC_SUCCESS;
}

/* By way of the host, so that the types need not match */
static PetscErrorCode CopyColumn(Mat X, PetscInt column, Vec x)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscCall(MatDenseGetArrayRead(X, &from));
  PetscCall(VecGetArray(x, &to));
  PetscCall(PetscArraycpy(to, from + (size_t)column * X->rmap->n, X->rmap->n));
  PetscCall(VecRestoreArray(x, &to));
  return MatDenseRestoreArrayRead(X, &from);
}

/* A product, the same added to a third vector, and the same added in place; both ways */
static PetscErrorCode CheckDeviceVectors(Mat A, Mat aij)
{
  const Mat matrices[] = {A, aij};
  Vec       x[2], y[2], z[2];
  Mat       values;

  PetscCall(ToolCreateRandom(A->rmap, 2, 1, &values));
  for (int t = 0; t < 2; t++) {
    PetscCall(MatCreateVecs(matrices[t], &x[t], &y[t]));
    PetscCall(MatCreateVecs(matrices[t], NULL, &z[t]));
    PetscCall(CopyColumn(values, 0, x[t]));
    PetscCall(CopyColumn(values, 1, z[t]));
  }
  PetscCall(CheckIsOnDevice((PetscObject)x[0]));
  PetscCall(CheckIsOnDevice((PetscObject)y[0]));
  for (int kind = 0; kind < 6; kind++) {
    for (int t = 0; t < 2; t++) {
      const Vec addend = kind % 3 == 1 ? z[t] : y[t];

      if (kind % 3) PetscCall((kind < 3 ? MatMultAdd : MatMultTransposeAdd)(matrices[t], x[t], addend, y[t]));
      else PetscCall((kind < 3 ? MatMult : MatMultTranspose)(matrices[t], x[t], y[t]));
    }
    PetscCall(CheckCloseVec(y[0], y[1]));
  }
  for (int t = 0; t < 2; t++) {
    PetscCall(VecDestroy(&x[t]));
    PetscCall(VecDestroy(&y[t]));
    PetscCall(VecDestroy(&z[t]));
  }
  return MatDestroy(&values);
}

static PetscErrorCode CopyToDevice(Mat X, Mat *copy)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscCall(MatCreate(WORLD, copy));
  PetscCall(MatSetSizes(*copy, X->rmap->n, X->cmap->n, X->rmap->N, X->cmap->N));
  PetscCall(MatSetType(*copy, MATDENSECUDA));
  PetscCall(MatSetUp(*copy));
  PetscCall(MatDenseGetArrayRead(X, &from));
  PetscCall(MatDenseGetArray(*copy, &to));
  PetscCall(PetscArraycpy(to, from, (size_t)X->rmap->n * X->cmap->N));
  PetscCall(MatDenseRestoreArray(*copy, &to));
  PetscCall(MatDenseRestoreArrayRead(X, &from));
  return Assemble(*copy);
}

PetscErrorCode CheckDeviceProduct(Mat A, Mat aij, PetscInt k)
{
  Mat host, X, Y, expected;

  PetscCall(ToolCreateRandom(A->rmap, k, 1, &host));
  PetscCall(CopyToDevice(host, &X));
  PetscCall(MultiplyByColumns(aij, PETSC_FALSE, host, &expected));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(CheckClose(Y, expected));
  PetscCall(MatDestroy(&expected));
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  return MatDestroy(&host);
}

static PetscErrorCode CheckDeviceDense(Mat A, Mat aij, PetscInt k)
{
  Mat host, X, Y, expected[2];

  PetscCall(ToolCreateRandom(A->rmap, k, 1, &host));
  PetscCall(CopyToDevice(host, &X));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall(MultiplyByColumns(aij, (PetscBool)transpose, host, &expected[transpose]));
    PetscCall((transpose ? MatTransposeMatMult : MatMatMult)(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
    PetscCall(CheckIsOnDevice((PetscObject)Y));
    PetscCall(CheckClose(Y, expected[transpose]));
    PetscCall(MatDestroy(&Y));
  }
  PetscCall(MultiplyByColumns(aij, PETSC_FALSE, expected[0], &Y));
  PetscCall(MatArrowIterate(A, 2, NULL, NULL, X));
  PetscCall(CheckClose(X, Y));
  for (int t = 0; t < 2; t++) PetscCall(MatDestroy(&expected[t]));
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  return MatDestroy(&host);
}

static PetscErrorCode CheckCopiesGiveDeviceVectors(Mat A)
{
  for (int t = 0; t < 2; t++) {
    Mat B;
    Vec x;

    PetscCall(t ? MatArrowCreateOrdered(A, &B, NULL) : MatDuplicate(A, MAT_COPY_VALUES, &B));
    PetscCall(MatCreateVecs(B, &x, NULL));
    PetscCall(CheckIsOnDevice((PetscObject)x));
    PetscCall(VecDestroy(&x));
    PetscCall(MatDestroy(&B));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CheckDeviceOperands(Mat A, Mat aij)
{
  PetscCall(CheckDeviceVectors(A, aij));
  /* The last takes two batches */
  for (PetscInt k = 1; k <= 144; k *= 12) PetscCall(CheckDeviceDense(A, aij, k));
  return PETSC_SUCCESS;
}

CASE(operands_on_device)
{
  static const char *const shapes[] = {"stars:3000", "web:1000"};

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) {
    Mat aij, A;

    PetscCall(Generate(shapes[s], &aij));
    PetscCall(MatConvert(aij, MATARROW, MAT_INITIAL_MATRIX, &A));
    PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
    PetscCall(CheckDeviceOperands(A, aij));
    PetscCall(CheckCopiesGiveDeviceVectors(A));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&aij));
  }
  return PETSC_SUCCESS;
}
#endif
