/* A program that never asks for an arrow matrix. It prints what its objects are made of, which must not depend on whether the library is
   loaded. With -finished it leaves out those that have not been assembled or set up yet. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <dlfcn.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>
#include <petsc/private/tsimpl.h>
#include <slepc/private/stimpl.h>
#include <slepcsvd.h>

#define WORLD                 PETSC_COMM_WORLD
#define DESCRIBE(object, now) ((now) ? Describe((PetscObject)(object), sizeof(*(object)->ops), (object)->ops) : 0)

static PetscBool isFresh = PETSC_TRUE;

static PetscErrorCode PrintFunction(const void *function)
{
  Dl_info where;

  if (!function || !dladdr(function, &where)) return PetscPrintf(WORLD, " -");
  return PetscPrintf(WORLD, " %s+%zx", strrchr(where.dli_fname, '/') + 1, (size_t)((const char *)function - (const char *)where.dli_fbase));
}

static PetscErrorCode Describe(PetscObject object, size_t size, const void *operations)
{
  const char **names;
  int          count;

  PetscCall(PetscPrintf(WORLD, "%s, composed objects: %d,", object->type_name, object->olist != NULL));
  for (size_t t = 0; t < size / sizeof(void *); t++) PetscCall(PrintFunction(((void *const *)operations)[t]));
  PetscCall(PetscFunctionListGet(object->qlist, &names, &count));
  for (int t = 0; t < count && names[t]; t++) {
    void (*function)(void);

    PetscCall(PetscObjectQueryFunction(object, names[t], &function));
    if (function) PetscCall(PetscPrintf(WORLD, "\n%s has %s", object->type_name, names[t]));
  }
  PetscCall(PetscFree(names));
  return PetscPrintf(WORLD, "\n");
}

static PetscErrorCode Fill(Mat A, PetscScalar value)
{
  PetscCall(MatSetUp(A));
  for (PetscInt i = A->rmap->rstart; i < A->rmap->rend; i++) PetscCall(MatSetValue(A, i, i, value, ADD_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode ChangeType(MatType type)
{
  Mat            A;
  PetscLogDouble before, after;

  PetscCall(PetscMallocGetCurrentUsage(&before));
  PetscCall(MatCreateAIJ(WORLD, 3000, 3000, PETSC_DETERMINE, PETSC_DETERMINE, 100, NULL, 0, NULL, &A));
  PetscCall(DESCRIBE(A, isFresh));
  PetscCall(MatSetType(A, type));
  PetscCall(PetscMallocGetCurrentUsage(&after));
  PetscCall(PetscPrintf(WORLD, "%s holds %.0f\n", type, (after - before) / (isFresh ? 1 : 1e6)));
  PetscCall(Fill(A, 2));
  PetscCall(DESCRIBE(A, PETSC_TRUE));
  return MatDestroy(&A);
}

static PetscErrorCode UseSolvers(Mat A)
{
  PetscErrorCode (*create)(PC);
  MatColoring coloring;
  PC          pc;
  ST          st;
  TS          ts;

  PetscCall(PCInitializePackage());
  PetscCall(PetscFunctionListFind(PCList, PCJACOBI, &create));
  PetscCall(PCRegister("derived", create));
  for (const PCType *type = (PCType[]){PCJACOBI, "derived", PCNONE, PCBJACOBI, A->rmap->size > 1 ? PCSOR : PCILU, NULL}; *type; type++) {
    PetscCall(PCCreate(WORLD, &pc));
    PetscCall(PCSetType(pc, *type));
    PetscCall(DESCRIBE(pc, isFresh));
    PetscCall(PCSetOperators(pc, A, A));
    PetscCall(PCSetUp(pc));
    PetscCall(DESCRIBE(pc, PETSC_TRUE));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(STCreate(WORLD, &st));
  PetscCall(STSetType(st, STSHIFT));
  PetscCall(DESCRIBE(st, isFresh));
  PetscCall(STSetMatrices(st, 1, &A));
  PetscCall(STSetUp(st));
  PetscCall(DESCRIBE(st, PETSC_TRUE));
  PetscCall(STDestroy(&st));
  PetscCall(TSCreate(WORLD, &ts));
  PetscCall(TSSetType(ts, TSIRK));
  PetscCall(DESCRIBE(ts, isFresh));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatColoringCreate(A, &coloring));
  PetscCall(MatColoringSetType(coloring, MATCOLORINGGREEDY));
  PetscCall(DESCRIBE(coloring, isFresh));
  return MatColoringDestroy(&coloring);
}

/* With -eps_type and -svd_type, which may name ours. A star's twins are merged into a matrix of the solver's own. */
static PetscErrorCode SolveFirst(void)
{
  Mat A;
  EPS eps;
  SVD svd;

  PetscCall(MatCreateAIJ(WORLD, 90, 90, PETSC_DETERMINE, PETSC_DETERMINE, 90, NULL, 900, NULL, &A));
  for (PetscInt i = A->rmap->rstart; i < A->rmap->rend; i++) {
    PetscCall(MatSetValue(A, i, 0, 1, ADD_VALUES));
    PetscCall(MatSetValue(A, 0, i, 1, ADD_VALUES));
  }
  PetscCall(Fill(A, 1));
  PetscCall(EPSCreate(WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSDestroy(&eps));
  PetscCall(SVDCreate(WORLD, &svd));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDDestroy(&svd));
  return MatDestroy(&A);
}

int main(int argc, char *argv[])
{
  PetscBool isFinished;
  Mat       A;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-finished", &isFinished));
  isFresh = (PetscBool)!isFinished;
  PetscCall(SolveFirst());
  /* The first matrix also initialises PETSc's packages */
  PetscCall(MatCreateAIJ(WORLD, 9, 9, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &A));
  PetscCall(Fill(A, 3));
  for (const MatType *type = (MatType[]){MATAIJ, MATBAIJ, MATSELL, NULL}; *type; type++) PetscCall(ChangeType(*type));
  PetscCall(UseSolvers(A));
  PetscCall(MatDestroy(&A));
  return SlepcFinalize();
}
