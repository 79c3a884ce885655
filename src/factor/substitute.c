#include "factor/substitute.h"

/* A constant k keeps a row in registers */
static inline __attribute__((always_inline)) void Substitute(ArrowFactorView u, const size_t k, PetscReal weight, PetscScalar *restrict x)
{
  PetscScalar row[ARROW_BUNDLE];

  for (PetscInt i = 0; i < u.n; i++) {
    const PetscInt diagonal = u.start[i + 1] - 1;

    for (size_t c = 0; c < k; c++) row[c] = x[i * k + c];
    for (PetscInt e = u.start[i]; e < diagonal; e++) {
      for (size_t c = 0; c < k; c++) x[u.column[e] * k + c] += u.value[e] * row[c];
    }
    for (size_t c = 0; c < k; c++) x[i * k + c] = weight * u.value[diagonal] * row[c];
  }
  for (PetscInt i = u.n - 1; i >= 0; i--) {
    for (size_t c = 0; c < k; c++) row[c] = x[i * k + c];
    for (PetscInt e = u.start[i + 1] - 2; e >= u.start[i]; e--) {
      for (size_t c = 0; c < k; c++) row[c] += u.value[e] * x[u.column[e] * k + c];
    }
    for (size_t c = 0; c < k; c++) x[i * k + c] = row[c];
  }
}

void ArrowSubstitute(const ArrowFactorView *view, size_t k, PetscReal weight, PetscScalar x[])
{
  if (k == 1) Substitute(*view, 1, weight, x);
  else if (k == 2) Substitute(*view, 2, weight, x);
  else Substitute(*view, ARROW_BUNDLE, weight, x);
}

static PetscErrorCode SolvesAsPetscDoes(KSP ksp, const ArrowFactorView *view, PetscBool *agrees)
{
  PetscReal    size, difference;
  PetscScalar *x;
  Vec          ours, theirs;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(view->factor, &ours, &theirs));
  PetscCall(VecSet(ours, 1));
  PetscCall(KSPSolve(ksp, ours, theirs));
  PetscCall(VecGetArray(ours, &x));
  ArrowSubstitute(view, 1, 1, x);
  PetscCall(VecRestoreArray(ours, &x));
  PetscCall(VecAXPY(ours, -1, theirs));
  PetscCall(VecNorm(ours, NORM_1, &difference));
  PetscCall(VecNorm(theirs, NORM_1, &size));
  *agrees = (PetscBool)(difference < PETSC_SQRT_MACHINE_EPSILON * size);
  PetscCall(VecDestroy(&ours));
  PetscCall(VecDestroy(&theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorViewGet(KSP ksp, ArrowFactorView *view)
{
  PetscBool isUsable;
  Mat       factor;
  PC        pc;

  PetscFunctionBegin;
  *view = (ArrowFactorView){0};
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &isUsable));
  if (isUsable) PetscCall(PCFactorGetMatrix(pc, &factor));
  if (isUsable) PetscCall(PetscObjectTypeCompare((PetscObject)factor, MATSEQSBAIJ, &isUsable));
  if (isUsable) PetscCall(MatGetRowIJ(factor, 0, PETSC_FALSE, PETSC_FALSE, &view->n, &view->start, &view->column, &isUsable));
  if (!isUsable) PetscFunctionReturn(PETSC_SUCCESS);
  view->factor = factor;
  PetscCall(MatSeqSBAIJGetArray(factor, &view->value));
  for (PetscInt i = 0; i < view->n; i++) {
    if (view->start[i + 1] <= view->start[i] || view->column[view->start[i + 1] - 1] != i || view->column[view->start[i]] < i)
      isUsable = PETSC_FALSE;
  }
  if (isUsable) PetscCall(SolvesAsPetscDoes(ksp, view, &isUsable));
  PetscCall(PetscInfo(ksp, "The factor is read %s\n", isUsable ? "once for a bundle" : "by PETSc, for each column"));
  if (!isUsable) PetscCall(ArrowFactorViewRestore(view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorViewRestore(ArrowFactorView *view)
{
  PetscBool done;

  PetscFunctionBegin;
  if (!view->factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSeqSBAIJRestoreArray(view->factor, &view->value));
  PetscCall(MatRestoreRowIJ(view->factor, 0, PETSC_FALSE, PETSC_FALSE, &view->n, &view->start, &view->column, &done));
  view->factor = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
