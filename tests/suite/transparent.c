/* -pc_type arrow changes the matrix type and nothing else. */
#include "suite.h"
#include <petscksp.h>

typedef PetscErrorCode ConfigureFn(KSP);

typedef struct {
  ConfigureFn *before, *after; /* KSPSetFromOptions() */
  const char  *plain, *arrow;  /* options */
} Program;

typedef struct {
  KSPConvergedReason reason;
  PetscInt           iterations;
  Vec                x;
} Outcome;

/* The names in a string of options, which follow a blank or start it */
static PetscErrorCode ClearOptions(const char options[])
{
  char name[128];

  for (const char *at = options; at; at = strstr(at + 1, " -")) {
    if (sscanf(at, "%127s", name) == 1) PetscCall(PetscOptionsClearValue(NULL, name));
    if (!*at) break;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ConfigureAndSolve(const Program *program, KSP ksp, Vec b, Vec x)
{
  if (program->before) PetscCall(program->before(ksp));
  PetscCall(KSPSetFromOptions(ksp));
  if (program->after) PetscCall(program->after(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  return KSPSolve(ksp, b, x);
}

/* A few iterations only, so that any other preconditioner gives another x */
static PetscErrorCode RunProgram(const Program *program, PetscBool isArrow, Outcome *outcome)
{
  const char *const options = isArrow ? program->arrow : program->plain;
  KSP               ksp;
  Mat               A;
  Vec               b;

  PetscCall(Generate("mesh:216", &A));
  PetscCall(MatScale(A, -1));
  PetscCall(MatShift(A, 7.25));
  PetscCall(MatCreateVecs(A, &outcome->x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, 1e-4, 0, PETSC_DEFAULT, 2));
  PetscCall(ConfigureAndSolve(program, ksp, b, outcome->x));
  PetscCall(ClearOptions(options));
  PetscCall(KSPGetConvergedReason(ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(ksp, &outcome->iterations));
  PetscCall(CheckType(A, isArrow));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  return MatDestroy(&A);
}

static PetscErrorCode CheckProgram(Program program)
{
  Outcome plain = {0}, arrow = {0};

  PetscCall(RunProgram(&program, PETSC_FALSE, &plain));
  PetscCall(RunProgram(&program, PETSC_TRUE, &arrow));
  PetscCheck(plain.reason == arrow.reason && plain.iterations == arrow.iterations, WORLD, PETSC_ERR_PLIB, "'%s' ends differently",
             program.arrow);
  PetscCall(CheckCloseVec(arrow.x, plain.x));
  PetscCall(VecDestroy(&plain.x));
  return VecDestroy(&arrow.x);
}

/* One solver a run, since some fail and some keep random numbers for the process */
CASE(print_solve)
{
  Outcome   outcome;
  PetscBool isArrow;
  PetscReal norm;

  PetscCall(PetscOptionsHasName(NULL, NULL, "-arrow_pc_type", &isArrow));
  PetscCall(RunProgram(&(Program){NULL, NULL, "", ""}, isArrow, &outcome));
  PetscCall(VecNorm(outcome.x, NORM_1, &norm));
  PetscCall(PetscPrintf(WORLD, "%d %" PetscInt_FMT " %.14e\n", (int)outcome.reason, outcome.iterations, (double)norm));
  return VecDestroy(&outcome.x);
}

CASE(list_pc_types)
{
  const char **names;
  int          count;

  PetscCall(PetscFunctionListGet(PCList, &names, &count));
  for (int t = 0; t < count; t++) PetscCall(PetscPrintf(WORLD, "type %s\n", names[t]));
  return PetscFree(names);
}

static PC PCOf(KSP ksp)
{
  PC pc = NULL;

  PetscCallAbort(WORLD, KSPGetPC(ksp, &pc));
  return pc;
}

static PetscErrorCode ChooseDirect(KSP ksp)
{
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  return PCSetType(PCOf(ksp), Ranks() > 1 ? PCREDUNDANT : PCLU);
}

static PetscErrorCode ChooseSOR(KSP ksp)
{
  PetscCall(PCSetType(PCOf(ksp), PCSOR));
  return PCSORSetOmega(PCOf(ksp), 1.4);
}

/* It has steps before and after the solve. On several ranks it needs inodes, which this matrix lacks. */
static PetscErrorCode ChooseEisenstat(KSP ksp)
{
  return PCSetType(PCOf(ksp), Ranks() == 1 ? PCEISENSTAT : PCSOR);
}

static PetscErrorCode SetLevelsOfFill(KSP ksp)
{
  return PCFactorSetLevels(PCOf(ksp), 2);
}

static PetscErrorCode SplitInTwo(KSP ksp)
{
  Mat A;
  IS  is;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  for (PetscInt field = 0; field < 2; field++) {
    PetscCall(ISCreateStride(WORLD, A->rmap->n / 2, A->rmap->rstart + field, 2, &is));
    PetscCall(PCFieldSplitSetIS(PCOf(ksp), NULL, is));
    PetscCall(ISDestroy(&is));
  }
  return PCFieldSplitSetType(PCOf(ksp), PC_COMPOSITE_SCHUR);
}

static PetscErrorCode SetCoordinates(KSP ksp)
{
  PetscReal x[216];
  Mat       A;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  for (PetscInt i = 0; i < A->rmap->n; i++) x[i] = (PetscReal)(A->rmap->rstart + i);
  PetscCall(PCGAMGSetNSmooths(PCOf(ksp), 0));
  return PCSetCoordinates(PCOf(ksp), 1, A->rmap->n, x);
}

static PetscErrorCode ScaleByContext(PC pc, Vec x, Vec y)
{
  const PetscReal *factor;

  PetscCall(PCShellGetContext(pc, &factor));
  return VecAXPBY(y, *factor, 0, x);
}

static PetscErrorCode ChooseShell(KSP ksp)
{
  static PetscReal factor = 0.3;

  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(PCSetType(PCOf(ksp), PCSHELL));
  PetscCall(PCShellSetContext(PCOf(ksp), &factor));
  return PCShellSetApply(PCOf(ksp), ScaleByContext);
}

static PetscErrorCode DoNothing(PETSC_UNUSED PC pc)
{
  return PETSC_SUCCESS;
}

/* PETSc compares the type's name in these calls */
static PetscErrorCode SetContextLate(KSP ksp)
{
  static PetscReal factor = 0.7;

  PetscCall(PCShellSetSetUp(PCOf(ksp), DoNothing));
  return PCShellSetContext(PCOf(ksp), &factor);
}

static PetscErrorCode ChooseASM(KSP ksp)
{
  return PCSetType(PCOf(ksp), PCASM);
}

static PetscErrorCode SetUpAndAskASM(KSP ksp)
{
  PetscInt blocks;

  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PCASMGetLocalSubdomains(PCOf(ksp), &blocks, NULL, NULL));
  CHECK(blocks == 1);
  return PETSC_SUCCESS;
}

/* Only the run with this option names the type, by a call */
static PetscErrorCode ChooseSORInside(KSP ksp)
{
  PC        pc = PCOf(ksp);
  PetscBool names;

  PetscCall(PetscOptionsHasName(NULL, NULL, "-names_arrow", &names));
  if (names) PetscCall(PCSetType(pc, PCARROW));
  if (names) PetscCall(PCArrowGetPC(pc, &pc));
  PetscCall(PCSetType(pc, PCSOR));
  return PCSORSetOmega(pc, 0.7);
}

static PetscErrorCode UseShellOperator(KSP ksp)
{
  Mat A, shell;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatConvert(A, MATSHELL, MAT_INITIAL_MATRIX, &shell));
  PetscCall(KSPSetOperators(ksp, shell, A));
  return MatDestroy(&shell);
}

static PetscErrorCode Triple(PETSC_UNUSED Mat A, Vec x, Vec y)
{
  return VecAXPBY(y, 3, 0, x);
}

static PetscErrorCode SetOwnProduct(KSP ksp)
{
  Mat A;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  A->ops->mult = Triple;
  return PETSC_SUCCESS;
}

static PetscErrorCode RetypeInner(KSP ksp)
{
  PC        pc = PCOf(ksp);
  PetscBool isArrow;

  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_type", &isArrow));
  if (isArrow) PetscCall(PCArrowGetPC(pc, &pc));
  PetscCall(PCSetType(pc, PCSOR));
  return PCSORSetOmega(PCOf(ksp), 0.7);
}

/* A zero pivot makes ILU shift, and PETSc would change the kind of shift for a subclass of AIJ */
static PetscErrorCode MakePivotsVanish(KSP ksp)
{
  Mat A;

  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatSetValue(A, 0, 0, 0, INSERT_VALUES));
  return Assemble(A);
}

CASE(pc_is_transparent)
{
  const Program programs[] = {
    {ChooseDirect, NULL, "", "-pc_type arrow"},
    {ChooseSOR, NULL, "-pc_sor_its 2", "-pc_type arrow -pc_sor_its 2"},
    {ChooseSOR, NULL, "-pc_sor_its 2", "-pc_type arrow -arrow_pc_sor_its 2"},
    {ChooseSOR, NULL, "-pc_type jacobi", "-pc_type arrow -arrow_pc_type jacobi"},
    {ChooseShell, NULL, "", "-pc_type arrow"},
    {ChooseShell, SetContextLate, "", "-pc_type arrow"},
    {ChooseASM, SetUpAndAskASM, "", "-pc_type arrow"},
    {ChooseSORInside, NULL, "", "-names_arrow"},
    {ChooseSORInside, NULL, "-pc_sor_its 2", "-names_arrow -arrow_pc_sor_its 2"},
    {NULL, NULL, "-pc_type none", "-pc_type arrow -arrow_pc_type none"},
    {UseShellOperator, NULL, "", "-pc_type arrow"},
    {SetOwnProduct, NULL, "", "-pc_type arrow"},
    {NULL, RetypeInner, "", "-pc_type arrow"},
    {NULL, SetLevelsOfFill, "", "-pc_type arrow"},
    {NULL, SplitInTwo, "-pc_type fieldsplit", "-pc_type arrow -arrow_pc_type fieldsplit"},
    {NULL, SplitInTwo, "-pc_type fieldsplit -fieldsplit_0_ksp_type preonly -fieldsplit_0_pc_type jacobi",
     "-pc_type arrow -arrow_pc_type fieldsplit -arrow_fieldsplit_0_ksp_type preonly -arrow_fieldsplit_0_pc_type jacobi"},
    {NULL, SetCoordinates, "-pc_type gamg", "-pc_type arrow -arrow_pc_type gamg"},
    {ChooseEisenstat, NULL, "", "-pc_type arrow"},
/* Later debugging builds of PETSc refuse to create this a second time */
#if PETSC_VERSION_LT(3, 19, 0) || !defined(PETSC_USE_DEBUG)
    {NULL, NULL, "-pc_type gamg -pc_gamg_type classical -pc_gamg_classical_type direct",
     "-pc_type arrow -arrow_pc_type gamg -pc_gamg_type classical -pc_gamg_classical_type direct"},
#endif
    {NULL, NULL, "-pc_type gamg -mat_coarsen_type hem -pc_gamg_aggressive_coarsening 0",
     "-pc_type arrow -arrow_pc_type gamg -mat_coarsen_type hem -pc_gamg_aggressive_coarsening 0"},
    {MakePivotsVanish, NULL, "-pc_factor_shift_type nonzero -pc_factor_shift_amount 0.1",
     "-pc_type arrow -pc_factor_shift_type nonzero -pc_factor_shift_amount 0.1"},
  };

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(programs); t++) {
    PetscCall(PetscInfo(NULL, "Program %zu\n", t));
    if (Ranks() == 1 || programs[t].before != MakePivotsVanish) PetscCall(CheckProgram(programs[t]));
  }
  return PETSC_SUCCESS;
}
