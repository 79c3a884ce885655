/* Eigenvalues and eigenvectors by SLEPc, with our own solver wherever it serves. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include "tools/eigenpairs.h"

/* Whether any option asks for another solver, or for what only another one does */
static PetscErrorCode AsksForOtherSolver(PetscBool *asks)
{
  static const char *const starts[] = {"-eps_type ",
                                       "-eps_krylovschur_",
                                       "-eps_target",
                                       "-eps_threshold_",
                                       "-eps_interval",
                                       "-eps_all",
                                       "-eps_smallest_magnitude",
                                       "-eps_largest_imaginary",
                                       "-eps_smallest_imaginary",
                                       "-eps_harmonic",
                                       "-eps_refined",
                                       "-eps_two_sided",
                                       "-eps_non_hermitian",
                                       "-eps_gen_",
                                       "-eps_pos_gen_",
                                       "-rg_type "};
  char                    *all, transform[32] = STSHIFT;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-st_type", transform, sizeof(transform), NULL));
  *asks = (PetscBool)(strcmp(transform, STSHIFT) != 0);
  PetscCall(PetscOptionsGetAll(NULL, &all));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(starts); t++) *asks = (PetscBool)(*asks || strstr(all, starts[t]));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedsArrowType(PetscBool *needs)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-load", needs));
  if (!*needs) PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_arrow_view", needs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfMissedCopies(EPS eps)
{
  PetscBool findsCopies;
  PetscInt  nev;
  EPSType   type;

  PetscFunctionBegin;
  PetscCall(EPSGetType(eps, &type));
  PetscCall(EPSGetDimensions(eps, &nev, NULL, NULL));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps, &findsCopies, EPSARROW, EPSLAPACK, EPSSCALAPACK, EPSELPA, EPSELEMENTAL, EPSSUBSPACE,
                                      EPSLOBPCG, EPSBLOPEX, EPSCISS, ""));
  if (!findsCopies && nev > 1)
    PetscCall(ToolNote("warning: %s works on one vector at a time, so it can miss copies of a repeated eigenvalue\n", type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundToHermitian(ToolInput *input, PetscBool *isHermitian)
{
  Mat H;

  PetscFunctionBegin;
  PetscCall(PetscArrowGetHermitianPart(input->A, &H));
  *isHermitian = (PetscBool)(H != NULL);
  if (H && H != input->A) {
    /* In place, as A keeps the vertices' ids */
    PetscCall(MatCopy(H, input->A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(ToolNote("note: %s is symmetric up to float32's rounding, and is treated as symmetric\n", input->name));
  }
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With real scalars, a conjugate pair's two columns are the real and the imaginary part of its first vector, as in LAPACK */
static PetscErrorCode GetEigenvectors(EPS eps, PetscLayout rows, PetscInt count, Mat *V)
{
  PetscFunctionBegin;
  PetscCall(ToolCreateDense(rows, count, V));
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

static PetscErrorCode MatNorm_Shell(Mat shell, NormType type, PetscReal *norm)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatNorm(A, type, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Our solver would multiply an AIJ matrix by our own kernels. Behind a shell, it has to use PETSc's. */
static PetscErrorCode PrepareAIJ(Mat A, PetscBool isHidden, Mat *B)
{
  PetscFunctionBegin;
  *B = A;
  PetscCall(isHidden ? MatConvert(A, MATSHELL, MAT_INITIAL_MATRIX, B) : PetscObjectReference((PetscObject)A));
  if (isHidden) PetscCall(MatSetOperation(*B, MATOP_NORM, (ArrowMatOperation *)MatNorm_Shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolEigs(ToolInput *input)
{
  static const char *const types[] = {MATARROW, MATAIJ};
  char                     path[PETSC_MAX_PATH_LEN];
  PetscBool                ordered = PETSC_FALSE, isHermitian = PETSC_FALSE, asksForOther = PETSC_FALSE, needsArrow = PETSC_FALSE;
  PetscInt                 useAIJ = 0, wanted, count;
  const char              *shortfall;
  Mat                      B, V;
  EPS                      eps;

  PetscFunctionBegin;
  PetscCall(ToolGetOutput(input, "-vectors", PETSC_TRUE, path));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-mat_type", types, 2, &useAIJ, NULL));
  if (!useAIJ) PetscCall(ToolGetLayout(&ordered));
  PetscCall(AsksForOtherSolver(&asksForOther));
  PetscCall(ToolRead(input));
  PetscCall(ToolRequireSquare(input, "eigs"));
  PetscCall(ToolDescribe(input));
  PetscCall(RoundToHermitian(input, &isHermitian));
  PetscCall(MatSetOption(input->A, MAT_HERMITIAN, isHermitian));
  const PetscBool usesOurSolver = (PetscBool)(isHermitian && !asksForOther);
  const double    start         = MPI_Wtime();

  PetscCall(NeedsArrowType(&needsArrow));
  /* Our solver sets the kernels up for an AIJ matrix too, and then frees them before the residuals are computed */
  if (useAIJ || (usesOurSolver && !ordered && !needsArrow)) PetscCall(PrepareAIJ(input->A, (PetscBool)(useAIJ && usesOurSolver), &B));
  else PetscCall(ToolPrepare(input, ordered, &B));
  PetscCall(ToolCreateSolver(usesOurSolver, &eps));
  PetscCall(EPSSetOperators(eps, B, NULL));
  PetscCall(EPSSetProblemType(eps, isHermitian ? EPS_HEP : EPS_NHEP));
  if (usesOurSolver) PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(WarnOfMissedCopies(eps));
  PetscCall(EPSArrowSolveAndCheck(eps, &count, &shortfall));
  PetscCall(ToolPrintPairs(eps, count, start));
  if (path[0] && count) {
    PetscCall(GetEigenvectors(eps, B->rmap, count, &V));
    if (ordered) PetscCall(ToolCarry(B, SCATTER_REVERSE, input->A->rmap, &V));
    PetscCall(ToolWriteFeatures(input, V, MAT_ARROW_PRECISION_NATIVE, path));
    PetscCall(MatDestroy(&V));
  }
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  PetscCheck(!shortfall, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "only %" PetscInt_FMT " of %" PetscInt_FMT " eigenpairs converged; %s",
             count, PetscMin(wanted, B->rmap->N), shortfall);
  PetscCall(EPSDestroy(&eps));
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
