/* Preconditioners on the type, and the PC that converts to it. */
#include "suite.h"
#include <petscksp.h>

/* Positive definite */
static PetscErrorCode CreateOperator(Mat *A)
{
  PetscCall(Generate("mesh:1728", A));
  PetscCall(MatScale(*A, -1));
  return MatShift(*A, 12.5);
}

static PetscErrorCode Solve(Mat A, const char options[], PetscInt *iterations, Vec *x)
{
  KSP                ksp;
  Vec                b;
  KSPConvergedReason reason;

  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(MatCreateVecs(A, x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, 1e-13, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, *x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  CHECK(reason > 0);
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  return PetscOptionsClearValue(NULL, "-pc_type");
}

/* With AIJ, with an arrow matrix, and with AIJ behind -pc_type arrow */
static PetscErrorCode CheckPreconditioner(const char type[], const char more[])
{
  Mat      A;
  Vec      x[3];
  PetscInt iterations[3];
  char     options[256];

  for (int t = 0; t < 3; t++) {
    PetscCall(CreateOperator(&A));
    if (t == 1) PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
    PetscCall(
      PetscSNPrintf(options, sizeof(options), t == 2 ? "-pc_type arrow -arrow_pc_type %s -arrow_%s" : "-pc_type %s -%s", type, more));
    PetscCall(Solve(A, options, &iterations[t], &x[t]));
    PetscCall(CheckType(A, (PetscBool)(t > 0)));
    PetscCall(CheckCloseVec(x[t], x[0]));
    PetscCheck(PetscAbsInt(iterations[t] - iterations[0]) <= 1, WORLD, PETSC_ERR_PLIB,
               "%s takes %" PetscInt_FMT " iterations, not %" PetscInt_FMT, options, iterations[t], iterations[0]);
    PetscCall(MatDestroy(&A));
  }
  for (int t = 0; t < 3; t++) PetscCall(VecDestroy(&x[t]));
  return PETSC_SUCCESS;
}

CASE(preconditioners)
{
  PetscCall(CheckPreconditioner(PCJACOBI, "pc_jacobi_abs"));
  PetscCall(CheckPreconditioner(PCBJACOBI, "sub_pc_type ilu"));
  PetscCall(CheckPreconditioner(PCASM, "pc_asm_overlap 2"));
  PetscCall(CheckPreconditioner(PCSOR, "pc_sor_its 2"));
  PetscCall(CheckPreconditioner(PCGAMG, "pc_gamg_coarse_eq_limit 30"));
  if (Ranks() == 1) PetscCall(CheckPreconditioner(PCILU, "pc_factor_levels 1"));
  if (PetscDefined(HAVE_HYPRE)) PetscCall(CheckPreconditioner("hypre", "pc_hypre_type boomeramg"));
  if (PetscDefined(HAVE_MUMPS)) PetscCall(CheckPreconditioner(PCLU, "pc_factor_mat_solver_type mumps"));
  return PETSC_SUCCESS;
}

CASE(pc_setup_keeps_everything)
{
  Mat          A, P, aij, dense, got[2];
  MatNullSpace constants, kept[2];
  PC           pc;
  PetscInt     blockSize;
  PetscBool    isKnown, isSymmetric;
  const char  *prefix;

  PetscCall(CreateOperator(&aij));
  PetscCall(MatDuplicate(aij, MAT_COPY_VALUES, &A));
  PetscCall(MatDuplicate(aij, MAT_COPY_VALUES, &P));
  PetscCall(MatConvert(aij, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(MatNullSpaceCreate(WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatSetNearNullSpace(A, constants));
  PetscCall(MatSetBlockSize(A, 2));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOptionsPrefix(A, "mine_"));
  PetscCall(PCCreate(WORLD, &pc));
  CHECK_ERROR(PCArrowSetup(pc), "no operators");
  PetscCall(PCSetOperators(pc, A, dense));
  CHECK_ERROR(PCArrowSetup(pc), "dense");
  PetscCall(CheckType(A, PETSC_FALSE));
  PetscCall(PCSetOperators(pc, A, P));
  for (int t = 0; t < 2; t++) PetscCall(PCArrowSetup(pc));
  PetscCall(PCGetOperators(pc, &got[0], &got[1]));
  CHECK(got[0] == A && got[1] == P);
  PetscCall(CheckType(A, PETSC_TRUE));
  PetscCall(CheckType(P, PETSC_TRUE));
  PetscCall(MatGetNullSpace(A, &kept[0]));
  PetscCall(MatGetNearNullSpace(A, &kept[1]));
  PetscCall(MatGetBlockSize(A, &blockSize));
  PetscCall(MatIsSymmetricKnown(A, &isKnown, &isSymmetric));
  PetscCall(MatGetOptionsPrefix(A, &prefix));
  CHECK(kept[0] == constants && kept[1] == constants && blockSize == 2 && isKnown && isSymmetric && !strcmp(prefix, "mine_"));
  PetscCall(CheckProducts(P, aij));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&dense));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&aij);
}

/* The default inner PC factors once for three solves, and again after new values */
CASE(pc_sets_up_once)
{
  Mat A;
  Vec b, x;
  KSP ksp;
  PC  pc;
  int before, after;

  PetscCall(CreateOperator(&A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "once_"));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCARROW));
  PetscCall(CountEvent("MatLUFactorNum", &before));
  for (int t = 0; t < 4; t++) {
    if (t == 3) PetscCall(MatShift(A, 1));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(CountEvent("MatLUFactorNum", &after));
    CHECK(after == before + 1 + (t == 3));
  }
  PetscCall(CheckType(A, PETSC_TRUE));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return MatDestroy(&A);
}
