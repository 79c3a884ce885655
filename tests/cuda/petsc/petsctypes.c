/* VECCUDA, MATDENSECUDA and MATSEQAIJCUSPARSE. They are PETSc's host types under the device types' names, and visit the device while the
   library holds their arrays. The copies there and back are queued on PETSc's stream, so work that is not ordered with that stream goes
   wrong. */
#include "petscdevice_cuda.h"
#include "../../suite/suite.h"
#include <petsc/private/vecimpl.h>

typedef struct {
  PetscObject  operand;
  PetscScalar *host, *pinned, *device;
  size_t       bytes;
} Visit;

static Visit visits[2];

static PetscErrorCode NameAsCUDA(PetscObject object)
{
  char name[32];

  PetscCall(FakePetscStartDevice());
  PetscCall(PetscSNPrintf(name, sizeof(name), "%scuda", object->type_name));
  return PetscObjectChangeTypeName(object, name);
}

static PetscErrorCode CreateVec(Vec x)
{
  PetscCall(VecSetType(x, VECSTANDARD));
  return NameAsCUDA((PetscObject)x);
}

static PetscErrorCode CreateDense(Mat X)
{
  PetscCall(MatSetType(X, MATDENSE));
  return NameAsCUDA((PetscObject)X);
}

static PetscErrorCode CreateSparse(Mat A)
{
  PetscCall(MatSetType(A, MATAIJ));
  return PetscObjectChangeTypeName((PetscObject)A, MATSEQAIJCUSPARSE);
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
PetscErrorCode __real_MatSeqAIJGetCSRAndMemType(Mat, const PetscInt **, const PetscInt **, PetscScalar **, PetscMemType *);
PetscErrorCode __wrap_MatSeqAIJGetCSRAndMemType(Mat, const PetscInt **, const PetscInt **, PetscScalar **, PetscMemType *);

/* The sparse type gives addresses on the device, which the host cannot touch */
PetscErrorCode __wrap_MatSeqAIJGetCSRAndMemType(Mat A, const PetscInt **start, const PetscInt **column, PetscScalar **value,
                                                PetscMemType *memory)
{
  PetscBool isOnDevice;

  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJCUSPARSE, &isOnDevice));
  if (!isOnDevice) return __real_MatSeqAIJGetCSRAndMemType(A, start, column, value, memory);
  CHECK(cudaMalloc((void **)value, 1) == cudaSuccess && cudaFree(*value) == cudaSuccess);
  *start = *column = (const PetscInt *)*value;
  *memory          = PETSC_MEMTYPE_CUDA;
  return PETSC_SUCCESS;
}
/* NOLINTEND(bugprone-reserved-identifier) */

PetscErrorCode FakeRegisterTypes(void)
{
  PetscCall(MatRegister(MATSEQAIJCUSPARSE, CreateSparse));
  PetscCall(VecRegister(VECCUDA, CreateVec));
  PetscCall(VecRegister(VECSEQCUDA, CreateVec));
  PetscCall(MatRegisterRootName(MATDENSECUDA, MATSEQDENSECUDA, MATMPIDENSECUDA));
  PetscCall(MatRegister(MATSEQDENSECUDA, CreateDense));
  return MatRegister(MATMPIDENSECUDA, CreateDense);
}

PetscErrorCode UseCUDAFromHost(Mat A)
{
  PetscCall(MatArrowSetBackend(A, MAT_ARROW_BACKEND_CUDA));
  return MatSetVecType(A, VECSTANDARD);
}

static PetscErrorCode GetHostArray(Visit *visit, FakeAccess access)
{
  const Vec x = (Vec)visit->operand;
  const Mat X = (Mat)visit->operand;
  PetscInt  lda;

  if (visit->operand->classid == VEC_CLASSID) {
    visit->bytes = x->map->n * sizeof(PetscScalar);
    return access == FAKE_READ ? VecGetArrayRead(x, (const PetscScalar **)&visit->host) : VecGetArray(x, &visit->host);
  }
  PetscCall(MatDenseGetLDA(X, &lda));
  visit->bytes = X->rmap->n && X->cmap->N ? ((size_t)lda * (X->cmap->N - 1) + X->rmap->n) * sizeof(PetscScalar) : 0;
  return access == FAKE_READ ? MatDenseGetArrayRead(X, (const PetscScalar **)&visit->host) : MatDenseGetArray(X, &visit->host);
}

static PetscErrorCode RestoreHostArray(Visit *visit, FakeAccess access)
{
  const PetscScalar **const readOnly = (const PetscScalar **)&visit->host;
  const Vec                 x        = (Vec)visit->operand;
  const Mat                 X        = (Mat)visit->operand;

  if (visit->operand->classid == VEC_CLASSID)
    return access == FAKE_READ ? VecRestoreArrayRead(x, readOnly) : VecRestoreArray(x, &visit->host);
  return access == FAKE_READ ? MatDenseRestoreArrayRead(X, readOnly) : MatDenseRestoreArray(X, &visit->host);
}

/* These copies only stand for PETSc's own kernels, so they do not count as crossing the bus */
static PetscErrorCode QueueCopy(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind, cudaStream_t *stream)
{
  PetscCall(FakePetscGetStream(stream));
  CHECK(cudaMemcpyAsync(to, from, bytes, kind, *stream) == cudaSuccess);
  *(kind == cudaMemcpyHostToDevice ? &fakeDevice.uploaded : &fakeDevice.downloaded) -= bytes;
  return PETSC_SUCCESS;
}

PetscErrorCode FakeGetArray(PetscObject operand, FakeAccess access, void *array, PetscMemType *memory)
{
  Visit *const visit = visits + (visits[0].operand != NULL);
  PetscBool    isCUDA;
  cudaStream_t stream;

  CHECK(!visit->operand);
  *visit = (Visit){.operand = operand};
  PetscCall(GetHostArray(visit, access));
  PetscCall(PetscStrendswith(operand->type_name, "cuda", &isCUDA));
  if (isCUDA) {
    CHECK(cudaMallocHost((void **)&visit->pinned, visit->bytes + 1) == cudaSuccess);
    CHECK(cudaMalloc((void **)&visit->device, visit->bytes + 1) == cudaSuccess);
    /* Whoever asks only to write finds NaN */
    if (access == FAKE_WRITE) memset(visit->pinned, -1, visit->bytes);
    else if (visit->bytes) memcpy(visit->pinned, visit->host, visit->bytes);
    if (visit->bytes) PetscCall(QueueCopy(visit->device, visit->pinned, visit->bytes, cudaMemcpyHostToDevice, &stream));
  }
  *memory                = isCUDA ? PETSC_MEMTYPE_CUDA : PETSC_MEMTYPE_HOST;
  *(PetscScalar **)array = isCUDA ? visit->device : visit->host;
  return PETSC_SUCCESS;
}

PetscErrorCode FakeRestoreArray(PetscObject operand, FakeAccess access, void *array)
{
  Visit *const visit = visits + (visits[0].operand != operand);
  cudaStream_t stream;

  CHECK(visit->operand == operand && *(PetscScalar **)array == (visit->device ? visit->device : visit->host));
  if (visit->device && visit->bytes && access != FAKE_READ) {
    PetscCall(QueueCopy(visit->pinned, visit->device, visit->bytes, cudaMemcpyDeviceToHost, &stream));
    CHECK(cudaStreamSynchronize(stream) == cudaSuccess);
    memcpy(visit->host, visit->pinned, visit->bytes);
  }
  if (visit->device) CHECK(cudaFree(visit->device) == cudaSuccess && cudaFreeHost(visit->pinned) == cudaSuccess);
  PetscCall(RestoreHostArray(visit, access));
  visit->operand = NULL;
  return PETSC_SUCCESS;
}
