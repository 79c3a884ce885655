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

/* The relative error, but an eigenvalue counts as no smaller than the size at which rounding would keep it from converging */
static PetscErrorCode ConvergedNearZero(PETSC_UNUSED EPS eps, PetscScalar real, PETSC_UNUSED PetscScalar imaginary, PetscReal residual,
                                        PetscReal *error, void *smallest)
{
  *error = residual / PetscMax(SlepcAbsEigenvalue(real, imaginary), *(const PetscReal *)smallest);
  return PETSC_SUCCESS;
}

/* What our solver does by itself. `smallest` must live as long as the solver. */
static PetscErrorCode LookAfterOtherSolver(EPS eps, Mat A, PetscReal *smallest)
{
  PetscBool isArrow, findsCopies, transforms, takesTests;
  PetscReal tolerance, norm;
  PetscInt  nev;
  EPSType   type;
  EPSConv   test;
  ST        st;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  if (isArrow) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetType(eps, &type));
  PetscCall(EPSGetDimensions(eps, &nev, NULL, NULL));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps, &findsCopies, EPSLAPACK, EPSSCALAPACK, EPSELPA, EPSELEMENTAL, EPSSUBSPACE,
                                      EPSLOBPCG, EPSBLOPEX, EPSCISS, ""));
  if (!findsCopies && nev > 1)
    PetscCall(ToolNote("warning: %s works on one vector at a time, so it can miss copies of a repeated eigenvalue\n", type));

  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)st, &transforms, STSINVERT, STCAYLEY, STFILTER, ""));
  PetscCall(EPSGetConvergenceTest(eps, &test));
  PetscCall(
    PetscObjectTypeCompareAny((PetscObject)eps, &takesTests, EPSKRYLOVSCHUR, EPSLANCZOS, EPSARNOLDI, EPSLOBPCG, EPSRQCG, EPSGD, EPSJD, ""));
  if (!takesTests || transforms || test != EPS_CONV_REL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  *smallest = PetscMax(1000 * PETSC_MACHINE_EPSILON * norm / (tolerance > 0 ? tolerance : SLEPC_DEFAULT_TOL),
                       PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON);
  PetscCall(EPSSetConvergenceTestFunction(eps, ConvergedNearZero, smallest, NULL));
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

static PetscErrorCode MatNorm_Shell(Mat shell, NormType type, PetscReal *norm)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatNorm(A, type, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Our solver would multiply an AIJ matrix by our own kernels. Behind a shell, it has to use PETSc's. */
static PetscErrorCode PrepareAIJ(Mat A, PetscBool usesOurSolver, Mat *B)
{
  PetscFunctionBegin;
  *B = A;
  PetscCall(usesOurSolver ? MatConvert(A, MATSHELL, MAT_INITIAL_MATRIX, B) : PetscObjectReference((PetscObject)A));
  if (usesOurSolver) PetscCall(MatSetOperation(*B, MATOP_NORM, (ArrowMatOperation *)MatNorm_Shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolEigs(ToolInput *input)
{
  static const char *const types[] = {MATARROW, MATAIJ};
  char                     path[PETSC_MAX_PATH_LEN];
  PetscBool                ordered = PETSC_FALSE, isHermitian, asksForOther = PETSC_FALSE;
  PetscInt                 useAIJ = 0, wanted = 0, count = 0, iterations;
  PetscReal                smallest = 0;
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
  PetscCall(ToolRoundToHermitian(input, &isHermitian));
  PetscCall(MatSetOption(input->A, MAT_HERMITIAN, isHermitian));
  const PetscBool usesOurSolver = (PetscBool)(isHermitian && !asksForOther);
  const double    start         = MPI_Wtime();

  PetscCall(useAIJ ? PrepareAIJ(input->A, usesOurSolver, &B) : ToolPrepare(input, ordered, &B));
  PetscCall(ToolCreateSolver(B, isHermitian, &eps));
  if (usesOurSolver) PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(LookAfterOtherSolver(eps, input->A, &smallest));
  PetscCall(ToolSolve(eps));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations in %.3f s, set-up included\n", iterations, MPI_Wtime() - start));

  PetscCall(CountPairs(eps, &wanted, &count));
  PetscCall(ToolJudgePairs(eps, input->A, count));
  PetscCall(ToolPrintPairs(eps, count));
  if (path[0] && count) {
    PetscCall(ToolGetEigenvectors(eps, B->rmap, count, &V));
    if (ordered) PetscCall(ToolCarry(B, SCATTER_REVERSE, input->A->rmap, &V));
    PetscCall(ToolWriteFeatures(input, V, MAT_ARROW_PRECISION_NATIVE, path));
    PetscCall(MatDestroy(&V));
  }
  PetscCall(ToolRequireConverged(eps, count, PetscMin(wanted, B->rmap->N), "eigenpairs"));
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
