/* usage: gpu FILE [-k 32] [-steps 0] [-repeat 11] [-petscarrow_cuda_repeatable false]
          gpu FILE -pairs 16

   Times arrow's CUDA back end beside PETSc's aijcusparse and, on one rank, plain cusparseSpMM in both layouts: one product, or an even
   number of steps of propagation. With -pairs it times our eigensolver beside Krylov-Schur, both on aijcusparse. The operands stay on the
   device, so it needs a CUDA-enabled PETSc, 3.20 or later, with real scalars and 32-bit indices. Prints medians as CSV. */
#include "tools/contest.h"

#if ARROW_HAVE_DEVICE_OPERANDS
  #include <petscdevice_cuda.h>
  #if ARROW_HAVE_SLEPC
    #include <petscarroweps.h>
  #endif

enum { AIJCUSPARSE, ARROW, ARROW_ORDERED, PLAIN_COLUMNS, PLAIN_ROWS, RUNNERS };
static const char *const names[RUNNERS] = {"aijcusparse", "arrow", "arrow-ordered", "cusparse-columns", "cusparse-rows"};

typedef struct {
  Mat A, X, Y; /* a plain row-major product has the transposes of X and Y here */
  /* Of a plain product */
  cusparseHandle_t     handle;
  cusparseSpMatDescr_t sparse;
  cusparseDnMatDescr_t in, out;
  cusparseSpMMAlg_t    algorithm;
  void                *buffer;
} Runner;

static const PetscScalar one = 1, zero = 0;
  #define SPMM(r)                                                                                                                          \
    (r)->handle, CUSPARSE_OPERATION_NON_TRANSPOSE, CUSPARSE_OPERATION_NON_TRANSPOSE, &one, (r)->sparse, (r)->in, &zero, (r)->out,          \
      CUDA_R_64F, (r)->algorithm

static PetscErrorCode DescribePlain(Runner *r, PetscBool byRows, PetscInt k)
{
  const PetscInt        n     = r->A->rmap->N;
  const cusparseOrder_t order = byRows ? CUSPARSE_ORDER_ROW : CUSPARSE_ORDER_COL;
  const int            *start, *column;
  const PetscScalar    *value, *x;
  PetscScalar          *y;
  MatInfo               info;
  size_t                bytes;

  r->algorithm = byRows ? CUSPARSE_SPMM_CSR_ALG2 : CUSPARSE_SPMM_CSR_ALG1;
  PetscCall(MatGetInfo(r->A, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJCUSPARSEGetIJ(r->A, PETSC_FALSE, &start, &column));
  PetscCall(MatSeqAIJCUSPARSEGetArrayRead(r->A, &value));
  PetscCall(MatDenseCUDAGetArrayRead(r->X, &x));
  PetscCall(MatDenseCUDAGetArrayWrite(r->Y, &y));
  PetscCallCUSPARSE(cusparseCreate(&r->handle));
  PetscCallCUSPARSE(cusparseCreateCsr(&r->sparse, n, n, (int64_t)info.nz_used, (void *)start, (void *)column, (void *)value,
                                      CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F));
  PetscCallCUSPARSE(cusparseCreateDnMat(&r->in, n, k, byRows ? k : n, (void *)x, CUDA_R_64F, order));
  PetscCallCUSPARSE(cusparseCreateDnMat(&r->out, n, k, byRows ? k : n, y, CUDA_R_64F, order));
  PetscCallCUSPARSE(cusparseSpMM_bufferSize(SPMM(r), &bytes));
  PetscCallCUDA(cudaMalloc(&r->buffer, bytes + 1));
  PetscCallCUSPARSE(cusparseSpMM_preprocess(SPMM(r), r->buffer));
  PetscCall(MatDenseCUDARestoreArrayWrite(r->Y, &y));
  PetscCall(MatDenseCUDARestoreArrayRead(r->X, &x));
  PetscCall(MatSeqAIJCUSPARSERestoreArrayRead(r->A, &value));
  return MatSeqAIJCUSPARSERestoreIJ(r->A, PETSC_FALSE, &start, &column);
}

static PetscErrorCode SetUp(Mat A, Mat X, int which, Runner *r)
{
  const PetscBool isOurs = (PetscBool)(which == ARROW || which == ARROW_ORDERED);

  if (which == ARROW_ORDERED) PetscCall(MatArrowCreateOrdered(A, &r->A, NULL));
  else PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &r->A));
  PetscCall(MatConvert(r->A, isOurs ? MATARROW : MATAIJCUSPARSE, MAT_INPLACE_MATRIX, &r->A));
  PetscCall(MatArrowSetBackend(r->A, MAT_ARROW_BACKEND_CUDA));
  PetscCall(which == PLAIN_ROWS ? MatTranspose(X, MAT_INITIAL_MATRIX, &r->X) : MatDuplicate(X, MAT_COPY_VALUES, &r->X));
  if (which == ARROW_ORDERED) PetscCall(ToolCarry(r->A, SCATTER_FORWARD, r->A->rmap, &r->X));
  PetscCall(MatConvert(r->X, MATDENSECUDA, MAT_INPLACE_MATRIX, &r->X));
  if (which < PLAIN_COLUMNS) return MatMatMult(r->A, r->X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &r->Y);
  PetscCall(MatDuplicate(r->X, MAT_DO_NOT_COPY_VALUES, &r->Y));
  return DescribePlain(r, (PetscBool)(which == PLAIN_ROWS), X->cmap->N);
}

/* X gets the result. PETSc's way is a second product, from Y back to X. */
static PetscErrorCode Propagate(const Runner *r, PetscInt steps)
{
  if (!r->X->product) return MatArrowIterate(r->A, steps, NULL, NULL, r->X);
  for (PetscInt t = 0; t < steps; t++) PetscCall(MatProductNumeric(t % 2 ? r->X : r->Y));
  return PETSC_SUCCESS;
}

static PetscErrorCode Run(const Runner *r, PetscInt steps, double *seconds)
{
  PetscCallCUDA(cudaDeviceSynchronize());
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = -MPI_Wtime();
  if (r->handle) PetscCallCUSPARSE(cusparseSpMM(SPMM(r), r->buffer));
  else PetscCall(steps ? Propagate(r, steps) : MatProductNumeric(r->Y));
  PetscCallCUDA(cudaDeviceSynchronize());
  *seconds += MPI_Wtime();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckAndDestroy(Runner *r, int which, Mat expected)
{
  PetscReal difference;

  if (which == ARROW_ORDERED) PetscCall(ToolCarry(r->A, SCATTER_REVERSE, expected->rmap, &r->Y));
  if (which == PLAIN_ROWS) {
    PetscCall(MatConvert(r->Y, MATDENSE, MAT_INPLACE_MATRIX, &r->Y));
    PetscCall(MatTranspose(r->Y, MAT_INPLACE_MATRIX, &r->Y));
  }
  PetscCall(ToolDifference(r->Y, expected, &difference));
  PetscCheck(difference < 1e-11, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "%s differs from AIJ by %g", names[which], (double)difference);
  if (r->handle) {
    PetscCallCUSPARSE(cusparseDestroyDnMat(r->in));
    PetscCallCUSPARSE(cusparseDestroyDnMat(r->out));
    PetscCallCUSPARSE(cusparseDestroySpMat(r->sparse));
    PetscCallCUSPARSE(cusparseDestroy(r->handle));
    PetscCallCUDA(cudaFree(r->buffer));
  }
  PetscCall(MatDestroy(&r->Y));
  PetscCall(MatDestroy(&r->X));
  return MatDestroy(&r->A);
}

/* X is replaced by a product that leads back from Y, with the same entries */
static PetscErrorCode CloseLoop(Runner *r)
{
  Mat back;

  PetscCall(MatMatMult(r->A, r->Y, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &back));
  PetscCall(MatCopy(r->X, back, SAME_NONZERO_PATTERN));
  PetscCall(MatProductReplaceMats(NULL, back, NULL, r->Y));
  PetscCall(MatDestroy(&r->X));
  r->X = back;
  return PETSC_SUCCESS;
}

  #if ARROW_HAVE_SLEPC
static PetscErrorCode TimeSolver(Mat A, EPSType type, PetscInt pairs, double *seconds, PetscScalar *last)
{
  EPS eps;

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, type));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetDimensions(eps, pairs, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = -MPI_Wtime();
  PetscCall(EPSSolve(eps));
  PetscCallCUDA(cudaDeviceSynchronize());
  *seconds += MPI_Wtime();
  PetscCall(EPSGetEigenvalue(eps, pairs - 1, last, NULL));
  return EPSDestroy(&eps);
}

/* The first round loads the libraries. The last eigenvalue shows whether the two have found the same pairs. */
static PetscErrorCode CompareSolvers(Mat A, PetscInt pairs)
{
  static const EPSType types[] = {EPSKRYLOVSCHUR, EPSARROW};

  PetscCall(SlepcInitializeNoArguments());
  PetscCall(MatConvert(A, MATAIJCUSPARSE, MAT_INPLACE_MATRIX, &A));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method,seconds,last\n"));
  for (int t = 0; t < 4; t++) {
    double      seconds = 0;
    PetscScalar last    = 0;

    PetscCall(TimeSolver(A, types[t % 2], pairs, &seconds, &last));
    if (t >= 2) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s,%.3f,%.9g\n", types[t % 2], seconds, (double)PetscRealPart(last)));
  }
  return SlepcFinalize();
}
  #endif

static PetscErrorCode Compare(ToolInput *input)
{
  Runner   runners[RUNNERS] = {{0}};
  PetscInt k = 32, repeat = 11, steps = 0, pairs = 0;
  Mat      X, expected;
  double  *times;

  PetscCall(ToolGetCount("-k", 1, &k));
  PetscCall(ToolGetCount("-repeat", 1, &repeat));
  PetscCall(ToolGetCount("-steps", 0, &steps));
  PetscCall(ToolGetCount("-pairs", 0, &pairs));
  PetscCheck(steps % 2 == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-steps must be even");
  PetscCall(ToolRead(input));
  PetscCall(ToolRequireSquare(input, "this benchmark"));
  #if ARROW_HAVE_SLEPC
  if (pairs) return CompareSolvers(input->A, pairs);
  #endif
  const int n = input->A->rmap->size == 1 && !steps ? RUNNERS : PLAIN_COLUMNS;

  PetscCall(ToolCreateRandom(input->A->cmap, k, 1, &X));
  PetscCall(MatMatMult(input->A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &expected));
  PetscCall(PetscMalloc1((size_t)n * repeat, &times));
  for (int r = 0; r < n; r++) PetscCall(SetUp(input->A, X, r, &runners[r]));
  if (steps) PetscCall(CloseLoop(&runners[AIJCUSPARSE]));
  for (PetscInt round = -1; round < repeat; round++) {
    for (int r = 0; r < n; r++) PetscCall(Run(&runners[r], steps, &times[(size_t)r * repeat + PetscMax(round, 0)]));
  }
  /* All the rounds' steps, and a last product that puts the result in Y */
  if (steps) {
    PetscCall(MatConvert(input->A, MATARROW, MAT_INPLACE_MATRIX, &input->A));
    PetscCall(MatArrowSetBackend(input->A, MAT_ARROW_BACKEND_CPU));
    PetscCall(MatProductClear(expected));
    PetscCall(MatArrowIterate(input->A, (repeat + 1) * steps, NULL, NULL, expected));
    for (int r = 0; r < n; r++) PetscCall(MatProductNumeric(runners[r].Y));
    PetscCall(MatProductClear(runners[AIJCUSPARSE].X));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method,median_ms\n"));
  for (int r = 0; r < n; r++) {
    PetscCall(CheckAndDestroy(&runners[r], r, expected));
    PetscCall(PetscSortReal(repeat, times + (size_t)r * repeat));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s,%.4f\n", names[r], 1e3 * times[(size_t)r * repeat + repeat / 2]));
  }
  PetscCall(PetscFree(times));
  PetscCall(MatDestroy(&expected));
  return MatDestroy(&X);
}
#else
static PetscErrorCode Compare(PETSC_UNUSED ToolInput *input)
{
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP,
          "This benchmark needs a CUDA-enabled PETSc, 3.20 or later; `conf/build-petsc.sh DIR cuda` builds one");
}
#endif

int main(int argc, char *argv[])
{
  ToolInput input = {.name = argc > 1 ? argv[1] : "stars:1000000"};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCall(Compare(&input));
  PetscCall(MatDestroy(&input.A));
  return PetscFinalize();
}
