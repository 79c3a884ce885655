#include "factor/ksp.h"
#include "basis/dense.h"
#include "multiply/bundles.h"
#include "sys/threads.h"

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

static PetscErrorCode CreateMatrix(PetscLayout layout, const ArrowRows *rows, const PetscScalar values[], Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(layout->comm, A));
  PetscCall(MatSetSizes(*A, layout->n, layout->n, layout->N, layout->N));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, rows->start, rows->column, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, rows->start, rows->column, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKSPCreate(PetscLayout layout, const ArrowRows *rows, PetscBool hasMass, ArrowKSP *solver)
{
  PetscFunctionBegin;
  solver->sign = 1;
  PetscCall(CreateMatrix(layout, rows, rows->value, &solver->matrix));
  if (hasMass) {
    PetscCall(MatDuplicate(solver->matrix, MAT_COPY_VALUES, &solver->A));
    PetscCall(CreateMatrix(layout, rows, rows->mass, &solver->M));
  }
  PetscCall(MatCreateVecs(solver->matrix, &solver->x, &solver->b));
  PetscCall(VecDuplicate(solver->b, &solver->diagonal));
  PetscCall(MatGetDiagonal(solver->matrix, solver->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL unless the solver is a Cholesky factorisation */
static PetscErrorCode GetCholesky(ArrowKSP *solver, Mat *F)
{
  PetscBool isCholesky;
  PC        pc;

  PetscFunctionBegin;
  if (!solver->ksp) {
    PetscCall(KSPCreate(PetscObjectComm((PetscObject)solver->matrix), &solver->ksp));
    PetscCall(KSPGetPC(solver->ksp, &pc));
    PetscCall(PetscObjectSetOptions((PetscObject)solver->ksp, solver->owner->options));
    PetscCall(PetscObjectSetOptions((PetscObject)pc, solver->owner->options));
    PetscCall(KSPSetOptionsPrefix(solver->ksp, solver->owner->prefix));
    PetscCall(KSPAppendOptionsPrefix(solver->ksp, "eps_arrow_"));
    PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
    PetscCall(KSPSetType(solver->ksp, KSPPREONLY));
    PetscCall(KSPSetTolerances(solver->ksp, ITERATIVE_TOLERANCE, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    /* Of PETSc's Cholesky factorisations, only CHOLMOD takes a complex Hermitian matrix */
    PetscCall(PCSetType(pc, PetscDefined(USE_COMPLEX) ? PCLU : PCCHOLESKY));
    if (solver->package) PetscCall(PCFactorSetMatSolverType(pc, solver->package));
    /* The matrix is meant to be all but singular */
    PetscCall(PCFactorSetZeroPivot(pc, 0));
    PetscCall(KSPSetFromOptions(solver->ksp));
  }
  *F = NULL;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &isCholesky));
  if (isCholesky) PetscCall(PCFactorSetUpMatSolverType(pc));
  if (isCholesky) PetscCall(PCFactorGetMatrix(pc, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKSPMayCount(ArrowKSP *solver, PetscBool *mayCount)
{
  Mat F;

  PetscFunctionBegin;
  PetscCall(GetCholesky(solver, &F));
  *mayCount = (PetscBool)(F && !PetscDefined(USE_COMPLEX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpCHOLMOD(KSP ksp)
{
  char        option[256];
  const char *prefix;
  PetscBool   isUsers;

  PetscFunctionBegin;
  /* Only an option keeps its warnings off the caller's output */
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(PetscSNPrintf(option, sizeof(option), "-%smat_cholmod_print", prefix));
  PetscCall(PetscOptionsHasName(NULL, NULL, option, &isUsers));
  if (!isUsers) PetscCall(PetscOptionsSetValue(NULL, option, "0"));
  /* It would start four threads for each small loop, however few cores the rank has. OpenBLAS on OpenMP must be told too, or
     it waits for threads that never start. */
  const int            blasThreads = ArrowBLASUsesOpenMP() ? ArrowSetBLASThreads(1) : 0;
  const int            levels      = ArrowLimitNesting(0);
  const PetscErrorCode error       = KSPSetUp(ksp);

  (void)ArrowLimitNesting(levels);
  if (blasThreads) (void)ArrowSetBLASThreads(blasThreads);
  if (!isUsers) PetscCall(PetscOptionsClearValue(NULL, option));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftMatrix(ArrowKSP *solver, PetscReal sign, PetscReal shift)
{
  PetscFunctionBegin;
  if (solver->M) {
    PetscCall(MatZeroEntries(solver->matrix));
    PetscCall(MatAXPY(solver->matrix, -sign, solver->A, SAME_NONZERO_PATTERN));
    PetscCall(MatAXPY(solver->matrix, shift, solver->M, SAME_NONZERO_PATTERN));
  } else {
    if (solver->sign != -sign) PetscCall(MatScale(solver->matrix, -1));
    solver->sign = -sign;
    PetscCall(VecSet(solver->b, shift));
    PetscCall(VecAXPY(solver->b, -sign, solver->diagonal));
    PetscCall(MatDiagonalSet(solver->matrix, solver->b, INSERT_VALUES));
  }
  PetscCall(MatSetOption(solver->matrix, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(ArrowKSP *solver, PetscInt *negative)
{
  MatSolverType  package = "";
  PCFailedReason failure;
  Mat            F;
  PC             pc;

  PetscFunctionBegin;
  /* Or else KSPSetUp() would leave new values for the next solve to notice, and the inertia would be that of the old ones */
  if (solver->ksp) PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  PetscCall(GetCholesky(solver, &F));
  if (F) {
    PetscCall(MatFactorGetSolverType(F, &package));
    /* MUMPS counts all negative pivots only without ScaLAPACK */
    PetscTryMethod(F, "MatMumpsSetIcntl_C", (Mat, PetscInt, PetscInt), (F, 13, 1));
  }
  PetscCall(strcmp(package, MATSOLVERCHOLMOD) ? KSPSetUp(solver->ksp) : SetUpCHOLMOD(solver->ksp));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  if (failure != PC_NOERROR) PetscFunctionReturn(PETSC_SUCCESS);
  *negative = ARROW_NO_INERTIA;
  if (F && F->ops->getinertia) PetscCall(MatGetInertia(F, negative, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKSPFactorize(ArrowKSP *solver, PetscReal sign, PetscReal shift, PetscInt *negative)
{
  PetscFunctionBegin;
  *negative = ARROW_NO_FACTOR;
  PetscCall(ShiftMatrix(solver, sign, shift));
  const PetscErrorCode error = SetUp(solver, negative);

  /* A failure sticks to a factor */
  if (error || *negative == ARROW_NO_FACTOR) PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only column by column does an iterative solver tell of each failure */
PetscErrorCode ArrowKSPSolve(ArrowKSP *solver, PetscReal weight, PetscScalar x[], PetscBool *hasFailed)
{
  const size_t       n = solver->matrix->rmap->n;
  const PetscScalar *solution;
  PetscScalar       *b;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  for (size_t c = 0; c < ARROW_BUNDLE && !*hasFailed; c++) {
    PetscCall(VecGetArrayWrite(solver->b, &b));
    for (size_t i = 0; i < n; i++) b[i] = x[i * ARROW_BUNDLE + c];
    PetscCall(VecRestoreArrayWrite(solver->b, &b));
    PetscCall(KSPSolve(solver->ksp, solver->b, solver->x));
    PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
    *hasFailed = (PetscBool)(reason < 0);
    PetscCall(VecGetArrayRead(solver->x, &solution));
    for (size_t i = 0; i < n; i++) x[i * ARROW_BUNDLE + c] = weight * solution[i];
    PetscCall(VecRestoreArrayRead(solver->x, &solution));
  }
  if (*hasFailed) PetscCall(PetscArrayzero(x, n * ARROW_BUNDLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKSPTry(ArrowKSP *solver, PetscReal *size, PetscReal *residual)
{
  PetscFunctionBegin;
  PetscCall(VecSetRandom(solver->b, NULL));
  PetscCall(KSPSolve(solver->ksp, solver->b, solver->x));
  PetscCall(VecNorm(solver->x, NORM_2, size));
  PetscCall(VecScale(solver->b, -1));
  PetscCall(MatMultAdd(solver->matrix, solver->x, solver->b, solver->b));
  PetscCall(VecNorm(solver->b, NORM_2, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowKSPDestroy(ArrowKSP *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(VecDestroy(&solver->diagonal));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->x));
  PetscCall(MatDestroy(&solver->matrix));
  PetscCall(MatDestroy(&solver->A));
  PetscCall(MatDestroy(&solver->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}
