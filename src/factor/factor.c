/* The numerical factorisations, by PETSc. */
#include "factor/factor.h"
#include "basis/dense.h"
#include "sys/log.h"
#include "sys/route.h"

/* Lanczos is only as accurate as its solves */
static const PetscReal ITERATIVE_TOLERANCE = 1e4 * PETSC_MACHINE_EPSILON;

PetscErrorCode ArrowOptionsNameSolver(PetscObject owner, PetscBool *names)
{
  static const char *const options[] = {"-eps_arrow_ksp_type", "-eps_arrow_pc_type", "-eps_arrow_pc_factor_mat_solver_type"};
  PetscBool                isSet;

  PetscFunctionBegin;
  *names = PETSC_FALSE;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(options); t++) {
    PetscCall(PetscOptionsHasName(owner->options, owner->prefix, options[t], &isSet));
    *names = (PetscBool)(*names || isSet);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

MatSolverType ArrowPackageOf(ArrowFactorKind kind)
{
  static const MatSolverType packages[] = {MATSOLVERPETSC, MATSOLVERCHOLMOD, MATSOLVERCHOLMOD, MATSOLVERMUMPS, NULL};

  return packages[kind];
}

static PetscBool UsesCHOLMOD(const ArrowFactor *factor)
{
  return (PetscBool)(factor->kind == ARROW_FACTOR_COLUMNS || factor->kind == ARROW_FACTOR_BLOCKS);
}

static PetscErrorCode CreateKSP(const ArrowFactor *factor, KSP *ksp)
{
  /* Of PETSc's Cholesky factorisations, only CHOLMOD takes a complex Hermitian matrix */
  const PetscBool needsLU = (PetscBool)(PetscDefined(USE_COMPLEX) && !UsesCHOLMOD(factor));
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)factor->matrix), ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, factor->owner->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, factor->owner->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, factor->owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, "eps_arrow_"));
  PetscCall(KSPSetOperators(*ksp, factor->matrix, factor->matrix));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPSetTolerances(*ksp, ITERATIVE_TOLERANCE, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(PCSetType(pc, needsLU ? PCLU : PCCHOLESKY));
  if (factor->kind != ARROW_FACTOR_NAMED) PetscCall(PCFactorSetMatSolverType(pc, ArrowPackageOf(factor->kind)));
  if (factor->holders) PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGNATURAL));
  /* The matrix is meant to be all but singular */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only options reach CHOLMOD's settings. The first keeps its warnings off the caller's output, and the second keeps it from ordering the
   matrix again to compare. The others turn the finished factor into plain columns, which halves the time of a solve where most blocks are
   tiny. */
static PetscErrorCode SetUpCHOLMOD(KSP ksp, ArrowFactorKind kind)
{
  static const char *const settings[][2] = {{"print", "0"},       {"nmethods", "1"}, {"final_asis", "0"},
                                            {"final_super", "0"}, {"final_ll", "1"}, {"final_resymbol", "1"}};
  enum { SETTINGS = PETSC_STATIC_ARRAY_LENGTH(settings) };
  const int   count = kind == ARROW_FACTOR_COLUMNS ? SETTINGS : kind == ARROW_FACTOR_BLOCKS ? 2 : 1;
  char        option[SETTINGS][256];
  const char *prefix;
  PetscBool   isUsers[SETTINGS] = {PETSC_FALSE};

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  for (int t = 0; t < count; t++) {
    PetscCall(PetscSNPrintf(option[t], sizeof(option[t]), "-%smat_cholmod_%s", prefix, settings[t][0]));
    PetscCall(PetscOptionsHasName(NULL, NULL, option[t], &isUsers[t]));
    if (!isUsers[t]) PetscCall(PetscOptionsSetValue(NULL, option[t], settings[t][1]));
  }
  /* It would start four threads for each small loop, however few cores the rank has. OpenBLAS on OpenMP must be told too, or
     it waits for threads that never start. */
  const int            blasThreads = ArrowBLASUsesOpenMP() ? ArrowSetBLASThreads(1) : 0;
  const int            levels      = ArrowLimitNesting(0);
  const PetscErrorCode error       = KSPSetUp(ksp);

  (void)ArrowLimitNesting(levels);
  if (blasThreads) (void)ArrowSetBLASThreads(blasThreads);
  for (int t = 0; t < count; t++) {
    if (!isUsers[t]) PetscCall(PetscOptionsClearValue(NULL, option[t]));
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In place of a count of negative pivots */
enum { UNKNOWN = -1, FAILED = -2 };

/* NULL unless the solver is a Cholesky factorisation */
static PetscErrorCode GetCholesky(KSP ksp, Mat *F)
{
  PetscBool isCholesky;
  PC        pc;

  PetscFunctionBegin;
  *F = NULL;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &isCholesky));
  if (isCholesky) PetscCall(PCFactorSetUpMatSolverType(pc));
  if (isCholesky) PetscCall(PCFactorGetMatrix(pc, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own LU does not pivot, so for a Hermitian matrix its pivots have the signs of the eigenvalues */
static PetscErrorCode CountNegativePivots(PC pc, PetscInt *negative)
{
  const PetscScalar *pivot;
  Mat                F;
  Vec                pivots;

  PetscFunctionBegin;
  PetscCall(PCFactorGetMatrix(pc, &F));
  PetscCall(MatCreateVecs(F, NULL, &pivots));
  PetscCall(MatGetDiagonal(F, pivots));
  PetscCall(VecGetArrayRead(pivots, &pivot));
  *negative = 0;
  for (PetscInt i = 0; i < F->rmap->n; i++) *negative += !(PetscRealPart(pivot[i]) > 0);
  PetscCall(VecRestoreArrayRead(pivots, &pivot));
  PetscCall(VecDestroy(&pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpKSP(const ArrowFactor *factor, PetscInt *negative)
{
  MatSolverType  package = "";
  PCFailedReason failure;
  Mat            F;
  PC             pc;

  PetscFunctionBegin;
  /* Or else KSPSetUp() would leave new values for the next solve to notice, and the inertia would be that of the old ones */
  PetscCall(KSPSetOperators(factor->ksp, factor->matrix, factor->matrix));
  PetscCall(GetCholesky(factor->ksp, &F));
  if (F) {
    PetscCall(MatFactorGetSolverType(F, &package));
    /* MUMPS counts all negative pivots only without ScaLAPACK */
    PetscTryMethod(F, "MatMumpsSetIcntl_C", (Mat, PetscInt, PetscInt), (F, 13, 1));
  }
  PetscCall(strcmp(package, MATSOLVERCHOLMOD) ? KSPSetUp(factor->ksp) : SetUpCHOLMOD(factor->ksp, factor->kind));
  PetscCall(KSPGetPC(factor->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  /* CHOLMOD's factorisation by blocks fails at a negative pivot */
  *negative = failure != PC_NOERROR ? FAILED : UsesCHOLMOD(factor) ? 0 : UNKNOWN;
  if (failure == PC_NOERROR && F && F->ops->getinertia) PetscCall(MatGetInertia(F, negative, NULL, NULL));
  if (failure == PC_NOERROR && !F && factor->kind == ARROW_FACTOR_OWN) PetscCall(CountNegativePivots(pc, negative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char function[],
                                PETSC_UNUSED const char file[], PetscErrorCode error, PetscErrorType type, const char message[],
                                void *owner)
{
  if (type == PETSC_ERROR_INITIAL) (void)PetscInfo((PetscObject)owner, "The factorisation failed: %s\n", message);
  return error;
}

static PetscErrorCode ShiftMatrix(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal *leastDiagonal)
{
  Vec diagonal;

  PetscFunctionBegin;
  if (factor->sign != -sign) PetscCall(MatScale(factor->matrix, -1));
  factor->sign = -sign;
  PetscCall(VecDuplicate(factor->diagonal, &diagonal));
  PetscCall(VecSet(diagonal, shift));
  PetscCall(VecAXPY(diagonal, -sign, factor->diagonal));
  PetscCall(VecMin(diagonal, NULL, leastDiagonal));
  PetscCall(MatDiagonalSet(factor->matrix, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(MatSetOption(factor->matrix, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the ranks that have a matrix. The solver's errors count as a failure. */
static PetscErrorCode TryToFactorize(ArrowFactor *factor, PetscInt *negative)
{
  PetscFunctionBegin;
  /* Plain columns would not be factorised by blocks again */
  if (factor->kind == ARROW_FACTOR_COLUMNS) PetscCall(KSPDestroy(&factor->ksp));
  if (!factor->ksp) PetscCall(CreateKSP(factor, &factor->ksp));
  PetscCall(PetscPushErrorHandler(NoteError, factor->owner));
  const PetscErrorCode error = SetUpKSP(factor, negative);

  PetscCall(PetscPopErrorHandler());
  if (error) *negative = FAILED;
  /* A failure sticks to a factor */
  if (*negative == FAILED) PetscCall(KSPDestroy(&factor->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorize(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscInt passed, PetscReal *leastDiagonal,
                              ArrowDefiniteness *definiteness)
{
  PetscInt negative = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  *leastDiagonal    = PETSC_MAX_REAL;
  factor->hasFailed = PETSC_FALSE;
  PetscCall(ArrowFactorViewRestore(&factor->view));
  if (factor->matrix) {
    PetscCall(ShiftMatrix(factor, sign, shift, leastDiagonal));
    if (*leastDiagonal > 0 || passed) PetscCall(TryToFactorize(factor, &negative));
    else negative = FAILED;
    if (negative > passed) negative = FAILED;
    if (factor->holders && negative != FAILED) PetscCall(ArrowFactorViewGet(factor->ksp, &factor->view));
  }
  PetscInt64 worst = negative == FAILED ? ARROW_NOT_DEFINITE : negative == UNKNOWN ? ARROW_MAY_BE_DEFINITE : ARROW_DEFINITE;

  PetscCall(ArrowReduce(factor->rows->comm, MPI_MAX, 1, &worst));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, leastDiagonal, 1, MPIU_REAL, MPIU_MIN, factor->rows->comm));
  *definiteness = (ArrowDefiniteness)worst;
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without pivoting, the factor of an indefinite matrix can be that of a rather different one. A solve shows by how much, in just the
   directions that could change the count. */
static PetscErrorCode IsAccurate(const ArrowFactor *factor, PetscReal margin, PetscBool *isAccurate)
{
  PetscReal size, residual;
  Vec       b, x;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(factor->matrix, &x, &b));
  PetscCall(VecSetRandom(b, NULL));
  PetscCall(KSPSolve(factor->ksp, b, x));
  PetscCall(VecNorm(x, NORM_2, &size));
  PetscCall(VecScale(b, -1));
  PetscCall(MatMultAdd(factor->matrix, x, b, b));
  PetscCall(VecNorm(b, NORM_2, &residual));
  *isAccurate = (PetscBool)(!PetscIsInfOrNanReal(size) && residual < margin * size);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountHere(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal margin, PetscInt *count)
{
  PetscBool isAccurate = PETSC_FALSE;
  PetscReal leastDiagonal;
  Mat       F;

  PetscFunctionBegin;
  if (!factor->ksp) PetscCall(CreateKSP(factor, &factor->ksp));
  PetscCall(GetCholesky(factor->ksp, &F));
  if (F) {
    PetscCall(ShiftMatrix(factor, sign, shift, &leastDiagonal));
    PetscCall(TryToFactorize(factor, count));
    if (*count >= 0) PetscCall(IsAccurate(factor, margin, &isAccurate));
  }
  if (!isAccurate) *count = UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorCountBeyond(ArrowFactor *factor, PetscReal sign, PetscReal shift, PetscReal margin, PetscInt *count)
{
  const ArrowFactorKind kind = factor->kind;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  PetscCall(ArrowFactorViewRestore(&factor->view));
  /* CHOLMOD takes only definite matrices */
  if (UsesCHOLMOD(factor)) {
    PetscCall(KSPDestroy(&factor->ksp));
    factor->kind = ARROW_FACTOR_OWN;
  }
  if (!factor->holders || !ArrowRank(factor->rows->comm)) PetscCall(CountHere(factor, sign, shift, margin, count));
  if (factor->kind != kind) PetscCall(KSPDestroy(&factor->ksp));
  factor->kind = kind;
  PetscCallMPI(MPI_Bcast(count, 1, MPIU_INT, 0, factor->rows->comm));
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
