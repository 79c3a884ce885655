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

/* AIJ reads arrays, so it takes vectors of different types, such as a VECNEST, which VecCopy() does not */
static PetscErrorCode CopyEntries(Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;
  PetscBool          isOnDevice;

  PetscFunctionBegin;
  PetscCall(ArrowIsOnDevice((PetscObject)from, &isOnDevice));
  if (isOnDevice) PetscCall(ArrowIsOnDevice((PetscObject)to, &isOnDevice));
  if (isOnDevice) {
    PetscCall(VecCopy(from, to));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayWrite(to, &out));
  PetscCall(PetscArraycpy(out, in, n));
  PetscCall(VecRestoreArrayWrite(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryVectorProduct(Mat A, PetscBool transpose, Vec x, Vec z, Vec y, PetscBool *wasStale)
{
  ArrowDemand   demand = {.transpose = transpose, .k = 1};
  MatArrowState state;
  ArrowEngine   engine;
  Vec           addend = NULL;

  PetscFunctionBegin;
  PetscCall(ArrowIsOnDevice((PetscObject)x, &demand.operandsOnDevice));
  PetscCall(ArrowGetEngine(A, &demand, &state, &engine));
  if (z == y && state->vote.isOpen) {
    if (!state->addends[transpose])
      PetscCall(MatCreateVecs(A, transpose ? &state->addends[1] : NULL, transpose ? NULL : &state->addends[0]));
    addend = state->addends[transpose];
    PetscCall(CopyEntries(y, addend));
  }
  if (engine) {
    PetscCall(PetscLogEventBegin(ARROW_Mult, A, x, y, 0));
    if (z && z != y) PetscCall(CopyEntries(z, y));
    PetscCall(MultiplyByEngine(engine, x, (PetscBool)(z != NULL), y));
    PetscCall(PetscLogEventEnd(ARROW_Mult, A, x, y, 0));
  } else PetscCall(MultiplyByAIJ(A, transpose, x, z, y));
  PetscCall(ArrowCloseVote(A, state, wasStale));
  if (*wasStale && addend) PetscCall(CopyEntries(addend, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEntries(Mat A, Vec v, PetscBool byColumns)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(v, &layout));
  PetscCall(ArrowCheckOwnership(layout, "vector entries", byColumns ? A->cmap : A->rmap, byColumns ? "columns of A" : "rows of A"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = z + A x, or with A^T; z may be NULL, or y */
static PetscErrorCode MultiplyVector(Mat A, PetscBool transpose, Vec x, Vec z, Vec y)
{
  PetscFunctionBegin;
  /* PETSc checks local sizes, so only some ranks may have left with an error. This stops the others. */
  if (A->rmap->size > 1) {
    PetscCall(CheckEntries(A, x, (PetscBool)!transpose));
    PetscCall(CheckEntries(A, y, transpose));
    if (z) PetscCall(CheckEntries(A, z, transpose));
  }
  for (PetscBool isDue = PETSC_TRUE; isDue;) PetscCall(TryVectorProduct(A, transpose, x, z, y, &isDue));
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
