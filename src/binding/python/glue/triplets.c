/* svds(): our singular value solver, on a matrix of ours, on SciPy's own arrays, or on Python's products. */
#include "binding/python/glue/glue.h"
#include <petscarrowsvd.h>

static PetscErrorCode SetStart(SVD svd, Mat A, const GlueTriplets *triplets)
{
  Vec start[2] = {NULL};

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    const PetscLayout rows = side ? A->cmap : A->rmap;

    if (triplets->start[side]) PetscCall(VecCreateMPIWithArray(rows->comm, 1, rows->n, rows->N, triplets->start[side], &start[side]));
  }
  PetscCall(SVDSetInitialSpaces(svd, start[1] != NULL, &start[1], start[0] != NULL, &start[0]));
  for (int side = 0; side < 2; side++) PetscCall(VecDestroy(&start[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SVD svd, Mat A, GlueTriplets *triplets)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetType(svd, SVDARROW));
  PetscCall(SVDArrowSetStopFlag(svd, &GlueStopFlag));
  PetscCall(SVDSetWhichSingularTriplets(svd, triplets->isSmallest ? SVD_SMALLEST : SVD_LARGEST));
  PetscCall(SVDSetDimensions(svd, (PetscInt)triplets->k, triplets->ncv ? (PetscInt)triplets->ncv : PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SVDSetTolerances(svd, (PetscReal)triplets->tolerance, triplets->iterations ? (PetscInt)triplets->iterations : PETSC_DEFAULT));
  PetscCall(SVDArrowSetCenter(svd, (PetscBool)triplets->centers));
  PetscCall(SVDArrowSetScale(svd, (PetscBool)triplets->scales));
  PetscCall(SVDArrowSetSeed(svd, (PetscInt)triplets->seed));
  PetscCall(SetStart(svd, A, triplets));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetConverged(svd, &count));
  PetscCall(SVDArrowGetShortfall(svd, &triplets->shortfall));
  for (PetscInt t = 0; t < count; t++) PetscCall(SVDGetSingularTriplet(svd, t, &triplets->values[t], NULL, NULL));
  PetscCall(SVDArrowGetVectors(svd, count, triplets->isSingle ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE,
                               triplets->vectors[0], triplets->vectors[1]));
  if (triplets->means) PetscCall(SVDArrowGetColumnStatistics(svd, triplets->means, triplets->deviations));
  triplets->found = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueSvds(Mat A, GlueTriplets *triplets)
{
  SVD svd;

  PetscFunctionBegin;
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(SVDCreate(PetscObjectComm((PetscObject)A), &svd));
  const PetscErrorCode error = Solve(svd, A, triplets);

  PetscCall(SVDDestroy(&svd));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndDestroy(Mat *A, GlueTriplets *triplets)
{
  PetscFunctionBegin;
  const PetscErrorCode error = GlueSvds(*A, triplets);

  PetscCall(MatDestroy(A));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueSvdsOfArrays(int64_t rows, int64_t columns, int isByColumns, const PetscInt start[], const PetscInt index[],
                                int isSingle, const void *values, int threads, GlueTriplets *triplets)
{
  PetscInt setting;
  Mat      A;

  PetscFunctionBegin;
  PetscCall(GlueChooseThreads(threads, &setting));
  PetscCall(PetscArrowWrapArrays((PetscInt)rows, (PetscInt)columns, (PetscBool)isByColumns, start, index,
                                 isSingle ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE, values, setting, &A));
  PetscCall(SolveAndDestroy(&A, triplets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallPython(Mat A, int isAdjoint, Vec x, Vec y)
{
  GlueProductFn    **multiply;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &multiply));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const int hasFailed = (*multiply)(isAdjoint, in, out);

  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCheck(!hasFailed, PETSC_COMM_SELF, PETSC_ERR_LIB, "The operator's product has failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Python(Mat A, Vec x, Vec y)
{
  return CallPython(A, 0, x, y);
}

static PetscErrorCode MatMultHermitianTranspose_Python(Mat A, Vec x, Vec y)
{
  return CallPython(A, 1, x, y);
}

PetscErrorCode GlueSvdsOfProducts(int64_t rows, int64_t columns, GlueProductFn *multiply, GlueTriplets *triplets)
{
  const MatOperation adjoint = PetscDefined(USE_COMPLEX) ? MATOP_MULT_HERMITIAN_TRANSPOSE : MATOP_MULT_TRANSPOSE;
  Mat                A;

  PetscFunctionBegin;
  PetscCall(MatCreateShell(PETSC_COMM_SELF, (PetscInt)rows, (PetscInt)columns, PETSC_DETERMINE, PETSC_DETERMINE, (void *)&multiply, &A));
  PetscCall(MatShellSetOperation(A, MATOP_MULT, (ArrowMatOperation *)MatMult_Python));
  PetscCall(MatShellSetOperation(A, adjoint, (ArrowMatOperation *)MatMultHermitianTranspose_Python));
  PetscCall(SolveAndDestroy(&A, triplets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
