#include "eps/basis.h"
#include "mat/ordered.h"
#include "sys/log.h"
#include <petscblaslapack.h>

enum { RUN = 512, MOST_PASSES = 12 };

PetscErrorCode ArrowBasisCreate(PetscLayout rows, PetscInt capacity, PetscReal tolerance, ArrowBasis *basis)
{
  PetscFunctionBegin;
  *basis = (ArrowBasis){.capacity = capacity, .worstCondition = PetscClipInterval(tolerance / (100 * PETSC_MACHINE_EPSILON), 16, 1e4)};
  PetscCall(PetscLayoutReference(rows, &basis->rows));
  PetscCall(PetscMalloc1((size_t)rows->n * capacity + 1, &basis->columns));
  PetscCall(PetscMalloc2((size_t)RUN * capacity, &basis->scratch, (size_t)capacity * ARROW_WIDEST_BLOCK, &basis->products));
  PetscCall(ArrowDenseSolverCreate(rows->comm, capacity, &basis->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBasisDestroy(ArrowBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(ArrowDenseSolverDestroy(&basis->solver));
  PetscCall(PetscFree2(basis->scratch, basis->products));
  PetscCall(PetscFree(basis->columns));
  PetscCall(PetscLayoutDestroy(&basis->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBasisCarry(ArrowBasis *basis, PetscInt count, PetscSF origin, ScatterMode mode, PetscLayout rows)
{
  PetscScalar *carried;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)rows->n * basis->capacity + 1, &carried));
  for (PetscInt c = 0; c < count; c++)
    PetscCall(ArrowPermuteColumn(origin, mode, ArrowBasisColumn(basis, c), carried + (size_t)c * rows->n));
  PetscCall(PetscFree(basis->columns));
  basis->columns = carried;
  PetscCall(PetscLayoutReference(rows, &basis->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowBasisRandomize(ArrowBasis *basis, PetscInt column, PetscReal keptWeight)
{
  PetscReal *const x     = (PetscReal *)ArrowBasisColumn(basis, column);
  const uint64_t   seed  = ArrowHash(basis->draws++) + (uint64_t)basis->rows->rstart * ARROW_PARTS;
  const double     scale = sqrt(12.0 / ARROW_PARTS / (double)basis->rows->N);

  for (size_t t = 0; t < (size_t)basis->rows->n * ARROW_PARTS; t++)
    x[t] = (keptWeight > 0 ? keptWeight * x[t] : 0) + (PetscReal)(scale * (ArrowUniform(ArrowHash(seed + t)) - 0.5));
}

/* C = alpha op(A) B + beta C */
static PetscErrorCode Gemm(const char op[], PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha, const PetscScalar A[], PetscInt lda,
                           const PetscScalar B[], PetscInt ldb, PetscScalar beta, PetscScalar C[], PetscInt ldc)
{
  const PetscInt wide[] = {m, n, k, lda, ldb, ldc};
  PetscBLASInt   size[6];

  PetscFunctionBeginHot;
  if (!m || !n || !k) PetscFunctionReturn(PETSC_SUCCESS);
  for (int t = 0; t < 6; t++) PetscCall(PetscBLASIntCast(wide[t], &size[t]));
  PetscCallBLAS("BLASgemm", BLASgemm_(op, "N", &size[0], &size[1], &size[2], &alpha, A, &size[3], B, &size[4], &beta, C, &size[5]));
  PetscCall(PetscLogFlops(2.0 * (double)m * (double)n * (double)k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBasisDot(const ArrowBasis *basis, PetscInt first, PetscInt n, PetscInt block, PetscInt k, PetscScalar C[])
{
  const PetscInt m = basis->rows->n;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(C, n * k));
  for (PetscInt i = 0; i < m; i += RUN)
    PetscCall(
      Gemm("C", n, k, PetscMin(RUN, m - i), 1, ArrowBasisColumn(basis, first) + i, m, ArrowBasisColumn(basis, block) + i, m, 1, C, n));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, C, (PetscMPIInt)(n * k), MPIU_SCALAR, MPIU_SUM, basis->rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBasisProject(const ArrowBasis *basis, PetscInt first, PetscInt n, PetscInt block, PetscInt k)
{
  const PetscInt m = basis->rows->n;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBasisDot(basis, first, n, block, k, basis->products));
  for (PetscInt i = 0; i < m; i += RUN)
    PetscCall(Gemm("N", PetscMin(RUN, m - i), k, n, -1, ArrowBasisColumn(basis, first) + i, m, basis->products, n, 1,
                   ArrowBasisColumn(basis, block) + i, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowBasisRotate(const ArrowBasis *basis, PetscInt first, PetscInt n, const PetscScalar Y[], PetscInt k)
{
  const PetscInt m = basis->rows->n;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i += RUN) {
    const PetscInt rows = PetscMin(RUN, m - i);

    PetscCall(Gemm("N", rows, k, n, 1, ArrowBasisColumn(basis, first) + i, m, Y, n, 0, basis->scratch, rows));
    for (PetscInt c = 0; c < k; c++)
      PetscCall(PetscArraycpy(ArrowBasisColumn(basis, first + c) + i, basis->scratch + (size_t)c * rows, rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SumOfSquares(PetscInt n, const PetscScalar x[], PetscInt stride)
{
  PetscReal sum = 0;

  for (PetscInt t = 0; t < n; t++) sum += PetscRealPart(x[t * stride] * PetscConj(x[t * stride]));
  return sum;
}

/* One pass of classical Gram-Schmidt, which it records in C. `removed` gets the mean squared length of what a column lost. */
static PetscErrorCode RemoveAndRecord(const ArrowBasis *basis, PetscInt first, PetscInt block, PetscInt k, const PetscScalar R[],
                                      PetscScalar C[], PetscReal *removed)
{
  const PetscInt n = block - first;

  PetscFunctionBegin;
  PetscCall(ArrowBasisProject(basis, first, n, block, k));
  PetscCall(Gemm("N", n, k, k, 1, basis->products, n, R, k, 1, C + first, block));
  *removed = SumOfSquares(n * k, basis->products, 1) / (PetscReal)k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the block along the eigenvectors of its Gram matrix (Stathopoulos and Wu's SVQB), which unlike Cholesky cannot fail. A direction
   that is too short to measure is only enlarged, for the next pass; one that is below `noise` in the original block is replaced. */
static PetscErrorCode Normalize(ArrowBasis *basis, PetscInt block, PetscInt k, PetscReal removed, PetscReal noise, PetscScalar R[],
                                PetscBool *isDone)
{
  enum { MOST = ARROW_WIDEST_BLOCK * ARROW_WIDEST_BLOCK };
  PetscScalar gram[MOST], U[MOST], turned[MOST];
  PetscReal   square[ARROW_WIDEST_BLOCK], largest = 0;
  PetscBool   isNoise[ARROW_WIDEST_BLOCK];

  PetscFunctionBegin;
  PetscCall(ArrowBasisDot(basis, block, k, block, k, gram));
  PetscCall(ArrowDenseSolve(&basis->solver, k, gram, k, square, U));
  for (PetscInt c = 0; c < k; c++) largest = PetscMax(largest, square[c]);
  PetscCall(Gemm("C", k, k, k, 1, U, k, R, k, 0, turned, k));
  *isDone = PETSC_TRUE;
  for (PetscInt c = 0; c < k; c++) {
    const PetscReal length  = PetscSqrtReal(PetscMax(square[c], 100 * PETSC_MACHINE_EPSILON * largest));
    const PetscBool isShort = (PetscBool) !(square[c] * basis->worstCondition > largest + removed);
    const PetscReal weight  = PetscSqrtReal(SumOfSquares(k, turned + c, k));

    isNoise[c] = (PetscBool)(length == 0 || (isShort && weight > 0 && length * weight <= noise));
    if (isShort) *isDone = PETSC_FALSE;
    for (PetscInt j = 0; j < k; j++) {
      R[j * k + c] = isNoise[c] ? 0 : length * turned[j * k + c];
      U[c * k + j] = isNoise[c] ? 0 : U[c * k + j] / length;
    }
  }
  PetscCall(ArrowBasisRotate(basis, block, k, U, k));
  for (PetscInt c = 0; c < k; c++) {
    if (isNoise[c]) ArrowBasisRandomize(basis, block + c, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a pass over the near columns, only rounding errors lie along the others, so one pass over all is usually enough */
PetscErrorCode ArrowBasisOrthonormalize(ArrowBasis *basis, PetscInt near, PetscInt block, PetscInt k, PetscScalar C[], PetscScalar R[])
{
  PetscReal removed;
  PetscBool isDone = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Orthogonalize, 0, 0, 0, 0));
  PetscCall(PetscArrayzero(C, block * k));
  for (PetscInt t = 0; t < k * k; t++) R[t] = t % (k + 1) ? 0 : 1;
  PetscCall(RemoveAndRecord(basis, near, block, k, R, C, &removed));
  for (int pass = 0; !isDone; pass++) {
    PetscCheck(pass < MOST_PASSES, basis->rows->comm, PETSC_ERR_CONV_FAILED, "Cannot extend a basis of %" PetscInt_FMT " vectors", block);
    PetscCall(RemoveAndRecord(basis, 0, block, k, R, C, &removed));
    const PetscReal size = PetscSqrtReal(SumOfSquares(block * k, C, 1) + (pass ? SumOfSquares(k * k, R, 1) : 0));

    PetscCall(Normalize(basis, block, k, removed, 4 * PETSC_MACHINE_EPSILON * size, R, &isDone));
  }
  PetscCall(PetscLogEventEnd(ARROW_Orthogonalize, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
