#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include <slepceps.h>

/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode ShowProgress(PETSC_UNUSED EPS eps, PetscInt iteration, PetscInt converged, PETSC_UNUSED PetscScalar real[],
                                   PETSC_UNUSED PetscScalar imaginary[], PETSC_UNUSED PetscReal error[], PETSC_UNUSED PetscInt n,
                                   PETSC_UNUSED void *context)
{
  PetscFunctionBegin;
  ToolProgress("iteration %" PetscInt_FMT ", %" PetscInt_FMT " converged", iteration, converged);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat B, PetscBool isHermitian, EPS *eps)
{
  PetscFunctionBegin;
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetOperators(*eps, B, NULL));
  PetscCall(EPSSetProblemType(*eps, isHermitian ? EPS_HEP : EPS_NHEP));
  PetscCall(EPSMonitorSet(*eps, ShowProgress, NULL, NULL));
  PetscCall(EPSSetFromOptions(*eps));
  PetscCall(EPSSolve(*eps));
  ToolProgress(NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many pairs to report: those asked for, or all in an interval, and never half of a conjugate pair */
static PetscErrorCode CountPairs(EPS eps, PetscInt *wanted, PetscInt *count)
{
  PetscInt    converged;
  PetscScalar imaginary = 0;
  EPSWhich    which;

  PetscFunctionBegin;
  PetscCall(EPSGetDimensions(eps, wanted, NULL, NULL));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  if (which == EPS_ALL) *wanted = converged;
  *count = PetscMin(*wanted, converged);
  if (*count && *count < converged) PetscCall(EPSGetEigenvalue(eps, *count - 1, NULL, &imaginary));
  *count += PetscRealPart(imaginary) > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintValues(EPS eps, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5s  %20s  %20s  %9s\n", "pair", "real part", "imaginary part", "residual"));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar value, imaginary;
    PetscReal   residual;

    PetscCall(EPSGetEigenvalue(eps, t, &value, &imaginary));
    PetscCall(EPSComputeError(eps, t, EPS_ERROR_ABSOLUTE, &residual));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5" PetscInt_FMT "  %20.12e  %20.12e  %9.2e\n", t, (double)PetscRealPart(value),
                          (double)(PetscImaginaryPart(value) + PetscRealPart(imaginary)), (double)residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With real scalars, a conjugate pair's two columns are the real and the imaginary part of its first vector, as in LAPACK */
static PetscErrorCode GetVectors(EPS eps, Mat B, PetscInt count, Mat *V)
{
  PetscFunctionBegin;
  PetscCall(ToolCreateDense(B->rmap, count, V));
  for (PetscInt t = 0; t < count; t++) {
    PetscScalar imaginary;
    Vec         column;

    PetscCall(EPSGetEigenvalue(eps, t, NULL, &imaginary));
    PetscCall(MatDenseGetColumnVecWrite(*V, t, &column));
    PetscCall(t && PetscRealPart(imaginary) < 0 ? EPSGetEigenvector(eps, t - 1, NULL, column) : EPSGetEigenvector(eps, t, column, NULL));
    PetscCall(MatDenseRestoreColumnVecWrite(*V, t, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolEigs(ToolInput *input)
{
  static const char *const types[] = {MATARROW, MATAIJ};
  char                     path[PETSC_MAX_PATH_LEN];
  PetscBool                ordered = PETSC_FALSE, isHermitian;
  PetscInt                 useAIJ = 0, wanted = 0, count = 0, iterations;
  Mat                      B, V;
  EPS                      eps;

  PetscFunctionBegin;
  PetscCall(ToolGetPath("-vectors", path));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-mat_type", types, 2, &useAIJ, NULL));
  if (!useAIJ) PetscCall(ToolGetLayout(&ordered));
  PetscCall(ToolRead(input));
  PetscCall(ToolRequireSquare(input, "eigs"));
  PetscCall(ToolDescribe(input));
  PetscCall(ToolIsHermitian(input->A, &isHermitian));
  PetscCall(MatSetOption(input->A, MAT_HERMITIAN, isHermitian));
  const double start = MPI_Wtime();

  B = input->A;
  PetscCall(useAIJ ? PetscObjectReference((PetscObject)B) : ToolPrepare(input, ordered, &B));
  PetscCall(Solve(B, isHermitian, &eps));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations in %.3f s, set-up included\n", iterations, MPI_Wtime() - start));
  PetscCall(CountPairs(eps, &wanted, &count));
  PetscCall(PrintValues(eps, count));
  if (path[0] && count) {
    PetscCall(GetVectors(eps, B, count, &V));
    if (ordered) PetscCall(ToolCarry(B, SCATTER_REVERSE, input->A->rmap, &V));
    PetscCall(PetscArrowWriteDense(V, input->ids, path));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", path));
    PetscCall(MatDestroy(&V));
  }
  PetscCall(EPSDestroy(&eps));
  PetscCheck(count >= PetscMin(wanted, B->rmap->N), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "only %" PetscInt_FMT " of %" PetscInt_FMT
             " eigenpairs converged; try a larger -eps_max_it or -eps_ncv, or -eps_conv_abs for values near 0",
             count, wanted);
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ToolEigs(PETSC_UNUSED ToolInput *input)
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "eigs needs SLEPc, and petscarrow was built without it; set SLEPC_DIR and build again");
}
#endif
