/* Products with one vector. */
#include "mat/products.h"
#include "sys/log.h"

static PetscErrorCode MultiplyByAIJ(Mat A, PetscBool transpose, Vec x, Vec z, Vec y)
{
  const ArrowParent *aij;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &aij));
  if (z) PetscCall(transpose ? aij->ops.multtransposeadd(A, x, z, y) : aij->ops.multadd(A, x, z, y));
  else PetscCall(transpose ? aij->ops.multtranspose(A, x, y) : aij->ops.mult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByEngine(ArrowEngine engine, Vec x, PetscBool add, Vec y)
{
  ArrowOperands operands = {.k = 1, .xMemory = PETSC_MEMTYPE_HOST, .yMemory = PETSC_MEMTYPE_HOST, .add = add};

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &operands.ldx));
  PetscCall(VecGetLocalSize(y, &operands.ldy));
  if (ArrowTakesDeviceOperands(engine)) {
    PetscCall(VecGetArrayReadAndMemType(x, &operands.x, &operands.xMemory));
    PetscCall(add ? VecGetArrayAndMemType(y, &operands.y, &operands.yMemory)
                  : VecGetArrayWriteAndMemType(y, &operands.y, &operands.yMemory));
    PetscCall(ArrowEngineMultiply(engine, &operands));
    PetscCall(add ? VecRestoreArrayAndMemType(y, &operands.y) : VecRestoreArrayWriteAndMemType(y, &operands.y));
    PetscCall(VecRestoreArrayReadAndMemType(x, &operands.x));
  } else {
    PetscCall(VecGetArrayRead(x, &operands.x));
    PetscCall(add ? VecGetArray(y, &operands.y) : VecGetArrayWrite(y, &operands.y));
    PetscCall(ArrowEngineMultiply(engine, &operands));
    PetscCall(add ? VecRestoreArray(y, &operands.y) : VecRestoreArrayWrite(y, &operands.y));
    PetscCall(VecRestoreArrayRead(x, &operands.x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = z + A x, or with A^T; z may be NULL, or y */
static PetscErrorCode MultiplyVector(Mat A, PetscBool transpose, Vec x, Vec z, Vec y)
{
  ArrowEngine engine;
  PetscLayout layout;
  PetscBool   onDevice;

  PetscFunctionBegin;
  /* PETSc checks local sizes, so only some ranks may have left with an error. This stops the others. */
  for (int operand = 0; operand < (z ? 3 : 2) && A->rmap->size > 1; operand++) {
    const PetscBool byColumns = (PetscBool)((operand == 0) != transpose);

    PetscCall(VecGetLayout(operand == 0 ? x : operand == 1 ? y : z, &layout));
    PetscCall(ArrowCheckOwnership(layout, "vector entries", byColumns ? A->cmap : A->rmap, byColumns ? "columns of A" : "rows of A"));
  }
  PetscCall(ArrowIsOnDevice((PetscObject)x, &onDevice));
  PetscCall(ArrowGetEngine(A, transpose ? ARROW_USE_TRANSPOSE : ARROW_USE_PLAIN, 1, 0, onDevice, &engine));
  if (!engine) {
    PetscCall(MultiplyByAIJ(A, transpose, x, z, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscLogEventBegin(ARROW_Mult, A, x, y, 0));
  if (z && z != y) PetscCall(VecCopy(z, y));
  PetscCall(MultiplyByEngine(engine, x, (PetscBool)(z != NULL), y));
  PetscCall(PetscLogEventEnd(ARROW_Mult, A, x, y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatMult_Arrow(Mat A, Vec x, Vec y)
{
  return MultiplyVector(A, PETSC_FALSE, x, NULL, y);
}

PetscErrorCode MatMultAdd_Arrow(Mat A, Vec x, Vec z, Vec y)
{
  return MultiplyVector(A, PETSC_FALSE, x, z, y);
}

PetscErrorCode MatMultTranspose_Arrow(Mat A, Vec x, Vec y)
{
  return MultiplyVector(A, PETSC_TRUE, x, NULL, y);
}

PetscErrorCode MatMultTransposeAdd_Arrow(Mat A, Vec x, Vec z, Vec y)
{
  return MultiplyVector(A, PETSC_TRUE, x, z, y);
}
