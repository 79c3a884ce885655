/* Eigenvalues and eigenvectors by SLEPc, with our own solver wherever it serves. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include "tools/eigenpairs.h"

static PetscBool HasAny(const char options[], const char *const starts[])
{
  while (*starts && !strstr(options, *starts)) starts++;
  return (PetscBool)(*starts != NULL);
}

/* Whether any option asks for another solver, or for what only another one does. Ours has its own factor, for which it needs entries. */
static PetscErrorCode AsksForOtherSolver(PetscBool hidesEntries, PetscBool *asks)
{
  static const char *const others[]     = {"-eps_type ",
                                           "-eps_krylovschur_",
                                           "-eps_largest_imaginary",
                                           "-eps_smallest_imaginary",
                                           "-eps_target_imaginary",
                                           "-eps_harmonic",
                                           "-eps_refined",
                                           "-eps_two_sided",
                                           "-eps_non_hermitian",
                                           "-eps_gen_non",
                                           "-eps_gen_indef",
                                           "-eps_pos_gen_",
                                           "-rg_type ",
                                           NULL};
  static const char *const factors[]    = {"-eps_target", "-eps_threshold_",  "-eps_interval",   "-eps_all", "-eps_smallest_magnitude",
                                           "-mass ",      "-st_type sinvert", "-st_type cayley", NULL};
  static const char *const solvers[]    = {"-st_ksp_", "-st_pc_", "-st_mat_", NULL};
  static const char *const transforms[] = {STSHIFT, STSINVERT, STCAYLEY, NULL};
  char                    *all, transform[32] = STSHIFT;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-st_type", transform, sizeof(transform), NULL));
  PetscCall(PetscOptionsGetAll(NULL, &all));
  *asks =
    (PetscBool)(HasAny(all, others) || !HasAny(transform, transforms) || (HasAny(all, factors) && (hidesEntries || HasAny(all, solvers))));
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

/* Two files need not be shared out alike */
static PetscErrorCode FollowRows(PetscLayout rows, Mat *M)
{
  PetscBool isAlike;
  IS        own;
  Mat       moved;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCompare(rows, (*M)->rmap, &isAlike));
  if (isAlike) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISCreateStride(rows->comm, rows->n, rows->rstart, 1, &own));
  PetscCall(MatCreateSubMatrix(*M, own, own, MAT_INITIAL_MATRIX, &moved));
  PetscCall(ISDestroy(&own));
  PetscCall(MatDestroy(M));
  *M = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its rows are the matrix's, in their order. The options that form a graph's operator do not apply to it. */
static PetscErrorCode ReadMass(ToolInput *mass, Mat A)
{
  PetscBool   isHermitian = PETSC_FALSE;
  const char *summary;

  PetscFunctionBegin;
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, mass->name, "mass_", &mass->A, NULL));
  PetscCall(PetscArrowGetReadInfo(mass->A, &summary, NULL));
  PetscCheck(!summary || !strstr(summary, "ids are"), PETSC_COMM_WORLD, PETSC_ERR_FILE_UNEXPECTED,
             "%s: -mass needs a matrix, as in a .mtx, .npz or .petsc file, since an edge list's ids need not be the rows", mass->name);
  PetscCheck(mass->A->rmap->N == A->rmap->N && mass->A->cmap->N == A->rmap->N, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ,
             "%s: the mass matrix is %" PetscInt_FMT " x %" PetscInt_FMT ", and the matrix has %" PetscInt_FMT " rows", mass->name,
             mass->A->rmap->N, mass->A->cmap->N, A->rmap->N);
  PetscCall(RoundToHermitian(mass, &isHermitian));
  PetscCheck(isHermitian, PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG, "%s: the mass matrix must be symmetric or Hermitian, with finite entries",
             mass->name);
  PetscCall(MatSetOption(mass->A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(FollowRows(A->rmap, &mass->A));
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
  char                     path[PETSC_MAX_PATH_LEN], massPath[PETSC_MAX_PATH_LEN];
  ToolInput                mass    = {massPath, NULL};
  PetscBool                ordered = PETSC_FALSE, isHermitian = PETSC_FALSE, asksForOther = PETSC_FALSE, needsArrow = PETSC_FALSE;
  PetscInt                 useAIJ = 0, wanted, count;
  const char              *shortfall;
  Mat                      B, V;
  EPS                      eps;
  EPSWhich                 which;

  PetscFunctionBegin;
  PetscCall(ToolGetOutput(input, "-vectors", PETSC_TRUE, path));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-mat_type", types, 2, &useAIJ, NULL));
  if (!useAIJ) PetscCall(ToolGetLayout(&ordered));
  PetscCall(ToolGetPath("-mass", massPath));
  PetscCheck(!massPath[0] || !ordered, PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP,
             "-mass keeps the file's order, so leave out -layout arrow and -load");
  PetscCall(AsksForOtherSolver((PetscBool)useAIJ, &asksForOther));
  PetscCall(ToolRead(input));
  PetscCall(ToolRequireSquare(input, "eigs"));
  PetscCall(ToolDescribe(input));
  PetscCall(RoundToHermitian(input, &isHermitian));
  PetscCall(MatSetOption(input->A, MAT_HERMITIAN, isHermitian));
  if (massPath[0]) PetscCall(ReadMass(&mass, input->A));
  const PetscBool usesOurSolver = (PetscBool)(isHermitian && !asksForOther);
  const double    start         = MPI_Wtime();

  PetscCall(NeedsArrowType(&needsArrow));
  /* Our solver sets the kernels up for an AIJ matrix too, and then frees them before the residuals are computed */
  if (useAIJ || (usesOurSolver && !ordered && !needsArrow)) PetscCall(PrepareAIJ(input->A, (PetscBool)(useAIJ && usesOurSolver), &B));
  else PetscCall(ToolPrepare(input, ordered, &B));
  PetscCall(ToolCreateSolver(usesOurSolver, &eps));
  PetscCall(EPSSetOperators(eps, B, mass.A));
  PetscCall(EPSSetProblemType(eps, mass.A ? (isHermitian ? EPS_GHEP : EPS_GNHEP) : isHermitian ? EPS_HEP : EPS_NHEP));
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
  PetscCall(EPSGetWhichEigenpairs(eps, &which));
  PetscCheck(!shortfall || (which != EPS_ALL && wanted > 0), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "not all eigenpairs in the range converged; %s", shortfall);
  PetscCheck(!shortfall, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "only %" PetscInt_FMT " of %" PetscInt_FMT " eigenpairs converged; %s",
             count, PetscMin(wanted, B->rmap->N), shortfall);
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&mass.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ToolEigs(PETSC_UNUSED ToolInput *input)
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "eigs needs SLEPc, and petscarrow was built without it; set SLEPC_DIR and build again");
}
#endif
